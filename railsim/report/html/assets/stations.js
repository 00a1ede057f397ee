// The occupation of one node's tracks over the day, with its turn-rounds.

const TRACK_ROW_PX = 46;
const MOST_STATION_PX = 760;
const NAME_GAP_PX = 6;

class Stations {
  constructor(card, plot, trains) {
    Object.assign(this, { card, trains });
    this.holder = card.querySelector(".plot");
    this.story = addStory(card);
  }

  async start() {
    const { card, trains, holder } = this;
    const [visits, interest] = [0, 0].map(() => new Float64Array(trains.nodes.length));
    for (let row = 0; row < trains.node.length; row++) {
      const node = trains.node[row];
      visits[node]++;
      interest[node] += trains.stopped[row] * (trains.nodeTracks[node] ? 1 : 0.01);
    }
    for (const train of trains.turnTo) interest[trains.node[trains.firstRow[train]]] += 2;
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    this.compare = compare;
    this.nodes = [...visits.keys()].filter((node) => visits[node]);
    this.nodes.sort((a, b) => compare(trains.nodes[a], trains.nodes[b]));
    const names = this.nodes.map((node) => trains.nodes[node]);
    this.station = addChoice(card, "Station", names, () => this.open());
    this.day = addDays(card, trains.days, (day) => this.draw(wholeDay(day)));
    const whole = () => this.draw(wholeDay(this.day.selectedIndex));
    addButton(card.querySelector(".controls"), "Whole day", whole);
    const fullest = this.nodes.reduce((a, b) => (interest[b] > interest[a] ? b : a));
    this.station.selectedIndex = this.nodes.indexOf(fullest);
    await this.open(true);
    const follow = () => this.draw([...holder.layout.xaxis.range]);
    trains.listeners.push(follow);
    holder.on("plotly_relayout", (change) => zoomed(change) && follow());
    holder.on("plotly_doubleclick", whole);
    holder.on(
      "plotly_click",
      ({ points }) => points[0].customdata >= 0 && trains.choose(points[0].customdata),
    );
  }

  open(onBusiestDay) {
    const node = this.nodes[this.station.selectedIndex];
    this.visits = this.visitsTo(node);
    this.tracks = this.tracksOf(node);
    this.turns = this.turnsAt();
    if (onBusiestDay) {
      const counts = new Array(this.trains.days).fill(0);
      for (const { row } of this.visits) counts[Math.max(dayOf(this.trains.arrival[row]) - 1, 0)]++;
      this.day.selectedIndex = counts.indexOf(Math.max(...counts));
    }
    this.heightPx = Math.min(this.tracks.length * TRACK_ROW_PX + 84, MOST_STATION_PX);
    this.holder.style.height = `${this.heightPx}px`;
    return this.draw(wholeDay(this.day.selectedIndex));
  }

  // Each train's stay in a node, in order of time: when it blocks the track, and when it stands.
  visitsTo(node) {
    const { trains } = this;
    const visits = [];
    trains.names.forEach((_, train) => {
      const [first, last] = [trains.firstRow[train], trains.lastRow(train)];
      for (let row = first; row <= last; row++) {
        if (trains.node[row] !== node) continue;
        const [start, free] = trains.atNode(row);
        const comes = row === first ? start : trains.arrival[row];
        const goes = trains.departure(row) + (row === last ? trains.lag[row] : 0);
        visits.push({
          train,
          row,
          start,
          free,
          comes,
          goes,
          starts: row === first,
          ends: row === last,
        });
      }
    });
    return visits.sort((a, b) => a.start - b.start);
  }

  // The names of the rows. It gives each visit its `line`; one without a track gets a free row.
  tracksOf(node) {
    const { trains, visits } = this;
    const nameOf = ({ row }) => trains.trackNames?.[trains.track[row]];
    const used = new Set(visits.map(nameOf).filter((name) => name !== undefined));
    const numbered = [...used].every((name) => /^\d+$/.test(name)) && trains.trackNames;
    const numbers = indices(1, numbered ? trains.nodeTracks[node] : 0).map(String);
    const names = [...new Set([...(trains.namedTracks[node] ?? numbers), ...used])].sort(
      this.compare,
    );
    const [lineOf, freeAt] = [new Map(names.map((name, line) => [name, line])), []];
    const stock = new Map(
      Array.from(trains.turnTo, (train, turn) => [train, trains.turnFrom[turn]]),
    );
    const arrived = new Map();
    for (const visit of visits) {
      visit.line = lineOf.get(nameOf(visit));
      if (visit.line !== undefined) continue;
      const before = visit.starts ? arrived.get(stock.get(visit.train)) : undefined;
      const keeps = before && freeAt[before.line - names.length] === before.free;
      let spare = keeps
        ? before.line - names.length
        : freeAt.findIndex((free) => free <= visit.start);
      if (spare < 0) spare = freeAt.length;
      freeAt[spare] = visit.free;
      visit.line = names.length + spare;
      if (visit.ends) arrived.set(visit.train, visit);
    }
    const spareName = trains.trackNames && trains.nodeTracks[node] ? "No free track" : "Any track";
    const titled = (name) => (/^\d/.test(name) ? `Track ${name}` : name);
    return [...names.map(titled), ...freeAt.map(() => spareName)];
  }

