"""Nodes, the sections between them, and routes over both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from railsim.model.path import Floats, Path

Route = tuple[str, ...]
"""Names of the nodes that a train visits, in running order."""

Link = tuple[str, str]
"""A section in one direction: the node that it is entered from, and the other."""


@dataclass(frozen=True)
class Node:
    """A station, loop, junction or yard."""

    name: str
    tracks: int | None  # trains held at once, through tracks included; None: unlimited
    loop_length_m: float = math.inf  # the longest train that the other tracks hold
    label: str = ""  # the column `name`
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True)
class Piece:
    """What holds from `at_m` of a section on, in the direction from its start."""

    at_m: float
    grade: float
    speed_ms: float
    curvature: float = 0.0


@dataclass(frozen=True)
class Section:
    """The line between two nodes. Two tracks are one for each direction."""

    start: str
    end: str
    length_m: float
    tracks: int
    speed_ms: float
    grade: float = 0.0  # rising from `start`
    block_m: float | None = None  # signal spacing; None: a track holds one train
    capacity_trains_day: float | None = None  # each way
    profile: tuple[Piece, ...] = ()  # by rising `at_m`; before the first, `grade` and `speed_ms`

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
        return Path(
            np.array([*(piece.at_m for piece in pieces), self.length_m], dtype=float),
            np.array([piece.grade for piece in pieces], dtype=float),
            np.array([piece.speed_ms for piece in pieces], dtype=float),
            np.array([piece.curvature for piece in pieces], dtype=float),
        )

    @cached_property
    def path_back(self) -> Path:
        """The section from `end` to `start`."""
        return self.path.reversed()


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

    def node(self, name: str) -> Node:
        return self.nodes[self.node_index[name]]

    def section(self, one: str, other: str) -> Section:
        return self.sections[self.section_index[one, other]]

    def positions_m(self, route: Sequence[str]) -> Floats:
        """The distance of each node of a route from its first."""
        return np.cumsum([0.0, *(self.section(a, b).length_m for a, b in pairwise(route))])

    def length_m(self, route: Sequence[str]) -> float:
        return float(self.positions_m(route)[-1])

    def path(self, route: Sequence[str]) -> Path:
        """The grades, limits and curves along a route."""
        parts = []
        for a, b in pairwise(route):
            section = self.section(a, b)
            parts.append(section.path if section.start == a else section.path_back)
        offsets = self.positions_m(route)
        starts = np.concatenate([part.edges_m[:-1] for part in parts])
        starts += np.repeat(offsets[:-1], [len(part.grade) for part in parts])
        return Path(
            np.append(starts, offsets[-1]),
            np.concatenate([part.grade for part in parts]),
            np.concatenate([part.speed_ms for part in parts]),
            np.concatenate([part.curvature for part in parts]),
        )
