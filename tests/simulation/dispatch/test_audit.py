"""The audit notices the breach of each rule: in a sound run's tables, or under stricter rules."""

from dataclasses import replace

import pytest
from support.audit import audit
from support.made_track import junction, nodes, run_trips, sections, trip
from support.railways import ideal, line, simulate

from railsim.model.disturbance import Restriction
from railsim.model.network import BARRED, NodeTrack, RouteConflict, SpeedLimit
from railsim.model.traffic import Traffic


def refused(results, complaint, tables=(), **changes):
    with pytest.raises(AssertionError, match=complaint):
        audit(results.tables | dict(tables), replace(results.railway, **changes))


def with_node(results, name, **changes):
    network = results.railway.network
    changed = (replace(n, **changes) if n.name == name else n for n in network.nodes)
    return replace(network, nodes=tuple(changed))


def with_cell(results, table, where, column, value):
    changed = results.tables[table].copy()
    assert changed.eval(where).any()
    changed.loc[changed.eval(where), column] = value
    return {table: changed}


@pytest.fixture(scope="module")
def meet():
    """On single track, `e` stands on track 2 of B while `w` passes on track 1."""
    layout = {"nodes": nodes("ABC", B={"tracks": 2}), "sections": sections("AB", "BC", tracks=1)}
    stay = {"arrival": "00:18:31", "departure": "01:00"}
    east = trip("e", "ABC", B={"stop": "yes", "track": "2"}, C=stay)
    return run_trips(east, trip("w", "CBA", 200), **layout)


@pytest.fixture(scope="module")
def abreast():
    """On four tracks, two trains run east side by side on 1 and 2, and a third follows."""
    layout = {"nodes": nodes("ABC", B={"tracks": 4})}
    layout["sections"] = sections("AB", "BC", tracks=4, block_km=2)
    return run_trips(trip("a", "ABC"), trip("b", "ABC", 10), trip("c", "ABC", 900), **layout)


@pytest.mark.parametrize(
    ("table", "where", "column", "value", "complaint"),
    [
        ("blocking", "train == 'e' and to == 'C'", "reserved_s", 600.0, "head on"),
        ("blocking", "train == 'w' and to == 'A'", "reserved_s", 900.0, "not yet given"),
        ("blocking", "train == 'e' and to == 'C'", "entered_s", 800.0, "tables disagree"),
        ("blocking", "train == 'w' and to == 'B'", "cleared_s", 721.0, "cleared too soon"),
        ("blocking", "train == 'w'", "block", 2, "blocks missing"),
        ("blocking", "train == 'w'", "track", "2", "no such track"),
        ("passages", "node == 'B'", "track", "1", "two trains on one track"),
        ("passages", "train == 'w' and node == 'B'", "reserved_s", 725.0, "not yet given"),
        ("passages", "train == 'w' and node == 'B'", "cleared_s", 721.0, "cleared too soon"),
        ("passages", "train == 'e' and node == 'C'", "cleared_s", 3000.0, "before its time"),
    ],
)
def test_a_wrong_cell_at_a_meet(meet, table, where, column, value, complaint):
    refused(meet, complaint, with_cell(meet, table, where, column, value))


@pytest.mark.parametrize(
    ("table", "where", "column", "value", "complaint"),
    [
        ("blocking", "train == 'b'", "track", "1", "two trains in one block"),
        ("blocking", "train == 'c'", "track", "3", "wrong side"),
        ("blocking", "train == 'c' and block == 2", "track", "4", "changed track"),
        ("passages", "train == 'b' and node == 'B'", "track", "2", "both of a pair"),
    ],
)
def test_a_wrong_cell_on_four_tracks(abreast, table, where, column, value, complaint):
    refused(abreast, complaint, with_cell(abreast, table, where, column, value))


