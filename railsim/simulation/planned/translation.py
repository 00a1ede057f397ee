"""Trains, wherever they are, and the works on their ways, as one problem for the planner."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.model.path import Ints
from railsim.model.units import DAY
from railsim.planner.problem import COST, LINK, NEVER, OPERATION, STEP, USE, Plan, Problem, Rows
from railsim.simulation.planned.claims import Claims
from railsim.simulation.planned.graph import HOLD, TICKS, Graph, ticks
from railsim.simulation.planned.shut import shut_spans
from railsim.simulation.track.layout import SOON_S, Layout
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.trains.movement import Movement

UNIT_WEIGHT = 100
"""The cost of a tick of delay to a train whose `delay_weight` is 1."""

# What else counts, as seconds of the train's delay. These only decide between equal plans.
_OFF_BOOKED_TRACK_S = 1
_MISSED_TIME_S = 5  # for each booked time on the way
_ON_TIME_S = 1
_LATE_S, _LATE_AT_NODE_S = (
    (1, 60, 240),
    0.5,
)  # for coming to a node so much later than it would alone


@dataclass(eq=False)
class Part:
    """A train's share of the problem: the operations of its graph that it may yet run."""

    train: Movement
    graph: Graph
    kept: Ints  # for each, its number in the graph
    first: int  # the number of the first in the problem
    operations: Rows
    holds: Rows
    steps: Ints
    costs: Rows
    formed: bool = False  # the part before it is the same train to the planner

    @property
    def is_whole(self) -> bool:
        """Whether it reaches the train's destination."""
        return bool(self.kept[-1] == len(self.graph.lanes) - 1)

    def share(self, element: int) -> None:
        """Leave an element to another train, which keeps it for both."""
        stage = self.train.way.stage_of[element]
        layers = [at for at, on in enumerate(self.graph.layers) if on.rear <= element <= on.end]
        tracks = [lane.track for lane in self.train.way.stages[stage].lanes]
        there = np.isin(self.graph.layer_of[self.kept[self.holds["operation"]]], layers)
        self.holds = self.holds[~(there & np.isin(self.holds["resource"], tracks))]

    def rows(self, layer: int) -> Ints:
        """Return the part's operations in a layer, counted from its first operation."""
        edges = self.kept.searchsorted(self.graph.first[layer : layer + 2])
        return np.arange(edges[0], edges[1])

    def run(self, plan: Plan) -> Ints:
        """Return the positions of the part's events in a plan."""
        rows = plan.operations - self.first
        return np.flatnonzero((rows >= 0) & (rows < len(self.kept)))


class Turns(NamedTuple):
    """Who takes each claim after whom. Trains are numbered as the parts are."""

    train: Ints
    element: Ints
    other: Ints
    other_element: Ints


