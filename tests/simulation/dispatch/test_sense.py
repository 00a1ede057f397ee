"""Decisions that a planner would find sensible, under both policies, against times worked by hand.

The ideal train takes 540 s for 10 km from stop to stop, and 500 s for each further section.
"""

import pytest
from support.made_track import UNIT, clock, line, nodes, run_trips, sections, trip

import railsim

SLOW = {"target_speed_kmh": 36}


def stop(arrival_s, departure_s=None, **columns):
    call = {"stop": "yes", "arrival": clock(arrival_s), **columns}
    return call if departure_s is None else call | {"departure": clock(departure_s)}


def works(section, start_s, end_s, **columns):
    start, end = section
    return {"from": start, "to": end, "start": clock(start_s), "end": clock(end_s), **columns}


def delay(train, mean_s, kind="entry"):
    return {"kind": kind, "distribution": "fixed", "mean_s": mean_s, "train": train}


def scenario(*trips, top_kmh=160, **tables):
    """A scenario with the type `slow`, of 10 m/s and low priority, beside `short`."""
    short = {"train_type": "short", "formation": "unit", "braking_ms2": 0.5}
    return railsim.Scenario(
        vehicles=[UNIT | {"max_speed_kmh": top_kmh}],
        train_types=[short, short | SLOW | {"train_type": "slow", "priority": 3}],
        timetable=[row for rows in trips for row in rows],
        **tables,
    )


def trains(*trips, **tables):
    return railsim.simulate(scenario(*trips, **tables)).trains.set_index("train")


def about(seconds):
    return pytest.approx(seconds, abs=1)


def test_a_train_that_gives_way_goes_second(rules):
    ran = trains(
        trip("slow", "ABC", 0, "slow"),
        trip("fast", "ABC", 1100),
        delays=[delay("slow", 600)],
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 1}}, tracks=1, block_km=2.5),
    )
    # To follow, it waits 155 s for the first block to be cleared, and 30 s of clearance.
    leaves_s = {"priority": 1100 + 185, "first_come": 600}[rules["policy"]]
    assert ran.departure_s.to_dict() == about({"slow": leaves_s, "fast": 1100})


def test_a_train_does_not_wait_for_room_that_there_will_be(rules):
    """`ahead` leaves B at 970, before `opposing` can. So the line goes to the one that is first."""
    ran = trains(
        trip("ahead", "ABC", B=stop(540, 570)),
        trip("behind", "ABC", 680),
        trip("opposing", "CBA", 400, B=stop(940, 1000)),
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 2}}, tracks=1),
    )
    assert ran.departure_s["behind"] == about(680)
    assert ran.arrival_s["opposing"] == about(680 + 540 + 30 + 540)


def test_a_track_is_not_promised_to_a_train_if_another_can_use_it_first(rules):
    """B has one track, between a double line and a single one. `early` is through it by 530."""
    ran = trains(
        trip("late", "ABC"),
        trip("early", "CBA", 400),
        nodes=nodes("ABC", B={"tracks": 1}),
        sections=sections("AB", length_km=20) + sections("BC", length_km=2, tracks=1),
        dispatch=rules,
    )
    assert ran.arrival_s.to_dict() == about({"late": 1140, "early": 400 + 1140})


def test_no_train_gives_way_to_one_that_a_lineside_signal_only_warns():
    """`first` asks for B-A on leaving C at 1000, but at 10 m/s need not brake for B until 2000."""
    first = {"train_type": "first", "formation": "unit", "braking_ms2": 0.5, "priority": 1}
    railway = railsim.Scenario(
        vehicles=[UNIT],
        train_types=[first | SLOW, first | {"train_type": "short", "priority": 2}],
        timetable=[*trip("first", "CBA", 1000, "first"), *trip("local", "AB", 900)],
        dispatch={"signalling": "lineside"},
        **line("ABC", tracks=1),
    )
    ran = railsim.simulate(railway).trains.set_index("train")
    assert ran.departure_s["local"] == about(900)
    assert ran.arrival_s["first"] == about(3020)


HELD = {
    "by works": ([trip("express", "ABCD", 600)], {"closures": [works("AB", 0, 15000)]}),
    "by a long stop": ([trip("express", "ABCD", 600, B=stop(1140, 9000))], {}),
    "by its stock": (
        [trip("stock", "AB", 600), trip("express", "BCD", 1600)],
        {
            "closures": [works("AB", 0, 15000)],
            "turns": [{"train": "stock", "next_train": "express", "min_turn_s": 120}],
        },
    ),
}


