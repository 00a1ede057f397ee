"""Nodes, the sections between them, and routes over both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from railsim.model.path import Floats, Path
from railsim.model.traffic import Call

Route = tuple[str, ...]
"""Names of the nodes that a train visits, in running order."""

Link = tuple[str, str]
"""A section in one direction: the node that it is entered from, and the other."""

MAX_TRACKS = 6  # of a section
BARRED = 0.0  # as a speed limit
LENGTH_TOLERANCE_M = 1e-6  # for rounding, in the sum of the lengths of a train's vehicles


@dataclass(frozen=True)
class NodeTrack:
    """One track of a node. No train is ever on it that is longer, not even to pass."""

    name: str
    length_m: float = math.inf
    speed_ms: float = math.inf  # into, along and out of it
    platform: bool = True
    neighbours: frozenset[str] | None = None  # the nodes that it leads to; None: all

    def reaches(self, neighbour: str | None) -> bool:
        """Whether the track leads to this neighbour. None, a train's start or end, always does."""
        return neighbour is None or self.neighbours is None or neighbour in self.neighbours

    def holds(self, length_m: float) -> bool:
        return length_m <= self.length_m + LENGTH_TOLERANCE_M


@dataclass(frozen=True)
class RouteConflict:
    """Two moves through a node, named by its neighbours, that exclude each other.

    None at one end of a move is any neighbour, and also a train's start or end at the node.
    """

    came: str | None
    goes: str | None
    other_came: str | None
    other_goes: str | None


@dataclass(frozen=True)
class Node:
    """A station, loop, junction or yard."""

    name: str
    tracks: int | None  # trains held at once, through tracks included; None: unlimited
    loop_length_m: float = math.inf  # the longest train that the other tracks hold
    label: str = ""  # the column `name`
    lat: float | None = None
    lon: float | None = None
    loop_speed_ms: float = math.inf  # into, along and out of any track but a through track
    routes: Literal["free", "flat", "one_at_a_time"] = "free"
    named_tracks: tuple[NodeTrack, ...] = ()  # all or none, in the natural order of their names
    route_conflicts: tuple[RouteConflict, ...] = ()
    same_end: frozenset[str] = frozenset()  # the neighbours at one end; empty: not known

    def tracks_for(
        self, came: str | None, goes: str | None, length_m: float, platform: bool
    ) -> tuple[NodeTrack, ...]:
        """The named tracks that a train can use between two neighbours, with a platform if needed.

        `came` is None for a train that starts here, and `goes` for one that ends here.
        """
        return tuple(
            track
            for track in self.named_tracks
            if track.reaches(came)
            and track.reaches(goes)
            and track.holds(length_m)
            and (track.platform or not platform)
        )

    def needs_platform(self, call: Call) -> bool:
        """Whether a call needs a platform: a stop does, unless its booked track has none."""
        return call.stop and all(t.platform for t in self.named_tracks if t.name == call.track)


@dataclass(frozen=True)
class SpeedLimit:
    """A limit on a whole section in one direction, for one type of train or for all."""

    start: str  # the node from which the section is entered
    speed_ms: float  # BARRED closes it
    train_type: str | None = None


@dataclass(frozen=True)
class Piece:
    """What holds from `at_m` of a section on, in the direction from its start."""

    at_m: float
    grade: float
    speed_ms: float
    curvature: float = 0.0
    tunnel_m2: float = 0.0  # the cross-section; 0 in the open


