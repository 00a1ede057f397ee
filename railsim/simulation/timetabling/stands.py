"""Splits, joins and connections in an order that the track allows.

Wishes can contradict each other. Two trains may wait for each other at a node of one track, or two
parts may be meant to join in the order opposite to that in which they share a single line. So the
dispatcher runs the tied trains by themselves, and the timetable follows what it could do.
"""

from collections.abc import Sequence
from dataclasses import replace

from railsim.model.railway import Railway
from railsim.model.units import HOUR
from railsim.simulation.run import run_orders
from railsim.simulation.trains.links import Change, Links, Stand
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import listed_name

_PATIENCE_S = 2 * HOUR  # a train that can be retimed waits this much longer for a connection
_ROUNDING_S = 0.1


def workable_links(railway: Railway, stands: Sequence[Stand], changes: Sequence[Change]) -> Links:
    """Return the stands with their parts in a possible order, and the possible connections."""
    if not changes and all(len(stand.turns) == 1 for stand in stands):
        return Links(list(stands))
    tied = [order for stand in stands for order in (*stand.arriving, *stand.leaving)]
    tied += [order for change in changes for order in (change.from_order, change.to_order)]
    wanted = {
        (each.node, listed_name(railway, each.from_order), listed_name(railway, each.to_order))
        for each in changes
    }
    trial = replace(
        railway,
        delays=(),
        dispatch=replace(railway.dispatch, policy="first_come", divert=False),
        connections=tuple(
            replace(row, max_wait_s=row.max_wait_s + _PATIENCE_S)
            for row in railway.connections
            if (row.node, row.from_train, row.to_train) in wanted
        ),
    )
    orders = list({order.name: order for order in tied}.values())
    passages = run_orders(trial, orders).tables["passages"]
    rows = passages.groupby("train", observed=True).indices
    arrivals_s, departures_s = passages["arrival_s"].to_numpy(), passages["departure_s"].to_numpy()

    def comes_s(order: TrainOrder, index: int = -1) -> float:
        return float(arrivals_s[rows[order.name][index]])

    def goes_s(order: TrainOrder, index: int = 0) -> float:
        return float(departures_s[rows[order.name][index]])

    def is_made(change: Change) -> bool:
        had_s = goes_s(change.to_order, change.to_index)
        had_s -= comes_s(change.from_order, change.from_index)
        return had_s > change.min_change_s - _ROUNDING_S

    return Links(
        [
            replace(
                stand,
                arriving=tuple(sorted(stand.arriving, key=comes_s)),
                leaving=tuple(sorted(stand.leaving, key=goes_s)),
            )
            for stand in stands
        ],
        list(filter(is_made, changes)),
    )
