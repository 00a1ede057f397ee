// The string-line diagram. Only the hours in view and those beside them are handed to Plotly, and
// they are drawn again after each zoom or pan. Time is in hours and distance in km.

const LABEL_ROW_PX = 15;
const STAIRWAY_HOURS = 6; // blocking times appear once the view is this short
const STAIRWAYS = { zoomed: 0, always: 1, down: 2, up: 3, never: 4 };

class StringLine {
  constructor(card, plot, trains) {
    Object.assign(this, { card, plot, trains });
    this.holder = card.querySelector(".plot");
    this.story = addStory(card);
  }

  async start() {
    const { trains, holder } = this;
    const columns = Object.entries(await unpack(this.plot.packed));
    let end = 0;
    this.sheets = this.plot.corridors.map(({ name, nodes }) => {
      const own = columns.map(([column, all]) => [column, all.subarray(end, end + nodes)]);
      end += nodes;
      return new Corridor(name, Object.fromEntries(own), trains);
    });
    this.addControls();
    const first = trains.unrun ? this.sheets.findIndex(({ conflicts }) => conflicts.length) : -1;
    this.open(Math.max(first, 0));
    const day = first < 0 ? this.sheet.busiestDay : dayOf(this.sheet.conflicts[0].start) - 1;
    await this.showDay(Math.max(day, 0));
    trains.listeners.push((train) => this.tell(train));
    holder.on("plotly_relayout", (change) => zoomed(change) && this.follow());
    holder.on("plotly_click", ({ points }) => {
      const train = points[0].customdata;
      if (train !== undefined) trains.choose(train === trains.chosen ? -1 : train);
    });
    holder.on("plotly_doubleclick", () => this.showDay(this.day.selectedIndex));
  }

  addControls() {
    const { card, trains } = this;
    const corridors = this.sheets.map((sheet, at) => {
      const conflicts = trains.unrun ? `, ${counted(sheet.conflicts.length, "conflict")}` : "";
      return `${at + 1}. ${sheet.name} (${Math.round(sheet.km.at(-1))} km${conflicts})`;
    });
    this.corridor = addChoice(card, "Corridor", corridors, (index) => {
      this.open(index);
      this.showDay(this.day.selectedIndex);
    });
    this.day = addDays(card, trains.days, (day) => this.showDay(day));
    trains.addSearch(card, (train, words) => this.find(train, words));
    const controls = card.querySelector(".controls");
    addButton(controls, "Whole day", () => this.showDay(this.day.selectedIndex));
    if (!trains.blocks) return;
    const choices = ["when zoomed in", "always", "", "", "never"];
    this.stairways = addChoice(card, "Blocking times", choices, () => this.follow());
    this.steps = addSteps(card, "Conflict", "conflict", (step) => this.stepConflict(step));
  }

  open(index) {
    this.corridor.selectedIndex = index;
    const sheet = (this.sheet = this.sheets[index]);
    const names = Array.from(sheet.node, (node) => shortened(this.trains.nodes[node]));
    this.km = sheet.km;
    this.labels = names.map((name, place) => [name, `  ${Math.round(this.km[place])} km`]);
    const width = textRuler(12);
    this.labelsPx = Math.max(...this.labels.map((label) => width(label.join("")))) + 14;
    this.conflict = undefined;
    if (!this.stairways) return;
    this.stairways[STAIRWAYS.down].text = `towards ${names.at(-1)}`;
    this.stairways[STAIRWAYS.up].text = `towards ${names[0]}`;
    const any = sheet.lines.some((line) => sheet.conflictsOn([line]).length);
    for (const button of this.steps) button.disabled = !any;
  }

  showDay(day) {
    const length = this.km.at(-1);
    this.conflict = undefined;
    return this.draw(wholeDay(day), [1.02 * length, -0.02 * length]);
  }

  follow() {
    const { xaxis, yaxis } = this.holder.layout;
    return this.draw([...xaxis.range], [...yaxis.range]);
  }

  // Mark the chosen train's line, and list its waits or conflicts under the diagram.
  tell(train) {
    this.story.replaceChildren();
    if (train >= 0) {
      const { trains } = this;
      const [name, journey] = trains.title(train);
      const list = element("ul");
      const add = (time, words) =>
        list.append(element("li", `Day ${dayOf(time)}, ${timeOfDay(time)}: ${words}`));
      for (const wait of trains.waitsOf(train))
        add(trains.waitStart[wait], trains.wait(train, wait));
      if (trains.unrun)
        for (const { start, words } of trains.conflictsOf(train)) add(start, words());
      this.story.append(element("b", name), ` · ${journey}. ${trains.outcome(train)}.`, list);
    }
    return this.follow();
  }

  // Go to a train, on this corridor or else the first that it runs on.
  async find(train, words) {
    const { trains } = this;
    await trains.choose(train);
    if (train < 0) return this.story.append(words.trim() && `No train is called ${words}.`);
    for (const index of [this.corridor.selectedIndex, ...this.sheets.keys()]) {
      const row = this.sheets[index].firstRowOf(train);
      if (row === undefined) continue;
      this.open(index);
      return this.showDay(Math.max(dayOf(trains.arrival[row]) - 1, 0));
    }
  }

