"""One train on one path, built for ALTRIOS and timed there.

benchmarks/kernel.py runs this with an interpreter that has altrios, and gives it the case as JSON
on the standard input. The last line printed is JSON too.

The locomotives are ALTRIOS's diesel, scaled to the train's power, force and mass. The brakes and
the resistance of curves are those of its loaded manifest wagon. The time is that of laying the
path and running it without a history; loading ALTRIOS and building the network are left out.
"""

import json
import math
import statistics
import sys
import time
from itertools import accumulate, pairwise

import altrios

REPEATS = 3
GRAVITY = 9.80665
AIR_KG_M3 = 1.225  # ALTRIOS takes the drag to be this times the area and the speed squared
ARRIVED_M = 400.0  # it ends a run when the train stands within 1,000 ft of the path's end


def network(case):
    """Return a network of one link, after the blank one that ALTRIOS puts first.

    The train starts with its tail at the start of the link, which is longer by the train's length.
    """
    edges_m = [0.0, *(case["length_m"] + at_m for at_m in case["edges_m"][1:])]
    pieces = list(pairwise(edges_m))

    def along(key, name, value=float):
        steps = ((end - start) * each for (start, end), each in zip(pieces, case[key], strict=True))
        sums = zip(edges_m, accumulate(steps, initial=0.0), strict=True)
        return [{"offset_meters": at_m, name: value(total)} for at_m, total in sums]

    limits = [
        {"offset_start_meters": start, "offset_end_meters": end, "speed_meters_per_second": speed}
        for (start, end), speed in zip(pieces, case["speeds_ms"], strict=True)
    ]
    blank = {f"idx_{name}": 0 for name in ("curr", "flip", "next", "next_alt", "prev", "prev_alt")}
    blank |= {name: [] for name in ("elevs", "headings", "cat_power_limits", "link_idxs_lockout")}
    blank |= {"length_meters": 0.0, "speed_set": None}
    link = blank | {
        "idx_curr": 1,
        "length_meters": edges_m[-1],
        "elevs": along("grades", "elev_meters"),
        "headings": along("curvatures", "heading_radians", lambda turn: turn % math.tau),
        "speed_set": {"speed_limits": limits, "speed_params": [], "is_head_end": False},
    }
    checks = {"max_grade": 0.06, "max_curv_radians_per_meter": 0.02}
    checks |= {"max_heading_step_radians": math.pi, "max_elev_step_meters": 0.0}
    return altrios.Network.from_pydict([checks, [blank, link]], data_fmt="json")


def locomotive(case):
    """Return ALTRIOS's diesel with the case's power at the wheel, force and mass."""
    unit = altrios.Locomotive.default().to_pydict()
    parts = unit["loco_type"]["ConventionalLoco"]
    passed_on = parts["gen"]["eta_interp"][-1] * parts["edrv"]["eta_interp"][-1]
    factor = case["power_w"] / passed_on / parts["fc"]["pwr_out_max_watts"]
    for part in parts.values():
        part["pwr_out_max_watts"] *= factor
    unit |= {"force_max_newtons": case["force_n"], "mass_kilograms": case["locomotive_kg"]}
    return altrios.Locomotive.from_pydict(unit)


def wagon(case):
    """Return a wagon of which the case's number give the train's mass, length and resistance."""
    file = altrios.resources_root() / "rolling_stock" / "Manifest_Loaded.yaml"
    own, count = altrios.RailVehicle.from_file(file).to_pydict(), case["wagons"]
    wagons_kg = case["mass_kg"] - case["locomotives"] * case["locomotive_kg"]
    a, b, c = case["resistance_n"]
    own |= {
        "length_meters": case["length_m"] / count,
        "mass_static_base_kilograms": wagons_kg / count,
        "mass_freight_kilograms": 0.0,
        "mass_rot_per_axle_kilograms": (case["inertia_kg"] - case["mass_kg"])
        / (count * own["axle_count"]),
        "speed_max_meters_per_second": max(case["speeds_ms"]),
        "bearing_res_per_axle_newtons": 0.0,
        "rolling_ratio": a / (GRAVITY * case["mass_kg"]),
        "davis_b_seconds_per_meter": b / (GRAVITY * case["mass_kg"]),
        "cd_area_square_meters": c / AIR_KG_M3 / count,
    }
    return altrios.RailVehicle.from_pydict(own), own["car_type"]


def simulation(case):
    """Return the train at its start, ready to run with the case's step."""
    vehicle, kind = wagon(case)
    builder = altrios.TrainSimBuilder(
        train_id="train",
        origin_id="line",
        destination_id="line",
        train_config=altrios.TrainConfig([vehicle], {kind: case["wagons"]}),
        loco_con=altrios.Consist([locomotive(case) for _ in range(case["locomotives"])]),
    )
    place = {"Location ID": "line", "Link Index": 1, "Offset (m)": 0.0, "Is Front End": False}
    regions = ("Grid Emissions", "Electricity Price", "Liquid Fuel Price")
    place |= {f"{name} Region": "" for name in regions}
    places = {"line": [altrios.Location.from_pydict(place)]}
    fields = builder.make_speed_limit_train_sim(location_map=places).to_pydict()
    fields["state"]["dt_seconds"] = case["step_s"]
    return altrios.SpeedLimitTrainSim.from_pydict(fields)


def main():
    case = json.load(sys.stdin)
    line, times_s = network(case), []
    links = [{"link_idx": at, "time_seconds": 0.0} for at in (1, 0)]  # the last is not entered
    way = altrios.TimedLinkPath.from_pydict(links)
    for _ in range(REPEATS):
        train = simulation(case)
        start_s = time.process_time()
        train.walk_timed_path(line, way)
        times_s.append(time.process_time() - start_s)
    end, cpu_s = train.to_pydict()["state"], statistics.median(times_s)
    if (short_m := case["edges_m"][-1] - end["total_dist_meters"]) > ARRIVED_M:
        sys.exit(f"In ALTRIOS the train stops {short_m:.0f} m before the end of the path.")
    steps = round(end["time_seconds"] / end["dt_seconds"])
    figures = {
        "version": altrios.__version__,
        "step_s": end["dt_seconds"],
        "simulated_s": round(end["time_seconds"]),
        "steps": steps,
        "steps_per_s": round(steps / cpu_s),
        "km_per_s": round(end["total_dist_meters"] / 1000 / cpu_s),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
