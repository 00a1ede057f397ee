"""Timetables against a proven optimum, and against `check` and a run."""

from dataclasses import replace

import pytest
from support.railways import Results, ideal, line, random_railway, timetabled
from support.timetables import construct, least_weighted_delay_s, small_case

from railsim.model.disturbance import Restriction
from railsim.model.railway import Railway
from railsim.model.traffic import Connection, Turn
from railsim.simulation.run import run
from railsim.simulation.timetable_check import timetable_findings
from railsim.simulation.timetabling import trial


def assert_kept(paths, made):
    assert [each.cause for each in timetable_findings(made)] == []
    arrival_s = Results(run(made), made).trains.arrival_s
    for name, path in paths.items():
        assert path.departures[0] >= path.wish.order.ready_s - 0.05
        assert arrival_s[name] == pytest.approx(path.arrival_s(path.wish.last), abs=2)


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_a_small_case_is_within_2_pct_of_the_optimum(seed):
    railway, orders = small_case(seed)
    paths, made = construct(railway, orders, moves=3000)
    assert (
        1 - 1e-6
        <= sum(p.cost for p in paths.values()) / least_weighted_delay_s(railway, orders)
        <= 1.02
    )
    assert_kept(paths, made)


@pytest.mark.parametrize(
    ("seed", "operation"), [(0, False), (7, False), (14, False), (22, False), (0, True), (14, True)]
)
def test_the_timetable_of_a_random_railway_is_kept(seed, operation):
    railway = random_railway(seed, light=seed % 2 == 0, operation=operation)
    assert_kept(*construct(replace(railway, demand=(), delays=())))


def railway_of(network, *timetable, **more):
    return Railway("test", network, (ideal(),), timetable, **more)


def test_a_timetable_without_conflicts_keeps_its_times_and_its_slack():
    up = timetabled("up", ("A", None, 0.0), ("B", 700.0, 800.0), ("C", 1500.0, None))
    down = timetabled("down", ("C", None, 0.0), ("B", 600.0, 800.0), ("A", 1400.0, None))
    _, made = construct(railway_of(line([None, 2, None]), up, down))
    for train in (up, down):
        calls = made.timetabled[train.name].calls
        assert tuple(replace(call, track=None) for call in calls) == train.calls


def test_a_retimed_train_makes_up_time_in_its_slack():
    first = timetabled("first", ("A", None, 0.0), ("B", 540.0, None))
    second = timetabled("second", ("B", None, 400.0), ("A", 1200.0, None))
    paths, made = construct(railway_of(line([None, None]), first, second))
    assert paths["second"].departures == [pytest.approx(570, abs=1)]
    assert paths["second"].delay_s == pytest.approx(0, abs=1.1)
    assert_kept(paths, made)


@pytest.mark.parametrize("buffer_s", [0, 120])
def test_the_buffer_adds_to_the_clearance(buffer_s):
    trains = (timetabled(name, ("A", None, 0.0), ("B", None, None)) for name in "xy")
    paths, _ = construct(railway_of(line([None, None]), *trains), buffer_s=buffer_s)
    last = max(path.departures[0] for path in paths.values())
    assert last == pytest.approx(540 + 30 + buffer_s, abs=1)


def test_a_retimed_train_that_passes_a_timed_point_faster_still_does_not_arrive_early():
    """On time, `x` crawls to B and has to get up to speed there."""
    slack = timetabled("x", ("A", None, 100.0), ("B", 1200.0, 1200.0, False), ("C", None, None))
    first = timetabled("y", ("A", None, 0.0), ("B", 540.0, None))
    paths, made = construct(railway_of(line([None, 2, None]), slack, first))
    assert paths["x"].departures[0] > 500
    assert paths["x"].delay_s > -1
    assert_kept(paths, made)


def test_a_train_waits_out_a_closure():
    train = timetabled("x", ("A", None, 0.0), ("C", None, None))
    closed = (Restriction("B", "C", 900.0, 5000.0),)
    paths, made = construct(railway_of(line([None, 2, None]), train, restrictions=closed))
    assert paths["x"].arrival_s(2) == pytest.approx(5000 + 540, abs=2)
    assert_kept(paths, made)


@pytest.mark.parametrize(("start_s", "arrival_s"), [(0, 540), (1500, 2520), (5100, 5640)])
def test_a_train_is_timed_for_a_slow_order_only_while_that_holds(start_s, arrival_s):
    """At 10 m/s, A-B takes 1,020 s."""
    train = timetabled("x", ("A", None, float(start_s)), ("B", None, None))
    slow = (Restriction("A", "B", 1000.0, 5000.0, 10.0),)
    paths, made = construct(railway_of(line([None, None]), train, restrictions=slow))
    assert paths["x"].arrival_s(1) == pytest.approx(arrival_s, abs=1)
    assert_kept(paths, made)


