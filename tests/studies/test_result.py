"""A simulated result as a user handles it: saved, loaded, plotted and shown in a notebook."""

import csv
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from support.report_scenarios import BRANCH, EAST, LOOP, SLOW, WEST, hostile_scenario

import railsim
from railsim.cli.main import main
from railsim.report.figures import figures


@pytest.fixture(scope="module")
def result():
    return railsim.simulate(hostile_scenario())


def test_a_run_is_read_back_unchanged_and_can_be_run_again(result, tmp_path):
    loaded = railsim.load_result(result.save(tmp_path, report=False))
    assert (loaded.summary, loaded.answer) == (result.summary, result.answer)
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True)
    assert railsim.load(loaded.inputs) == result.inputs


def test_no_saved_cell_is_a_formula(result, tmp_path):
    cells = set()
    for path in result.save(tmp_path, report=False).rglob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert f"'{WEST}" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_the_answer_names_the_meet_and_the_late_trains(result):
    """Each day one train of three waits about a quarter of an hour in the loop."""
    assert result.answer.startswith("All 6 trains of 2 days arrived")
    assert "66.7 % arrived within 5 min" in result.answer
    assert f"the main place {LOOP} (100 %)" in result.answer


def test_replications_lead_the_answer_and_the_single_run_is_marked():
    answer = railsim.simulate(hostile_scenario(), replications=2, workers=1).answer
    assert answer.startswith("Over 2 replications")
    assert "In the first replication, all 6 trains" in answer


def test_overload_is_pointed_out():
    """The 40 km section takes over half an hour, so it carries under 48 trains a day."""
    traffic = [
        {
            "origin": a,
            "destination": b,
            "train_type": SLOW,
            "trains_per_day": 40,
            "pattern": "regular",
        }
        for a, b in ((WEST, EAST), (EAST, WEST))
    ]
    answer = railsim.simulate(hostile_scenario(timetable=None, traffic=traffic, days=1)).answer
    assert "Delay grows" in answer


def test_a_result_plots_any_corridor_and_day(result):
    assert result.figures[0] == "string_line"
    title = result.plot(corridor=(BRANCH, WEST), day=2).texts[0].get_text()
    assert title.endswith(f"{BRANCH} – {WEST}, day 2")
    assert result.plot("network", group="Waiting").texts[-1].get_text() == "Network: Waiting"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "speed"}, "It has string_line, "),
        ({"day": 3}, "Give 1 to 2"),
        ({"corridor": 0}, "Give 1 to 2"),
        ({"corridor": (EAST, "=1+2")}, r"Did you mean '=1\+1'"),
        ({"corridor": (EAST, EAST)}, "No line leads"),
        ({"name": "network", "group": "Rain"}, "It offers Traffic"),
    ],
)
def test_a_wrong_choice_says_what_there_is(result, options, message):
    with pytest.raises(railsim.InputError, match=message):
        result.plot(**options)


def test_a_notebook_shows_the_answer_and_a_picture_but_no_script(result):
    shown = result._repr_html_()
    assert "All 6 trains" in shown and "data:image/png;base64,iVBOR" in shown
    assert "<script" not in shown and LOOP not in shown


def test_a_run_without_trains_has_a_report(tmp_path):
    empty = railsim.simulate(hostile_scenario(timetable=None))
    assert "No train ran" in (empty.save(tmp_path) / "report.html").read_text(encoding="utf-8")


def test_the_command_ends_with_the_reports_path_and_spares_its_input(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hostile_scenario(name="My line", timetable=None).save("line")
    done = CliRunner().invoke(main, ["run", "line"])
    assert done.stdout.splitlines()[-1] == "Report: outputs/my-line/report.html"
    assert (tmp_path / "outputs/my-line/figures/network.svg").exists()
    before = {path: path.read_bytes() for path in (tmp_path / "line").iterdir()}
    refused = CliRunner().invoke(main, ["run", "line", "-o", "line"])
    assert refused.exit_code == 2 and "their own input (nodes.csv" in refused.stderr
    assert {path: path.read_bytes() for path in (tmp_path / "line").iterdir()} == before


def test_without_a_report_no_plotting_library_is_imported(result, tmp_path):
    code = (
        "import sys, railsim; from railsim.cli.common import finish;"
        "finish(railsim.load_result(sys.argv[1]), sys.argv[1], no_report=True);"
        "assert not {'matplotlib', 'plotly', 'jinja2'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, result.save(tmp_path, report=False)], check=True)


def test_speeds_are_saved_with_the_report_and_serve_a_later_one(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "write_figures", lambda page, folder, meanwhile: meanwhile())
    result = railsim.simulate(hostile_scenario())
    pages = {}
    for name, report in (("with", True), ("without", False)):
        stored = railsim.load_result(result.save(tmp_path / name, report=report))
        assert stored.tables.keys() == result.tables.keys()
        assert (tmp_path / name / "report_data" / "speeds.csv").exists() == report
        pages[name] = (stored.save(tmp_path / f"{name} again") / "report.html").read_text("utf-8")
    assert pages["with"] == (tmp_path / "with" / "report.html").read_text("utf-8")
    assert "holds no speeds" in pages["without"] and "holds no speeds" not in pages["with"]


def test_a_notebook_shows_a_scenario_with_its_map():
    shown = hostile_scenario()._repr_html_()
    assert shown.count("<img") == 1 and "data:image/png" in shown and "<script" not in shown
    assert ">70 km<" in shown and "timetable (6)" in shown
