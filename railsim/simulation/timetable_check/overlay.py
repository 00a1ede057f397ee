"""Lays the blocking times of trains over each other at one node or section, and gives out lanes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from railsim.simulation.track.stages import Lane

TOLERANCE_S = 1.0
_TOUCHING_S = 1e-6
_MOST_TRIES = 500  # to make room for one train by moving others

Times = list[tuple[float, float]]
"""When each element of a lane is needed, and when it is free again."""


class Owner(NamedTuple):
    """An element of a train's way."""

    train: int
    stage: int
    element: int  # of that stage


@dataclass(eq=False)
class Visit:
    """One day's train at one stage of its way, or all trains of a stand at their node."""

    train: int
    stage: int
    ready_s: float  # from which its times count
    start_s: float
    end_s: float  # on the slowest of its lanes
    lanes: dict[Lane, Times]  # those on which it keeps its timetable, the preferred one first
    booked: Lane | None
    owners: list[Owner] | None = None  # of a stand: one for each element of its lanes
    lane: Lane | None = None
    beside: list["Visit"] = field(default_factory=list)

    def owner(self, element: int) -> Owner:
        return self.owners[element] if self.owners else Owner(self.train, self.stage, element)


class Clash(NamedTuple):
    """A train needs an element that another's still excludes."""

    short_s: float  # how much later it would have to be, to be clear of the other at this place
    needs_s: float
    needing: Owner
    holding: Owner
    visits: tuple[Visit, Visit]  # the needing one, and the holding one


class Overlay:
    """Finds lanes for the visits to a place, in order of time, and moves earlier ones for room."""

    def __init__(self, excludes: list[list[int]]) -> None:
        self._excludes, self._tries = excludes, 0

    def clashes(self, visits: list[Visit]) -> Iterator[Clash]:
        """Set each visit's `lane`. Where none can be had, give the clashes on the nearest miss."""
        present: list[Visit] = []
        for visit in sorted(visits, key=lambda visit: visit.start_s):
            present = [other for other in present if other.end_s > visit.start_s]
            for other in present:
                if visit.owners or (other.train, other.ready_s) != (visit.train, visit.ready_s):
                    visit.beside.append(other)
                    other.beside.append(visit)
            present.append(visit)
            if not self._find_lane(visit):
                found = (list(self._against(visit, lane).values()) for lane in visit.lanes)
                yield from min(found, key=lambda all_: max(clash.short_s for clash in all_))
                if len(visit.lanes) == 1:  # it is in the way of later trains, too
                    visit.lane = next(iter(visit.lanes))

    def _find_lane(self, visit: Visit) -> bool:
        """Give a visit a lane, moving as few trains off their booked tracks as possible."""

        def kept(each: Visit) -> list[Lane]:
            on_booked = each.booked in each.lanes and each.lane in (None, each.booked)
            return [each.booked] if each.booked and on_booked else list(each.lanes)

        def own(each: Visit) -> list[Lane]:
            return list(each.lanes) if each is visit else kept(each)

        def any_lane(each: Visit) -> list[Lane]:
            return list(each.lanes)

        booked = any(each.booked for each in (visit, *visit.beside))
        for choices in (kept, own, any_lane) if booked else (kept, any_lane):
            self._tries = _MOST_TRIES
            if self._settle([(visit, choices(visit))], set(), choices):
                return True
        return False

    def _settle(
        self,
        waiting: list[tuple[Visit, list[Lane]]],
        fixed: set[Visit],
        choices: Callable[[Visit], list[Lane]],
    ) -> bool:
        """Give lanes to the waiting, and to all whom that displaces; or leave all as it was."""
        if not waiting:
            return True
        (visit, lanes), *rest = waiting
        options = []
        for lane in lanes:
            displaced = self._against(visit, lane)
            if fixed.isdisjoint(displaced) and all(len(other.lanes) > 1 for other in displaced):
                options.append((lane, {other: other.lane for other in displaced}))
        fixed.add(visit)
        for lane, before in sorted(options, key=lambda option: len(option[1])):
            if self._tries <= 0:
                break
            self._tries -= 1
            moved = [(other, choices(other)) for other in before]
            visit.lane = lane
            for other in before:
                other.lane = None
            if self._settle(moved + rest, fixed, choices):
                return True
            visit.lane = None
            for other, theirs in before.items():
                other.lane = theirs
        fixed.remove(visit)
        return False

    def later_s(self, visit: Visit, other: Visit, least_s: float) -> float:
        """The least delay, of `least_s` or more, with which a visit can keep clear of another."""
        return min(
            _first_gap_s(self._barred(visit, lane, other, theirs), least_s)
            for lane in visit.lanes
            for theirs in other.lanes
        )

    def _against(self, visit: Visit, lane: Lane) -> dict[Visit, Clash]:
        """Return the first clash on this lane with each visit that has its own."""
        found = {}
        for other in visit.beside:
            if other.lane is not None:
                own = self._clash(visit, lane, other, other.lane)
                theirs = self._clash(other, other.lane, visit, lane)
                if both := [clash for clash in (own, theirs) if clash]:
                    found[other] = min(both, key=lambda clash: (clash.needs_s, clash.short_s))
        return found

    def _clash(self, visit: Visit, lane: Lane, other: Visit, theirs: Lane) -> Clash | None:
        """Where a visit would wait longest for another, if it finds that one in its way at all."""
        waits = [
            (end_s - needs_s, needs_s, element, at)
            for element, needs_s, at, start_s, end_s in self._needs(visit, lane, other, theirs)
            if start_s <= needs_s < end_s - TOLERANCE_S
        ]
        if not waits:
            return None
        wait_s, needs_s, element, at = max(waits, key=lambda wait: wait[0])
        short_s = _first_gap_s(self._barred(visit, lane, other, theirs), wait_s)
        return Clash(short_s, needs_s, visit.owner(element), other.owner(at), (visit, other))

    def _barred(
        self, visit: Visit, lane: Lane, other: Visit, theirs: Lane
    ) -> Iterator[tuple[float, float]]:
        """The ranges of delay with which a visit finds another in its way, or is in that one's."""
        for _, needs_s, _, start_s, end_s in self._needs(visit, lane, other, theirs):
            yield start_s - needs_s, end_s - needs_s
        for _, needs_s, _, start_s, end_s in self._needs(other, theirs, visit, lane):
            yield needs_s - end_s, needs_s - start_s

    def _needs(
        self, visit: Visit, lane: Lane, other: Visit, theirs: Lane
    ) -> Iterator[tuple[int, float, int, float, float]]:
        """Yield each element that a visit needs, with each of the other's that bars it."""
        held: dict[int, list[int]] = {}
        for at, resource in enumerate(theirs.resources):
            held.setdefault(resource, []).append(at)
        for element, resource in enumerate(lane.resources):
            needs_s = visit.ready_s + visit.lanes[lane][element][0]
            for excluded in self._excludes[resource]:
                for at in held.get(excluded, ()):
                    start_s, end_s = other.lanes[theirs][at]
                    yield element, needs_s, at, other.ready_s + start_s, other.ready_s + end_s


def _first_gap_s(barred: Iterable[tuple[float, float]], least_s: float) -> float:
    """Return the first time from `least_s` that lies in none of the ranges. They may touch."""
    for start_s, end_s in sorted(barred):
        if start_s - _TOUCHING_S <= least_s < end_s - _TOUCHING_S:
            least_s = end_s
    return least_s
