"""Cases in which the paper's arithmetic gives a train that no railway would run.

The paper loads each train until it just keeps the minimum speed on the ruling grade. On an easy
line, or on an even climb, that train is very long and crawls all the way.
"""

import math
from dataclasses import replace

from railsim.analytic.link_cost.inputs import Link, Prices
from railsim.analytic.link_cost.performance import Performance, perform
from railsim.model.units import KMH

LONG_TRAIN_CARS = 150  # assumed: few lines have sidings for more
WORTH_A_WARNING = 0.25  # of the cost, saved by shorter trains


def doubt(link: Link, prices: Prices, done: Performance, *, as_published: bool) -> str:
    """Return why a result is doubtful, with the remedy; empty if it is not."""
    if not done.trains:
        return ""
    longest = max(done.trains, key=lambda train: sum(train.cars))
    cars = sum(longest.cars)
    train = f"Trains have {cars:.0f} cars and run at {longest.speed_ms / KMH:.3g} km/h"
    shorter, cost = _cheapest_halving(link, prices, done, cars, as_published)
    if cost <= (1 - WORTH_A_WARNING) * _cost(done) < math.inf:
        return (
            f"{train}; with max_cars {shorter} the link costs {100 * (1 - cost / _cost(done)):.0f} "
            "% less. Set max_cars, or raise min_speed_kmh."
        )
    if cars > LONG_TRAIN_CARS and math.isinf(link.max_cars):
        return f"{train}, as nothing limits their length. Set max_cars to what the sidings hold."
    return ""


def _cheapest_halving(
    link: Link, prices: Prices, done: Performance, cars: float, as_published: bool
) -> tuple[int, float]:
    """Halve the train for as long as that is cheaper, and return its cars and its cost."""
    size, cost = math.ceil(cars), _cost(done)
    while size > 1 and cost < math.inf:
        halved = _cost(
            perform(replace(link, max_cars=size // 2), prices, as_published=as_published)
        )
        if halved >= cost:
            break
        size, cost = size // 2, halved
    return size, cost


def _cost(done: Performance) -> float:
    """Return the cost of both directions; infinite where the line cannot carry the trains."""
    return sum(each.costs.total for each in done.operations) if done.status == "ok" else math.inf
