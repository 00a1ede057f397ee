"""Trains with slack among others, against times worked by hand.

The ideal train takes 540 s for 10 km from stop to stop, and the clearance is 30 s.
"""

from dataclasses import replace
from functools import partial

import pytest
from support import made_track, railways
from support.made_track import clock, nodes, run_trips, sections, trip
from support.railways import ideal, simulate, timetabled

from railsim.model.disturbance import Restriction
from railsim.model.network import NodeTrack

line = partial(made_track.line, tracks=1)


def stop(arrival_s, departure_s=None):
    call = {"stop": "yes", "arrival": clock(arrival_s)}
    return call if departure_s is None else call | {"departure": clock(departure_s)}


def about(seconds):
    return pytest.approx(seconds, abs=1)


SLACK = trip("slack", "AB", B=stop(1500))


def opposing(start_s):
    return trip("opposing", "BA", start_s, A=stop(start_s + 540))


@pytest.mark.parametrize("tracks", ["unlimited", 2, 1])
def test_a_train_hurries_to_be_out_of_the_way(rules, tracks):
    run = run_trips(SLACK, opposing(600), dispatch=rules, **line("AB", {"B": {"tracks": tracks}}))
    assert run.trains.arrival_s.to_dict() == about({"slack": 540, "opposing": 1140})
    assert run.waits.empty


def test_an_early_arrival_is_no_negative_delay(rules):
    run = run_trips(SLACK, opposing(600), dispatch=rules, **line("AB"))
    assert list(run.trains.delay_s) == list(run.trains.knock_on_s) == [0, 0]
    assert run.summary["mean_delay_s"] == run.passages.delay_s.min() == 0


def test_a_train_does_not_hurry_for_one_that_it_does_not_hold_up(rules):
    run = run_trips(SLACK, opposing(1531), dispatch=rules, **line("AB"))
    assert run.trains.arrival_s.to_dict() == about({"slack": 1500, "opposing": 1531 + 540})


def test_a_train_hurries_ahead_of_a_follower_and_is_on_time_from_its_stop_on(rules):
    run = run_trips(
        trip("slack", "ABC", B=stop(3000, 3060), C=stop(4000)),
        trip("follows", "ABC", 300, C=stop(1340)),
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 4}}, tracks=2, block_km=2),
    )
    assert list(run.passages.loc["slack"].arrival_s) == about([0, 540, 4000])
    assert run.passages.departure_s["slack", "B"] == about(3060)
    assert run.waits.empty


def test_a_train_that_hurries_to_a_timed_point_stands_there_until_its_time(rules):
    run = run_trips(
        trip("slack", "ABC", B={"departure": clock(1500)}, C=stop(2400)),
        opposing(600),
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 2}}),
    )
    assert run.passages.arrival_s["slack", "B"] == about(540)
    restart_s = run.railway.train_types[0].restart_s
    assert run.passages.departure_s["slack", "B"] == about(1500 + restart_s)
    assert run.trains.arrival_s.to_dict() == about({"slack": 2400, "opposing": 1140})


def test_a_train_under_way_begins_to_hurry_where_it_would_be_in_the_way(rules):
    """It crawls to B at 5 m/s. Flat out from there, it is at C before 2700 less the clearance."""
    run = run_trips(
        trip("slack", "ABC", C=stop(4010)),
        trip("opposing", "CB", 2700, B=stop(3240)),
        dispatch=rules,
        **line("ABC"),
    )
    # From the braking point, 25 m before B at 2000 s: 30 s and 375 m up to speed, 40 s to stop.
    assert run.trains.arrival_s["slack"] == about(2000 + 30 + (10_025 - 375 - 400) / 20 + 40)
    assert run.waits.empty


def test_a_train_does_not_hurry_into_a_track_that_another_needs(rules):
    """Standing at B, it would leave no room for the meet of two others there."""
    meeting = [
        trip("east", "WBE", 100, B=stop(640, 900), E=stop(1440)),
        trip("west", "EBW", 100, B=stop(640, 900), W=stop(1440)),
    ]
    run = run_trips(
        trip("slack", "ABE", B=stop(1500, 1600)),
        trip("opposing", "BA", 1200, A=stop(1740)),
        *meeting,
        nodes=nodes("ABWE", B={"tracks": 2}),
        sections=sections("AB", "WB", "BE", tracks=1),
        dispatch=rules,
    )
    assert run.trains.arrival_s[["east", "west"]].tolist() == about([1440, 1440])
    assert run.passages.arrival_s["slack", "B"] >= 1499


@pytest.mark.parametrize(("goods_s", "hurries"), [(700, False), (7000, True)])
def test_a_train_does_not_hurry_into_the_path_of_a_lower_class(goods_s, hurries):
    """Flat out it would take B-C at 500 s, and it does not look out for the goods train there."""
    types = ideal(), ideal("goods", priority=3)
    trains = (
        timetabled("slack", ("A", None, 0), ("C", 6000, None)),
        timetabled("opposing", ("B", None, 2900), ("A", 3440, None)),
        timetabled("goods", ("C", None, goods_s), ("B", None, None), train_type="goods"),
    )
    run = simulate(railways.line([None] * 3), *types, timetable=trains)
    assert run.trains.arrival_s["slack"] == about(1040 if hurries else 6000)
    assert run.trains.delay_s["goods"] == 0


def test_lateness_at_a_booked_departure_counts():
    """Going second, `slack` would leave 770 s late, and `opposing` 370 s."""
    run = run_trips(trip("slack", "AB", 1000, B=stop(4000)), opposing(1200), **line("AB"))
    assert run.trains.departure_s.to_dict() == about({"slack": 1000, "opposing": 1570})


def test_a_train_that_hurries_before_a_closure_goes_on_doing_so_into_another_track():
    """B's booked track is taken, so `s` gets the slow one on its way. It stands there after
    40 s + 9,100 m at 20 m/s + 20 s of braking + 100 m at 10 m/s + 20 s of braking = 545 s.
    """
    network = railways.line([None, 2, None])
    tracks = NodeTrack("1"), NodeTrack("2", speed_ms=10.0)
    station = replace(network.nodes[1], named_tracks=tracks)
    network = replace(network, nodes=(network.nodes[0], station, network.nodes[2]))
    trains = (
        timetabled("s", ("A", None, 1000.0), ("B", 2500.0, None, True, None, "1")),
        timetabled(
            "o", ("C", None, 0.0), ("B", 540.0, 9000.0, True, None, "1"), ("C", 9600.0, None)
        ),
    )
    closed = (Restriction("A", "B", 1900.0, 4000.0),)
    results = simulate(network, timetable=trains, restrictions=closed)
    assert results.trains.arrival_s["s"] == pytest.approx(1000 + 545, abs=0.2)
