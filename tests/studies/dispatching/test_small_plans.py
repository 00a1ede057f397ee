"""Plans for two or three trains on single sections of 540 s, whose best order is known."""

import pytest

import railsim

UNIT = {"vehicle": "unit", "mass_t": 100, "length_m": 200, "max_speed_kmh": 160}
UNIT |= {"power_kw": 9000, "start_force_kn": 50, "rotating_mass": 1}
UNIT |= {"resistance_a": 0, "resistance_b": 0, "resistance_c": 0}


def line(*trains, dispatch=None, **more):
    kind = {"formation": "unit", "braking_ms2": 0.5}
    section = {"length_km": 10, "tracks": 1, "speed_kmh": 72}
    return {
        "vehicles": [UNIT],
        "train_types": [
            kind | {"train_type": "local"},
            kind | {"train_type": "express", "delay_weight": 10},
        ],
        "nodes": [{"node": node, "tracks": 3} for node in "ABC"],
        "sections": [section | {"from": a, "to": b} for a, b in ("AB", "BC")],
        "timetable": [row for rows in trains for row in rows],
        "dispatch": {"policy": "optimise"} | (dispatch or {}),
        **more,
    }


def train(name, kind, ends, departure, arrival=None):
    row = {"train": name, "train_type": kind}
    return row | {"node": ends[0], "departure": departure}, row | {
        "node": ends[1],
        "arrival": arrival,
    }


@pytest.mark.parametrize("study", ["simulate", "schedule"])
def test_a_train_waits_for_nothing_if_it_has_slack_after_its_last_signal(study):
    trains = train("y", "local", "AB", "08:00"), train("x", "express", "BA", "08:05", "08:25")
    result = getattr(railsim, study)(line(*trains, dispatch={"signalling": "lineside"}))
    assert result.trains["delay_s"].abs().max() < 2


def test_a_train_is_not_held_for_a_connection_that_is_lost():
    change = {"node": "B", "from_train": "x", "to_train": "z", "min_change_s": 120}
    scenario = line(
        train("x", "local", "AB", "08:00", "08:09"),
        train("y", "express", "BA", "07:59"),
        train("z", "local", "BC", "08:12"),
        connections=[change | {"max_wait_s": 60}],
    )
    delays_s = railsim.simulate(scenario).trains.set_index("train")["delay_s"]
    assert delays_s.to_dict() == pytest.approx({"x": 510, "y": 0, "z": 0}, abs=1)


def test_schedule_names_a_connection_that_the_wishes_miss_and_leaves_it_out():
    change = {"node": "B", "from_train": "x", "to_train": "z", "min_change_s": 120}
    trains = train("x", "local", "AB", "08:00", "08:09"), train("z", "local", "BC", "08:09")
    with pytest.warns(railsim.InputWarning, match="leaves out 1 connection .* 'x' to 'z' at B"):
        summary = railsim.schedule(line(*trains, connections=[change | {"max_wait_s": 60}])).summary
    assert (summary["connections_left_out"], summary["warnings"]) == (1, 0)
    made = railsim.schedule(line(*trains, connections=[change | {"max_wait_s": 120}]))
    assert made.trains["delay_s"].tolist() == pytest.approx([0, 120], abs=1)


def test_schedule_warns_of_a_wish_that_no_train_can_keep():
    with pytest.warns(railsim.InputWarning, match="'x' misses a wished time by 240 s"):
        railsim.schedule(line(train("x", "local", "AB", "08:00", "08:05")))


def test_a_train_with_slack_waits_although_its_stock_is_wanted_again():
    """`x` can start 660 s late and still arrive on time, so `y` need not wait for it."""
    scenario = line(
        train("x", "express", "AB", "08:00", "08:20"),
        train("back", "express", "BC", "08:25"),
        train("y", "local", "BA", "07:59"),
        turns=[{"train": "x", "next_train": "back", "min_turn_s": 300}],
    )
    scenario["dispatch"]["signalling"] = "lineside"  # so it has all its way from the start
    assert railsim.simulate(scenario).trains["delay_s"].max() < 1


