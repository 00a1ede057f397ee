// The network map. More nodes are named as the reader zooms in.

const MAP_LABEL_PX = 11;
const MAP_BORDER_PX = 60;
const MAP_HEIGHT_PX = { least: 200, small: 640, large: 860 };
const LARGE_MAP_NODES = 60;

// The nodes to name, in order of importance, above or below, wherever there is still room.
function mapLabels(plot, xRange, yRange, pxPerKm) {
  const width = textRuler(MAP_LABEL_PX);
  const taken = [];
  const labels = [];
  const within = (value, [least, most]) => value >= least && value <= most;
  const inView = [...plot.at.keys()].filter(
    (node) => within(plot.at[node][0], xRange) && within(plot.at[node][1], yRange),
  );
  const last = inView.length > plot.mostLabels ? plot.landmarks : Infinity;
  for (const node of inView) {
    if (node >= last || labels.length === plot.mostLabels) break;
    const [x, y] = plot.at[node];
    const half = width(plot.labels[node]) / 2 + 4;
    const gap = Math.max(16, plot.radii[node] + MAP_LABEL_PX - 2);
    for (const yshift of [gap, -gap]) {
      const box = { x: x * pxPerKm, y: y * pxPerKm + yshift, half };
      const clear = (other) =>
        Math.abs(box.x - other.x) > half + other.half ||
        Math.abs(box.y - other.y) > MAP_LABEL_PX + 5;
      if (!taken.every(clear)) continue;
      taken.push(box);
      labels.push({
        x, y, yshift, name: plot.labels[node], text: escaped(plot.labels[node]), showarrow: false,
        bgcolor: "#fffb", borderpad: 0, font: { size: MAP_LABEL_PX, color: theme.ink },
      });
      break;
    }
  }
  return labels;
}

async function drawMap(card, plot) {
  const holder = card.querySelector(".plot");
  const [xs, ys] = [0, 1].map((axis) => plot.at.map((at) => at[axis]).sort((a, b) => a - b));
  const spans = [xs, ys].map((values) => Math.max(values.at(-1) - values[0], 1e-6));
  const width = holder.clientWidth;
  const most = plot.at.length < LARGE_MAP_NODES ? MAP_HEIGHT_PX.small : MAP_HEIGHT_PX.large;
  const room = [width, most].map((px) => px - 2 * MAP_BORDER_PX);
  const pxPerKm = Math.min(room[0] / spans[0], room[1] / spans[1]);
  const height = Math.max(spans[1] * pxPerKm + 2 * MAP_BORDER_PX, MAP_HEIGHT_PX.least);
  holder.style.height = `${height}px`;
  const around = (values, px) =>
    [-1, 1].map((side) => (values[0] + values.at(-1) + (side * px) / pxPerKm) / 2);
  const [xRange, yRange] = [around(xs, width), around(ys, height - 30)];

  const traces = (group) => plot.data.filter(({ meta }) => !meta || meta === plot.groups[group]);
  const show = (group) => Plotly.react(holder, traces(group), holder.layout, plotConfig(card));
  if (plot.groups.length) addChoice(card, "Show", plot.groups, show);
  const layout = styledLayout({
    xaxis: { visible: false, range: xRange },
    yaxis: { visible: false, range: yRange, scaleanchor: "x" },
    margin: { l: 0, r: 0, t: 30, b: 0 },
    showlegend: true,
    annotations: mapLabels(plot, xRange, yRange, pxPerKm),
  });
  await Plotly.newPlot(holder, traces(0), layout, plotConfig(card));
  holder.on("plotly_relayout", (change) => {
    if (!zoomed(change)) return;
    const [x, y] = [holder.layout.xaxis.range, holder.layout.yaxis.range];
    const annotations = mapLabels(plot, x, y, holder.clientWidth / (x[1] - x[0]));
    Plotly.relayout(holder, { annotations });
  });
}
