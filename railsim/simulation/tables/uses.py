"""Every use of a block, a node's track or a route, with the trains spread over equal tracks.

The dispatcher takes the first free track. Compressed like that, a station would look as if it had
only one. So each train is moved to that one of its equal tracks which compression frees first.
"""

import math
from array import array
from collections.abc import Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats, Ints
from railsim.simulation.tables.record import Record, spans
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane, Stage

KINDS = "block", "track", "route"
BLOCK, TRACK, ROUTE = range(3)


def _packed(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each list begins, and all of them end to end."""
    edges = np.cumsum([0, *map(len, lists)], dtype=np.int64)
    return edges, np.fromiter(chain.from_iterable(lists), dtype=np.int64)


class _Options:
    """Numbers the lanes, and those of a section anew for each count of closed tracks."""

    def __init__(self, layout: Layout, stages: list[Stage]) -> None:
        self._layout = layout
        self.stages: list[Stage] = []
        self.lanes: list[Lane] = []
        self.equals = array("q")  # for each in turn, the options that would have done as well
        self.equals_at = array("q", [0])  # where those of each option begin
        self.shared: list[bool] = []  # both directions run on this track of several
        self._numbers: dict[tuple[Stage, int], int] = {}
        for stage in stages:
            self.first(stage, 0)

    def first(self, stage: Stage, closed: int) -> int:
        """The option of a stage's first lane; the other lanes follow."""
        if (stage, closed) not in self._numbers:
            first = self._numbers[stage, closed] = len(self.lanes)
            usable, odd = self._usable(stage, closed)
            for lane in stage.every_lane:
                equals = [other for other in usable if other.speed_ms == lane.speed_ms]
                if stage.booked is lane or not (stage.is_node or lane in usable):
                    equals = []
                self.stages.append(stage)
                self.lanes.append(lane)
                self.equals.extend([first + other.number for other in equals or [lane]])
                self.equals_at.append(len(self.equals))
                self.shared.append(odd and lane is usable[-1])
        return self._numbers[stage, closed]

    def _usable(self, stage: Stage, closed: int) -> tuple[tuple[Lane, ...], bool]:
        """The lanes to spread over, and whether the last serves both directions of a section."""
        network = self._layout.network
        if stage.is_node:
            if not stage.one_way or len(network.neighbours[network.nodes[stage.place].name]) > 2:
                return stage.lanes, False
            far_side = [lane for lane in stage.lanes if lane.paired][1::2]
            return tuple(lane for lane in stage.lanes if lane not in far_side), False
        tracks = network.sections[stage.section].tracks
        left = tracks - closed
        usable = self._layout.open_lanes(stage, closed)[: (left + 1) // 2]
        return usable, tracks > 1 and left % 2 == 1


class Uses:
    """A *visit* is a train at one stage, and a *use* at one element; both go train by train.

    By visit: `place`, `is_node`, `origin`, `shared` and `really_shared`. The rest is by use.
    `lag_s` is how much sooner a train that stood on a track could have left it, as a number up to
    0; it is NaN for all other uses. `spot` numbers the resources that are the same piece of track.
    """

    def __init__(self, record: Record, clearance_s: float) -> None:
        layout, nodes = record.layout, len(record.network.nodes)
        options, option = _Options(layout, record.stages), record.lane.copy()
        cells = chain.from_iterable(map(attrgetter("place", "size", "track_at"), options.stages))
        facts = np.fromiter(cells, dtype=np.int64)
        self.place, size, track_at = (column[option] for column in facts.reshape(-1, 3).T)
        self.is_node = self.place < nodes
        self.origin = self.is_node & np.append(True, self.is_node)[:-1]
        first = np.cumsum(size) - size
        self.visit = np.repeat(np.arange(len(size)), size)
        self.element = np.arange(len(self.visit)) - first[self.visit]
        rows = spans(record.first_rows, record.elements)
        self.start_s, self.end_s = record.reserved[rows], record.cleared[rows] + clearance_s
        tracks = (first + track_at)[self.is_node]
        self.kind = np.where(self.is_node, ROUTE, BLOCK).astype(np.int8)[self.visit]
        self.kind[tracks] = TRACK
        stood_s = record.left[record.node_rows] - record.reached[record.node_rows]
        self.lag_s = np.full(len(rows), math.nan)
        self.lag_s[tracks] = np.minimum(record.dwell_alone_s[record.node_plan] - stood_s, 0.0)
        self.by_time = np.argsort(self.start_s, kind="stable")

        for section in filter(layout.works.ever_partly_closed, layout.works.closures):
            for visit in np.flatnonzero((self.place - nodes) // 2 == section).tolist():
                stage, lane = options.stages[option[visit]], options.lanes[option[visit]]
                out_s = self.end_s[first[visit] + size[visit] - 1] - clearance_s
                closed, _ = layout.works.closed(section, self.start_s[first[visit]], out_s)
                closed %= record.network.sections[section].tracks
                option[visit] = options.first(stage, closed) + lane.number
        shared = np.array(options.shared, dtype=bool)
        self.really_shared = shared[option]
        self.excludes = _packed(layout.resources.excludes)
        begins, resources = _packed([lane.resources for lane in options.lanes])
        _spread(
            self.visit[self.by_time[self.element[self.by_time] == 0]],
            (self.place, first, track_at, np.where(self.is_node, track_at + 1, size)),
            (self.start_s, self.end_s, np.nan_to_num(self.lag_s)),
            (
                np.array(options.equals_at),
                np.array(options.equals),
                begins,
                resources,
                *self.excludes,
            ),
            np.full((2, len(layout.resources)), -math.inf),
            np.zeros(layout.places),
            option,
        )
        self.shared = shared[option]
        self.resource = resources[begins[option][self.visit] + self.element]
        self.spot = _spots(options, layout)


def _spots(options: _Options, layout: Layout) -> Ints:
    """For each resource, the one that stands for its block, its track, or its node's throat."""
    spot = np.arange(len(layout.resources))
    known: dict[tuple[int, str | None], int] = {}
    for stage, lane in zip(options.stages, options.lanes, strict=True):
        if stage.is_node:
            for resource in filter(None, lane.resources):
                key = stage.place, lane.name if resource == lane.track else None
                spot[resource] = known.setdefault(key, resource)
        elif opposing := layout.resources.excludes[lane.track][1:]:
            spot[list(lane.resources)] = np.minimum(lane.resources, opposing[::-1])
    return spot


@compiled
def _spread(
    order: Ints,
    visits: tuple[Ints, Ints, Ints, Ints],
    times: tuple[Floats, Floats, Floats],
    tables: tuple[Ints, Ints, Ints, Ints, Ints, Ints],
    free_s: Floats,
    latest_s: Floats,
    option: Ints,
) -> None:
    """Compress each place by itself, and give each visit the option on which it comes earliest.

    One that is free at the real time goes first. `free_s` has a row of real and one of compressed
    times, and `latest_s` is the compressed start of each place's last visit.
    """
    place, first, low, high = visits
    start_s, end_s, lag_s = times
    equal_at, equals, begins, resources, excluded_at, excluded = tables
    for visit in order:
        use, taken = first[visit], option[visit]
        best_clash_s = best_s = math.inf
        for at in range(equal_at[taken], equal_at[taken + 1]):
            clash_s, shift_s = 0.0, latest_s[place[visit]] - start_s[use]
            for element in range(low[visit], high[visit]):
                resource = resources[begins[equals[at]] + element]
                for other in range(excluded_at[resource], excluded_at[resource + 1]):
                    needs_s = start_s[use + element]
                    clash_s = max(clash_s, free_s[0, excluded[other]] - needs_s - 1e-3)
                    shift_s = max(shift_s, free_s[1, excluded[other]] - needs_s)
            if clash_s < best_clash_s or (clash_s == best_clash_s and shift_s < best_s):
                best_clash_s, best_s, option[visit] = clash_s, shift_s, equals[at]
        latest_s[place[visit]] = start_s[use] + best_s
        for element in range(low[visit], high[visit]):
            resource = resources[begins[option[visit]] + element]
            free_s[0, resource] = end_s[use + element]
            free_s[1, resource] = end_s[use + element] + lag_s[use + element] + best_s
