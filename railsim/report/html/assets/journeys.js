// The trains of a page, as journeys.py packs them. A "row" is a train's passage of a node, and
// metres count along the train's own route. All words that this returns are plain text.

const AT_NODE_M = 2;
const STEPS_PER_KMH = 10;
const NEEDS = ["block", "track", "route"];

// The last index from `low` to `high` whose value is at most `value`, or else `low`.
function lastUpTo(values, value, low = 0, high = values.length - 1) {
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (values[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

const indices = (first, count) => Array.from({ length: count }, (_, at) => first + at);

class Journeys {
  static async open(data) {
    const packs = [data.trains, data.passages, data.blocks, data.speeds];
    const [trains, passages, blocks, speeds] = await Promise.all(packs.map((p) => p && unpack(p)));
    return Object.assign(new Journeys(), data, trains, passages, { blocks, speeds });
  }

  chosen = -1;
  listeners = [];
  paths = new Map();

  // Make a train the chosen one in every view.
  choose(train) {
    this.chosen = train;
    return Promise.all(this.listeners.map((listener) => listener(train)));
  }

  // A field for a train's name. `onFound` gets the train, or -1, and the words typed.
  addSearch(card, onFound) {
    const search = Object.assign(element("input"), { type: "search", placeholder: "name" });
    const offer = () => {
      if (!document.getElementById("train-names")) {
        const list = Object.assign(element("datalist"), { id: "train-names" });
        for (const name of this.names) list.append(new Option(name));
        document.body.append(list);
      }
      search.setAttribute("list", "train-names");
    };
    search.addEventListener("focus", offer, { once: true });
    search.addEventListener("change", () => onFound(this.named(search.value), search.value));
    return addControl(card, "Train", search);
  }

  named(words) {
    const wanted = words.trim().toLowerCase();
    const tests = [
      (name) => name === words,
      (name) => name.toLowerCase() === wanted,
      (name) => name.toLowerCase().startsWith(`${wanted}/`),
      (name) => name.toLowerCase().includes(wanted),
    ];
    const found = tests.map((test) => this.names.findIndex(test)).find((train) => train >= 0);
    return wanted ? (found ?? -1) : -1;
  }

  lastRow = (train) => this.firstRow[train] + this.rowCount[train] - 1;
  departure = (row) => this.arrival[row] + this.dwell[row];
  colour = (train) => this.types[this.type[train]].colour;
  nodeAt = (row) => this.nodes[this.node[row]];
  waitsOf = (train) =>
    indices(this.firstWait[train], this.firstWait[train + 1] - this.firstWait[train]);

  // From when a train is given its track in a node until that is free again.
  atNode(row) {
    return [
      this.arrival[row] - this.lead[row],
      this.departure(row) + this.lag[row] + this.clearance,
    ];
  }

  // The node at or before a position.
  rowAt(train, metres) {
    return lastUpTo(this.metres, metres + AT_NODE_M, this.firstRow[train], this.lastRow(train));
  }

  placeAt(train, metres) {
    const row = this.rowAt(train, metres);
    if (metres <= this.metres[row] + AT_NODE_M) return `at ${this.nodeAt(row)}`;
    return `between ${this.nodeAt(row)} and ${this.nodeAt(row + 1)}`;
  }

  // A train's signal blocks in order. Those of a section are equally long.
  *blocksOf(train) {
    if (!this.blocks) return;
    const { first, count, number, reserved, held, track } = this.blocks;
    const end = first[train] + count[train];
    for (let at = first[train], row = this.firstRow[train]; at < end; row++) {
      let blocks = 1;
      while (at + blocks < end && number[at + blocks] > 1) blocks++;
      const length = (this.metres[row + 1] - this.metres[row]) / blocks;
      for (let block = 0; block < blocks; block++, at++) {
        const from = this.metres[row] + block * length;
        const [start, free] = [reserved[at], reserved[at] + held[at] + this.clearance];
        yield { row, block, blocks, from, to: from + length, start, free, track: track[at] };
      }
    }
  }

  // The points of a train's run: its curve of speed, or without one its passages and stands.
  path(train) {
    if (!this.paths.has(train)) this.paths.set(train, this.curve(train) ?? this.steadyPath(train));
    return this.paths.get(train);
  }

  curve(train) {
    if (!this.speeds?.count[train]) return undefined;
    const { first, count, ...columns } = this.speeds;
    const own = ([name, all]) => [name, all.subarray(first[train], first[train] + count[train])];
    return Object.fromEntries(Object.entries(columns).map(own));
  }

  steadyPath(train) {
    const points = [];
    for (const row of indices(this.firstRow[train], this.rowCount[train])) {
      points.push([this.arrival[row], this.metres[row]], [this.departure(row), this.metres[row]]);
    }
    for (const wait of this.waitsOf(train)) {
      const metres = this.waitMetres[wait];
      if (!this.waitStopped[wait] || metres <= this.metres[this.rowAt(train, metres)] + AT_NODE_M)
        continue;
      points.push([this.waitStart[wait], metres], [this.waitEnd[wait], metres]);
    }
    points.sort((a, b) => a[1] - b[1] || a[0] - b[0]);
    let latest = -Infinity;
    const time = points.map(([seconds]) => (latest = Math.max(latest, seconds)));
    return { time, metres: points.map(([, metres]) => metres) };
  }

  // Where a train is at a time, and its speed in km/h. Between two points it accelerates steadily.
  stateAt(train, seconds) {
    const { time, metres, speed } = this.path(train);
    const at = lastUpTo(time, seconds, 0, time.length - 2);
    const [took, went] = [time[at + 1] - time[at], metres[at + 1] - metres[at]];
    const share = Math.min(Math.max((seconds - time[at]) / (took || 1), 0), 1);
    if (!speed) return { metres: metres[at] + share * went, kmh: (3.6 * went) / (took || 1) };
    const now = speed[at] + share * (speed[at + 1] - speed[at]);
    const ofWay = (share * (speed[at] + now)) / (speed[at] + speed[at + 1] || 1);
    return { metres: metres[at] + ofWay * went, kmh: now / STEPS_PER_KMH };
  }

  // When a train first comes to a position, and its speed there in km/h.
  stateOn(train, position) {
    const { time, metres, speed } = this.path(train);
    const at = lastUpTo(metres, position - 1e-6, 0, metres.length - 2);
    const [took, went] = [time[at + 1] - time[at], metres[at + 1] - metres[at]];
    const share = Math.min(Math.max((position - metres[at]) / (went || 1), 0), 1);
    if (!speed) return { seconds: time[at] + share * took };
    const now = Math.sqrt(speed[at] ** 2 + share * (speed[at + 1] ** 2 - speed[at] ** 2));
    const ofTime = (share * (speed[at] + speed[at + 1])) / (speed[at] + now || 1);
    return { seconds: time[at] + ofTime * took, kmh: now / STEPS_PER_KMH };
  }

  // A train's conflicts: in a timetable its clashes, and in a run its waits for track.
  conflictsOf(train) {
    if (!this.unrun) {
      const forTrack = (wait) => this.waitBy[wait] >= 0 && !this.waitTied[wait];
      return this.bySignal(this.waitsOf(train).filter(forTrack)).map((waits) =>
        this.heldUp(train, waits),
      );
    }
    if (!this.clashes) {
      this.clashes = this.names.map(() => []);
      this.clashTrain.forEach((needing, at) => this.clashes[needing].push(this.clash(at)));
    }
    return this.clashes[train];
  }

  // Waits in groups, one for each signal.
  bySignal(waits) {
    const groups = [];
    for (const wait of waits) {
      if (this.waitMetres[groups.at(-1)?.[0]] === this.waitMetres[wait]) groups.at(-1).push(wait);
      else groups.push([wait]);
    }
    return groups;
  }

  heldUp(train, waits) {
    const [start, end] = [this.waitStart[waits[0]], this.waitEnd[waits.at(-1)]];
    const metres = this.waitMetres[waits[0]];
    const words = () => {
      const reasons = [...new Set(waits.map((wait) => this.why(wait)))];
      const why = reasons.length > 3 ? [...reasons.slice(0, 2), "for others"] : reasons;
      const place = this.placeAt(train, metres);
      return `${this.names[train]} waited ${duration(end - start)} ${place} ${why.join(", then ")}`;
    };
    return { train, start, end, metres, inNode: false, words };
  }

  clash(at) {
    const [train, by, metres] = [this.clashTrain[at], this.clashBy[at], this.clashMetres[at]];
    const [start, end, needs] = [
      this.clashStart[at],
      this.clashEnd[at],
      NEEDS[this.clashNeeds[at]],
    ];
    const inNode = needs !== "block";
    const place = this.placeAt(train, inNode ? metres : metres + 2 * AT_NODE_M);
    const words = () =>
      `${this.names[train]} needs a ${needs} ${place}, ${this.clashShort[at]} s before it is ` +
      `free of ${this.names[by]}`;
    return { train, start, end, metres, inNode, words };
  }

  title(train) {
    const journey = `${this.nodeAt(this.firstRow[train])} → ${this.nodeAt(this.lastRow(train))}`;
    return [this.names[train], `${this.types[this.type[train]].name}, ${journey}`];
  }

  outcome(train) {
    const late = this.late[train];
    const side = late > 0 ? "behind" : "ahead of";
    const kept = late ? `${duration(Math.abs(late))} ${side} the timetable` : "on time";
    if (this.unrun) return `Alone, it arrives ${kept}`;
    const delay = `Delay on arrival: ${duration(this.finalDelay[train])}`;
    return this.timetabled[train] ? `${delay}; ${kept}` : delay;
  }

  waited = (wait) => this.waitEnd[wait] - this.waitStart[wait];

  why(wait) {
    const [cause, leadIn] = this.causes[this.waitCause[wait]];
    return this.waitBy[wait] < 0 ? `(${cause})` : `${leadIn} ${this.names[this.waitBy[wait]]}`;
  }

  wait(train, wait) {
    const place = this.placeAt(train, this.waitMetres[wait]);
    return `${duration(this.waited(wait))} ${place} ${this.why(wait)}`;
  }

  // The train's longest wait, and its latest up to `time`.
  causesAt(train, time) {
    const waits = this.waitsOf(train);
    if (!waits.length) return this.unrun ? [] : ["No other train held it"];
    const latest = waits.findLast((wait) => this.waitStart[wait] <= time);
    const longest = waits.reduce((a, b) => (this.waited(b) > this.waited(a) ? b : a));
    const which = waits.length > 1 ? `Cause: ${waits.length} waits, the longest` : "Cause: waited";
    const lines = [`${which} ${this.wait(train, longest)}`];
    if (latest !== undefined && latest !== longest)
      lines.push(`Last wait: ${this.wait(train, latest)}`);
    return lines;
  }
}
