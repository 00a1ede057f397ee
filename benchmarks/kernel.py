"""Steps per second of the kernel on one core: one train, and a sweep in vector lanes.

    python benchmarks/kernel.py [--train T --path P] [--peer PYTHON] [--rounds 5] [--million]

Only whole steps that are really integrated count. The time of everything else (merged rows of held
speed or steady braking, steps cut short) is included, and for one train so is that of building its
course. The last line printed is JSON.

With --peer, an interpreter that has altrios, ALTRIOS runs the same train on the same path with the
same step. The two take turns, and the ratios are the medians of the rounds.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import peak_bytes, ratio_figures

from railsim.formats.studies.drive_input import read_drive
from railsim.formats.studies.stop_spacing_config import read_study
from railsim.kinematics import lanes
from railsim.kinematics.course import build_course
from railsim.kinematics.forces import _speed_ranges, inertia_kg, tractive_force_n, train_array
from railsim.kinematics.kernel import STOPPED, advance
from railsim.kinematics.physics import STEP_S, TIME, TRACE_SIZE
from railsim.model.path import Path as LinePath
from railsim.model.units import GRAVITY, KM, KMH

ALTRIOS = Path(__file__).resolve().parent / "peers" / "in_altrios.py"
REPEATS = 7
SAMPLE_S = 0.1
SWEEP_RUNS = 4000
MILLION = "spacing_range_km: [0.1, 100, 0.1]\ntarget_speed_range_kmh: [40.1, 90, 0.1]\n"


def hilly_line():
    """A synthetic 190 km: rolling grades that change every 500 m, and a few lower limits."""
    at_km = np.arange(0, 190.1, 0.5)
    grade = 3 * np.sin(at_km / 2.3) + 2 * np.sin(at_km / 0.7)
    speed = np.where(at_km % 25 > 23, 50, 80)
    return pd.DataFrame({"at_km": at_km, "grade_permille": grade, "speed_kmh": speed})


def cpu_s(work):
    """The median CPU time of one call, after one that compiles or loads it."""
    work()
    samples = []
    for _ in range(REPEATS):
        calls, start = 0, time.process_time()
        while (spent := time.process_time() - start) < SAMPLE_S:
            work()
            calls += 1
        samples.append(spent / calls)
    return statistics.median(samples)


def one_train(given):
    course = build_course(given.train, given.track.path)
    trace = np.empty((2_000_000, TRACE_SIZE))

    def run(course=course):
        return advance(
            course.train, course.line, 0.0, 0.0, course.length_m, math.inf, math.inf, trace
        )

    rows, status = run()
    if status != STOPPED:
        sys.exit("The train does not reach the end of the path.")
    steps = int(np.isclose(np.diff(trace[:rows, TIME]), STEP_S, rtol=1e-6).sum())

    def build():
        train_array.cache_clear()  # as for a train that has not run before
        _speed_ranges.cache_clear()
        return build_course(given.train, given.track.path)

    run_s = cpu_s(lambda: run(build()))
    return {
        "train": given.train.name,
        "distance_km": round(course.length_m / KM, 1),
        "simulated_s": round(trace[rows - 1, TIME]),
        "steps": steps,
        "steps_per_s": round(steps / run_s),
        "km_per_s": round(course.length_m / KM / run_s),
        "build_course_us": round(1e6 * cpu_s(build)),
    }


def sweep():
    """The paper's trains and driver. The few steps that the lanes hand back do not count."""
    study = read_study({})
    level = LinePath(np.array([0.0, 1.0]), np.zeros(1), np.array([math.inf]), np.zeros(1))
    courses = [build_course(case.train, level) for case in study.cases]
    random = np.random.default_rng(1)
    which = random.integers(len(courses), size=SWEEP_RUNS)
    lengths_m = random.uniform(5, 100, SWEEP_RUNS) * KM
    targets_ms = random.uniform(30, 90, SWEEP_RUNS) * KMH
    figures = {}
    for key, bands in (("batch_steps_per_s", study.bands), ("batch_hold_steps_per_s", None)):

        def run(bands=bands):
            return lanes.sweep(courses, which, lengths_m, targets_ms, bands=bands, workers=1)

        figures[key] = round(run()[:, lanes.LANE_STEPS].sum() / cpu_s(run))
    return figures


