"""What the benchmarks share: the reference data, the clock and the memory used."""

import sys
import time
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
GERMANY = SHARED / "scenarios" / "germany"


def timed(function, *arguments, **keywords):
    """The function's value, and the seconds that it took."""
    start = time.perf_counter()
    value = function(*arguments, **keywords)
    return value, round(time.perf_counter() - start, 2)


def peak_bytes(*, children=False):
    """The most memory that this process has held, or the largest of its children."""
    import resource  # Windows has none

    who = resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def parse_with_parts(parser, parts):
    """Add the scenario and --parts, which chooses among `parts`, and read the command line."""
    parser.add_argument("scenario", nargs="?", default=GERMANY if GERMANY.is_dir() else "network")
    parser.add_argument("--parts", default=",".join(parts), help="of " + ", ".join(parts))
    arguments = parser.parse_args()
    arguments.parts = arguments.parts.split(",")
    if not parts.keys() >= set(arguments.parts):
        parser.error(f"--parts takes {', '.join(parts)}")
    return arguments
