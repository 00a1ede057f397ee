"""The trains of the days before and after a timetable. Trains added to it must fit them too."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.simulation.trains.links import Links, order_links
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import (
    daily_orders,
    first_day_order,
    run_name,
    scheduled_orders,
)


class Margins(NamedTuple):
    """Trains at their wished times. Those inside the days are there for the stock they share."""

    outside: list[TrainOrder]
    inside: list[TrainOrder]
    links: Links


def margins(railway: Railway) -> Margins:
    """Return the trains that run up to a day before and after the railway's days.

    A repeating timetable follows its calendar. Unscheduled traffic is taken to repeat itself.
    """
    longer = replace(railway, days=railway.days + 1)  # so that names have the day's number
    outside, inside = list(_repeated_traffic(railway)), list[TrainOrder]()
    for train in railway.timetable if railway.timetable_repeats else ():
        first = first_day_order(railway, train)
        own = {round(order.day_s / DAY) for order in daily_orders(railway, train)}
        for day in range(-1 - int(train.departure_s(-1) // DAY), math.ceil(longer.days)):
            if railway.runs(train, day):
                name, day_s = run_name(longer, train.name, day), day * DAY
                order = replace(first, name=name, ready_s=day_s + first.ready_s, day_s=day_s)
                (inside if day in own else outside).append(order)
    return Margins(outside, inside, order_links(longer, [*outside, *inside]))


def _repeated_traffic(railway: Railway) -> Iterator[TrainOrder]:
    span_s, repeats = railway.days * DAY, math.ceil(1 / railway.days)
    for order in scheduled_orders(replace(railway, timetable=())):
        for repeat in (*range(-repeats, 0), *range(1, repeats + 1)):
            if -DAY <= (ready_s := order.ready_s + repeat * span_s) < span_s + DAY:
                yield replace(order, name=f"{order.name} {repeat:+}", ready_s=ready_s)
