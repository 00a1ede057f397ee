"""Booked times and dwells. A-B takes the ideal train 540 s at best."""

import pytest
from support.railways import line, simulate, timetabled

from railsim.model.disturbance import Delay

LINE = line([None, 2, 2, None])


def close(value):
    return pytest.approx(value, abs=0.05)


def times(results, train="t"):
    return results.passages.loc[train][["arrival_s", "departure_s"]].to_numpy().ravel().tolist()


def test_each_dwell_counts_once():
    train = timetabled("t", ("A", 0, 120), ("B", 660, 780), ("C", 1320, 1500))
    assert times(simulate(LINE, timetable=(train,))) == close([0, 120, 660, 780, 1320, 1320])


def test_slack_is_spent_by_running_slower():
    train = timetabled("t", ("A", None, 0), ("B", 1000, 1000, False), ("C", 1700, None))
    results = simulate(LINE, timetable=(train,))
    assert times(results) == close([0, 0, 1000, 1000, 1700, 1700])
    assert results.stops("t") == []
    assert results.trains.energy_kwh["t"] < 0.6 * 100_000 * 20**2 / 2 / 3.6e6


def test_a_train_is_up_to_speed_where_a_tight_time_follows_a_slack_one():
    calls = ("A", None, 0), ("B", 3000, 3000, False), ("C", 3501, 3501, False), ("D", 4100, None)
    results = simulate(LINE, timetable=(timetabled("t", *calls),))
    assert list(results.passages.arrival_s) == close([0, 3000, 3501, 4100])


def test_a_timed_point_is_not_passed_early_even_without_room_to_slow_down():
    network = line([None, 1, 1, None], [10_000.0, 100.0, 10_000.0])
    calls = ("A", None, 0), ("B", 520, 520, False), ("C", 1500, 1500, False), ("D", None, None)
    results = simulate(network, timetable=(timetabled("t", *calls),))
    assert results.passages.departure_s["t", "C"] == close(1500)


def test_physics_sets_the_least_time_between_equal_times():
    train = timetabled("t", ("A", None, 600), ("B", 600, 600), ("C", 600, None))
    results = simulate(LINE, timetable=(train,))
    assert results.trains.arrival_s["t"] - results.trains.scheduled_arrival_s["t"] == close(1080)
    assert results.trains.delay_s["t"] == 0


def test_an_untimed_stop_takes_the_least_dwell():
    train = timetabled("t", ("A", None, 0), ("B", None, None), ("C", None, None))
    assert times(simulate(LINE, timetable=(train,))) == close([0, 0, 540, 570, 1110, 1110])


@pytest.mark.parametrize(("least_s", "leaves_s"), [(None, 970), (200, 1140)])
def test_a_late_train_recovers_through_slack_and_a_least_dwell(least_s, leaves_s):
    train = timetabled("t", ("A", None, 0), ("B", 600, 900, True, least_s), ("D", 2400, None))
    results = simulate(LINE, timetable=(train,), delays=(Delay("entry", "fixed", 400),))
    assert times(results)[:4] == close([400, 400, 940, leaves_s])
    assert results.trains.arrival_s["t"] == close(2400)


def test_a_train_runs_every_day_and_across_midnight():
    train = timetabled("t", ("A", None, 86_000), ("B", 86_600, None))
    trains = simulate(LINE, timetable=(train,), days=3).trains
    assert trains.arrival_s.to_dict() == close(
        {f"t/{d + 1}": 86_600 + d * 86_400 for d in range(3)}
    )


def test_a_train_may_reverse():
    train = timetabled("t", ("A", None, 0), ("B", 540, 600), ("A", None, None))
    assert simulate(LINE, timetable=(train,)).trains.arrival_s["t"] == close(1140)


def test_an_overtake_that_the_timetable_implies_is_made():
    local = timetabled("local", ("A", None, 0), ("C", 3000, 3000, False), ("D", 4500, None))
    express = timetabled("express", ("A", None, 1600), ("D", 3200, None))
    results = simulate(line([None, 3, 3, None], tracks=2, block_m=2000), timetable=(local, express))
    assert results.summary["overtakes"] == 1
    assert list(results.trains.delay_s) == close([0, 0])


def test_a_train_does_not_give_way_to_the_one_ahead():
    def all_stations(name, start_s):
        return timetabled(name, ("A", None, start_s), *((node, None, None) for node in "BCDE"))

    trains = all_stations("first", 0), all_stations("second", 60)
    results = simulate(line([None, 2, 2, 2, None], tracks=2), timetable=trains)
    assert set(results.waits.node) == {"A"}
