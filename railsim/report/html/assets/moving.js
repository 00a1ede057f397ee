// The trains moving on the map. Plotly draws the railway, and the trains are on a canvas over it.

const PLAY_RATES = [
  ["10 s a second", 10],
  ["1 min a second", 60],
  ["5 min a second", 300],
  ["30 min a second", 1800],
];
const DELAY_CLASSES = [
  [60, "Under 1 min", "#23967a"],
  [300, "1 to 5 min", "#d9b622"],
  [900, "5 to 15 min", "#e08a1e"],
  [Infinity, "Over 15 min", "#8a1c5c"],
];
const MOST_NAMED_TRAINS = 30;
const MOST_ABREAST = 5;
const POINTER_PX = 12;
const LONGEST_FRAME_MS = 250; // a tab that was hidden does not leap ahead

class MovingTrains {
  constructor(card, plot, trains) {
    Object.assign(this, { card, plot, trains });
    this.holder = card.querySelector(".plot");
    this.places = [];
    plot.nodes.forEach((node, at) => (this.places[node] = plot.at[at]));
    this.shown = [];
  }

  async start() {
    const { card, trains, holder } = this;
    this.spans = trains.names.map((_, train) => {
      const [first, last] = [trains.firstRow[train], trains.lastRow(train)];
      return [trains.atNode(first)[0], trains.departure(last) + trains.lag[last]];
    });
    trains.turnFrom.forEach((train, turn) => {
      // its stock goes on as the next train
      const handedOver = Math.max(
        this.spans[trains.turnTo[turn]][0] - 1,
        trains.arrival[trains.lastRow(train)],
      );
      const next = this.spans[trains.turnTo[turn]];
      this.spans[train][1] = Math.min(this.spans[train][1], handedOver);
      next[0] = Math.max(
        next[0],
        Math.min(handedOver + 1, trains.departure(trains.firstRow[trains.turnTo[turn]])),
      );
    });
    this.addControls();
    await drawMap(card, this.plot);
    this.canvas = element("canvas");
    this.tip = Object.assign(element("div"), { className: "tip" });
    holder.append(this.canvas, this.tip);
    holder.on("plotly_afterplot", () => this.paint());
    holder.addEventListener("pointermove", (event) => this.point(event));
    holder.addEventListener("pointerleave", () => this.point());
    holder.addEventListener("pointerdown", (event) => {
      const under = this.point(event);
      if (under) trains.choose(under.train);
    });
    trains.listeners.push(() => this.paint());
    this.showKey();
    this.goTo(this.busiestTime());
  }

