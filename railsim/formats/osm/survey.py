"""The places besides stations: the ends of lines, forks, loops and changes of width.

Places are added wherever the runs between the present ones are no plain lines, until all are.
Then those are removed that turn out to mark nothing.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise, product

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from railsim.formats.osm.geometry import stretches
from railsim.formats.osm.places import APART_M, SIDE_BY_SIDE_M, Mark, Place, Places, Purpose
from railsim.formats.osm.plan import Spot
from railsim.formats.osm.runs import SHORTEST_LOOP_M, STEP_M, THROAT_M, End, Run, Runs
from railsim.model.path import Floats

STUB_M = 500.0  # a shorter dead end is no line
STATION_M = 1000.0  # the farthest that a station's switches lie from its middle
LONGEST_LOOP_M = 3000.0  # a longer stretch with a further running track is a section of its own
_TO_THE_SWITCH_M = 600.0  # from where two lines part, back to the switch between them
_SAMPLE_M = 20.0
_SCAFFOLD_M = 5000.0
_MOST_ROUNDS = 40


def survey(places: Places) -> Runs:
    """Add the places that the track calls for, and return the runs between them."""
    stubs = _add_ends(places)
    scaffold = _add_scaffold(places)
    runs = Runs(places)
    for place in stubs:
        if runs.at[End(place, 0)] and runs.at[End(place, 1)]:  # the line goes on beside the stub
            places.remove(place)
    runs = Runs(places, runs)
    if scaffold:
        runs = _settle(places, runs, (_forks,))
        for place in scaffold:
            places.remove(place)
        runs = Runs(places, runs)
    for _ in range(3):  # a place that goes may have hidden a fork or a loop
        runs = _settle(places, runs, (_forks, _second_lines, _wider_stretches))
        before = set(places.all)
        runs = _prune(places, _separate(places, runs))
        if set(places.all) == before:
            break
    return _settle(places, runs, (_second_lines,))


def _add_ends(places: Places) -> list[Place]:
    """Draw a place where a running track ends. Returns those where it ends soon after a switch."""
    plan, stubs = places.plan, []
    for move, onward in enumerate(plan.onward):
        track = plan.tracks[move >> 1]
        if not onward and track.role == "running":
            inside_m = min(1.0, track.line.length_m / 2)
            spot = Spot(move >> 1, inside_m if move & 1 else track.line.length_m - inside_m)
            if not places.near(spot, STUB_M):
                place = places.draw("end", spot)
                own = places.near(spot, APART_M)[0][1]
                if any(places.clear_run(own, end, STATION_M)[1] for end in (0, 1)):
                    stubs.append(place)
    return stubs


def _add_scaffold(places: Places) -> list[Place]:
    """Add temporary places where there are none, so that no search covers a whole country."""

    def cell(point: Floats) -> tuple[int, ...]:
        return tuple((point // _SCAFFOLD_M).astype(int).tolist())

    taken, added = {cell(place.point) for place in places}, []
    for number, track in enumerate(places.plan.tracks):
        if track.role == "running" and track.line.length_m > STUB_M:
            spot = Spot(number, track.line.length_m / 2)
            own = cell(places.plan.point(spot))
            around = product(*((axis - 1, axis, axis + 1) for axis in own))
            if taken.isdisjoint(around) and (place := places.add("scaffold", spot)):
                taken.add(own)
                added.append(place)
    return added


class _Round:
    """Adds places, but none for a run that an earlier one of the round has made out of date."""

    def __init__(self, places: Places, runs: Runs, plain: set[object]) -> None:
        self.places, self.runs = places, runs
        self.plain = plain  # pairs of runs that were found to need no fork
        self.cut: dict[int, list[float]] = {}

    def current(self, *runs: Run) -> bool:
        return not any(
            min(piece[1:]) <= at_m <= max(piece[1:])
            for run in runs
            for piece, *_ in run.spans
            for at_m in self.cut.get(piece.track, ())
        )

    def add(self, purpose: Purpose, spot: Spot, *also: Spot) -> bool:
        if place := self.places.add(purpose, spot, also):
            self.note(place)
        return place is not None

    def note(self, place: Place) -> None:
        for mark in place.marks:
            self.cut.setdefault(mark.spot.track, []).append(mark.spot.at_m)


def _settle(places: Places, runs: Runs, rules: tuple[Callable[[_Round], None], ...]) -> Runs:
    plain: set[object] = set()
    for _ in range(_MOST_ROUNDS):
        one = _Round(places, runs, plain)
        for rule in rules:
            rule(one)
        if not one.cut:
            break
        runs = Runs(places, runs)
    return runs


def _forks(one: _Round) -> None:
    """Add a place where two runs part that keep together beyond the switches of their start."""
    for end, runs in one.runs.at.items():
        for pair in combinations(sorted(runs, key=lambda run: run.length_m), 2):
            if (end, pair) not in one.plain and one.current(*pair) and not _fork(one, end, *pair):
                one.plain.add((end, pair))


def _fork(one: _Round, end: End, run: Run, other: Run) -> bool:
    def spot(of: Run, along_m: float) -> Spot:
        return of.spot(along_m if of.start == end else of.length_m - along_m)

    own_m, other_m = _together(end, run, other)
    reach_m = _reach_m(one.places, end)
    if not len(own_m) or own_m[-1] <= reach_m:
        return False
    clear = np.minimum(run.length_m - own_m, other.length_m - other_m) > 1.5 * APART_M
    window = np.flatnonzero(clear & (own_m >= own_m[-1] - _TO_THE_SWITCH_M))[::-1]
    if not len(window):
        return False
    plan = one.places.plan
    used = {span.piece.track for span in (*run.spans, *other.spans)}

    def width(index: int) -> int:
        """Return how many tracks of both runs a place at this sample would cross."""
        here, there = spot(run, own_m[index]), spot(other, other_m[index])
        across = [s for s in one.places.cross_section(here) if s.track in used]
        gap_m = min(math.dist(plan.point(s), plan.point(there)) for s in across)
        return len(across) + (gap_m > _SAMPLE_M)

    widths = np.array([width(index) for index in window])
    # The narrowest point nearest to the parting, and one step clear of the switch there.
    best = window[np.maximum(widths, np.append(widths[0], widths[:-1])).argmin()]
    if own_m[best] <= reach_m:
        return False
    return one.add("fork", spot(run, own_m[best]), spot(other, other_m[best]))


def _together(end: End, run: Run, other: Run) -> tuple[Floats, Floats]:
    """The distances from an end, on each of two runs, at which they lie side by side."""
    samples = []
    for one in (run, other):
        along_m = one.line.steps(_SAMPLE_M)
        where = one.line.at(along_m if one.start == end else one.length_m - along_m)
        samples.append((along_m, where, np.gradient(where, along_m, axis=0)))
    (own_m, own, heading), (other_m, others, other_heading) = samples
    off_m, nearest = KDTree(others).query(own)
    parallel = (heading * other_heading[nearest]).sum(axis=1) > math.cos(math.radians(25))
    close = (off_m <= SIDE_BY_SIDE_M) & parallel
    return own_m[close], other_m[nearest[close]]


def _reach_m(places: Places, end: End) -> float:
    """How far a place's own switches extend from one end. A fork within that is part of it."""
    if end.place.purpose not in ("station", "loop"):
        return THROAT_M
    joins_m = (places.clear_run(mark, end.end, STATION_M) for mark in end.place.marks)
    farthest_m = max((at_m for at_m, joined in joins_m if joined is not None), default=0.0)
    return min(STATION_M, farthest_m + THROAT_M)


