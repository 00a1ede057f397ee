"""Train performance: tonnage, running time, energy and the loss at a stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from railsim.analytic.capacity.rules import CapacityRules
from railsim.kinematics import forces, physics
from railsim.kinematics.course import Course, build_course
from railsim.kinematics.kernel import advance
from railsim.kinematics.running import Runaway, Stall, run_course
from railsim.model.path import Floats, Path
from railsim.model.stock import TrainType
from railsim.model.units import GRAVITY

TOO_WEAK = "the train cannot climb the ruling grade"
TOO_STEEP = "no speed lets the train stop on the descent"


class Impassable(Exception):
    """The train cannot use a link. The argument says why."""


@dataclass(frozen=True, eq=False)
class Running:
    """A run over a path without a stop, even at its ends."""

    positions_m: Floats
    times_s: Floats
    traction_j: float
    resistance_j: Callable[[], float]  # against rolling, air, tunnels and curves; only costs ask

    @property
    def time_s(self) -> float:
        return float(self.times_s[-1])


def ruling_grade(train: TrainType, path: Path) -> float:
    """The steepest mean climb under the train, curves included; 0 if the path never climbs."""
    if path.grade.max() <= 0 and not path.curvature.any():
        return 0.0
    course = build_course(train, path)
    cuts = np.minimum(course.line[:, physics.START], path.length_m)
    drag = float(course.track_drag(cuts).max())
    return max(0.0, drag * forces.inertia_kg(train) / (train.mass_kg * GRAVITY))


@lru_cache(maxsize=4096)
def haulable_share(train: TrainType, grade: float, min_speed_ms: float) -> float:
    """Return by what factor the wagons can be multiplied for the train still to climb a grade.

    It must both start on the grade and keep up `min_speed_ms`.
    """
    alone = replace(train, formation=train.locomotives)
    share = math.inf
    for speed_ms in (0.0, min(min_speed_ms, train.top_speed_ms)):
        own_n = forces.resistance_n(alone, speed_ms, grade)
        spare_n = forces.tractive_force_n(alone, speed_ms) - own_n
        wagons_n = forces.resistance_n(train, speed_ms, grade) - own_n
        if spare_n <= 0:
            raise Impassable(TOO_WEAK)
        if train.wagons and wagons_n > 0:
            share = min(share, spare_n / wagons_n)
    return share


def fitting_share(train: TrainType, loop_m: float) -> float:
    """Return by what factor the wagons can be multiplied for the train still to fit a loop."""
    wagons_m = sum(group.count * group.vehicle.length_m for group in train.wagons)
    return 1 + (loop_m - train.length_m) / wagons_m if wagons_m else math.inf


def resized(train: TrainType, share: float) -> TrainType:
    """The train with this multiple of each group of wagons, rounded down."""
    if share == 1 or not train.wagons:
        return train
    groups = (replace(g, count=math.floor(round(g.count * share, 9))) for g in train.wagons)
    wagons = tuple(group for group in groups if group.count > 0)
    if not wagons:
        raise Impassable(TOO_WEAK)
    return replace(train, formation=train.locomotives + wagons)


def carrying(train: TrainType, payload_kg: float) -> TrainType:
    """The train with the number of wagons that comes nearest to carrying this."""
    share = payload_kg / train.payload_kg
    if not train.wagons or math.isclose(share, 1):
        return train
    wagons = tuple(replace(g, count=max(1, round(g.count * share))) for g in train.wagons)
    return replace(train, formation=train.locomotives + wagons)


def part_loaded(train: TrainType, load_factor: float) -> TrainType:
    """The train with its wagons loaded to this share of what they can carry."""
    wagons = tuple(replace(group, load_factor=load_factor) for group in train.wagons)
    return replace(train, formation=train.locomotives + wagons)


def stopping_speeds_ms(train: TrainType, grades: Floats, rules: CapacityRules) -> Floats:
    """The speeds from which the train stops within the stopping distance; no limit uphill."""
    if math.isinf(rules.stopping_distance_m):
        return np.full(len(grades), math.inf)
    level_ms2 = max(rules.emergency_braking_ms2, train.braking_ms2)
    braking_ms2 = level_ms2 + grades * GRAVITY * train.mass_kg / forces.inertia_kg(train)
    if (braking_ms2 <= 0).any():
        raise Impassable(TOO_STEEP)
    return np.where(grades < 0, np.sqrt(2 * braking_ms2 * rules.stopping_distance_m), math.inf)


def with_stopping_rule(train: TrainType, path: Path, rules: CapacityRules) -> Path:
    """The path with lower limits downhill. A short piece counts with the line that follows it."""
    if math.isinf(rules.stopping_distance_m) or (path.grade >= 0).all():
        return path
    edges, starts = path.edges_m, path.edges_m[:-1]
    heights = np.concatenate(([0.0], np.cumsum(np.diff(edges) * path.grade)))
    ends = np.clip(starts + rules.stopping_distance_m, edges[1:], path.length_m)
    grades = (np.interp(ends, edges, heights) - heights[:-1]) / (ends - starts)
    limits = stopping_speeds_ms(train, np.round(grades, 12), rules)
    return replace(path, speed_ms=np.minimum(path.speed_ms, limits))


@lru_cache(maxsize=4096)
def steady_speed_ms(train: TrainType, grade: float, limit_ms: float) -> float:
    """The limit, or the balancing speed on a grade where that is lower."""
    speed_ms = min(limit_ms, train.top_speed_ms)
    if forces.tractive_force_n(train, speed_ms) > forces.resistance_n(train, speed_ms, grade):
        return speed_ms
    return min(speed_ms, forces.balancing_speed_ms(train, grade))


def run_steadily(train: TrainType, path: Path) -> Running:
    """Return a run by the paper's method, with each gradient at its own steady speed."""
    lengths = np.diff(path.edges_m)
    grades = path.grade + forces.curve_resistance(path.curvature)
    pieces = zip(grades.tolist(), path.speed_ms.tolist(), strict=True)
    speeds = np.array([steady_speed_ms(train, grade, limit) for grade, limit in pieces])
    if not speeds.all():
        raise Impassable(TOO_WEAK)
    resistance_n = _own_resistance_n(train, speeds)
    if path.tunnel_m2 is not None:
        drags = forces.tunnel_drag(forces.train_array(train), path.tunnel_m2)
        resistance_n = resistance_n + drags * speeds**2 * forces.inertia_kg(train)
    needed_n = resistance_n + train.mass_kg * GRAVITY * grades
    return Running(
        path.edges_m,
        np.concatenate(([0.0], np.cumsum(lengths / speeds))),
        float(np.maximum(needed_n, 0.0) @ lengths),
        partial(float, resistance_n @ lengths + _curve_work_j(train, path)),
    )


