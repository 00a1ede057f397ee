"""How the trips of one day are tied to each other: by blocks, linked trips and timed transfers."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from railsim.formats.gtfs.day import FeedDay, FeedTrain
from railsim.formats.gtfs.transfers import Rule
from railsim.model.units import DAY, HOUR, MINUTE

LONGEST_CHANGE_S = 30 * MINUTE  # assumed: a later train is no connection, unless its trip is named
LONGEST_LINK_S = 12 * HOUR  # assumed: between two trips that a row names


class Stop(NamedTuple):
    """A train at one of its calls."""

    train: FeedTrain
    call: int


class StockTie(NamedTuple):
    train: FeedTrain
    after: FeedTrain
    days_later: int

    @property
    def gap_s(self) -> float:
        return self.after.departure_s + self.days_later * DAY - self.train.arrival_s

    @property
    def possible(self) -> bool:
        """Whether the second train starts where the first has ended, and after it."""
        later = self.after.departure_s + self.days_later * DAY > self.train.departure_s
        same = self.train.calls[-1].location == self.after.calls[0].location
        return same and later and self.gap_s >= 0


class PassengerTie(NamedTuple):
    comes: Stop
    goes: Stop
    days_later: int
    gap_s: float
    least_s: int | None


def stock_ties(feed: FeedDay, day: int) -> list[StockTie]:
    """The trains that each train of a day goes on as. Linked trips overrule blocks."""
    by_trip: dict[tuple[str, int], list[FeedTrain]] = {}
    blocks: dict[str, dict[FeedTrain, None]] = {}
    for train in feed.trains:
        for later in (0, 1):
            for trip in train.trips.get((day + later) % feed.days, ()):
                by_trip.setdefault((trip.trip_id, later), []).append(train)
                if trip.block_id and not later and trip.trip_id not in feed.repeating:
                    blocks.setdefault(trip.block_id, {})[train] = None
    linked = []
    for trip_id, onward in feed.transfers.linked.items():
        for train in by_trip.get((trip_id, 0), ()):
            for key in onward:
                ties = [StockTie(train, t, n) for n in (0, 1) for t in by_trip.get((key, n), ())]
                following = [tie for tie in ties if 0 <= tie.gap_s < LONGEST_LINK_S]
                linked += following[:1] or [tie for tie in ties if not tie.days_later][-1:]
    gone = {tie.train for tie in linked if tie.possible}
    formed = {tie.after for tie in linked if tie.possible and not tie.days_later}
    return linked + [
        StockTie(train, after, 0)
        for trains in blocks.values()
        for train, after in pairwise(trains)
        if train not in gone and after not in formed
    ]


def passenger_ties(feed: FeedDay, day: int) -> Iterator[PassengerTie]:
    """The timed transfers from the trains of a day."""
    rules = feed.transfers.rules
    arrivals: list[Stop] = []
    departures: dict[str, list[tuple[float, int, Stop]]] = {}
    for train in feed.trains if rules else ():
        for at, call in enumerate(train.calls):
            if call.location in rules and call.stops and call.departure_s is not None:
                arrivals += [Stop(train, at)] * (at > 0 and day in train.trips)
                departures.setdefault(call.location, []).extend(
                    (call.departure_s + later * DAY, later, Stop(train, at))
                    for later in (-1, 0, 1)
                    if at < len(train.calls) - 1 and (day + later) % feed.days in train.trips
                )
    for own in departures.values():
        own.sort(key=lambda each: each[:2])
    for stop in arrivals:
        yield from _changes(feed, day, stop, departures[stop.train.calls[stop.call].location])


def _changes(
    feed: FeedDay, day: int, comes: Stop, departures: Sequence[tuple[float, int, Stop]]
) -> Iterator[PassengerTie]:
    """Yield the trains to change to: those that a row names, or the first in each direction."""
    transfers, call = feed.transfers, comes.train.calls[comes.call]
    node, arrival_s = call.location, call.arrival_s or 0.0

    def fits(rule: Rule, stop: Stop, side: int, on: int) -> bool:
        end = rule.goes if side else rule.comes
        return any(transfers.fits(end, trip, node) for trip in stop.train.trips[on % feed.days])

    rules = [rule for rule in transfers.rules[node] if fits(rule, comes, 0, day)]
    served = {feed.ways[comes.train.pattern][comes.call - 1][-2]}
    named = any(rule.comes.trip_id and rule.goes.trip_id for rule in rules)
    first = bisect_left(departures, arrival_s, key=lambda each: each[0])
    for departure_s, later, goes in departures[first:]:
        gap_s = departure_s - arrival_s
        if gap_s > (LONGEST_LINK_S if named else LONGEST_CHANGE_S):
            break
        fitting = (rule for rule in rules if fits(rule, goes, 1, day + later))
        rule = max(fitting, key=lambda rule: (rule.specificity, rule.timed), default=None)
        if rule is None or not rule.timed or goes.train is comes.train:
            continue
        towards = feed.ways[goes.train.pattern][goes.call][1]
        in_reach = (rule.least_s or 0) <= gap_s <= LONGEST_CHANGE_S
        if rule.specificity[0] == 2 or (in_reach and (rule.goes.trip_id or towards not in served)):
            served.add(towards)
            yield PassengerTie(comes, goes, later, gap_s, rule.least_s)
