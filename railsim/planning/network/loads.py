"""The freight trains on each link against the room for them, and the ways round."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from railsim.kinematics.running import find_stall
from railsim.model.network import Link, Network, Route
from railsim.model.path import Flags, Floats, Ints
from railsim.model.routing import LeastRoutes
from railsim.model.stock import TrainType
from railsim.planning.network.case import Paths

ROUNDING = 1e-9
ALL_TRAINS = 2**40  # room without a limit


class Loads:
    """Whole trains over the run, by link. A bottleneck is a link with more than it has room for."""

    def __init__(self, paths: Mapping[Link, Paths], days: float) -> None:
        self.links = list(paths)
        room_day = np.array([max(one.capacity - one.fixed, 0.0) for one in paths.values()])
        self.room: Ints = np.floor(room_day * days + ROUNDING).clip(max=ALL_TRAINS).astype(np.int64)
        self.trains: Ints = np.zeros(len(paths), dtype=np.int64)
        self._number = {link: number for number, link in enumerate(self.links)}
        self._on: dict[Route, Ints] = {}

    def on(self, route: Route) -> Ints:
        """The numbers of a route's links."""
        if route not in self._on:
            self._on[route] = np.array([self._number[link] for link in pairwise(route)])
        return self._on[route]

    def add(self, route: Route, trains: int = 1) -> None:
        np.add.at(self.trains, self.on(route), trains)

    def bottlenecks(self, route: Route) -> int:
        links = self.on(route)
        return int(np.count_nonzero(self.trains[links] > self.room[links]))

    def spare(self, route: Route) -> Ints:
        """The room left on every link if one train on this route were taken away."""
        spare = self.room - self.trains
        np.add.at(spare, self.on(route), 1)
        return spare


class Detours:
    """Routes over the links that still have room (Kessel, section 3.1)."""

    def __init__(self, network: Network, loads: Loads, max_detour: float) -> None:
        self._network, self._loads, self._max_detour = network, loads, max_detour
        index = network.node_index
        self._ends = np.array([(index[a], index[b]) for a, b in loads.links], dtype=np.int32).T
        self._sections = [network.section(*link) for link in loads.links]
        self._length_m = np.array([section.length_m for section in self._sections])
        self._time_s: dict[float, Floats] = {}
        self._found: dict[tuple[float, Route, Route, bytes], tuple[Route, list[int]] | None] = {}
        self._stalls: dict[tuple[TrainType, Route, tuple[int, ...]], int | None] = {}

    def find(
        self, train: TrainType, route: Route, stops: Sequence[int]
    ) -> tuple[Route, list[int]] | None:
        """Another route by way of the places `stops` of this one, and their places in it.

        It is the fastest that has room or, if that is too long, the shortest. None if that is
        too long as well. A link on which the train would stall is left out like a full one.
        """
        spare, via = self._loads.spare(route), tuple(route[place] for place in stops)
        open_ = spare > 0
        while True:
            key = train.top_speed_ms, route, via, np.packbits(open_).tobytes()
            if key not in self._found:
                self._found[key] = self._search(train.top_speed_ms, route, via, open_)
            found = self._found[key]
            if found is None:
                return None
            links, passes = np.unique(self._loads.on(found[0]), return_counts=True)
            crowded = links[passes > spare[links]]  # a route with stops may use a link twice
            barred = int(crowded[0]) if len(crowded) else self._stall(train, *found)
            if barred is None:
                return found
            open_[barred] = False

    def _search(
        self, speed_ms: float, route: Route, via: Route, open_: Flags
    ) -> tuple[Route, list[int]] | None:
        longest_m = (1 + self._max_detour + ROUNDING) * self._length_m[self._loads.on(route)].sum()
        for weights in (self._times_s(speed_ms), self._length_m):
            found = self._best(weights, via, open_)
            if found is None or self._length_m[self._loads.on(found[0])].sum() <= longest_m:
                return found
        return None

    def _best(self, weights: Floats, via: Route, open_: Flags) -> tuple[Route, list[int]] | None:
        found = LeastRoutes(self._network, self._ends[:, open_], weights[open_]).through(via)
        return None if found is None else (found[0], list(found[1]))

    def _times_s(self, speed_ms: float) -> Floats:
        if speed_ms not in self._time_s:
            times_s = [section.path.time_at_limits_s(speed_ms) for section in self._sections]
            self._time_s[speed_ms] = np.array(times_s)
        return self._time_s[speed_ms]

    def _stall(self, train: TrainType, route: Route, stops: list[int]) -> int | None:
        """The link on which the train is too heavy, if there is one."""
        key = train, route, tuple(stops)
        if key not in self._stalls:
            positions_m = self._network.positions_m(route)
            stall = find_stall(train, self._network.path(route), positions_m[stops[1:-1]].tolist())
            self._stalls[key] = None
            if stall is not None:
                place = positions_m[1:-1].searchsorted(stall.position_m, "right")
                self._stalls[key] = int(self._loads.on(route)[place])
        return self._stalls[key]
