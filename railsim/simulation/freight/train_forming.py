"""Train formation by route tree (Kessel, section 2.3)."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import simpy

from railsim.simulation.freight.hump import Hump
from railsim.simulation.freight.route_trees import NO_ROUTE
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.freight.yards import Yards
from railsim.simulation.trains.orders import Journey, TrainKind, TrainOrder


class TrainFormer:
    """The sorting tracks of one place, and the trains made up from them.

    No wagon that is still to come can be sorted within the transfer time, so the yard knows
    that far ahead what it will do. It wakes once for all of it, and orders each train for the
    exact moment at which it is complete or its oldest wagon's wait is over.

    Trains run to the yards in `served`, or to any. Each of these has a sorting track while
    wagons wait for it. If a wagon finds no track free, a short train clears the fullest.
    """

    def __init__(
        self,
        yards: Yards,
        yard_index: int,
        hump: Hump,
        tree: Sequence[int],
        kind: TrainKind,
        served: Collection[int] | None = None,
    ) -> None:
        self._yards, self._yard_index, self._hump, self._kind = yards, yard_index, hump, kind
        self._limits = yards.map.depot(yard_index)
        if kind == "trainload":
            self._limits = replace(self._limits, sorting_tracks=None, hours=None)
        self._tracks: list[list[int]] = [[] for _ in tree]  # by destination
        self._sorted_s: dict[int, float] = {}  # of the wagons on the tracks, oldest first
        self._planned_s = 0.0  # how far ahead the trains are ordered
        self._alarm_s = math.inf
        self._trains = 0
        self._read_tree(list(tree), range(len(tree)) if served is None else served)
        yards.watchers[hump] = self._set_alarm
        self._set_alarm()

    def follow(self, tree: Sequence[int], served: Collection[int]) -> None:
        """Use a new tree, also for the wagons already on the tracks."""
        self._read_tree(list(tree), served)
        self._planned_s = max(self._planned_s, self._yards.env.now)
        time_s = self._limits.next_working_s(self._planned_s)
        for branch in self._branches:
            if self._standing[branch] >= self._limits.min_wagons:
                self._walk(branch, time_s)
        self._clear_tracks(time_s)

    def _read_tree(self, tree: list[int], served: Collection[int]) -> None:
        self._tree, self._served = tree, served
        self._track_of, self._branch_of = [NO_ROUTE] * len(tree), [NO_ROUTE] * len(tree)
        self._standing = [0] * len(tree)  # wagons, by first branch point
        beyond: dict[int, list[int]] = {}
        for yard, before in enumerate(tree):
            beyond.setdefault(before, []).append(yard)
        levels = [beyond.get(self._yard_index, [])]
        while levels[-1]:
            for yard in levels[-1]:
                self._track_of[yard] = yard if yard in served else self._track_of[tree[yard]]
                self._branch_of[yard] = self._branch_of[tree[yard]] if len(levels) > 1 else yard
                self._standing[self._branch_of[yard]] += len(self._tracks[yard])
            levels.append(sorted(to for yard in levels[-1] for to in beyond.get(yard, ())))
        self._branches: dict[int, list[int]] = {}  # first branch point: its yards, farthest first
        for yard in chain.from_iterable(reversed(levels)):
            self._branches.setdefault(self._branch_of[yard], []).append(yard)

    def _set_alarm(self) -> None:
        due_s = min(self._hump.next_s(), self._deadline_s())
        if due_s < self._alarm_s:
            self._alarm_s = due_s
            alarm = self._yards.env.timeout(max(due_s - self._yards.env.now, 0.0), due_s)
            alarm.callbacks.append(self._wake)

    def _wake(self, alarm: simpy.Event) -> None:
        if alarm.value != self._alarm_s:
            return  # an earlier alarm has replaced it
        now_s = max(self._alarm_s, self._yards.env.now)  # the clock may round down
        self._alarm_s = math.inf
        self._hump.admit(now_s)
        self._plan(now_s + self._hump.min_transfer_s)
        self._set_alarm()

    def _deadline_s(self) -> float:
        oldest_s = next(iter(self._sorted_s.values()), math.inf)
        return self._limits.next_working_s(oldest_s + self._limits.max_wait_s)

    def _plan(self, until_s: float) -> None:
        """Order the trains up to `until_s`, taking sortings and deadlines in order of time."""
        while True:
            sorted_s, deadline_s = self._hump.first_sorted_s(), self._deadline_s()
            if min(sorted_s, deadline_s) > until_s:
                break
            if deadline_s < sorted_s:
                oldest = next(iter(self._sorted_s))
                branch = self._branch_of[self._yards.destination[oldest]]
                self._walk(branch, deadline_s, overdue=True)
            else:
                self._sort(min(until_s, deadline_s, sorted_s + self._limits.max_wait_s))
        self._planned_s = until_s

    def _sort(self, until_s: float) -> None:
        """Put wagons on their tracks, and walk each branch as soon as it holds a train's worth."""
        hump, destinations = self._hump, self._yards.destination
        branch_of, standing, enough = self._branch_of, self._standing, self._limits.min_wagons
        tracks, times_s = self._tracks, self._sorted_s
        limited = self._limits.sorting_tracks is not None
        full: dict[int, None] = {}
        while (sorted_s := hump.first_sorted_s()) <= until_s:
            wagon = hump.pop()
            destination = destinations[wagon]
            if limited and not tracks[destination]:
                self._clear_tracks(sorted_s, self._track_of[destination])
            tracks[destination].append(wagon)
            times_s[wagon] = sorted_s
            branch = branch_of[destination]
            standing[branch] += 1
            if standing[branch] >= enough:
                full[branch] = None
            if full and hump.first_sorted_s() != sorted_s:
                for branch in full:
                    self._walk(branch, sorted_s)
                full.clear()

    def _clear_tracks(self, time_s: float, *wanted: int) -> None:
        """Send off the fullest branches until the tracks in use and those `wanted` are enough."""
        while self._limits.sorting_tracks is not None:
            in_use = {self._track_of[to] for to, wagons in enumerate(self._tracks) if wagons}
            if len(in_use.union(wanted)) <= self._limits.sorting_tracks:
                return
            self._walk(self._standing.index(max(self._standing)), time_s, overdue=True)

    def _walk(self, branch: int, time_s: float, *, overdue: bool = False) -> None:
        """Walk one branch of the tree from its farthest destination back.

        A destination with a train's worth gets a through train, and the rest join the wagons
        for the branch point before it. What is left at the end stays, unless it is `overdue`.
        """
        joined: dict[int, list[int]] = {}
        tracks, enough = self._tracks, self._limits.min_wagons
        for yard in self._branches[branch]:
            wagons = tracks[yard] + joined.pop(yard, [])
            least = 1 if overdue and yard == branch else enough
            while len(wagons) >= least and yard in self._served:
                wagons.sort(key=self._sorted_s.__getitem__)
                train, wagons = wagons[: self._limits.max_wagons], wagons[self._limits.max_wagons :]
                self._standing[branch] -= len(train)
                self._send(yard, train, time_s)
            if wagons:
                joined.setdefault(self._tree[yard], []).extend(wagons)

    def _send(self, to: int, wagons: list[int], ready_s: float) -> None:
        yards, first_empty = self._yards, self._yards.loaded
        tracks, destinations, times_s = self._tracks, yards.destination, self._sorted_s
        for wagon in wagons:
            tracks[destinations[wagon]].remove(wagon)
            del times_s[wagon]
        empty = sum(wagon >= first_empty for wagon in wagons)
        self._trains += 1
        order = TrainOrder(
            f"{yards.map.nodes[self._yard_index]} {self._kind} {self._trains}",
            self._kind,
            yards.map.train(self._yard_index, len(wagons) - empty, empty),
            yards.map.route(self._yard_index, to),
            ready_s,
        )
        distance_m = yards.map.distance_m(self._yard_index, to)
        yards.send(order).callbacks.append(partial(self._arrive, order, distance_m, wagons))

    def _arrive(
        self, order: TrainOrder, distance_m: float, wagons: list[int], arrival: simpy.Event
    ) -> None:
        journey = arrival.value
        assert isinstance(journey, Journey)
        self._yards.set_down(
            WagonLeg(order.name, order.route[0], order.route[-1], *journey, distance_m, wagons)
        )
