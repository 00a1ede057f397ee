"""The queue for a hump, worked out ahead without an event for each wagon."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from librt.vecs import append, extend, vec
from mypy_extensions import i64

from railsim.model.hours import Hours


class Hump:
    """Sorts wagons first come, first served, one every `1 / wagons_s`.

    A wagon is sorted, and may leave, once it is over the hump and `min_transfer_s` has passed
    since it came. With `hours`, both count working time only. `releases` are the wagons
    that start here, at the rising times `ready_s`; they join the queue between the trains. Each
    wagon's number is appended to `humped`, its time over the hump to `humped_s`, and the time at
    which it is sorted to `sorted_s`, where the times rise. The first `taken` have left the hump.
    """

    def __init__(
        self,
        wagons_s: float,
        min_transfer_s: float,
        ready_s: Sequence[float] = (),
        releases: Sequence[int] = (),
        hours: Hours | None = None,
    ) -> None:
        self.min_transfer_s, self.hours = min_transfer_s, hours
        self.humped, self.humped_s, self.sorted_s = vec[i64](), vec[float](), vec[float]()
        self.taken = 0
        self._service_s = 1 / wagons_s
        self._ready_s, self._releases, self._released = list(ready_s), releases, 0
        self._free_s = -math.inf  # in working time

    def admit(self, now_s: float, wagons: Sequence[int] = ()) -> None:
        """Queue the wagons released up to now, and behind them these, which have just come."""
        first, now = self._released, bisect_right(self._ready_s, now_s, self._released)
        if now > first:
            self._released = now
            self._queue(self._ready_s[first:now], self._releases[first:now])
        if wagons:
            self._queue([now_s] * len(wagons), wagons)

    def take(self, now_s: float) -> list[int]:
        """Remove the wagons that are sorted by now, and return them in that order."""
        self.admit(now_s)
        wagons = []
        while self.first_sorted_s() <= now_s:
            wagons.append(self.pop())
        return wagons

    def first_sorted_s(self) -> float:
        """When the first wagon in the queue is sorted; infinite if there is none."""
        return self.sorted_s[self.taken] if self.taken < len(self.sorted_s) else math.inf

    def pop(self) -> int:
        """Remove the first wagon in the queue."""
        self.taken += 1
        return self.humped[self.taken - 1]

    def next_s(self) -> float:
        """A time before which no wagon now known is sorted; infinite if none is known."""
        if self.taken < len(self.sorted_s):
            return self.sorted_s[self.taken]
        if self._released < len(self._releases):
            return self._ready_s[self._released] + self.min_transfer_s
        return math.inf

    def work_s(self, now_s: float) -> float:
        """The working time that a wagon which came now would need, given the queue."""
        self.admit(now_s)
        queue_s = self._free_s - (self.hours.reading_s(now_s) if self.hours else now_s)
        return max(self.min_transfer_s, max(queue_s, 0.0) + self._service_s)

    def transfer_s(self, now_s: float) -> float:
        """The time after which a wagon that came now would be sorted."""
        work_s = self.work_s(now_s)
        return self.hours.after_s(now_s, work_s) - now_s if self.hours else work_s

    def _queue(self, came_s: list[float], wagons: Sequence[int]) -> None:
        hours, free_s, service_s = self.hours, self._free_s, self._service_s
        transfer_s, humped_s, sorted_s = self.min_transfer_s, self.humped_s, self.sorted_s
        for each_s in came_s:
            worked_s = hours.reading_s(each_s) if hours else each_s
            earliest_s = hours.after_s(each_s, transfer_s) if hours else each_s + transfer_s
            free_s = (free_s if free_s > worked_s else worked_s) + service_s
            humped_s = append(humped_s, over_s := hours.time_s(free_s) if hours else free_s)
            sorted_s = append(sorted_s, over_s if over_s > earliest_s else earliest_s)
        self._free_s, self.humped_s, self.sorted_s = free_s, humped_s, sorted_s
        self.humped = extend(self.humped, wagons)
