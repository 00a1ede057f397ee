// Draw the plots from the top down, and let the browser paint after each.

async function loadPlotly() {
  const packed = document.getElementById("plotly-script").textContent;
  if (packed) document.head.append(element("script", await inflated(packed).text()));
}

function drawPlot(card, plot) {
  if (plot.kind === "chart") return drawChart(card, plot);
  if (plot.kind === "map") return drawMap(card, plot);
  const views = {
    stringLine: StringLine,
    stations: Stations,
    speeds: Speeds,
    moving: MovingTrains,
  };
  const diagram = report.plots[plot.diagram] ?? plot;
  diagram.opened ??= Journeys.open(diagram.journeys);
  return diagram.opened.then((trains) =>
    (card.view = new views[plot.kind](card, plot, trains)).start(),
  );
}

async function drawPage() {
  const loaded = loadPlotly();
  for (const card of document.querySelectorAll(".card[data-name]")) {
    try {
      await loaded;
      await drawPlot(card, report.plots[card.dataset.name]);
    } catch (error) {
      card.append(element("p", `This figure could not be drawn (${error}). See figures/.`));
      console.error(error);
    }
    await new Promise((resume) => setTimeout(resume));
    performance.mark(card.dataset.name);
  }
  document.body.dataset.drawn = "all";
}

drawPage();
