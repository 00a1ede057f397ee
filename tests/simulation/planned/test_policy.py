"""The policy `optimise`: its decisions make sense, and every run passes the audit."""

import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from support.railways import Results, dispatch, ideal, line, random_railway, simulate, timetabled

from railsim.model.disturbance import Delay, Restriction
from railsim.model.traffic import DispatchRules, Traffic, Turn
from railsim.planner.problem import NoPlanError
from railsim.planner.search import solve
from railsim.simulation.planned import rolling
from railsim.simulation.run import run

PLANNED, FIRST_COME = DispatchRules("optimise"), DispatchRules("first_come")
BUSY = tuple(Traffic(a, b, "train", 60, "random") for a, b in ("AE", "EA"))


def planned(railway):
    railway = replace(railway, dispatch=replace(railway.dispatch, policy="optimise"))
    return Results(run(railway), railway)


def test_a_slow_train_lets_a_fast_one_go_first_though_it_was_ready_before():
    slow, fast = ideal("slow", speed_ms=10.0), ideal("fast", speed_ms=40.0)
    trains = ("slow", slow, "AB", 0), ("fast", fast, "AB", 60)
    delay_s = dispatch(line([None, None]), *trains, dispatch=PLANNED).trains.delay_s
    # The fast train needs 250 + 80 s, and the line is free 30 s after that.
    assert delay_s.to_dict() == pytest.approx({"slow": 60 + 330 + 30, "fast": 0}, abs=1)


@pytest.mark.parametrize("heavy", ["up", "down"])
def test_the_train_whose_delay_weighs_more_goes_first(heavy):
    types = {name: ideal(name, delay_weight=10 if name == heavy else 1) for name in ("up", "down")}
    trains = ("up", types["up"], "AB", 0), ("down", types["down"], "BA", 100)
    assert dispatch(line([None, None]), *trains, dispatch=PLANNED).trains.delay_s[heavy] < 1


def test_a_train_beyond_the_horizon_is_not_waited_for():
    trains = ("slow", ideal("slow", speed_ms=2.0), "AB", 0), ("fast", ideal(), "AB", 900)
    waited = {
        minutes: dispatch(
            line([None, None]), *trains, dispatch=replace(PLANNED, horizon_s=60.0 * minutes)
        ).trains.delay_s["slow"]
        > 1
        for minutes in (10, 20)
    }
    assert waited == {10: False, 20: True}


def test_no_train_acts_on_a_delay_that_has_yet_to_strike():
    slow, fast = ideal("slow", speed_ms=10.0), ideal("fast", speed_ms=40.0)
    trains = ("slow", slow, "AB", 0), ("fast", fast, "AB", 200)
    late = (Delay("entry", "fixed", 7200.0, train_type="fast"),)
    found = dispatch(line([None, None]), *trains, dispatch=PLANNED, delays=late)
    assert 200 <= found.trains.departure_s["slow"] <= 200 + 2 * rolling.REVIEW_S


def test_the_train_that_a_closure_would_catch_goes_first():
    trains = ("first", ideal(), "ABC", 0), ("second", ideal(), "AB", 0)
    closed = (Restriction("B", "C", 1200.0, 20_000.0),)
    for order in (trains, trains[::-1]):
        found = dispatch(line([None, 2, None]), *order, dispatch=PLANNED, restrictions=closed)
        assert found.trains.delay_s["first"] < 1


def test_a_train_whose_stock_is_wanted_again_goes_first():
    timetable = (
        timetabled("other", ("B", None, 0.0), ("A", 540.0, None)),
        timetabled("in", ("A", None, 10.0), ("B", 550.0, None)),
        timetabled("on", ("B", None, 620.0), ("C", 1160.0, None)),
    )
    given = {"timetable": timetable, "turns": (Turn("in", "on", 60.0),)}
    network = line([None, 2, None])
    assert simulate(network, dispatch=FIRST_COME, **given).trains.delay_s["on"] > 500
    assert simulate(network, dispatch=PLANNED, **given).trains.delay_s["on"] < 1


def test_a_busy_line_loses_less_than_first_come_and_the_same_each_time():
    network, given = (
        line([None, 2, 2, 2, None], [6e3, 12e3, 4e3, 9e3]),
        {"traffic": BUSY, "days": 0.2},
    )
    rule, plan, again = (
        simulate(network, dispatch=d, **given) for d in (FIRST_COME, PLANNED, PLANNED)
    )
    assert plan.summary["mean_delay_s"] < 0.9 * rule.summary["mean_delay_s"]
    pd.testing.assert_frame_equal(
        plan.tables["passages"], again.tables["passages"], check_exact=True
    )


def test_many_trains_without_conflicts_need_few_plans(monkeypatch):
    """A train comes into view every five minutes, and there are about 30 at a time."""
    plans = []
    monkeypatch.setattr(rolling, "solve", lambda *a, **k: plans.append(1) or solve(*a, **k))
    trains = [timetabled(f"t{n}", ("A", None, 300.0 * n), ("C", None, None)) for n in range(80)]
    network = line([None, 2, None], tracks=2, block_m=2000.0)
    found = simulate(network, dispatch=PLANNED, timetable=tuple(trains))
    assert found.trains.delay_s.max() == 0
    assert len(plans) < len(found.trains) / 2


def test_without_a_plan_the_rules_decide(monkeypatch):
    def fail(*_, **__):
        raise NoPlanError((), proven=False)

    monkeypatch.setattr(rolling, "solve", fail)
    found = simulate(line([None, 2, 2, 2, None]), dispatch=PLANNED, traffic=BUSY, days=0.1)
    assert found.summary["trains_arrived"] == found.summary["trains"] > 5


def test_a_plan_in_which_trains_wait_for_each_other_costs_only_minutes(monkeypatch):
    make = rolling.RollingPlan._plan

    def circular(self, trains, now):
        courses = make(self, trains, now)
        for train, course in courses.items():
            course.after[0] = [(other, 0) for other in courses if other is not train]
        return courses

    monkeypatch.setattr(rolling.RollingPlan, "_plan", circular)
    trains = ("up", ideal(), "ABC", 0), ("down", ideal(), "CBA", 0)
    assert dispatch(line([None, 2, None]), *trains, dispatch=PLANNED).trains.delay_s.max() < 300


@pytest.mark.parametrize(
    ("seed", "operation"), [(0, False), (7, False), (14, False), (2, True), (14, True)]
)
def test_random_railways_pass_the_audit(seed, operation):
    found = planned(random_railway(seed, light=seed % 2 == 0, operation=operation))
    assert found.summary["trains_arrived"] == found.summary["trains"] > 0


def test_a_run_under_a_rule_does_not_load_the_planner():
    code = (
        "import sys, railsim; railsim.simulate('single-line', days=0.1); "
        "sys.exit('railsim.planner' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
