"""What the benchmarks share: the reference data, the clock and the memory used."""

import math
import statistics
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


def ratio_figures(name, ratios):
    """The median of some rounds' ratios, rounded to what their spread allows, and their range.

    It is rounded to the first of 1, 2, 5, 10, 20 and so on that is at least half the range, and
    at least a twentieth of the median, by which one run differs from the next.
    """
    median = statistics.median(ratios)
    noise = max((max(ratios) - min(ratios)) / 2, median / 20)
    power = 10 ** math.floor(math.log10(noise))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= noise)
    return {
        name: round(round(median / step) * step, 6),
        f"{name}_range": [float(f"{each:.3g}") for each in (min(ratios), max(ratios))],
    }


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