def _second_lines(one: _Round) -> None:
    """Add a place on each second line between two places, and on each that returns to its own."""
    for run in one.runs.returning:
        middle = run.spot(run.length_m / 2)
        running = one.places.plan.tracks[middle.track].role == "running"
        if running and run.length_m > 2 * STATION_M and one.current(run):
            one.add("waypoint", middle)
    shortest: dict[frozenset[Place], Run] = {}
    for run in sorted(one.runs.all, key=lambda run: run.length_m):
        if not one.current(run):
            continue
        if shortest.setdefault(frozenset((run.start.place, run.finish.place)), run) is not run:
            one.add("waypoint", run.spot(run.length_m / 2))
            continue
        for _, span, spot in run.strays:
            # The two tracks of a double line may lie far apart, as they do in hills.
            double = run.tracks == 2 and run.is_as_long(span)
            if run.track(span.piece).role == "running" and not double and one.add("waypoint", spot):
                break


def _wider_stretches(one: _Round) -> None:
    for run in one.runs.all:
        if one.current(run):
            for purpose, along_m in list(_changes(run)) or list(_loops(run)):
                one.add(purpose, run.spot(along_m), *run.abreast(along_m))


def _changes(run: Run) -> Iterator[tuple[Purpose, float]]:
    """Yield a place just inside each end of a long stretch with further running tracks."""
    running, inside = run.widths[0], int(APART_M / STEP_M)
    for first, last in stretches(running > run.tracks):
        from_start, to_finish = first <= run.throat, last >= len(running) - run.throat
        if (last - first) * STEP_M > (2 * STATION_M if from_start or to_finish else LONGEST_LOOP_M):
            if not from_start:
                yield "change", (first + inside) * run.length_m / len(running)
            if not to_finish:
                yield "change", (last - inside) * run.length_m / len(running)


