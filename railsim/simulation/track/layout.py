"""The network as resources, and a route as the stages and elements that a train takes in turn."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Final
from weakref import WeakValueDictionary

import numpy as np
from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from railsim.model.network import LENGTH_TOLERANCE_M, Route
from railsim.model.path import Floats, Ints, Path
from railsim.model.railway import Railway
from railsim.model.traffic import Call
from railsim.simulation.track.nodes import Berth, NodeTracks, Wish
from railsim.simulation.track.resources import Resources
from railsim.simulation.track.routes import Move
from railsim.simulation.track.sections import SectionTracks
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.track.works import Works

SOON_S: Final = 1800.0
"""Assumed: the dispatcher prepares for single-line working this long before it begins."""

_MOST_PATHS: Final = 1024

Calls = tuple[tuple[int, Call], ...]
"""A timetabled train's calls, each with the index of its node in the route."""

Berths = tuple[Berth | None, Berth | None]
"""The track that a train shares with the stock before it at its origin, and after it at its end."""

NO_BERTHS: Final[Berths] = None, None


@mypyc_attr(weakrefs=True)
@dataclass(frozen=True, eq=False)
class Way:
    """A route as stages: its first node, the first section, the next node, and so on.

    So the route's node i is stage 2 i, and the section after it is stage 2 i + 1.
    """

    route: Route
    stages: tuple[Stage, ...]
    lanes: tuple[Lane, ...]  # the preferred one of each stage
    first: list[int]  # the first element of each stage, and at the end the number of elements
    stage_of: list[int]  # for each element
    next_stage: vec[i64]  # for each element: the first stage that a train there has yet to ask for
    stage_places: vec[i64]
    places: Ints  # for each element
    tracks: vec[i64]  # for each element: its resource in the preferred lane
    end_m: Floats  # where each element ends; a node has no length
    nodes: Ints  # for each node: the element that is its track
    # For each element: it is the track of a node in which the train stands wholly; at which others
    # can get past; which is too short for the train, and reached by single track.
    fits: vec[bool]
    passing: vec[bool]
    too_short: vec[bool]
    reversals: tuple[int, ...]  # the nodes at which the train changes direction
    next_visit: dict[int, int]  # from a stage to the next at the same place, if there is one
    works: tuple[int, ...]  # the stages that are ever closed or slowed
    slow_nodes: tuple[int, ...]  # the stages in which some lane has a limit of its own

    def track_start_m(self, stage: int, length_m: float) -> float:
        """Return where a track of this length begins that ends in the node `stage`.

        It reaches back no further than to a node where the train reverses or can be passed.
        """
        start_m = self.end_m.item(self.first[stage]) - length_m
        for node in range(stage // 2 - 1, -1, -1):
            node_m = self.end_m.item(self.first[2 * node])
            if node_m <= start_m:
                break
            if self.stages[2 * node].passing or node in self.reversals:
                return node_m
        return start_m


class Layout:
    """Makes the ways of a railway's trains, and the resources that they need."""

    def __init__(self, railway: Railway) -> None:
        self.network = network = railway.network
        self.resources = Resources()
        self.works = Works(network, railway.restrictions)
        self.places = len(network.nodes) + 2 * len(network.sections)
        self.one_line = [True] * len(network.nodes)
        """For each node: all trains so far run through it on one line, and fit the same tracks."""
        self._first_use: dict[int, object] = {}
        self._running_side = railway.dispatch.running_side
        lengths_m = {track.length_m for node in network.nodes for track in node.named_tracks}
        lengths_m |= {node.loop_length_m for node in network.nodes}
        self._lengths_m = np.array(sorted(lengths_m)) + LENGTH_TOLERANCE_M
        self._nodes: dict[str, NodeTracks] = {}
        self._sections: dict[int, SectionTracks] = {}
        self._stages: dict[tuple[object, ...], Stage] = {}
        self._paths: dict[tuple[Route, str | None], Path] = {}  # the latest
        self._typed = any(limit.train_type for s in network.sections for limit in s.limits)
        self._ways = WeakValueDictionary[tuple[object, ...], Way]()
        self._latest = deque[Way](maxlen=_MOST_PATHS // 8)  # kept even if no train has them

    def way(
        self, route: Route, length_m: float, calls: Calls = (), berths: Berths = NO_BERTHS
    ) -> Way:
        """The way of a train of this length, with the platforms and tracks that its calls need."""
        ends = {0: berths[0], len(route) - 1: berths[1]}
        wishes = {
            index: (node.needs_platform(call), call.track, ends.get(index))
            for index, call in calls
            if (node := self.network.node(call.node)).named_tracks or call.track or ends.get(index)
        }
        too_long = int(self._lengths_m.searchsorted(length_m))
        key = route, too_long, *wishes.items()
        if (way := self._ways.get(key)) is None:
            stages = []
            for index, move in enumerate(
                zip((None, *route), route, (*route[1:], None), strict=False)
            ):
                wish = wishes.get(index, (False, None, None))
                visit = move, too_long, wish
                if visit not in self._stages:
                    self._stages[visit] = self._node(*move, length_m, *wish)
                stages.append(self._stages[visit])
                if move[2] is not None:
                    stages.append(self._section(move[1], move[2]))
            way = self._ways[key] = self._build(route, tuple(stages))
            self._latest.append(way)
        return way

    def finish(self) -> None:
        """Let go of all that serves only to make further ways."""
        self._nodes, self._stages, self._paths, self._first_use = {}, {}, {}, {}
        self._latest.clear()

    def path(self, route: Route, train_type: str) -> Path:
        key = route, train_type if self._typed else None
        if key not in self._paths:
            if len(self._paths) >= _MOST_PATHS:
                del self._paths[next(iter(self._paths))]
            self._paths[key] = self.network.path(*key)
        return self._paths[key]

    def open_lanes(self, stage: Stage, closed: int) -> tuple[Lane, ...]:
        """The lanes of a section while so many of its tracks are closed, the best first."""
        return self._sections[stage.section].lanes(stage, closed)

    def closed_soon(self, stage: Stage, now: float) -> int:
        """The tracks of a section that are closed now, or before trains can all be out of it."""
        return self.works.closed(stage.section, now, now + SOON_S)[0]

    def place(self, start: str, end: str) -> int:
        """The number of a section in the direction from `start`; it follows those of the nodes."""
        index = self.network.section_index[start, end]
        return len(self.network.nodes) + 2 * index + (self.network.sections[index].start != start)

    def _node(
        self,
        came: str | None,
        name: str,
        goes: str | None,
        length_m: float,
        platform: bool,
        booked: str | None,
        berth: Berth | None,
    ) -> Stage:
        network = self.network
        if name not in self._nodes:
            index = network.node_index[name]
            self._nodes[name] = NodeTracks(network, index, self.resources, self._running_side)
        through = None not in (came, goes) and not network.reverses(came, name, goes)
        stage = self._nodes[name].stage(
            Wish(Move(came, goes, through), platform, booked), length_m, berth
        )
        use = {came, goes}, len(stage.lanes)
        self.one_line[stage.place] &= (
            through and self._first_use.setdefault(stage.place, use) == use
        )
        return stage

    def _section(self, start: str, end: str) -> Stage:
        index = self.network.section_index[start, end]
        if index not in self._sections:
            places = {start: self.place(start, end), end: self.place(end, start)}
            section = self.network.sections[index]
            self._sections[index] = SectionTracks(
                index, section, places, self.resources, self.works
            )
        return self._sections[index].stages[start]

    def _build(self, route: Route, stages: tuple[Stage, ...]) -> Way:
        network, first, places = self.network, [0], [stage.place for stage in stages]
        for stage in stages:
            first.append(first[-1] + stage.size)
        stage_of, next_stage = [0] * first[-1], vec[i64]([0] * first[-1])
        end_m, tracks = vec[float]([0.0] * first[-1]), next_stage[:]
        fits = vec[bool]([False] * first[-1])
        passing, too_short, nodes, before_m, single = fits[:], fits[:], [], 0.0, False
        for number, stage in enumerate(stages):
            after_m, element = before_m, first[number]
            if stage.is_node:
                nodes.append(track := element + stage.track_at)
                fits[track], passing[track] = stage.fits, stage.passing
                too_short[track] = single and not stage.fits
            else:
                section = network.sections[stage.section]
                after_m, single = before_m + section.length_m, section.tracks == 1
            block_m = (after_m - before_m) / stage.size
            for resource in stage.lanes[0].resources:
                count = element - first[number] + 1
                stage_of[element], tracks[element] = number, resource
                next_stage[element] = number + (count == stage.size or not stage.is_node)
                end_m[element] = after_m if count == stage.size else before_m + count * block_m
                element += 1
            before_m = after_m
        return Way(
            route,
            stages,
            tuple(stage.lanes[0] for stage in stages),
            first,
            stage_of,
            next_stage,
            vec[i64](places),
            np.array(vec[i64]([places[number] for number in stage_of])),
            tracks,
            np.array(end_m),
            np.array(nodes),
            fits,
            passing,
            too_short,
            tuple(network.reversals(route)),
            _next_visits(places) if len(set(route)) < len(route) else {},
            tuple(at for at, stage in enumerate(stages) if stage.section in self.works.sections),
            tuple(at for at, stage in enumerate(stages) if stage.slow),
        )


def _next_visits(places: list[int]) -> dict[int, int]:
    visits: dict[int, list[int]] = {}
    for stage, place in enumerate(places):
        visits.setdefault(place, []).append(stage)
    return {one: later for stages in visits.values() for one, later in pairwise(stages)}
