"""Whatever state the cache of machine code is in, a function gives the result of today's source."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

SHAPES = "from typing import NamedTuple\nclass Box(NamedTuple):\n    wide: float\n    high: float\n"
FACTORS = "FACTOR = 2\n"
HELPERS = """
from railsim.kinematics.compiled import inner
from made import factors
@inner
def scaled(x):
    return factors.FACTOR * x
"""
LOOPS = """
from railsim.kinematics.compiled import compiled
from made.helpers import (
    scaled,
)
from made.{module} import {name}
@compiled
def width(box):
    return scaled(box.wide)
def answer():
    return width({name}(wide=21.0, high=5.0))
"""


class Package:
    """A small package with compiled code, which can be edited and imported afresh."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "__pycache__"
        folder.mkdir()
        self.write(__init__="", shapes=SHAPES, factors=FACTORS, helpers=HELPERS)
        self.use("shapes", "Box")

    def write(self, **modules):
        for name, source in modules.items():
            (self.folder / f"{name}.py").write_text(source)

    def use(self, module, name):
        self.write(loops=LOOPS.format(module=module, name=name))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "made"]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def run(self):
        """Return the answer, and whether its code came from the cache."""
        self.forget()
        loops = importlib.import_module("made.loops")
        return loops.answer(), bool(loops.width.stats.cache_hits)


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    made = Package(tmp_path / "made")
    yield made
    made.forget()


@pytest.fixture
def used(package):
    assert package.run() == (42, False)
    return package


def test_code_is_compiled_once(used):
    assert used.run() == (42, True)


@pytest.mark.parametrize(("module", "name"), [("shapes", "Crate"), ("forms", "Box")])
def test_a_renamed_type_or_module(used, module, name):
    (used.folder / "shapes.py").unlink()
    used.write(**{module: SHAPES.replace("Box", name)})
    used.use(module, name)
    assert [used.run(), used.run()] == [(42, False), (42, True)]


def test_a_constant_changed_two_imports_away(used):
    used.write(factors="FACTOR = 3\n")
    assert used.run() == (63, False)
    assert len(list(used.cache.iterdir())) == 1


def test_fields_that_changed_places(used):
    used.write(shapes=SHAPES.replace("wide", "_").replace("high", "wide").replace("_:", "high:"))
    assert used.run() == (42, False)


def flipped(content):
    at = len(content) // 4
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-100], flipped])
def test_a_damaged_file_is_replaced(used, damage):
    (file,) = used.cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [used.run(), used.run()] == [(42, False), (42, True)]


def test_a_folder_in_the_place_of_the_file(used):
    (file,) = used.cache.iterdir()
    file.unlink()
    file.mkdir()
    assert used.run() == (42, False)


def test_a_full_disk_leaves_neither_old_code_in_use_nor_scraps(used, monkeypatch):
    write = Path.write_bytes

    def write_half(path, content):
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    used.write(factors="FACTOR = 3\n")
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert [used.run(), used.run()] == [(63, False), (63, False)]
    assert len(list(used.cache.iterdir())) == 1


def test_a_cache_folder_that_is_lost_after_the_import(package):
    loops = importlib.import_module("made.loops")
    shutil.rmtree(package.cache)
    package.cache.touch()
    assert loops.answer() == 42


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_package_that_cannot_be_written(package, tmp_path, monkeypatch, home_is_writable):
    """A file in the place of a cache folder stops even a user who may write anywhere."""
    package.cache.touch()
    home = tmp_path / "home" if home_is_writable else package.cache
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("XDG_CACHE_HOME", str(home / "cache"))
    assert [package.run(), package.run()] == [(42, False), (42, home_is_writable)]


def test_cached_code_runs_without_setting_up_the_compiler(used):
    program = "import sys, made.loops; print(made.loops.answer(), 'numba.np.linalg' in sys.modules)"
    path = os.pathsep.join(sys.path)
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", program], env=os.environ | {"PYTHONPATH": path}, text=True
    )
    assert printed.split() == ["42.0", "False"]
