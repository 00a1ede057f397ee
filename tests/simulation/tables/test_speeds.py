"""The curves of speed: against closed forms, and against the times of the run itself.

The train has 200 m, and gains or loses 0.5 m/s². So it takes 40 s and 400 m to or from 72 km/h.
"""

from dataclasses import replace

import numpy as np
import pytest
from support.railways import ideal, line, random_railway, timetabled

import railsim
from railsim.kinematics.course import build_course
from railsim.kinematics.curves import AT_M, AT_MS, TOLERANCE_MS, Driver
from railsim.kinematics.kernel import advance
from railsim.kinematics.physics import POSITION, SPEED, TRACE_SIZE
from railsim.model.disturbance import Delay, Restriction
from railsim.model.network import NodeTrack
from railsim.model.railway import Railway
from railsim.simulation.run import run, run_orders
from railsim.simulation.trains.orders import TrainOrder


def curves(network, *trains, **railway):
    """The points of trains given as (name, route, ready time), or else of the timetable's."""
    kind = ideal()
    built = Railway("test", network, (kind,), **railway)
    orders = [TrainOrder(name, "traffic", kind, tuple(way), t) for name, way, t in trains]
    outcome = run_orders(built, orders) if orders else run(built)
    return dict(list(outcome.details["speeds"]().groupby("train", observed=True)))


def assert_points(curve, expected):
    """Each is (km, time, km/h)."""
    found = curve[["km", "time_s", "speed_kmh"]].to_numpy()
    np.testing.assert_allclose(found, expected, atol=0.03)


def test_a_train_that_is_held_brakes_stands_and_starts_again():
    """`w` is out of B-C at 530 s, and 30 s later `e` may go, which stood at B from 290 s."""
    found = curves(line([None, 2, None], [5000.0, 10_000.0]), ("e", "ABC", 0.0), ("w", "CBA", 0.0))
    there = [(0, 0, 0), (0.4, 40, 72), (4.6, 250, 72), (5, 290, 0)]
    assert_points(
        found["e"], [*there, (5, 560, 0), (5.4, 600, 72), (14.6, 1060, 72), (15, 1100, 0)]
    )
    assert set(found["e"]["limit"]) == {"train"}


def test_a_train_that_is_let_on_while_it_brakes_only_slows_down():
    """`w` stands in B at 540 s, when `e` begins to brake. 30 s later `e` is 25 m short of B."""
    found = curves(
        line([None, 2, None], [10_800.0, 10_000.0]), ("e", "ABC", 0.0), ("w", "CBA", 0.0)
    )
    assert_points(found["e"].iloc[2:5], [(10.4, 540, 72), (10.775, 570, 18), (11.15, 600, 72)])


def test_a_loop_that_reaches_back_past_a_plain_node_is_entered_at_its_limit():
    """`e` takes C's loop at 36 km/h, which begins 200 m before C and 100 m before B.

    It brakes for that over 300 m, 9,500 m from A: after 40 s + 9,100 m at 20 m/s = 495 s.
    """
    network = line([None, 1, 2, None], [9_900.0, 100.0, 9_500.0])
    station = replace(
        network.nodes[2], named_tracks=(NodeTrack("1"), NodeTrack("2", speed_ms=10.0))
    )
    network = replace(network, nodes=(*network.nodes[:2], station, network.nodes[3]))
    stands = timetabled(
        "w", ("D", None, 0.0), ("C", 520.0, 3000.0, True, None, "1"), ("A", 4000.0, None)
    )
    passes = timetabled("e", ("A", None, 600.0), ("D", None, None))
    found = curves(network, timetable=(stands, passes))["e"]
    assert_points(found[found["km"].between(9, 9.9)], [(9.5, 600 + 495, 72), (9.8, 600 + 515, 36)])


def test_a_slow_order_holds_until_the_tail_is_out():
    works = (Restriction("B", "C", 0.0, 9000.0, speed_ms=10.0),)
    found = curves(line([None] * 4, 5000.0, 2), ("e", "ABCD", 0.0), restrictions=works)["e"]
    slow = [(4.7, 255, 72), (5, 275, 36), (10.2, 795, 36), (10.5, 815, 72)]
    assert_points(found.iloc[2:6], slow)
    assert found["limit_kmh"].iloc[2:6].tolist() == [72, 36, 72, 72]
    assert found["limit"].tolist().count("slow_order") == 1


