"""Measures the policy `optimise` and `schedule`. Needs the reference data and the tests."""

import argparse
import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import SHARED

import railsim
from railsim.simulation.run import run

LINE = SHARED / "scenarios" / "minneapolis-superior"
WEIGHTS = {"passenger": 10, "manifest": 3, "local": 1}
RULES = "first_come", "priority"
LARGE = 1000  # nodes. Such a network runs for one day


def trains_under(railway, policy, **changes):
    dispatch = replace(railway.dispatch, policy=policy)
    return run(replace(railway, dispatch=dispatch, **changes)).tables["trains"]


def cpu_s(function, *arguments, **keywords):
    start = time.process_time()
    value = function(*arguments, **keywords)
    return value, round(time.process_time() - start, 1)


def mean_delay_min(days, weights=None):
    """Over all trains of some days."""
    delays = np.concatenate([day["delay_s"] for day in days]) / 60
    types = np.concatenate([day["train_type"].astype(str) for day in days])
    return round(np.average(delays, weights=weights and [weights[each] for each in types]), 2)


def days(given):
    """Ten single days of the line: by rules, by the rolling plan, and as a timetable."""
    for weights in (None, WEIGHTS):
        weighed = {f"train_types.{name}.delay_weight": w for name, w in (weights or {}).items()}
        scenario, seeds = railsim.load(LINE, {"days": 1, **weighed}), range(1, 11)
        found = {
            policy: [trains_under(scenario.railway, policy, seed=seed) for seed in seeds]
            for policy in (*RULES, "optimise")
        }
        results, took_s = cpu_s(
            lambda s=scenario, n=seeds: [railsim.schedule(s, seed=i) for i in n]
        )
        found["schedule"] = [result.trains for result in results]
        yield {
            "weights": weights,
            "delay_min": {name: mean_delay_min(each, weights) for name, each in found.items()},
            "schedule_cpu_s": took_s,
            "most_run_delay_s": max(result.summary["most_run_delay_s"] for result in results),
            "warnings": sum(result.summary["warnings"] for result in results),
        }


def weeks(given):
    """The cost of a week and of three."""
    railway = railsim.load(LINE).railway
    trains_under(railway, "optimise", days=0.2)
    for length in (7, 21):
        trains, took_s = cpu_s(trains_under, railway, "optimise", days=length)
        delays = {
            rule: mean_delay_min([trains_under(railway, rule, days=length)]) for rule in RULES
        }
        yield {"days": length, "cpu_s": took_s, **delays, "optimise": mean_delay_min([trains])}


def scenarios(given):
    """Each reference scenario under the rules and the plan, with the mean delay in seconds."""
    for name in given.scenarios or sorted(each.name for each in (SHARED / "scenarios").iterdir()):
        railway = railsim.load(SHARED / "scenarios" / name).railway
        most_days = 1.0 if len(railway.network.nodes) > LARGE else given.most_days
        railway = replace(railway, days=min(railway.days, most_days))
        for seed in given.seeds if railway.traffic or railway.demand else given.seeds[:1]:
            trains, took_s = cpu_s(trains_under, railway, "optimise", seed=seed)
            found = {rule: trains_under(railway, rule, seed=seed) for rule in RULES}
            found["optimise"] = trains
            delays_s = {policy: round(each["delay_s"].mean(), 2) for policy, each in found.items()}
            ran = {"scenario": name, "days": railway.days, "seed": seed, "trains": len(trains)}
            yield {**ran, **delays_s, "cpu_s": took_s}


def optimum(given):
    """Timetables of five or six trains against the optimum that HiGHS proves."""
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
    from support.timetables import construct, least_weighted_delay_s, small_case

    gaps = []
    for seed in range(100, 100 + given.cases):
        railway, orders = small_case(seed)
        paths, _ = construct(railway, orders, moves=1000 * len(orders))
        cost = sum(path.cost for path in paths.values())
        gaps.append(round(100 * (cost / least_weighted_delay_s(railway, orders) - 1), 1))
    yield {"above_optimum_pct": gaps, "mean": round(np.mean(gaps), 2)}


def fill(given):
    """The trains a day that fit on the empty even line."""
    empty = railsim.load(SHARED / "scenarios" / "even-line", {"days": 2, "traffic": []})
    result = railsim.schedule(empty, fill="freight", origin="West", destination="East")
    yield {"added_per_day": result.summary["added_per_day"]}


PARTS = {part.__name__: part for part in (days, weeks, scenarios, optimum, fill)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--scenarios", nargs="+", metavar="NAME", help="by default all")
    parser.add_argument("--most-days", type=float, default=3.0, help="of each scenario")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2], help="of each scenario")
    parser.add_argument("--cases", type=int, default=20, help="for the optimum")
    given = parser.parse_args()
    for name in given.parts:
        for row in PARTS[name](given):
            print(json.dumps({"part": name, **row}), flush=True)


if __name__ == "__main__":
    main()
