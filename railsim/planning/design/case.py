"""What a service network is designed for, and the time and cost of each operation in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

from railsim.kinematics.course import build_course
from railsim.kinematics.running import Runaway, Stall, run_course
from railsim.model.errors import InputError
from railsim.model.network import Route
from railsim.model.railway import Railway
from railsim.model.services import Connector, Flow, Roles, Segment, Service, Stage, stages
from railsim.model.stock import TrainType
from railsim.model.units import KM, WEEK
from railsim.planning.design.costs import CostFactors, Running, StageCosts

Site = tuple[str, str]
"""A role with a capacity (yard, border or terminal), and its node."""


class Handling(NamedTuple):
    """What one wagon costs and waits at a node, apart from delays that depend on the traffic."""

    kind: Literal["yard", "stop", "terminal"]
    cost: float = 0.0
    time_s: float = 0.0
    site: Site | None = None


class TimedStage(NamedTuple):
    stage: Stage
    run: Running  # of the full train
    costs: StageCosts


class ServiceType(NamedTuple):
    """A pattern for generated services."""

    train: TrainType
    segments: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class DesignCase:
    railway: Railway
    roles: Roles
    flows: tuple[Flow, ...]
    factors: CostFactors
    service_types: tuple[ServiceType, ...] = ()
    usable_share: float = 1.0  # of trains and humps; the rest is kept for days above the mean
    full_yard_delay_s: float = 0.0  # beyond the transfer time, with the hump always at work
    _timed: dict[object, tuple[TimedStage, ...]] = field(default_factory=dict)
    _runs: dict[tuple[TrainType, Route], Running] = field(default_factory=dict)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """Those of the flows. One name may stand for several, each with its own wagon."""
        return tuple(dict.fromkeys(flow.segment for flow in self.flows))

    def valuing_time(self, factor: float) -> Self:
        """Return the case with every value of time multiplied by a factor."""
        flows = (
            replace(flow, segment=replace(flow.segment, value=factor * flow.segment.value))
            for flow in self.flows
        )
        return replace(self, flows=tuple(flows))

    def capacities(self) -> dict[Site, float]:
        """Return the wagons a week that each yard, border and terminal can handle."""
        found: dict[Site, float] = {}
        for node in self.roles.yards:
            found["yard", node] = self.usable_share * self._hump_week(node)
        for node, border in self.roles.borders.items():
            found["border", node] = border.capacity_week
        for node, terminal in self.roles.terminals.items():
            found["terminal", node] = terminal.capacity_week
        return found

    def slope_s(self, site: Site | None) -> float:
        """The delay to every wagon at a site from one more wagon a week. Only yards have one."""
        if site is None or site[0] != "yard":
            return 0.0
        return self.full_yard_delay_s / self._hump_week(site[1])

    def _hump_week(self, node: str) -> float:
        yard = self.roles.yards[node]
        return yard.hump_wagons_s * yard.working_share * WEEK

    def sorting(self, node: str) -> Handling:
        yard = self.roles.yards[node]
        return Handling("yard", self.factors.sorting(yard), yard.min_transfer_s, ("yard", node))

    def entering(self, segment: Segment, connector: Connector) -> Handling:
        """Return a wagon's cost and time from the connector until it is ready to board."""
        node = connector.node
        time_s = self.roles.entry_s(node, segment)
        if segment.combined:
            cost = self.roles.terminals[node].cost_per_wagon
            return Handling("terminal", cost, time_s, ("terminal", node))
        if self.roles.sorts(node, segment):
            return self.sorting(node)
        if self._is_stop(node, segment):
            return Handling("stop", self.factors.shunting(time_s), time_s)
        return Handling("yard", 0.0, time_s)

    def leaving(self, segment: Segment, connector: Connector) -> Handling:
        """Return a wagon's cost and time from the train's arrival until the connector.

        Of n wagons unloaded in turn, each takes (n + 1) / 2 times the unloading time on average.
        The part that grows with n is not in here.
        """
        node = connector.node
        if segment.combined:
            terminal = self.roles.terminals[node]
            time_s = terminal.unloading_s / 2
            return Handling("terminal", terminal.cost_per_wagon, time_s, ("terminal", node))
        if self._is_stop(node, segment):
            time_s = self.roles.stops[node].uncoupling_s
            return Handling("stop", self.factors.shunting(time_s), time_s)
        sorted_again = connector.feeder and self.roles.sorts(node, segment)
        return self.sorting(node) if sorted_again else Handling("yard")

    def _is_stop(self, node: str, segment: Segment) -> bool:
        return node not in self.roles.yards and not (segment.direct and node in self.roles.sidings)

    def timed(self, service: Service) -> tuple[TimedStage, ...]:
        """The service's stages, run by the kernel. Raises InputError if the full train stalls."""
        name = service.train, service.route, service.stops
        variant = *name, service.high_priority, service.multi_voltage
        if variant not in self._timed:
            self._timed[variant] = self._time(service)
        return self._timed[variant]

    def _time(self, service: Service) -> tuple[TimedStage, ...]:
        found = []
        for stage in stages(service, self.roles):
            key = stage.hauled(service.train), stage.route
            if key not in self._runs:
                self._runs[key] = self._run(*key)
            run = self._runs[key]
            found.append(TimedStage(stage, run, self.factors.stage(service, stage, run)))
        return tuple(found)

    def _run(self, train: TrainType, route: Route) -> Running:
        path = self.railway.network.path(route, train.kind)
        run = run_course(build_course(train, path))
        if isinstance(run, Stall):
            location = f"{run.position_m / KM:.1f} km after {route[0]} towards {route[-1]}"
            remedy = "Lower max_wagons, add a locomotive, or list the stretch under helpers."
            fault = run.fault(train.name, location)
            raise InputError(fault if isinstance(run, Runaway) else replace(fault, remedy=remedy))
        return Running(path.length_m, run.time_s, run.energy_j)
