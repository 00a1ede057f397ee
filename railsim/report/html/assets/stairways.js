// The blocking times and conflicts of a string-line diagram, as traces for Plotly.

const STAIRWAY_OPACITY = 0.2;
const LEAST_HOVER_PX = 6; // a smaller box does not answer the pointer

const unlisted = (uid, more) => ({
  uid,
  x: [],
  y: [],
  mode: "lines",
  hoverinfo: "skip",
  showlegend: false,
  ...more,
});

function addBox(trace, start, end, [near, far]) {
  const [left, right] = [start / HOUR, end / HOUR];
  trace.x.push(left, right, right, left, left, null);
  // All go the same way round, so that none makes a hole in another.
  const [top, bottom] = near < far ? [near, far] : [far, near];
  trace.y.push(top, top, bottom, bottom, top, null);
}

function addPoint(trace, seconds, km, words, train) {
  trace.x.push(seconds / HOUR, null);
  trace.y.push(km, null);
  trace.hovertext.push(escapedLines(words), "");
  trace.customdata.push(train, train);
}

// Points that answer the pointer and are not seen.
const hoverPoints = (uid) =>
  unlisted(uid, { line: { width: 0 }, hoverinfo: "text", hovertext: [], customdata: [] });

const spanWords = (start, end) =>
  `${clockTime(start)} to ${clockTime(end)}, ${duration(end - start)}`;

// A box for each block of these lines, and a bar for each node's track.
function stairwayTraces(corridor, lines, view) {
  const { trains } = corridor;
  const [boxes, bars] = [[], []];
  trains.types.forEach(({ colour }, type) => {
    const group = { legendgroup: `type${type}` };
    const line = { color: translucent(colour, 0.55), width: 0.6 };
    const fillcolor = translucent(colour, STAIRWAY_OPACITY);
    boxes.push(unlisted(`type${type}-blocks`, { ...group, line, fill: "toself", fillcolor }));
    bars.push(
      unlisted(`type${type}-tracks`, {
        ...group,
        line: { color: translucent(colour, 0.45), width: 4 },
      }),
    );
  });
  const hover = hoverPoints("blocks");
  for (const line of lines) {
    const { train } = line;
    for (const { row, block, blocks, from, to, start, free, track } of trains.blocksOf(train)) {
      if (row < line.first || row >= line.last || !view.near(start, free)) continue;
      const km = [corridor.kmOn(line, from), corridor.kmOn(line, to)];
      addBox(boxes[trains.type[train]], start, free, km);
      const px = Math.min((free - start) * view.pxPerSecond, ((to - from) / 1000) * view.pxPerKm);
      if (px < LEAST_HOVER_PX || start > view.to || free < view.from) continue;
      const section = `${trains.nodeAt(row)} – ${trains.nodeAt(row + 1)}`;
      const words = [
        trains.names[train],
        `Block ${block + 1} of ${blocks}, ${section}${track ? `, track ${track}` : ""}`,
        `Blocked ${spanWords(start, free)}`,
      ];
      // In the two corners that the train's own line does not come to.
      const inset = (free - start) / 6;
      addPoint(hover, start + inset, km[1] + (km[0] - km[1]) / 4, words, train);
      addPoint(hover, free - inset, km[0] + (km[1] - km[0]) / 4, words, train);
    }
    for (let row = line.first; trains.trackNames && row <= line.last; row++) {
      const [start, free] = trains.atNode(row);
      if (!view.near(start, free)) continue;
      const km = corridor.kmOfRow(line, row);
      bars[trains.type[train]].x.push(start / HOUR, free / HOUR, null);
      bars[trains.type[train]].y.push(km, km, null);
    }
  }
  return [...boxes, ...bars, hover].filter(({ x }) => x.length);
}

// A red box for the time that each train lacks. With `crosses`, each is marked at any zoom.
function conflictTraces(conflicts, crosses) {
  const red = { legendgroup: "conflict", name: "Conflict", legendrank: 1003 };
  const boxes = unlisted("conflict-blocks", {
    ...red,
    fill: "toself",
    fillcolor: translucent(theme.alert, 0.25),
    line: { color: theme.alert, width: 1.5 },
    showlegend: !crosses,
  });
  const bars = unlisted("conflict-tracks", { ...red, line: { color: theme.alert, width: 6 } });
  const marks = { ...hoverPoints("conflict"), ...red };
  if (crosses) {
    const marker = { symbol: "x", size: 11, color: theme.alert, line: { color: "#fff", width: 1 } };
    Object.assign(marks, { mode: "markers", marker, showlegend: true });
  }
  for (const { train, start, end, km, inNode, words } of conflicts) {
    addBox(inNode ? bars : boxes, start, end, km);
    const lines = [`Conflict at ${clockTime(start)}`, words()];
    addPoint(marks, (start + end) / 2, (km[0] + km[1]) / 2, lines, train);
  }
  return [boxes, bars, marks].filter(({ x }) => x.length);
}
