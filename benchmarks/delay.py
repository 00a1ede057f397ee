"""The delay formulas' figures in the manual: their errors, and the constants of railsim's.

    python benchmarks/delay.py [SCENARIO ...]   the errors; scenarios join the test lines
    python benchmarks/delay.py --fit            the constants, from other lines
    python benchmarks/delay.py --time           the time of validate-delay's default sweep

Tables are printed as Markdown. The last line of output is JSON.
"""

import argparse
import json
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from delay_lines import FAMILIES, even_line, random_line
from scipy.optimize import least_squares

import railsim
from railsim.analytic.capacity.rules import CapacityRules
from railsim.analytic.delay import queueing
from railsim.analytic.delay.choice import choose_line
from railsim.simulation.choice.policy import CLASS_WEIGHT
from railsim.studies.lines.delay_formulas import OURS, all_formulas
from railsim.studies.lines.delay_runs import Sweep, half_width

FIRST_TEST_LINE = 9100  # the fit uses the lines from 0 up
LOADS = (0.1, 0.3, 0.5, 0.7)  # of the simulated saturation flow
SATURATION_RUNS = 2
TRAINS = 600
PRECISION = 0.03
PENALTY = 2.0  # in the fit, for a point that lies past the formula's capacity
SHOWN = (OURS, "world_bank_matched", "meet_and_overtake", "world_bank_1", "world_bank_2")


def simulate(source, options, loads=LOADS, saturation_runs=SATURATION_RUNS):
    """A row for each load. With --keep, a line that was simulated before is read back."""
    line = choose_line(railsim.load(source).railway, CapacityRules(), None, None, None)
    file = options.keep and options.keep / f"{line.railway.name}.csv"
    if file and file.is_file():
        return line, pd.read_csv(file)
    sweep = partial(Sweep, line, trains=TRAINS, workers=options.workers)
    estimate_day = queueing.terms(line, CLASS_WEIGHT).capacity_day
    saturation = sweep(saturation_runs).saturation(estimate_day).mean
    most = options.replications or (2 if options.fit else 24)
    runs = sweep(min(most, 8), precision=PRECISION, most_replications=most)
    delays = runs.delays([load * saturation for load in loads], saturation)
    rows = pd.DataFrame(
        {"load": load, "trains_day": q, "delay_s": found.mean, "interval": 100 * half_width(found)}
        for load, (q, found) in zip(loads, delays.items(), strict=True)
    )
    if file:
        options.keep.mkdir(parents=True, exist_ok=True)
        rows.to_csv(file, index=False)
    return line, rows


def fit(options):
    points = []
    for number in range(options.lines or 6 * len(FAMILIES)):
        # Light traffic says little about queueing, so most lines are spared it.
        effort = () if number < 2 * len(FAMILIES) else (LOADS[2:], 1)
        line, rows = simulate(random_line(number), options, *effort)
        terms = queueing.terms(line, CLASS_WEIGHT)
        points += [(terms, row.trains_day, row.delay_s) for row in rows.itertuples()]

    def residuals(values):
        constants = queueing.Constants(*values)
        ratios = [terms.delay_s(level, constants) / delay_s for terms, level, delay_s in points]
        return np.nan_to_num(np.log(ratios), nan=PENALTY)

    found = least_squares(residuals, queueing.FITTED, loss="soft_l1", f_scale=0.1)
    constants = queueing.Constants(*found.x.round(2).tolist())
    return {**constants._asdict(), "mean_error_pct": round(100 * np.abs(found.fun).mean(), 1)}


def errors(source, options):
    line, rows = simulate(source, options)
    terms = queueing.terms(line, CLASS_WEIGHT)
    for name, formula in all_formulas(line, terms, {}).items():
        rows[name] = (100 * (rows.trains_day.map(formula) / rows.delay_s - 1)).fillna(np.inf)
    doubted = [bool(queueing.doubt(terms, load, [])) for load in rows.load]
    return rows.assign(line=line.railway.name, doubted=doubted)


def markdown(title, table):
    header = [title, *(f"{100 * load:.0f} %" for load in table.columns)]
    rows = [header, ["---"] * len(header), *([name, *row] for name, row in table.iterrows())]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n")


def measure(options):
    numbers = range(FIRST_TEST_LINE, FIRST_TEST_LINE + (options.lines or 2 * len(FAMILIES)))
    sources = [random_line(n) for n in sorted(numbers, key=lambda n: n % len(FAMILIES))]
    table = pd.concat([errors(each, options) for each in (*sources, *options.scenarios)])
    table = table.reset_index(drop=True)
    table["cell"] = [
        f"{round(error)}".replace("-", "−") + "*" * doubted if np.isfinite(error) else "none"
        for error, doubted in zip(table[OURS], table.doubted, strict=True)
    ]
    cells = table.pivot(index="line", columns="load", values="cell")
    markdown("line, at this share of saturation", cells.loc[table.line.unique()])
    sizes = table[[*SHOWN, "interval"]].abs()
    markdown("median error", sizes.groupby(table.load).median().T.map("{:.0f}".format))
    figures = {"lines": table.line.nunique()}
    for name, rows in table[len(sources) * len(LOADS) :].groupby("line", sort=False):
        figures[name] = {
            "saturation": round((rows.trains_day / rows.load).mean(), 1),
            "world_bank_matched": rows.world_bank_matched.round().tolist(),
        }
    for name, ours in (("all", sizes[OURS]), ("not_doubted", sizes[OURS][~table.doubted])):
        figures[name] = {
            "points": len(ours),
            "within_10_pct": int((ours <= 10).sum()),
            "median_error_pct": round(ours.median(), 1),
            "max_error_pct": round(ours.max(), 1) if np.isfinite(ours.max()) else None,
        }
    return figures


def time_default_sweep(options):
    railsim.validate_delay(even_line(), trains_per_day=[4], replications=2, trains=20, workers=1)
    started = time.perf_counter()
    result = railsim.validate_delay(even_line(), workers=options.workers)
    seconds = time.perf_counter() - started
    print(result.answer, result.formulas.to_string(), sep="\n")
    return {
        "sweep_s": round(seconds, 1),
        "runs": result.delay.groupby("load_pct").runs.max().tolist(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scenarios", nargs="*")
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--time", action="store_true")
    parser.add_argument("--lines", type=int, help="synthetic lines: 14, or 42 with --fit")
    parser.add_argument("--replications", type=int, help="the most at a load: 24, or 2 with --fit")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--keep", type=Path, help="a folder for the simulated delays, to resume")
    options = parser.parse_args()
    warnings.simplefilter("ignore", railsim.InputWarning)  # a slow loop where a node has none
    part = fit if options.fit else time_default_sweep if options.time else measure
    print(json.dumps(part(options)))


if __name__ == "__main__":
    main()
