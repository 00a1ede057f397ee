"""The trains that daily closures would never let through."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import simpy

from railsim.model.errors import Fault, InputError
from railsim.model.railway import Railway
from railsim.simulation.choice.policy import Policy
from railsim.simulation.dispatch.dispatcher import Dispatcher
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import first_day_order
from railsim.simulation.trains.train import NO_DELAYS
from railsim.simulation.trains.unhindered import RunProfiles, run_disturbed


def shut_out_faults(railway: Railway, *, divert: bool = False) -> list[Fault]:
    """Return a fault for each train or stream that closures never let through.

    With `divert`, only for those that find no way round either.
    """
    if not any(each.daily and each.speed_ms is None for each in railway.restrictions):
        return []
    layout, faults = Layout(railway), list[Fault]()
    profiles = RunProfiles(layout, railway.dispatch)
    for order in _orders(railway):
        if layout.way(order.route, order.train_type.length_m, order.calls).works:
            try:
                run_disturbed(order, profiles.alone(order).profile, NO_DELAYS)
            except InputError as error:
                faults += _diverted_faults(railway, order) if divert else error.faults
    return list(dict.fromkeys(faults))


def _diverted_faults(railway: Railway, order: TrainOrder) -> list[Fault]:
    """Return the faults that stop a lone train, even if the dispatcher diverts it."""
    env, rules = simpy.Environment(), replace(railway.dispatch, policy="first_come", divert=True)
    dispatcher = Dispatcher(env, replace(railway, delays=(), dispatch=rules), Policy())
    try:
        dispatcher.announce(order)
        env.run()
    except InputError as error:
        return list(error.faults)
    return []


def _orders(railway: Railway) -> Iterator[TrainOrder]:
    for train in railway.timetable:
        yield first_day_order(railway, train)
    for stream in railway.traffic:
        if stream.trains_per_day > 0 and (route := railway.stream_route(stream)):
            name = f"{stream.train_type} {stream.origin}-{stream.destination}"
            yield TrainOrder(name, "traffic", railway.train_type(stream.train_type), route, 0.0)
    if railway.plan is None:
        yield from dict.fromkeys(_yard_orders(railway))


def _yard_orders(railway: Railway) -> Iterator[TrainOrder]:
    """Yield the longest train from each yard to the next, along the way of each flow of wagons."""
    yards = {yard.node: yard for yard in railway.yards}
    for start, end in dict.fromkeys((flow.origin, flow.destination) for flow in railway.demand):
        depot = yards.get(start) or railway.nearest_yard(start)
        route = railway.router(railway.yard_train(depot)).route(start, end) if depot else None
        if depot is None or route is None:
            continue
        stops = [at for at, node in enumerate(route) if node in yards or node in (start, end)]
        for first, last in pairwise(stops):
            train = railway.yard_train(yards.get(route[first], depot))
            if leg := railway.router(train).route(route[first], route[last]):
                yield TrainOrder(f"{train.name} {leg[0]}-{leg[-1]}", "yard", train, leg, 0.0)