class Translation:
    """Collects the trains, and then gives the problem. Its times are ticks from `now`."""

    def __init__(
        self, layout: Layout, claims: Claims, now: float, until_s: float, buffer_s: float = 0.0
    ) -> None:
        """Trains are followed as far as they could get by `until_s`."""
        self.until_s = until_s
        self._layout, self._claims, self.now, self._buffer = layout, claims, now, ticks(buffer_s)
        self.parts: list[Part] = []
        self.count = 0  # of their operations
        self._trains = 0
        self._links: list[tuple[int, int, int]] = []
        self._clearing: dict[int, float] = {}
        self._entered: set[int] = set()  # the sections that have a train in them now
        self._last_s = now

    def tick(self, time_s: float) -> int:
        return max(ticks(time_s - self.now), 0)

    def add(self, train: Movement, graph: Graph, favour: float = 1.0) -> Part:
        """Add a train from where it is. `favour` multiplies the weight of its delay."""
        self._claims.learn(train.way)
        here = graph.layer_at(train.at)
        due = graph.due + ticks(train.ready_s - self.now)
        waits_s = train.stays_until_s
        asks = self.tick(waits_s if waits_s < math.inf else train.ask_s)
        asks += 0 if train.halting else int(graph.leeway[here + 1])
        likely_s = self.now + (due + max(asks - due[here + 1], 0)) / TICKS
        end = min(max(int(likely_s.searchsorted(self.until_s)), here + 3), len(graph.layers) - 1)
        self._last_s = max(self._last_s, likely_s[end])

        kept = _reachable(train, graph, here, end)
        layers = graph.layer_of[kept]
        operations = np.zeros(len(kept), OPERATION)
        operations["train"], operations["latest"] = self._trains, NEVER
        operations["duration"], operations["restart"] = graph.duration[kept], graph.restart[layers]
        operations["earliest"] = np.maximum(due[layers], 0)
        operations[0] = self._trains, asks, 0, 0 if train.at >= 0 else NEVER, 0
        if train.at < 0:
            operations["earliest"][0], operations["duration"][0] = asks, 0
        elif train.halting:  # it has begun to lose what a stop costs
            held = layers == here + 1
            lost = np.minimum(operations["restart"][held], ticks(max(self.now - train.ask_s, 0.0)))
            operations["duration"][held] += lost
            operations["restart"][held] -= lost

        row = np.full(len(graph.lanes), -1)
        row[kept] = np.arange(len(kept))
        holds = graph.holds[row[graph.holds["operation"]] >= 0]
        holds["operation"] = row[holds["operation"]]
        holds = holds[holds["operation"] < len(kept) - 1]
        holds["element"][holds["operation"] == 0] = -1
        row[graph.first[end] : graph.first[end + 1]] = len(kept) - 1
        steps = row[graph.steps]
        steps = np.unique(steps[(steps >= 0).all(axis=1)] @ (len(kept), 1))
        steps = np.stack(np.divmod(steps, len(kept)), axis=1)
        weight = max(round(UNIT_WEIGHT * favour * train.order.train_type.delay_weight), 1)
        costs = _costs(weight, graph, kept, due)
        part = Part(train, graph, kept, self.count, operations, holds, steps, costs)
        self._slow_down(part, likely_s)
        self._entered.update(
            train.way.stages[stage].section
            for stage in train.way.stage_of[graph.layers[here].rear : train.at + 1]
        )
        self.parts.append(part)
        self.count += len(kept)
        self._trains += 1
        return part

    def turn(self, turn_s: float) -> None:
        """Let the last train added be formed of the one before, which keeps its track for it.

        The two become one train of the planner. The first must reach its destination.
        """
        first, second = self.parts[-2:]
        graph, last = first.graph, len(first.train.way.stages) - 1
        stands, starts = first.rows(len(graph.layers) - 2), second.rows(1)
        names = [second.graph.lane(each, 0).name for each in second.kept[starts].tolist()]
        onward = [(len(first.kept) - 1, len(first.kept))]  # for form's sake: it is never taken
        for row in stands.tolist():
            name = graph.lane(first.kept.item(row), last).name
            onward += [(row, len(first.kept) + each) for each in starts[np.equal(names, name)]]
        first.steps = np.r_[first.steps, onward]
        arriving = ticks(graph.alone.stand_s) - graph.due[-1]
        boarding = ticks(second.graph.profile.boarding_s)
        first.operations["duration"][stands] += max(arriving + ticks(turn_s) - boarding, 0)
        first.operations["earliest"][-1], first.operations["latest"][-1] = 1, 0
        first.holds["release"][np.isin(first.holds["operation"], stands)] = 0
        costs = np.repeat(first.costs[-1:], len(stands))
        costs["operation"] = stands
        first.costs = np.r_[first.costs[:-1], costs]
        second.operations["train"] = first.operations["train"][0]
        second.formed = True
        self._trains -= 1

    def connect(self, feeder: Part, arrives: int, onward: Part, leaves: int, gap_s: float) -> None:
        """Let a train leave an element only so long after another has come to one."""
        layer = feeder.graph.layer_at(arrives)
        gap_s += feeder.graph.alone.reached[arrives] - feeder.graph.due[layer] / TICKS
        self.link(feeder, layer, onward, onward.graph.taking(leaves + 1), gap_s)

    def hold(self, part: Part, element: int, until_s: float) -> None:
        """Let a train leave an element only from a time on."""
        rows, earliest = part.rows(part.graph.taking(element + 1)), part.operations["earliest"]
        earliest[rows] = earliest[rows].clip(self.tick(until_s))

    def add_clearing(self, stage: Stage, resource: int, free_s: float) -> None:
        """Add a resource that a train is leaving, whatever the plan is."""
        self._clearing[resource] = max(self._clearing.get(resource, free_s), free_s)
        self._entered.add(stage.section)

    def link(self, before: Part, layer: int, after: Part, later: int, gap_s: float = 0.0) -> None:
        """Let a layer of one train begin only so long after a layer of another has."""
        if before.operations["train"][0] == after.operations["train"][0]:
            return
        self._links += [
            (before.first + one, after.first + other, max(ticks(gap_s), 0))
            for one in before.rows(layer).tolist()
            for other in after.rows(later).tolist()
        ]

    def problem(self) -> Problem:
        """Return the problem. Closures, and the track being cleared, are further trains in it."""
        closures = self._closures()
        operations = [part.operations for part in self.parts]
        steps = [part.steps + part.first for part in self.parts]
        holds = _joined([(part.holds, part.first) for part in self.parts], HOLD)
        owners, claims = self._claims.expand(holds["resource"])
        self._taken = holds[owners], claims
        uses = [(holds["operation"][owners], claims, holds["release"][owners] + self._buffer)]

        standing = [part.first for part in self.parts if part.train.at >= 0]
        owners, cleared = self._claims.expand(np.array(list(self._clearing), np.int64))
        release = np.array([self.tick(each) for each in self._clearing.values()], np.int64)[owners]
        alone = ~np.isin(cleared, claims[np.isin(uses[0][0], standing)])
        for number, (held, start, end, lasting) in enumerate(
            [*closures, (cleared[alone], 0, 0, release[alone])]
        ):
            first, train = self.count + 2 * number, self._trains + number
            rows = [(train, 0, start, start, 0), (train, 0, end, end, 0)]
            operations.append(np.array(rows, OPERATION))
            steps.append(np.array([(first, first + 1)]))
            uses.append((np.full(len(held), first), held, lasting))
        return Problem(
            np.concatenate(operations),
            np.concatenate(steps).view(STEP).ravel(),
            _once_each(*map(np.concatenate, zip(*uses, strict=True))),
            _joined([(part.costs, part.first) for part in self.parts], COST),
            np.array(self._links, LINK),
        )

    def turns(self, plan: Plan) -> Turns:
        """Return, for each element that the plan gives a train, who has it just before."""
        rank = np.full(self.count, -1)
        ours = plan.operations < self.count
        rank[plan.operations[ours]] = np.flatnonzero(ours)
        holds, claims = self._taken
        taken = (holds["element"] >= 0) & (rank[holds["operation"]] >= 0)
        holds, claims = holds[taken], claims[taken]
        order = np.lexsort((rank[holds["operation"]], claims))
        element, claims = holds["element"][order], claims[order]
        firsts = np.array([part.first for part in self.parts])
        train = firsts.searchsorted(holds["operation"][order], "right") - 1
        after = 1 + np.flatnonzero((np.diff(claims) == 0) & (np.diff(train) != 0))
        return Turns(train[after], element[after], train[after - 1], element[after - 1])

    def _slow_down(self, part: Part, likely_s: np.ndarray) -> None:
        """Lengthen the operations under the slow orders that the train is likely to meet."""
        graph, way = part.graph, part.train.way
        reached = graph.alone.reached
        for stage in way.works:
            first, node = way.first[stage], way.first[stage + 1]
            span_s = likely_s[graph.taking(first)], likely_s[graph.taking(node)] + 1.0
            speed_ms = self._layout.works.speed_ms(way.stages[stage].section, *span_s)
            length_m = way.end_m[node] - way.end_m[first - 1] + graph.profile.train_type.length_m
            lost_s = length_m / speed_ms - (reached[node] - graph.alone.reserved[first])
            for element in range(max(first, part.train.at + 1), node) if lost_s > 0 else ():
                rows = part.rows(graph.taking(element))
                part.operations["duration"][rows] += ticks(lost_s / (node - first))

    def _closures(self) -> list[tuple[Ints, int, int, Ints]]:
        """Keep trains off shut lanes. Returns the claims, times and releases of later closures."""
        found: dict[tuple[frozenset[int], int, int], None] = {}
        spans: dict[Lane, list[tuple[float, float]]] = {}
        to_s, closed = self._last_s + DAY, self._layout.works.closures
        for part in self.parts:
            for stage, lane, rows in _entering(part, closed):
                if lane not in spans:
                    spans[lane] = shut_spans(self._layout, stage, lane, self.now, to_s)
                operations = part.operations
                if lane in stage.spare:
                    likely_s = self.now + operations["earliest"][rows[0]] / TICKS
                    opens_s, shuts_s = _opening(spans[lane], self.now, likely_s, to_s)
                    operations["latest"][rows] = max(self.tick(shuts_s) - 1, 0)
                    opens = max(self.tick(opens_s), int(opens_s >= shuts_s))
                    operations["earliest"][rows] = operations["earliest"][rows].clip(opens)
                    continue
                soon_s = self.now + SOON_S * (stage.section in self._entered)
                for start_s, end_s in spans[lane]:
                    if start_s <= soon_s:
                        opens = self.tick(end_s)
                        operations["earliest"][rows] = operations["earliest"][rows].clip(opens)
                    else:
                        held = frozenset(self._claims.of[block][0] for block in lane.resources)
                        found[held, self.tick(start_s), self.tick(end_s)] = None
        return [
            (np.array(sorted(held)), start, end, np.zeros(len(held), np.int64))
            for held, start, end in found
        ]