def _loops(run: Run) -> Iterator[tuple[Purpose, float]]:
    """Yield a place for each stretch with further tracks that no place accounts for yet.

    It lies in the middle of the stretch's widest part.
    """
    running, every = run.widths
    inside = int(APART_M / STEP_M)
    for first, last in stretches(every > run.tracks):
        own = every[first:last]
        start, end = max(stretches(own == own.max()), key=lambda ends: ends[1] - ends[0])
        reached = [run.start.place] * (first <= inside)
        reached += [run.finish.place] * (last >= len(every) - inside)
        shown = any(_shows(run, place, int(own.max())) for place in reached)
        # Among many running tracks, or beside a junction, one more is the lead to a flyover.
        lead = (run.tracks > 2 or reached) and (own == running[first:last]).all()
        if not shown and not lead and (last - first) * STEP_M >= SHORTEST_LOOP_M:
            yield "loop", (first + (start + end) / 2) * run.length_m / len(every)


def _shows(run: Run, place: Place, tracks: int) -> bool:
    """Return whether a place accounts for the further tracks that reach it."""
    own = sum(mark.place is place for mark in run.marks)
    return own > run.tracks if place.purpose in ("station", "loop") else own >= tracks


def _separate(places: Places, runs: Runs) -> Runs:
    """Split each place across lines that have nothing to do with each other."""
    before = len(places.all)
    for place in places:
        joined = DisjointSet(place.marks)
        for run in runs.of(place):
            for pair in pairwise(mark for mark in place.marks if mark in run.marks):
                joined.merge(*pair)
        used = {mark for run in runs.of(place) for mark in run.marks}
        groups: dict[Mark, list[Mark]] = {}
        for mark in filter(used.__contains__, place.marks):
            groups.setdefault(joined[mark], []).append(mark)

        def claim(marks: list[Mark], point: Floats = place.point) -> tuple[int, float]:
            off_m = min(math.dist(places.plan.point(mark.spot), point) for mark in marks)
            return -sum(mark.platform for mark in marks), off_m

        for marks in sorted(groups.values(), key=claim)[1:] if len(groups) > 1 else ():
            part = places.split(place, marks)
            if part.purpose == "station" and not any(mark.platform for mark in marks):
                part.purpose, part.name, part.osm, part.other_names = "fork", "", "", []
    return Runs(places, runs) if len(places.all) > before else runs


def _prune(places: Places, runs: Runs) -> Runs:
    for _ in range(_MOST_ROUNDS):
        touched: set[Place] = set()
        for place in reversed(list(places)):
            if place.purpose != "station" and place not in touched and _idle(places, runs, place):
                places.remove(place)
                touched |= {e.place for run in runs.of(place) for e in (run.start, run.finish)}
                touched.add(place)
        if not touched:
            break
        runs = Runs(places, runs)
    return runs


def _idle(places: Places, runs: Runs, place: Place) -> bool:
    """Whether a place marks nothing: plain line, or the end of a stub."""
    ends = sorted((End(place, 0), End(place, 1)), key=lambda end: len(runs.at[end]))
    few, many = (runs.at[end] for end in ends)
    if not few:
        return all(_is_stub(places, runs, run, run.other(ends[1])) for run in many)
    if len(many) > 1:
        return False
    before, after = few[0].other(ends[0]).place, many[0].other(ends[1]).place
    if before is after or any(after in (r.start.place, r.finish.place) for r in runs.of(before)):
        return False
    through = [mark for mark in place.marks if mark in few[0].marks and mark in many[0].marks]
    has_loop = place.purpose == "loop" and len(through) > 1
    return few[0].tracks == many[0].tracks and not has_loop


def _is_stub(places: Places, runs: Runs, run: Run, root: End) -> bool:
    """Whether a run to a dead end is a headshunt, or one track that the extract carries farther."""
    if not runs.at[root.opposite] and root.place.purpose != "station":
        return run.length_m < STUB_M
    ragged = root.place.purpose == "end" and len(runs.at[root]) == 1
    return ragged or run.length_m < max(STUB_M, _reach_m(places, root))
