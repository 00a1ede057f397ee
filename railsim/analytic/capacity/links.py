"""Links as the paper describes them: a length, a terrain category and a siding spacing."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railsim.analytic.capacity import equations, trains
from railsim.analytic.capacity.costs import Assets
from railsim.analytic.capacity.link_capacity import (
    STOPS_PER_LOOP,
    Capacity,
    Haul,
    Load,
    TonnageLimit,
    offered_paths,
    removed_paths,
)
from railsim.analytic.capacity.rules import CapacityRules
from railsim.model.path import Floats, Path
from railsim.model.stock import TrainType


@dataclass(frozen=True)
class Terrain:
    """The shares of a link at each gradient, rising from its start."""

    grades: tuple[float, ...]
    shares: tuple[float, ...]


@dataclass(frozen=True)
class TerrainLink:
    """Pairs hold the value from `start` to `end`, then that for the way back."""

    start: str
    end: str
    terrain: Terrain
    assets: Assets
    speed_ms: float
    train: TrainType  # its locomotives and its mix of wagons
    loop_m: float
    loop_spacing_m: float | None  # Ss; needed on single track
    block_m: float | None  # on double track; None: the loop spacing
    clearance_s: float
    loads: tuple[Load, Load]
    ruling_grade: float | None = None  # None: the terrain's steepest climb
    running_speed_ms: float | None = None  # Vt; None: from the train's performance
    headway_m: float | None = None  # dh; None: from the signals
    stops: float | None = None
    passenger_train: TrainType | None = None  # for its costs


def link_capacities(link: TerrainLink, rules: CapacityRules) -> list[Capacity]:
    """Return a link's capacity in each direction.

    On single track, a train that fails in one direction closes both.
    """
    crossings: list[Haul | str] = []
    for sign in (1, -1):
        try:
            crossings.append(_cross(link, sign, rules))
        except trains.Impassable as reason:
            crossings.append(str(reason))
    if link.assets.tracks == 1:
        crossings = [_with_meets(link, *crossings), _with_meets(link, *crossings[::-1])]
    hauls = [one if isinstance(one, Haul) else None for one in crossings]
    tracks, loads = link.assets.tracks, link.loads
    removed = [removed_paths(tracks, hauls[way], loads[way], rules) for way in (0, 1)]
    return [
        Capacity(
            *ends,
            link.assets.length_m,
            tracks,
            ends,
            loads[way],
            hauls[way],
            offered_paths(tracks, hauls[way], hauls[1 - way], rules),
            removed[way],
            removed[1 - way] + loads[1 - way].freight,
            partial(hauls.__getitem__, way),
            problem="" if hauls[way] else str(crossings[way]),
        )
        for way, ends in enumerate([(link.start, link.end), (link.end, link.start)])
    ]


def other_haul(link: TerrainLink, sign: int, train: TrainType, rules: CapacityRules) -> Haul | None:
    """How a passenger or local train works the link, as it is formed; None if it cannot."""
    link = replace(link, running_speed_ms=None, stops=None)  # those are the through train's
    try:
        return _timed(link, sign * np.array(link.terrain.grades), train, "as_formed", 0.0, rules)
    except trains.Impassable:
        return None


def _cross(link: TerrainLink, sign: int, rules: CapacityRules) -> Haul:
    """Return the haul of the heaviest train that grade and loops allow, as if on double track."""
    grades = sign * np.array(link.terrain.grades)
    ruling = max(0.0, float(grades.max())) if link.ruling_grade is None else link.ruling_grade
    shares: dict[TonnageLimit, float] = {
        "loop": trains.fitting_share(link.train, link.loop_m),
        "grade": trains.haulable_share(link.train, ruling, rules.min_speed_ms),
    }
    limit = min(shares, key=shares.__getitem__)
    train = trains.resized(link.train, shares[limit])
    return _timed(link, grades, train, limit, ruling, rules)


def _timed(
    link: TerrainLink,
    grades: Floats,
    train: TrainType,
    limit: TonnageLimit,
    ruling: float,
    rules: CapacityRules,
) -> Haul:
    length_m = link.assets.length_m
    path = Path(
        np.concatenate(([0.0], np.cumsum(link.terrain.shares))) * length_m,
        grades,
        np.minimum(link.speed_ms, trains.stopping_speeds_ms(train, grades, rules)),
        np.zeros(len(grades)),
    )
    running = trains.run_steadily(train, path)
    if link.running_speed_ms is not None:
        running = replace(running, times_s=running.positions_m / link.running_speed_ms)
    speed_ms = length_m / running.time_s
    block_m = link.block_m or link.loop_spacing_m or length_m
    headway_m = link.headway_m or equations.headway_m(
        block_m, train.length_m, speed_ms, train.braking_ms2, link.clearance_s
    )
    lost_s, lost_j = _stop_loss(train, speed_ms, length_m)
    delay_s = rules.stop_delay_s
    if delay_s is None:
        delay_s = equations.stop_delay_s(lost_s, link.clearance_s)
    haul = Haul(train, limit, ruling, running, equations.double_track_cycle_s(headway_m, speed_ms))
    return replace(haul, stops=link.stops or 0.0, stop_delay_s=delay_s, stop_energy_j=lost_j)


def _stop_loss(train: TrainType, speed_ms: float, length_m: float) -> tuple[float, float]:
    """Return the time and energy that the kernel loses by a stop from this speed, on the level."""
    level = Path(np.array([0.0, length_m]), np.zeros(1), np.array([speed_ms]), np.zeros(1))
    return trains.stop_loss(train, level)


def _with_meets(link: TerrainLink, there: Haul | str, back: Haul | str) -> Haul | str:
    """Return the haul with the single-track cycle of equation 5, or why there is none.

    The speed Vt and the delay td are means over both directions.
    """
    if isinstance(there, str):
        return there
    if isinstance(back, str):
        return back
    length_m = link.assets.length_m
    spacing_m = link.loop_spacing_m or length_m
    round_trip_s = (there.running.time_s + back.running.time_s) * spacing_m / length_m
    delay_s = (there.stop_delay_s + back.stop_delay_s) / 2
    stops = STOPS_PER_LOOP * loops(length_m, spacing_m) if link.stops is None else link.stops
    return replace(
        there,
        headway_s=min(there.headway_s, there.running.time_s * spacing_m / length_m + delay_s / 2),
        pair_s=equations.single_track_cycle_s(round_trip_s, delay_s),
        meets=True,
        stops=stops,
        stop_delay_s=delay_s,
    )


def loops(length_m: float, spacing_m: float) -> int:
    """The fewest loops that leave no gap longer than the spacing."""
    return math.ceil(round(length_m / spacing_m, 6)) - 1
