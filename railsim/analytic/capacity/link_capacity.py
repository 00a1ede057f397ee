"""The capacity of a link in one direction, from its cycle time and its other trains."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from railsim.analytic.capacity import equations
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.capacity.sharing import Sharing, share_tracks
from railsim.analytic.capacity.trains import Running
from railsim.model.network import Route
from railsim.model.stock import TrainType
from railsim.model.units import DAY

STOPS_PER_LOOP = 0.5  # at capacity every loop holds a meet, for which one train of two stops

TonnageLimit = Literal["as_formed", "grade", "loop"]


@dataclass(frozen=True)
class Load:
    """Trains a day in one direction."""

    freight: float = 0.0
    passenger: float = 0.0  # Qp
    local: float = 0.0  # Ql
    paths_per_freight: float = 1.0  # the mean time that they take, over the counted train's
    freight_kg: float | None = None  # net, a day; None: as the counted train carries


@dataclass(frozen=True)
class Haul:
    """How a train works a link in one direction."""

    train: TrainType
    tonnage_limit: TonnageLimit
    ruling_grade: float
    running: Running
    headway_s: float  # behind a like train
    pair_s: float | None = None  # for a train each way, where a track serves both directions
    meets: bool = False  # that track is the only one
    stops: float = 0.0
    stop_delay_s: float = 0.0  # td
    stop_energy_j: float = 0.0

    @property
    def cycle_s(self) -> float:
        """Return the cycle tc: a train each way on single track, or else the headway."""
        return self.pair_s if self.meets and self.pair_s else self.headway_s

    @property
    def link_time_s(self) -> float:
        return self.running.time_s + self.stops * self.stop_delay_s

    @property
    def traction_j(self) -> float:
        return self.running.traction_j + self.stops * self.stop_energy_j


class Paths(NamedTuple):
    """What a link offers in one direction, in paths a day of the train that it is counted in."""

    theoretical_day: float  # No, equation 7
    sharing: Sharing  # whose limit is No less the reserve


@dataclass(frozen=True)
class Capacity:
    """A link in one direction, with its load. Paths are those of the train `haul`."""

    start: str
    end: str
    length_m: float
    tracks: int
    stretch: Route  # the nodes between which the cycle runs
    load: Load
    haul: Haul | None  # None: no train can use the link
    paths: Paths
    removed_day: float  # paths, by passenger and local trains
    opposing_day: float  # paths, by all trains of the other direction
    time_freight: Callable[[], Haul | None]  # gives `freight`, which few links of a variant need
    freight_paths: float = 1.0  # that such a train takes
    problem: str = ""  # why freight cannot use the link
    given: bool = False  # `trains_day` is the user's
    barred: bool = False  # the scenario closes it to freight

    @cached_property
    def freight(self) -> Haul | None:
        """The train in which tonnes are counted; None if there is none."""
        return self.time_freight()

    @property
    def theoretical_day(self) -> float:
        return self.paths.theoretical_day

    @property
    def trains_day(self) -> float:
        """The paths that may be scheduled each way, with equal flows."""
        return float(self.paths.sharing.limit)

    @property
    def used_day(self) -> float:
        """The paths that this direction's trains take."""
        return self.load.freight * self.load.paths_per_freight + self.removed_day

    @property
    def available_day(self) -> float:
        """The paths that may be scheduled in this direction, beside the other one's load."""
        return float(self.paths.sharing.room(self.opposing_day))

    @property
    def freight_trains_day(self) -> float:
        """Return the freight trains a day, Qt of equation 8, but never fewer than none."""
        return self._left_for_freight(self.trains_day)

    @property
    def available_freight_day(self) -> float:
        """Return the freight trains a day that fit beside the other direction's real load."""
        return self._left_for_freight(self.available_day)

    @cached_property
    def utilisation(self) -> float:
        """The share of the usable time that is taken; infinite for a load without capacity."""
        return self._share(self.opposing_day)

    @property
    def alternating_utilisation(self) -> float:
        """Return the utilisation if every train had an opposing one, as the paper assumes."""
        return self._share(self.used_day)

    @property
    def overloaded(self) -> bool:
        over = self.paths.sharing.overloaded(self.used_day, self.opposing_day)
        return bool(over and self.used_day)

    @property
    def net_kg(self) -> float:
        """Return the net mass of a freight train, the paper's GTT times RATIO."""
        return self.freight.train.payload_kg if self.freight else 0.0

    def freight_trains_year(self, rules: CapacityRules) -> float:
        return equations.trains_per_year(self.freight_trains_day, rules.season)

    def net_kg_per_year(self, rules: CapacityRules) -> float:
        """Return the net mass a year, K of equation 10."""
        return self.freight_trains_year(rules) * self.net_kg

    def _left_for_freight(self, paths_day: float) -> float:
        return 0.0 if self.barred else max(0.0, paths_day - self.removed_day) / self.freight_paths

    def _share(self, opposing_day: float) -> float:
        if not self.trains_day:
            return float("inf") if self.used_day else 0.0
        return float(self.paths.sharing.taken(self.used_day, opposing_day)) / self.trains_day


def offered_paths(tracks: int, haul: Haul | None, back: Haul | None, rules: CapacityRules) -> Paths:
    """Return equation 7 and the first term of 8. A haul is None where no train can run."""
    if haul is None:
        return Paths(0.0, Sharing(0.0))
    opposing = (back.headway_s, haul.pair_s) if back and haul.pair_s else None
    sharing = share_tracks(tracks, DAY - rules.maintenance_s, haul.headway_s, opposing)
    reserve = rules.reserve_single if tracks == 1 else rules.reserve_double
    usable = equations.usable_trains(sharing.limit, reserve)
    return Paths(sharing.limit, sharing._replace(limit=usable))


def removed_paths(tracks: int, haul: Haul | None, load: Load, rules: CapacityRules) -> float:
    """Return the last two terms of equation 8. Without a haul, every train takes one path."""
    if haul is None:
        return load.passenger + load.local
    removal = rules.passenger_removal
    if removal is None:
        passenger_day = load.passenger / max(tracks // 2, 1)  # on each track
        removal = equations.passenger_removal(tracks, passenger_day, haul.cycle_s)
    return load.passenger * removal + load.local * rules.local_removal
