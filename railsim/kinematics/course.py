"""One train on one path, as the kernel's arrays."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from railsim.kinematics import descents, physics
from railsim.kinematics.braking import Braking
from railsim.kinematics.compiled import compiled
from railsim.kinematics.forces import curve_resistance, train_array, tunnel_drag
from railsim.kinematics.physics import (
    AIR,
    BRAKES,
    END,
    LIMIT,
    LOST,
    REST,
    START,
    TRACK,
    TRACK_SLOPE,
)
from railsim.model.path import Floats, Path
from railsim.model.stock import TrainType
from railsim.model.units import GRAVITY

MassModel = Literal["strip", "point"]

# The rows of a path's pieces, in the kernel's units. The integral of _TRACK up to a position x on
# piece i is _TRACK_SUM[i] + _TRACK[i] x, and likewise that of _AIR.
_START, _LIMIT, _TRACK, _AIR, _TRACK_SUM, _AIR_SUM, _PIECE_SIZE = range(7)


@dataclass(frozen=True, eq=False, slots=True)
class Course:
    """`physics` gives the layout of `train` and `line`."""

    train_type: TrainType
    length_m: float
    train: Floats
    line: Floats
    start_m: float = 0.0
    reversals_m: tuple[float, ...] = ()  # a run must stop at these
    brakes_run_out: bool = False  # somewhere they give less than the train's `braking_ms2`
    runaway_m: float = math.inf  # the first place where they cannot hold the train

    @property
    def braking(self) -> Braking:
        return Braking(self.train_type.braking_ms2, self.line if self.brakes_run_out else None)

    def stopping_m(self, x_m: Floats, v_ms: Floats) -> Floats:
        """The positions at which the train comes to rest if it brakes from these states."""
        b = self.train_type.braking_ms2
        level_m = x_m + v_ms * v_ms / (2 * b)
        if not self.brakes_run_out:
            return level_m
        here = self._pieces(x_m)
        level_m -= here[:, LOST] + (1 - here[:, BRAKES] / b) * (x_m - here[:, START])
        starts_m = self.line[:, START] - self.line[:, LOST]
        at = starts_m[1:].searchsorted(level_m, "right")
        rests_m: Floats = (
            self.line[at, START] + (level_m - starts_m[at]) * b / self.line[at, BRAKES]
        )
        return rests_m

    def surplus_n(self, x_m: float, v_ms: float) -> float:
        """The force left for accelerating at full power."""
        train, line = self.train, self.line
        resistance = physics.resistance(train, line, physics.piece_at(line, x_m), x_m, v_ms)
        return float((physics.full_pull(train, v_ms) - resistance) * train[physics.INERTIA])

    def limit_ms(self, x_m: Floats) -> Floats:
        """The lowest of the train's top speed, the limits under it and its speed on a descent."""
        return self._pieces(x_m)[:, LIMIT]

    def track_drag(self, x_m: Floats) -> Floats:
        """The deceleration by grades and curves."""
        pieces = self._pieces(x_m)
        return pieces[:, TRACK] + pieces[:, TRACK_SLOPE] * (x_m - pieces[:, START])

    def tunnel_drag(self, x_m: Floats, v_ms: Floats) -> Floats:
        """The deceleration by tunnels."""
        return self._pieces(x_m)[:, AIR] * v_ms * v_ms

    def _pieces(self, x_m: Floats) -> Floats:
        return self.line[np.searchsorted(self.line[:, END], x_m, side="right")]


def build_course(
    train_type: TrainType,
    path: Path,
    *,
    mass_model: MassModel = "strip",
    curve_k_m: float | None = None,
    step_s: float = physics.STEP_S,
    build_up_s: float = 0.0,
) -> Course:
    """Work out what the whole train feels at each position of its head.

    A `strip` feels the mean of the grades, curves and tunnels under its length, a `point` those at
    its head. Either keeps to a limit until its tail has left it. Behind its start, and behind a
    reversal, the path goes on like the piece ahead. Equal neighbours are joined, so splitting a
    piece changes nothing. `build_up_s` is the time in which traction builds up after a stop.
    """
    train = train_array(train_type, step_s, build_up_s)
    start_m, end_m, strip = path.start_m, path.length_m, mass_model != "point"
    if path.reversals_m:
        parts = []
        for from_m, to_m in pairwise((start_m, *path.reversals_m, end_m)):
            part = _line(train_type, train, path.between(from_m, to_m), strip, curve_k_m)[0]
            parts.append(part[part[:, START] < (to_m if to_m < end_m else math.inf)])
        line, steepest = np.concatenate(parts), -math.inf
        line[:-1, END] = line[1:, START]
    else:
        line, steepest = _line(train_type, train, path, strip, curve_k_m)
    b, most = train_type.braking_ms2, train_type.most_braking_ms2
    run_out, runaway_m = False, math.inf
    if most + steepest < b and descents.least_braking(line, most).min() < b:
        run_out, runaway_m = True, descents.first_runaway_m(line, most, end_m)
        line = descents.with_brakes(line, b, most)
    return Course(train_type, end_m, train, line, start_m, path.reversals_m, run_out, runaway_m)


