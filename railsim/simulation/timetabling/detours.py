"""The ways round closures that a timetable may use, where `dispatch.divert` allows them."""

from collections.abc import Sequence
from typing import NamedTuple

from railsim.model.railway import Railway
from railsim.model.units import MINUTE
from railsim.simulation.dispatch.diversions import Diversions
from railsim.simulation.dispatch.ties import berths
from railsim.simulation.track.layout import NO_BERTHS, Layout
from railsim.simulation.trains.links import order_links
from railsim.simulation.trains.movement import Movement
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import NO_DELAYS
from railsim.simulation.trains.unhindered import RunProfiles

_LATE_BY_S = [minutes * MINUTE for minutes in (0, 5, 15, 30, 60, 120)]


class Choice(NamedTuple):
    """The routes of a train that a closure may catch, each as an order."""

    booked: TrainOrder
    routes: list[TrainOrder]  # the first is the quickest if the train leaves on time


def route_choices(railway: Railway, orders: Sequence[TrainOrder]) -> dict[str, Choice]:
    """Return, by name, the trains that the dispatcher would divert if they were on time or late."""
    if not railway.dispatch.divert:
        return {}
    layout, found = Layout(railway), {}
    profiles = RunProfiles(layout, railway.dispatch)
    diversions = Diversions(railway, layout, profiles)
    shared = berths(layout, order_links(railway, orders))
    for order in orders if layout.works.closures else ():
        alone = profiles.alone(order, shared.get(order.name, NO_BERTHS))
        train = Movement(order, 0, alone, NO_DELAYS, (0, 0))
        ways = (diversions.better_way(train, train.ask_s + late_s) for late_s in _LATE_BY_S)
        routes = {each.route: each for each in (*(w[0] if w else order for w in ways), order)}
        if len(routes) > 1:
            found[order.name] = Choice(order, list(routes.values()))
    return found
