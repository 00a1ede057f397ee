"""Calibration against known disturbances and real records, and its cost for a year.

python benchmarks/calibration.py [--parts truth,irish,splits,year] [--splits 12] [--days 365]
"""

import argparse
import datetime as dt
import os
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import SHARED, peak_bytes

import railsim
from railsim.formats.observed.reading import read_observed
from railsim.studies.calibration.comparison import (
    Comparison,
    Lateness,
    judged_events,
    lateness_table,
)
from railsim.studies.calibration.fitted_scenario import fitted_scenario
from railsim.studies.calibration.fitting import fit
from railsim.studies.calibration.matching import match
from railsim.studies.calibration.meets import booked_meets, meet_table
from railsim.studies.calibration.simulating import Simulator
from railsim.studies.calibration.visits import Visits

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.recorded_lines import DELAYS, MONDAY, mean_lateness_s, records, regular_line

LINES = [SHARED / "scenarios" / name for name in ("sligo", "galway")]
SHOWN = ("q25_s", "median_s", "q75_s", "q90_s", "mean_s")
JUDGED = ("q25_s", "median_s", "q75_s", "punctuality_pct")
CLOSE = np.array([2, 2, 2, 10])  # minutes, and points


def truth(arguments):
    """Fit 42 days of records, and run the fitted scenario and the true one with another seed."""
    slow = [{"from": "Brook", "to": "Cray", "speed_kmh": 105}]
    for every_min, noise_s in ((40, 0), (40, 30), (20, 0)):
        line = regular_line(every_min)
        true = line.replace(delays=DELAYS, speed_limits=slow, dispatch={"min_dwell_s": 40})
        result = railsim.calibrate(
            line, records(true, 42, noise_s=noise_s), hold_out=0, days=56, workers=1
        )
        fitted = result.scenarios["scenario"]
        means_s = [round(float(mean_lateness_s(each, 112, seed=99)), 1) for each in (true, fitted)]
        lost_s = result.losses[["primary_s", "waiting_s"]].sum()
        print(
            f"every {every_min} min, noise {noise_s} s: true and calibrated mean {means_s} s,",
            f"{100 * (means_s[1] / means_s[0] - 1):+.1f} %; factor {result.summary['own_share']};",
            f"waiting {100 * lost_s['waiting_s'] / lost_s.sum():.0f} %",
        )


def irish(arguments):
    """Hold out every second day, and then the others."""
    for line in LINES:
        dates = sorted(pd.read_csv(line / "observed.csv")["date"].unique())
        for held in (dates[1::2], dates[::2]):
            result = railsim.calibrate(line, line / "observed.csv", hold_out=held, workers=1)
            print(line.name, "held out from", held[0], "factor", result.summary["own_share"])
            for source in ("observed", "simulated"):
                found = result.summary[source]
                minutes = [round(found[measure] / 60, 1) for measure in SHOWN]
                print(f"  {source}: {minutes} min, {found['punctuality_pct']:.1f} %")
            print(" ", result.answer.splitlines()[2])
            if held[0] == dates[1]:
                print(result.meets.round(1).to_string())
                _more_meets(line, result.scenarios["scenario"])


def _more_meets(line, fitted):
    """The curve at meets if trains restart as slowly as real ones, and under the planner."""
    railway = fitted.replace(dispatch={"clearance_s": 120}).railway
    visits = Visits(railway)
    days, _ = match(read_observed(line / "observed.csv"), railway, visits)
    meets = booked_meets(railway.network, visits, visits.alone_s(railway), days)
    planned = fitted.replace(dispatch={"policy": "optimise"}).railway
    sources = {
        "clearance 120 s": Simulator(visits, 56, 1).days(railway),
        "optimise": Simulator(visits, 16, 1).days(planned),
    }
    print(meet_table(visits, meets, sources).round(1).to_string())


