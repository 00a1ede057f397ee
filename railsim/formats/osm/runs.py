"""Runs: the track over which a train gets from one place to the next without reversing."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing, grey_opening
from scipy.spatial import KDTree

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.geometry import Line
from railsim.formats.osm.places import SIDE_BY_SIDE_M, Mark, Place, Places
from railsim.formats.osm.plan import Plan, Spot, Track
from railsim.model.path import Floats, Ints

STEP_M = 10.0  # of the count of tracks along a run
THROAT_M = 300.0  # at each end of a run, the switches of the place itself
SHORTEST_LOOP_M = 150.0  # a shorter second track is a crossover
STRAY_M = 400.0  # a track that lies farther from the main path is another line
SAME_LENGTH = 0.05  # and so is a nearer one by which the length differs by more than this share
_SIDING_COST = 3.0  # how much longer a siding or a crossover counts, in choosing the main path
_SAME_LIMIT_M = 2000.0  # how far along a track a mapped limit is looked for, in that choice


class End(NamedTuple):
    """One end of a place."""

    place: Place
    end: int

    @property
    def opposite(self) -> "End":
        return End(self.place, 1 - self.end)


class Piece(NamedTuple):
    """A part of a track with no place on it, run from `from_m` to `to_m`."""

    track: int
    from_m: float
    to_m: float

    @property
    def length_m(self) -> float:
        return abs(self.to_m - self.from_m)

    def spot(self, share: float) -> Spot:
        return Spot(self.track, self.from_m + share * (self.to_m - self.from_m))


class Span(NamedTuple):
    """A piece, and the part of the run that it lies beside."""

    piece: Piece
    from_m: float
    to_m: float
    detour_m: float  # how much longer the run is by way of it


@dataclass(eq=False)
class Run:
    """All the track between two ends of places. `path` is the quickest way over it."""

    plan: Plan
    start: End
    finish: End
    path: list[Piece]
    spans: list[Span]
    marks: dict[Mark, float]  # those at either place that it leads to, with the cost from each

    def other(self, end: End) -> End:
        return self.finish if end == self.start else self.start

    def track(self, piece: Piece) -> Track:
        return self.plan.tracks[piece.track]

    def corners(self, piece: Piece) -> Floats:
        part = self.track(piece).line.part(*sorted(piece[1:]))
        return part if piece.from_m < piece.to_m else part[::-1]

    @cached_property
    def starts_m(self) -> Floats:
        """Where each piece of the path starts, and last where the run ends."""
        return np.cumsum([0.0, *(piece.length_m for piece in self.path)])

    @property
    def length_m(self) -> float:
        return float(self.starts_m[-1])

    @cached_property
    def line(self) -> Line:
        return Line(np.concatenate([self.corners(piece) for piece in self.path]))

    def spot(self, along_m: float) -> Spot:
        index = int(np.searchsorted(self.starts_m[1:-1], along_m))
        piece = self.path[index]
        return piece.spot(min(max((along_m - self.starts_m[index]) / (piece.length_m or 1), 0), 1))

    def abreast(self, along_m: float) -> list[Spot]:
        """A spot on each of its tracks at one distance along it."""
        return [
            span.piece.spot((along_m - span.from_m) / (span.to_m - span.from_m))
            for span in self.beside
            if span.from_m <= along_m < span.to_m
        ]

    @cached_property
    def strays(self) -> list[tuple[float, Span, Spot]]:
        """The pieces that leave the path's side, each with how far and where, farthest first."""
        on_path = set(self.path)
        others = [span for span in self.spans if span.piece not in on_path]
        if not others:
            return []
        shares = np.linspace(0.1, 0.9, 5)
        where = [self.track(p).line.at(p.from_m + shares * (p.to_m - p.from_m)) for p, *_ in others]
        off_m = KDTree(self.line.at(self.line.steps(50.0))).query(np.array(where))[0]
        found = [
            (float(own.max()), span, span.piece.spot(shares[own.argmax()]))
            for span, own in zip(others, off_m, strict=True)
            if own.max() > (STRAY_M if self.is_as_long(span) else 2 * SIDE_BY_SIDE_M)
        ]
        return sorted(found, reverse=True)

    def is_as_long(self, span: Span) -> bool:
        """Whether the run's length also holds for a train that goes by way of this span."""
        return abs(span.detour_m) < max(SAME_LENGTH * self.length_m, SHORTEST_LOOP_M)

    @cached_property
    def beside(self) -> list[Span]:
        """The spans that count as its tracks: all but those on a long way round."""
        return [span for span in self.spans if span.detour_m <= STRAY_M + 0.1 * self.length_m]

    @cached_property
    def widths(self) -> tuple[Ints, Ints]:
        """At each step, the number of running tracks, and of those and sidings together."""
        steps = max(1, round(self.length_m / STEP_M))
        counts = {role: np.zeros(steps, int) for role in ("running", "siding", "crossover")}
        stated = np.ones(steps, int)
        for piece, from_m, to_m, _ in self.beside:
            own = slice(*(round(steps * at_m / self.length_m) for at_m in (from_m, to_m)))
            track = self.track(piece)
            counts[track.role][own] += 1
            if track.role == "running":
                stated[own] = np.maximum(stated[own], osm_tags.tracks(track.tags))
        running = np.maximum(counts["running"], stated)
        # A running track may be tagged as a siding or a crossover for a short way.
        bridged = grey_closing(running, int(THROAT_M / STEP_M) | 1, mode="nearest")
        every = np.maximum(counts["running"], stated * (counts["running"] > 0)) + counts["siding"]
        running = np.maximum(running, np.minimum(bridged, every + counts["crossover"]))
        size = int(SHORTEST_LOOP_M / STEP_M) | 1
        return (
            grey_opening(running, size, mode="nearest"),
            grey_opening(np.maximum(every, running), size, mode="nearest"),
        )

    @property
    def throat(self) -> int:
        """Return how many steps at each end of the run belong to the place there."""
        return int(min(THROAT_M, self.length_m / 4) / STEP_M)

    @cached_property
    def tracks(self) -> int:
        """The running tracks at its narrowest, between the throats."""
        running = self.widths[0]
        return int(running[self.throat : len(running) - self.throat].min())


