"""Which run of one train a turn or a connection joins to which run of another.

A *run* is a timetabled train on one day. Runs are paired once, over the timetable's cycle.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from railsim.model.traffic import Connection, TimetabledTrain, Turn
from railsim.model.units import DAY, HOUR

MISTIMED_S = 3 * HOUR
"""Assumed: a train that leaves up to this long before another arrives was meant to follow it."""

Trains = Mapping[str, TimetabledTrain]
T = TypeVar("T")


class Cycle(NamedTuple):
    """The days after which a timetable repeats, counted from the run's first."""

    length: int
    days: Mapping[str, frozenset[int]]  # those on which each train runs

    def runs(self, train: str, day: int) -> bool:
        return day % self.length in self.days[train]


class Handover(NamedTuple):
    """A turn as it applies to the run of its first train on one day of the cycle."""

    turn: Turn
    day: int
    days_later: int  # below 0 where the next train's times count from an earlier midnight
    next_day: int  # of the cycle
    mistimed_s: float  # by which it narrowly misses the next train of the day before; else 0


class Interchange(NamedTuple):
    """The two calls of a connection, by their positions among their trains' calls."""

    from_call: int
    to_call: int
    days_later: int
    booked_s: float  # from the arrival to the departure


def handovers(turns: Iterable[Turn], trains: Trains, cycle: Cycle) -> list[Handover]:
    """The turns of a cycle.

    A row leads to the next train's first time of departure at or after the booked arrival, if it
    runs then. Stock that no row takes waits for the first day in a week on which a next train
    does run, unless that run has stock which waits for fewer days.
    """
    waiting: list[list[Handover]] = [[] for _ in range(7)]
    for turn in sorted(turns, key=lambda turn: (turn.train, turn.next_train)):
        after = turn.next_train
        gap_s = trains[after].departure_s(0) - trains[turn.train].arrival_s(-1)
        soonest = math.ceil(-gap_s / DAY)
        early_s = -gap_s - (soonest - 1) * DAY
        for day in sorted(cycle.days[turn.train]):
            missed = early_s <= MISTIMED_S and cycle.runs(after, day + soonest - 1)
            for later in range(soonest, soonest + 7):
                if cycle.runs(after, day + later):
                    each = Handover(
                        turn, day, later, (day + later) % cycle.length, early_s * missed
                    )
                    waiting[later - soonest].append(each)
                    break
    found: list[Handover] = []
    for candidates in waiting:
        gone = {(each.turn.train, each.day) for each in found}
        formed = {(each.turn.next_train, each.next_day) for each in found}
        found += [
            each
            for each in candidates
            if (each.turn.train, each.day) not in gone
            and (each.turn.next_train, each.next_day) not in formed
        ]
    return found


def stands(rows: Sequence[T], ends: Callable[[T], tuple[Hashable, Hashable]]) -> Iterator[list[T]]:
    """Yield the groups of rows that share an arriving or a leaving run, as given by `ends`."""
    sharing: dict[tuple[int, Hashable], list[int]] = {}
    for at, row in enumerate(rows):
        for end in enumerate(ends(row)):
            sharing.setdefault(end, []).append(at)
    seen: set[int] = set()
    for first in range(len(rows)):
        group, reached = [], [first]
        while reached:
            if (at := reached.pop()) not in seen:
                seen.add(at)
                group.append(at)
                reached += [i for end in enumerate(ends(rows[at])) for i in sharing.pop(end, ())]
        if group:
            yield [rows[at] for at in sorted(group)]


def interchange(connection: Connection, trains: Trains) -> Interchange | None:
    """Where and on which day passengers change; None unless both trains stop at the node.

    Of a train's several stops there, the shortest change that can be made within half a day
    counts, and failing that the nearest in time.
    """
    feeder, onward = trains[connection.from_train], trains[connection.to_train]
    least_s = connection.min_change_s - connection.max_wait_s
    found = []
    for comes in feeder.arrivals_at(connection.node):
        for goes in onward.departures_at(connection.node):
            gap_s = onward.departure_s(goes) - feeder.arrival_s(comes)
            days = math.ceil((min(least_s, -MISTIMED_S) - gap_s) / DAY)
            found.append(Interchange(comes, goes, days, gap_s + days * DAY))
    return min(
        found,
        key=lambda each: (not least_s <= each.booked_s < DAY / 2, abs(each.booked_s)),
        default=None,
    )
