"""The assigned trains run as a timetable: their delays, and the connections that wagons miss."""

import heapq
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model.freight import Yard
from railsim.model.path import Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import KWH
from railsim.planning.network.assignment import Assignment
from railsim.planning.network.offer import PlannedTrain
from railsim.simulation.run import Progress, run_orders
from railsim.simulation.trains.timer import Timer

TOLERANCE_S = 0.1  # the dispatcher's running times and the planned ones may differ by rounding


class Trip(NamedTuple):
    """One train's run. It arrives at `due_s` plus `diversion_s` and `delay_s`."""

    due_s: float
    diversion_s: float
    delay_s: float  # from other trains, and from the scenario's disturbances
    energy_j: float

    @property
    def arrival_s(self) -> float:
        return self.due_s + self.diversion_s + self.delay_s


@dataclass(frozen=True)
class Deliveries:
    """Each wagon's transit time, and three delays that add up to its lateness.

    All are zero for a wagon that is off the rails.
    """

    transit_s: Floats
    diversion_s: Floats  # of its last train
    dense_traffic_s: Floats  # likewise
    missed_s: Floats  # by which that train is due later than the one booked
    missed: Ints  # connections
    missed_at: dict[str, int]  # by yard


def run_trains(
    railway: Railway,
    assignment: Assignment,
    timer: Timer,
    dispatch: bool,
    progress: Progress | None = None,
) -> dict[PlannedTrain, Trip]:
    """Run the assigned trains. Each is ready at its planned time, and waits for no wagon."""
    trains = [train for train in assignment.offer.trains if train.runs]
    dispatched = {}
    if dispatch and trains:
        table = run_orders(railway, [t.order for t in trains], progress=progress).tables["trains"]
        columns = (table[name].tolist() for name in ("train", "arrival_s", "delay_s", "energy_kwh"))
        dispatched = {name: figures for name, *figures in zip(*columns, strict=True)}
    trips = {}
    for train in trains:
        order, planned = train.order, train.planned
        time_s, energy_j = timer.alone(order)
        diversion_s = delay_s = 0.0
        if train.fate == "diverted":
            direct = (
                timer.alone(planned)
                if planned.calls
                else timer.nonstop(order.train_type, planned.route)
            )
            diversion_s = time_s - direct.time_s
        alone_s = order.ready_s + time_s
        if dispatched:
            arrival_s, delay_s, energy_kwh = dispatched[order.name]
            alone_s, energy_j = arrival_s - delay_s, energy_kwh * KWH
        trips[train] = Trip(alone_s - diversion_s, diversion_s, delay_s, energy_j)
    return trips


class _Departures:
    """The trains from one yard to another, and the room for wagons left in them."""

    def __init__(self, yard: Yard, trains: list[PlannedTrain]) -> None:
        self._trains = trains
        self._ready_s = [train.order.ready_s for train in trains]
        self.spare_wagons = {train: yard.max_wagons - len(train.wagons) for train in trains}

    def take(self, from_s: float, until_s: float) -> PlannedTrain | None:
        """Book one wagon on the first train of this time that has room."""
        for turn in range(bisect_left(self._ready_s, from_s), len(self._trains)):
            train = self._trains[turn]
            if self._ready_s[turn] > until_s:
                break
            if self.spare_wagons[train] > 0:
                self.spare_wagons[train] -= 1
                return train
        return None


def carry_wagons(
    assignment: Assignment, trips: dict[PlannedTrain, Trip], margin_s: float
) -> Deliveries:
    """Follow each wagon over its booked trains, in order of time.

    A late wagon makes its connection if the yard's transfer time, cut by `margin_s`, is left.
    Otherwise it takes the next train to the same yard that has room or, as in a run, leaves
    when it has waited `max_wait_h`, and then takes the booked train's planned running time.
    """
    offer = assignment.offer
    yards = {yard.node: yard for yard in offer.yard_map.yards}
    between: dict[tuple[str, str], list[PlannedTrain]] = {}
    for train in (train for train in trips if train.category == "wagonload"):
        between.setdefault((train.order.route[0], train.order.route[-1]), []).append(train)
    departures = {ends: _Departures(yards[ends[0]], trains) for ends, trains in between.items()}

    on_rail = np.flatnonzero(~assignment.off_rail).tolist()
    last = {wagon: trips[offer.bookings[wagon][0]] for wagon in on_rail}
    changes = [(last[w].arrival_s, w, 1) for w in on_rail if len(offer.bookings[w]) > 1]
    heapq.heapify(changes)
    missed, missed_at = np.zeros(len(offer.wagons), dtype=np.int64), dict.fromkeys(yards, 0)
    while changes:
        arrival_s, wagon, leg = heapq.heappop(changes)
        booked = offer.bookings[wagon][leg]
        route, trip = booked.order.route, trips[booked]
        yard = yards[route[0]]
        sorted_s = yard.after_s(arrival_s, max(yard.min_transfer_s - margin_s, 0.0))
        if sorted_s > booked.order.ready_s + TOLERANCE_S:
            missed[wagon] += 1
            missed_at[yard.node] += 1
            onward = departures[route[0], route[-1]]
            latest_s = yard.next_working_s(sorted_s + yard.max_wait_s)
            onward.spare_wagons[booked] += 1
            taken = onward.take(sorted_s, latest_s)
            extra = Trip(latest_s + trip.due_s - booked.order.ready_s, 0.0, 0.0, 0.0)
            trip = extra if taken is None else trips[taken]
        last[wagon] = trip
        if leg + 1 < len(offer.bookings[wagon]):
            heapq.heappush(changes, (trip.arrival_s, wagon, leg + 1))

    times_s = np.zeros((len(offer.wagons), 4))
    for wagon, trip in last.items():
        late_s = trip.due_s - trips[offer.bookings[wagon][-1]].due_s
        times_s[wagon] = trip.arrival_s, trip.diversion_s, trip.delay_s, late_s
    times_s[on_rail, 0] -= offer.ready_s[on_rail]
    transit_s, diversion_s, dense_s, missed_s = times_s.T
    return Deliveries(transit_s, diversion_s, dense_s, missed_s, missed, missed_at)