def _reachable(train: Movement, graph: Graph, here: int, end: int) -> Ints:
    """Return the operations that a train can still run, with one of layer `end` as its exit."""
    entered, kept, layer = train.way.stage_of[train.at] if train.at >= 0 else -1, [], here
    while layer < end and graph.layers[layer].stage <= entered:
        own = train.lanes[graph.layers[layer].stage : entered + 1]
        kept += [
            operation
            for operation in graph.operations(layer)
            if all(a is b for a, b in zip(graph.lanes[operation], own, strict=False))
        ]
        layer += 1
    return np.array([*kept, *range(graph.first[layer], graph.first[end] + 1)])


def _costs(weight: int, graph: Graph, kept: Ints, due: Ints) -> Rows:
    layers, profile = graph.layer_of[kept], graph.profile
    detours = np.flatnonzero(graph.detours[kept[1:-1]]) + 1
    timed = [graph.taking(e + 1) for e in (0, *profile.stops, *profile.due_s) if e < profile.last]
    booked = np.flatnonzero(np.isin(layers[1:-1], timed if profile.calls else [])) + 1
    nodes = np.searchsorted(graph.ends, profile.way.nodes[1 : None if profile.calls else 0])
    comes = np.flatnonzero(np.isin(layers[1:-1], nodes)) + 1
    costs = np.zeros(len(detours) + len(booked) + len(_LATE_S) * len(comes) + 1, COST)
    costs["operation"] = np.r_[detours, booked, np.repeat(comes, len(_LATE_S)), len(kept) - 1]
    off_track = graph.detours[kept[detours]] > 1
    costs["increment"][: len(detours)] = np.where(
        off_track, _OFF_BOOKED_TRACK_S * TICKS * weight, 1
    )
    missed, late = np.split(costs[len(detours) : -1], [len(booked)])
    late["threshold"] = np.add.outer(
        due[layers[comes]].clip(0), np.multiply(_LATE_S, TICKS)
    ).ravel()
    late["increment"] = round(_LATE_AT_NODE_S * TICKS * weight)
    missed["threshold"] = due[layers[booked]].clip(0) + _ON_TIME_S * TICKS
    missed["increment"] = _MISSED_TIME_S * TICKS * weight
    spare = graph.last_slack if layers[-1] == len(graph.layers) - 1 else 0
    costs["threshold"][-1], costs["weight"][-1] = max(due[layers[-1]] + spare, 0), weight
    return costs