@pytest.mark.parametrize("held", HELD)
def test_no_train_gives_way_to_one_that_is_held(rules, held):
    others, tables = HELD[held]
    local = trip("local", "BCD", 1500, "slow")
    ran = trains(local, *others, dispatch=rules, **line("ABCD", block_km=2), **tables)
    assert ran.arrival_s["local"] == about(1500 + 2020)


def test_trains_pass_one_that_stands_for_hours(rules):
    run = run_trips(
        trip("stands", "ABCD", B=stop(540, 9000)),
        *(trip(f"passes {n}", "ABCD", 900 + 600 * n) for n in range(3)),
        trip("opposes", "DCBA", 500),
        dispatch=rules,
        **line("ABCD", {"B": {"tracks": 4}, "C": {"tracks": 4}}, block_km=2),
    )
    assert run.waits.empty


def test_a_train_that_starts_into_a_dense_stream_costs_minutes(rules):
    stream = [trip(f"x{n}", "ABC", 120 * n, C=stop(120 * n + 1040)) for n in range(20)]
    joins = trip("joins", "BC", 900, C=stop(1440))
    run = run_trips(joins, *stream, dispatch=rules, **line("ABC", {"B": {"tracks": 4}}, block_km=1))
    assert 0 < run.trains.delay_s.max() < 240  # two of the stream's headways


@pytest.mark.parametrize("named", [False, True])
def test_a_booked_meet_at_a_short_loop_is_kept_without_blocks(rules, named):
    loop = {"tracks": 2} if named else {"tracks": 2, "loop_length_m": 300}
    tracks = [{"node": "B", "track": "main"}, {"node": "B", "track": "loop", "length_m": 250}]
    run = run_trips(
        trip("short", "CBA", B=stop(540, 900)),
        trip("long", "ABC", 200, "long"),
        node_tracks=tracks if named else [],
        dispatch=rules,
        **line("ABC", {"B": loop}, tracks=1),
    )
    assert run.trains.arrival_s.to_dict() == about({"short": 1440, "long": 1240})


@pytest.mark.parametrize("top_kmh", [72, 300])
def test_a_top_speed_that_the_line_never_allows_delays_nobody(rules, top_kmh):
    track = line("ABC", {"B": {"tracks": 1}}, tracks=1)
    ran = trains(trip("1", "AB"), trip("2", "CBA", 150), top_kmh=top_kmh, dispatch=rules, **track)
    assert ran.arrival_s.to_dict() == about({"1": 540, "2": 1190})


@pytest.mark.parametrize("branch_tracks", [1, 4])
def test_an_unused_branch_does_not_let_one_direction_fill_a_station(rules, branch_tracks):
    run = run_trips(
        trip("1", "AJB", J=stop(540, 2000)),
        trip("2", "AJB", 300, J=stop(840, 2300)),
        trip("opposes", "BJA", 600),
        nodes=nodes("AJBC", J={"tracks": 2}),
        sections=sections("AJ", "JB", block_km=2) + sections("JC", tracks=branch_tracks),
        dispatch=rules,
    )
    assert run.trains.arrival_s["opposes"] == about(600 + 1040)


@pytest.mark.parametrize(
    ("kind", "express"),
    [("entry", trip("express", "BA", 600)), ("dwell", trip("express", "CBA", B=stop(540, 600)))],
)
def test_a_delay_is_not_known_before_it_strikes(rules, kind, express):
    ran = trains(
        express,
        trip("goods", "AB", 300, "slow"),
        delays=[delay("express", 5000, kind)],
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 2}}, tracks=1),
    )
    assert ran.departure_s["goods"] == about({"priority": 600, "first_come": 300}[rules["policy"]])


@pytest.mark.parametrize(
    "closures",
    [
        [works("AB", 3600, 3480)],
        [works("AB", 0, 20000), works("AB", 19000, 100, tracks=1), works("AB", 19000, 9, tracks=1)],
    ],
    ids=["a gap too short", "one track each"],
)
def test_works_that_never_let_a_train_through_are_refused(rules, closures):
    with pytest.raises(railsim.InputError, match=r"closures of A-B .* train 'x'"):
        trains(trip("x", "AB", 7200), closures=closures, dispatch=rules, **line("AB"))


