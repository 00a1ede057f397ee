"""The tracks of a node, and whether the lines at one of its ends cross on the level."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.geometry import Line, flat, unit
from railsim.formats.osm.places import Mark, Place, Places
from railsim.formats.osm.runs import SHORTEST_LOOP_M, Run
from railsim.formats.osm.survey import LONGEST_LOOP_M
from railsim.model.path import Floats

CLEARANCE_M = 3.5  # between track centres, where a standing train is clear of a switch
SHORTEST_M = 40.0  # a shorter track holds no train
_SIDING_M = 10_000.0  # a longer one holds any train
_LEAD_M = 150.0  # the farthest from a switch that tracks come clear of each other
_FLYOVER_M = 1500.0  # from the node


@dataclass(frozen=True)
class NodeTrack:
    name: str
    runs: list[Run]  # that it leads to
    through: bool
    length_m: float | None  # None: it holds any train
    speed_kmh: float | None  # None: the map does not say
    platform: bool


def node_tracks(places: Places, place: Place, ends: tuple[list[Run], list[Run]]) -> list[NodeTrack]:
    """The tracks that trains can use, from one side of the line to the other."""
    plan, runs = places.plan, [*ends[0], *ends[1]]
    leads = {mark: [run for run in runs if mark in run.marks] for mark in place.marks}
    lengths_m = {mark: _usable_m(places, mark) for mark, own in leads.items() if own}
    sides = {m: sum(any(m in run.marks for run in end) for end in ends) for m in lengths_m}
    is_terminus = not all(ends)
    least_m = SHORTEST_M if place.purpose in ("station", "loop") else SHORTEST_LOOP_M

    def is_real(mark: Mark) -> bool:
        link = plan.tracks[mark.spot.track].role == "crossover" or lengths_m[mark] < least_m
        return not link and (sides[mark] == 2 or is_terminus or mark.platform)

    def rank(mark: Mark) -> tuple[bool, bool, int, float]:
        running = plan.tracks[mark.spot.track].role == "running"
        least = (min((r.marks[mark] for r in end if mark in r.marks), default=0.0) for end in ends)
        return not is_real(mark), not running, -sides[mark], sum(least)

    def longest_m(mark: Mark) -> float:
        """Return the greatest length at which a mark's track still counts as a loop."""
        return LONGEST_LOOP_M if plan.tracks[mark.spot.track].role == "running" else _SIDING_M

    ranked = sorted(lengths_m, key=rank)
    through: set[Mark] = set()
    for run in sorted(runs, key=lambda run: run.tracks):
        own = sorted((m for m in ranked if m in run.marks), key=lambda mark: mark not in through)
        running = [mark for mark in own if plan.tracks[mark.spot.track].role == "running"]
        if place.purpose == "station" or not (both := [m for m in running if sides[m] == 2]):
            both = [mark for mark in running if is_real(mark)]
        through.update(both[: run.tracks] or own[:1])
    for one, other in product(*ends):
        joining = [mark for mark in ranked if mark in one.marks and mark in other.marks]
        if through.isdisjoint(joining):
            through.update(joining[:1])
    left = np.cross(unit(place.point), place.heading)
    kept = [mark for mark in ranked if mark in through or is_real(mark)]
    kept.sort(key=lambda mark: float(plan.point(mark.spot) @ left))
    if len(through) == 1:  # one way may stand for several tracks
        (only,) = through
        stated = osm_tags.tracks(plan.tracks[only.spot.track].tags)
        kept += [only] * (min(stated, max(run.tracks for run in runs)) - 1)
    known = place.platforms_known and any(mark.platform for mark in kept)
    return [
        NodeTrack(
            name,
            leads[mark],
            mark in through,
            None
            if mark in through or lengths_m[mark] > longest_m(mark)
            else round(lengths_m[mark]),
            plan.tracks[mark.spot.track].speed_kmh,
            mark.platform or not known,
        )
        for mark, name in zip(kept, _track_names(places, kept), strict=True)
    ]


def _track_names(places: Places, marks: list[Mark]) -> Iterator[str]:
    """The map's numbers where it has them. The other tracks take numbers above those."""
    given = [
        mark.ref or places.plan.tracks[mark.spot.track].tags.get("railway:track_ref", "").strip()
        for mark in marks
    ]
    given = [name if name.isalnum() else "" for name in given]
    spare = max((int(name) for name in given if name.isdecimal()), default=0)
    seen = set()
    for name in given:
        if not name or name.casefold() in seen:
            name = str(spare := spare + 1)
        seen.add(name.casefold())
        yield name


def _usable_m(places: Places, mark: Mark) -> float:
    """The length of a track between the points where a train on it is clear of the next track."""
    total_m = 0.0
    for end in (0, 1):
        clear_m, moves = places.clear_run(mark, end, _SIDING_M)
        total_m += clear_m
        if moves is not None:
            along_m = np.arange(0, _LEAD_M, 2.0)
            one, other = (_approach(places, move).at(along_m) for move in moves)
            apart = np.linalg.norm(one - other, axis=1) >= CLEARANCE_M
            total_m -= along_m[apart.argmax()] if apart.any() else _LEAD_M
    return total_m


def _approach(places: Places, move: int) -> Line:
    """The track back from the switch at which a move ends."""
    parts: list[Floats] = []
    length_m, ahead = 0.0, [move ^ 1]
    while ahead and length_m < _LEAD_M and len(parts) < len(places.plan.tracks):
        line = places.plan.tracks[ahead[0] >> 1].line
        parts.append(line.corners[::-1] if ahead[0] & 1 else line.corners)
        length_m, ahead = length_m + line.length_m, places.plan.onward[ahead[0]]
    return Line(np.concatenate(parts))


def is_flat(place: Place, ends: tuple[list[Run], list[Run]]) -> bool:
    """Whether lines part at a place, and none of them passes over or under another near it."""
    pairs = [pair for end in ends for pair in combinations(end, 2)]
    return bool(pairs) and not any(_flies_over(place, *pair) for pair in pairs)


def _flies_over(place: Place, one: Run, other: Run) -> bool:
    """Whether two runs' tracks cross away from their corners, where they have no common node."""
    (a, b), (c, d) = _segments(place, one), _segments(place, other)

    def straddles(start: Floats, end: Floats, first: Floats, last: Floats) -> Floats:
        along = unit(end - start)
        normal = np.column_stack([-along[:, 1], along[:, 0]])
        base = (normal * start).sum(axis=1)[:, None]
        before, after = normal @ first.T - base, normal @ last.T - base
        return np.asarray((before * after < 0) & (np.minimum(abs(before), abs(after)) > 0.01))

    return bool((straddles(a, b, c, d) * straddles(c, d, a, b).T).any())


def _segments(place: Place, run: Run) -> tuple[Floats, Floats]:
    near = [
        flat(run.corners(span.piece), place.point)
        for span in run.beside
        if (span.from_m if run.start.place is place else run.length_m - span.to_m) <= _FLYOVER_M
    ] or [np.zeros((1, 2))]
    return np.concatenate([own[:-1] for own in near]), np.concatenate([own[1:] for own in near])
