"""`schedule` from the scenario to the saved timetable."""

import signal
from contextlib import nullcontext

import numpy as np
import pytest
from click.testing import CliRunner

import railsim
from railsim.cli.main import main
from railsim.planner import search
from railsim.simulation.planned import rolling
from railsim.studies.dispatching import schedule as command
from railsim.studies.dispatching.yard_trains import yard_trains

ENDS = {"origin": "Saltby Quay", "destination": "Highmine"}


def line(**changes):
    return railsim.load("single-line").replace(**{"days": 0.3} | changes)


def railcars(**more):
    rows = [("Saltby Quay", "01:00"), ("Highmine", "02:30")]
    return [
        {"train": "R1", "train_type": "railcar", "node": n, "departure": t} | more for n, t in rows
    ]


def test_the_command_writes_a_scenario_that_check_passes_and_run_keeps(tmp_path):
    arguments = ["schedule", "single-line", "--days", "0.3", "--moves", "300", "-o", str(tmp_path)]
    done = CliRunner().invoke(main, [*arguments, "--no-report"])
    assert done.exit_code == 0, done.output
    made, result = railsim.load(tmp_path / "scenario"), railsim.load_result(tmp_path)
    assert railsim.check(made).summary["warnings"] == 0
    ran, ruled = (railsim.simulate(each).trains.set_index("train") for each in (made, line()))
    assert set(ran.index) == set(ruled.index)
    assert (ran["arrival_s"] - ran["scheduled_arrival_s"]).abs().max() < 2
    assert (ran["departure_s"] >= ruled["ready_s"][ran.index] - 0.05).all()
    late_s = ran["arrival_s"] - (ruled["arrival_s"] - ruled["delay_s"])
    assert result.summary["mean_delay_s"] == pytest.approx(late_s.mean(), abs=0.1)
    assert result.figures[0] == "string_line"


def test_each_day_of_a_timetabled_train_keeps_its_name_and_its_own_delays():
    late = [{"kind": "entry", "distribution": "fixed", "mean_s": 600, "train": "R1"}]
    scenario = line(days=3, traffic=[], timetable=railcars(days="Mon,Wed"), delays=late)
    ran = railsim.simulate(railsim.schedule(scenario).scenarios["scenario"]).trains
    assert ran[["train", "departure_s"]].to_numpy().tolist() == [["R1/1", 4200], ["R1/3", 177000]]


def test_a_kept_timetable_is_left_alone_however_little_it_weighs():
    scenario = line(timetable=railcars(), **{"train_types.railcar.delay_weight": 0.01})
    free, kept = (
        railsim.schedule(scenario, keep_timetable=keep, moves=300) for keep in (False, True)
    )
    assert free.trains.set_index("train")["status"]["R1"] == "retimed"
    assert kept.scenarios["scenario"].railway.timetabled["R1"] == scenario.railway.timetabled["R1"]
    assert (kept.summary["warnings"], kept.summary["most_run_delay_s"] < 2) == (0, True)


def test_an_empty_line_is_filled_as_a_queue_would_fill_it():
    stream = ENDS | {"train_type": "railcar", "trains_per_day": 400, "pattern": "regular"}
    queued = railsim.simulate(line(days=0.1, traffic=[stream])).trains["arrival_s"]
    result = railsim.schedule(line(traffic=[]), fill="railcar", **ENDS)
    headway_s = queued.sort_values().diff()[10:].mean()
    assert result.trains["departure_s"].diff().mean() == pytest.approx(headway_s, rel=0.08)
    assert result.trains["departure_s"].max() > 0.3 * 86400 - headway_s
    assert "added" in result.figures


def test_added_trains_move_no_other():
    plain = railsim.schedule(line(), moves=300).trains
    filled = railsim.schedule(line(), moves=300, fill="railcar", **ENDS)
    assert filled.trains.query("status != 'added'").reset_index(drop=True).equals(plain)
    assert (filled.summary["trains_added"] > 0, filled.summary["warnings"]) == (True, 0)


def test_a_timetable_without_conflicts_stays_as_it_is_however_short_the_search():
    result = railsim.schedule("junction", days=0.4, moves=0)
    assert set(result.trains["status"]) == {"as wished"}