@dataclass(frozen=True)
class Section:
    """The line between two nodes. Half its tracks serve each direction, and an odd one both."""

    start: str
    end: str
    length_m: float
    tracks: int
    speed_ms: float
    grade: float = 0.0  # rising from `start`
    block_m: float | None = None  # signal spacing; None: a track holds one train
    capacity_trains_day: float | None = None  # each way
    profile: tuple[Piece, ...] = ()  # by rising `at_m`; before the first, `grade` and `speed_ms`
    limits: tuple[SpeedLimit, ...] = ()

    def limit_ms(self, start: str, train_type: str | None) -> float:
        """The lowest of `limits` for a train of this type that enters from `start`."""
        return min(
            (
                limit.speed_ms
                for limit in self.limits
                if limit.start == start and limit.train_type in (None, train_type)
            ),
            default=math.inf,
        )

    def path_from(self, start: str, train_type: str | None = None) -> Path:
        """The section from one of its ends, under its limits for a type. A bar is left out."""
        path = self.path if start == self.start else self.path_back
        if self.limits and BARRED < (limit_ms := self.limit_ms(start, train_type)) < math.inf:
            return replace(path, speed_ms=np.minimum(path.speed_ms, limit_ms))
        return path

    def time_at_limits_s(self, start: str, top_speed_ms: float, train_type: str | None) -> float:
        """The time from `start` without accelerating or braking; infinite if it is barred."""
        speed_ms = min(top_speed_ms, self.limit_ms(start, train_type))
        if speed_ms == BARRED:
            return math.inf
        if self.profile:
            return self.path.time_at_limits_s(speed_ms)
        return self.length_m * (1 / min(speed_ms, self.speed_ms))

    @property
    def blocks(self) -> int:
        """The number of equal blocks, none longer than the signal spacing."""
        if self.block_m is None:
            return 1
        return max(1, math.ceil(round(self.length_m / self.block_m, 6)))

    @cached_property
    def path(self) -> Path:
        """The section from `start` to `end`."""
        pieces = list(self.profile)
        if not pieces or pieces[0].at_m > 0:
            pieces.insert(0, Piece(0.0, self.grade, self.speed_ms))
        tunnel_m2 = np.array([piece.tunnel_m2 for piece in pieces], dtype=float)
        return Path(
            np.array([*(piece.at_m for piece in pieces), self.length_m], dtype=float),
            np.array([piece.grade for piece in pieces], dtype=float),
            np.array([piece.speed_ms for piece in pieces], dtype=float),
            np.array([piece.curvature for piece in pieces], dtype=float),
            tunnel_m2 if tunnel_m2.any() else None,
        )

    @cached_property
    def path_back(self) -> Path:
        """The section from `end` to `start`."""
        return self.path.reversed()


class _Stretch(NamedTuple):
    """A section as a part of a path."""

    table: bytes  # a row of floats for each piece; bytes are joined far faster than small arrays
    pieces: int
    length_m: float
    reverses: bool  # at its start


