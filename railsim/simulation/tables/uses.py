"""Every use of a block, a node's track or a route, with the trains spread over equal tracks.

The dispatcher takes the first free track. Compressed like that, a station would look as if it had
only one. So each train is moved to that one of its equal tracks which compression frees first.
"""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats, Ints
from railsim.simulation.tables.record import Record, ints, spans
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane, Stage

KINDS = "block", "track", "route"
BLOCK, TRACK, ROUTE = range(3)


def _packed(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Where each list begins, and all of them end to end."""
    return np.append(0, ints(map(len, lists)).cumsum()), ints(chain.from_iterable(lists))


class _Options:
    """The lanes of some stages, each stage with a count of its tracks that are closed.

    An *option* is the number of a lane among them all. The arrays are by option.
    """

    def __init__(self, layout: Layout, stages: list[Stage], closed: list[int]) -> None:
        self._layout = layout
        count = ints([len(stage.every_lane) for stage in stages])
        self.first = first = np.cumsum(count) - count  # by stage
        of_stage = np.repeat(np.arange(len(stages)), count)
        self.lanes = lanes = [lane for stage in stages for lane in stage.every_lane]
        self.begins, self.resources = _packed([lane.resources for lane in lanes])
        self.place = ints([stage.place for stage in stages])[of_stage]
        self.track_at = ints([stage.track_at for stage in stages])[of_stage]
        self.is_node = self.place < len(layout.network.nodes)

        usable = list(map(self._usable, stages, closed))
        sizes = ints(map(len, usable))
        among = np.repeat(first, sizes) + ints([lane.number for each in usable for lane in each])
        tracks = ints([section.tracks for section in layout.network.sections] + [1])
        tracks = tracks[ints([stage.section for stage in stages])]
        self.shared = np.zeros(len(lanes), dtype=bool)
        """Both directions run on this track of several."""
        self.shared[among[sizes.cumsum()[(tracks > 1) & ((tracks - closed) % 2 == 1)] - 1]] = True

        movable = self.is_node.copy()
        movable[among] = True
        booked = [first[at] + s.booked.number for at, s in enumerate(stages) if s.booked]
        movable[booked] = False
        own = np.repeat(np.arange(len(lanes)), sizes[of_stage])
        other = among[spans((sizes.cumsum() - sizes)[of_stage], sizes[of_stage])]
        speed_ms = np.array([lane.speed_ms for lane in lanes])
        equal = movable[own] & (speed_ms[own] == speed_ms[other])
        stays = np.flatnonzero(np.bincount(own[equal], minlength=len(lanes)) == 0)
        own, other = np.append(own[equal], stays), np.append(other[equal], stays)
        self.equals = other[own.argsort(kind="stable")]
        """For each in turn, the options that would have done as well."""
        self.equals_at = np.append(0, np.bincount(own).cumsum())

    def _usable(self, stage: Stage, closed: int) -> Sequence[Lane]:
        """The lanes to spread over. Of an odd number of tracks, the last serves both directions."""
        network = self._layout.network
        if not stage.is_node:
            if not (closed or stage.spare):
                return stage.lanes
            left = network.sections[stage.section].tracks - closed
            return self._layout.open_lanes(stage, closed)[: (left + 1) // 2]
        if not stage.one_way or len(network.neighbours[network.nodes[stage.place].name]) > 2:
            return stage.lanes
        far_side = [lane for lane in stage.lanes if lane.paired][1::2]
        return [lane for lane in stage.lanes if lane not in far_side]

    def spots(self) -> Ints:
        """For each resource, the one that stands for its block, its track, or its node's throat."""
        excludes = self._layout.resources.excludes
        spot = np.arange(len(excludes))
        option = np.repeat(np.arange(len(self.lanes)), np.diff(self.begins))
        name, names = pd.factorize(np.array([lane.name for lane in self.lanes], dtype=object))
        is_track = np.arange(len(option)) - self.begins[option] == self.track_at[option]
        keys = self.place[option] * (len(names) + 1) + is_track * (name[option] + 1)
        held = self.is_node[option] & (self.resources > 0)
        _, first, which = np.unique(keys[held], return_index=True, return_inverse=True)
        spot[self.resources[held]] = self.resources[held][first][which]
        for lane in map(self.lanes.__getitem__, np.flatnonzero(~self.is_node).tolist()):
            if len(opposing := excludes[lane.track]) > 1:
                spot[list(lane.resources)] = list(map(min, lane.resources, opposing[:0:-1]))
        return spot


def _options_taken(record: Record) -> tuple[_Options, Ints]:
    """The options, and that of each visit. A section has new ones for each count of closed tracks.

    The first are those of `record.lanes`.
    """
    layout, works, option = record.layout, record.layout.works, record.lane.copy()
    stages, counts, lanes = list(record.stages), [0] * len(record.stages), len(record.lanes)
    firsts: dict[tuple[Stage, int], int] = {}
    partly = set(filter(works.ever_partly_closed, works.closures))
    for train in record.trains_where(run.works for run in record.runs) if partly else ():
        run, rows = record.run_of(train), record.first_rows[train]
        for at in (at for at in run.works if run.stages[at].section in partly):
            stage, visit = run.stages[at], record.first_visit[train] + at
            span_s = (
                record.reserved[rows + run.first[at]],
                record.cleared[rows + run.first[at + 1] - 1],
            )
            closed = works.closed(stage.section, *span_s)[0]
            if closed := closed % record.network.sections[stage.section].tracks:
                if (stage, closed) not in firsts:
                    firsts[stage, closed], lanes = lanes, lanes + len(stage.every_lane)
                    stages.append(stage)
                    counts.append(closed)
                option[visit] = firsts[stage, closed] + record.lanes[option[visit]].number
    return _Options(layout, stages, counts), option


class Uses:
    """A *visit* is a train at one stage, and a *use* at one element; both go train by train.

    By visit: `place`, `is_node`, `origin`, `shared` and `really_shared`. The rest is by use.
    `lag_s` is how much sooner a train that stood on a track could have left it, as a number up to
    0; it is NaN for all other uses. `spot` numbers the resources that are the same piece of track.
    """

    def __init__(self, record: Record, clearance_s: float) -> None:
        layout, (options, option) = record.layout, _options_taken(record)
        self.place, self.is_node = options.place[option], options.is_node[option]
        size, track_at = np.diff(options.begins)[option], options.track_at[option]
        self.origin = self.is_node & np.append(True, self.is_node)[:-1]
        first = np.cumsum(size) - size
        self.visit = np.repeat(np.arange(len(size)), size)
        element = np.arange(len(self.visit)) - first[self.visit]
        self.arrives = element == 0
        rows = spans(record.first_rows, record.elements)
        self.start_s, self.end_s = record.reserved[rows], record.cleared[rows] + clearance_s
        tracks = (first + track_at)[self.is_node]
        self.kind = np.where(self.is_node, ROUTE, BLOCK).astype(np.int8)[self.visit]
        self.kind[tracks] = TRACK
        stood_s = record.left[record.node_rows] - record.reached[record.node_rows]
        self.lag_s = np.full(len(rows), math.nan)
        self.lag_s[tracks] = np.minimum(record.dwell_alone_s(record.node_plan) - stood_s, 0.0)
        del rows, tracks, stood_s
        self.stops = self.lag_s <= 0
        self.by_time = np.argsort(self.start_s, kind="stable")

        self.really_shared = options.shared[option]
        self.excludes = _packed(layout.resources.excludes)
        _spread(
            self.visit[self.by_time[self.arrives[self.by_time]]],
            (self.place, first, track_at, np.where(self.is_node, track_at + 1, size)),
            (self.start_s, self.end_s, np.fmin(self.lag_s, 0.0)),
            (options.equals_at, options.equals, options.begins, options.resources, *self.excludes),
            np.full((2, len(layout.resources)), -math.inf),
            np.zeros(layout.places),
            option,
        )
        self.shared = options.shared[option]
        element += options.begins[option][self.visit]
        self.resource = options.resources.astype(np.uint32)[element]
        self.spot = options.spots()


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