@pytest.mark.parametrize(("beside_s", "sound"), [(700, True), (2010, False)])
def test_a_train_that_is_diverted_as_it_stands_counts_by_its_direction_until_then(beside_s, sound):
    """`x` stands at J until 2000, and then turns off to N. `y` starts from beside it, also to N."""
    stop = {"stop": "yes", "arrival": "00:09", "departure": "00:33:20", "track": "1"}
    run = run_trips(
        trip("x", "WJE", J=stop),
        trip("y", "JN", beside_s, J={"track": "3", "arrival": "00:10"}),
        nodes=nodes("WJEN", J={"tracks": 3}),
        sections=sections("WJ", "JE", "JN", "NE", block_km=2),
        closures=[{"from": "J", "to": "E", "start": "00:00", "end": "10:00"}],
        dispatch={"divert": "yes"},
    )
    assert list(run.tables["diversions"].way) == ["J - N - E"]
    beside = with_cell(run, "passages", "train == 'y' and node == 'J'", "track", "2")
    if sound:
        audit(run.tables | beside, run.railway)
    else:
        refused(run, "both of a pair", beside)


def named(**second):
    return {"named_tracks": (NodeTrack("1"), NodeTrack("2", **second))}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"tracks": 1}, "over its tracks"),
        ({"loop_length_m": 100.0}, "loop is too short"),
        ({"loop_speed_ms": 2.0}, "too fast"),
        (named(speed_ms=2.0), "too fast"),
        (named(length_m=100.0), "track is too short"),
        (named(neighbours=frozenset("A")), "leads elsewhere"),
        ({"named_tracks": (NodeTrack("1"), NodeTrack("3"))}, "no such track"),
        ({"same_end": frozenset("AC")}, "reversed too fast"),
    ],
)
def test_a_node_that_does_not_allow_the_meet(meet, changes, complaint):
    refused(meet, complaint, network=with_node(meet, "B", **changes))


def with_call(results, train, at, **changes):
    def changed(calls):
        return (*calls[:at], replace(calls[at], **changes), *calls[at + 1 :])

    timetable = results.railway.timetable
    return tuple(replace(t, calls=changed(t.calls)) if t.name == train else t for t in timetable)


def test_a_stop_needs_a_platform_unless_it_is_booked_without(meet):
    network = with_node(meet, "B", **named(platform=False))
    audit(meet.tables, replace(meet.railway, network=network))
    unbooked = with_call(meet, "e", 1, track=None)
    refused(meet, "without a platform", network=network, timetable=unbooked)


def test_a_call_that_is_not_kept(meet):
    refused(meet, "ran through", timetable=with_call(meet, "w", 1, stop=True))
    refused(meet, "missed its call", timetable=with_call(meet, "w", 1, node="C"))


def test_a_train_held_at_a_loop_that_is_too_short(meet):
    network, tables = with_node(meet, "B", loop_length_m=100.0), dict(meet.tables)
    for name in ("trains", "passages", "blocking", "waits"):
        tables[name] = tables[name].query("train == 'e'").replace({"track": {"2": "1"}})
    refused(meet, "held at a loop", tables, network=network, timetable=())


@pytest.mark.parametrize(
    ("limit", "complaint"),
    [
        (SpeedLimit("A", 15.0), "too fast"),
        (SpeedLimit("A", 15.0, "short"), "too fast"),
        (SpeedLimit("A", BARRED, "short"), "barred"),
    ],
)
def test_a_limit_that_is_not_kept(abreast, limit, complaint):
    def limited(limit):
        first, second = abreast.railway.network.sections
        return replace(abreast.railway.network, sections=(replace(first, limits=(limit,)), second))

    refused(abreast, complaint, network=limited(limit))
    for other in (replace(limit, start="B"), replace(limit, train_type="long")):
        audit(abreast.tables, replace(abreast.railway, network=limited(other)))


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ({"overlap_m": 50.0}, "cleared too soon"),
        ({"signalling": "lineside"}, "after the signal before"),
        ({"clearance_s": 900.0}, "two trains in one block"),
    ],
)
def test_signalling_that_is_not_kept(abreast, rule, complaint):
    refused(abreast, complaint, dispatch=replace(abreast.railway.dispatch, **rule))


@pytest.mark.parametrize(
    ("works", "complaint"),
    [
        (Restriction("C", "B", 500, 600), "entered a closed"),
        (Restriction("B", "C", 500, 600, tracks=3), "entered a closed"),
        (Restriction("B", "C", 86_900, 87_000, daily=True), "entered a closed"),
        (Restriction("B", "C", 700, 800), "still on a track"),
        (Restriction("B", "C", 700, 800, tracks=3), "still on a track"),
        (Restriction("B", "C", 700, 900, speed_ms=5.0), "slow order"),
    ],
)
def test_works_that_are_ignored(abreast, works, complaint):
    refused(abreast, complaint, restrictions=(works,))


