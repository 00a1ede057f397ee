"""The tracks on which stock can stand between trains, and the times when there are too few."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from railsim.model.network import LENGTH_TOLERANCE_M, Route
from railsim.model.railway import Railway
from railsim.model.stands import BookedStand, Run, standing_together
from railsim.model.traffic import TimetabledTrain
from railsim.model.units import DAY


class Crowd(NamedTuple):
    """A group of stands that need more tracks than they can use, the latest stand last."""

    time_s: float  # from the start of the timetable's cycle
    stands: list[BookedStand]
    tracks: int


class StandTracks:
    """The tracks for standing stock on one railway, whose trains must all have routes."""

    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self._routes: dict[str, Route] = {}

    def holds(self, stand: BookedStand) -> bool:
        """Whether the stock keeps a track that others may need."""
        return self._railway.network.node(stand.node).tracks is not None and not stand.stabled

    def length_m(self, stand: BookedStand) -> float:
        """The length of all its arriving trains together, or of its leaving ones if greater."""
        return max(
            sum(self._railway.train_type(run.train.train_type).length_m for run in side)
            for side in (stand.arriving, stand.leaving)
        )

    def neighbours(self, stand: BookedStand) -> list[str]:
        """The nodes from which its trains come, and to which they go."""
        came = {self._route(run.train)[-2] for run in stand.arriving}
        return sorted(came | {self._route(run.train)[1] for run in stand.leaving})

    def needs_platform(self, stand: BookedStand) -> bool:
        calls = [run.train.calls[-1] for run in stand.arriving]
        calls += [run.train.calls[0] for run in stand.leaving]
        return any(map(self._railway.network.node(stand.node).needs_platform, calls))

    def usable(self, stand: BookedStand) -> list[int]:
        """The positions of the tracks that serve all trains of a stand that holds one."""
        network = self._railway.network
        node, length_m = network.node(stand.node), self.length_m(stand)
        beside = self.neighbours(stand)
        if node.named_tracks:
            fitting = node.tracks_for(None, None, length_m, self.needs_platform(stand))
            return [node.named_tracks.index(t) for t in fitting if all(map(t.reaches, beside))]
        count = node.tracks or 0
        if length_m > node.loop_length_m + LENGTH_TOLERANCE_M:
            count = min(count, *(network.section(node.name, other).tracks for other in beside))
        return list(range(count))

    def crowds(self, stands: Iterable[BookedStand]) -> Iterator[Crowd]:
        """Each time at which stock arrives to stand, and no track is left for it."""
        usable = {stand: self.usable(stand) for stand in stands}
        by_node: dict[str, list[tuple[float, float, BookedStand]]] = {}
        for stand in usable:
            end_s = stand.span_s[1]
            start_s = min(end_s, *map(self._arrival_s, stand.arriving))
            by_node.setdefault(stand.node, []).append((start_s, end_s, stand))
        for spans in by_node.values():
            for time_s, present in standing_together(spans, self._railway.cycle.length * DAY):
                rivals, tracks = _rivals([usable[stand] for stand in present])
                if rivals:
                    yield Crowd(time_s, [present[at] for at in rivals], tracks)

    def _route(self, train: TimetabledTrain) -> Route:
        if train.name not in self._routes:
            found = self._railway.timetabled_route(train)
            self._routes[train.name] = found[0] if found else ()
        return self._routes[train.name]

    def _arrival_s(self, run: Run) -> float:
        """Return a run's booked arrival, or else an estimate from its last time and the limits."""
        calls = run.train.calls
        timed = next(c for c in reversed(calls) if (c.arrival_s, c.departure_s) != (None, None))
        if timed is calls[-1]:
            return run.arrival_s
        router = self._railway.router(self._railway.train_type(run.train.train_type))
        return run.arrival_s + router.time_s(timed.node, calls[-1].node)


def _rivals(choices: list[list[int]]) -> tuple[list[int], int]:
    """Return the sets that compete for too few tracks, and the number of those tracks.

    Both are empty if the last set finds a track, perhaps by moving others.
    """
    holders: dict[int, int] = {}

    def place(at: int, tried: set[int]) -> bool:
        for track in sorted(choices[at], key=holders.__contains__):
            if track not in tried:
                tried.add(track)
                if track not in holders or place(holders[track], tried):
                    holders[track] = at
                    return True
        return False

    last, tried = len(choices) - 1, set[int]()
    if len(choices[last]) > last:
        return [], 0
    for at in range(last):
        place(at, set())
    if place(last, tried):
        return [], 0
    return [*sorted(holders[track] for track in tried), last], len(tried)