def test_a_long_train_does_not_stand_with_its_tail_in_works(rules):
    run = run_trips(
        trip("x", "ABC", 0, "long", B=stop(540, 9000)),
        closures=[works("AB", 2000, 4000)],
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 2, "loop_length_m": 300}}, tracks=1),
    )
    assert run.trains.loc["x", ["departure_s", "arrival_s"]].tolist() == about([4000, 9540])


def test_slack_is_kept_for_a_slow_order(rules):
    slowed = [works("BC", 0, 9000, speed_kmh=36)]
    run = run_trips(trip("x", "ABC", C=stop(1800)), closures=slowed, dispatch=rules, **line("ABC"))
    assert run.trains.arrival_s["x"] == about(1800)


def test_a_late_train_takes_the_least_dwell_where_only_a_departure_is_booked(rules):
    run = run_trips(
        trip("x", "ABA", B={"stop": "yes", "departure": clock(700)}),
        delays=[delay("x", 600)],
        dispatch=rules | {"min_dwell_s": 45},
        **line("AB"),
    )
    assert run.trains.arrival_s["x"] == about(600 + 540 + 45 + 540)


def test_check_warns_of_a_least_dwell_that_is_longer_than_the_booked_one():
    booked = trip("x", "ABC", B=stop(540, 600, min_dwell_s=200), C=stop(1140))
    assert "leaves B 140 s late" in railsim.check(scenario(booked, **line("ABC"))).warnings.to_csv()


def test_a_train_takes_the_section_between_its_calls_though_a_detour_is_faster(rules):
    ring = sections("AB", speed_kmh=36) + sections("AC", "CB", length_km=6)
    run = run_trips(trip("x", "AB"), nodes=nodes("ABC"), sections=ring, dispatch=rules)
    assert run.trains.arrival_s["x"] == about(1020)


def test_a_train_keeps_its_last_track_until_its_booked_departure(rules):
    run = run_trips(
        trip("stays", "AB", B=stop(540, 3000)),
        trip("next", "AB", 900),
        dispatch=rules,
        **line("AB", {"B": {"tracks": 1}}, tracks=1),
    )
    # After the clearance, it has 1 km to go from the home signal.
    assert run.trains.arrival_s["next"] == about(3000 + 30 + 90)


def test_a_platform_is_named_as_the_bottleneck(rules):
    call = {"stop": "yes", "min_dwell_s": 240}
    run = run_trips(
        *(trip(f"x{n}", "ABC", 400 * n, B=call) for n in range(27)),
        days=0.125,
        dispatch=rules,
        **line("ABC", {"B": {"tracks": 2}}, length_km=4, block_km=1),
    )
    approach = run.tables["occupation"].set_index(["from", "to"]).loc["A", "B"]
    # 90 s from the home signal's braking point, the dwell, 28 s to draw the tail out, clearance.
    assert approach.compressed_pct == pytest.approx(100 * (90 + 240 + 28.3 + 30) / 400, abs=0.5)
    assert (approach.bottleneck, approach.bottleneck_at) == ("track", "B")


def test_a_descent_that_the_brakes_cannot_hold_is_refused(rules):
    with pytest.raises(railsim.InputError, match=r"cannot be held by its brakes .* at 'A'"):
        run_trips(trip("x", "AB"), dispatch=rules, **line("AB", grade_permille=-80))


def test_a_train_booked_on_the_through_track_can_wait_in_a_loop_that_only_it_fits(rules):
    short = {"train_type": "short", "formation": "unit", "braking_ms2": 0.5}
    railway = railsim.Scenario(
        vehicles=[UNIT],
        train_types=[short, short | {"train_type": "long", "formation": "9 unit"}],
        **line("ABCD", {"B": {"tracks": 1}, "C": {"tracks": 2, "loop_length_m": 300}}, tracks=1),
        timetable=[
            *trip("long", "ABCD", 0, "long"),
            *trip("local", "DCBA", 60, C=stop(600, 1200, track="1")),
        ],
        dispatch=rules,
    )
    assert railsim.simulate(railway).trains.delay_s.max() == about(0)