def test_a_train_waits_for_the_end_of_a_slow_order_if_that_is_quicker():
    train = timetabled("x", ("A", None, 4900.0), ("B", None, None))
    slow = (Restriction("A", "B", 1000.0, 5000.0, 10.0),)
    paths, made = construct(railway_of(line([None, None]), train, restrictions=slow))
    assert paths["x"].arrival_s(1) == pytest.approx(5000 + 540, abs=3)
    assert_kept(paths, made)


def test_a_train_that_is_to_take_a_slow_loop_of_unlimited_tracks_is_booked_on_one():
    """`x` stands in B, so that the trains behind it can run through at full speed."""
    a, b, c = (network := line([None, None, None], block_m=2000.0)).nodes
    network = replace(network, nodes=(a, replace(b, loop_speed_ms=10.0), c))
    trains = [timetabled("x", ("A", None, 0.0), ("B", 600.0, 3000.0))]
    trains += [timetabled(f"t{n}", ("A", None, 600.0 * n), ("C", None, None)) for n in (1, 2)]
    paths, made = construct(railway_of(network, *trains))
    assert [made.timetabled[name].calls[1].track for name in ("x", "t1")] == ["2", "1"]
    assert_kept(paths, made)


def test_of_two_trains_that_wait_for_each_other_at_one_track_one_goes():
    trains = [
        timetabled(name, (start, None, 0.0), ("B", 540.0, 700.0), (start, None, None))
        for name, start in ("xA", "yC")
    ]
    both = tuple(Connection("B", *pair, 60.0, 300.0) for pair in ("xy", "yx"))
    paths, made = construct(railway_of(line([None, 1, None]), *trains, connections=both))
    assert len(made.connections) == 1
    assert max(path.delay_s for path in paths.values()) < 600
    assert_kept(paths, made)


def test_parts_that_split_and_join_again_keep_their_order_on_a_single_line():
    """The slow part is booked to leave first and to arrive last."""
    trains = (
        timetabled("in", ("A", None, 0.0), ("B", 540.0, None)),
        timetabled("slow", ("B", None, 700.0), ("C", 2500.0, None)),
        timetabled("fast", ("B", None, 800.0), ("C", 1340.0, None)),
        timetabled("on", ("C", None, 2700.0), ("D", None, None)),
    )
    pairs = ("in", "slow"), ("in", "fast"), ("slow", "on"), ("fast", "on")
    turns = tuple(Turn(*pair, 60.0) for pair in pairs)
    paths, made = construct(railway_of(line([None, 2, 2, None]), *trains, turns=turns))
    assert max(path.delay_s for path in paths.values()) < 2000
    assert_kept(paths, made)


def test_a_train_boards_only_once_its_late_stock_has_come():
    trains = (
        timetabled("in", ("A", None, 0.0), ("B", 540.0, None)),
        timetabled("on", ("B", 600.0, 900.0), ("C", None, None)),
    )
    given = {"turns": (Turn("in", "on", 60.0),), "restrictions": (Restriction(*"AB", 0.0, 200.0),)}
    _, made = construct(railway_of(line([None, 2, None]), *trains, **given))
    first = made.timetabled["on"].calls[0]
    assert (first.arrival_s, first.departure_s) == pytest.approx((740, 900), abs=1)


def test_a_train_that_a_trial_run_holds_is_moved(monkeypatch):
    def strict(railway):  # a dispatcher that needs five minutes more between trains
        return run(replace(railway, dispatch=replace(railway.dispatch, clearance_s=330.0)))

    monkeypatch.setattr(trial, "run", strict)
    trains = (timetabled(name, ("A", None, 0.0), ("B", None, None)) for name in "xy")
    paths, _ = construct(railway_of(line([None, None]), *trains))
    assert max(path.departures[0] for path in paths.values()) == pytest.approx(540 + 330, abs=1)


def test_turns_and_connections_follow_a_retimed_train():
    timetable = (
        timetabled("in", ("A", None, 0.0), ("B", 540.0, None)),
        timetabled("back", ("B", None, 900.0), ("A", 1440.0, None)),
        timetabled("on", ("B", None, 700.0), ("C", 1240.0, None)),
    )
    railway = railway_of(
        line([None, 2, None]),
        *timetable,
        turns=(Turn("in", "back", 300.0),),
        connections=(Connection("B", "in", "on", 120.0, 60.0),),
        restrictions=(Restriction("A", "B", 0.0, 1000.0),),
    )
    paths, made = construct(railway)
    leaves = [paths[name].departures[0] for name in ("back", "on")]
    assert leaves == pytest.approx([1540 + 300, 1540 + 120], abs=2)
    assert_kept(paths, made)