  turnsAt() {
    const { trains } = this;
    const byRow = new Map(this.visits.map((visit) => [visit.row, visit]));
    const turns = [];
    trains.turnFrom.forEach((train, turn) => {
      const from = byRow.get(trains.lastRow(train));
      const to = byRow.get(trains.firstRow[trains.turnTo[turn]]);
      if (!from || !to) return;
      const [start, end] = [trains.arrival[from.row], trains.departure(to.row)];
      turns.push({ from, to, start, end, least: trains.turnLeast[turn] });
    });
    return turns;
  }

  draw(hours) {
    const labels = this.tracks.map(shortened);
    const width = textRuler(12);
    const left = Math.max(...labels.map((label) => width(`${label} · 100 %`))) + 16;
    const view = timeView(hours, this.holder.clientWidth - left - 30, this.day);
    const near = this.visits.filter(({ start, free }) => view.near(start, free));
    const turns = this.turns.filter(({ start, end }) => view.near(start, end));
    const percents = this.describeDay(this.day.selectedIndex * DAY);
    const label = (name, line) =>
      `<span style="color:${theme.ink}">${escaped(name)}</span> · ${percents[line]} %`;
    const traces = [
      ...this.bars(near, view),
      ...this.turnLines(turns),
      ...this.conflicts(near),
      this.names(near, view),
    ];
    return redraw(this.card, traces, {
      height: this.heightPx,
      xaxis: timeAxis(view),
      yaxis: {
        range: [labels.length - 0.5, -0.6],
        fixedrange: true,
        zeroline: false,
        automargin: false,
        tickvals: [...labels.keys()],
        ticktext: labels.map(label),
      },
      margin: { l: left, r: 30, t: 34, b: 42 },
      barmode: "overlay",
      hoverdistance: 8,
    });
  }

  // Write the day's figures under the plot, and return the per cent for which each row is blocked.
  describeDay(midnight) {
    const { trains } = this;
    const [blocked, until] = [this.tracks.map(() => 0), this.tracks.map(() => midnight)];
    for (const { line, start, free } of this.visits) {
      const end = Math.min(free, midnight + DAY);
      blocked[line] += Math.max(end - Math.max(start, until[line]), 0);
      until[line] = Math.max(until[line], end);
    }
    const today = (time) => time >= midnight && time < midnight + DAY;
    const visits = this.visits.filter(({ row }) => today(trains.arrival[row]));
    const stops = visits.filter(({ row }) => trains.stopped[row]).length;
    const turns = this.turns
      .filter(({ start }) => today(start))
      .map(({ start, end }) => end - start);
    const shortest = turns.length
      ? ` ${counted(turns.length, "turn-round")}, the shortest of ${duration(Math.min(...turns))}.`
      : "";
    const traffic = `${counted(visits.length, "train")}, ${stops} of them stopping`;
    const words = ` · Day ${dayOf(midnight)}: ${traffic}.${shortest}`;
    this.story.replaceChildren(element("b", this.station.selectedOptions[0].text), words);
    return blocked.map((seconds) => Math.round((100 * seconds) / DAY));
  }

  words({ train, row, line, start, free, starts, ends }) {
    const { trains } = this;
    const [name, journey] = trains.title(train).map(escaped);
    const [comes, goes] = [clockTime(trains.arrival[row]), clockTime(trains.departure(row))];
    const stay = trains.stopped[row]
      ? `Stands ${spanWords(trains.arrival[row], trains.departure(row))}`
      : `Passes at ${comes}`;
    const lines = [starts ? `Leaves at ${goes}` : ends ? `Arrives at ${comes}` : stay];
    lines.push(`${this.tracks[line]}: blocked ${spanWords(start, free)}`);
    if (!trains.unrun) lines.push(`Delay: ${duration(trains.delay[row])}`);
    return `<b>${name}</b>  ${journey}<br>${escapedLines(lines)}`;
  }