def test_a_stream_that_misses_its_via():
    stream = Traffic("A", "B", "train", 1, "regular")
    results = simulate(line([2, 2, 2]), ideal(), traffic=(stream,))
    refused(results, "via", traffic=(replace(stream, via=("C",)),))


def test_a_reversal_that_is_too_short():
    turn = trip("t", "ABA", B={"stop": "yes"})
    results = run_trips(turn, nodes=nodes("AB"), sections=sections("AB"))
    slower = tuple(replace(t, reverse_s=60.0) for t in results.railway.train_types)
    refused(results, "reversed too fast", train_types=slower)


@pytest.mark.parametrize(
    ("first", "second", "changes"),
    [
        ("WJN", "EJW", {"routes": "flat"}),
        ("WJE", "EJW", {"routes": "one_at_a_time"}),
        ("NJ", "EJ", {"routes": "one_at_a_time"}),
        ("WJ", "EJ", {"routes": "one_at_a_time", "same_end": frozenset("N")}),
        ("WJE", "NJW", {"route_conflicts": (RouteConflict("N", "W", "W", "E"),)}),
        ("WJE", "NJW", {"route_conflicts": (RouteConflict("N", None, None, "E"),)}),
    ],
)
def test_conflicting_routes_at_once(first, second, changes):
    results = run_trips(trip("first", first), trip("second", second, 10), **junction("WEN"))
    refused(results, "conflicting routes", network=with_node(results, "J", **changes))


@pytest.mark.parametrize(
    ("arrives", "leaves", "crossing", "clear"),
    [("1", "2", "right", "left"), ("2", "1", "left", "right")],
)
def test_routes_that_cross_in_the_throat_of_a_terminus(arrives, leaves, crossing, clear):
    trips = trip("in", "WJ", J={"track": arrives}), trip("out", "JW", 500, J={"track": leaves})
    results = run_trips(*trips, **junction("W"))
    flat, rules = with_node(results, "J", routes="flat"), results.railway.dispatch
    refused(results, "conflicting", network=flat, dispatch=replace(rules, running_side=crossing))
    other_side = replace(rules, running_side=clear)
    audit(results.tables, replace(results.railway, network=flat, dispatch=other_side))


@pytest.fixture(scope="module")
def operated():
    """`out` is late. It forms `back` on a track of B, and `on` waits for its passengers."""
    layout = {"nodes": nodes("ABC", B={"tracks": 3}), "sections": sections("AB", "BC")}
    change = {"node": "B", "from_train": "out", "to_train": "on", "min_change_s": 120}
    return run_trips(
        trip("out", "AB", B={"arrival": "00:09"}),
        trip("back", "BA", 1200),
        trip("on", "BC", 900),
        turns=[{"train": "out", "next_train": "back", "min_turn_s": 300}],
        connections=[change | {"max_wait_s": 600}],
        delays=[{"kind": "entry", "distribution": "fixed", "mean_s": 600, "node": "A"}],
        **layout,
    )


@pytest.mark.parametrize(
    ("table", "where", "column", "value", "complaint"),
    [
        ("passages", "train == 'back' and node == 'B'", "track", "3", "changed track"),
        ("passages", "train == 'back' and node == 'B'", "reserved_s", 1300.0, "gave up its track"),
        ("connections", "kept", "kept", False, "not held"),
        ("set_trips", "train == 'back'", "set", 9, "do not follow"),
        ("delay_parts", "train == 'on'", "delay_s", 1.0, "do not add up"),
    ],
)
def test_a_wrong_cell_of_the_operation(operated, table, where, column, value, complaint):
    refused(operated, complaint, with_cell(operated, table, where, column, value))


def test_stricter_turns_connections_and_weekdays(operated):
    railway = operated.railway
    refused(operated, "before its stock", turns=(replace(railway.turns[0], min_turn_s=400),))
    refused(operated, "not made", {"turns": operated.tables["turns"].head(0)})
    refused(operated, "too long", connections=(replace(railway.connections[0], max_wait_s=60),))
    refused(operated, "is missing|too long", {"connections": operated.tables["connections"][:0]})
    weekend = tuple(replace(train, days=frozenset({5, 6})) for train in railway.timetable)
    refused(operated, "wrong days", timetable=weekend)