  addControls() {
    const { card, trains } = this;
    this.day = addDays(card, trains.days, (day) =>
      this.goTo(day * DAY + Number(this.slider.value)),
    );
    this.rate = addChoice(
      card,
      "Pace",
      PLAY_RATES.map(([name]) => name),
      () => {},
    );
    this.rate.selectedIndex = 1;
    if (!trains.unrun) {
      this.colouring = addChoice(card, "Colour", ["train type", "delay"], () => {
        this.showKey();
        this.paint();
      });
    }
    const player = Object.assign(element("div"), { className: "player" });
    this.button = addButton(player, "Play", () => (this.playing ? this.pause() : this.play()));
    this.slider = Object.assign(element("input"), { type: "range", min: 0, max: DAY - 1, step: 1 });
    this.slider.setAttribute("aria-label", "Time of day");
    this.slider.addEventListener("input", () =>
      this.goTo(this.day.selectedIndex * DAY + Number(this.slider.value)),
    );
    this.slider.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -MINUTE, ArrowRight: MINUTE }[event.key];
      if (!step) return;
      event.preventDefault();
      this.goTo(this.time + step);
    });
    this.clock = element("output");
    player.append(this.slider, this.clock);
    this.key = Object.assign(element("div"), { className: "key" });
    this.count = Object.assign(element("span"), { className: "count" });
    this.holder.before(player, this.key);
  }

  get byDelay() {
    return this.colouring?.selectedIndex === 1;
  }

  showKey() {
    const types = this.trains.types.map(({ name, colour }) => [name, colour]);
    const entries = this.byDelay ? DELAY_CLASSES.map((each) => each.slice(1)) : types;
    const entry = (name, style) => {
      const [span, dot] = [element("span", name), element("i")];
      Object.assign(dot.style, style);
      span.prepend(dot);
      return span;
    };
    const held = this.trains.waitStart.length
      ? [entry("Held", { border: `2px solid ${theme.alert}` })]
      : [];
    this.key.replaceChildren(
      ...entries.map(([name, background]) => entry(name, { background })),
      ...held,
      this.count,
    );
  }

  // A moment at which the most trains are out.
  busiestTime() {
    const events = this.spans
      .flatMap(([start, end]) => [
        [start, 1],
        [end, -1],
      ])
      .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    let [out, most, best] = [0, 0, 0];
    events.forEach(([time, change], at) => {
      if ((out += change) > most) [most, best] = [out, (time + events[at + 1][0]) / 2];
    });
    return Math.round(best);
  }

  get end() {
    return this.trains.days * DAY - 1;
  }

  play() {
    if (this.time >= this.end) this.goTo(0);
    this.button.textContent = "Pause";
    let before = performance.now();
    const frame = (now) => {
      const seconds = Math.min(Math.max(now - before, 0), LONGEST_FRAME_MS) / 1000;
      before = now;
      this.playing = requestAnimationFrame(frame);
      this.goTo(this.time + seconds * PLAY_RATES[this.rate.selectedIndex][1]);
      if (this.time >= this.end) this.pause();
    };
    this.playing = requestAnimationFrame(frame);
  }

  pause() {
    cancelAnimationFrame(this.playing);
    this.playing = undefined;
    this.button.textContent = "Play";
  }

  goTo(time) {
    this.time = Math.min(Math.max(time, 0), this.end);
    const whole = Math.floor(this.time);
    if (this.day.selectedIndex !== dayOf(whole) - 1) this.day.selectedIndex = dayOf(whole) - 1;
    this.slider.value = whole % DAY;
    this.clock.value = `Day ${dayOf(whole)}, ${clockTime(whole)}`;
    this.paint();
  }

  // Where a train is now, in km east and north, and the direction in which it is heading.
  stateOf(train) {
    const { trains, time } = this;
    const { metres, kmh } = trains.stateAt(train, time);
    const passed = trains.rowAt(train, metres);
    const row = Math.min(passed, trains.lastRow(train) - 1);
    const share =
      (metres - trains.metres[row]) / (trains.metres[row + 1] - trains.metres[row] || 1);
    const [from, to] = [row, row + 1].map((each) => this.places[trains.node[each]]);
    const [east, north] = [0, 1].map((axis) => from[axis] + share * (to[axis] - from[axis]));
    const wait = trains
      .waitsOf(train)
      .find((each) => trains.waitStart[each] <= time && time < trains.waitEnd[each]);
    // The delay is known at the nodes, and taken to change evenly between them.
    const delay = trains.delay[row] + share * (trains.delay[row + 1] - trains.delay[row]);
    const heading = Math.atan2(from[1] - to[1], to[0] - from[0]);
    return { train, metres, kmh, east, north, heading, wait, delay };
  }

  paint() {
    const { canvas, holder, trains, time } = this;
    const [width, height, scale] = [holder.clientWidth, holder.clientHeight, devicePixelRatio];
    Object.assign(canvas, { width: width * scale, height: height * scale }); // which clears it
    const pen = canvas.getContext("2d");
    pen.scale(scale, scale);
    const outer = holder.getBoundingClientRect();
    const area = holder.querySelector(".nsewdrag").getBoundingClientRect();
    const [[west, east], [south, north]] = [holder.layout.xaxis.range, holder.layout.yaxis.range];
    const out = [];
    this.spans.forEach(
      ([start, end], train) => start <= time && time <= end && out.push(this.stateOf(train)),
    );
    this.shown = out.filter(
      (each) =>
        each.east >= west && each.east <= east && each.north >= south && each.north <= north,
    );
    const pixelOf = (x, y) => [
      area.x - outer.x + ((x - west) / (east - west)) * area.width,
      area.y - outer.y + ((north - y) / (north - south)) * area.height,
    ];
    const size = this.shown.length > 4 * MOST_NAMED_TRAINS ? 5 : 8;
    const abreast = new Map(); // trains that stand in one place are drawn side by side
    for (const each of this.shown) {
      const spot = each.kmh
        ? each.train
        : [each.east, each.north, each.heading].map((n) => n.toFixed(2)).join();
      abreast.set(spot, (abreast.get(spot) ?? -1) + 1);
      const aside =
        trains.side * size * (0.8 + 1.3 * Math.min(abreast.get(spot), MOST_ABREAST - 1));
      const [x, y] = pixelOf(each.east, each.north);
      each.x = x - aside * Math.sin(each.heading);
      each.y = y + aside * Math.cos(each.heading);
      this.paintTrain(pen, each, size);
    }
    this.paintNames(pen, size, pixelOf);
    const held = out.filter(({ wait }) => wait !== undefined).length;
    this.count.textContent = `${counted(out.length, "train")}${held ? `, ${held} held` : ""}`;
    this.point(this.pointer);
  }

  paintTrain(pen, { train, x, y, heading, wait, delay }, size) {
    const { trains } = this;
    const ring = (colour, radius) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: size / 4 });
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.stroke();
    };
    if (wait !== undefined) ring(theme.alert, 1.3 * size);
    if (train === trains.chosen) ring(theme.ink, 1.9 * size);
    const colour = this.byDelay
      ? DELAY_CLASSES.find(([most]) => delay < most)[2]
      : trains.colour(train);
    Object.assign(pen, { fillStyle: colour, strokeStyle: "#fff", lineWidth: 1 });
    pen.beginPath();
    for (const [turn, radius] of [
      [0, 1.1],
      [2.4, 1],
      [Math.PI, 0.35],
      [-2.4, 1],
    ]) {
      pen.lineTo(
        x + radius * size * Math.cos(heading + turn),
        y + radius * size * Math.sin(heading + turn),
      );
    }
    pen.closePath();
    pen.stroke();
    pen.fill();
  }

  // The names of the trains while there are few, and always that of the chosen one.
  // They keep clear of each other and of the nodes' names.
  paintNames(pen, size, pixelOf) {
    const { trains } = this;
    const font = `11px ${getComputedStyle(document.body).fontFamily}`;
    Object.assign(pen, {
      font,
      textAlign: "center",
      textBaseline: "middle",
      strokeStyle: "#fff",
      lineWidth: 3,
    });
    const isChosen = ({ train }) => train === trains.chosen;
    const named = this.shown.length > MOST_NAMED_TRAINS ? this.shown.filter(isChosen) : this.shown;
    const taken = (this.holder.layout.annotations ?? []).map((label) => {
      const [x, y] = pixelOf(label.x, label.y);
      return { x, y: y - label.yshift, half: pen.measureText(label.name).width / 2 };
    });
    for (const each of [...named].sort((a, b) => isChosen(b) - isChosen(a))) {
      const text = shortened(trains.names[each.train]);
      const half = pen.measureText(text).width / 2 + 3;
      const away = [-Math.sin(each.heading), Math.cos(each.heading)].map(
        (part) => trains.side * part,
      );
      const beside = Math.abs(away[0]) > 0.4 ? Math.sign(away[0]) * (half + size) : 0;
      const x = Math.min(Math.max(each.x + beside, half), this.holder.clientWidth - half);
      const clear = (y) =>
        taken.every(
          (other) => Math.abs(other.x - x) > half + other.half || Math.abs(other.y - y) > 12,
        );
      const heights = [0, 13, 26].map(
        (more) => each.y + away[1] * (size + 12) + (away[1] < 0 ? -more : more),
      );
      const y = heights.find(clear) ?? (isChosen(each) ? heights[0] : undefined);
      if (y === undefined) continue;
      taken.push({ x, y, half });
      pen.fillStyle = this.byDelay ? theme.ink : trains.colour(each.train);
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  // Describe the train under the pointer, and return it.
  point(event) {
    const { tip } = this;
    this.pointer = event;
    const box = this.holder.getBoundingClientRect();
    const away = ({ x, y }) => Math.hypot(box.x + x - event.clientX, box.y + y - event.clientY);
    const near = event ? this.shown.filter((each) => away(each) < POINTER_PX) : [];
    const under = near.sort((a, b) => away(a) - away(b))[0];
    tip.textContent = under ? this.words(under).join("\n") : "";
    if (!under) return undefined;
    const left = Math.max(Math.min(under.x + POINTER_PX, box.width - tip.offsetWidth), 0);
    Object.assign(tip.style, { left: `${left}px`, top: `${under.y + POINTER_PX}px` });
    return under;
  }

  words({ train, metres, kmh, wait, delay }) {
    const { trains } = this;
    const pace = kmh ? `${trains.curve(train) ? "" : "About "}${Math.round(kmh)} km/h` : "Standing";
    const lines = [...trains.title(train), `${pace} ${trains.placeAt(train, metres)}`];
    if (wait !== undefined) lines.push(`Held ${duration(trains.waited(wait))} ${trains.why(wait)}`);
    return trains.unrun ? lines : [...lines, `Delay: about ${duration(delay)}`];
  }
}
