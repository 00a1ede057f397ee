"""Trips that run coupled, which a feed shows only by giving them the same times."""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from railsim.formats.gtfs.day import FeedDay, FeedTrain
from railsim.model.network import Route
from railsim.model.units import MINUTE

CHANCE_S = 5 * MINUTE  # assumed: two trains side by side may well agree on one shorter leg
ROUNDING_S = MINUTE  # assumed: between two coupled stretches, times this close are the same


class Part(NamedTuple):
    """A trip from one of its calls to a later one."""

    train: FeedTrain
    first: int
    last: int


Piece = tuple[Part, ...]
"""The parts that run as one train, in the order of their names."""


class Coupling:
    """Cuts the trains of each day into pieces."""

    def __init__(self, feed: FeedDay) -> None:
        self._trains = feed.trains
        self._legs = {train: list(_legs(train)) for train in feed.trains}
        alike: dict[object, list[Part]] = {}
        for legs in self._legs.values():
            for leg in legs:
                alike.setdefault((*_times(leg), *_ways(feed, leg)), []).append(leg)
        shared: dict[tuple[FeedTrain, FeedTrain], list[tuple[Part, Part]]] = {}
        for legs in alike.values():
            for one, other in combinations(legs, 2):
                if one.train is not other.train and one.train.days & other.train.days:
                    shared.setdefault((one.train, other.train), []).append((one, other))
        self._pairs: list[tuple[Part, Part]] = []
        for pairs in shared.values():
            sure = list(_beyond_chance(pairs))
            self._pairs += sure
            for before, after in pairwise(sure):
                self._pairs += self._between(feed, before, after)

    def _between(
        self, feed: FeedDay, before: tuple[Part, Part], after: tuple[Part, Part]
    ) -> list[tuple[Part, Part]]:
        """Pair two trains' legs between coupled ones, if only the rounding of times differs."""
        ones, others = (
            [leg for leg in self._legs[start.train] if start.last <= leg.first < end.first]
            for start, end in zip(before, after, strict=True)
        )
        pairs = list(zip(ones, others, strict=False))
        same = len(ones) == len(others) and all(
            _ways(feed, one) == _ways(feed, other)
            and all(
                abs(a - b) <= ROUNDING_S for a, b in zip(_times(one), _times(other), strict=True)
            )
            for one, other in pairs
        )
        return pairs if same else []

    def pieces(self, day: int) -> dict[FeedTrain, list[Piece]]:
        """For each train of a day, the pieces that it is a part of, in running order."""
        together = DisjointSet()
        for pair in self._pairs:
            if all(day in leg.train.trips for leg in pair):
                together.add(pair[0])
                together.add(pair[1])
                together.merge(*pair)
        coupled = {leg.train for leg in together}
        found: dict[FeedTrain, list[Piece]] = {}
        for train in (train for train in self._trains if day in train.trips):
            found[train] = [(Part(train, 0, len(train.calls) - 1),)]
            if train in coupled:
                legs = (together.subset(p) if p in together else {p} for p in self._legs[train])
                found[train] = _joined([tuple(sorted(own, key=_rank)) for own in legs])
        return found


def _rank(part: Part) -> tuple[str, int]:
    return part.train.name, part.first


def _times(leg: Part) -> tuple[float, float]:
    """When a leg starts and ends. An untimed end counts as its start."""
    start_s = leg.train.calls[leg.first].departure_s or 0.0
    return start_s, leg.train.calls[leg.last].arrival_s or start_s


def _ways(feed: FeedDay, leg: Part) -> list[Route]:
    return feed.ways[leg.train.pattern][leg.first : leg.last]


def _legs(train: FeedTrain) -> Iterator[Part]:
    """Yield a train's legs, each from one timed stop to the next."""
    calls, last = train.calls, len(train.calls) - 1
    stops = [at for at in range(1, last) if calls[at].stops and calls[at].arrival_s is not None]
    return (Part(train, *ends) for ends in pairwise((0, *stops, last)))


def _beyond_chance(pairs: list[tuple[Part, Part]]) -> Iterator[tuple[Part, Part]]:
    """Yield those equal legs of two trains that are unlikely to be equal by chance.

    Such a leg adjoins another equal one, or is long, or is a whole trip.
    """
    edges = {(a.first, b.first) for a, b in pairs} & {(a.last, b.last) for a, b in pairs}
    for one, other in pairs:
        start_s, end_s = _times(one)
        whole = any(leg.last - leg.first == len(leg.train.calls) - 1 for leg in (one, other))
        in_a_row = (one.first, other.first) in edges or (one.last, other.last) in edges
        if in_a_row or whole or end_s - start_s >= CHANCE_S:
            yield one, other


def _joined(legs: Sequence[Piece]) -> list[Piece]:
    """Successive legs of the same trains as one piece."""
    pieces = []
    for _, group in groupby(legs, lambda leg: [part.train for part in leg]):
        run = list(group)
        pieces.append(tuple(a._replace(last=b.last) for a, b in zip(run[0], run[-1], strict=True)))
    return pieces
