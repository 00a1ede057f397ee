"""The dispatcher as machine code, which mypyc makes from its source on installing.

The machine code is used only if it was made from exactly the source that lies beside it. In every
other case Python runs that source, with the same results.
"""

import os
import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

_COMPILED = {
    "kinematics": "braking legs",
    "simulation.track": "layout nodes resources sections stages",
    "simulation.trains": "drives legs movement run_profile train unhindered",
    "simulation.safety": "deadlock interlocking",
    "simulation.choice": "conflicts expected forecast haste overlap policy precedence room tracks",
    "simulation.freight": "hump train_forming yards",
    "simulation.dispatch": "agenda dispatcher lineup log lone_runs parts roster ties",
}
MODULES = [f"railsim.{at}.{name}" for at, names in _COMPILED.items() for name in names.split()]
PACKAGES = ("model", "kinematics", "planner", "simulation")
"""Machine code depends on the types and constants that it imports. They all come from these."""

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "native" / "code"
GROUP = "railsim"
_LIBRARY = f"{GROUP}__mypyc"  # has all the code; the file of each module only calls it
SUFFIX = EXTENSION_SUFFIXES[0]  # names the interpreter and the platform
SEAL = f"seal{SUFFIX}.txt"


def is_wanted() -> bool:
    """Return false if the environment has RAILSIM_NATIVE=0."""
    return os.environ.get("RAILSIM_NATIVE") != "0"


def source_hash() -> str:
    """Return a hash of all the source on which the machine code depends."""
    from hashlib import sha256  # only a simulation waits for this import

    digest = sha256(" ".join(MODULES).encode())
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def seal_of(folder: Path, source: str) -> bytes:
    """Return what vouches for the machine code in a folder: its source, and the files' sizes."""
    sizes = [(folder / f"{name}{SUFFIX}").stat().st_size for name in (_LIBRARY, *MODULES)]
    return f"{source} {sizes}".encode()


def is_current() -> bool:
    """Return whether there is whole machine code for this interpreter and this source."""
    try:
        return (FOLDER / SEAL).read_bytes() == seal_of(FOLDER, source_hash())
    except OSError:
        return False


@cache
def in_use() -> bool:
    """Return whether this process runs the machine code."""
    if not (is_wanted() and is_current()):
        return False
    try:
        import_module(_LIBRARY)
    except ImportError:  # it is damaged, or was copied from another system
        return False
    return True


class Finder:
    """Has Python import the machine code of a module in place of its source."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if name == _LIBRARY or (name in MODULES and in_use()):
            return spec_from_file_location(name, FOLDER / f"{name}{SUFFIX}")
        return None


def prefer_machine_code() -> None:
    sys.meta_path.insert(0, Finder)
