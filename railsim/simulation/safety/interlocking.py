"""Who holds which resource, and until when. Nothing else can give a train a track."""

import math
from collections.abc import Callable, Mapping
from typing import cast

import numpy as np

from railsim.kinematics.compiled import compiled
from railsim.model.path import Floats, Ints
from railsim.simulation.track.resources import Resources
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement, Obstacle
from railsim.simulation.trains.times import CLEARED

# Columns of the arrays by resource. HOLDER is a train's number, and WATCHERS counts trains.
_FREE_S, _SURE_S = range(2)
_HOLDER, _HELD_AS, _WATCHERS = range(3)

OpenLanes = Mapping[int, tuple[Lane, ...]]
"""For the sections of a step that have closures: the lanes that the train may take."""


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
        self._times, self._holds = np.empty((0, 2)), np.empty((0, 3), dtype=np.int64)
        self.grow()

    def grow(self) -> None:
        """Take in the resources that have been added."""
        new = 2 * len(self.excludes) - len(self.holder)
        if new > len(self.excludes):
            self.holder += [None] * new
            self._times = np.vstack((self._times, np.full((new, 2), -math.inf)))
            self._holds = np.vstack((self._holds, np.tile((-1, 0, 0), (new, 1))))
            self.free_s, self.sure_s = (cast("memoryview[float]", c.data) for c in self._times.T)
            self._number, self.held_as, self._watched = (c.data for c in self._holds.T)

    def find(self, train: Movement, to: int, now: float, open_lanes: OpenLanes) -> Obstacle | None:
        """Offer the first free lane of each stage of a step, or say what is in the way."""
        element = train.at + 1
        if not (train.chose or open_lanes):
            free_s = self.free_s
            while True:
                for other in self.excludes[train.tracks[element]]:
                    if free_s[other] > now:
                        break
                else:
                    if element == to:
                        return None
                    element += 1
                    continue
                break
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
        sure_s, excludes, count = self.sure_s, self.excludes, 0
        for resource in train.tracks[first : last + 1]:
            for other in excludes[resource]:
                if sure_s[other] > time_s:
                    return count
            count += 1
        return count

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
        tracks, holder, at = train.tracks, self.holder, train.at
        for resource in tracks[start + 1 : at + 1]:
            holder[resource] = train
        if _move(
            self._times,
            self._holds,
            train.track_array,
            train.times,
            train.number,
            start,
            at,
            first,
            end,
            train.released,
            self.clearance_s,
        ):
            for element in range(first, end):
                resource = tracks[element]
                if resource in self._watchers and (
                    holder[resource] is train and self.held_as[resource] == element
                ):
                    for watcher in self._watchers[resource]:
                        self._wake(watcher, self.free_s[resource])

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
            self._watched[resource] += 1

    def unwatch(self, train: Movement, resources: tuple[int, ...]) -> None:
        for resource in resources:
            watchers = self._watchers[resource]
            watchers.remove(train)
            self._watched[resource] -= 1
            if not watchers:
                del self._watchers[resource]

    def _give(self, train: Movement, resource: int, element: int) -> None:
        self.free_s[resource] = self.sure_s[resource] = math.inf
        self.holder[resource], self._number[resource] = train, train.number
        self.held_as[resource] = element

    def _lanes(self, train: Movement, stage: int, open_lanes: OpenLanes) -> tuple[Lane, ...]:
        if train.at >= train.way.first[stage]:
            return (train.lanes[stage],)
        return open_lanes.get(stage) or train.way.stages[stage].lanes


@compiled
def _move(
    times: Floats,
    holds: Ints,
    tracks: Ints,
    own_times: Floats,
    number: int,
    start: int,
    at: int,
    first: int,
    end: int,
    released: int,
    clearance_s: float,
) -> bool:
    """Do the work of `Interlocking.move`. Returns whether a train watches one of these times."""
    for element in range(start + 1, at + 1):
        resource = tracks[element]
        if resource:
            times[resource, _FREE_S] = times[resource, _SURE_S] = math.inf
            holds[resource, _HOLDER], holds[resource, _HELD_AS] = number, element
    watchers = 0
    for element in range(first, end):
        resource = tracks[element]
        if holds[resource, _HOLDER] == number and holds[resource, _HELD_AS] == element:
            times[resource, _FREE_S] = free_s = own_times[CLEARED, element] + clearance_s
            if element < released:
                times[resource, _SURE_S] = free_s
            watchers += holds[resource, _WATCHERS]
    return watchers > 0