def test_slack_is_spent_at_the_steady_speed_that_keeps_the_time():
    """10 km at v take 10,000 / v + 2 v seconds, which is 1,020 s at 10 m/s."""
    train = timetabled("e", ("A", None, 0.0), ("B", 1020.0, None))
    found = curves(line([None, None]), timetable=(train,))["e"]
    assert_points(found, [(0, 0, 0), (0.1, 20, 36), (9.9, 1000, 36), (10, 1020, 0)])
    assert set(found["running"]) == {"slack"}


def test_a_run_delay_lowers_the_speed_along_its_section():
    """250 s on top of the 250 s that 5 km take halve the speed."""
    delays = (Delay("run", 1.0, 250.0, "fixed", node="B"),)
    found = curves(line([None] * 4, 5000.0, 2), ("e", "ABCD", 0.0), delays=delays)["e"]
    assert_points(found[found["running"] == "delay"], [(5, 270, 36), (10, 770, 36)])


def test_no_step_of_the_kernel_is_further_from_the_curve_than_the_tolerance():
    railway = railsim.load("single-line").railway
    route = [node.name for node in railway.network.nodes]
    course = build_course(railway.train_types[0], railway.network.path(route))
    trace, end_m = np.empty((200_000, TRACE_SIZE)), course.length_m
    rows, _ = advance(course.train, course.line, 0.0, 0.0, end_m, end_m, np.inf, trace)
    curve = Driver().curve(course, (0.0, 0.0), end_m, end_m, (), ())
    drawn_ms = np.sqrt(np.interp(trace[:rows, POSITION], curve[:, AT_M], curve[:, AT_MS] ** 2))
    assert np.abs(drawn_ms - trace[:rows, SPEED]).max() <= 1.1 * TOLERANCE_MS
    assert len(curve) < rows / 20


def misfits(outcome):
    """For each train: how far its curve is from its passages, and how far it may be."""
    passages = dict(list(outcome.tables["passages"].groupby("train", observed=True)))
    for train, curve in outcome.details["speeds"]().groupby("train", observed=True):
        km, time_s, kmh = curve[["km", "time_s", "speed_kmh"]].to_numpy().T
        assert (np.diff(km) >= 0).all() and (np.diff(time_s) >= 0).all()
        assert (kmh <= curve["limit_kmh"] + 0.01).all()
        own = passages.pop(train)
        for side, times_s, rows in (
            ("left", "arrival_s", slice(1, None)),
            ("right", "departure_s", slice(-1)),
        ):
            at_km = own["km"].to_numpy()[rows]
            to = km.searchsorted(at_km, side).clip(1, len(km) - 1)
            share = (at_km - km[to - 1]) / (km[to] - km[to - 1])
            there = np.sqrt(kmh[to - 1] ** 2 + share * (kmh[to] ** 2 - kmh[to - 1] ** 2)).clip(0)
            took_s = time_s[to] - time_s[to - 1]
            of_time = share * (kmh[to - 1] + kmh[to]) / np.maximum(kmh[to - 1] + there, 1e-9)
            off_s = time_s[to - 1] + of_time * took_s - own[times_s].to_numpy()[rows]
            mean_kmh = (kmh[to - 1] + kmh[to]) / 2
            between = (share > 0) & (share < 1)
            room_s = 0.1 + between * took_s * 3.6 * TOLERANCE_MS / mean_kmh
            room_s += (there > 0) * 7.2 / np.maximum(there, 1)  # positions are to the metre
            yield train, np.abs(off_s), room_s
    assert not passages


@pytest.mark.parametrize("seed", range(8))
def test_every_curve_comes_to_each_node_when_the_train_did(seed):
    outcome = run(random_railway(seed, light=True, operation=seed % 2))
    for train, off_s, room_s in misfits(outcome):
        assert (off_s <= room_s).all(), train
