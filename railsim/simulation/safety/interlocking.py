"""Who holds which resource, and until when. Nothing else can give a train a track."""

import math
from collections.abc import Callable

from librt.vecs import extend, vec
from mypy_extensions import i64

from railsim.simulation.track.resources import Resources
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement, Obstacle, OpenLanes


class Interlocking:
    """`free_s` is when each resource may next be given: infinite while that is not known.

    It is set ahead of time, as soon as the holder's movement is settled, so clearing a track needs
    no event. `sure_s` is the same, but infinite while the holder, braking, may yet be let on.
    `holder` and `held_as` name the last train to be given the resource, and its element.
    """

    def __init__(
        self, resources: Resources, clearance_s: float, wake: Callable[[Movement, float], None]
    ) -> None:
        self.excludes, self.clearance_s, self._wake = resources.excludes, clearance_s, wake
        self.holder: list[Movement | None] = []
        self._watchers: dict[int, list[Movement]] = {}
        self.free_s, self.sure_s, self.held_as = vec[float](), vec[float](), vec[i64]()
        self._resources, self._read = resources, 0
        self._excluded, self._edges = vec[i64](), vec[i64]()
        """The lists of `excludes` end to end, and where each begins and ends: quicker to read."""
        self.grow()

    def grow(self) -> None:
        """Take in the resources that have been added."""
        if new := len(self.excludes) - len(self.holder):
            self.holder += [None] * new
            self.free_s = extend(self.free_s, [-math.inf] * new)
            self.sure_s = extend(self.sure_s, [-math.inf] * new)
            self.held_as = extend(self.held_as, [0] * new)
            self._edges = extend(self._edges, [0] * (2 * new))
        if self._read < len(self._resources.changed):
            for resource in self._resources.changed_after(self._read):
                self._edges[2 * resource] = len(self._excluded)
                self._excluded = extend(self._excluded, self.excludes[resource])
                self._edges[2 * resource + 1] = len(self._excluded)
            self._read = len(self._resources.changed)

    def obstructor(self, resource: int, times_s: vec[float], time_s: float) -> int:
        """The first resource that must be free for this one, but is not by `time_s`; else 0.

        `times_s` is `free_s` or `sure_s`.
        """
        at, end = self._edges[2 * resource], self._edges[2 * resource + 1]
        while at < end:
            if times_s[other := self._excluded[at]] > time_s:
                return other
            at += 1
        return 0

    def find(self, train: Movement, to: int, now: float, open_lanes: OpenLanes) -> Obstacle | None:
        """Offer the first free lane of each stage of a step, or say what is in the way."""
        element = train.at + 1
        if not (train.chose or open_lanes):
            while element <= to and not self.obstructor(train.tracks[element], self.free_s, now):
                element += 1
        way = train.way
        while element <= to:
            stage = way.stage_of[element]
            lane = self.first_free(train, stage, to, now, self._lanes(train, stage, open_lanes))
            if isinstance(lane, Obstacle):
                return lane
            if lane is not train.lanes[stage]:
                train.choose(stage, lane)
            element = way.first[stage + 1]
        return None

    def free_lanes(
        self, train: Movement, stage: int, to: int, now: float, open_lanes: OpenLanes
    ) -> list[Lane]:
        """The lanes of a stage that are free as far as the train's step goes."""
        lanes = self._lanes(train, stage, open_lanes)
        return [lane for lane in lanes if self.first_free(train, stage, to, now, (lane,)) is lane]

    def surely_free(self, train: Movement, resource: int, time_s: float) -> bool:
        """Whether the train can be promised a resource for a later time."""
        sure_s = self.sure_s
        for other in self.excludes[resource]:
            if sure_s[other] > time_s and self.holder[other] is not train:
                return False
        return True

    def surely_clear(self, train: Movement, first: int, last: int, time_s: float) -> int:
        """Count the elements from `first` on whose intended tracks are surely free by this time."""
        element = first
        while element <= last and not self.obstructor(train.tracks[element], self.sure_s, time_s):
            element += 1
        return element - first

    def first_free(
        self, train: Movement, stage: int, to: int, now: float, lanes: tuple[Lane, ...]
    ) -> Lane | Obstacle:
        """The first of these lanes that is free, or what holds the one that will be so first."""
        free_s, holder, first = self.free_s, self.holder, train.way.first[stage]
        start = train.at + 1 - first if train.at >= first else 0
        taken: list[int] = []
        soonest = None
        for lane in lanes:
            latest_s = now
            for resource in lane.resources[start : to + 1 - first]:
                for other in self.excludes[resource]:
                    if free_s[other] > now and holder[other] is not train:
                        if other not in taken:
                            taken.append(other)
                        if free_s[other] > latest_s:
                            latest_s, blocked = free_s[other], (other, resource, lane)
            if latest_s == now:
                return lane
            if soonest is None or latest_s < free_s[soonest[0]]:
                soonest = blocked
        other, resource, lane = soonest or blocked
        cause: Cause = "headway" if other == resource else "meet"
        if stage % 2 == 0:
            cause = "node_full" if resource == lane.track else "route"
        return Obstacle(cause, holder[other], free_s[other], tuple(taken))

    def move(self, train: Movement, start: int, first: int, end: int) -> None:
        """Give a train the tracks that it intends beyond `start`, as far as its authority goes.

        Then publish the times at which it clears the elements from `first` to before `end`.
        """
        tracks, holder, held_as = train.tracks, self.holder, self.held_as
        free_s, sure_s = self.free_s, self.sure_s
        for element in range(start + 1, train.at + 1):
            if resource := tracks[element]:
                free_s[resource] = sure_s[resource] = math.inf
                holder[resource], held_as[resource] = train, element
        for element in range(first, end):
            resource = tracks[element]
            if holder[resource] is train and held_as[resource] == element:
                free_s[resource] = time_s = train.cleared[element] + self.clearance_s
                if element < train.released:
                    sure_s[resource] = time_s
                if resource in self._watchers:
                    for watcher in self._watchers[resource]:
                        self._wake(watcher, time_s)

    def pass_on(self, train: Movement) -> None:
        """Let a train at its origin have the track on which its stock stands."""
        self._give(train, train.tracks[0], 0)

    def exchange(self, train: Movement, resource: int) -> None:
        """Let a train hold its track in a node as another resource, for another move."""
        old = train.tracks[train.at]
        self.free_s[old] = self.sure_s[old] = -math.inf
        self._give(train, resource, train.at)
        train.tracks[train.at] = resource
        for watcher in self._watchers.get(old, ()):
            self._wake(watcher, -math.inf)

    def watch(self, train: Movement, resources: tuple[int, ...]) -> None:
        """Have the train woken for each time at which one of these will be free."""
        for resource in resources:
            self._watchers.setdefault(resource, []).append(train)

    def unwatch(self, train: Movement, resources: tuple[int, ...]) -> None:
        for resource in resources:
            watchers = self._watchers[resource]
            watchers.remove(train)
            if not watchers:
                del self._watchers[resource]

    def _give(self, train: Movement, resource: int, element: int) -> None:
        self.free_s[resource] = self.sure_s[resource] = math.inf
        self.holder[resource], self.held_as[resource] = train, element

    def _lanes(self, train: Movement, stage: int, open_lanes: OpenLanes) -> tuple[Lane, ...]:
        if train.at >= train.way.first[stage]:
            return (train.lanes[stage],)
        return open_lanes.get(stage) or train.way.stages[stage].lanes
