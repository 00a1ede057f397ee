"""The running time and energy of a train that has the network to itself."""

import math
from functools import cached_property
from typing import NamedTuple

from railsim.kinematics.running import run_train
from railsim.model.network import Route
from railsim.model.path import Path
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.model.traffic import Call
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.unhindered import RunProfiles


class Timing(NamedTuple):
    time_s: float  # from being ready until standing at the destination
    energy_j: float


class Timer:
    """Lengths, running times and energies, each worked out once.

    Railways with the same network and rules of dispatching may share a timer.
    It can be sent to a worker.
    """

    def __init__(self, railway: Railway) -> None:
        self._network, self._rules = railway.network, railway.dispatch
        self._lengths_m: dict[Route, float] = {}
        self._paths: dict[tuple[Route, str], Path] = {}
        self._nonstop: dict[tuple[TrainType, Route], Timing] = {}
        self._timetabled: dict[tuple[TrainType, Route, tuple[tuple[int, Call], ...]], Timing] = {}

    def __getstate__(self) -> dict[str, object]:
        """Leave out the layout, which holds its ways weakly and is quickly made again."""
        return {name: value for name, value in vars(self).items() if name != "_layout"}

    def length_m(self, route: Route) -> float:
        if route not in self._lengths_m:
            self._lengths_m[route] = self._network.length_m(route)
        return self._lengths_m[route]

    def nonstop(self, train_type: TrainType, route: Route) -> Timing:
        """Time the fastest run from rest to rest, with a stand at each reversal."""
        known = self._nonstop.get((train_type, route))
        if known is None:
            key = route, train_type.kind
            if key not in self._paths:
                self._paths[key] = self._network.path(*key)
            if self._paths[key].reversals_m or not self._slow_nodes.isdisjoint(route):
                known = self._unhindered(TrainOrder("", "traffic", train_type, route, 0.0))
            else:  # the same, without the marks of signals
                run = run_train(train_type, self._paths[key])
                known = Timing(run.time_s, run.energy_j)
            self._nonstop[train_type, route] = known
        return known

    def alone(self, order: TrainOrder) -> Timing:
        """Time an order. A timetabled train keeps its stops, dwells and booked times."""
        if not order.calls:
            return self.nonstop(order.train_type, order.route)
        key = order.train_type, order.route, order.calls
        if key not in self._timetabled:
            self._timetabled[key] = self._unhindered(order)
        return self._timetabled[key]

    def _unhindered(self, order: TrainOrder) -> Timing:
        """Time the run from which the dispatcher measures a train's delay."""
        train = RunProfiles(self._layout, self._rules).alone(order)
        return Timing(train.stand_s, train.energy_j)

    @cached_property
    def _slow_nodes(self) -> set[str]:
        """The nodes at which a train may have to take a track with a limit of its own."""
        nodes = self._network.nodes
        return {n.name for n in nodes if any(t.speed_ms < math.inf for t in n.named_tracks)}

    @cached_property
    def _layout(self) -> Layout:
        return Layout(Railway("", self._network, dispatch=self._rules))
