"""Train make-up and running speed: equations 1 to 14.

The resistance formulas are empirical, in pounds, short tons, miles per hour and per cent. They
convert at their own edges, so every argument and result is SI.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from railsim.analytic.link_cost.inputs import Direction, Link
from railsim.model.units import FOOT, GRAVITY, HORSEPOWER, MPH, POUND

POUND_FORCE = POUND * GRAVITY
POUNDS_MPH_PER_HP = 308.0  # 375 at an efficiency of 82 %
GRADE_POUNDS_PER_TON = 2000.0  # the paper's 20 for each per cent


@dataclass(frozen=True)
class Train:
    """The average train of one direction. Tuples have an entry for each commodity."""

    net_effort_n: float  # SNETE on the ruling grade
    car_resistance_n: float  # WTR on the ruling grade
    cars_day: tuple[float, ...]  # ADVMAX
    cars: tuple[float, ...]  # CARS
    load_kg: tuple[float, ...]  # in one car
    trains_day: float  # DT
    speed_ms: float  # VAV, at most VMAX
    running_s: float  # TRO


def net_effort_n(link: Link, speed_ms: float, grade: float, ton_kg: float) -> float:
    """Return the locomotives' effort less their own resistance: SNETE of equations 1 to 4."""
    locomotive, count = link.locomotive, link.locomotives
    mph, tons = speed_ms / MPH, locomotive.mass_kg / ton_kg
    effort = POUNDS_MPH_PER_HP * locomotive.power_w / HORSEPOWER * count / mph
    rolling = 1.3 + 29 * locomotive.axles / tons + 0.03 * mph
    air = locomotive.frontal_area_m2 / FOOT**2 * mph**2 / tons
    first, following = rolling + 0.0024 * air, rolling + 0.0005 * air
    resistance = tons * (first + following * (count - 1) + GRADE_POUNDS_PER_TON * grade * count)
    return (effort - resistance) * POUND_FORCE


def car_resistance_n(mass_kg: float, speed_ms: float, grade: float, ton_kg: float) -> float:
    """Return the resistance of a car of this loaded mass: TR of equation 6."""
    mph = speed_ms / MPH
    per_ton = 1.3 + 0.045 * mph + GRADE_POUNDS_PER_TON * grade
    return (116 + 0.045 * mph**2 + mass_kg / ton_kg * per_ton) * POUND_FORCE


def make_up(link: Link, ton_kg: float) -> tuple[Train, Train] | None:
    """The outbound and inbound trains, or None if the locomotives cannot haul one car.

    `ton_kg` is the mass that counts as a ton in the formulas. Where cars return, both
    directions run the cars of the busier one, in trains that both ruling grades allow.
    """
    needed = [_cars_needed(link, direction) for direction in link.directions]
    if link.cars_return:
        needed = [tuple(map(max, *needed))] * 2
    hauls = [
        _Haul(link, direction, cars_day, ton_kg)
        for direction, cars_day in zip(link.directions, needed, strict=True)
    ]
    sizes = [haul.most_cars() for haul in hauls]
    if min(sizes) < 1:
        return None
    if link.cars_return:
        sizes = [min(sizes)] * 2
    return hauls[0].train(sizes[0]), hauls[1].train(sizes[1])


def _cars_needed(link: Link, direction: Direction) -> tuple[float, ...]:
    """The terms of DENOM, equation 8a: cars a day for each commodity."""
    return tuple(
        daily_kg / (commodity.payload_kg * commodity.load_factor)
        for commodity, daily_kg in zip(link.commodities, direction.daily_kg, strict=True)
    )


class _Haul:
    """The cars that have to move in one direction each day."""

    def __init__(
        self, link: Link, direction: Direction, cars_day: Sequence[float], ton_kg: float
    ) -> None:
        self.link, self.direction, self.ton_kg = link, direction, ton_kg
        self.cars_day = tuple(cars_day)
        self.total = sum(cars_day)
        self.shares = [cars / self.total if self.total else 0.0 for cars in cars_day]
        self.load_kg = tuple(
            daily_kg / cars if cars else 0.0
            for daily_kg, cars in zip(direction.daily_kg, cars_day, strict=True)
        )
        tares = [commodity.tare_kg for commodity in link.commodities]
        # Equation 6 is linear in the mass, so equation 7 is that of the mean car (equation 5).
        self.mean_car_kg = float(np.add(tares, self.load_kg) @ self.shares)

    def forces_n(self, speed_ms: float, grade: float) -> tuple[float, float]:
        """Return the locomotives' net effort SNETE, and the mean car's resistance WTR."""
        return (
            net_effort_n(self.link, speed_ms, grade, self.ton_kg),
            car_resistance_n(self.mean_car_kg, speed_ms, grade, self.ton_kg),
        )

    def most_cars(self) -> float:
        """Return the most cars in a train by equation 8, within the cap on cars.

        A direction without traffic sets no limit.
        """
        if not self.total:
            return math.inf
        effort, resistance = self.forces_n(self.link.min_speed_ms, self.direction.ruling_grade)
        return min(effort / resistance, self.link.max_cars)

    def balancing_speed_ms(self, cars: float) -> float:
        """Equations 12 and 13 on the average grade, between VMIN and VMAX."""

        def surplus_n(speed_ms: float) -> float:
            effort, resistance = self.forces_n(speed_ms, self.direction.average_grade)
            return effort - cars * resistance

        low, high = self.link.min_speed_ms, self.link.max_speed_ms
        if surplus_n(high) >= 0:
            return high
        return low if surplus_n(low) <= 0 else float(brentq(surplus_n, low, high))

    def train(self, cars: float) -> Train:
        """Equations 9 to 11 and 14, for trains of so many cars, or fewer if more must run."""
        if self.link.min_trains_day:
            cars = min(cars, self.total / self.link.min_trains_day)
        cars = cars if self.total else 0.0
        speed_ms = self.balancing_speed_ms(cars)
        return Train(
            *self.forces_n(self.link.min_speed_ms, self.direction.ruling_grade),
            cars_day=self.cars_day,
            cars=tuple(cars * share for share in self.shares),
            load_kg=self.load_kg,
            trains_day=self.total / cars if cars else 0.0,
            speed_ms=speed_ms,
            running_s=self.link.length_m / speed_ms,
        )
