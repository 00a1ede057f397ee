"""Time the import of a GTFS feed, and replications on one core and on all.

    python benchmarks/feeds.py [FEED DATE]
    python benchmarks/feeds.py --table    # the validation table of docs/validation/imports.md

The feed is Romania's in ../shared/data/gtfs unless one is given. It is run on double and on single
track. The replications are of its timetable with entry delays. The last line printed is JSON.
"""

import argparse
import json
from pathlib import Path

from joblib import cpu_count
from measuring import SHARED, timed

import railsim

ROMANIA = SHARED / "data" / "gtfs" / "romania.zip"
REFERENCE = (
    ("SMART", "smart-2026.zip", "2026-09-16"),
    ("Caltrain", "caltrain-2017.zip", "2017-09-13"),
    ("Romania", ROMANIA.name, "2026-03-11"),
)
DELAYS = [{"kind": "entry", "distribution": "exponential", "mean_s": 120}]


def import_and_run(feed, date, tracks):
    imported, import_s = timed(railsim.import_gtfs, feed, date, tracks=tracks)
    trains, run_s = timed(lambda: railsim.simulate(imported.scenarios["."]).trains)
    late_s = (trains["arrival_s"] - trains["scheduled_arrival_s"]).clip(lower=0)
    return imported.scenarios["."], {
        "trips": imported.summary["trips"],
        "stations": imported.summary["stations"],
        "import_s": import_s,
        "run_s": run_s,
        "within_60_s_pct": round(100 * (late_s <= 60).mean(), 1),
        "mean_late_s": round(late_s.mean(), 1),
        "max_late_s": round(late_s.max()),
    }


def replicate(scenario, n):
    figures, summaries = {"replications": n, "cores": cpu_count()}, []
    for label, workers in (("one_core_s", 1), ("all_cores_s", None)):
        result, figures[label] = timed(railsim.simulate, scenario, replications=n, workers=workers)
        summaries.append(result.summary)
    return figures | {"identical": summaries[0] == summaries[1]}


def print_table():
    for name, file, date in REFERENCE:
        for tracks in (2, 1):
            run = import_and_run(ROMANIA.with_name(file), date, tracks)[1]
            print(
                f"| {name}, {date} | {run['trips']:,} | {run['stations']:,} | {tracks} "
                f"| {run['within_60_s_pct']:g} % | {run['mean_late_s']:.0f} s "
                f"| {run['max_late_s'] / 60:.0f} min |"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("feed", nargs="?", type=Path, default=ROMANIA)
    parser.add_argument("date", nargs="?", default="2026-03-11")
    parser.add_argument("--replications", type=int, default=6, help="0 skips them")
    parser.add_argument("--table", action="store_true", help="run the three reference feeds")
    args = parser.parse_args()
    if not args.feed.exists():
        parser.error(f"there is no {args.feed}: give a feed and a date")
    if args.table:
        print_table()
        return
    scenario, double = import_and_run(args.feed, args.date, 2)
    figures = {"double_track": double, "single_track": import_and_run(args.feed, args.date, 1)[1]}
    if args.replications:
        figures |= replicate(scenario.replace(delays=DELAYS), args.replications)
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
