"""The earliest path for one train through the gaps that the bookings leave.

For each node and track in turn, the search finds all the seconds at which the train could leave
it. It then goes back from the first arrival, by the longest legs, so that it stops seldom.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from railsim.model.units import HOUR
from railsim.simulation.timetabling.bookings import Bookings, Window
from railsim.simulation.timetabling.paths import Leg, Path, Wish, ready_again
from railsim.simulation.timetabling.slow_orders import departures, possible_orders
from railsim.simulation.track.stages import Lane, alike
from railsim.simulation.trains.legs import Limits

_FIRST_LOOK_S = 2 * HOUR  # of delay. The search looks further only if it finds nothing
_FURTHER = 4
_MOST_BERTHS = 64
_NEAR_END = 3  # stages, in which a leg that ends further on would be at other times

Berth = dict[int, Lane]
"""The lanes on which a standing train is, by stage."""


class _Arrival(NamedTuple):
    times: int  # at which the train is ready to go on
    start: "_Halt"
    leg: Leg
    after: int  # the seconds from the departure to then


@dataclass(eq=False)
class _Halt:
    wish: Wish
    node: int
    berth: Berth
    slow: Limits  # the slow orders of the whole run, as a tail may be under one in the next leg
    free: int  # the seconds at which it can stand there
    arrivals: list[_Arrival] = field(default_factory=list)
    leaves: int = 0


def find_paths(
    first: Wish, bookings: Bookings, placed: Mapping[Wish, Path], until_s: float, *, stops: bool
) -> list[Path] | None:
    """Return paths for a train and those that its stock forms, or None if none ends by `until_s`.

    Unless it may gain `stops`, it stops only where it wishes to.
    """
    duty = list(first.duty())
    start = math.floor(first.train.ready_s - first.profile.boarding_s) - 1
    look_s = _FIRST_LOOK_S
    while True:
        end = math.ceil(min(duty[-1].due_s + look_s, until_s))
        search = _Search(Window(bookings, start, max(end - start, 1)), placed, stops)
        if (paths := search.paths(duty)) or end >= until_s:
            return paths
        look_s *= _FURTHER


class _Search:
    def __init__(self, window: Window, placed: Mapping[Wish, Path], stops: bool) -> None:
        self._window, self._placed, self._stops = window, placed, stops
        self._known: dict[tuple[object, ...], int] = {}
        self._ends: dict[Wish, list[_Halt]] = {}

    def paths(self, duty: list[Wish]) -> list[Path] | None:
        ends: list[_Halt] = []
        for wish in duty:
            stock, ends = ends, []
            for slow in possible_orders(wish.train.alone, wish.train.ready_s, self._window.end):
                starts = list(self._halts(wish, 0, slow))
                for halt in starts:
                    name = halt.berth[0].name
                    there = (end.leaves for end in stock if _own_lane(end).name == name)
                    halt.leaves = _union(there) if stock else self._window.always
                ends += self._run(wish, starts, slow)
            if not ends:
                return None
            self._ends[wish] = ends
        paths, halt = [], min(ends, key=lambda end: _first(end.leaves))
        time = _first(halt.leaves)
        while True:
            path, time = self._back(halt, time)
            paths.append(path)
            if (before := halt.wish.formed_of) is None:
                return paths[::-1]
            halt = next(
                end
                for end in self._ends[before]
                if _own_lane(end).name == path.lanes[0].name and end.leaves >> time & 1
            )

    def _run(self, wish: Wish, starts: list[_Halt], slow: Limits) -> list[_Halt]:
        """Return the halts at the destination that the train can come to."""
        halts = starts
        for node in range(1, wish.last + 1):
            if not (wish.may_stop(node) if self._stops else node in wish.stops):
                continue
            reached, alive = list(self._halts(wish, node, slow)), []
            for start in halts:
                going_on = [self._try(start, end) for end in reached]
                alive += [start] * any(going_on)
            for end in reached:
                arrived = _union(each.times for each in end.arrivals) & end.free
                end.leaves = (end.free + arrived ^ end.free) & end.free | arrived  # as long as free
            reached = [end for end in reached if end.leaves]
            halts = reached if node in wish.stops else alive + reached
        return halts

    def _halts(self, wish: Wish, node: int, slow: Limits) -> Iterator[_Halt]:
        way, track = wish.way, wish.tracks[node]
        covered = range(wish.profile.rear[track], track + 1)
        stages = range(way.stage_of[covered[0]], 2 * node + 1)
        usable = [[n for n in way.stages[at].every_lane if wish.may_take(at, n)] for at in stages]
        if (keeper := wish.shared.get(track)) and keeper in self._placed:
            usable[-1] = [way.stages[2 * node].lanes[self._placed[keeper].lanes[0].number]]
        choices = product(*usable)
        stays = node < wish.last or wish.forms is not None
        for lanes, _ in zip(choices, range(_MOST_BERTHS), strict=False):
            berth, free = dict(zip(stages, lanes, strict=True)), self._window.always
            for element in covered if stays else ():
                free &= self._window.free(wish.resource(berth[way.stage_of[element]], element))
            yield _Halt(wish, node, berth, slow, free)

    def _try(self, start: _Halt, end: _Halt) -> bool:
        """Note the arrivals by one leg. Returns whether a longer leg from there could be free."""
        wish, window = start.wish, self._window
        berths = start.berth | end.berth
        if any(berths[at] is not lane for at, lane in start.berth.items()):
            return True
        dwell_s = wish.forms.turn_s if wish.forms and end.node == wish.last else 0.0
        dwell_s += wish.dwell_s(end.node)
        paced, fastest = (
            wish.leg(start.node, end.node, berths.items(), since_s, start.slow)
            for since_s in (wish.leaves_s(start.node), None)
        )
        further = False
        for leg in (paced, fastest) if paced.paced else (fastest,):
            times = start.leaves & window.since(
                max(wish.soonest(leg), self._tied(wish, start.node))
            )
            for stage, time in wish.barred_until.items():
                if start.node <= stage // 2 < end.node:
                    enters_s = [0.0, *leg.passes_s][stage // 2 - start.node]
                    times &= window.since(time - math.floor(enters_s))
            if leg.zones:
                works = wish.profile.layout.works
                times &= departures(works, leg.zones, window.start, window.end - window.start)
            after = ready_again(leg.arrival_s, dwell_s)
            between = range(max(start.berth) + 1, min(end.berth))
            far, near = between[:-_NEAR_END], between[-_NEAR_END:]
            times = self._free(start, end, leg, after, start.berth, times)
            times &= self._free_between(start, end, leg, after, far) if times else 0
            further |= bool(times)
            times &= self._free_between(start, end, leg, after, near) if times else 0
            times = self._free(start, end, leg, after, end.berth, times)
            if times:
                end.arrivals.append(_Arrival(times << after, start, leg, after))
            further |= leg is paced and paced is not fastest
        return further

    def _free(
        self, start: _Halt, end: _Halt, leg: Leg, after: int, stages: Iterable[int], times: int
    ) -> int:
        """Return those of these departures for which a leg finds a free lane in each stage."""
        for stage in stages:
            if times:
                times &= _union(free for _, free in self._lanes(start, end, leg, after, stage))
        return times

    def _free_between(self, start: _Halt, end: _Halt, leg: Leg, after: int, stages: range) -> int:
        """Return `_free` for stages between two halts, which is the same for all their tracks."""
        key = start.wish, id(leg), after, stages
        if key not in self._known:
            self._known[key] = self._free(start, end, leg, after, stages, self._window.always)
        return self._known[key]

    def _tied(self, wish: Wish, node: int) -> int:
        """Return the first second at which the trains that it waits for let it leave a node."""
        ties = (tie for tie in wish.ties if tie.node == node and tie.feeder in self._placed)
        return max(
            (ready_again(self._placed[t.feeder].arrival_s(t.feeder_node), t.gap_s) for t in ties),
            default=self._window.start,
        )

    def _lanes(
        self, start: _Halt, end: _Halt, leg: Leg, after: int, stage: int
    ) -> Iterator[tuple[Lane, int]]:
        """The lanes that a leg can take in a stage, each with the departures for which it can."""
        wish, way = start.wish, start.wish.way
        track, here = wish.tracks[start.node], way.stages[stage]
        rear, first = wish.profile.rear[track], way.first[stage]
        elements = range(max(first, rear), min(way.first[stage + 1], wish.tracks[end.node] + 1))
        standing = -math.ceil(wish.profile.boarding_s) if start.node == 0 else 0
        takes = [leg.takes[e - track - 1] if e > track else standing for e in elements]
        frees = [leg.frees[e - rear] if e - rear < len(leg.frees) else after for e in elements]
        if wish.forms is not None and elements[-1] == wish.profile.last:
            frees[-1] = max(frees[-1], after)
        shape = wish, elements[0], *(time - takes[0] for time in (*takes, *frees))
        own = end.berth.get(stage) or start.berth.get(stage)
        for lane in (own,) if own else (ln for ln in here.every_lane if alike(ln, here.lanes[0])):
            if (lane, shape) not in self._known:
                free = self._window.always
                for element, taken, freed in zip(elements, takes, frees, strict=True):
                    resource = wish.resource(lane, element)
                    free &= _earlier(self._window.free(resource, freed - taken), taken - takes[0])
                self._known[lane, shape] = free
            yield lane, _earlier(self._known[lane, shape], takes[0])

    def _back(self, halt: _Halt, time: int) -> tuple[Path, int]:
        """The path by which the train is ready at a halt at a time, and its first departure."""
        wish = halt.wish
        path = Path(wish, [halt.node], [], [stage.lanes[0] for stage in wish.way.stages])
        while halt.node:
            upto = (2 << time) - 1
            since = (~halt.free & upto).bit_length()
            in_time = upto >> since << since
            arrival = min(
                (each for each in halt.arrivals if each.times & in_time),
                key=lambda each: (
                    _first(each.times & in_time) * (halt.node in wish.stops),
                    each.start.node,
                ),
            )
            times = arrival.times & in_time
            # A train with calls is at each as early as it can be. Another waits at its origin.
            time = _first(times) if wish.order.calls else times.bit_length() - 1
            time, start = time - arrival.after, arrival.start
            for stage in range(min(start.berth), 2 * halt.node + 1):
                lanes = self._lanes(start, halt, arrival.leg, arrival.after, stage)
                path.lanes[stage] = next(lane for lane, free in lanes if free >> time & 1)
            path.stops.insert(0, start.node)
            path.legs.insert(0, arrival.leg)
            path.departures.insert(0, self._window.start + time)
            halt = start
        return path, time


def _own_lane(halt: _Halt) -> Lane:
    return halt.berth[2 * halt.node]


def _union(sets: Iterator[int]) -> int:
    found = 0
    for each in sets:
        found |= each
    return found


def _first(times: int) -> int:
    return (times & -times).bit_length() - 1


def _earlier(times: int, by: int) -> int:
    return times >> by if by >= 0 else times << -by