def splits(arguments):
    """Hold out random halves of the days, and part the error into the model's and the days'.

    Each half drawn is held out in turn with its complement. The model's part is its error on the
    fitted days. The days' part is the difference between the halves, which a perfect fit has too.
    """
    print("The figures are the three quartiles in minutes, and the share within 5 min in points.")
    for line in LINES:
        scenario = railsim.load(line)
        visits = Visits(scenario.railway)
        days, _ = match(read_observed(line / "observed.csv"), scenario.railway, visits)
        events, _ = judged_events(visits, days)
        late_s, numbers = days.lateness_s(visits, events), np.arange(len(days))
        halves = [np.isin(numbers, (0, *c)) for c in combinations(numbers[1:], len(days) // 2 - 1)]
        apart = np.array([_judged(late_s[half]) - _judged(late_s[~half]) for half in halves])
        print(f"{line.name}:")
        _print_errors("all splits, one half less the other", np.vstack([apart, -apart]))
        drawn = np.random.default_rng(1).permutation(halves)[: arguments.splits // 2]
        errors, shares = [], []
        for seed, held in enumerate((side for half in drawn for side in (half, ~half)), 1):
            given, simulator = scenario.replace(seed=seed), Simulator(visits, arguments.simulate, 1)
            found = fit(given.railway, simulator, days.only(~held), events, "empirical")
            simulated = simulator.days(fitted_scenario(given, visits, found).railway)
            tests = (Comparison(visits, days.only(own), simulated) for own in (held, ~held))
            errors.append([_error(test, events) for test in tests])
            errors[-1].append(_judged(late_s[~held]) - _judged(late_s[held]))
            shares.append(found.own_share)
        names = "simulated less held out", "simulated less fitted", "fitted less held out"
        for name, own in zip(names, np.swapaxes(errors, 0, 1), strict=True):
            _print_errors(name, own)
        print("  factors", sorted(shares), flush=True)


def _judged(late_s):
    lateness = Lateness(late_s)
    quartiles = (lateness.quantile_s(share).mean / 60 for share in (0.25, 0.5, 0.75))
    return np.array([*quartiles, lateness.within_pct(300).mean])


def _error(comparison, events):
    rows = lateness_table(list(comparison.rows("all", None, events))).set_index("measure")
    return (rows["simulated"] - rows["observed"])[list(JUDGED)].to_numpy() / (60, 60, 60, 1)


def _print_errors(name, errors):
    close = abs(errors) <= CLOSE
    print(f"  {name} ({len(errors)}): all four close in {100 * close.all(1).mean():.0f} %")
    print("    mean", errors.mean(0).round(2), "rms", np.sqrt((errors**2).mean(0)).round(2), end="")
    print(" largest", abs(errors).max(0).round(1), "close, %", (100 * close.mean(0)).round())


def year(arguments):
    """500 trains a day at 25 stations of a double line. One day is repeated, with noise."""
    line = regular_line(4, 250, nodes=25, tracks=2, first_s=18_000)
    mild = [row | {"probability": row["probability"] / 4} for row in DELAYS]
    day = records(line.replace(delays=mild), 1)
    draws = np.random.default_rng(1)
    clocks = np.array(
        [f"{s // 3600 % 24:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(172_800)]
    )
    seconds = {c: pd.to_timedelta(day[c]).dt.total_seconds() for c in ("arrival", "departure")}
    with tempfile.TemporaryDirectory() as name:
        folder, file = Path(name), Path(name, "observed.csv")
        line.save(folder / "line")
        for number in range(arguments.days):
            table = day.assign(date=str(MONDAY + dt.timedelta(number)))
            for column, time_s in seconds.items():
                at = time_s.fillna(10).to_numpy(int) + draws.integers(-10, 11, len(day))
                table[column] = np.where(time_s.isna(), "", clocks[at])
            table.to_csv(file, mode="a", header=not number, index=False)
        command = [
            sys.executable,
            "-m",
            "railsim",
            "calibrate",
            folder / "line",
            "--observed",
            file,
        ]
        command += ["-o", folder / "out", "--workers", "1"]
        command += ["--days", str(arguments.simulate)] if arguments.simulate else []
        start, cpu_s = time.perf_counter(), sum(os.times()[2:4])
        subprocess.run(command, check=True)
        print(
            f"{arguments.days * len(day):,} rows, {file.stat().st_size / 1e6:.0f} MB:",
            f"{time.perf_counter() - start:.0f} s, {sum(os.times()[2:4]) - cpu_s:.0f} s of CPU,",
            f"{peak_bytes(children=True) / 1e9:.2f} GB",
        )


if __name__ == "__main__":
    parts = {"truth": truth, "irish": irish, "splits": splits, "year": year}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default=",".join(parts), help="of " + ", ".join(parts))
    parser.add_argument("--days", type=int, default=365, help="of records, in the part year")
    parser.add_argument("--simulate", type=int, help="days to simulate, in splits and year")
    parser.add_argument("--splits", type=int, default=12, help="fits of each line, in splits")
    given = parser.parse_args()
    warnings.simplefilter("ignore", railsim.InputWarning)
    for part in given.parts.split(","):
        if part in ("irish", "splits") and not LINES[0].is_dir():
            print("The Irish records are not in ../shared.")
        else:
            parts[part](given)
