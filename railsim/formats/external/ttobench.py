"""Tracks of the TTOBench library: stops, limits, grades, tunnels, and curves with transitions."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from railsim.formats.external.validation import Entry, ForeignFile, NotNegative, Number, Positive
from railsim.kinematics.track import Point, Track
from railsim.model.errors import Fault, InputError
from railsim.model.path import LEAST_TUNNEL_M2, Floats, Path
from railsim.model.units import KM, KMH, PERMILLE

TRANSITION_STEP_M = 10.0  # a transition curve is cut into pieces no longer than this
MOST_TRANSITION_PIECES = 100
OVERLAP_M = 1e-3  # tunnels that overlap by less only touch
UNITS = {"m": 1.0, "km": KM, "m/s": 1.0, "km/h": KMH, "permil": PERMILLE}

Length = Literal["m", "km"]


def _radius(value: Any) -> Any:
    if isinstance(value, str) and value.lower().lstrip("+-") in ("infinity", "inf"):
        return None
    if value == 0:
        raise ValueError('should be a radius or "infinity"')
    return None if value in (math.inf, -math.inf) else value


Radius = Annotated[Number | None, BeforeValidator(_radius)]  # None: straight


class _Metadata(Entry):
    id: str = ""


class _Altitude(Entry):
    unit: Length = "m"
    value: Number = 0.0


class _Stops(Entry):
    unit: Length
    values: Annotated[list[Number], Field(min_length=2)]


class _LimitUnits(Entry):
    position: Length
    velocity: Literal["km/h", "m/s"]


class _Limits(Entry):
    units: _LimitUnits
    values: Annotated[list[tuple[Number, Positive]], Field(min_length=1)]


class _GradeUnits(Entry):
    position: Length
    slope: Literal["permil"]


class _Grades(Entry):
    units: _GradeUnits
    values: Annotated[
        list[tuple[Number, Annotated[Number, Field(ge=-1000, le=1000)]]], Field(min_length=1)
    ]


class _CurveUnits(Entry):
    position: Length
    start: Length = Field(alias="radius at start")
    end: Length = Field(alias="radius at end")


class _Curves(Entry):
    units: _CurveUnits
    values: Annotated[list[tuple[Number, Radius, Radius]], Field(min_length=1)]


class _TunnelUnits(Entry):
    position: Length
    length: Length
    area: Literal["m^2"] = Field(alias="cross section")


class _Tunnels(Entry):
    units: _TunnelUnits
    values: list[tuple[Number, NotNegative, Annotated[Number, Field(ge=LEAST_TUNNEL_M2)]]]


class _Track(Entry):
    metadata: _Metadata = _Metadata()
    altitude: _Altitude = _Altitude()
    stops: _Stops
    limits: _Limits = Field(alias="speed limits")
    gradients: _Grades | None = None
    curvatures: _Curves | None = None
    tunnels: _Tunnels | None = None


Steps = tuple[Floats, Floats]
"""Positions, and the value that holds from each on."""


def build_track(file: ForeignFile) -> Track:
    """The track from its first stop to its last."""
    entry = file.validate(_Track, "See TTOBench's track format.")
    stops_m = np.array(entry.stops.values) * UNITS[entry.stops.unit]
    first_m, last_m = stops_m[0], stops_m[-1]
    lists = {
        "speed limits": entry.limits,
        "gradients": entry.gradients,
        "curvatures": entry.curvatures,
    }
    faults = _order_faults(file, "stops", stops_m, first_m)
    for key, rows in lists.items():
        if rows is not None:
            faults += _order_faults(file, key, _positions_m(rows), first_m)
    tunnels = _tunnel_steps(file, entry.tunnels, stops_m, faults)
    if faults:
        raise InputError(faults)

    level: Steps = stops_m[:1], np.zeros(1)
    grades = _steps(entry.gradients, PERMILLE) if entry.gradients else level
    limits = _steps(entry.limits, UNITS[entry.limits.units.velocity])
    curves = _curve_steps(entry.curvatures, last_m) if entry.curvatures else level
    edges_m = np.concatenate((stops_m[[0, -1]], grades[0], limits[0], curves[0], tunnels[0]))
    edges_m = np.unique(edges_m.clip(first_m, last_m))
    grade, speed_ms, curvature, tunnel_m2 = (
        values[starts_m.searchsorted(edges_m[:-1], "right") - 1]
        for starts_m, values in (grades, limits, curves, tunnels)
    )
    points = tuple(
        Point(f"stop {number}", position_m, stop=True)
        for number, position_m in enumerate((stops_m - first_m).tolist(), start=1)
    )
    altitude_m = entry.altitude.value * UNITS[entry.altitude.unit]
    path = Path(
        edges_m - first_m, grade, speed_ms, curvature, tunnel_m2 if tunnel_m2.any() else None
    )
    return Track(entry.metadata.id or file.path.stem, path, points, altitude_m)


def _positions_m(rows: _Limits | _Grades | _Curves) -> Floats:
    return np.array([row[0] * UNITS[rows.units.position] for row in rows.values])


def _steps(rows: _Limits | _Grades, unit: float) -> Steps:
    return _positions_m(rows), np.array([row[1] for row in rows.values]) * unit


def _order_faults(file: ForeignFile, key: str, positions_m: Floats, first_m: float) -> list[Fault]:
    found = [
        (at + 1, "does not lie beyond the one before")
        for at in np.flatnonzero(np.diff(positions_m) <= 0).tolist()
    ]
    if positions_m[0] > first_m:
        found.insert(0, (0, "begins after the first stop"))
    remedy = "List each position once, rising from the first stop."
    return [file.fault((key, "values", at), cause, remedy) for at, cause in found]


def _tunnel_steps(
    file: ForeignFile, tunnels: _Tunnels | None, stops_m: Floats, faults: list[Fault]
) -> Steps:
    """Return the cross-section from each portal on, which is 0 in the open.

    An entry of the file may be a whole tunnel, or a part of one.
    """
    starts_m, areas_m2 = [-math.inf], [0.0]
    if tunnels is not None:
        for at, (position, length, area_m2) in enumerate(tunnels.values):
            start_m = position * UNITS[tunnels.units.position]
            end_m = start_m + length * UNITS[tunnels.units.length]
            off = start_m > stops_m[-1] or end_m < stops_m[0]
            if off or start_m < starts_m[-1] - OVERLAP_M:
                cause = "lies off the track" if off else "begins before the one before it ends"
                remedy = "List tunnels in order, as position, length and cross section."
                faults.append(file.fault(("tunnels", "values", at), cause, remedy))
            else:
                starts_m += [start_m, end_m]
                areas_m2 += [area_m2, 0.0]
    return np.maximum.accumulate(starts_m), np.array(areas_m2)


def _curve_steps(curves: _Curves, last_m: float) -> Steps:
    """Cut transition curves into pieces, each with the curvature at its middle."""
    units = UNITS[curves.units.start], UNITS[curves.units.end]
    bounds_m = pairwise([*_positions_m(curves).tolist(), last_m])
    starts_m: list[Sequence[float]] = []
    values: list[Sequence[float]] = []
    for (start_m, end_m), (_, *radii) in zip(bounds_m, curves.values, strict=True):
        begin, end = (0.0 if r is None else 1 / (r * u) for r, u in zip(radii, units, strict=True))
        pieces = 1 if begin == end else math.ceil((end_m - start_m) / TRANSITION_STEP_M)
        pieces = min(max(pieces, 1), MOST_TRANSITION_PIECES)
        shares = np.arange(pieces) / pieces
        starts_m.append((start_m + shares * (end_m - start_m)).tolist())
        values.append(np.abs(begin + (shares + 0.5 / pieces) * (end - begin)).tolist())
    return np.concatenate(starts_m), np.concatenate(values)
