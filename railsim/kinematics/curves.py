"""A leg driven again, and kept as the few points that fix its curve of speed.

Between two points the square of the speed is linear in the position, as under steady acceleration.
"""

import math
from collections.abc import Sequence

import numpy as np

from railsim.kinematics.compiled import compiled
from railsim.kinematics.course import Course
from railsim.kinematics.kernel import advance
from railsim.kinematics.legs import Cap
from railsim.kinematics.physics import END, LIMIT, POSITION, SPEED, STEP_S, TIME, TRACE_SIZE
from railsim.model.path import Floats

# The columns of a curve. The limit and the manner hold from a point to the next.
AT_S, AT_M, AT_MS, LIMIT_MS, MANNER, CURVE_SIZE = range(6)
FLAT_OUT, SPENDING_SLACK, LOSING_TIME = range(3)

TOLERANCE_MS = 0.1
"""The kernel's steps lie within about this of the curve."""

Pace = tuple[float, float, float]
"""From one position to another the train loses so many seconds on each metre."""

_TRACE_ROWS = 8192
_SAME_M = 1e-4
_EVERY = 4  # of so many whole steps in a row, one is looked at
_SHORT_S = 1.5 * STEP_S
_MOST_PARTS = 8  # of one step, where time is lost


class Driver:
    """Drives legs, with one set of buffers for all."""

    def __init__(self) -> None:
        self._trace = np.empty((_TRACE_ROWS, TRACE_SIZE))
        self._points = np.empty((_TRACE_ROWS * _MOST_PARTS, CURVE_SIZE))

    def curve(
        self,
        course: Course,
        start: tuple[float, float],
        stop_m: float,
        end_m: float,
        caps: Sequence[Cap],
        paces: Sequence[Pace],
    ) -> Floats:
        """Return the curve from the position and speed `start` as far as `end_m`.

        The train runs towards a stop at `stop_m`. Times count from the start.
        """
        (x_m, v_ms), time_s, count, trace, points = start, 0.0, 0, self._trace, self._points
        edges = {edge for from_m, to_m, _ in (*caps, *paces) for edge in (from_m - _SAME_M, to_m)}
        parts = []
        for until_m in (*sorted(edge for edge in edges if edge < end_m), end_m):
            cap_ms = _value_before(until_m, caps, math.inf) if caps else math.inf
            pace = _value_before(until_m, paces, 0.0) if paces else 0.0
            manner = LOSING_TIME if pace else SPENDING_SLACK if cap_ms < math.inf else FLAT_OUT
            while x_m < until_m:
                rows, _ = advance(
                    course.train, course.line, x_m, v_ms, stop_m, until_m, cap_ms, trace
                )
                if rows < 2:
                    break
                count = _thin(course.line, trace, rows, time_s, pace, manner, points)
                parts.append(points[:count].copy())
                x_m, v_ms = trace.item(rows - 1, POSITION), trace.item(rows - 1, SPEED)
                time_s = points.item(count - 1, AT_S)
        return parts[0] if len(parts) == 1 else np.concatenate([points[:0], *parts])


def _value_before(until_m: float, stretches: Sequence[Cap], default: float) -> float:
    """Return the value of the last of the stretches that holds up to an edge."""
    found = (value for from_m, to_m, value in stretches[::-1] if from_m - _SAME_M < until_m <= to_m)
    return next(found, default)


@compiled
def _thin(
    line: Floats, trace: Floats, rows: int, start_s: float, pace: float, manner: int, out: Floats
) -> int:
    """Write the ends of a trace, each change of limit, and the points between that are needed.

    A point is left out while some chord from the last one kept passes near all since. The slopes
    of such chords lie from `low` to `high`. Returns the number of points.
    """
    piece, count, first_m = 0, 0, trace[0, POSITION]
    kept_m = kept_square = 0.0
    low, high = -math.inf, math.inf
    for row in range(rows):
        back = row - 1 if row else 0
        took_s = trace[row, TIME] - trace[back, TIME]
        if row % _EVERY and row + 1 < rows and took_s < _SHORT_S:
            took_s -= trace[row + 1, TIME] - trace[row, TIME]
            if -1e-9 < took_s < 1e-9:  # between two whole steps, nothing changes at once
                continue
        gain_ms = trace[row, SPEED] - trace[back, SPEED]
        parts = _MOST_PARTS if pace > 0.0 and abs(gain_ms) > 1.0 else 1
        for part in range(parts):
            left = (parts - 1 - part) / parts
            left_s = left * (trace[row, TIME] - trace[back, TIME])
            v = trace[row, SPEED] - left * gain_ms
            x = trace[row, POSITION] - 0.5 * (v + trace[row, SPEED]) * left_s
            v /= 1.0 + v * pace
            while x >= line[piece, END]:
                piece += 1
            slope = (v * v - kept_square) / (x - kept_m)
            fixed = count < 2 or out[count - 1, LIMIT_MS] != out[count - 2, LIMIT_MS]
            if fixed or not low <= slope <= high:
                if count:
                    kept_m, kept_ms = out[count - 1, AT_M], out[count - 1, AT_MS]
                    kept_square = kept_ms * kept_ms
                count, low, high = count + 1, -math.inf, math.inf
            if x > kept_m:
                room = 2.0 * v * TOLERANCE_MS
                least = (v * v - room - kept_square) / (x - kept_m)
                most = (v * v + room - kept_square) / (x - kept_m)
                low, high = least if least > low else low, most if most < high else high
            out[count - 1, AT_S] = start_s + trace[row, TIME] - left_s + pace * (x - first_m)
            out[count - 1, AT_M], out[count - 1, AT_MS] = x, v
            out[count - 1, LIMIT_MS], out[count - 1, MANNER] = line[piece, LIMIT], manner
    return count
