"""Sets traced delay against runs without the primary delays, and times it as a share of a run."""

import argparse
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import railsim
from railsim.model.disturbance import Delay, Restriction
from railsim.model.railway import Railway
from railsim.model.units import HOUR
from railsim.simulation.run import run
from railsim.simulation.tables.tracing.tables import tracing_tables

SCENARIOS = Path(__file__).resolve().parents[2] / "shared" / "scenarios"
RANDOM = Delay("entry", "exponential", 300), Delay("dwell", "exponential", 60, probability=0.3)


def measure(railway: Railway, seeds: int) -> tuple[float, float, float]:
    """The hours traced to primary delays, the hours saved without them, and the share of CPU."""
    traced_s = saved_s = run_s = tracing_s = 0.0
    for seed in range(1, seeds + 1):
        seeded = replace(railway, seed=seed)
        with patch(f"{tracing_tables.__module__}.tracing_tables", wraps=tracing_tables) as hook:
            start_s = time.process_time()
            tables = run(seeded).tables
            run_s += time.process_time() - start_s
        start_s = time.process_time()
        if hook.called:
            tracing_tables(*hook.call_args.args)
        tracing_s += time.process_time() - start_s
        calm = run(replace(seeded, delays=(), restrictions=())).tables
        saved_s += tables["trains"]["delay_s"].sum() - calm["trains"]["delay_s"].sum()
        if "primary_delays" in tables:
            traced_s += tables["primary_delays"][["direct_s", "knock_on_s"]].to_numpy().sum()
    return traced_s / HOUR, saved_s / HOUR, tracing_s / run_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = parser.parse_args().seeds
    even, sligo, galway = (
        replace(railsim.load(SCENARIOS / name).railway, days=10)
        for name in ("even-line", "sligo", "galway")
    )
    middle = even.network.sections[len(even.network.sections) // 2]
    closure = Restriction(middle.start, middle.end, 10 * HOUR, 13 * HOUR, daily=True)
    cases = {
        "sligo, random delays": replace(sligo, delays=RANDOM),
        "galway, random delays": replace(galway, delays=RANDOM),
        "even-line, undisturbed": even,
        "even-line, random delays": replace(even, delays=RANDOM),
        "even-line, closure": replace(even, restrictions=(closure,)),
        "even-line, slow order": replace(even, restrictions=(replace(closure, speed_ms=8.0),)),
    }
    run(cases["even-line, random delays"])  # loads the compiled code
    for name, railway in cases.items():
        traced_h, saved_h, share = measure(railway, seeds)
        print(f"{name}: {traced_h:.1f} h traced, {saved_h:.1f} h saved, {share:.1%} of the run")


if __name__ == "__main__":
    main()
