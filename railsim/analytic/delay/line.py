"""A line cut out of its railway, with the classes of train that run on it."""

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from railsim.analytic.delay.stairway import Stairway, stairway
from railsim.model.errors import Fault, InputError
from railsim.model.meeting import single_track_stretches
from railsim.model.network import Network, Node, Route
from railsim.model.path import Flags
from railsim.model.railway import Railway
from railsim.model.traffic import Traffic


@dataclass(frozen=True)
class Line:
    """A route on its own, with classes of train that run from end to end in both directions."""

    railway: Railway  # only this line; its traffic is one train a day each way
    route: Route
    barred: tuple[str, ...] = ()  # types that are left out, as they cannot run it both ways

    @cached_property
    def single(self) -> Flags:
        """Return for each section, in outbound order, whether it is single track."""
        network = self.railway.network
        return np.array([network.section(a, b).tracks == 1 for a, b in pairwise(self.route)])

    @property
    def length_m(self) -> float:
        return self.railway.network.length_m(self.route)

    @cached_property
    def stairways(self) -> tuple[list[Stairway], list[Stairway]]:
        """Return the blocking times of each class outbound, and those of each class inbound."""
        outbound, inbound = (
            [
                stairway(self.railway, route, stream, inbound=route != self.route)
                for stream in self.railway.traffic
                if stream.origin == route[0]
            ]
            for route in (self.route, self.route[::-1])
        )
        return outbound, inbound

    @cached_property
    def holds_all(self) -> Flags:
        """Return for each node, in outbound order, whether every class can stand aside there."""
        return np.asarray(np.all([each.fits for each in self.stairways[0]], axis=0))

    def single_s(self, train: Stairway) -> float:
        """The running time on single track."""
        single = self.single[::-1] if train.inbound else self.single
        return float(np.diff(train.passes_s) @ single)

    def stretches(self, fits: Flags) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The first and last node of each stretch of single track, given where trains can meet."""
        return single_track_stretches(self.single, fits)

    def at_traffic(self, trains_day: float) -> Railway:
        """The line with so many trains a day each way."""
        streams = (
            replace(stream, trains_per_day=stream.trains_per_day * trains_day)
            for stream in self.railway.traffic
        )
        return replace(self.railway, traffic=tuple(streams))

    def with_switching(self, switching_s: float) -> "Line":
        """The line with trains that stand so much longer each time that they are stopped."""
        types = (replace(t, restart_s=t.restart_s + switching_s) for t in self.railway.train_types)
        return replace(self, railway=replace(self.railway, train_types=tuple(types)))


def isolate(railway: Railway, route: Route, mix: dict[str, float]) -> Line:
    """Cut a route out of a railway. Its ends get room for any number of trains.

    `mix` gives the train types' weights. Their trains come at random, and nothing disturbs them.
    """
    network = railway.network
    nodes = [_on_line(network.node(name), route) for name in route]
    for end in (0, -1):
        nodes[end] = replace(nodes[end], tracks=None, loop_length_m=np.inf, named_tracks=())
    sections = (
        replace(network.section(a, b), capacity_trains_day=None) for a, b in pairwise(route)
    )
    traffic = [
        Traffic(origin, destination, name, weight, "random")
        for origin, destination in ((route[0], route[-1]), (route[-1], route[0]))
        for name, weight in mix.items()
    ]
    alone = Railway(
        railway.name,
        Network(tuple(nodes), tuple(sections)),
        tuple(map(railway.train_type, mix)),
        seed=railway.seed,
        dispatch=railway.dispatch,
    )
    stuck = [stream for stream in traffic if alone.stream_route(stream) not in (route, route[::-1])]
    barred = tuple(dict.fromkeys(stream.train_type for stream in stuck))
    if len(barred) == len(mix):
        cause = (
            f"Trains of type {stuck[0].train_type!r} cannot run along this line from "
            f"{stuck[0].origin!r} to {stuck[0].destination!r}: a section is barred to them, or a "
            "node has no track for them"
        )
        raise InputError(Fault(cause, "Name a line and a type that can run it both ways."))
    total = sum(weight for name, weight in mix.items() if name not in barred)
    streams = (
        replace(stream, trains_per_day=stream.trains_per_day / total)
        for stream in traffic
        if stream.train_type not in barred
    )
    types = tuple(train for train in alone.train_types if train.name not in barred)
    return Line(replace(alone, train_types=types, traffic=tuple(streams)), route, barred)


def _on_line(node: Node, route: Route) -> Node:
    """The node without the route conflicts that involve other lines."""
    on_line = {None, *route}
    kept = (pair for pair in node.route_conflicts if on_line.issuperset(astuple(pair)))
    return replace(node, route_conflicts=tuple(kept))
