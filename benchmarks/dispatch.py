"""The dispatcher's speed, how it grows with the days, and the start-up of the command.

    python benchmarks/dispatch.py [LINE] [--peer PYTHON] [--rounds 5]
    python benchmarks/dispatch.py --against CHECKOUT [LINE[=DAYS] ...] [--rounds 5]

LINE is a scenario, by default benchmarks/even-line.yaml. The last line printed is JSON.

With --peer, an interpreter that has eclipse-sumo, SUMO runs the same trains on the same line. The
two take turns, and the ratio is the median of the rounds.

With --against it compares the CPU time of this checkout with another's, for simulating and writing
every table. The two take turns after a run to warm up, and the best run of each counts.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from measuring import ratio_figures

import railsim

HERE = Path(__file__).resolve().parent
EVEN_LINE = HERE / "even-line.yaml"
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


def serve(line: str) -> None:
    """Say which railsim this is, and then time one run for each line of the standard input."""
    source, _, days = line.partition("=")
    scenario = railsim.load(source, {"days": float(days)} if days else {})
    trains_and_cpu_s(scenario.replace(days=min(scenario.railway.days, 1)), 1)
    print(Path(railsim.__file__).resolve().parents[1], flush=True)
    for _ in sys.stdin:
        print(trains_and_cpu_s(scenario, 1)[1], flush=True)


def start_server(checkout: Path, line: str) -> subprocess.Popen:
    server = subprocess.Popen(
        [sys.executable, "-c", "import dispatch, sys; dispatch.serve(sys.argv[1])", line],
        env=os.environ | {"PYTHONPATH": f"{checkout}{os.pathsep}{HERE}", "PYTHONSAFEPATH": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    if server.stdout.readline().strip() != str(checkout):
        server.communicate()
        sys.exit(f"The railsim in {checkout} is missing, or cannot run {line}.")
    return server


def side_by_side(other: Path, line: str, rounds: int) -> dict[str, float]:
    with ExitStack() as stack:
        servers = [stack.enter_context(start_server(each, line)) for each in (HERE.parent, other)]
        times: list[list[float]] = [[], []]
        for _ in range(rounds):
            for server, own in zip(servers, times, strict=True):
                print(file=server.stdin, flush=True)
                own.append(float(server.stdout.readline()))
    ours, theirs = map(min, times)
    return {
        "cpu_s": round(ours, 3),
        "other_cpu_s": round(theirs, 3),
        "ratio": round(ours / theirs, 2),
    }


def beside_sumo(python: str, scenario: railsim.Scenario, rounds: int) -> dict[str, object]:
    """Time both on the same trains. The journey times show that they did the same work."""
    from peers.in_sumo import STEP_S, SumoLine

    trains = railsim.simulate(scenario).trains
    ours_s, theirs_s = [], []
    with tempfile.TemporaryDirectory() as folder:
        line = SumoLine(python, scenario.railway, trains, folder)
        for _ in range(rounds):
            peer = line.run()
            theirs_s.append(peer["cpu_s"])
            ours_s.append(trains_and_cpu_s(scenario, 9)[1])
    journeys_s = trains["arrival_s"] - trains["ready_s"]
    return {
        "trains": len(trains),
        "least_journey_s": round(journeys_s.min()),
        "peer_least_journey_s": round(peer["least_journey_s"]),
        "mean_journey_s": round(journeys_s.mean()),
        "peer_mean_journey_s": round(peer["mean_journey_s"]),
        "peer_step_s": STEP_S,
        "peer_km_per_cpu_s": round(peer["train_km"] / statistics.median(theirs_s)),
        "peer_trains_per_cpu_s": round(len(trains) / statistics.median(theirs_s), 1),
        "trains_per_cpu_s": round(len(trains) / statistics.median(ours_s)),
        **ratio_figures("times_peer", [t / o for t, o in zip(theirs_s, ours_s, strict=True)]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lines", nargs="*", default=[str(EVEN_LINE)], metavar="line")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has eclipse-sumo")
    given = parser.parse_args()
    if given.against:
        for line in given.lines:
            figures = side_by_side(given.against.resolve(), line, given.rounds)
            print(json.dumps({"line": line, **figures}), flush=True)
        return
    if len(given.lines) > 1:
        parser.error("several lines need --against")
    scenario = railsim.load(given.lines[0])
    trains_and_cpu_s(scenario, 1)
    if given.peer:
        figures = beside_sumo(given.peer, scenario, given.rounds)
    else:
        trains, cpu_s = trains_and_cpu_s(scenario, 9)
        figures = {"trains_per_cpu_s": round(trains / cpu_s)}
    figures["ten_times_the_days"] = growth(scenario, 10)
    figures["ten_times_the_days_overloaded"] = growth(scenario.replace(**OVERLOAD), 3)
    figures["help_s"] = command_s("--help")
    figures["readme_example_s"] = command_s("run", "corridor")
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
