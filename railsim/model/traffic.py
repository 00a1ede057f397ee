"""Trains that the user asks for: timetabled and unscheduled."""

from dataclasses import dataclass
from typing import Literal

from railsim.model.weekdays import EVERY_DAY, Weekdays


@dataclass(frozen=True, slots=True)
class Call:
    """One row of a timetable. Times run on past midnight; None is untimed.

    The first call has a departure. A call that is no stop is passed, not before its departure
    (or, without one, its arrival).
    """

    node: str
    arrival_s: float | None
    departure_s: float | None
    stop: bool = True
    min_dwell_s: float | None = None  # None: the dispatch rules' least dwell
    track: str | None = None  # booked; where tracks have no names, from "1" to their number


@dataclass(frozen=True)
class TimetabledTrain:
    """A train that runs on each of its `days`. Times count from midnight of that day."""

    name: str
    train_type: str
    calls: tuple[Call, ...]
    days: Weekdays = EVERY_DAY
    not_on: frozenset[int] = frozenset()  # days of the run, from 0, on which it is left out

    def arrival_s(self, call: int) -> float:
        """A call's booked arrival, else its departure, else the last time before it."""
        arrival_s = self.calls[call].arrival_s
        return self.departure_s(call) if arrival_s is None else arrival_s

    def departure_s(self, call: int) -> float:
        """The last booked time at or before a call."""
        for each in self.calls[call::-1]:
            if (
                time_s := each.arrival_s if each.departure_s is None else each.departure_s
            ) is not None:
                return time_s
        return 0.0

    def arrivals_at(self, node: str) -> list[int]:
        """The positions of the calls at which passengers can get off at a node."""
        return [at for at, call in enumerate(self.calls) if at and call.node == node and call.stop]

    def departures_at(self, node: str) -> list[int]:
        """The positions of the calls at which passengers can get on at a node."""
        return [at for at, call in enumerate(self.calls[:-1]) if call.node == node and call.stop]


@dataclass(frozen=True)
class Turn:
    """The stock of one timetabled train forms another, where the first ends."""

    train: str
    next_train: str
    min_turn_s: float
    stabled: bool = False  # the stock leaves the track in between


@dataclass(frozen=True)
class Connection:
    """`to_train` waits for `from_train`, if that makes it at most `max_wait_s` late."""

    node: str
    from_train: str
    to_train: str
    min_change_s: float
    max_wait_s: float


@dataclass(frozen=True)
class Traffic:
    """A stream of unscheduled trains."""

    origin: str
    destination: str
    train_type: str
    trains_per_day: float
    pattern: Literal["regular", "random"]
    via: tuple[str, ...] = ()  # nodes passed on the way

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.origin, *self.via, self.destination)


@dataclass(frozen=True)
class DispatchRules:
    """How the dispatcher decides."""

    policy: Literal["priority", "first_come", "optimise"] = "priority"
    clearance_s: float = 30.0  # from one train's clearing a track to the next one's entry
    min_dwell_s: float = 30.0  # to which a late train may cut a longer scheduled dwell
    ageing_s: float = 3600.0  # the wait that raises a train by one class of priority
    signalling: Literal["cab", "lineside"] = "cab"
    overlap_m: float = 0.0  # a block is cleared when the tail is this far past its end
    running_side: Literal["right", "left"] = "right"
    divert: bool = False  # a train goes round a closure if it keeps its calls and arrives sooner
    horizon_s: float = 7200.0  # how far ahead `optimise` plans
