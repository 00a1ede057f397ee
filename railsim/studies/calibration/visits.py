"""The timetable as arrays, and the times of its trains on a number of days.

A *visit* is one train at one node of its route. Visit v has two *events*: its arrival 2 v and its
departure 2 v + 1. A train that passes a node does so at its departure.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model.meeting import meeting_places
from railsim.model.path import Flags, Floats, Ints
from railsim.model.railway import Railway
from railsim.model.traffic import Call
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.run_profile import least_dwell_s
from railsim.simulation.trains.schedule import first_day_order
from railsim.simulation.trains.unhindered import RunProfiles

Times = NDArray[np.float32]
"""A row for each day, in seconds from its midnight. NaN is not known."""


class Place(NamedTuple):
    """Where a primary delay can strike, in the words of the table `delays`."""

    kind: str
    train_type: str
    node: str
    next_node: str


class Visits:
    """The timetable's visits. Each array has an entry for a visit, unless it says by event."""

    def __init__(self, railway: Railway) -> None:
        network = railway.network
        self.orders = orders = [first_day_order(railway, train) for train in railway.timetable]
        sizes = np.array([len(order.route) for order in orders])
        self.first_of: Ints = np.cumsum(sizes) - sizes  # for each train
        self.train: Ints = np.repeat(np.arange(len(orders)), sizes)
        self.names = [node.name for node in network.nodes]
        self.node: Ints = np.array([network.node_index[n] for o in orders for n in o.route])
        self.first: Flags = np.diff(self.train, prepend=-1) != 0
        self.last: Flags = np.diff(self.train, append=-1) != 0
        self.next_node: Ints = np.where(self.last, -1, np.roll(self.node, -1))
        self.came_from: Ints = np.where(self.first, -1, np.roll(self.node, 1))
        self.loop: Flags = self.first | self.last  # another train can get past it here
        self.stop: Flags = self.first | self.last
        self.booked_s: Floats = np.full(2 * len(self.node), np.nan)  # by event
        for order, first in zip(orders, self.first_of.tolist(), strict=True):
            loops = meeting_places(network, order.route, order.train_type.length_m)
            self.loop[first : first + len(loops)] |= loops
            self.stop[[first + index for index in network.reversals(order.route)]] = True
            for index, call in order.calls:
                self._book(first + index, call)
        self.places: list[Place] = []
        self.place: Ints = self._places()  # by event: where the time up to it is lost, or -1

    def __len__(self) -> int:
        return len(self.node)

    def _book(self, visit: int, call: Call) -> None:
        self.stop[visit] |= call.stop
        arrival_s, departure_s = call.arrival_s, call.departure_s
        if not self.stop[visit]:
            arrival_s, departure_s = None, arrival_s if departure_s is None else departure_s
        if arrival_s is not None and not self.first[visit]:
            self.booked_s[2 * visit] = arrival_s
        if departure_s is not None and not self.last[visit]:
            self.booked_s[2 * visit + 1] = departure_s

    def _places(self) -> Ints:
        numbers: dict[Place, int] = {}
        found = np.full(2 * len(self), -1)
        for order, first in zip(self.orders, self.first_of.tolist(), strict=True):
            for index, section in enumerate(zip(order.route, order.route[1:], strict=False)):
                visit = first + index
                steps = {2 * visit + (2 if self.stop[visit + 1] else 3): "run"}
                if self.stop[visit]:
                    steps[2 * visit + 1] = "dwell" if index else "entry"
                for event, kind in sorted(steps.items()):
                    place = Place(kind, order.train_type.name, *section)
                    found[event] = numbers.setdefault(place, len(numbers))
        self.places = list(numbers)
        return found

    def by_position(self) -> list[Ints]:
        """Return the first event of each train, then the second of each, and so on."""
        position = np.arange(2 * len(self)) - 2 * self.first_of[self.train].repeat(2)
        order = np.argsort(position, kind="stable")
        return np.split(order, np.cumsum(np.bincount(position))[:-1])

    def least_s(self, railway: Railway) -> Floats:
        """Return each event's time from the one before, for a late train that nothing hinders."""
        profiles, least_s = RunProfiles(Layout(railway), railway.dispatch), np.zeros(2 * len(self))
        known: dict[object, Floats] = {}
        for order, train, first in zip(self.orders, railway.timetable, self.first_of, strict=True):
            calls = tuple((i, Call(c.node, None, None, c.stop, 0, c.track)) for i, c in order.calls)
            key = order.train_type.name, order.route, calls
            if key not in known:
                known[key] = np.diff(_times_s(profiles, replace(order, calls=calls)), prepend=0.0)
            own = least_s[2 * first : 2 * (first + len(order.route))]
            own[:] = known[key]
            for (index, _), call in zip(order.calls[1:-1], train.calls[1:-1], strict=True):
                dwell_s = least_dwell_s(call, railway.dispatch.min_dwell_s) if call.stop else 0.0
                own[2 * index + 1] = max(own[2 * index + 1], dwell_s)
        return least_s

    def alone_s(self, railway: Railway) -> Floats:
        """Return each event's time for an undisturbed train that has the line to itself."""
        layout, found = Layout(railway), []
        for order, train in zip(self.orders, railway.timetable, strict=True):
            calls = tuple(zip((index for index, _ in order.calls), train.calls, strict=True))
            profiles = RunProfiles(layout, railway.dispatch)
            found.append(order.ready_s + _times_s(profiles, replace(order, calls=calls)))
        return np.concatenate(found)


def _times_s(profiles: RunProfiles, order: TrainOrder) -> Floats:
    """Return the arrival and the departure at each node, counted from the first departure."""
    alone = profiles.alone(order)
    nodes = alone.profile.way.nodes
    reached, left = np.array(alone.reached)[nodes], np.array(alone.left)[nodes]
    times_s = np.column_stack([reached, np.fmax(reached, left)]).ravel()
    times_s[:2] = 0.0
    return times_s


@dataclass(frozen=True)
class Days:
    """Recorded or simulated times, with a column for each event."""

    dates: Ints  # ordinals, rising
    times_s: Times
    weights: Floats  # how much each day counts; recorded ones count alike

    def __len__(self) -> int:
        return len(self.dates)

    def only(self, wanted: Flags) -> "Days":
        return Days(self.dates[wanted], self.times_s[wanted], self.weights[wanted])

    def lateness_s(self, visits: Visits, events: Ints) -> Times:
        """Return how late these events were. Early counts as on time."""
        late_s: Times = self.times_s[:, events] - visits.booked_s[events].astype(np.float32)
        return np.maximum(late_s, 0)


def groups(keys: Ints) -> dict[int, Ints]:
    """Return the indices at which each key stands."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
