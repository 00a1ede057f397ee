// Times in words, and an axis of time. Times are in seconds, and Plotly gets them in hours.

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86400;
const TICK_STEPS_MIN = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
const TICK_PX = 75;

function duration(seconds) {
  if (Math.abs(seconds) < MINUTE) return `${Math.round(seconds)} s`;
  const [unit, name] = Math.abs(seconds) < 2 * HOUR ? [MINUTE, "min"] : [HOUR, "h"];
  return `${Number((seconds / unit).toFixed(1))} ${name}`;
}

const dayOf = (seconds) => Math.floor(seconds / DAY) + 1;
const twoDigits = (value) => `${value < 10 ? "0" : ""}${Math.floor(value)}`;

function clockTime(seconds) {
  const time = ((Math.round(seconds) % DAY) + DAY) % DAY;
  return [time / HOUR, (time % HOUR) / MINUTE, time % MINUTE].map(twoDigits).join(":");
}

const timeOfDay = (seconds) => clockTime(seconds).slice(0, 5);
const wholeDay = (day) => [24 * day, 24 * (day + 1)];
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function addDays(card, days, onChange) {
  return addChoice(
    card,
    "Day",
    Array.from({ length: days }, (_, day) => `${day + 1}`),
    onChange,
  );
}

// The hours in view, and how much to draw beside them. It also sets the list of days to match.
function timeView(hours, widthPx, days) {
  const middle = Math.floor((hours[0] + hours[1]) / 48);
  days.selectedIndex = Math.min(Math.max(middle, 0), days.length - 1);
  const [from, to] = hours.map((hour) => hour * HOUR);
  const spare = (to - from) / 2;
  const near = (start, end) => start <= to + spare && end >= from - spare;
  return { hours, from, to, spare, near, pxPerSecond: widthPx / (to - from) };
}

function timeAxis({ hours, from, to, spare, pxPerSecond }) {
  const least = TICK_PX / pxPerSecond / MINUTE;
  const minutes = TICK_STEPS_MIN.find((step) => step >= least) ?? 1440 * Math.ceil(least / 1440);
  const step = minutes * MINUTE;
  const axis = { range: hours, tickvals: [], ticktext: [], tickangle: 0, showline: true };
  const first = Math.max(0, Math.ceil((from - spare) / step)) * step;
  for (let time = first; time <= to + spare; time += step) {
    const dated = time % DAY === 0 || (time >= from && time - step < from);
    axis.tickvals.push(time / HOUR);
    axis.ticktext.push(timeOfDay(time) + (dated ? `<br>day ${dayOf(time)}` : ""));
  }
  return { ...axis, zeroline: false, automargin: false }; // so that zooming moves no edge
}