  bars(near, view) {
    const { trains } = this;
    const least = 1.5 / view.pxPerSecond; // so that a train that passes can be seen
    const bars = (visits, span, look) => ({
      type: "bar",
      orientation: "h",
      width: 0.42,
      textposition: "none",
      ...look,
      y: visits.map(({ line }) => line),
      base: visits.map((visit) => span(visit)[0] / HOUR),
      x: visits.map((visit) => Math.max(span(visit)[1] - span(visit)[0], least) / HOUR),
    });
    const layers = trains.types.map(({ name, colour }, type) => {
      const own = near.filter(({ train }) => trains.type[train] === type);
      const group = { legendgroup: `type${type}`, name: escaped(name) };
      const rim = {
        color: theme.ink,
        width: own.map(({ train }) => 2 * (train === trains.chosen)),
      };
      const blocked = bars(own, ({ start, free }) => [start, free], {
        ...group,
        uid: `blocked${type}`,
        marker: { color: translucent(colour, 0.35), line: rim },
        showlegend: false,
        hoverinfo: "text",
        hovertext: own.map((visit) => this.words(visit)),
        customdata: own.map(({ train }) => train),
      });
      const standing = own.filter(({ row }) => trains.stopped[row]);
      const stands = bars(standing, ({ comes, goes }) => [comes, goes], {
        ...group,
        uid: `stands${type}`,
        marker: { color: colour },
        hoverinfo: "skip",
      });
      blocked.showlegend = !standing.length;
      return [blocked, stands];
    });
    return [0, 1].flatMap((layer) => layers.map((both) => both[layer])).filter(({ x }) => x.length);
  }

  // A bracket under the track, from a train's arrival to the departure of the one that it forms.
  turnLines(turns) {
    const { names } = this.trains;
    const line = { color: theme.ink, width: 1.2 };
    const trace = { ...hoverPoints("turns"), line, name: "Turn-round", showlegend: true };
    for (const { from, to, start, end, least } of turns) {
      const words = escapedLines([
        `Turn-round: ${names[from.train]} → ${names[to.train]}`,
        `${spanWords(start, end)}; the least is ${duration(least)}`,
      ]);
      const low = Math.max(from.line, to.line) + 0.36;
      const along = [0, 0.25, 0.5, 0.75, 1].map((share) => (start + share * (end - start)) / HOUR);
      trace.x.push(start / HOUR, ...along, end / HOUR, null);
      trace.y.push(from.line + 0.21, ...along.map(() => low), to.line + 0.21, null);
      trace.hovertext.push(...indices(0, 8).map(() => words));
      trace.customdata.push(...indices(0, 8).map(() => to.train));
    }
    return turns.length ? [trace] : [];
  }

  // The timetable's conflicts over a track or a route of this node.
  conflicts(near) {
    const { trains } = this;
    const here = (visit) =>
      trains
        .conflictsOf(visit.train)
        .filter(({ inNode, metres }) => inNode && trains.rowAt(visit.train, metres) === visit.row)
        .map((conflict) => ({ ...conflict, km: [visit.line, visit.line] }));
    return conflictTraces(trains.unrun ? near.flatMap(here) : [], true);
  }

  // The trains' names above their bars, wherever there is room.
  names(near, view) {
    const { trains } = this;
    const textfont = { size: 10.5, color: theme.ink };
    const trace = unlisted("names", {
      mode: "text",
      text: [],
      textposition: "middle right",
      textfont,
    });
    if ((this.heightPx - 84) / this.tracks.length < 0.6 * TRACK_ROW_PX) return trace;
    const [width, usedTo] = [textRuler(textfont.size), this.tracks.map(() => view.from)];
    const anchor = ({ row, start, starts, ends }) =>
      starts ? trains.departure(row) : ends ? trains.arrival[row] : start;
    const shown = near.filter((visit) => anchor(visit) >= view.from && anchor(visit) <= view.to);
    const ends = shown
      .map((visit) => {
        const text = shortened(trains.names[visit.train]);
        return {
          line: visit.line,
          text,
          at: anchor(visit),
          needs: (width(text) + NAME_GAP_PX) / view.pxPerSecond,
        };
      })
      .sort((a, b) => a.at - b.at);
    // A name is left out if it would reach over the next train and seem to be that one's.
    ends.forEach(({ line, text, at, needs }, index) => {
      const next = ends
        .slice(index + 1, index + 4 * this.tracks.length)
        .find((other) => other.line === line);
      if (at < usedTo[line] || at + needs > Math.min(next?.at ?? Infinity, view.to)) return;
      usedTo[line] = at + needs;
      trace.x.push(at / HOUR);
      trace.y.push(line - 0.36);
      trace.text.push(escaped(text));
    });
    return trace;
  }
}
