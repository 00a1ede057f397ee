"""The tables from which the report of `check` draws a timetable."""

import re
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from support.made_track import UNIT, nodes, sections, trip
from support.railways import random_railway

import railsim
from railsim.cli.main import main
from railsim.simulation.timetable_check import timetable_findings
from railsim.simulation.timetable_check.diagram import timetable_details


def tables_of(railway):
    return {name: make() for name, make in timetable_details(railway).items()}


def single_line(*trips, **more):
    types = [{"train_type": "short", "formation": "unit", "braking_ms2": 0.5}]
    timetable = [row for rows in trips for row in rows]
    layout = {"nodes": nodes("AB"), "sections": sections("AB", tracks=1)} | more
    return railsim.Scenario(vehicles=[UNIT], train_types=types, timetable=timetable, **layout)


def test_a_conflict_over_midnight_is_shown_once_with_the_next_days_train():
    """`late` has the line for 570 s from 23:55, and `early` wants it at 00:01."""
    tables = tables_of(single_line(trip("late", "AB", 86_100), trip("early", "BA", 60)).railway)
    assert tables["trains"]["train"].tolist() == ["early", "late", "early/2"]
    assert tables["conflicts"].to_numpy().tolist() == [
        ["early/2", "late", 0, "block", 86_460, pytest.approx(86_670, abs=0.01)]
    ]
    assert tables["speeds"].groupby("train", observed=True)["time_s"].min()["early/2"] == 86_460


def test_stock_that_stands_overnight_has_its_track_at_both_ends_of_the_day():
    turns = [{"train": a, "next_train": b, "min_turn_s": 60} for a, b in ("ew", "we")]
    trips = (
        trip("e", "AB", 3600, B={"arrival": "01:10"}),
        trip("w", "BA", 7200, A={"arrival": "02:10"}),
    )
    scenario = single_line(*trips, turns=turns, nodes=nodes("AB", A={"tracks": 1}))
    at_a = tables_of(scenario.railway)["passages"].query("node == 'A'").set_index("train")
    assert (at_a.loc["e", "reserved_s"], at_a.loc["w", "cleared_s"]) == (0, 86_400 + 3600)


def test_a_timetable_without_conflicts_is_drawn_as_it_runs():
    scenario = railsim.load("junction").replace(delays=None)
    drawn, ran = tables_of(scenario.railway), railsim.simulate(scenario)
    assert drawn["conflicts"].empty
    columns = ["train", "from", "block", "reserved_s", "cleared_s"]
    one, other = (
        table[columns].sort_values(["train", "reserved_s"], kind="stable", ignore_index=True)
        for table in (drawn["blocking"], ran.blocking)
    )
    pd.testing.assert_frame_equal(one, other, check_dtype=False, atol=0.1, rtol=0)


def pairs_in_conflict(railway):
    """Those that `check` warns of, and those that are drawn."""
    pattern = r"Train '(\w+)' is in conflict with '(\w+)'"
    found = (re.match(pattern, finding.cause) for finding in timetable_findings(railway))
    tables = tables_of(railway)
    drawn = tables["conflicts"][["train", "by_train"]].to_numpy().tolist() if tables else []
    assert {name for pair in drawn for name in pair} <= set(
        tables.get("trains", {}).get("train", ())
    )
    return (
        {frozenset(match.groups()) for match in found if match},
        {frozenset(name.partition("/")[0] for name in pair) for pair in drawn},
    )


def test_the_conflicts_drawn_are_those_that_check_warns_of():
    both = [pairs_in_conflict(random_railway(seed, operation=True)) for seed in range(12)]
    assert [warned for warned, _ in both] == [drawn for _, drawn in both]
    assert any(warned for warned, _ in both)


def test_the_command_writes_a_report_only_if_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    single_line(trip("e", "AB"), trip("w", "BA", 60)).save("line")
    plain = CliRunner().invoke(main, ["check", "line"])
    assert [path.name for path in tmp_path.iterdir()] == ["line"]
    asked = CliRunner().invoke(main, ["check", "line", "-o", "out"])
    assert asked.output == f"{plain.output}Report: {Path('out', 'report.html')}\n"
    axes = railsim.load_result("out").plot("string_line").axes[0]
    (cross,) = (line for line in axes.lines if line.get_marker() == "x")
    assert cross.get_xydata().tolist() == [[pytest.approx(60 / 3600), 10]]