@dataclass(frozen=True)
class Network:
    """At most one section joins any two nodes."""

    nodes: tuple[Node, ...]
    sections: tuple[Section, ...]

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node.name: index for index, node in enumerate(self.nodes)}

    @cached_property
    def section_index(self) -> dict[tuple[str, str], int]:
        """The section between two nodes, named in either order."""
        found = {}
        for index, section in enumerate(self.sections):
            found[section.start, section.end] = found[section.end, section.start] = index
        return found

    @cached_property
    def neighbours(self) -> dict[str, tuple[str, ...]]:
        """The nodes that a section joins to each node, in the order of their names."""
        found: dict[str, list[str]] = {node.name: [] for node in self.nodes}
        for one, other in sorted(self.section_index):
            found[one].append(other)
        return {name: tuple(others) for name, others in found.items()}

    @cached_property
    def limited_types(self) -> frozenset[str | None]:
        """The train types that the sections' limits name; None for limits on all trains."""
        return frozenset(limit.train_type for section in self.sections for limit in section.limits)

    @cached_property
    def track_lengths_m(self) -> list[float]:
        """The lengths that named tracks have, rising, and at last infinity."""
        return sorted({math.inf, *(t.length_m for node in self.nodes for t in node.named_tracks)})

    @cached_property
    def restricts_moves(self) -> bool:
        """Whether any node's tracks or ends bear on the way that a train may take through it."""
        return any(node.named_tracks or node.same_end for node in self.nodes)

    def node(self, name: str) -> Node:
        return self.nodes[self.node_index[name]]

    def section(self, one: str, other: str) -> Section:
        return self.sections[self.section_index[one, other]]

    def barred(self, start: str, end: str, train_type: str | None) -> bool:
        """Whether the section is closed to this type from `start`. None asks for all types."""
        return self.section(start, end).limit_ms(start, train_type) == BARRED

    def reverses(self, came: str | None, node: str, goes: str | None) -> bool:
        """Whether a train changes direction at a node, on its way between two neighbours."""
        if came is None or goes is None:
            return False
        one_end = self.node(node).same_end
        return came == goes or (bool(one_end) and (came in one_end) == (goes in one_end))

    def reversals(self, route: Sequence[str]) -> list[int]:
        """The indices of a route at which a train changes direction, and so must stop."""
        return [at for at in range(1, len(route) - 1) if self.reverses(*route[at - 1 : at + 2])]

    def platforms(self, calls: Sequence[Call]) -> set[int]:
        """The positions of those calls that need a platform."""
        return {at for at, call in enumerate(calls) if self.node(call.node).needs_platform(call)}

    def through_tracks(self, name: str) -> int:
        """A node's tracks that are no loops: as many as its widest section has, at most all."""
        widest = max((self.section(name, n).tracks for n in self.neighbours[name]), default=1)
        return min(widest, self.node(name).tracks or widest)

    def positions_m(self, route: Sequence[str]) -> Floats:
        """The distance of each node of a route from its first."""
        sections, index = self.sections, self.section_index
        return np.array(
            [0.0] + [sections[index[link]].length_m for link in pairwise(route)]
        ).cumsum()

    def length_m(self, route: Sequence[str]) -> float:
        return float(self.positions_m(route)[-1])

    def path(self, route: Sequence[str], train_type: str | None = None) -> Path:
        """The line along a route, with its reversals, for the train type of this name."""
        known = self._stretches.setdefault(train_type, {})
        moves = zip((None, *route), route, route[1:], strict=False)
        found = [known.get(move) or self._stretch(*move, train_type) for move in moves]
        tables, counts, lengths_m, reverses = zip(*found, strict=True)
        offsets_m = np.cumsum((0.0, *lengths_m))
        starts_m, grade, speed_ms, curvature, tunnel_m2 = (
            np.frombuffer(b"".join(tables)).reshape(sum(counts), -1).T.copy()
        )
        return Path(
            np.append(starts_m + np.repeat(offsets_m[:-1], counts), offsets_m[-1]),
            grade,
            speed_ms,
            curvature,
            tunnel_m2 if tunnel_m2.any() else None,
            tuple(offsets_m[np.flatnonzero(reverses)].tolist()) if any(reverses) else (),
        )

    @cached_property
    def _stretches(self) -> dict[str | None, dict[tuple[str | None, str, str], _Stretch]]:
        return {}

    def _stretch(self, came: str | None, start: str, end: str, train_type: str | None) -> _Stretch:
        """Work out and keep what a section adds to a path that reaches it from `came`."""
        section = self.section(start, end)
        if section.profile or section.limits:
            path = section.path_from(start, train_type)
            tunnel_m2 = np.zeros(len(path.grade)) if path.tunnel_m2 is None else path.tunnel_m2
            columns = path.edges_m[:-1], path.grade, path.speed_ms, path.curvature, tunnel_m2
            rows = np.array(columns).T
        else:  # the same, without keeping a path for each direction of each plain section
            grade = float(section.grade) * (1 if start == section.start else -1)
            rows = np.array([[0.0, grade, section.speed_ms, 0.0, 0.0]])
        reverses = self.reverses(came, start, end)
        stretch = _Stretch(rows.tobytes(), len(rows), float(section.length_m), reverses)
        self._stretches[train_type][came, start, end] = stretch
        return stretch
