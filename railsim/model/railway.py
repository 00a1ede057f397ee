"""The frozen description of a railway that the models of a scenario work on."""

import datetime as dt
import math
from dataclasses import dataclass, field
from functools import cached_property

from railsim.model.disturbance import Delay, Restriction
from railsim.model.freight import Demand, FreightRules, Yard
from railsim.model.network import Network, Route
from railsim.model.routing import Itinerary, Links, Router, Runner
from railsim.model.services import ServicePlan
from railsim.model.stock import TrainType
from railsim.model.traffic import Connection, DispatchRules, TimetabledTrain, Traffic, Turn
from railsim.model.turns import Cycle, Handover, handovers
from railsim.model.units import DAY
from railsim.model.weekdays import EVERY_DAY, WEEKDAY_NAMES, start_weekday

_EMPTY_DAYS = 21  # longer than a journey and the week that its stock may wait


@dataclass(frozen=True)
class Railway:
    """A checked scenario in SI units. Vary it with `dataclasses.replace`."""

    name: str
    network: Network
    train_types: tuple[TrainType, ...] = ()
    timetable: tuple[TimetabledTrain, ...] = ()
    traffic: tuple[Traffic, ...] = ()
    yards: tuple[Yard, ...] = ()
    demand: tuple[Demand, ...] = ()
    delays: tuple[Delay, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    plan: ServicePlan | None = None
    days: float = 1.0  # trains and wagons are released for this long
    seed: int = 1
    dispatch: DispatchRules = field(default_factory=DispatchRules)
    freight: FreightRules = field(default_factory=FreightRules)
    start_date: dt.date | None = None
    turns: tuple[Turn, ...] = ()
    connections: tuple[Connection, ...] = ()
    bad_day_probability: float = 0.0
    timetable_repeats: bool = True  # or else its trains run on the first day alone

    @property
    def start_weekday(self) -> int:
        """The weekday of the run's first day: 0 for Monday, which it is without a date."""
        return start_weekday(self.start_date)

    def weekday(self, day: int) -> int:
        """Return the weekday of a day of the run, whose first day is day 0."""
        return (self.start_weekday + day) % 7

    def runs(self, train: TimetabledTrain, day: int) -> bool:
        due = self.timetable_repeats or day == 0
        return due and self.weekday(day) in train.days and day not in train.not_on

    @property
    def numbers_days(self) -> bool:
        """Whether a timetabled train's name in a run ends with the number of its day."""
        return self.timetable_repeats and self.days > 1

    def runs_per_day(self, train: TimetabledTrain) -> float:
        """The share of the run's days on which a timetabled train runs."""
        days = range(math.ceil(self.days))
        return sum(self.runs(train, day) for day in days) / len(days)

    def on_day(self, day: int) -> str:
        """Return ` on Monday` or ` on day 9` for a day of the cycle; nothing if that is daily."""
        if self.cycle.length == 7:
            return f" on {WEEKDAY_NAMES[self.weekday(day)]}"
        return f" on day {day % self.cycle.length + 1}" * (self.cycle.length > 1)

    def train_type(self, name: str) -> TrainType:
        return self._train_types[name]

    def delays_at(self, kind: str, node: str) -> tuple[Delay, ...]:
        """The delays of a kind that may strike at a node, or on a section entered from it."""
        if (kind, node) not in self._delays_at:
            found = (each for each in self.delays if each.kind == kind)
            self._delays_at[kind, node] = tuple(d for d in found if d.node in (None, node))
        return self._delays_at[kind, node]

    def router(self, train: TrainType | Runner) -> Router:
        """The fastest routes that trains of this type may take."""
        runner = train if isinstance(train, Runner) else Runner.of(train, self.network)
        if runner not in self._routers:
            self._routers[runner] = Router(self.links, runner)
        return self._routers[runner]

    def stream_route(self, stream: Traffic) -> Route | None:
        """The route of a stream of unscheduled trains; None where there is none."""
        router = self.router(self.train_type(stream.train_type))
        found = router.through(stream.nodes, direct=bool(stream.via))
        return None if found is None else found[0]

    def timetabled_route(self, train: TimetabledTrain) -> Itinerary | None:
        """A timetabled train's route, and the index in it of each call; None without one."""
        nodes = [call.node for call in train.calls]
        router = self.router(self.train_type(train.train_type))
        return router.through(nodes, direct=True, platforms=self.network.platforms(train.calls))

    def yard_train(self, yard: Yard) -> TrainType:
        """The longest train that a yard makes. All its trains take this one's routes."""
        key = name, wagons = yard.train_type, yard.max_wagons
        if key not in self._yard_trains:
            self._yard_trains[key] = self.train_type(name).with_wagons(wagons)
        return self._yard_trains[key]

    def nearest_yard(self, node: str) -> Yard | None:
        """The yard whose trains reach a node soonest; None if none can."""
        times_s = {y: self.router(self.yard_train(y)).time_s(y.node, node) for y in self.yards}
        reaching = (yard for yard, time_s in times_s.items() if time_s < math.inf)
        return min(reaching, key=times_s.__getitem__, default=None)

    @cached_property
    def timetabled(self) -> dict[str, TimetabledTrain]:
        """The timetable's trains by name."""
        return {train.name: train for train in self.timetable}

    @cached_property
    def cycle(self) -> Cycle:
        """Return the days after which the timetable repeats: one day, or a week.

        With dates left out, the cycle is the whole run, followed by days without trains.
        """
        length = span = 1 if all(train.days == EVERY_DAY for train in self.timetable) else 7
        whole = max(math.ceil(self.days), 7)
        if any(0 <= day < whole for train in self.timetable for day in train.not_on):
            span, length = whole, whole + _EMPTY_DAYS
        if not self.timetable_repeats:
            last_s = max((train.departure_s(-1) for train in self.timetable), default=0.0)
            span, length = 1, math.ceil(last_s / DAY) + _EMPTY_DAYS
        days = {
            train.name: frozenset(day for day in range(span) if self.runs(train, day))
            for train in self.timetable
        }
        return Cycle(length, days)

    @cached_property
    def handovers(self) -> list[Handover]:
        """The turns of a cycle, without those of trains that are not in the timetable."""
        trains = self.timetabled
        turns = (t for t in self.turns if t.train in trains and t.next_train in trains)
        return handovers(turns, trains, self.cycle)

    @cached_property
    def links(self) -> Links:
        return Links(self.network)

    @cached_property
    def _train_types(self) -> dict[str, TrainType]:
        return {train_type.name: train_type for train_type in self.train_types}

    @cached_property
    def _delays_at(self) -> dict[tuple[str, str], tuple[Delay, ...]]:
        return {}

    @cached_property
    def _routers(self) -> dict[Runner, Router]:
        return {}

    @cached_property
    def _yard_trains(self) -> dict[tuple[str, int], TrainType]:
        return {}
