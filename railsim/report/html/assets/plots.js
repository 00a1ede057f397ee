// What all plots share: the look, the controls, and the drawing of a plain chart.

const report = JSON.parse(document.getElementById("report-data").textContent);
const theme = report.theme;

// Plain text in Plotly's markup, in which $ would open a formula and %{ a field.
const escaped = (text) => text.replace(/[&<>$%]/g, (sign) => `&#${sign.charCodeAt(0)};`);

const escapedLines = (lines) => lines.map(escaped).join("<br>");

const LONGEST_LABEL = 28;

// A long name loses its middle, as its end often tells it from others.
function shortened(text) {
  const signs = [...text];
  const over = signs.length - LONGEST_LABEL;
  if (over > 0) signs.splice(LONGEST_LABEL - 9, over + 1, "…");
  return signs.join("");
}

// A colour such as #1f6fb2, with an opacity from 0 to 1.
const translucent = (colour, opacity) =>
  colour + Math.round(255 * opacity).toString(16).padStart(2, "0");

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

// A function that gives the width of a text in pixels.
function textRuler(sizePx) {
  const context = element("canvas").getContext("2d");
  context.font = `${sizePx}px ${getComputedStyle(document.body).fontFamily}`;
  return (text) => context.measureText(text).width;
}

function addControl(card, label, control) {
  const holder = element("label", label);
  holder.append(control);
  card.querySelector(".controls").append(holder);
  return control;
}

function addButton(holder, label, onClick) {
  const button = element("button", label);
  button.addEventListener("click", onClick);
  holder.append(button);
  return button;
}

// A pair of buttons that step to the previous and the next of something.
function addSteps(card, label, noun, onStep) {
  const holder = Object.assign(element("span", label), { className: "steps" });
  card.querySelector(".controls").append(holder);
  return [["‹", "Previous", -1], ["›", "Next", 1]].map(([sign, word, step]) => {
    const title = `${word} ${noun}`;
    return Object.assign(addButton(holder, sign, () => onStep(step)), { title, ariaLabel: title });
  });
}

// A box for words under a card's plot.
function addStory(card) {
  const story = Object.assign(element("div"), { className: "story" });
  card.querySelector(".plot").after(story);
  return story;
}

// A list to choose from. `onChange` gets the index of the choice.
function addChoice(card, label, options, onChange) {
  const select = Object.assign(element("select"), { name: label.toLowerCase() });
  options.forEach((option, index) => select.add(new Option(option, index)));
  select.addEventListener("change", () => onChange(select.selectedIndex));
  return addControl(card, label, select);
}

function styledAxis(axis = {}) {
  return {
    automargin: true,
    gridcolor: theme.grid,
    linecolor: theme.muted,
    zerolinecolor: theme.grid,
    exponentformat: "none",
    separatethousands: true,
    minorloglabels: "complete",
    ticklabelstandoff: 4,
    ...axis,
    title: { standoff: 10, font: { size: 12.5 }, ...axis.title },
  };
}

function styledLayout(layout) {
  const family = getComputedStyle(document.body).fontFamily;
  const styled = {
    font: { family, size: 12, color: theme.soft },
    margin: { l: 12, r: 16, t: 14, b: 12 },
    hovermode: "closest",
    hoverlabel: {
      align: "left",
      bgcolor: "#fff",
      bordercolor: theme.muted,
      font: { family, size: 13, color: theme.ink },
    },
    legend: {
      orientation: "h", traceorder: "normal", font: { color: theme.ink },
      xref: "container", yref: "container", x: 0, y: 1, xanchor: "left", yanchor: "top",
    },
    modebar: { orientation: "v", bgcolor: "#fffc", color: theme.muted, activecolor: theme.accent },
    ...layout,
  };
  for (const axis of ["xaxis", "yaxis", "yaxis2"]) {
    if (axis in layout) styled[axis] = styledAxis(layout[axis]);
  }
  return styled;
}

// The buttons are named one by one, so that none can appear that sends data anywhere.
function plotConfig(card, more = {}) {
  return {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { filename: card.dataset.name, width: null, height: null, scale: 2 },
    ...more,
  };
}

const zoomed = (change) => Object.keys(change).some((key) => key.includes("range"));

// Draw anew a plot that the wheel zooms. What the reader has hidden stays hidden.
function redraw(card, traces, layout) {
  const holder = card.querySelector(".plot");
  const hidden = (holder.data ?? []).filter(({ visible }) => visible === "legendonly");
  for (const trace of traces) {
    if (hidden.some(({ uid }) => uid && uid === trace.uid)) trace.visible = "legendonly";
  }
  const styled = styledLayout({ showlegend: true, hoverdistance: 14, ...layout });
  Object.assign(styled.legend, { xref: "paper", yref: "paper", yanchor: "bottom" });
  styled.dragmode = holder.layout?.dragmode ?? "zoom";
  if (!holder.layout) letScrollingPass(holder);
  const config = plotConfig(card, { scrollZoom: true, doubleClick: false, displayModeBar: true });
  config.modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "toImage"]];
  return Plotly.react(holder, traces, styled, config);
}

const SCROLL_PAUSE_MS = 600;

// The wheel zooms, but not while the reader is scrolling the page past the plot.
function letScrollingPass(holder) {
  let scrolledAt = -Infinity;
  addEventListener("scroll", (event) => (scrolledAt = event.timeStamp));
  const pass = (event) => {
    if (event.timeStamp - scrolledAt < SCROLL_PAUSE_MS) event.stopPropagation();
  };
  holder.addEventListener("wheel", pass, { capture: true, passive: true });
}

function drawChart(card, plot) {
  const layout = styledLayout(plot.layout);
  return Plotly.newPlot(card.querySelector(".plot"), plot.data, layout, plotConfig(card));
}
