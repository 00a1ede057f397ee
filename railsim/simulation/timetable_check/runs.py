"""The blocking times of lone trains, with what slow tracks and slow orders add to them."""

from collections import defaultdict
from collections.abc import Iterable

from railsim.model.units import DAY
from railsim.simulation.timetable_check.booked import Booked, lateness
from railsim.simulation.timetable_check.overlay import TOLERANCE_S, Times
from railsim.simulation.track.stages import Lane, alike
from railsim.simulation.trains.run_profile import RunProfile
from railsim.simulation.trains.train import NO_DELAYS, Train

Tracks = frozenset[tuple[int, Lane]]
"""The stages in which a train's track has other limits than the usual one, with that track."""

_USUAL: Tracks = frozenset()


class Runs:
    """Times the trains on the tracks that they have been given. Trains go by their numbers."""

    def __init__(self, trains: list[Booked], period: int, clearance_s: float) -> None:
        self._trains, self._period, self._clearance_s = trains, period, clearance_s
        self._tracks: dict[tuple[int, int], Tracks] = {}  # by train and day of the cycle
        self._runs: dict[tuple[int, int | None, Tracks], Train] = {}
        self._slowed = [_meets_slow_orders(each.alone.profile) for each in trains]

    def give(self, given: Iterable[tuple[int, int, int, str]]) -> bool:
        """Set the tracks, each as train, day, stage and name. Return whether any time changes."""
        found: dict[tuple[int, int], dict[int, Lane]] = defaultdict(dict)
        for number, day, at, name in given:
            stage = self._trains[number].alone.profile.way.stages[at]
            for lane in stage.lanes if stage.slow else ():
                if lane.name == name and not alike(lane, stage.lanes[0]):
                    found[number, day % self._period][at] = lane
        before, self._tracks = self._tracks, {key: frozenset(v.items()) for key, v in found.items()}
        return self._tracks != before

    def lanes(self, number: int, day: int, at: int, *, late_too: bool = False) -> dict[Lane, Times]:
        """Return a train's times, from its departure, on each lane of a stage.

        Unless `late_too`, a lane is left out if its limit would make the train late.
        """
        way = self._trains[number].alone.profile.way
        stage, tracks = way.stages[at], self._tracks.get((number, day % self._period), _USUAL)
        others, found = frozenset(each for each in tracks if each[0] != at), {}
        for lane in stage.every_lane:
            usual = alike(lane, stage.lanes[0])
            if usual or late_too or self._keeps_time(number, day, others, at, lane):
                run = self._run(number, day, others if usual else others | {(at, lane)})
                free_s = self._clearance_s - run.ready_s
                found[lane] = [
                    (run.reserved[element] - run.ready_s, run.cleared[element] + free_s)
                    for element in range(way.first[at], way.first[at + 1])
                ]
        return found

    def run(self, number: int, day: int) -> Train:
        """Return a train's run on the tracks that it has been given."""
        return self._run(number, day, self._tracks.get((number, day % self._period), _USUAL))

    def _keeps_time(self, number: int, day: int, tracks: Tracks, at: int, lane: Lane) -> bool:
        """Return whether a train misses no further time on a lane, after the tracks before it."""
        order, behind = self._trains[number].order, frozenset(t for t in tracks if t[0] < at)
        runs = (self._run(number, day, each) for each in (behind, behind | {(at, lane)}))
        both = zip(*(lateness(order, run) for run in runs), strict=True)
        return all(new[2] <= max(old[2], 0.0) + TOLERANCE_S for old, new in both)

    def _run(self, number: int, day: int, tracks: Tracks) -> Train:
        _, order, alone = self._trains[number]
        slowed = self._slowed[number]
        if not (tracks or slowed):
            return alone
        key = number, day if slowed else None, tracks
        if key not in self._runs:
            ready_s = order.ready_s + day * DAY
            train = Train(alone.profile, ready_s, NO_DELAYS if slowed else None)
            self._runs[key] = _run_on(train, tracks)
        return self._runs[key]


def _meets_slow_orders(profile: RunProfile) -> bool:
    way = profile.way
    return any(way.stages[at].section in profile.layout.works.slow_orders for at in way.works)


def _run_on(train: Train, tracks: Tracks) -> Train:
    """Let a train on at every signal. As in a run, it learns of each track when it is given it."""
    profile = train.profile
    learns: dict[int, list[tuple[int, Lane]]] = defaultdict(list)
    for at, lane in sorted(tracks, key=lambda track: track[0]):
        before = range(profile.way.first[at] - 1, -1, -1)
        learns[next((e for e in before if profile.step_end[e] == e), -1)].append((at, lane))
    for end in sorted({0, *profile.due_s, *profile.stops, *learns}):
        if end >= 0 and profile.step_end[end] == end:
            train.proceed(train.ask_s, end)
        for at, lane in learns[end]:
            train.run_on(at, lane)
    return train
