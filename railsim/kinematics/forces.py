"""The forces on a train, from its vehicles."""

import math
from functools import lru_cache

import numpy as np

from railsim.kinematics import physics
from railsim.model.path import Floats
from railsim.model.stock import Group, TrainType, Vehicle
from railsim.model.units import GRAVITY, PERMILLE

ADHESION = 0.3  # assumed: the starting force, by weight, of a vehicle for which none is given

ROECKL_WIDE_FROM_M = 300.0
ROECKL_WIDE = (650 * PERMILLE, 55.0)  # k and r of k / (R - r)
ROECKL_TIGHT = (500 * PERMILLE, 30.0)

# A tunnel adds f v² to the resistance. TTOBench gives f for a multiple unit, a Stadler FLIRT, whose
# own resistance in the open has the term 12.09 kg/m times v².
TUNNEL_UNIT_KG_M = 12.09
NARROW_TUNNEL_M2, NARROW_TUNNEL_KG_M = 24.0, 15.16
TUNNEL_EXPONENT = 1.45  # f falls with this power of the cross-section, to 7.23 kg/m at 40 m²

_SEARCH_SPEEDS = 256
_BISECTIONS = 50


def curve_resistance(curvature: Floats, k_m: float | None = None) -> Floats:
    """As a share of the weight: k / R, or without `k_m` Röckl's k / (R - r).

    Röckl's formula has a pole at r, so below a radius of 2 r it goes on as 2 k / R.
    """
    if k_m is not None:
        return k_m * curvature
    wide = curvature <= 1 / ROECKL_WIDE_FROM_M
    k = np.where(wide, ROECKL_WIDE[0], ROECKL_TIGHT[0])
    r = np.where(wide, ROECKL_WIDE[1], ROECKL_TIGHT[1])
    return k * curvature / np.maximum(1 - r * curvature, 0.5)


def tunnel_drag(train: Floats, tunnel_m2: Floats) -> Floats:
    """What tunnels of these cross-sections add to the DRAG_C of the kernel's `train`.

    Assumed: a train with more air resistance than TTOBench's unit meets more in proportion.
    """
    units = max(train[physics.DRAG_C] / TUNNEL_UNIT_KG_M, 1 / train[physics.INERTIA])
    narrowness = NARROW_TUNNEL_M2 / np.where(tunnel_m2 > 0, tunnel_m2, math.inf)
    drags: Floats = units * NARROW_TUNNEL_KG_M * narrowness**TUNNEL_EXPONENT
    return drags


def inertia_kg(train_type: TrainType) -> float:
    """The loaded mass times the rotating-mass factor, which is averaged by empty mass."""
    tares = [(g.count * g.vehicle.tare_kg, g.vehicle.rotating_mass) for g in train_type.formation]
    return train_type.mass_kg * sum(m * factor for m, factor in tares) / sum(m for m, _ in tares)


def tractive_force_n(train_type: TrainType, speed_ms: float) -> float:
    """At full power; at rest, the starting force."""
    train = train_array(train_type)
    return float(train[physics.INERTIA] * physics.full_pull(train, speed_ms))


def resistance_n(train_type: TrainType, speed_ms: float, grade: float = 0.0) -> float:
    """On a straight, even grade; at rest, the starting resistance."""
    train = train_array(train_type)
    own_n = train[physics.INERTIA] * physics.own_drag(train, speed_ms)
    return float(own_n + train_type.mass_kg * GRAVITY * grade)


def own_drags(train: Floats, speeds_ms: Floats) -> Floats:
    """`physics.own_drag` at many speeds, for the kernel's `train`."""
    running = physics.drag(speeds_ms, *train[physics.DRAG_A : physics.DRAG_C + 1])
    return np.where(speeds_ms > 0, running, train[physics.DRAG_AT_REST])


def balancing_speed_ms(train_type: TrainType, grade: float = 0.0) -> float:
    """The speed that the train settles at from rest: 0 if it cannot start, its top at most."""

    def gains(v: float) -> bool:
        return tractive_force_n(train_type, v) > resistance_n(train_type, v, grade)

    low = 0.0
    for high in np.linspace(0.0, train_type.top_speed_ms, _SEARCH_SPEEDS).tolist():
        if not gains(high):
            break
        low = high
    for _ in range(_BISECTIONS if low < high else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if gains(middle) else (low, middle)
    return low


@lru_cache(maxsize=4096)
def train_array(
    train_type: TrainType, step_s: float = physics.STEP_S, build_up_s: float = 0.0
) -> Floats:
    """The kernel's `train`. It is shared between callers, who must not change it."""
    inertia = inertia_kg(train_type)
    a = b = c = at_rest = 0.0
    for group in train_type.formation:
        shares, starting = group.vehicle.resistance, group.vehicle.start_resistance
        weight = group.mass_kg * GRAVITY / inertia
        a, b, c = a + shares[0] * weight, b + shares[1] * weight, c + shares[2] * weight
        at_rest += (shares[0] if starting is None else starting) * weight
    ranges = _speed_ranges(train_type.locomotives) / (1.0, inertia, inertia, inertia)
    fields = inertia, train_type.braking_ms2, step_s, build_up_s, a, b, c, at_rest
    return np.concatenate([fields, ranges.ravel()])


@lru_cache(maxsize=256)
def _speed_ranges(locomotives: tuple[Group, ...]) -> Floats:
    """Rows (up to, flat, slope, power): the sum of all units' effort, flat + slope v + power/v."""
    units = [(group.count, _effort_ranges(group.vehicle)) for group in locomotives]
    tops = np.unique(np.concatenate([[math.inf], *(ranges[:, 0] for _, ranges in units)]))
    total = np.zeros((len(tops), physics.RANGE_SIZE))
    for count, ranges in units:
        total += count * ranges[np.searchsorted(ranges[:, 0], tops)]
    total[:, physics.UP_TO] = tops
    return total


def _effort_ranges(vehicle: Vehicle) -> Floats:
    """Return one vehicle's tractive effort as rows like those of `_speed_ranges`.

    A measured curve is level before its first point, and of constant power after its last.
    """
    if not vehicle.effort:
        force_n = vehicle.start_force_n or ADHESION * vehicle.tare_kg * GRAVITY
        corner_ms = vehicle.power_w / force_n
        return np.array([(corner_ms, force_n, 0, 0), (math.inf, 0, 0, vehicle.power_w)])
    points = sorted(vehicle.effort)
    v, force_n = 0.0, points[0][1]
    ranges = []
    for v_next, force_next_n in points:
        if v_next > v:
            slope = (force_next_n - force_n) / (v_next - v)
            ranges.append((v_next, force_n - slope * v, slope, 0.0))
        v, force_n = v_next, force_next_n
    ranges.append((math.inf, 0.0, 0.0, force_n * v) if v > 0 else (math.inf, force_n, 0.0, 0.0))
    return np.array(ranges)