def test_a_late_train_is_known_to_free_the_line_as_soon_as_its_slack_allows():
    """After `y`, `x` has no slack left, and is out of the way when `z` wants the line."""
    scenario = line(
        train("y", "local", "BA", "07:59"),
        train("x", "local", "AB", "08:00", "08:20"),
        train("z", "express", "BA", "08:21"),
        dispatch={"signalling": "lineside"},
    )
    assert railsim.simulate(scenario).trains["delay_s"].max() < 1


def test_under_lineside_signals_a_train_runs_up_to_a_track_that_will_be_free_in_time():
    """`y` asks for B as it leaves A, and needs it 8 minutes later. `x` comes and goes between."""
    scenario = line(
        train("y", "express", "AB", "08:00"),
        train("x", "local", "BC", "08:02"),
        dispatch={"signalling": "lineside"},
    )
    scenario["nodes"][1]["tracks"] = 1
    assert railsim.simulate(scenario).trains["delay_s"].max() < 15


def test_a_train_with_slack_hurries_for_the_one_that_the_plan_has_behind_it():
    """Spending its slack, `x` would keep the line until 08:20."""
    scenario = line(
        train("x", "express", "AB", "08:00", "08:20"), train("y", "local", "BA", "08:10")
    )
    assert railsim.simulate(scenario).trains["delay_s"].max() < 1


def test_a_train_takes_a_free_track_although_it_has_the_slack_to_wait_for_the_usual_one():
    stays = [*train("x", "local", "AB", "08:00", "08:09")]
    stays[1] = stays[1] | {"departure": "08:25"}
    calls = [*train("y", "local", "CB", "08:02", "08:11")]
    calls[1] = calls[1] | {"departure": "08:40"}
    scenario = line(stays, [*calls, calls[0] | {"node": "A", "departure": None}])
    assert railsim.simulate(scenario).waits.empty


def with_way_round(*trains, start, end="12:00"):
    """The way from A to B by C is 8 km, or 400 s, longer. A-B is closed."""
    closure = {"from": "A", "to": "B", "start": start, "end": end}
    scenario = line(*trains, dispatch={"divert": True}, closures=[closure])
    scenario["sections"] += [scenario["sections"][0] | {"to": "C", "length_km": 8}]
    return scenario


@pytest.mark.parametrize(("end", "delay_s"), [("12:00", 400), ("08:05", 300)])
def test_schedule_sends_a_train_round_a_closure_if_that_is_quicker(end, delay_s):
    scenario = with_way_round(train("x", "local", "AB", "08:00"), start="07:00", end=end)
    result = railsim.schedule(scenario)
    (row,) = result.trains.itertuples()
    assert (row.delay_s, row.diverted) == (pytest.approx(delay_s, abs=1), end == "12:00")
    assert (result.summary["warnings"], row.run_delay_s < 1) == (0, True)
    assert railsim.simulate(scenario).trains["delay_s"].item() == pytest.approx(delay_s, abs=1)


def test_schedule_diverts_a_train_that_another_delays_into_a_closure():
    trains = train("x", "local", "AB", "08:00"), train("y", "express", "AB", "08:00")
    found = railsim.schedule(with_way_round(*trains, start="08:12")).trains.set_index("train")
    assert found["delay_s"].to_dict() == pytest.approx({"x": 400, "y": 0}, abs=1)


@pytest.mark.parametrize("departure", ["23:58", "00:02"])
def test_added_trains_fit_those_of_the_days_before_and_after(departure):
    """An opposing train takes 570 s of each day, whichever side of midnight it starts."""
    scenario = line(train("x", "local", "BA", departure), dispatch={"policy": "priority"})
    added = railsim.schedule(scenario, fill="local", origin="A", destination="B").trains
    added = added[added["status"] == "added"]
    start_s = {"23:58": -120, "00:02": 120}[departure]
    assert added["departure_s"].min() == pytest.approx(start_s + 570, abs=2)
    assert added["arrival_s"].max() <= 86_400 + start_s - 30
    assert len(added) == (86_400 - 571) // 571
