"""A feed's trips as they are operated: trains, with their turns and connections."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railsim.formats.gtfs.coupling import Coupling, Piece
from railsim.formats.gtfs.day import CHANGING_ENDS_S, FeedDay, FeedTrain
from railsim.formats.gtfs.selection import Trip
from railsim.formats.gtfs.stations import unique_names
from railsim.formats.gtfs.ties import StockTie, passenger_ties, stock_ties
from railsim.model.traffic import Connection, DispatchRules, Turn
from railsim.model.units import DAY, MINUTE
from railsim.model.weekdays import weekdays_text

# Assumed, as a feed does not say. No least time is longer than the timetable gives.
CHANGE_S = 2 * MINUTE
MAX_WAIT_S = 5 * MINUTE


@dataclass(frozen=True)
class Operation:
    feed: FeedDay  # with the trains as they run
    turns: list[Turn]
    connections: list[Connection]
    coupled: list[str]  # the trains that are several trips
    impossible: list[str]  # pairs of trips whose stock cannot be the same


class _Day(NamedTuple):
    onward: dict[Piece, set[tuple[Piece, int]]]  # what each piece forms, and how many days later
    changes: list[tuple[Piece, Piece, int, Connection]]
    impossible: list[StockTie]


def operate(feed: FeedDay) -> Operation:
    """Couple the trips that run as one, and tie the trains to each other."""
    coupling = Coupling(feed)
    pieces = [coupling.pieces(day) for day in range(feed.days)]
    days = [_ties(feed, pieces, day) for day in range(feed.days)]
    running = _trains(feed, days)
    turns: dict[tuple[str, str], Turn] = {}
    connections: dict[tuple[str, str, str], Connection] = {}
    for day, ties in enumerate(days):
        for piece, onward in ties.onward.items():
            for after, later in onward:
                tie = StockTie(
                    running[piece, day], running[after, (day + later) % feed.days], later
                )
                regroups = len(piece) > 1 or len(after) > 1
                turns[tie.train.name, tie.after.name] = _turn(feed, tie, regroups)
        for piece, after, later, row in ties.changes:
            names = running[piece, day].name, running[after, (day + later) % feed.days].name
            connections[*names, row.node] = replace(row, from_train=names[0], to_train=names[1])
    trains = sorted(set(running.values()), key=lambda train: (train.departure_s, train.name))
    rank = {train.name: at for at, train in enumerate(trains)}
    impossible = (f"{t.train.name} to {t.after.name}" for ties in days for t in ties.impossible)
    return Operation(
        replace(feed, trains=trains),
        [turns[key] for key in sorted(turns, key=lambda key: (rank[key[0]], key))],
        [connections[key] for key in sorted(connections, key=lambda key: (rank[key[0]], key))],
        sorted({train.name for (piece, _), train in running.items() if len(piece) > 1}),
        list(dict.fromkeys(impossible)),
    )


def _ties(feed: FeedDay, pieces: list[dict[FeedTrain, list[Piece]]], day: int) -> _Day:
    """The ties between the trips of a day, as ties between its pieces."""
    today = pieces[day]
    found = _Day({piece: set() for own in today.values() for piece in own}, [], [])
    for own in today.values():
        for piece, after in pairwise(own):
            found.onward[piece].add((after, 0))
    for tie in stock_ties(feed, day):
        if tie.possible:
            after = pieces[(day + tie.days_later) % feed.days][tie.after][0]
            found.onward[today[tie.train][-1]].add((after, tie.days_later))
        else:
            found.impossible.append(tie)
    for comes, goes, later, gap_s, least_s in passenger_ties(feed, day):
        piece = _piece_over(today[comes.train], comes.train, comes.call - 1)
        after = _piece_over(pieces[(day + later) % feed.days][goes.train], *goes)
        if piece != after and (after, later) not in found.onward[piece]:
            change_s = min(gap_s, CHANGE_S if least_s is None else least_s)
            row = Connection(goes.train.calls[goes.call].location, "", "", change_s, MAX_WAIT_S)
            found.changes.append((piece, after, later, row))
    return found


def _piece_over(pieces: list[Piece], train: FeedTrain, call: int) -> Piece:
    """The piece in which a train leaves one of its calls."""
    return next(p for p in pieces if any(t is train and a <= call < b for t, a, b in p))


def _trains(feed: FeedDay, days: list[_Day]) -> dict[tuple[Piece, int], FeedTrain]:
    """The train that each piece is on each of its days."""
    by_piece: dict[Piece, list[int]] = defaultdict(list)
    for day, ties in enumerate(days):
        for piece in ties.onward:
            by_piece[piece].append(day)
    formed = {
        (after, (day + later) % feed.days)
        for day, ties in enumerate(days)
        for onward in ties.onward.values()
        for after, later in onward
    }
    fresh = {piece for piece, on in by_piece.items() if any((piece, d) not in formed for d in on)}
    kinds = [(p, own) for p, on in by_piece.items() for own in _alike_days(p, on, days, fresh)]
    choices = []
    for piece, own in kinds:
        train, first, last = piece[0]
        name = fuller = "+".join(part.train.name for part in piece)
        if last - first < len(train.calls) - 1:
            fuller += f" {train.calls[first].location} - {train.calls[last].location}"
        if len(own) < len(train.days):
            fuller += f" ({weekdays_text(frozenset(map(feed.weekday, own)))})"
        choices.append((name, fuller))
    running = {}
    for (piece, own), name in zip(kinds, unique_names(choices), strict=True):
        train = _as_train(feed, piece, own, name)
        running.update({(piece, day): train for day in own})
    return running


def _alike_days(
    piece: Piece, on: list[int], days: list[_Day], fresh: set[Piece]
) -> Iterator[list[int]]:
    """Group a piece's days so that each group can be one train with one set of turn rows.

    A row applies whenever its next train runs, and stock without one waits for a `fresh` piece:
    one that has no stock on some day. Where that would be wrong, the piece is a train of its own
    for each set of next trains.
    """
    rows = {each for day in on for each in days[day].onward[piece]}
    groups: dict[frozenset[tuple[Piece, int]], list[int]] = defaultdict(list)
    right = True
    for day in on:
        onward = days[day].onward[piece]
        applying = {(p, later) for p, later in rows if p in days[(day + later) % len(days)].onward}
        right &= onward == applying and (bool(onward) or fresh.isdisjoint(p for p, _ in rows))
        groups[frozenset(onward)].append(day)
    yield from [on] if right else groups.values()


def _as_train(feed: FeedDay, piece: Piece, days: list[int], name: str) -> FeedTrain:
    """A piece as a train. The feed learns the way of one that is only a part of a trip."""
    train, first, last = piece[0]
    pattern = train.pattern._replace(stations=train.pattern.stations[first : last + 1])
    feed.ways.setdefault(pattern, feed.ways[train.pattern][first:last])
    trips: dict[int, tuple[Trip, ...]] = {
        day: tuple(trip for part in piece for trip in part.train.trips[day]) for day in days
    }
    return FeedTrain(name, trips, train.calls[first : last + 1], pattern)


def _turn(feed: FeedDay, tie: StockTie, regroups: bool) -> Turn:
    reverses = feed.ways[tie.train.pattern][-1][-2] == feed.ways[tie.after.pattern][0][1]
    least_s = CHANGING_ENDS_S if reverses or regroups else DispatchRules.min_dwell_s
    return Turn(tie.train.name, tie.after.name, min(least_s, tie.gap_s % DAY))
