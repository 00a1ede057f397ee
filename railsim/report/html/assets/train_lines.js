// The trains' lines on a corridor, with their holds and meets, as traces for Plotly.

const HOVER_STEP_PX = 9; // Plotly answers the pointer at points, so a line gets one this often
const BEND_PX = 3; // a line bends at most this often
const MOST_POINTS = 60000;

class TrainLines {
  constructor(sheet) {
    Object.assign(this, { sheet, trains: sheet.trains });
  }

  lines(near, view) {
    const { trains } = this;
    const blank = (uid, name, line) => ({
      uid,
      legendgroup: uid,
      name: escaped(name),
      line,
      mode: "lines",
      hoverinfo: "text",
      x: [],
      y: [],
      hovertext: [],
      customdata: [],
    });
    const planned = blank("planned", "Timetable", { color: theme.soft, width: 1, dash: "dot" });
    for (const line of this.sheet.lines) {
      if (trains.timetabled[line.train] || trains.booked[line.first])
        this.addPlan(planned, line, view);
    }
    const width = near.length > 400 ? 1 : 1.6;
    const opacity = trains.chosen < 0 ? 1 : 0.45;
    const byType = trains.types.map(({ name, colour }, type) => ({
      ...blank(`type${type}`, name, { color: colour, width }),
      opacity,
    }));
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
      for (
        ;
        row < last && at < time.length && metres[at] < trains.metres[row + 1] - AT_NODE_M;
        at++
      ) {
        const seen = (time[at] - corners.at(-1)[0]) * view.pxPerSecond >= BEND_PX;
        if (metres[at] > here + AT_NODE_M && (seen || !speed?.[at]))
          corners.push([time[at], metres[at], row]);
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
      const between =
        steps > 1 && words(metres + went / 2, `${timeOfDay(time)} to ${timeOfDay(nextTime)}`);
      for (let step = 1; step < steps && budget.points > 0; step++) {
        const then = time + (took * step) / steps;
        if (then < view.from || then > view.to) continue;
        const position = Math.min(Math.max(trains.stateAt(train, then).metres, metres), nextMetres);
        const there = sheet.kmOn(line, position);
        if (there >= view.km[0] && there <= view.km[1] && budget.points--)
          add(then, there, between);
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
    ].map(([uid, name, marker]) => ({
      uid,
      name,
      marker,
      x: [],
      y: [],
      mode: "markers",
      hoverinfo: "skip",
      legendrank: 1002,
    }));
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
