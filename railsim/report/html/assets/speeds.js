// One train's speed against distance, with its limits and the signals that held it.

const SPEED_STEP_PX = 4;
const NODE_GAP_PX = 14;
const LIMIT_WORDS = ["the line", "the train's top speed", "its track in the node", "a slow order"];
const MANNER_WORDS = ["", "Running slower to use up slack", "Losing time through a run delay"];

const atKm = (metres) => `at km ${(metres / 1000).toFixed(2)}`;

class Speeds {
  constructor(card, plot, trains) {
    Object.assign(this, { card, trains });
    this.holder = card.querySelector(".plot");
    this.story = addStory(card);
  }

  async start() {
    const { card, trains, holder } = this;
    this.search = trains.addSearch(card, (train, words) => {
      if (train >= 0) trains.choose(train);
      else if (words.trim()) this.story.replaceChildren(`No train is called ${words}.`);
    });
    const controls = card.querySelector(".controls");
    const count = trains.names.length;
    addSteps(card, "", "train", (step) => trains.choose((this.train + count + step) % count));
    addButton(controls, "Whole run", () => this.show(this.train));
    const worth = (train) => (trains.speeds.count[train] ? trains.finalDelay[train] : -Infinity);
    await this.show(indices(0, count).reduce((a, b) => (worth(b) > worth(a) ? b : a)));
    trains.listeners.push((train) => train >= 0 && this.show(train));
    holder.on(
      "plotly_relayout",
      (change) => zoomed(change) && this.draw([...holder.layout.xaxis.range]),
    );
    holder.on("plotly_doubleclick", () => this.show(this.train));
  }

  show(train) {
    const { trains } = this;
    this.train = train;
    this.curve = trains.curve(train);
    this.search.value = trains.names[train];
    const [name, journey] = trains.title(train);
    const [first, last] = [trains.firstRow[train], trains.lastRow(train)];
    const [leaves, km] = [trains.departure(first), trains.metres[last] / 1000];
    const took = trains.arrival[last] - leaves;
    const start = `${timeOfDay(leaves)} on day ${dayOf(leaves)}`;
    const run = `${km.toFixed(1)} km in ${duration(took)} from ${start}`;
    const mean = `a mean of ${Math.round((km * HOUR) / (took || 1))} km/h`;
    const lacking = this.curve ? "" : " Its speeds are left out, to keep the page small.";
    const words = ` · ${journey}: ${run}, ${mean}. ${trains.outcome(train)}.${lacking}`;
    this.story.replaceChildren(element("b", name), words);
    return this.draw([-0.01 * km, 1.01 * km]);
  }

  draw(range) {
    const pxPerKm = (this.holder.clientWidth - 90) / (range[1] - range[0]);
    const top = (this.curve?.limit.reduce((a, b) => Math.max(a, b)) ?? 1000) / STEPS_PER_KMH;
    const traces = this.curve
      ? [...this.bands(1.1 * top), ...this.limits(), this.speed(range, pxPerKm), ...this.signals()]
      : [];
    const fixed = { zeroline: false, automargin: false };
    const { rules, names } = this.nodes(range, pxPerKm, 1.1 * top);
    return redraw(this.card, [rules, ...traces], {
      xaxis: {
        ...fixed,
        range,
        showgrid: false,
        showline: true,
        ticks: "outside",
        tickcolor: theme.muted,
        title: { text: "Distance along its route (km)" },
      },
      yaxis: {
        ...fixed,
        range: [-0.03 * top, 1.2 * top],
        fixedrange: true,
        title: { text: "Speed (km/h)" },
      },
      margin: { l: 60, r: 30, t: 30, b: 48 },
      annotations: names,
      hoverdistance: 40,
    });
  }

  // A rule at each node, and as many of their names as fit: first the ends, then the stops.
  nodes([least, most], pxPerKm, top) {
    const { trains, train } = this;
    const rows = indices(trains.firstRow[train], trains.rowCount[train]);
    const weight = (row) => trains.stopped[row] + (row === rows[0] || row === rows.at(-1));
    const rules = unlisted("nodes", { line: { color: theme.grid, width: 1 } });
    const [width, taken, names] = [textRuler(11), [], []];
    const widthPx = (most - least) * pxPerKm;
    for (const row of [...rows].sort((a, b) => weight(b) - weight(a))) {
      const km = trains.metres[row] / 1000;
      rules.x.push(km, km, null);
      rules.y.push(0, top, null);
      if (km < least || km > most) continue;
      const text = shortened(trains.nodeAt(row));
      const [half, at] = [width(text) / 2, (km - least) * pxPerKm];
      const middle = Math.min(Math.max(at, half), widthPx - half);
      if (taken.some(([other, theirs]) => Math.abs(middle - other) < half + theirs + NODE_GAP_PX))
        continue;
      taken.push([middle, half]);
      const font = { size: 11, color: trains.stopped[row] ? theme.ink : theme.soft };
      const place = { x: km, y: top, xshift: middle - at, xanchor: "center", yanchor: "bottom" };
      names.push({ ...place, text: escaped(text), font, showarrow: false });
    }
    return { rules, names };
  }

