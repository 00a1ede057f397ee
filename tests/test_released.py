"""What has been released keeps working. Nothing under released/ is ever edited, only added to."""

import csv
import inspect
import json
from pathlib import Path

import click
import pytest

import railsim
from railsim.cli.main import main

RELEASED = Path(__file__).with_name("released")
RESULTS = sorted(path.parent for path in RELEASED.rglob("result.json"))
SCENARIOS = sorted(path.parent for path in RELEASED.rglob("scenario.yaml"))
INTERFACE = json.loads((RELEASED / "interface.json").read_text())


def label(path):
    return str(path.relative_to(RELEASED))


def tables(folder):
    for file in folder.glob("*.csv"):
        with file.open(encoding="utf-8", newline="") as stream:
            header, *rows = csv.reader(stream)
        yield file.stem, header, rows


@pytest.mark.parametrize("folder", SCENARIOS, ids=label)
def test_a_stored_scenario_opens_whole_and_runs(folder):
    scenario = railsim.load(folder)
    for name, header, rows in tables(folder):
        assert set(header) <= set(getattr(scenario, name).columns)
        assert len(getattr(scenario, name)) == len(rows)
    summary = railsim.simulate(scenario, days=0.3).summary
    assert summary["trains_arrived"] == summary["trains"] > 0


@pytest.mark.parametrize("folder", RESULTS, ids=label)
def test_a_stored_result_opens_whole(folder):
    result = railsim.load_result(folder)
    assert result.summary == json.loads((folder / "summary.json").read_text("utf-8"))
    for name, header, rows in tables(folder):
        assert list(result.tables[name].columns) == header
        assert len(result.tables[name]) == len(rows)
    assert result.answer


def test_a_run_keeps_its_columns_and_summary():
    stored = railsim.load_result(RELEASED / "format-1" / "run")
    fresh = railsim.simulate(stored.inputs)
    assert stored.summary.keys() <= fresh.summary.keys()
    for name, table in stored.tables.items():
        assert set(table.columns) <= set(fresh.tables[name].columns)


@pytest.mark.parametrize(("name", "arguments"), INTERFACE["functions"].items())
def test_a_function_keeps_its_arguments(name, arguments):
    assert set(arguments) <= inspect.signature(getattr(railsim, name)).parameters.keys()


@pytest.mark.parametrize(("name", "flags"), INTERFACE["commands"].items())
def test_a_command_keeps_its_flags(name, flags):
    command = main.get_command(click.Context(main), name)
    assert set(flags) <= {flag for parameter in command.params for flag in parameter.opts}