def _entering(part: Part, sections: Iterable[int]) -> Iterable[tuple[Stage, Lane, Ints]]:
    """Yield the operations by which a train would enter each lane of these sections."""
    graph, way = part.graph, part.train.way
    for at in way.works:
        if way.stages[at].section in sections and way.first[at] > part.train.at:
            rows = part.rows(graph.taking(way.first[at]))
            rows = rows[rows < len(part.kept) - 1]
            lanes = np.array([graph.lane(each, at).number for each in part.kept[rows].tolist()])
            for number in np.unique(lanes).tolist():
                yield way.stages[at], way.stages[at].every_lane[number], rows[lanes == number]


def _opening(
    shut: list[tuple[float, float]], from_s: float, likely_s: float, to_s: float
) -> tuple[float, float]:
    """Return the first open span that lasts beyond `likely_s`, or an empty span."""
    for start_s, end_s in [*shut, (to_s, to_s)]:
        if start_s > max(from_s, likely_s):
            return from_s, start_s
        from_s = end_s
    return to_s, to_s


def _joined(tables: list[tuple[Rows, int]], columns: np.dtype[np.void]) -> Rows:
    """Return tables end to end, with their operations counted from the number beside each."""
    rows = np.concatenate([np.zeros(0, np.int64), *(each.view(np.int64) for each, _ in tables)])
    joined: Rows = rows.view(columns)
    firsts = np.array([first for _, first in tables], np.int64)
    joined["operation"] += np.repeat(firsts, [len(each) for each, _ in tables])
    return joined


def _once_each(operations: Ints, claims: Ints, releases: Ints) -> Rows:
    """Return the uses, with the longest release where an operation has a claim twice."""
    keys = operations * (claims.max(initial=0) + 1) + claims
    order = np.lexsort((-releases, keys))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    uses: Rows = np.stack([operations, claims, releases], axis=1)[order].view(USE).ravel()
    return uses
