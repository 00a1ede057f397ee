"""How long the README's example takes as a command, and what compiling adds to its first run.

    python benchmarks/startup.py [--against CHECKOUT] [--rounds 5]

Each checkout runs `railsim run corridor`, with its report, first with an empty cache of compiled
code and then with that cache. The checkouts take turns, and the best run of each counts.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]


def example_s(checkout: Path, cache: Path) -> tuple[float, float]:
    """The seconds by the clock, and those of the processor."""
    settings = {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "",
        "NUMBA_CACHE_DIR": str(cache),
    }
    with tempfile.TemporaryDirectory() as folder:
        start_s, before = time.perf_counter(), os.times()
        command = [sys.executable, "-m", "railsim", "run", "corridor"]
        subprocess.run(
            command, cwd=folder, env=os.environ | settings, check=True, capture_output=True
        )
        return time.perf_counter() - start_s, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    checkouts = {"": HERE} | ({"other_": given.against.resolve()} if given.against else {})
    first: dict[str, list[tuple[float, float]]] = {name: [] for name in checkouts}
    later: dict[str, list[tuple[float, float]]] = {name: [] for name in checkouts}
    for _ in range(given.rounds):
        for name, checkout in checkouts.items():
            with tempfile.TemporaryDirectory() as cache:
                first[name].append(example_s(checkout, Path(cache)))
                later[name].append(example_s(checkout, Path(cache)))
    figures = {}
    for name in checkouts:
        (wall_s, cpu_s), first_cpu_s = min(later[name]), min(cpu for _, cpu in first[name])
        figures[f"{name}example_s"] = wall_s
        figures[f"{name}example_cpu_s"] = cpu_s
        figures[f"{name}compiling_cpu_s"] = first_cpu_s - cpu_s
    if given.against:
        figures["compiling_ratio"] = figures["compiling_cpu_s"] / figures["other_compiling_cpu_s"]
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
