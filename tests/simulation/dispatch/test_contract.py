"""The contract on random networks, under any policy. benchmarks/liveness.py runs many more."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.audit import audit
from support.railways import ideal, line, random_railway, simulate
from support.wagon_audit import audit_wagons

from railsim.model.errors import InputError
from railsim.model.traffic import Traffic
from railsim.simulation.run import run, run_orders
from railsim.simulation.safety import attempt, deadlock
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import scheduled_orders

SEEDS = st.integers(0, 10**9)


def run_audited(railway, policy=None):
    outcome = run(railway, policy=policy)
    audit(outcome.tables, railway)
    if railway.demand:
        audit_wagons(outcome.tables, railway)
    assert outcome.summary["trains_arrived"] == outcome.summary["trains"]


@settings(max_examples=40)
@given(SEEDS)
@example(167)  # too much slack before a loop that is too short
@example(191)  # a signal less than a train's length after a node
def test_every_train_arrives_and_no_rule_is_broken_on_plain_track(seed):
    run_audited(random_railway(seed, plain=True))


@settings(max_examples=50)
@given(SEEDS, st.booleans())
@example(11, False)  # a slow loop at the end of a section that is about to close
@example(12, False)  # lineside signals, and a slower track than the usual one
@example(34201, False)  # it is given a slow track while its tail is still in the one before
@example(701, False)  # it arrives before its tail is out of a section that is about to close
@example(301407, False)  # the tracks that it is given would bring it to a section still closed
def test_every_train_arrives_and_no_rule_is_broken_on_any_track(seed, light):
    run_audited(random_railway(seed, light=light))


@settings(max_examples=12)
@given(SEEDS, st.booleans())
@example(1562, False)  # two parts of a train stand on one track, and one must make way
@example(1726, False)  # the first part stops with its tail still on the track of the second
@example(104155, False)  # the first part is let on and held again at the same moment
@example(305286, False)  # a train that forms a join has arrived long before, and others run since
def test_every_train_arrives_and_no_rule_is_broken_with_turns_and_diversions(seed, plain):
    run_audited(random_railway(seed, plain=plain, light=True, operation=True))


@pytest.mark.parametrize(
    "seed",
    [
        2320,  # the part of a split that goes further must go first
        2498,  # a through track is a slow loop for the way round a closure
    ],
)
def test_overloaded_railways_with_turns_and_diversions(seed):
    run_audited(random_railway(seed, operation=True))


def test_a_set_whose_parts_block_each_other_is_refused_by_name():
    with pytest.raises(InputError, match="stock of train 'S0/3'"):
        run(random_railway(2385, operation=True))


@settings(max_examples=20)
@given(SEEDS, st.sampled_from([0.0, 0.5, 1.0]))
def test_no_policy_can_break_the_contract(seed, boldness):
    draw = random.Random(seed)
    run_audited(random_railway(seed), policy=lambda train, rival: draw.random() < boldness)


@settings(max_examples=5)
@given(SEEDS)
def test_a_run_can_be_repeated(seed):
    first, second = (run(random_railway(seed)) for _ in range(2))
    assert first.summary == second.summary
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


@settings(max_examples=15)
@given(st.integers(0, 1199))
@example(228)
@example(653)
@example(1178)
def test_no_train_waits_at_one_signal_until_the_streams_end(seed):
    railway, draw = random_railway(seed, plain=True), random.Random(seed)
    streams = (
        replace(t, trains_per_day=min(t.trains_per_day / 2, 700)) for t in railway.traffic[:3]
    )
    railway = replace(railway, traffic=tuple(streams), timetable=(), restrictions=(), days=0.7)
    orders, names = scheduled_orders(railway), [node.name for node in railway.network.nodes]
    for number in range(3):
        ends, train_type = draw.sample(names, 2), draw.choice(railway.train_types)
        route = railway.router(train_type).route(*ends)
        orders.append(TrainOrder(f"lone {number}", "traffic", train_type, route, 15_000.0))
    waits = run_orders(railway, orders).tables["waits"].astype({"train": str})
    # At its origin, a train waits its turn behind all of its class that were ready before it.
    lined_up = {order.route[0] for order in orders if not order.name.startswith("lone")}
    in_line = (waits.km == 0) & waits.node.isin(lined_up)
    waits = waits[waits.train.str.startswith("lone") & ~in_line]
    streams_last_s = 0.7 * 86_400 - 15_000
    assert (waits.groupby(["train", "km"]).wait_s.sum() < 0.6 * streams_last_s).all()


def test_a_users_policy_decides_who_goes_first():
    types = ideal("short", 100.0, priority=1), ideal("long", 900.0, priority=2)
    traffic = Traffic("A", "D", "short", 15, "random"), Traffic("D", "A", "long", 15, "random")

    def mean_delays(policy):
        results = simulate(
            line([None, 2, 2, None]), *types, policy=policy, traffic=traffic, days=10
        )
        return results.trains.groupby("train_type").delay_s.mean(), set(results.waits.cause)

    usual, _ = mean_delays(None)
    turned, causes = mean_delays(lambda train, rival: train.length_m >= rival.length_m)
    assert usual["short"] < usual["long"] / 3
    assert turned["long"] < turned["short"] / 3
    assert "policy" in causes


def test_a_daily_closure_does_not_keep_a_run_going_in_which_no_train_can_move():
    with pytest.raises(InputError, match="block each other"):
        run(random_railway(402835, light=True, operation=True))


class Checked(np.ndarray):
    """Refuses negative indices, for which a bare array would read other memory."""

    def __getitem__(self, index):
        assert np.min(index) >= 0
        return super().__getitem__(index)

    def __setitem__(self, index, value):
        assert np.min(index) >= 0
        super().__setitem__(index, value)


@pytest.mark.parametrize("seed", range(8))
def test_the_deadlock_search_keeps_within_its_arrays(seed, monkeypatch):
    railway = random_railway(seed, light=True, operation=seed % 2 == 1)
    usual = run(railway).tables["passages"]
    monkeypatch.setattr(deadlock, "attempt", attempt.attempt.py_func)
    monkeypatch.setattr(attempt, "bare", lambda array: array.view(Checked))
    assert run(railway).tables["passages"].equals(usual)
