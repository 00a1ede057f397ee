"""The turns and connections that the timetable itself makes too tight, or never makes at all."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from railsim.model.railway import Railway
from railsim.model.stand_tracks import StandTracks
from railsim.model.stands import BookedStand, booked_stands
from railsim.model.traffic import Connection
from railsim.model.turns import Handover, interchange
from railsim.model.units import DAY
from railsim.simulation.timetable_check.booked import Booked, Finding, leaves_s
from railsim.simulation.timetable_check.overlay import TOLERANCE_S


def link_findings(railway: Railway, trains: Mapping[str, Booked]) -> Iterator[Finding]:
    """Yield at most one finding for each turn, part of a split or join, and connection."""
    soonest = {each.turn: each for each in sorted(railway.handovers, key=lambda h: -h.days_later)}
    for turn in railway.turns:
        if turn in soonest:
            yield from _turn(railway, soonest[turn], trains)
        else:
            cause = (
                f"The turn from {turn.train!r} to {turn.next_train!r} never applies: on each day "
                "the stock forms another train sooner, or other stock forms this one"
            )
            yield Finding(turn.train, -1, cause, "Check the days of the two trains.", turn)
    stands = booked_stands(railway.handovers, railway.timetabled)
    holding = filter(StandTracks(railway).holds, stands)
    yield from dict.fromkeys(found for stand in holding for found in _parts(railway, stand, trains))
    for connection in railway.connections:
        yield from _connection(railway, connection, trains)


def _turn(railway: Railway, each: Handover, trains: Mapping[str, Booked]) -> Iterator[Finding]:
    turn, first, second = each.turn, trains[each.turn.train], trains[each.turn.next_train]
    came, node, goes = *first.order.route[-2:], second.order.route[1]
    what = f"The turn from {turn.train!r} to {turn.next_train!r} at {node}"
    given_s = each.days_later * DAY + second.order.ready_s - _arrival_s(first, -1)
    reverse_s = second.order.train_type.reverse_s * railway.network.reverses(came, node, goes)
    needed_s = max(turn.min_turn_s, reverse_s)
    if needed_s > given_s + TOLERANCE_S:
        why = " to change direction" * (reverse_s > turn.min_turn_s)
        cause = (
            f"{what} is too tight: it needs {needed_s:.0f} s{why} and is given {given_s:.0f} s, "
            f"so {turn.next_train!r} starts {needed_s - given_s:.0f} s late"
        )
        yield Finding(turn.next_train, 0, cause, "Retime one of them, or use other stock.", turn)
    elif (early_s := each.mistimed_s) and not _closes_a_round(railway, each):
        cause = (
            f"{what} is taken to be to the next day's train, as {turn.next_train!r} leaves "
            f"{early_s:.0f} s before {turn.train!r} arrives"
        )
        yield Finding(turn.next_train, 0, cause, "If that is not meant, retime one of them.", turn)


def _closes_a_round(railway: Railway, each: Handover) -> bool:
    """Return whether the run that a turn narrowly misses is an earlier trip of the same stock."""
    day, seen = each.day + each.days_later - 1, set[tuple[str, int]]()
    runs = {(each.turn.next_train, day)}
    while runs and (each.turn.train, each.day) not in runs:
        seen |= runs
        runs = {
            (other.turn.next_train, on + other.days_later)
            for train, on in runs
            for other in railway.handovers
            if other.turn.train == train
            and other.day == on % railway.cycle.length
            and on + other.days_later <= each.day + 1
        } - seen
    return bool(runs)


def _parts(railway: Railway, stand: BookedStand, trains: Mapping[str, Booked]) -> Iterator[Finding]:
    """The trains of a join or a split that follow each other too closely on their one track."""
    remedy, first = "Put more time between them.", stand.arriving[0]
    free_s = first.departure_s + trains[first.train.name].alone.stand_s
    for run in stand.arriving[1:]:
        booked = trains[run.train.name]
        needs_s = run.departure_s + booked.alone.reserved[booked.element(-1)]
        if (short_s := free_s + railway.dispatch.clearance_s - needs_s) > TOLERANCE_S:
            cause = (
                f"Train {run.train.name!r} needs its way into {stand.node} {short_s:.0f} s before "
                f"it may join {first.train.name!r}, which must have come to a stand"
            )
            yield Finding(run.train.name, -1, cause, remedy)
    for before, run in pairwise(stand.leaving):
        clear_s = before.departure_s + trains[before.train.name].alone.cleared[0]
        if (short_s := clear_s - run.departure_s) > TOLERANCE_S:
            cause = (
                f"Train {run.train.name!r} is to leave {stand.node} {short_s:.0f} s before "
                f"{before.train.name!r}, from which it is split, has cleared the track"
            )
            yield Finding(run.train.name, 0, cause, remedy)


def _connection(
    railway: Railway, row: Connection, trains: Mapping[str, Booked]
) -> Iterator[Finding]:
    if (place := interchange(row, railway.timetabled)) is None:
        return
    feeder, onward = trains[row.from_train], trains[row.to_train]
    what = f"The connection from {row.from_train!r} to {row.to_train!r} at {row.node}"
    departure_s = onward.train.calls[place.to_call].departure_s
    if departure_s is None:
        departure_s = onward.order.ready_s + leaves_s(onward.alone, onward.element(place.to_call))
    given_s = place.days_later * DAY + departure_s - _arrival_s(feeder, place.from_call)
    cycle = railway.cycle
    if not any(cycle.runs(row.to_train, d + place.days_later) for d in cycle.days[row.from_train]):
        cause = f"{what} never applies: on no day does the one follow the other"
        yield Finding(row.to_train, place.to_call, cause, "Check the days of the two trains.", row)
    elif (short_s := row.min_change_s - given_s) > TOLERANCE_S:
        result = f"{row.to_train!r} leaves {short_s:.0f} s late"
        if short_s > row.max_wait_s:
            result = f"it is missed, as {row.to_train!r} waits {row.max_wait_s:.0f} s at most"
        cause = (
            f"{what} is too tight: it needs {row.min_change_s:.0f} s and is given "
            f"{given_s:.0f} s, so {result}"
        )
        yield Finding(row.to_train, place.to_call, cause, "Retime one of them.", row)


def _arrival_s(booked: Booked, call: int) -> float:
    """Return the booked arrival, or else that of the train alone."""
    arrival_s = booked.train.calls[call].arrival_s
    if arrival_s is None:
        return booked.order.ready_s + booked.alone.reached[booked.element(call)]
    return arrival_s
