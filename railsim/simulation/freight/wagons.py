"""The wagons of a run: when each is released, and the legs that it travels."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model.freight import Demand, Yard
from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY
from railsim.simulation.freight.yard_map import YardMap
from railsim.simulation.randomness import stream

NO_FLOW = -1


@dataclass(frozen=True, eq=False)
class Wagons:
    """Journeys of wagons, by number: the loaded in order of release, then the empty.

    An empty journey follows the delivery of a loaded one, so its `ready_s` is NaN beforehand.
    """

    origin: Ints  # yard indices: see `YardMap`
    destination: Ints
    ready_s: Floats
    trainload: Flags
    flow: Ints  # the row of the demand; NO_FLOW for an empty
    follows: Ints  # for each empty, the loaded journey before it

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def loaded(self) -> int:
        """The number of loaded journeys, which is also the index of the first empty one."""
        return len(self) - len(self.follows)


class WagonLeg(NamedTuple):
    """Wagons that travelled together from one node to another."""

    train: str
    start: str
    end: str
    departure_s: float
    arrival_s: float
    distance_m: float
    wagons: list[int]
    stays: bool = False  # they stay aboard at its end, so the next leg is no transfer


def release_wagons(yard_map: YardMap) -> Wagons:
    """Release the demand's loaded wagons. Each flow's draws are independent of other flows.

    Each flow is even on the clock of its own hours.
    """
    railway = yard_map.railway
    seen: Counter[tuple[str, str, str]] = Counter()
    times = []
    for flow in railway.demand:
        name = *(flow.booked or (flow.origin, flow.destination)), flow.kind
        draws = stream(railway.seed, "wagons", *name, seen[name])
        seen[name] += 1
        days = flow.mean_days(railway.days)
        if flow.kind == "trainload":
            depot = yard_map.depot(yard_map.index[flow.origin])
            even_s = _trainload_times_s(flow, days, depot, draws)
        else:
            even_s = _wagonload_times_s(flow, days, draws)
        times.append(flow.hours.times_s(even_s) if flow.hours else even_s)
    ready_s = np.concatenate([[], *times])
    order = ready_s.argsort(kind="stable")
    rows = np.repeat(np.arange(len(times)), np.array([len(t) for t in times], dtype=int))[order]
    return Wagons(
        np.array([yard_map.index[flow.origin] for flow in railway.demand], dtype=int)[rows],
        np.array([yard_map.index[flow.destination] for flow in railway.demand], dtype=int)[rows],
        ready_s[order],
        np.array([flow.kind == "trainload" for flow in railway.demand], dtype=bool)[rows],
        rows,
        np.empty(0, dtype=int),
    )


def _wagonload_times_s(flow: Demand, days: float, draws: np.random.Generator) -> Floats:
    """Return release times: one at a random moment of each 1 / wagons_per_day."""
    expected = flow.wagons_per_day * days
    slots = math.ceil(expected)
    turns = draws.random(slots)
    turns += np.arange(slots, dtype=float)
    if slots and turns[-1] >= expected:
        turns = turns[:-1]
    return turns * DAY / flow.wagons_per_day


def _trainload_times_s(
    flow: Demand, days: float, depot: Yard, draws: np.random.Generator
) -> Floats:
    """Return release times for as few whole trains as will do, evenly spaced at a random offset."""
    rounding, phase = draws.random(2)
    wagons = math.floor(flow.wagons_per_day * days + rounding)
    if not wagons:
        return np.empty(0)
    trains = math.ceil(wagons / depot.max_wagons)
    if wagons // trains >= depot.min_wagons:
        train = np.arange(wagons) * trains // wagons
    else:
        train = np.arange(wagons) // depot.max_wagons
    return np.asarray((train + phase) * days * DAY / trains)
