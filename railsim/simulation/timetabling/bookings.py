"""The times for which the track is taken, by paths and by closures."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import ceil, floor

from railsim.simulation.planned.claims import Claims
from railsim.simulation.planned.shut import shut_spans
from railsim.simulation.track.layout import Layout, Way
from railsim.simulation.track.stages import Stage

Use = tuple[int, int, int]
"""A resource, the second from which it is held, and the first at which it is free again."""


class Bookings:
    """Spans of time by claim. Those in which a block is shut are filed under minus its number."""

    def __init__(self, layout: Layout, span_s: tuple[float, float]) -> None:
        """Closures are known within `span_s`."""
        self._layout, self._span_s = layout, span_s
        self.claims = Claims(layout.resources)
        self._spans: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._longest: dict[int, int] = defaultdict(int)
        self._closing: set[Stage] = set()

    def __bool__(self) -> bool:
        return any(self._spans.values())

    def learn(self, way: Way) -> None:
        """Take in the track of a way, with its closures. All ways come before any booking."""
        self.claims.learn(way)
        for stage in (way.stages[at] for at in way.works):
            if stage not in self._closing:
                self._closing.add(stage)
                for lane in stage.every_lane:
                    for start_s, end_s in shut_spans(self._layout, stage, lane, *self._span_s):
                        for block in lane.resources:
                            self._file(-block, floor(start_s), ceil(end_s))

    def add(self, uses: Iterable[Use]) -> None:
        for resource, start, end in uses:
            for claim in self.claims.of[resource]:
                self._file(claim, start, end)

    def remove(self, uses: Iterable[Use]) -> None:
        for resource, start, end in uses:
            for claim in self.claims.of[resource]:
                spans = self._spans[claim]
                del spans[bisect_left(spans, (start, end))]

    def taken(self, resource: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Yield the spans that keep a train from a resource at some time from `start` to `end`."""
        for key in (*self.claims.of[resource], -resource) if resource else ():
            if spans := self._spans.get(key):
                first = bisect_left(spans, (start - self._longest[key],))
                for span in spans[first : bisect_left(spans, (end,), first)]:
                    if span[1] > start:
                        yield span

    def wait(self, uses: Iterable[Use]) -> int:
        """Return the seconds by which these uses must at least be put off to fit; 0 if they do."""
        return max((span[1] - use[1] for use in uses for span in self.taken(*use)), default=0)

    def _file(self, key: int, start: int, end: int) -> None:
        insort(self._spans[key], (start, end))
        self._longest[key] = max(self._longest[key], end - start)


class Window:
    """The bookings of some hours as sets of seconds: bit i of a number is second `start + i`."""

    def __init__(self, bookings: Bookings, start: int, length: int) -> None:
        self._bookings, self.start, self._length = bookings, start, length
        self.always = (1 << length) - 1
        self._free: dict[tuple[int, int], int] = {}

    def free(self, resource: int, lasting: int = 1) -> int:
        """Return the seconds from which a resource is free for so many."""
        key = resource, max(lasting, 1)
        if key not in self._free:
            if lasting > 1:
                half = 1 << (lasting - 1).bit_length() - 1
                free = self.free(resource, half)
                self._free[key] = free & free >> lasting - half
            else:
                taken = 0
                for start, end in self._bookings.taken(resource, self.start, self.end):
                    start, end = max(start, self.start), min(end, self.end)
                    taken |= (1 << end - start) - 1 << start - self.start
                self._free[key] = self.always ^ taken
        return self._free[key]

    @property
    def end(self) -> int:
        return self.start + self._length

    def since(self, time: int) -> int:
        """Return the seconds from this one on."""
        skipped = max(time - self.start, 0)
        return self.always >> skipped << skipped
