"""The audit's rules for weekdays, turns, connections, diversions and traced delay."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, pairwise

from support.journeys import SLACK_M, SLACK_S, rows_of

DAY = 86_400.0
HELD_S = 0.1  # a connection may be held this much beyond its limit


def audit_operation(journeys, tables, railway):
    """Also marks shared stock and turn-offs on the visits, so it goes before the audit of nodes."""
    named = {journey.train.train: journey for journey in journeys}
    runs = defaultdict(list)
    for journey in (journey for journey in journeys if journey.booked):
        runs[journey.booked.name].append(journey)
    if runs:
        _weekdays(runs, railway)
    if railway.turns:
        turns = _turns(named, runs, tables, railway)
        for stand in _stands(turns):
            _stand(stand, railway)
        _sets(named, turns, tables)
    if railway.connections:
        _connections(named, runs, tables, railway)
    _diversions(named, runs, tables, railway)


def audit_parts(journeys, tables):
    """Each train's parts add up to its delay, and each primary delay's to its two sums."""
    if "delay_parts" not in tables:
        return
    by_train, by_source = Counter(), Counter()
    for part in rows_of(tables["delay_parts"]):
        by_train[part.train] += part.delay_s
        by_source[part.primary_delay] += part.delay_s
        assert part.delay_s > 0 or part.cause == "other", f"a part that is no delay: {part}"
    for train in (journey.train for journey in journeys):
        assert abs(by_train[train.train] - train.delay_s) < 1e-6, f"parts do not add up: {train}"
    for row in rows_of(tables["primary_delays"]):
        rest_s = by_source[row.primary_delay] - row.direct_s - row.knock_on_s
        assert abs(rest_s) < SLACK_S, f"parts do not add up: {row}"


def _day(journey):
    return round((journey.train.ready_s - journey.booked.calls[0].departure_s) / DAY)


def _due_s(journey):
    """The last booked arrival, or what stands in for it."""
    *before, last = journey.booked.calls
    times = [t for call in before for t in (call.arrival_s, call.departure_s)]
    times += [last.departure_s, last.arrival_s]
    return _day(journey) * DAY + next(t for t in reversed(times) if t is not None)


def _weekdays(runs, railway):
    first = railway.start_date.weekday() if railway.start_date else 0
    for train in railway.timetable:
        wanted = [
            day
            for day in range(math.ceil(railway.days))
            if (first + day) % 7 in train.days
            and day not in train.not_on
            and day * DAY + train.calls[0].departure_s % DAY < railway.days * DAY
        ]
        assert sorted(map(_day, runs[train.name])) == wanted, f"on the wrong days: {train.name}"


def _turns(named, runs, tables, railway):
    """Each turn that is due within a day is made, and none is shorter than its least time."""
    rules = {(turn.train, turn.next_train): turn for turn in railway.turns}
    made = {}
    for row in rows_of(tables["turns"]):
        one, after = named[row.train], named[row.next_train]
        rule = rules.get((one.booked.name, after.booked.name))
        assert rule and after.train.ready_s >= _due_s(one), f"no such turn: {row}"
        turn_s = after.train.departure_s - one.train.arrival_s
        assert turn_s >= rule.min_turn_s - SLACK_S, f"left before its stock was ready: {row}"
        assert abs(turn_s - row.turn_s) < SLACK_S, f"the tables disagree: {row}"
        made[one, after] = rule
        one.forms_another = True
    for name, next_name in rules:
        for one, after in ((one, after) for one in runs[name] for after in runs[next_name]):
            due = 0 <= after.train.ready_s - _due_s(one) < DAY
            assert not due or (one, after) in made, f"a turn was not made: {one.train}"
    for journey in named.values():
        for wait in (wait for wait in journey.waits if wait.cause == "turn"):
            assert (named[wait.by_train], journey) in made, f"waited for other stock: {wait}"
    return made


def _stands(turns):
    """The groups of turns that share an arrival or a departure."""
    group = {}
    for (one, after), rule in turns.items():
        ends = one.visits[-1], after.visits[0]
        joined = {ends: rule} | group.get(ends[0], {}) | group.get(ends[1], {})
        group |= {visit: joined for pair in joined for visit in pair}
    return {id(each): each for each in group.values()}.values()


def _stand(stand, railway):
    """The stock keeps one track that holds it, from the first arrival to the last departure."""
    arriving, leaving = ({pair[side] for pair in stand} for side in (0, 1))
    visits = [*arriving, *leaving]
    node = visits[0].node
    if node.tracks is None or any(rule.stabled for rule in stand.values()):
        return
    assert len({visit.track for visit in visits}) == 1, f"the stock changed track: {visits}"
    held = sorted((visit.row.reserved_s, visit.row.cleared_s) for visit in visits)
    until_s = held[0][1]
    for from_s, to_s in held[1:]:
        assert from_s <= until_s + SLACK_S, f"the stock gave up its track: {visits}"
        until_s = max(until_s, to_s)
    length_m = max(sum(visit.train.length_m for visit in side) for side in (arriving, leaving))
    for visit in visits:
        visit.stock = stand
        room_m = visit.named_track.length_m if visit.named_track else math.inf
        room_m = node.loop_length_m if visit.in_loop else room_m
        assert length_m <= room_m + SLACK_M, f"the stock is too long for its track: {visits}"
    for first, second in combinations(sorted(leaving, key=lambda visit: visit.row.departure_s), 2):
        lines = {first.goes, second.goes}
        one_end = len(lines) == 1 or (node.same_end and len(lines & node.same_end) != 1)
        apart = second.row.departure_s >= first.row.cleared_s - SLACK_S
        assert apart or not one_end, f"left together: {visits}"


def _sets(named, turns, tables):
    """Sets work every timetabled train, and go from one to the next only by a turn."""
    trips = rows_of(tables["set_trips"])
    followed = {(named[a.train], named[b.train]) for a, b in pairwise(trips) if a.set == b.set}
    assert followed == turns.keys(), "the sets do not follow the turns"
    timetabled = {name for name, journey in named.items() if journey.booked}
    assert {trip.train for trip in trips} == timetabled, "a train has no set"


def _connections(named, runs, tables, railway):
    """A connection is held if that keeps it within its limit, and never beyond that."""
    rules = {(c.node, c.from_train, c.to_train): c for c in railway.connections}
    limits_s, listed = defaultdict(list), set()
    for row in rows_of(tables["connections"]):
        feeder, onward = named[row.from_train], named[row.to_train]
        rule = rules[row.node, feeder.booked.name, onward.booked.name]
        comes = _stop(feeder.visits[1:], row, "arrival_s")
        goes = _stop(onward.visits[:-1], row, "departure_s")
        ready_s = comes.arrival_s + rule.min_change_s
        limit_s = goes.scheduled_departure_s + rule.max_wait_s
        if abs(goes.departure_s - ready_s) > SLACK_S:
            assert row.kept == (goes.departure_s > ready_s), f"the tables disagree: {row}"
        # The feeder may have got in only because the other had left, or with its stock.
        in_the_way = comes.track == goes.track or feeder.waited(goes.arrival_s, comes.arrival_s)
        in_the_way |= any(t.next_train == feeder.booked.name for t in railway.turns)
        # One that comes before its booked time has hurried, which nobody could count on.
        expected_s = max(comes.arrival_s, comes.scheduled_arrival_s) + rule.min_change_s
        in_time = expected_s < limit_s - SLACK_S and not in_the_way
        assert row.kept or not in_time, f"a connection was not held: {row}"
        limits_s[row.to_train, row.from_train, row.node].append(limit_s)
        listed.add((rule, feeder, onward))
    for journey in named.values():
        for wait in (wait for wait in journey.waits if wait.cause == "connection"):
            limits = limits_s[wait.train, wait.by_train, wait.node]
            assert not all(wait.end_s > s + HELD_S for s in limits), f"held too long: {wait}"
    for rule in railway.connections:
        for feeder, onward in ((a, b) for a in runs[rule.from_train] for b in runs[rule.to_train]):
            comes = [v.row for v in feeder.visits[1:] if v.call and v.row.node == rule.node]
            goes = [v.row for v in onward.visits[:-1] if v.call and v.row.node == rule.node]
            gap_s = goes[0].scheduled_departure_s - comes[0].scheduled_arrival_s
            due = len(comes) == len(goes) == 1 and 0 <= gap_s < DAY / 2
            assert not due or (rule, feeder, onward) in listed, f"a connection is missing: {rule}"


def _stop(visits, row, column):
    found = (visit.row for visit in visits if visit.row.node == row.node)
    stop = next(
        (s for s in found if abs(getattr(s, column) - getattr(row, column)) < SLACK_S), None
    )
    assert stop is not None, f"the tables disagree: {row}"
    return stop


def _mark_turn_offs(journey, row, network):
    """Give each visit at which a diversion begins the line by which it was booked to leave."""
    for way, booked in zip(row.way.split("; "), row.booked_way.split("; "), strict=True):
        (node, goes, *_), booked_goes = way.split(" - "), booked.split(" - ")[1]
        for visit in (v for v in journey.visits if (v.row.node, v.goes) == (node, goes)):
            widths = [*visit.widths[:-1], network.section(node, booked_goes).tracks]
            visit.undiverted = replace(visit, goes=booked_goes, widths=widths)


def _diversions(named, runs, tables, railway):
    """Only a listed train leaves its route, and only round a section that is ever closed."""
    rows = rows_of(tables["diversions"]) if "diversions" in tables else []
    assert railway.dispatch.divert or not rows, "diverted without leave"
    closed = {frozenset((r.start, r.end)) for r in railway.restrictions if r.speed_ms is None}
    for row in rows:
        route = " - ".join(visit.row.node for visit in named[row.train].visits)
        assert all(way in route for way in row.way.split("; ")), f"went another way: {row}"
        taken, avoided = (
            [pair for way in ways.split("; ") for pair in pairwise(way.split(" - "))]
            for ways in (row.way, row.booked_way)
        )
        turned_back = len(closed) > 1 and set(avoided) <= set(taken)  # by a second closure
        assert turned_back or closed & set(map(frozenset, avoided)), f"round no closure: {row}"
        lengths_m = [sum(railway.network.section(*p).length_m for p in w) for w in (taken, avoided)]
        assert abs(lengths_m[0] - lengths_m[1] - 1000 * row.extra_km) < 1, f"wrong cost: {row}"
        _mark_turn_offs(named[row.train], row, railway.network)
    diverted = {row.train for row in rows}
    for name, own in runs.items():
        routes = {tuple(v.row.node for v in j.visits) for j in own if j.train.train not in diverted}
        assert len(routes) <= 1, f"diverted, and not listed: {name}"
