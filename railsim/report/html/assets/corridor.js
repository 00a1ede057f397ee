// One corridor of the string-line diagram, and the parts of the trains' runs that lie on it.

class Corridor {
  // `columns` has an entry for each of its nodes.
  constructor(name, columns, trains) {
    Object.assign(this, columns, { name, trains });
    this.km = Array.from(columns.metres, (metres) => metres / 1000);
    this.places = new Map(Array.from(columns.node, (node, place) => [node, place]));
  }

  // Each line is a train from row `first` to row `last`, in one `direction`: 1 is down the page.
  get lines() {
    if (!this.allLines) {
      const placeOf = new Int32Array(this.trains.nodes.length).fill(-2);
      this.node.forEach((node, place) => (placeOf[node] = place));
      this.allLines = this.trains.names.flatMap((_, train) => this.linesOf(train, placeOf));
    }
    return this.allLines;
  }

  linesOf(train, placeOf) {
    const { trains } = this;
    const lines = [];
    for (let row = trains.firstRow[train], end = trains.lastRow(train); row < end; row++) {
      const place = placeOf[trains.node[row]];
      const direction = placeOf[trains.node[row + 1]] - place;
      if (direction !== 1 && direction !== -1) continue;
      const line = lines.at(-1);
      if (line?.last === row && line.direction === direction) line.last++;
      else lines.push({ train, direction, first: row, last: row + 1, place });
    }
    return lines;
  }

  // The row at which a train comes on to the corridor, if it does.
  firstRowOf(train) {
    const { trains, places } = this;
    const placeOf = (row) => places.get(trains.node[row]);
    const rows = indices(trains.firstRow[train], trains.rowCount[train] - 1);
    return rows.find((row) => Math.abs(placeOf(row + 1) - placeOf(row)) === 1);
  }

  linesNear(view) {
    const { trains } = this;
    return this.lines.filter(({ first, last }) =>
      view.near(trains.atNode(first)[0], trains.atNode(last)[1]),
    );
  }

  // The corridor's km at a position on a line's route.
  kmOn({ first, place, direction }, metres) {
    return this.km[place] + (direction * (metres - this.trains.metres[first])) / 1000;
  }

  kmOfRow = ({ first, place, direction }, row) => this.km[place + direction * (row - first)];

  covers({ first, last }, metres) {
    const along = this.trains.metres;
    return metres >= along[first] - AT_NODE_M && metres <= along[last] + AT_NODE_M;
  }

  // The conflicts on some lines, each with the `km` of the two ends of what the train needed.
  conflictsOn(lines) {
    const found = new Map();
    for (const line of lines) {
      const own = this.trains.conflictsOf(line.train);
      const end = this.trains.metres[line.last];
      for (const [at, conflict] of own.entries()) {
        const { metres, inNode } = conflict;
        if (!this.covers(line, metres) || (!inNode && metres >= end - AT_NODE_M)) continue;
        const km = [metres, inNode ? metres : this.blockEnd(line.train, metres)];
        const placed = { ...conflict, line, km: km.map((each) => this.kmOn(line, each)) };
        found.set(`${line.train} ${at}`, placed);
      }
    }
    return [...found.values()];
  }

  // The end of the block that lies ahead of a position, or else of its section.
  blockEnd(train, metres) {
    for (const { to } of this.trains.blocksOf(train)) if (to > metres + AT_NODE_M) return to;
    return this.trains.metres[this.trains.rowAt(train, metres) + 1];
  }

  // All its conflicts, in order of time.
  get conflicts() {
    return (this.allConflicts ??= this.conflictsOn(this.lines).sort((a, b) => a.start - b.start));
  }

  // Counted from 0: the day with the most passages.
  get busiestDay() {
    const rows = new Array(this.trains.days).fill(0);
    for (const { first, last } of this.lines) {
      for (let row = first; row <= last; row++)
        rows[Math.max(dayOf(this.trains.arrival[row]) - 1, 0)]++;
    }
    return rows.indexOf(Math.max(...rows));
  }
}
