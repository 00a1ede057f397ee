// The string-line diagram. Only the hours in view and those beside them are handed to Plotly, and
// they are drawn again after each zoom or pan. Time is in hours and distance in km.

const HOVER_STEP_PX = 9; // Plotly answers the pointer at points, so a line gets one this often
const BEND_PX = 3; // a line bends at most this often
const MOST_POINTS = 60000;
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
      for (const wait of trains.waitsOf(train)) add(trains.waitStart[wait], trains.wait(train, wait));
      if (trains.unrun) for (const { start, words } of trains.conflictsOf(train)) add(start, words());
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
    const ahead = Math.max(conflicts.findIndex(({ start }) => start >= from), 0);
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
    const traces = [
      ...this.railway(view), ...stairways, ...this.lines(near, view), ...this.marks(near, view),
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
      ...band, type: "rect", xref: "paper", x0: 0, x1: 1, layer: "below",
      fillcolor: theme.single, line: { width: 0 }, name: "Single track", showlegend: index === 0,
      legendrank: 2000,
    }));
  }

  // A rule along each node: solid where trains can pass each other.
  railway({ from, to, spare, pxPerKm }) {
    const hasLoop = (place) => Number(this.trains.nodeTracks[this.sheet.node[place]] !== 1);
    const crowded = (this.km.at(-1) * pxPerKm) / this.km.length < LABEL_ROW_PX / 2;
    return [["Loop or station", 1, "solid"], ["No loop", 0, "dot"]].map(([name, loop, dash]) => {
      const at = this.km.filter((_, place) => hasLoop(place) === loop);
      return {
        name, uid: `rule${loop}`, mode: "lines", hoverinfo: "skip", legendrank: 2001,
        x: at.flatMap(() => [(from - spare) / HOUR, (to + spare) / HOUR, null]),
        y: at.flatMap((km) => [km, km, null]),
        line: { color: crowded ? theme.grid : theme.muted, width: 0.7, dash },
      };
    });
  }

  lines(near, view) {
    const { trains } = this;
    const blank = (uid, name, line) => ({
      uid, legendgroup: uid, name: escaped(name), line, mode: "lines", hoverinfo: "text",
      x: [], y: [], hovertext: [], customdata: [],
    });
    const planned = blank("planned", "Timetable", { color: theme.soft, width: 1, dash: "dot" });
    for (const line of this.sheet.lines) {
      if (trains.timetabled[line.train] || trains.booked[line.first]) this.addPlan(planned, line, view);
    }
    const width = near.length > 400 ? 1 : 1.6;
    const opacity = trains.chosen < 0 ? 1 : 0.45;
    const byType = trains.types.map(({ name, colour }, type) => (
      { ...blank(`type${type}`, name, { color: colour, width }), opacity }
    ));
    const chosen = blank("chosen", "", { color: theme.ink, width: 3 });
    const budget = { points: MOST_POINTS };
    for (const line of near) {
      const trace = line.train === trains.chosen ? chosen : byType[trains.type[line.train]];
      this.addLine(trace, line, view, budget);
    }
    Object.assign(planned, { hoverinfo: "skip", legendrank: 1001 });
    return [planned, ...byType, { ...chosen, showlegend: false }];
  }

  // Add a line's booked times to a trace, if they come near the view.
  addPlan(trace, line, view) {
    const { trains } = this;
    const points = [];
    for (let row = line.first; row <= line.last; row++) {
      const km = this.sheet.kmOfRow(line, row);
      if (trains.booked[row] & 1) points.push([trains.arrival[row] - trains.arrivesLate[row], km]);
      if (trains.booked[row] & 2) points.push([trains.departure(row) - trains.leavesLate[row], km]);
    }
    if (!points.length || !view.near(points[0][0], points.at(-1)[0])) return;
    trace.x.push(...points.map(([time]) => time / HOUR), null);
    trace.y.push(...points.map(([, km]) => km), null);
  }

  // A line's corners as [time, metres, row]: its nodes, its stands, and bends that can be seen.
  corners({ train, first, last }, view) {
    const { trains } = this;
    const { time, metres, speed } = trains.path(train);
    const corners = [];
    let at = lastUpTo(time, trains.arrival[first]);
    for (let row = first; row <= last; row++) {
      const [here, leaves] = [trains.metres[row], trains.departure(row)];
      corners.push([trains.arrival[row], here, row]);
      if (trains.dwell[row]) corners.push([leaves, here, row]);
      for (; row < last && at < time.length && metres[at] < trains.metres[row + 1] - AT_NODE_M; at++) {
        const seen = (time[at] - corners.at(-1)[0]) * view.pxPerSecond >= BEND_PX;
        if (metres[at] > here + AT_NODE_M && (seen || !speed?.[at])) corners.push([time[at], metres[at], row]);
      }
    }
    return corners;
  }

  // Add a train's line to a trace, with words for each point that is in view.
  addLine(trace, line, view, budget) {
    const { trains, sheet } = this;
    const { train } = line;
    const [name, journey] = trains.title(train).map(escaped);
    const outcome = trains.outcome(train);
    const add = (time, km, words = "") => {
      trace.x.push(time === null ? null : time / HOUR);
      trace.y.push(km);
      trace.hovertext.push(words);
      trace.customdata.push(train);
    };
    const corners = this.corners(line, view);
    corners.forEach(([time, metres, row], at) => {
      const [nextTime, nextMetres] = corners[at + 1] ?? corners[at];
      const [took, went] = [nextTime - time, nextMetres - metres];
      const km = sheet.kmOn(line, metres);
      if (time > view.to || nextTime < view.from) return add(time, km);
      const delay = `Delay at ${trains.nodeAt(row)}: ${duration(trains.delay[row])}`;
      const causes = trains.causesAt(train, went ? time : nextTime);
      const tail = escapedLines([...(trains.unrun ? [] : [delay]), outcome, ...causes]);
      const words = (where, when) => {
        const place = trains.placeAt(train, where).replace(/^./, (sign) => sign.toUpperCase());
        return `<b>${name}</b>  ${journey}<br>${escaped(place)}, ${when}<br>${tail}`;
      };
      add(time, km, words(metres, timeOfDay(time)));
      const pixels = Math.hypot(took * view.pxPerSecond, (went / 1000) * view.pxPerKm);
      const steps = Math.min(Math.ceil(pixels / HOVER_STEP_PX), 2000);
      const between = steps > 1 && words(metres + went / 2, `${timeOfDay(time)} to ${timeOfDay(nextTime)}`);
      for (let step = 1; step < steps && budget.points > 0; step++) {
        const then = time + (took * step) / steps;
        if (then < view.from || then > view.to) continue;
        const position = Math.min(Math.max(trains.stateAt(train, then).metres, metres), nextMetres);
        const there = sheet.kmOn(line, position);
        if (there >= view.km[0] && there <= view.km[1] && budget.points--) add(then, there, between);
      }
    });
    add(null, null);
  }

  // A dot where a train comes to a stand that it was held in, and a ring at each meet.
  marks(near, { pxPerSecond }) {
    const { trains, sheet } = this;
    const scale = Math.min(Math.max(pxPerSecond * 80, 0.6), 1.4);
    const [holds, meets] = [
      ["hold", "Held", { color: theme.alert, size: 4.5 * scale }],
      ["meet", "Meet", { color: theme.ink, size: 8 * scale, symbol: "circle-open" }],
    ].map(([uid, name, marker]) => (
      { uid, name, marker, x: [], y: [], mode: "markers", hoverinfo: "skip", legendrank: 1002 }
    ));
    for (const line of near) {
      for (let row = line.first + 1; row <= line.last; row++) {
        if (!trains.met[row]) continue;
        meets.x.push(trains.arrival[row] / HOUR);
        meets.y.push(sheet.kmOfRow(line, row));
      }
      let marked; // a stand whose cause changes is several waits, and gets one mark
      for (const wait of trains.waitsOf(line.train)) {
        const metres = trains.waitMetres[wait];
        if (!trains.waitStopped[wait] || metres === marked || !sheet.covers(line, metres)) continue;
        const stands = metres ? trains.stateOn(line.train, metres).seconds : -Infinity;
        holds.x.push(Math.max(trains.waitStart[wait], stands) / HOUR);
        holds.y.push(sheet.kmOn(line, (marked = metres)));
      }
    }
    return [holds, meets];
  }
}
