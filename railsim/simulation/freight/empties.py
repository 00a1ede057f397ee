"""Empty wagons (Kessel, section 4.2): their return by least-cost flow, and the fleet needed."""

import numpy as np

from railsim.model.errors import Fault, InputError
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.freight.wagons import NO_FLOW, Wagons
from railsim.simulation.freight.yard_map import YardMap

_BALANCED = 1e-5  # wagons, for the rounding of the solver


def least_cost_returns(yard_map: YardMap, loaded: Floats) -> Floats:
    """[from, to]: the empties that make up for `loaded[origin, destination]` in the fewest km.

    This is the transportation problem. Whole numbers of loads give whole numbers of empties.
    """
    from scipy.optimize import linprog  # slow to import, and most runs have no empties
    from scipy.sparse import csr_array

    surplus = loaded.sum(axis=0) - loaded.sum(axis=1)
    joined = np.isfinite(yard_map.time_s[: len(loaded), : len(loaded)])
    starts, ends = (np.outer(surplus > 0, surplus < 0) & joined).nonzero()
    empties = np.zeros(loaded.shape)
    if len(starts):
        columns = np.tile(np.arange(len(starts)), 2)
        balance = csr_array(
            (np.repeat([1.0, -1.0], len(starts)), (np.concatenate([starts, ends]), columns)),
            shape=(len(loaded), len(starts)),
        )
        costs = [yard_map.distance_m(a, b) for a, b in zip(starts, ends, strict=True)]
        found = linprog(costs, A_eq=balance, b_eq=surplus, method="highs-ds")
        if found.success:
            empties[starts, ends] = found.x
    if not np.allclose(empties.sum(axis=1) - empties.sum(axis=0), surplus, atol=_BALANCED):
        raise InputError(_stranded(yard_map, np.outer(surplus > 0, surplus < 0) & ~joined))
    return empties.clip(min=0.0)


def _stranded(yard_map: YardMap, closed: Flags) -> Fault:
    """The fault of empties that cannot return. `closed[from, to]` marks the ways that they lack."""
    nodes = yard_map.nodes
    ways = (f"from {nodes[start]!r} to {nodes[end]!r}" for start, end in np.argwhere(closed)[:5])
    cause = f"Empty wagons cannot return: no route is open to their trains {' or '.join(ways)}"
    return Fault(cause, "Lift a bar in speed_limits, or set freight.empty_wagons to no.")


def add_empties(yard_map: YardMap, loaded: Wagons) -> Wagons:
    """Add the empty journeys after which each place has as many wagons as it began with.

    Wagons of trainloads are a pool of their own, and return in direct trains.
    """
    follows, goes_to = [np.empty(0, dtype=int)], [np.empty(0, dtype=int)]
    for trainload in (False, True):
        pool = np.flatnonzero(loaded.trainload == trainload)
        counts = np.zeros(yard_map.time_s.shape)
        np.add.at(counts, (loaded.origin[pool], loaded.destination[pool]), 1)
        returns = least_cost_returns(yard_map, counts).round().astype(int)
        for yard_index in np.flatnonzero(returns.any(axis=1)).tolist():
            unloaded = pool[loaded.destination[pool] == yard_index]
            uses = returns[yard_index].copy()
            uses[yard_index] = len(unloaded) - uses.sum()  # loaded again on the spot
            to = _in_turn(uses, yard_map.depot(yard_index).max_wagons if trainload else 1)
            follows.append(unloaded[to != yard_index])
            goes_to.append(to[to != yard_index])
    before, ends = np.concatenate(follows), np.concatenate(goes_to)
    order = before.argsort()
    before, ends = before[order], ends[order]
    return Wagons(
        np.append(loaded.origin, loaded.destination[before]),
        np.append(loaded.destination, ends),
        np.append(loaded.ready_s, np.full(len(before), np.nan)),
        np.append(loaded.trainload, loaded.trainload[before]),
        np.append(loaded.flow, np.full(len(before), NO_FLOW)),
        before,
    )


def _in_turn(counts: Ints, batch: int) -> Ints:
    """Repeat each place `counts` times, spread evenly over the sequence in runs of `batch`."""
    turns = [(np.arange(count) // batch + 0.5) * batch / max(count, 1) for count in counts]
    return np.repeat(np.arange(len(counts)), counts)[np.concatenate(turns).argsort(kind="stable")]


def fleet_needed(wagons: Wagons, ready_s: Floats, delivered_s: Floats, handling_s: float) -> int:
    """The fewest wagons with which every load of the run finds one at its place in time.

    A load takes a wagon from `handling_s` before its release until as long after its delivery.
    Each place must begin with its deepest shortfall, in each pool.
    """
    margin_s = np.where(np.arange(len(wagons)) < wagons.loaded, handling_s, 0.0)
    times_s = np.concatenate([delivered_s + margin_s, ready_s - margin_s])
    stocks = 2 * np.concatenate([wagons.destination, wagons.origin]) + np.tile(wagons.trainload, 2)
    taken = np.repeat([-1, 1], len(wagons))
    order = np.lexsort((times_s, stocks))  # stable: at one moment, wagons come before they go
    by_stock = np.split(taken[order], np.flatnonzero(np.diff(stocks[order])) + 1)
    return sum(int(changes.cumsum().max(initial=0)) for changes in by_stock)
