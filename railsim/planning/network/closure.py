"""A railway with some of its yards closed (Kessel, section 4.2).

The wagonloads of a closed yard start and end at a neighbour, and feeder trains carry them
between the two. Feeders are regular unscheduled traffic, so every model counts them on the line.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from railsim.model.errors import Fault, InputError
from railsim.model.freight import Demand, Yard
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.model.traffic import Traffic
from railsim.model.units import DAY

Closed = Mapping[str, str | None]
"""Each closed yard, and the yard that takes its traffic; None for the nearest open one."""


@dataclass(frozen=True)
class Feeder:
    """The trains in one direction between a closed yard and its neighbour."""

    start: Yard
    end: Yard
    inbound: bool  # towards the closed yard, so its wagons pass the neighbour's hump first
    loaded_day: float
    wagons_day: float  # with the empties
    trains_day: float
    train: TrainType

    @property
    def stay_s(self) -> float:
        """Return a wagon's mean time at the start: its transfer time, and its wait for a train."""
        others = max(self.wagons_day / self.trains_day - 1, 0.0)
        return self.start.min_transfer_s + others / 2 * DAY / self.wagons_day


@dataclass(frozen=True)
class Closure:
    railway: Railway  # without the closed yards, and with the feeders as traffic
    fed_to: dict[str, str]
    feeders: tuple[Feeder, ...]
    booked: tuple[Demand, ...]  # for each row of that railway's demand, the flow as it was given
    resortings_day: float  # changes between a feeder and another train


def train_size(yard: Yard, wagons_day: float) -> float:
    """Return the wagons in a train that leaves with `min_wagons`, or after the longest wait."""
    return min(yard.min_wagons, 1 + wagons_day * yard.max_wait_s / DAY)


def close(railway: Railway, closed: Closed) -> Closure:
    """Close these yards. Raise InputError where no open yard can take one's wagons."""
    if not closed:
        return Closure(railway, {}, (), railway.demand, 0.0)
    fed_to = _neighbours(railway, closed)
    moved = [(flow, _moved(flow, fed_to)) for flow in railway.demand]
    feeders = tuple(_feeders(railway, fed_to))
    after = replace(
        railway,
        yards=tuple(_less_feeders(y, feeders) for y in railway.yards if y.node not in closed),
        demand=tuple(new for _, new in moved if new.origin != new.destination),
        train_types=railway.train_types + tuple(feeder.train for feeder in feeders),
        traffic=railway.traffic
        + tuple(
            Traffic(one.start.node, one.end.node, one.train.name, one.trains_day, "regular")
            for one in feeders
        ),
    )
    changes = sum(flow.wagons_per_day * (_legs(flow, new) - 1) for flow, new in moved)
    booked = tuple(flow for flow, new in moved if new.origin != new.destination)
    return Closure(after, fed_to, feeders, booked, changes)


def _neighbours(railway: Railway, closed: Closed) -> dict[str, str]:
    rest = replace(railway, yards=tuple(y for y in railway.yards if y.node not in closed))
    found = {}
    for yard in (yard for yard in railway.yards if yard.node in closed):
        nearest = rest.nearest_yard(yard.node)
        neighbour = closed[yard.node] or (nearest.node if nearest else None)
        if neighbour is None or not _joined(railway, yard.node, neighbour):
            whither = "an open yard" if neighbour is None else repr(neighbour)
            cause = f"no line leads from the closed yard {yard.node!r} to {whither}"
            raise InputError(Fault(cause, "Keep a yard open that it can be fed to."))
        found[yard.node] = neighbour
    return found


def _joined(railway: Railway, one: str, other: str) -> bool:
    """Whether the trains of each of two yards can reach the other."""
    yards = {yard.node: yard for yard in railway.yards}
    return all(
        railway.router(railway.yard_train(yards[start])).time_s(start, end) < math.inf
        for start, end in ((one, other), (other, one))
    )


def _moved(flow: Demand, fed_to: Mapping[str, str]) -> Demand:
    """Return the flow with its closed ends moved to their neighbours. A trainload stays."""
    ends = flow.origin, flow.destination
    if flow.kind == "trainload" or not fed_to.keys() & set(ends):
        return flow
    origin, destination = (fed_to.get(end, end) for end in ends)
    return replace(flow, origin=origin, destination=destination, booked=ends)


def _legs(flow: Demand, moved: Demand) -> int:
    """Count a flow's legs: each feeder train, and the whole journey between open yards."""
    stops = flow.origin, moved.origin, moved.destination, flow.destination
    return sum(stops[n] != stops[n + 1] for n in range(3))


def _feeders(railway: Railway, fed_to: Mapping[str, str]) -> Iterator[Feeder]:
    yards = {yard.node: yard for yard in railway.yards}
    sent: dict[str, float] = defaultdict(float)
    received: dict[str, float] = defaultdict(float)
    for flow in (flow for flow in railway.demand if flow.kind == "wagonload"):
        sent[flow.origin] += flow.wagons_per_day
        received[flow.destination] += flow.wagons_per_day
    for node, neighbour in fed_to.items():
        balanced = max(sent[node], received[node]) if railway.freight.empty_wagons else 0.0
        for start, end, loaded in (
            (node, neighbour, sent[node]),
            (neighbour, node, received[node]),
        ):
            if wagons := max(loaded, balanced):
                yield _feeder(railway, yards[start], yards[end], end == node, loaded, wagons)


def _feeder(
    railway: Railway, start: Yard, end: Yard, inbound: bool, loaded_day: float, wagons_day: float
) -> Feeder:
    """Return the feeder in one direction: a whole number of equal trains, by its yard's rule."""
    wagons = wagons_day * railway.days
    fewest = math.ceil(round(wagons / start.max_wagons, 9))
    trains = max(1, fewest, round(wagons / train_size(start, wagons_day)))
    size = max(1, round(wagons / trains))
    loaded = round(size * loaded_day / wagons_day)
    train = railway.train_type(start.train_type).with_wagons(loaded, size - loaded)
    name, taken = f"feeder {start.node} to {end.node}", {t.name for t in railway.train_types}
    while name in taken:
        name += "'"
    trains_day = trains / railway.days
    train = replace(train, name=name, based_on=start.train_type)
    return Feeder(start, end, inbound, loaded_day, wagons_day, trains_day, train)


def _less_feeders(yard: Yard, feeders: tuple[Feeder, ...]) -> Yard:
    """Return the yard with its hump rate reduced by the wagons that it sorts for feeders."""
    taken_day = sum(one.wagons_day for one in feeders if one.inbound and one.start is yard)
    if taken_day >= yard.hump_wagons_s * yard.working_share * DAY:
        cause = (
            f"the hump of {yard.node!r} cannot sort even the {taken_day:,.0f} wagons a day for "
            "the closed yards that are fed from it"
        )
        raise InputError(Fault(cause, "Raise its hump_wagons_h, or name another yard in fed_to."))
    return replace(yard, hump_wagons_s=yard.hump_wagons_s - taken_day / yard.working_share / DAY)