  // Tints over the stretches where the train did not run flat out.
  bands(top) {
    const { metres, manner } = this.curve;
    const kinds = [
      [1, "Using up slack", theme.muted],
      [2, "Run delay", theme.alert],
    ];
    return kinds
      .map(([kind, name, colour]) => {
        const look = { fill: "toself", fillcolor: translucent(colour, 0.13), line: { width: 0 } };
        const trace = unlisted(`manner${kind}`, {
          ...look,
          name,
          showlegend: true,
          legendrank: 1003,
        });
        for (let at = 0; at < metres.length - 1; at++) {
          if (manner[at] !== kind) continue;
          const from = metres[at] / 1000;
          while (at < metres.length - 1 && manner[at] === kind) at++;
          trace.x.push(from, from, metres[at] / 1000, metres[at] / 1000, from, null);
          trace.y.push(0, top, top, 0, 0, null);
        }
        return trace;
      })
      .filter(({ x }) => x.length);
  }

  // The limit as steps, drawn heavier where a track or a slow order sets it.
  limits() {
    const { metres, limit, limitKind } = this.curve;
    const listed = (uid, name, line) =>
      unlisted(uid, { name, line, showlegend: true, legendrank: 1001 });
    const all = listed("limit", "Limit", { color: theme.soft, width: 1.2, dash: "dash" });
    const special = {
      2: listed("track", "Limit of a loop or track", { color: theme.loop, width: 6 }),
      3: listed("works", "Slow order", { color: theme.works, width: 6 }),
    };
    for (let at = 0; at < metres.length - 1; at++) {
      if (metres[at + 1] === metres[at]) continue;
      const [ends, kmh] = [[metres[at] / 1000, metres[at + 1] / 1000], limit[at] / STEPS_PER_KMH];
      all.x.push(...ends);
      all.y.push(kmh, kmh);
      special[limitKind[at]]?.x.push(...ends, null);
      special[limitKind[at]]?.y.push(kmh, kmh, null);
    }
    return [...Object.values(special), all].filter(({ x }) => x.length);
  }

  // The curve's own points, and those between them that make it smooth and answer the pointer.
  speed([least, most], pxPerKm) {
    const { trains, train } = this;
    const { time, metres, speed, limit, limitKind, manner } = this.curve;
    const line = { color: trains.colour(train), width: 2, simplify: false };
    const trace = {
      uid: "speed",
      name: "Speed",
      mode: "lines",
      line,
      x: [],
      y: [],
      hovertext: [],
      hoverinfo: "text",
    };
    const add = (at, position, kmh, seconds) => {
      const stands = !kmh && metres[at + 1] === position ? ` until ${clockTime(time[at + 1])}` : "";
      const stood = !kmh && metres[at - 1] === position ? `${clockTime(time[at - 1])} until ` : "";
      const words = [
        `${kmh.toFixed(1)} km/h ${atKm(position)}, ${stood}${clockTime(seconds)}${stands}`,
        trains.placeAt(train, position).replace(/^./, (sign) => sign.toUpperCase()),
        `Limit ${limit[at] / STEPS_PER_KMH} km/h: ${LIMIT_WORDS[limitKind[at]]}`,
        MANNER_WORDS[manner[at]],
      ];
      trace.x.push(position / 1000);
      trace.y.push(kmh);
      trace.hovertext.push(escapedLines(words.filter(Boolean)));
    };
    const stepM = (1000 * SPEED_STEP_PX) / pxPerKm;
    metres.forEach((from, at) => {
      add(at, from, speed[at] / STEPS_PER_KMH, time[at]);
      const to = metres[at + 1] ?? from;
      const between = [];
      const [start, end] = [Math.max(from, 1000 * least), Math.min(to, 1000 * most)];
      for (let position = start + stepM; position < end; position += stepM) between.push(position);
      // Near a stand the speed changes faster than the steps can follow.
      for (const share of [0.01, 0.04, 0.12, 0.3]) {
        if (to > from && !speed[at]) between.push(from + share * (to - from));
        if (to > from && !speed[at + 1]) between.push(to - share * (to - from));
      }
      for (const position of between.sort((a, b) => a - b)) {
        const { kmh, seconds } = trains.stateOn(train, position);
        add(at, position, kmh, seconds);
      }
    });
    return trace;
  }

  // A mark where the train stood at a signal, or was let on while it braked for one.
  signals() {
    const { trains, train } = this;
    const marks = (uid, name, marker) => ({
      uid,
      name,
      marker: { color: theme.alert, ...marker },
      mode: "markers",
      legendrank: 1002,
      x: [],
      y: [],
      hovertext: [],
      hoverinfo: "text",
      cliponaxis: true,
    });
    const stopped = marks("stopped", "Held at a signal", { size: 10 });
    const slowed = marks("slowed", "Slowed by a signal", { size: 9, symbol: "triangle-down-open" });
    for (const waits of trains.bySignal(trains.waitsOf(train))) {
      const position = trains.waitMetres[waits[0]];
      const stood = trains.waitStopped[waits.at(-1)];
      const trace = stood ? stopped : slowed;
      const { metres, kmh } = stood ? { metres: position, kmh: 0 } : this.letOn(waits.at(-1));
      trace.x.push(metres / 1000);
      trace.y.push(kmh);
      const words = waits.map(
        (wait) => `From ${clockTime(trains.waitStart[wait])}: ${trains.wait(train, wait)}`,
      );
      const signal = `${stood ? "Held" : "Slowed by the signal"} ${atKm(position)}`;
      trace.hovertext.push(escapedLines([signal, ...words]));
    }
    return [stopped, slowed].filter(({ x }) => x.length);
  }

  letOn = (wait) => this.trains.stateAt(this.train, this.trains.waitEnd[wait]);
}
