"""The trains that the timetable and the traffic table ask for, day by day."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats
from railsim.model.railway import Railway
from railsim.model.traffic import TimetabledTrain, Traffic
from railsim.model.units import DAY
from railsim.simulation.randomness import stream
from railsim.simulation.trains.orders import TrainOrder


def scheduled_orders(railway: Railway) -> list[TrainOrder]:
    """All timetabled and unscheduled trains of a run, in the order in which they are ready."""
    orders = [order for train in railway.timetable for order in daily_orders(railway, train)]
    rows: Counter[tuple[str, str, str]] = Counter()
    for traffic in sorted(railway.traffic, key=lambda traffic: traffic.via):
        key = traffic.origin, traffic.destination, traffic.train_type
        rows[key] += 1
        orders += _unscheduled(railway, traffic, rows[key])
    return sorted(orders, key=lambda order: order.ready_s)


def daily_orders(railway: Railway, train: TimetabledTrain) -> Iterator[TrainOrder]:
    """A timetabled train on each of its days in the run.

    A last day that is only begun has the trains that leave by that time of day.
    """
    first = first_day_order(railway, train)
    for day in range(math.ceil(railway.days)):
        in_time = day * DAY + first.ready_s % DAY < railway.days * DAY
        if (in_time or not railway.timetable_repeats) and railway.runs(train, day):
            name, day_s = run_name(railway, train.name, day), day * DAY
            yield replace(first, name=name, ready_s=day_s + first.ready_s, day_s=day_s)


def first_day_order(railway: Railway, train: TimetabledTrain) -> TrainOrder:
    """A timetabled train under its own name on the run's first day, whether it runs then or not."""
    found = railway.timetabled_route(train)
    if found is None:
        raise InputError(Fault(f"Train {train.name!r} has no route", "Add the missing section."))
    route, places = found
    calls = tuple(zip(places, train.calls, strict=True))
    train_type = railway.train_type(train.train_type)
    return TrainOrder(train.name, "timetable", train_type, route, train.departure_s(0), calls)


def run_name(railway: Railway, train: str, day: int) -> str:
    """A timetabled train's name on one day. In a run of several days it gains the day's number."""
    return f"{train}/{day + 1}" if railway.numbers_days else train


def listed_name(railway: Railway, order: TrainOrder) -> str:
    """Return the name under which the timetable lists a train of the run."""
    return order.name.rpartition("/")[0] if railway.numbers_days else order.name


def _unscheduled(railway: Railway, traffic: Traffic, repeat: int) -> Iterator[TrainOrder]:
    """`repeat` tells rows with the same ends and train type apart, in the order of `via`."""
    train_type = railway.train_type(traffic.train_type)
    route = railway.stream_route(traffic)
    label = f"{traffic.train_type} {traffic.origin}-{traffic.destination}"
    if route is None:
        raise InputError(Fault(f"Trains {label!r} have no route", "Add the missing section."))
    via: tuple[int, ...] = ()
    for node in traffic.via:
        via += (route.index(node, via[-1] if via else 0),)
    label += f" ({repeat})" if repeat > 1 else ""
    for number, ready_s in enumerate(_ready_times(railway, traffic, repeat).tolist(), 1):
        yield TrainOrder(f"{label} {number}", "traffic", train_type, route, ready_s, via=via)


def _ready_times(railway: Railway, traffic: Traffic, repeat: int) -> Floats:
    """Evenly spaced from midnight, or a Poisson stream: the same one, stretched, at any rate."""
    expected = traffic.trains_per_day * railway.days
    if expected <= 0:
        return np.empty(0)
    if traffic.pattern == "regular":
        turns = np.arange(math.ceil(round(expected, 9)), dtype=float)
    else:
        subject = traffic.origin, traffic.destination, traffic.train_type, repeat
        draws = stream(railway.seed, "traffic", *subject)
        turns = np.cumsum(draws.standard_exponential(int(expected + 10 * expected**0.5) + 30))
        turns = turns[turns < expected]
    return turns * (DAY / traffic.trains_per_day)