def run_flying(train: TrainType, path: Path) -> Running:
    """Return the kernel's run, entering at the speed that the train can hold on the mean grade."""
    course = build_course(train, path)
    grades = path.grade
    if path.curvature.any():
        grades = grades + forces.curve_resistance(path.curvature)
    mean_grade = float(np.diff(path.edges_m) @ grades) / path.length_m
    limit_ms, rest_m = course.line[0, [physics.LIMIT, physics.REST]].tolist()
    braked_ms = math.sqrt(2 * least_braking_ms2(course) * rest_m) if rest_m < math.inf else rest_m
    entry_ms = steady_speed_ms(train, mean_grade, min(limit_ms, braked_ms))

    def fly(on: Course, x_m: float, v_ms: float, end_m: float, trace: Floats) -> tuple[int, int]:
        speed_ms = v_ms if x_m else entry_ms
        return advance(on.train, on.line, x_m, speed_ms, math.inf, end_m, math.inf, trace)

    run = run_course(course, driver=fly)
    if isinstance(run, Stall):
        raise Impassable(TOO_STEEP if isinstance(run, Runaway) else TOO_WEAK)
    x, t = run.trace[:, physics.POSITION], run.trace[:, physics.TIME]
    t, x = np.minimum(t, np.interp(path.length_m, x, t)), np.minimum(x, path.length_m)
    return Running(x, t, run.energy_j, partial(_resistance_work_j, train, course, path, x, t))


def _resistance_work_j(train: TrainType, course: Course, path: Path, x: Floats, t: Floats) -> float:
    speeds = np.diff(x) / np.maximum(np.diff(t), 1e-12)
    tunnels_n = course.tunnel_drag(x[:-1], speeds) * forces.inertia_kg(train)
    resistance_j = float((_own_resistance_n(train, speeds) + tunnels_n) @ np.diff(x))
    return resistance_j + _curve_work_j(train, path)


def least_braking_ms2(course: Course) -> float:
    """The train's own deceleration, or what its brakes can give on the steepest descent."""
    if course.runaway_m < math.inf:
        raise Impassable(TOO_STEEP)
    return float(course.line[:, physics.BRAKES].min())


def stop_loss(
    train: TrainType,
    path: Path,
    loop_speeds_ms: tuple[float, float] = (math.inf, math.inf),
    flying: Running | None = None,
) -> tuple[float, float]:
    """The time and the energy lost by starting at one end of a path and stopping at the other.

    The loops' limits hold until the tail has left the first, and for a train's length in the last.
    `flying` is the result of `run_flying`, if that is known.
    """
    start_ms, stop_ms = loop_speeds_ms
    stopping = path.limited(0.0, 1.0, start_ms) if start_ms < math.inf else path
    if stop_ms < math.inf:
        stopping = stopping.limited(path.length_m - train.length_m, path.length_m, stop_ms)
    run, flying = run_course(build_course(train, stopping)), flying or run_flying(train, path)
    if isinstance(run, Stall):
        raise Impassable(TOO_WEAK)
    return run.time_s - flying.time_s, max(0.0, run.energy_j - flying.traction_j)


def _own_resistance_n(train: TrainType, speeds_ms: Floats) -> Floats:
    array = forces.train_array(train)
    return forces.own_drags(array, speeds_ms) * float(array[physics.INERTIA])


def _curve_work_j(train: TrainType, path: Path) -> float:
    share_m = float(forces.curve_resistance(path.curvature) @ np.diff(path.edges_m))
    return share_m * train.mass_kg * GRAVITY