def _line(
    train_type: TrainType, train: Floats, path: Path, strip: bool, curve_k_m: float | None
) -> tuple[Floats, float]:
    """The kernel's `line` for brakes that never run out, and the lowest TRACK of any piece."""
    pieces = np.zeros((_PIECE_SIZE, len(path.grade)))
    pieces[_START], pieces[_LIMIT], pieces[_TRACK] = path.edges_m[:-1], path.speed_ms, path.grade
    if np.count_nonzero(path.curvature):
        pieces[_TRACK] += curve_resistance(path.curvature, curve_k_m)
    if path.tunnel_m2 is not None:
        pieces[_AIR] = tunnel_drag(train, path.tunnel_m2)
    line = np.empty((2 * len(path.grade), physics.LINE_SIZE))
    weight = train_type.mass_kg * GRAVITY / train[physics.INERTIA]
    top_ms, length_m = float(train_type.top_speed_ms), float(train_type.length_m)
    rows, steepest = _lay(pieces, weight, top_ms, length_m, strip, train[physics.BRAKING], line)
    return line[:rows], steepest


@compiled
def _lay(
    pieces: Floats,
    weight: float,
    top_ms: float,
    length_m: float,
    strip: bool,
    b: float,
    line: Floats,
) -> tuple[int, float]:
    """Fill `line` with a row wherever the head or the tail enters a piece, and count the rows."""
    last, steepest = -1, 0.0
    track = limit = air = math.nan
    track_sum = air_sum = 0.0
    for i in range(pieces.shape[1]):
        x, new_limit = pieces[_START, i], min(pieces[_LIMIT, i], top_ms)
        new_track, new_air = pieces[_TRACK, i] * weight, pieces[_AIR, i]
        if new_track != track or new_limit != limit or new_air != air:
            if i:
                track_sum += (track - new_track) * x
                air_sum += (air - new_air) * x
            track, limit, air, last = new_track, new_limit, new_air, last + 1
            pieces[_START, last], pieces[_LIMIT, last] = x, limit
            pieces[_TRACK, last], pieces[_TRACK_SUM, last] = track, track_sum
            pieces[_AIR, last], pieces[_AIR_SUM, last] = air, air_sum
            steepest = min(steepest, track)

    rows = head = tail = 0
    x = pieces[_START, 0]
    while x < math.inf:
        enters = pieces[_START, head + 1] if head < last else math.inf
        leaves = pieces[_START, tail + 1] + length_m if tail < last else math.inf
        end = min(enters, leaves)
        if end > x:
            limit = pieces[_LIMIT, head]
            for i in range(tail, head):
                limit = min(limit, pieces[_LIMIT, i])
            track, slope, air = pieces[_TRACK, head], 0.0, pieces[_AIR, head]
            if strip and tail < head:
                behind, air_behind = pieces[_TRACK, tail], pieces[_AIR, tail]
                slope = (track - behind) / length_m
                track_sum = pieces[_TRACK_SUM, head] - pieces[_TRACK_SUM, tail]
                air_sum = pieces[_AIR_SUM, head] - pieces[_AIR_SUM, tail]
                track = behind + track_sum / length_m + slope * x
                air = air_behind + (air_sum + (air - air_behind) * 0.5 * (x + end)) / length_m
            line[rows, START], line[rows, END], line[rows, LIMIT] = x, end, limit
            line[rows, TRACK], line[rows, TRACK_SLOPE], line[rows, AIR] = track, slope, air
            line[rows, BRAKES], line[rows, LOST] = b, 0.0
            rows += 1
        head, tail, x = head + (enters == end), tail + (leaves == end), end

    rest = math.inf
    for i in range(rows - 1, -1, -1):
        line[i, REST] = rest
        rest = min(rest, line[i, START] + line[i, LIMIT] * line[i, LIMIT] / (2.0 * b))
    return rows, steepest
