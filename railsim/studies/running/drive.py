"""One train on one path."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from railsim.formats.scenario.scenario import ScenarioSource
from railsim.formats.studies.drive_input import DriveInput, read_drive
from railsim.kinematics.allowance import PROMISED_S, PacedRun, spend_allowance
from railsim.kinematics.bands import band_driver
from railsim.kinematics.course import Course, build_course
from railsim.kinematics.profile import Profile, build_profile, track_work_j
from railsim.kinematics.running import Run, Stall, hold_speed, run_course
from railsim.kinematics.track import Track
from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats
from railsim.model.units import KM, KMH, KWH, PERMILLE, TONNE
from railsim.studies.progress import bar
from railsim.studies.result import Result
from railsim.studies.running import drive_tables

CURVE_ALLOWANCES_PCT = (1, 2, 4, 7, 10, 15, 20, 30)
MOST_STEPS = 20_000_000  # a profile of so many takes some 3 GB


def drive(
    train: str | os.PathLike[str],
    path: ScenarioSource | pd.DataFrame | None = None,
    *,
    scenario: ScenarioSource | None = None,
    origin: str | None = None,
    destination: str | None = None,
    via: Sequence[str] = (),
    stops: Sequence[str] = (),
    reverse: bool = False,
    dwell_s: float = 0.0,
    load_factor: float | None = None,
    target_speed_kmh: float | None = None,
    braking_ms2: float | None = None,
    max_braking_ms2: float | None = None,
    build_up_s: float = 0.0,
    mass_model: Literal["strip", "point"] = "strip",
    curve_k: float | None = None,
    regeneration_pct: float = 0.0,
    allowance_pct: float | None = None,
    arrival_s: float | None = None,
    driver: Literal["hold", "paper"] = "hold",
    coast_band_kmh: float | None = None,
    brake_band_kmh: float | None = None,
    safety_speed_kmh: float | None = None,
    stop_margin_m: float | None = None,
    step_s: float = 0.1,
) -> Result:
    """Drive one train from rest to rest, and give its speed profile, times and energy.

    Args:
        train: A formation such as "SS4 + 60 C70", a train type, or a railtoolkit file.
        path: A railtoolkit path, a TTOBench track, a table (CSV or DataFrame) or a scenario.
        scenario: Where vehicles and train types come from, and the line if `path` is left out.
        origin: The node of a scenario at which the train starts (`--from`).
        destination: The node at which it ends (`--to`).
        via: Nodes that it passes on the way.
        stops: Nodes at which it stops on the way (`--stop`).
        reverse: Run from the end to the start.
        dwell_s: The time at each stop on the way. It is part of `running_time_s`. Where the train
            reverses it stands for at least its `reverse_s`.
        load_factor, target_speed_kmh, braking_ms2, max_braking_ms2: In place of the train's own.
        build_up_s: The time in which traction builds up to its full effort after each stop.
        mass_model: Grade as the mean under the train ("strip"), or at its head ("point").
        curve_k: Curves resist with k / R in N/kN, R in m. Without it, by Röckl's formula.
        regeneration_pct: The share of the braking energy that is won back.
        allowance_pct: Take so much longer than the fastest run, dwells apart, and save energy.
        arrival_s: Arrive so long after the start, dwells included, and save energy.
        driver: "hold" keeps to the limit exactly; "paper" is that of Feng et al. (2016).
        coast_band_kmh: The paper's driver coasts within this of the limit (C1); by default 0.5.
        brake_band_kmh: It brakes within this of the limit (C2); by default 0.1.
        safety_speed_kmh: It rolls up to a stop at this speed (v0); by default 5.
        stop_margin_m: It brakes this far before the last moment (Cs); by default 5.
        step_s: The time step.

    Returns:
        The tables `speed_profile`, `points` and `energy`; with an allowance also `time_energy`.
    """
    options = dict(locals())
    given = read_drive(options.pop("train"), options.pop("path"), options.pop("scenario"), options)
    track = given.track
    course = _course(given, track)
    fastest = _fastest(given, course)
    paced = _paced(given, course, fastest)
    run = paced.run if paced else fastest
    profile = build_profile(course, run)
    tables = {
        "speed_profile": drive_tables.speed_profile(track, profile, _each_dwell_s(given)),
        "points": drive_tables.points(track, course, run, _each_dwell_s(given)),
        "energy": _energy(given, course, profile),
    }
    summary = _summary(given, run, profile)
    if paced:
        tables["time_energy"], saving = _time_energy(given, course, fastest, paced)
        summary |= saving
    return Result("drive", summary, tables, given.sources)


def _course(given: DriveInput, track: Track) -> Course:
    settings = given.settings
    return build_course(
        given.train,
        track.path,
        mass_model=settings["mass_model"],
        curve_k_m=None if settings["curve_k"] is None else settings["curve_k"] * PERMILLE,
        step_s=settings["step_s"],
        build_up_s=settings["build_up_s"],
    )


def _fastest(given: DriveInput, course: Course) -> Run:
    track = given.track
    _check_size(given, track.path.time_at_limits_s(given.train.top_speed_ms))
    run = run_course(course, track.stops_m, band_driver(given.bands) if given.bands else hold_speed)
    if isinstance(run, Stall):
        raise InputError(run.fault(given.train.name, _location(track, run.position_m)))
    _check_size(given, run.time_s)
    return run


def _location(track: Track, position_m: float) -> str:
    location = f"km {position_m / KM:.3f} of {track.name!r}"
    passed = [point for point in track.points if point.position_m <= position_m]
    if not passed:
        return location
    last = max(passed, key=lambda point: point.position_m)
    return f"{location}, {'at' if last.position_m == position_m else 'beyond'} {last.name!r}"


def _check_size(given: DriveInput, time_s: float) -> None:
    if time_s / given.settings["step_s"] > MOST_STEPS:
        cause = f"the run takes more than the limit of {MOST_STEPS:,} steps"
        raise InputError(Fault(cause, "Take a longer step_s, or a shorter path."))


def _each_dwell_s(given: DriveInput) -> Floats:
    """The time at each stop on the way."""
    reverses = np.isin(given.track.stops_m, given.track.path.reversals_m)
    dwells_s: Floats = np.maximum(
        float(given.settings["dwell_s"]), reverses * given.train.reverse_s
    )
    return dwells_s


def _dwells_s(given: DriveInput) -> float:
    return math.fsum(_each_dwell_s(given))


def _paced(given: DriveInput, course: Course, fastest: Run) -> PacedRun | None:
    """The run that spends the allowance, if there is one."""
    allowance_pct, arrival_s = given.settings["allowance_pct"], given.settings["arrival_s"]
    if allowance_pct is not None:
        time_s = fastest.time_s * (1 + allowance_pct / 100)
    elif arrival_s is not None:
        time_s = arrival_s - _dwells_s(given)
    else:
        return None
    if time_s < fastest.time_s - PROMISED_S:
        cause = f"arrival_s: the fastest run takes {fastest.time_s + _dwells_s(given):,.1f} s"
        raise InputError(Fault(cause, f"Give more than that, not {arrival_s:g}."))
    if time_s <= fastest.time_s:
        return PacedRun(fastest, given.train.top_speed_ms)
    _check_size(given, time_s)
    paced = spend_allowance(course, given.track.stops_m, time_s)
    if paced is None:
        cause = f"no pace takes {time_s:,.0f} s; the fastest run takes {fastest.time_s:,.0f} s"
        raise InputError(Fault(cause, "Allow less time, or spend some of it as dwell_s."))
    return paced


def _net_kwh(given: DriveInput, traction_j: float, braking_j: float) -> float:
    return float(traction_j - braking_j * given.settings["regeneration_pct"] / 100) / KWH


def _energy(given: DriveInput, course: Course, profile: Profile) -> pd.DataFrame:
    """Where the work of traction goes. Each term is worked out by itself, so they are a check."""
    path = given.track.path
    straight = replace(given.track, path=replace(path, curvature=np.zeros_like(path.curvature)))
    height_j = track_work_j(_course(given, straight))
    terms = {
        "traction": profile.traction_j[-1],
        "running resistance": profile.resistance_j,
        "curves": track_work_j(course) - height_j,
        **({} if path.tunnel_m2 is None else {"tunnels": profile.tunnel_j}),
        "height gained": height_j,
        "braking": profile.braking_j[-1],
    }
    energy_kwh = [round(work_j / KWH, 4) + 0.0 for work_j in terms.values()]
    return pd.DataFrame({"term": list(terms), "energy_kwh": energy_kwh})


def _summary(given: DriveInput, run: Run, profile: Profile) -> dict[str, Any]:
    train, track, braking_j = given.train, given.track, profile.braking_j[-1]
    net_kwh = _net_kwh(given, run.energy_j, braking_j)
    return {
        "train": train.name,
        "path": track.name + (", reversed" if given.settings["reverse"] else ""),
        "driver": given.settings["driver"],
        "mass_model": given.settings["mass_model"],
        "mass_t": round(train.mass_kg / TONNE, 3),
        "length_m": round(train.length_m, 3),
        "braking_ms2": train.braking_ms2,
        "max_braking_ms2": round(train.most_braking_ms2, 6),
        "distance_km": round(track.path.length_m / KM, 6),
        "stops": len(track.stops_m),
        "running_time_s": round(run.time_s + _dwells_s(given), 3),
        "total_dwell_s": _dwells_s(given),
        "max_speed_kmh": round(run.peak_speed_ms / KMH, 3),
        "energy_kwh": round(net_kwh, 4),
        "traction_energy_kwh": round(run.energy_j / KWH, 4),
        "braking_energy_kwh": round(braking_j / KWH, 4),
        "regenerated_energy_kwh": round(run.energy_j / KWH - net_kwh, 4),
    }


def _time_energy(
    given: DriveInput, course: Course, fastest: Run, paced: PacedRun
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The time-energy curve, and what the chosen run saves."""
    flat_out = build_profile(course, fastest)

    def row(run: Run) -> dict[str, float]:
        braking_j = build_profile(course, run).braking_j[-1]
        uniform_kwh = _net_kwh(given, *flat_out.uniformly_slowed_j(run.time_s))
        energy_kwh = _net_kwh(given, run.energy_j, braking_j)
        return {
            "allowance_pct": round(100 * (run.time_s / fastest.time_s - 1), 2),
            "running_time_s": round(run.time_s + _dwells_s(given), 3),
            "energy_kwh": round(energy_kwh, 4),
            "uniform_energy_kwh": round(energy_kwh if run is fastest else uniform_kwh, 4),
        }

    first, chosen = row(fastest), row(paced.run)
    rows = {found["allowance_pct"]: found for found in (first, chosen)}
    with bar(len(CURVE_ALLOWANCES_PCT), "Time-energy curve") as progress:
        for pct in CURVE_ALLOWANCES_PCT:
            time_s = fastest.time_s * (1 + pct / 100)
            if pct not in rows and (other := spend_allowance(course, given.track.stops_m, time_s)):
                rows[pct] = row(other.run)
            progress.update(1)
    saving = {
        "allowance_pct": chosen["allowance_pct"],
        "cruising_speed_kmh": round(min(paced.cruise_ms, paced.run.peak_speed_ms) / KMH, 3),
        "fastest_time_s": first["running_time_s"],
        "fastest_energy_kwh": first["energy_kwh"],
        "uniform_energy_kwh": chosen["uniform_energy_kwh"],
        "saving_against_uniform_kwh": round(chosen["uniform_energy_kwh"] - chosen["energy_kwh"], 4),
    }
    return pd.DataFrame([rows[pct] for pct in sorted(rows)]), saving
