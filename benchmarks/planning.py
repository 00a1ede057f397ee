"""Time the assignment and the closing of yards, and check the estimate against the simulation.

    python benchmarks/planning.py [SCENARIO] [--parts assign,crowded,close] [--down-to N]

The scenario is ../shared/scenarios/germany where that exists, and else the example `network`.
The last line printed is JSON.
"""

import argparse
import json
import math
import tempfile
import time
from pathlib import Path

from measuring import parse_with_parts, timed

import railsim

CROWDED_SHARE = 0.6  # of the busiest link's trains: the capacity that `crowded` gives every link
KEPT_SHARE = 20 / 35
ASSIGNED = (
    *("bottlenecks_before", "bottlenecks_after", "passenger_bottlenecks", "freight_trains"),
    *("trains_diverted", "trains_to_road", "max_detour_pct", "missed_connections"),
)


def with_report(study):
    """The result, and the times from reading the scenario to the report on disk."""
    cpu_s = time.process_time()
    result, compute_s = timed(study)
    with tempfile.TemporaryDirectory() as folder:
        _, save_s = timed(lambda: result.save(folder))
    own_cpu_s = round(time.process_time() - cpu_s, 2)
    return result, {
        "total_s": round(compute_s + save_s, 2),
        "save_s": save_s,
        "own_cpu_s": own_cpu_s,
    }


def assign(arguments, changes=None):
    result, times = with_report(
        lambda: railsim.assign(railsim.load(arguments.scenario, changes), days=arguments.days)
    )
    return times | {key: result.summary[key] for key in ("days", *ASSIGNED)}


def crowded(arguments):
    """The same with too little capacity, so that there is much to divert and to shift."""
    links = railsim.assign(arguments.scenario, days=arguments.days, dispatch=False).link_loads
    busiest = (links["passenger_trains_day"] + links["freight_before_trains_day"]).max()
    capacity = round(CROWDED_SHARE * busiest)
    changes = {"sections.capacity_trains_day": capacity}
    return {"capacity_trains_day": capacity} | assign(arguments, changes)


def close(arguments):
    yards = len(railsim.load(arguments.scenario).yards)
    down_to = arguments.down_to or math.floor(KEPT_SHARE * yards + 0.5)
    result, times = with_report(
        lambda: railsim.close_yards(arguments.scenario, down_to=down_to, days=arguments.days)
    )
    tried, last = result.candidates.dropna(subset="loss_per_day"), result.closures.iloc[-1]
    error = tried["estimated_loss_per_day"] - tried["loss_per_day"]
    changes = ("change_per_day", "estimated_change_per_day", "dispatched_change_per_day")
    return times | {
        **{key: result.summary[key] for key in ("days", "yards_before", "yards_after", "order")},
        "cheapest_yards": result.summary["cheapest_yards"],
        "cost_per_day_before": round(result.closures["cost_per_day"].iloc[0]),
        **{key: round(last[key]) for key in changes},
        "estimate_mean_error_per_day": round(error.abs().mean()),
        "estimate_first_confirmed": int(tried.groupby("step")["chosen"].first().sum()),
    }


PARTS = {"assign": assign, "crowded": crowded, "close": close}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, help="by default the scenario's")
    parser.add_argument("--down-to", type=int, help="by default 20 of every 35 yards")
    arguments = parse_with_parts(parser, PARTS)
    railsim.assign("network", days=0.5)  # compiles the kernel, or loads it
    figures = {"scenario": Path(arguments.scenario).name}
    for part in arguments.parts:
        figures[part] = PARTS[part](arguments)
        print(part, figures[part], flush=True)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
