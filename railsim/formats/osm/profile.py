"""What holds along a run: its speed limits, curves, tunnels, wires and signals."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.geometry import Line, simplified, unit
from railsim.formats.osm.runs import Run
from railsim.model.path import Floats
from railsim.model.units import KMH

STRAIGHT_M = 5000.0  # a wider curve counts as straight
CURVE_MS2 = 1.5  # assumed: what cant and comfort allow in a curve, where no limit is mapped
SLOWEST_CURVE_KMH = 30
_CHORD_M = 100.0  # over which a heading is taken, as a map's corners are not exact
_STEP_M = 20.0
_HEADING_TOLERANCE = 0.015  # radians by which the fitted curves may miss the mapped heading


class Stretch(NamedTuple):
    """What holds from a point on."""

    at_m: int
    speed_kmh: float
    radius_m: int  # 0: straight
    tunnel: bool


@dataclass(frozen=True)
class Profile:
    stretches: list[Stretch]
    speed_kmh: float  # the limit that holds for the greatest length
    assumed_speed_m: float
    tunnel_m: float
    electrified_m: float | None  # None: no track of it says
    block_m: float | None  # None: it has no signal


def profile(run: Run) -> Profile:
    tracks = [run.track(piece) for piece in run.path]
    lengths_m = np.diff(run.starts_m)
    curves_m, radii_m = curves(run.line)
    edges_m = np.unique(np.concatenate([run.starts_m, curves_m]).round())
    edges_m = edges_m if len(edges_m) > 1 else np.array([0.0, 1.0])
    limits_kmh, stretches = _limits(run), list[Stretch]()
    metres_at: dict[float, float] = {}
    for at_m, length_m in zip(edges_m.tolist(), np.diff(edges_m).tolist(), strict=False):
        piece = int(np.searchsorted(run.starts_m[1:-1], at_m + length_m / 2))
        radius_m = radii_m[int(np.searchsorted(curves_m[1:], at_m + length_m / 2))]
        speed_kmh = limits_kmh[piece]
        if tracks[piece].speed_kmh is None and radius_m:
            in_curve_kmh = math.sqrt(CURVE_MS2 * radius_m) / KMH // 10 * 10
            speed_kmh = min(speed_kmh, max(in_curve_kmh, SLOWEST_CURVE_KMH))
        metres_at[speed_kmh] = metres_at.get(speed_kmh, 0.0) + length_m
        stretch = Stretch(int(at_m), speed_kmh, radius_m, osm_tags.in_tunnel(tracks[piece].tags))
        if not stretches or stretch[1:] != stretches[-1][1:]:
            stretches.append(stretch)
    wires = [osm_tags.electrified(track.tags) for track in tracks]
    return Profile(
        stretches,
        max(metres_at, key=metres_at.__getitem__),
        float(lengths_m @ [track.speed_kmh is None for track in tracks]),
        float(lengths_m @ [osm_tags.in_tunnel(track.tags) for track in tracks]),
        None if set(wires) == {None} else float(lengths_m @ [bool(wire) for wire in wires]),
        _block_m(run),
    )


def _limits(run: Run) -> list[float]:
    """Each piece's limit. A running track without one takes the nearest that the run has."""
    tracks = [run.track(piece) for piece in run.path]
    middles_m = (run.starts_m[:-1] + run.starts_m[1:]) / 2
    known = [
        (middle_m, track.speed_kmh)
        for middle_m, track in zip(middles_m, tracks, strict=True)
        if track.speed_kmh and track.role == "running"
    ]
    return [
        track.speed_kmh
        or (
            min(known, key=lambda one: abs(one[0] - middle_m))[1]
            if known and track.role == "running"
            else osm_tags.ASSUMED_KMH[osm_tags.line_class(track.tags)]
        )
        for middle_m, track in zip(middles_m, tracks, strict=True)
    ]


def curves(line: Line) -> tuple[Floats, list[int]]:
    """Where each curve or straight starts, and its radius.

    The heading along a circular curve is a straight line, so straight lines are fitted to it.
    """
    if line.length_m < 2 * _CHORD_M:
        return np.zeros(1), [0]
    along_m = np.linspace(_CHORD_M / 2, line.length_m - _CHORD_M / 2, int(line.length_m / _STEP_M))
    ahead = line.at(along_m + _CHORD_M / 2)
    headings = unit(ahead - line.at(along_m - _CHORD_M / 2))
    sines = (np.cross(headings[:-1], headings[1:]) * unit(ahead[1:])).sum(axis=1)
    turned = np.concatenate([[0.0], np.cumsum(np.arcsin(sines.clip(-1, 1)))])
    starts_m, angles = simplified(np.column_stack([along_m, turned]), _HEADING_TOLERANCE).T
    radii_m = np.diff(starts_m) / np.maximum(np.abs(np.diff(angles)), 1e-12)
    rounded = [0 if r > STRAIGHT_M else max(10, int(float(f"{r:.2g}"))) for r in radii_m.tolist()]
    return np.concatenate([[0.0], starts_m[1:-1]]), rounded


def _block_m(run: Run) -> float | None:
    """Return the longest gap between main signals, in the direction where that is shorter."""
    gaps_m = []
    for against in (False, True):
        signals_m = [
            start_m + abs(at_m - piece.from_m)
            for piece, start_m in zip(run.path, run.starts_m.tolist(), strict=False)
            for at_m in run.plan.signals.get(
                2 * piece.track + ((piece.from_m > piece.to_m) != against), ()
            )
            if min(piece[1:]) <= at_m <= max(piece[1:])
        ]
        if signals_m:
            gaps_m.append(float(np.diff([0, *sorted(signals_m), run.length_m]).max()))
    return min(gaps_m, default=None)