def test_the_best_cost_that_is_shown_never_rises(monkeypatch):
    shown = []
    monkeypatch.setattr(command, "search_bar", lambda _: nullcontext(shown.append))
    railsim.schedule(line(), moves=300)
    costs, shares = [each.cost for each in shown], [each.share for each in shown]
    assert (costs, shares) == (sorted(costs, reverse=True), sorted(shares))
    assert costs[0] > costs[-1]


def test_the_trains_of_yards_are_timetabled_as_they_are_formed_in_a_run():
    limit = {"from": "Ivy Gap", "to": "Juniper", "speed_kmh": 30, "train_type": "freight"}
    changes = {"days": 0.4, "speed_limits": [limit], "freight.empty_wagons": True}
    scenario = railsim.load("corridor", changes)
    result, ran = railsim.schedule(scenario, moves=300), railsim.simulate(scenario)
    before = ran.trains.set_index("train")
    after = railsim.simulate(result.scenarios["scenario"]).trains.set_index("train")
    assert result.summary["trains_of_yards"] > 10
    assert sorted(after.index) == sorted(before.index)
    after, wishes = after.loc[before.index], result.trains.set_index("train").loc[before.index]
    assert list(after["mass_t"]) == pytest.approx(list(before["mass_t"]), abs=0.01)
    alone_s = before["arrival_s"] - before["delay_s"]
    assert list(wishes["wished_arrival_s"]) == pytest.approx(list(alone_s), abs=0.1)
    assert (result.summary["warnings"], result.summary["most_run_delay_s"] < 2) == (0, True)


def test_a_yards_train_waits_for_the_wagons_of_one_that_is_retimed():
    scenario = railsim.load("corridor", {"days": 0.4})
    transfers = yard_trains(scenario).transfers
    found = railsim.schedule(scenario, moves=300, buffer_s=3600).trains.set_index("train")
    turns = [turn for stand in transfers for turn in stand.turns]
    sorted_s = np.array([found.at[one.name, "arrival_s"] + least_s for one, _, least_s in turns])
    onward = found.loc[[after.name for _, after, _ in turns]]
    assert any(onward["wished_departure_s"] < sorted_s)
    assert all(onward["departure_s"] >= sorted_s)


def test_ctrl_c_keeps_a_timetable(monkeypatch):
    def interrupted(state):
        signal.raise_signal(signal.SIGINT)
        monkeypatch.undo()
        return search.best_plan(state)

    monkeypatch.setattr(search, "best_plan", interrupted)
    summary = railsim.schedule(line(), moves=10**12).summary
    assert (summary["interrupted"], summary["moves"], summary["warnings"]) == (True, 0, 0)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"fill": "railcar"}, "--fill, --from and --to together"),
        ({}, {"fill": "railcor", **ENDS}, "no train type 'railcor'.*railcar"),
        ({}, {"fill": "ore", "origin": "Scree", "destination": "Scree"}, "no route"),
        ({}, {"buffer_s": -1}, "buffer_s is -1"),
        ({}, {"days": 100}, "can span 38 days"),
        ({"traffic": []}, {}, "no train to schedule"),
    ],
)
def test_what_cannot_be_scheduled_is_refused(changes, options, message):
    with pytest.raises(railsim.InputError, match=message):
        railsim.schedule(line(**changes), **options)


def test_validate_delay_runs_the_line_to_plans(monkeypatch):
    plans = []
    monkeypatch.setattr(rolling, "solve", lambda *a, **k: plans.append(1) or search.solve(*a, **k))
    options = {"trains_per_day": [4], "replications": 2, "trains": 20, "workers": 1}
    scenario = line(dispatch={"policy": "optimise"})
    result = railsim.validate_delay(
        scenario, origin="Saltby Quay", destination="Otter Ford", **options
    )
    assert (result.summary["policy"], len(plans) > 40) == ("optimise", True)


def test_a_real_line_keeps_meets_at_loops_that_are_too_short_for_one_train(shared):
    scenario = shared / "scenarios" / "minneapolis-superior"
    summary = railsim.schedule(scenario, days=1, seed=4, moves=1200).summary
    assert (summary["warnings"], summary["most_run_delay_s"] < 2) == (0, True)