class _Reached(NamedTuple):
    cost: float  # up to the end of the piece
    gone_m: float
    before: int


class Runs:
    """The runs between the places as they now stand. `at[end]` lists those from an end."""

    def __init__(self, places: Places, earlier: "Runs | None" = None) -> None:
        self._plan = plan = places.plan
        self._pieces: list[Piece] = []  # each followed by its reverse
        self._leaves: dict[End, dict[int, Mark]] = {}
        self._arrives: dict[int, End] = {}
        self._first: list[int] = []  # by move
        self._split(places)
        self._costs: list[float] = earlier._costs if earlier else _costs_per_m(plan)
        reached = {end: self._search(end) for end in self._leaves}
        known = {(run.start, run.finish): run for run in earlier.all} if earlier else {}
        self.all: list[Run] = []
        self.returning: list[
            Run
        ] = []  # to the place that they left, round a ring or a balloon loop
        self.at: dict[End, list[Run]] = {End(p, end): [] for p in places for end in (0, 1)}
        for start, there in reached.items():
            for finish in dict.fromkeys(self._arrives[p] for p in there if p in self._arrives):
                if start.place is finish.place and start.end <= finish.end:
                    self.returning.append(self._run(start, finish, there, reached[finish]))
                elif start.place.number < finish.place.number:
                    run = self._run(start, finish, there, reached[finish])
                    same = known.get((start, finish))
                    run = (
                        same if same and (same.spans, same.marks) == (run.spans, run.marks) else run
                    )
                    self.all.append(run)
                    self.at[start].append(run)
                    self.at[finish].append(run)

    def of(self, place: Place) -> list[Run]:
        return [*self.at[End(place, 0)], *self.at[End(place, 1)]]

    def _split(self, places: Places) -> None:
        for number, track in enumerate(self._plan.tracks):
            marks = sorted(places.on_track.get(number, ()), key=lambda mark: mark.spot.at_m)
            first = len(self._pieces)
            for a, b in pairwise([0.0, *(mark.spot.at_m for mark in marks), track.line.length_m]):
                self._pieces += [Piece(number, a, b), Piece(number, b, a)]
            self._first += [first, len(self._pieces) - 1]
            for index, mark in enumerate(marks):
                ahead = End(mark.place, mark.forward_end)
                back = first + 2 * index + 1
                for end, piece in ((ahead, back + 1), (ahead.opposite, back)):
                    self._leaves.setdefault(end, {})[piece] = mark
                    self._arrives[piece ^ 1] = end

    def _search(self, start: End) -> dict[int, _Reached]:
        reached: dict[int, _Reached] = {}
        queue = [(0.0, 0.0, piece, -1) for piece in self._leaves[start]]
        heapq.heapify(queue)
        while queue:
            cost, gone_m, index, before = heapq.heappop(queue)
            if index in reached:
                continue
            piece = self._pieces[index]
            cost, gone_m = cost + piece.length_m * self._costs[piece.track], gone_m + piece.length_m
            reached[index] = _Reached(cost, gone_m, before)
            if index not in self._arrives:
                for move in self._plan.onward[2 * piece.track + (index & 1)]:
                    heapq.heappush(queue, (cost, gone_m, self._first[move], index))
        return reached

    def _run(
        self, start: End, finish: End, there: dict[int, _Reached], back: dict[int, _Reached]
    ) -> Run:
        marks = {
            mark: far[piece ^ 1].cost
            for end, far in ((start, back), (finish, there))
            for piece, mark in self._leaves[end].items()
            if piece ^ 1 in far
        }
        index = min((p ^ 1 for p in self._leaves[finish] if p ^ 1 in there), key=there.__getitem__)
        length_m, path = there[index].gone_m, []
        while index >= 0:
            path.append(self._pieces[index])
            index = there[index].before
        spans = list(self._spans(finish, there, back, length_m))
        return Run(self._plan, start, finish, path[::-1], spans, marks)

    def _spans(
        self, finish: End, there: dict[int, _Reached], back: dict[int, _Reached], length_m: float
    ) -> Iterator[Span]:
        """Yield each piece with the part of the run that it lies beside.

        A switch is placed by its distance from the start, as a share of the whole way over it.

        All pieces that meet there agree on it, so their spans neither overlap nor leave gaps.
        """

        def along_m(index: int) -> float:
            if index < 0 or index in self._arrives:
                return 0.0 if index < 0 else length_m
            track = self._pieces[index].track
            onward = [self._first[move] for move in self._plan.onward[2 * track + (index & 1)]]
            best = min((back[p ^ 1] for p in onward if p ^ 1 in back), default=None)
            gone_m = there[there[onward[0]].before].gone_m if there[onward[0]].before >= 0 else 0.0
            return length_m * gone_m / (gone_m + (best.gone_m if best else math.inf) or 1.0)

        def whole_m(index: int) -> float:
            return there[index].gone_m + back[index ^ 1].gone_m - self._pieces[index].length_m

        for index, reached in there.items():
            if index ^ 1 in back:
                both_ways = index ^ 1 in there and index in back
                if not both_ways or (whole_m(index), index) < (whole_m(index ^ 1), index ^ 1):
                    ends_m = along_m(reached.before), along_m(index)
                    yield Span(self._pieces[index], *ends_m, whole_m(index) - length_m)


def _costs_per_m(plan: Plan) -> list[float]:
    """Return each track's cost by the metre, so that the main path is quick and avoids sidings."""
    return [
        (1.0 if track.role == "running" else _SIDING_COST) / _likely_kmh(plan, number)
        for number, track in enumerate(plan.tracks)
    ]


def _likely_kmh(plan: Plan, number: int) -> float:
    """A track's limit. A running track without one takes the nearest, as its section will."""
    track = plan.tracks[number]
    if track.speed_kmh:
        return track.speed_kmh
    near = []
    for first in (2 * number, 2 * number + 1) if track.role == "running" else ():
        move, gone_m = first, 0.0
        while plan.onward[move] and gone_m <= _SAME_LIMIT_M:
            move = plan.straight_on(move)
            other = plan.tracks[move >> 1]
            if other.speed_kmh and other.role == "running":
                near.append((gone_m, other.speed_kmh))
                break
            gone_m += max(other.line.length_m, 1.0)
    return min(near)[1] if near else osm_tags.ASSUMED_KMH[osm_tags.line_class(track.tags)]
