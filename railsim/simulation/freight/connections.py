"""The connections of the trains that really ran, at their hours (Kessel, section 2.4)."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY, WEEK
from railsim.simulation.freight.hump import Hump
from railsim.simulation.freight.train_network import MeanTimes, TrainNetwork
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.freight.yard_map import YardMap

SAMPLES = 61  # wagons followed from each yard; a prime, so that no two days get the same hours
JUST_MISSED_S = 0.001  # a wagon that completes a train leaves in it, however the times round


class TrainRecord:
    """The trains of the last whole days, up to a week, as a timetable that repeats."""

    def __init__(self, yard_map: YardMap, humps: Sequence[Hump]) -> None:
        self.period_s = 0.0
        self._index, self._humps = yard_map.index, humps
        self._now_s = 0.0
        self._trains = np.empty((0, 3))  # link, departure and arrival
        self._queues: deque[tuple[float, ...]] = deque()  # a time, then each yard's work_s

    def record(self, legs: Sequence[WagonLeg], now_s: float) -> None:
        """Take in the trains that have arrived since the last call, and the queues now."""
        self._now_s, self.period_s = now_s, min(now_s // DAY * DAY, WEEK)
        size, index = len(self._humps), self._index
        new = [(index[g.start] * size + index[g.end], g.departure_s, g.arrival_s) for g in legs]
        trains = np.concatenate([self._trains, np.reshape(new, (-1, 3))])
        self._trains = trains[trains[:, 2] > now_s - WEEK]
        self._queues.append((now_s, *(hump.work_s(now_s) for hump in self._humps)))
        while len(self._queues) > 1 and self._queues[1][0] <= now_s - DAY:
            self._queues.popleft()
        if self.period_s:
            self._make_timetable()

    def _make_timetable(self) -> None:
        """List each link's trains over two periods, so that every wagon finds one ahead."""
        size, period_s = len(self._humps), self.period_s
        link, departure_s, arrival_s = self._trains[self._trains[:, 2] > self._now_s - period_s].T
        trains = np.bincount(link.astype(int), minlength=size**2).reshape(size, size)
        self.trains_s = trains / period_s  # [from, to]: trains a second
        # Each link has a stretch of its own on one time axis, long enough for its journeys.
        self._stretch_s = 2 * period_s + (arrival_s - departure_s).max(initial=0.0)
        leaves_s = link * self._stretch_s + departure_s % period_s
        leaves_s = np.concatenate([leaves_s, leaves_s + period_s])
        order = leaves_s.argsort()
        arrives_s = (leaves_s + np.tile(arrival_s - departure_s, 2))[order]
        self._leaves_s = leaves_s[order]
        self._arrives_s = np.minimum.accumulate(arrives_s[::-1])[::-1]  # a later train may pass
        self._queue_s = np.array(self._queues).T

    def starts_s(self, yard_index: int) -> Floats:
        """Return sample times that represent when the yard's wagons were sorted."""
        sorted_s, from_s = np.array(self._humps[yard_index].sorted_s), self._now_s - self.period_s
        first, last = sorted_s.searchsorted((from_s, self._now_s)).tolist()
        shares = (np.arange(SAMPLES) + 0.5) / SAMPLES
        if first == last:
            return from_s + shares * self.period_s
        return np.asarray(sorted_s[(first + shares * (last - first)).astype(int)])

    def sorted_s(self, yard_index: int, came_s: Floats) -> Floats:
        """When wagons that come to a yard at these times are sorted.

        They find the queue that stood at that hour in the last 24 hours.
        """
        from_s, hours = self._now_s - self.period_s, self._humps[yard_index].hours
        then_s = from_s + (came_s - from_s) % self.period_s
        last_s = self._now_s - (self._now_s - came_s) % DAY
        work_s = np.interp(last_s, self._queue_s[0], self._queue_s[1 + yard_index])
        if hours is not None:
            work_s = hours.times_s(hours.readings_s(then_s) + work_s) - then_s
        return np.asarray(came_s + work_s)

    def journeys_s(self, start: Ints, end: Ints, ready_s: Floats) -> Floats:
        """[link, wagon]: the time from `ready_s` to the first arrival over links with trains."""
        at_s = ((start * len(self._humps) + end) * self._stretch_s)[:, None]
        at_s = at_s + (ready_s - JUST_MISSED_S) % self.period_s
        return np.asarray(self._arrives_s[self._leaves_s.searchsorted(at_s)] - at_s)


class Connections(MeanTimes):
    """The times of wagons that are followed from train to train, each from its own hour.

    A link without a train in the record keeps its mean time. Every link keeps the surcharges
    for short trains and full humps, which count in the choice but move no wagon's clock.
    """

    def __init__(self, network: TrainNetwork, roots: Ints, record: TrainRecord) -> None:
        super().__init__(network, roots)
        self._record, self._rows = record, np.arange(len(roots))
        self._ran = record.trains_s > 0
        self._surcharge_s = network.surcharges_s(record.trains_s)
        self._starts_s = np.array([record.starts_s(root) for root in roots])

    def direct_s(self) -> Floats:
        """Return the time by a train from the root itself, as [root, to].

        A through train that the present tree leaves out counts at its mean time, if that is better.
        """
        roots, mean_s = self._roots, self._own_s[self._roots]
        self._came_s, real_s = self._follow(roots, self._starts_s, mean_s)
        untried = self._network.could_run[roots] & (mean_s < real_s)
        self._came_s[untried] = (self._starts_s[:, None] + mean_s[..., None])[untried]
        return np.where(untried, mean_s, real_s)

    def onward_s(self, yards: Ints) -> Floats:
        came_s = self._came_s[self._rows, yards]
        sorted_s = np.array([*map(self._record.sorted_s, yards.tolist(), came_s)])
        self._next_s, time_s = self._follow(yards, sorted_s, self._link_s[yards])
        stay_s = (sorted_s - came_s).mean(axis=1) + self._network.outlook_s()[yards]
        return np.asarray(time_s + stay_s[:, None])

    def choose(self, better: Flags) -> None:
        self._came_s[better] = self._next_s[better]

    def _follow(self, yards: Ints, ready_s: Floats, mean_s: Floats) -> tuple[Floats, Floats]:
        """[root, to, wagon]: the arrivals from these yards; and [root, to]: their mean time."""
        row, to = (self._ran[yards] & np.isfinite(mean_s)).nonzero()
        journeys_s = self._record.journeys_s(yards[row], to, ready_s[row])
        arrives_s = ready_s[:, None] + np.where(mean_s < WEEK, mean_s, 0.0)[..., None]
        arrives_s[row, to] = ready_s[row] + journeys_s
        time_s = mean_s.copy()
        time_s[row, to] = journeys_s.mean(axis=1) + self._surcharge_s[yards[row], to]
        return arrives_s, time_s