  // Zoom in on the corridor's next conflict, or the one before.
  stepConflict(step) {
    const { conflicts } = this.sheet;
    const from = this.holder.layout.xaxis.range[0] * HOUR;
    const ahead = Math.max(
      conflicts.findIndex(({ start }) => start >= from),
      0,
    );
    const at = this.conflict === undefined ? ahead - (step < 0) : this.conflict + step;
    this.conflict = (at + conflicts.length) % conflicts.length;
    const { start, end, km, words } = conflicts[this.conflict];
    const which = `Conflict ${this.conflict + 1} of ${conflicts.length}`;
    const when = `Day ${dayOf(start)}, ${clockTime(start)}`;
    this.story.replaceChildren(element("b", which), ` · ${when}: ${words()}.`);
    const margin = Math.max(15 * MINUTE, (end - start) / 2);
    const reach = Math.max(12, 1.5 * Math.abs(km[1] - km[0]));
    const length = this.km.at(-1);
    const low = Math.max(Math.min(...km) - reach, -0.02 * Math.min(length, 2 * reach));
    const high = Math.min(Math.max(...km) + reach, length + 0.02 * Math.min(length, 2 * reach));
    return this.draw([(start - margin) / HOUR, (end + margin) / HOUR], [high, low]);
  }

  draw(hours, km) {
    const view = {
      ...timeView(hours, this.holder.clientWidth - this.labelsPx, this.day),
      pxPerKm: (this.holder.clientHeight - 90) / Math.abs(km[0] - km[1]),
      km: [Math.min(...km), Math.max(...km)],
    };
    const near = this.sheet.linesNear(view);
    const [stairways, conflicts] = this.blocking(near, view);
    const drawn = new TrainLines(this.sheet);
    const traces = [
      ...this.railway(view),
      ...stairways,
      ...drawn.lines(near, view),
      ...drawn.marks(near, view),
      ...conflicts,
    ];
    const yaxis = { range: km, showgrid: false, zeroline: false, automargin: false };
    return redraw(this.card, traces, {
      xaxis: timeAxis(view),
      yaxis: { ...yaxis, ...this.nodeTicks(view) },
      margin: { l: this.labelsPx, r: 30, t: 38, b: 42 },
      shapes: this.singleTrack(),
    });
  }

  // The traces of the blocking times that the reader has asked for, and of their conflicts.
  blocking(near, view) {
    const { trains, sheet } = this;
    const choice = this.stairways?.selectedIndex ?? STAIRWAYS.never;
    const close = view.to - view.from <= STAIRWAY_HOURS * HOUR;
    const wanted = {
      [STAIRWAYS.zoomed]: ({ train }) => close || train === trains.chosen,
      [STAIRWAYS.always]: () => true,
      [STAIRWAYS.down]: ({ direction }) => direction > 0,
      [STAIRWAYS.up]: ({ direction }) => direction < 0,
      [STAIRWAYS.never]: () => false,
    };
    const shown = near.filter(wanted[choice]);
    const conflicts = sheet.conflictsOn(trains.unrun ? near : shown);
    return [stairwayTraces(sheet, shown, view), conflictTraces(conflicts, trains.unrun)];
  }

  nodeTicks({ pxPerKm }) {
    const named = [];
    for (const place of this.sheet.byImportance) {
      const apart = (other) => Math.abs(this.km[place] - this.km[other]) * pxPerKm >= LABEL_ROW_PX;
      if (named.every(apart)) named.push(place);
    }
    const label = (place) => {
      const [name, km] = this.labels[place];
      return `<span style="color:${theme.ink}">${escaped(name)}</span>${km}`;
    };
    return { tickvals: named.map((place) => this.km[place]), ticktext: named.map(label) };
  }

  singleTrack() {
    const bands = [];
    this.sheet.single.forEach((single, at) => {
      if (!single) return;
      if (bands.at(-1)?.y1 === this.km[at]) bands.at(-1).y1 = this.km[at + 1];
      else bands.push({ y0: this.km[at], y1: this.km[at + 1] });
    });
    return bands.map((band, index) => ({
      ...band,
      type: "rect",
      xref: "paper",
      x0: 0,
      x1: 1,
      layer: "below",
      fillcolor: theme.single,
      line: { width: 0 },
      name: "Single track",
      showlegend: index === 0,
      legendrank: 2000,
    }));
  }

  // A rule along each node: solid where trains can pass each other.
  railway({ from, to, spare, pxPerKm }) {
    const hasLoop = (place) => Number(this.trains.nodeTracks[this.sheet.node[place]] !== 1);
    const crowded = (this.km.at(-1) * pxPerKm) / this.km.length < LABEL_ROW_PX / 2;
    return [
      ["Loop or station", 1, "solid"],
      ["No loop", 0, "dot"],
    ].map(([name, loop, dash]) => {
      const at = this.km.filter((_, place) => hasLoop(place) === loop);
      return {
        name,
        uid: `rule${loop}`,
        mode: "lines",
        hoverinfo: "skip",
        legendrank: 2001,
        x: at.flatMap(() => [(from - spare) / HOUR, (to + spare) / HOUR, null]),
        y: at.flatMap((km) => [km, km, null]),
        line: { color: crowded ? theme.grid : theme.muted, width: 0.7, dash },
      };
    });
  }
}