def million():
    """The whole command on all cores, with its tables and report."""
    with tempfile.TemporaryDirectory() as folder:
        config, out = Path(folder, "million.yaml"), Path(folder, "out")
        config.write_text(MILLION)
        start = time.perf_counter()
        command = [sys.executable, "-m", "railsim", "stop-spacing", config, "-o", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        wall_s = time.perf_counter() - start
        runs = json.loads((out / "summary.json").read_text())["runs"]
    peak_mb = peak_bytes(children=True) / 2**20
    return {"sweep_runs": runs, "sweep_wall_s": round(wall_s, 1), "sweep_peak_mb": round(peak_mb)}


def peer_case(train, path):
    """The train and the path as plain numbers in SI units, for peers/in_altrios.py."""
    locomotives = sum(group.count for group in train.locomotives)
    return {
        "step_s": STEP_S,
        "edges_m": path.edges_m.tolist(),
        "grades": path.grade.tolist(),
        "curvatures": path.curvature.tolist(),
        "speeds_ms": np.minimum(path.speed_ms, train.top_speed_ms).tolist(),
        "length_m": train.length_m,
        "mass_kg": train.mass_kg,
        "inertia_kg": inertia_kg(train),
        "resistance_n": [
            GRAVITY * sum(g.mass_kg * g.vehicle.resistance[term] for g in train.formation)
            for term in range(3)
        ],
        "locomotives": locomotives,
        "locomotive_kg": sum(group.mass_kg for group in train.locomotives) / locomotives,
        "force_n": tractive_force_n(train, 0.0) / locomotives,
        "power_w": tractive_force_n(train, train.top_speed_ms) * train.top_speed_ms / locomotives,
        "wagons": sum(group.count for group in train.wagons),
    }


def beside_altrios(python, given, rounds):
    """Time both on the same run. The simulated times show that they did the same work."""
    if not given.train.wagons:
        sys.exit("The comparison with ALTRIOS needs a train with wagons.")
    case, pairs = json.dumps(peer_case(given.train, given.track.path)), []
    for _ in range(rounds):
        done = subprocess.run([python, ALTRIOS], input=case, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit("ALTRIOS did not run the train.")
        pairs.append((one_train(given), json.loads(done.stdout.splitlines()[-1])))
    ours, theirs = (
        sorted(own, key=lambda each: each["steps_per_s"])[rounds // 2]
        for own in zip(*pairs, strict=True)
    )
    figures = ours | {f"peer_{name}": value for name, value in theirs.items()}
    for name, key in (("peer_ratio", "steps_per_s"), ("peer_ratio_by_km", "km_per_s")):
        figures |= ratio_figures(name, [own[key] / other[key] for own, other in pairs])
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--train", default="SS4 + 60 C70", help="as for `railsim drive`")
    parser.add_argument("--path", help="as for `railsim drive`; by default a synthetic line")
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter that has altrios")
    parser.add_argument("--rounds", type=int, default=5, help="of the comparison with the peer")
    parser.add_argument("--million", action="store_true", help="also sweep a million runs")
    arguments = parser.parse_args()

    given = read_drive(arguments.train, arguments.path or hilly_line(), None, {})
    figures = {"path": given.track.name if arguments.path else "synthetic hills"}
    if arguments.peer:
        figures |= beside_altrios(arguments.peer, given, arguments.rounds)
    else:
        figures |= one_train(given)
    figures |= sweep()
    figures["batch_ratio"] = round(figures["batch_steps_per_s"] / figures["steps_per_s"], 1)
    if arguments.million:
        figures |= million()
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
