"""The dispatcher's speed, how it grows with the days, and the start-up of the command.

    python benchmarks/dispatch.py [LINE] [--peer "PYTHON sumo_line.py --n 24"]

LINE is ../shared/scenarios/even-line where that exists, and else the example `single-line`.
The peer is a command whose last line is JSON with `trains_per_cpu_s`. Our last line is JSON too.
"""

import argparse
import json
import shlex
import statistics
import subprocess
import sys
import tempfile
import time

from measuring import SHARED

import railsim

EVEN_LINE = SHARED / "scenarios" / "even-line"
OVERLOAD = {"traffic.trains_per_day": 250}


def trains_and_cpu_s(scenario: railsim.Scenario, repeats: int) -> tuple[int, float]:
    """Simulating and writing every table; the median of some runs."""
    times = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            start = time.process_time()
            result = railsim.simulate(scenario)
            result.save(folder, report=False)
            times.append(time.process_time() - start)
    return result.summary["trains"], statistics.median(times)


def growth(scenario: railsim.Scenario, days: float) -> float:
    """The time for ten times the days, as a multiple."""
    short = trains_and_cpu_s(scenario.replace(days=days), 5)[1]
    return round(trains_and_cpu_s(scenario.replace(days=10 * days), 1)[1] / short, 1)


def command_s(*arguments: str) -> float:
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            command = [sys.executable, "-m", "railsim", *arguments]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return round(statistics.median(times), 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "line", nargs="?", default=EVEN_LINE if EVEN_LINE.exists() else "single-line"
    )
    parser.add_argument("--peer")
    given = parser.parse_args()
    scenario = railsim.load(given.line)
    trains_and_cpu_s(scenario, 1)
    figures = {}
    if given.peer:
        printed = subprocess.run(
            shlex.split(given.peer), check=True, capture_output=True, text=True
        )
        figures["peer_trains_per_cpu_s"] = json.loads(printed.stdout.splitlines()[-1])[
            "trains_per_cpu_s"
        ]
    trains, cpu_s = trains_and_cpu_s(scenario, 9)
    figures["trains_per_cpu_s"] = round(trains / cpu_s)
    if given.peer:
        figures["times_peer"] = round(trains / cpu_s / figures["peer_trains_per_cpu_s"])
    figures["ten_times_the_days"] = growth(scenario, 10)
    figures["ten_times_the_days_overloaded"] = growth(scenario.replace(**OVERLOAD), 3)
    figures["help_s"] = command_s("--help")
    figures["readme_example_s"] = command_s("run", "corridor")
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
