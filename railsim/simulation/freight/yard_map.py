"""The places between which freight trains run, and the lines that join them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from railsim.model.errors import Fault, InputError
from railsim.model.freight import Yard
from railsim.model.network import Route
from railsim.model.path import Floats
from railsim.model.railway import Railway
from railsim.model.routing import Runner
from railsim.model.stock import TrainType


class YardMap:
    """Nodes by `yard_index`: the yards in their order, then the other ends of the demand."""

    def __init__(self, railway: Railway, others: Iterable[str] = ()) -> None:
        self.railway = railway
        self.yards = railway.yards
        ends = (end for flow in railway.demand for end in (flow.origin, flow.destination))
        self.nodes = tuple(dict.fromkeys([*(yard.node for yard in self.yards), *ends, *others]))
        self.index = {node: yard_index for yard_index, node in enumerate(self.nodes)}
        self._depots = dict(enumerate(self.yards))
        self._routes: dict[tuple[int, int], tuple[Route, float]] = {}
        self._trains: dict[tuple[str, int, int], TrainType] = {}

    def depot(self, yard_index: int) -> Yard:
        """The yard whose train type and limits hold at a place: its own, or else the nearest."""
        if yard_index not in self._depots:
            depot = self.railway.nearest_yard(self.nodes[yard_index])
            if depot is None:
                cause = f"No yard can be reached from {self.nodes[yard_index]}"
                raise InputError(Fault(cause, "Add one: it gives the trains that start there."))
            self._depots[yard_index] = depot
        return self._depots[yard_index]

    def train(self, yard_index: int, loaded: int, empty: int = 0) -> TrainType:
        """The train that leaves a place with so many wagons; equal trains are one object."""
        key = (self.depot(yard_index).train_type, loaded, empty)
        if key not in self._trains:
            self._trains[key] = self.railway.train_type(key[0]).with_wagons(loaded, empty)
        return self._trains[key]

    def route(self, start: int, end: int) -> Route:
        """The fastest route for the trains that leave `start`."""
        return self._line(start, end)[0]

    def distance_m(self, start: int, end: int) -> float:
        """Return the length of the fastest route between two places."""
        return self._line(start, end)[1]

    def _line(self, start: int, end: int) -> tuple[Route, float]:
        if (start, end) not in self._routes:
            router = self.railway.router(self.railway.yard_train(self.depot(start)))
            route = router.route(self.nodes[start], self.nodes[end])
            if route is None:
                cause = f"No line leads from {self.nodes[start]} to {self.nodes[end]}"
                raise InputError(Fault(cause, "Join them, or remove the demand between them."))
            self._routes[start, end] = route, self.railway.network.length_m(route)
        return self._routes[start, end]

    @cached_property
    def time_s(self) -> Floats:
        """[from, to]: the time at the limits; infinite if no line is open to the trains of `from`.

        All are timed at the top speed of the yards' fastest train.
        """
        railway, rows = self.railway, []
        top_speed_ms = max(railway.train_type(yard.train_type).top_speed_ms for yard in self.yards)
        for start, node in enumerate(self.nodes):
            depot = self._depots.get(start) or railway.nearest_yard(node)
            runner = Runner.of(railway.yard_train(depot), railway.network) if depot else Runner()
            router = railway.router(replace(runner, top_speed_ms=top_speed_ms))
            rows.append([router.time_s(node, other) for other in self.nodes])
        return np.array(rows)
