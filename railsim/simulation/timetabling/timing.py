"""The earliest departures that keep the planner's order of trains on each piece of track.

A wait that the plan has at a signal is taken at the stop before. Where that makes trains wait for
each other in a circle, one of them gains a stop; if none can, one is left out.
"""

import heapq
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.model.path import Ints
from railsim.simulation.timetabling.bookings import Bookings, Use
from railsim.simulation.timetabling.paths import Path, Wish, ready_again
from railsim.simulation.timetabling.slow_orders import orders_met
from railsim.simulation.track.stages import Lane

_MOST_ROUNDS = 60
_MOST_REPACINGS = 3
_LOOK_FOR_CIRCLE = 4  # each time that a leg has been put off so often


@dataclass(eq=False)
class Sketch:
    """What the plan has for one train."""

    wish: Wish
    lanes: list[Lane]  # by stage
    ranks: Ints  # for each element, the place of its taking in the order of all events
    leaves_s: list[float]  # for each node, from when the train is ready
    waits_s: list[float]  # for each node: at it, and at the signals up to the next
    stops: set[int]

    def path(self) -> Path:
        wish, stops = self.wish, sorted(self.stops)
        legs, lanes = [], [(at, self.lanes[at]) for at in wish.way.slow_nodes]
        ready_s = wish.train.ready_s
        slow = orders_met(wish.train.alone, lambda at, _: ready_s + self.leaves_s[at // 2])
        for start, end in pairwise(stops):
            own_s = wish.leaves_s(start)
            on_time = own_s is not None and self.leaves_s[start] < own_s + 0.5
            since_s = own_s if on_time else math.floor(self.leaves_s[start])
            legs.append(wish.leg(start, end, lanes, since_s, slow))
        return Path(wish, stops, legs, self.lanes)


class _Edge(NamedTuple):
    """One leg leaves at least `gap` after another. The elements are those that meet."""

    gap: int
    before: int
    after: int
    freed: int
    taken: int


def time_sketches(sketches: list[Sketch], fixed: Bookings, until_s: float) -> list[Path]:
    """Return paths for the sketches that can be timed. They may gain stops."""
    repacings = _MOST_REPACINGS
    for _ in range(_MOST_ROUNDS):
        timing = _Timing(sketches, fixed, until_s)
        if not timing.settle():
            if not (repacings and timing.repace()):
                break
            repacings -= 1
        sketches = [each for each in sketches if each.wish not in timing.left_out]
    return [path for path in timing.paths if path.wish not in timing.troubled]


class _Timing:
    """The longest paths in a graph whose vertices are the legs of all trains."""

    def __init__(self, sketches: list[Sketch], fixed: Bookings, until_s: float) -> None:
        self._sketches, self._fixed, self._until_s = sketches, fixed, until_s
        self.paths = paths = [each.path() for each in sketches]
        counts = [len(path.legs) for path in paths]
        self._first: list[int] = np.cumsum([0, *counts]).tolist()
        self._train: list[int] = np.repeat(np.arange(len(paths)), counts).tolist()
        self._numbers = {path.wish: number for number, path in enumerate(paths)}
        self._edges: list[list[_Edge]] = [[] for _ in self._train]
        self._uses: list[list[Use]] = [[] for _ in self._train]
        self.troubled: set[Wish] = set()  # the trains that have no times from this round
        self.left_out: set[Wish] = set()
        if paths:
            self._add_own_edges()
            self._add_track_edges()

    def settle(self) -> bool:
        """Set the paths' departures. Returns whether some trains have to be timed again."""
        times = [path.wish.soonest(leg) for path in self.paths for leg in path.legs]
        causes: list[_Edge | None] = [None] * len(times)
        raised = [0] * len(times)
        queue = sorted((time, leg) for leg, time in enumerate(times))
        while queue:
            time, leg = heapq.heappop(queue)
            wish = self.paths[self._train[leg]].wish
            if time < times[leg] or wish in self.troubled:
                continue
            while wait := self._fixed.wait((r, time + a, time + b) for r, a, b in self._uses[leg]):
                times[leg] = time = time + wait
                if time > self._until_s:
                    break
            raised[leg] += 1
            if time > self._until_s:
                self._leave_out(wish)
            elif raised[leg] % _LOOK_FOR_CIRCLE == 0 and (circle := _circle(causes, leg)):
                self._break(circle)
                for edge in circle:
                    causes[edge.after] = None
            for edge in self._edges[leg] if wish not in self.troubled else ():
                if time + edge.gap > times[edge.after]:
                    times[edge.after], causes[edge.after] = time + edge.gap, edge
                    heapq.heappush(queue, (time + edge.gap, edge.after))
        for number, path in enumerate(self.paths):
            path.departures = times[self._first[number] : self._first[number + 1]]
        return bool(self.troubled)

    def repace(self) -> bool:
        """Let legs that leave later than sketched spend less slack. Returns whether any does."""
        found = False
        for sketch, path in zip(self._sketches, self.paths, strict=True):
            for node, leg, time in zip(path.stops, path.legs, path.departures, strict=False):
                if leg.paced and time > path.wish.soonest(leg):
                    sketch.leaves_s[node], found = time - path.wish.train.ready_s, True
        return found

    def _break(self, circle: list[_Edge]) -> None:
        """Stop a train between where it holds another up, and where it is held up itself."""
        wishes = [self.paths[self._train[edge.after]].wish for edge in circle]
        if not self.troubled.isdisjoint(wishes):
            return
        options = []
        for into, out in zip(circle, [*circle[1:], circle[0]], strict=True):
            sketch = self._sketches[self._train[into.after]]
            wish, stops = sketch.wish, self.paths[self._train[into.after]].stops
            leg = into.after - self._first[self._train[into.after]]
            for node in range(stops[leg] + 1, stops[leg + 1]):
                track = wish.tracks[node]
                if (
                    wish.may_stop(node)
                    and out.freed < wish.profile.rear[track] <= track < into.taken
                ):
                    weight = wish.order.train_type.delay_weight
                    options.append(((-sketch.waits_s[node], weight, -node), sketch, node))
        if options:
            _, sketch, node = min(options, key=lambda option: option[0])
            sketch.stops.add(node)
            self.troubled.add(sketch.wish)
        else:
            self._leave_out(min(wishes, key=lambda wish: wish.order.train_type.delay_weight))

    def _leave_out(self, wish: Wish) -> None:
        self.left_out.update(wish.first.duty())
        self.troubled.update(wish.first.duty())

    def _add_own_edges(self) -> None:
        """Add the edges of dwells, turns and connections."""

        def add(feeder: Wish, node: int, after: int, gap_s: float) -> None:
            if (number := self._numbers.get(feeder)) is not None:
                path = self.paths[number]
                leg = max(path.stops.index(node) - 1, 0)
                comes_s = path.legs[leg].arrival_s if node else 0.0
                gap, before = (
                    ready_again(comes_s, gap_s),
                    self._first[number] + leg,
                )
                self._edges[before].append(_Edge(gap, before, after, feeder.tracks[node], -1))

        for path, first in zip(self.paths, self._first, strict=False):
            wish = path.wish
            for leg, node in enumerate(path.stops[1:-1], first + 1):
                add(wish, node, leg, wish.dwell_s(node))
            if wish.formed_of is not None:
                add(wish.formed_of, wish.formed_of.last, first, wish.turn_s)
            for tie in wish.ties:
                add(tie.feeder, tie.feeder_node, first + path.stops.index(tie.node), tie.gap_s)

    def _add_track_edges(self) -> None:
        """Add an edge from each holder of a claim to the next that is other stock."""
        tables, guarded = [], bool(self._fixed)
        for number, (path, sketch) in enumerate(zip(self.paths, self._sketches, strict=True)):
            holds, wish = np.array(list(path.holds())), path.wish
            holds[:, [2, 4]] += self._first[number]
            if wish.forms is not None:
                holds[-1, 4] = self._first[self._numbers[wish.forms]]
            stock = np.full(len(holds), self._numbers[wish.first])
            tables.append(np.c_[holds, sketch.ranks, stock])
            for _, resource, taking, takes, freeing, frees in holds.tolist() if guarded else ():
                self._uses[taking].append(
                    (resource, takes, frees if taking == freeing else takes + 1)
                )
        table = np.concatenate(tables)
        rows, claims = self._fixed.claims.expand(table[:, 1])
        order = np.lexsort((table[rows, 6], claims))
        element, _, taking, takes, freeing, frees, _, stock = table[rows[order]].T
        claims = claims[order]
        changes = np.flatnonzero((np.diff(claims) != 0) | (np.diff(stock) != 0)) + 1
        one = np.arange(changes[-1] if len(changes) else 0)
        other = changes[changes.searchsorted(one, "right")]
        one, other = (each[claims[one] == claims[other]] for each in (one, other))
        edges = np.c_[
            frees[one] - takes[other], freeing[one], taking[other], element[one], element[other]
        ]
        pairs = edges[:, 1] * len(self._train) + edges[:, 2]
        order = np.lexsort((-edges[:, 0], pairs))
        for edge in edges[order[np.diff(pairs[order], prepend=-1) > 0]].tolist():
            self._edges[edge[1]].append(_Edge(*edge))


def _circle(causes: list[_Edge | None], leg: int) -> list[_Edge]:
    """Return the circle of edges that the causes of a leg's time lead back into, if any."""
    seen: dict[int, _Edge] = {}
    while leg not in seen:
        if (edge := causes[leg]) is None:
            return []
        seen[leg], leg = edge, edge.before
    return list(seen.values())[list(seen).index(leg) :][::-1]
