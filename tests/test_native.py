"""The dispatcher as machine code does what its source does, and is never older than that."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import railsim
from railsim import native
from railsim.cli import run as command

compiled = pytest.mark.skipif(not native.in_use(), reason="the dispatcher is not compiled")

DIGEST = """
import hashlib, railsim
from railsim.simulation.run import run
from support.railways import random_railway

railways = [random_railway(seed, light=seed > 1, operation=seed % 2 == 1) for seed in range(12)]
examples = "corridor", "junction", "network"
railways += [railsim.load(name, {"days": 1}).railway for name in examples]
for railway in railways:
    for name, table in run(railway).tables.items():
        print(name, hashlib.sha256(table.to_csv().encode()).hexdigest())
"""
ORIGIN = """
from railsim.simulation.track import resources
print(type(resources.Resources.add).__name__, resources.NO_TRACK)
"""


def python(code, *folders, **environment):
    path = os.pathsep.join(map(str, (*folders, native.ROOT.parent, Path(__file__).parent)))
    environment = os.environ | {"PYTHONPATH": path} | environment
    done = subprocess.run(
        [sys.executable, "-P", "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def copy(tmp_path):
    """A copy of the package, with its machine code."""
    skip = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(native.ROOT, tmp_path / "railsim", ignore=skip)


@compiled
def test_machine_code_and_python_give_the_same_tables():
    assert python(ORIGIN) == "method_descriptor 0\n"
    assert python(ORIGIN, RAILSIM_NATIVE="0") == "function 0\n"
    assert python(DIGEST) == python(DIGEST, RAILSIM_NATIVE="0") != ""


@compiled
def test_changed_source_is_run_in_place_of_older_machine_code(copy):
    assert python(ORIGIN, copy.parent) == "method_descriptor 0\n"
    source = copy / "simulation" / "track" / "resources.py"
    source.write_text(source.read_text().replace("NO_TRACK: Final = 0", "NO_TRACK: Final = 7"))
    assert python(ORIGIN, copy.parent) == "function 7\n"


@compiled
@pytest.mark.parametrize("fault", ["missing", "cut short", "overwritten"])
def test_damaged_machine_code_is_passed_over(copy, fault):
    name = native.MODULES[-1] if fault == "missing" else f"{native.GROUP}__mypyc"
    file = copy / "native" / "code" / f"{name}{native.SUFFIX}"
    size = file.stat().st_size
    file.unlink()
    if fault != "missing":
        file.write_bytes(bytes(size // 2 if fault == "cut short" else size))
    assert python(ORIGIN, copy.parent) == "function 0\n"


@pytest.mark.parametrize("kind", [np.bool_, int, lambda goes: "yes" if goes else None])
def test_a_policy_may_answer_with_anything_that_is_true_or_false(kind):
    def heavier_first(train, rival):
        return train.mass_t >= rival.mass_t

    scenario = railsim.load("single-line", {"days": 1})
    usual = railsim.simulate(scenario, policy=heavier_first)
    assert (usual.waits.cause == "policy").any()
    other = railsim.simulate(scenario, policy=lambda *trains: kind(heavier_first(*trains)))
    assert other.trains.equals(usual.trains)


@pytest.mark.parametrize("in_use", [False, True])
def test_a_long_run_in_python_says_how_to_be_faster(in_use, monkeypatch, tmp_path):
    railsim.simulate("single-line", days=0.1)  # so that the dispatcher is imported already
    monkeypatch.setattr(command, "_LONG_S", 0.0)
    monkeypatch.setattr(native, "in_use", lambda: in_use)
    monkeypatch.delenv("RAILSIM_NATIVE", raising=False)
    arguments = ["single-line", "--days", "0.1", "--no-report", "-o", str(tmp_path)]
    done = CliRunner().invoke(command.command, arguments)
    assert (done.exit_code, "C compiler" in done.stderr) == (0, not in_use)
