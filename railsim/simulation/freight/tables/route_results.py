"""The route trees of a run, and how they settled, as tables."""

from functools import partial
from typing import Any

import numpy as np

from railsim.model.columns import Columns, Names
from railsim.model.path import Flags, Ints
from railsim.model.units import DAY, WEEK
from railsim.simulation.freight.route_search import RouteSearch
from railsim.simulation.freight.route_trees import (
    NO_ROUTE,
    next_yards,
    wagonload_demand,
)
from railsim.simulation.freight.yard_map import YardMap

LEAST_QUIET_INTERVALS = 24
SETTLING_COLUMNS = ["interval", "time_s", "routes_changed", "final_routes_pct"]


def tree_table(yard_map: YardMap, search: RouteSearch | None) -> Columns:
    """A row for each yard and destination of the last trees, beside the first trees' entry."""
    trees = first = np.empty((0, 0), dtype=np.int64)
    if search is not None:
        trees, first = search.trees, search.history[0][1]
    root, to = (trees != NO_ROUTE).nonzero()
    depth, at = np.ones(len(root), dtype=np.int64), trees[root, to]
    while (further := at != root).any():
        depth, at = depth + further, np.where(further, trees[root, at], root)
    named = partial(Names, labels=yard_map.nodes, plain=True)
    return {
        "yard": named(root),
        "destination": named(to),
        "branch_point": named(trees[root, to]),
        "next_yard": named(next_yards(trees)[root, to]),
        "depth": depth,
        "first_branch_point": named(first[root, to]),
    }


def settling_table(yard_map: YardMap, search: RouteSearch | None) -> Columns:
    """By interval: the share of flows that have their final route, and how many changed theirs."""
    if search is None or not yard_map.railway.freight.route_search:
        return {name: np.empty(0) for name in SETTLING_COLUMNS}
    flows = wagonload_demand(yard_map) > 0
    intervals = np.arange(search.intervals + 1)
    changed, final_pct = np.zeros(len(intervals), dtype=int), np.zeros(len(intervals))
    before, final = next_yards(search.history[0][1]), next_yards(search.trees)
    for interval, trees in search.history:
        ahead = next_yards(trees)
        changed[interval] = (~_same_routes(ahead, before, flows)).sum()
        final_pct[interval:] = round(100 * _same_routes(ahead, final, flows).mean(), 2)
        before = ahead
    columns = intervals, intervals * yard_map.railway.freight.interval_s, changed, final_pct
    return dict(zip(SETTLING_COLUMNS, columns, strict=True))


def settling_summary(
    yard_map: YardMap, search: RouteSearch | None, settling: Columns
) -> dict[str, Any]:
    """Whether and when the routes settled; nothing where there was no search.

    They have settled if none changed in the last day, or week if weekdays differ, nor in the
    last intervals. A route is held if only its raised margin keeps it from changing again.
    """
    if search is None or not len(settling["interval"]):
        return {}
    hours = {yard.hours for yard in yard_map.yards} | {f.hours for f in yard_map.railway.demand}
    quiet_s = DAY if all(each.same_every_day for each in hours if each) else WEEK
    ahead, undamped = next_yards(search.trees), next_yards(search.undamped())
    held = ~_same_routes(ahead, undamped, wagonload_demand(yard_map) > 0)
    last, end = int(np.flatnonzero(settling["routes_changed"]).max(initial=0)), search.intervals
    found = dict(enumerate(settling["final_routes_pct"].tolist()))
    return {
        "route_intervals": end,
        "routes_settled": bool(
            settling["time_s"][end] - settling["time_s"][last] >= quiet_s
            and end - last >= LEAST_QUIET_INTERVALS
        ),
        "last_route_change_interval": last,
        "final_routes_at_24_pct": found.get(24),
        "final_routes_at_48_pct": found.get(48),
        "route_quiet_days": round(quiet_s / DAY),
        "routes_held_pct": round(100 * float(held.mean()), 2),
    }


def _same_routes(ahead: Ints, other: Ints, flows: Flags) -> Flags:
    """For each flow: whether both tables of `next_yards` pass its wagons through the same yards."""
    same: Flags = ahead == other
    to = np.arange(len(ahead))
    # From the next yard on they must agree too. A destination's own entries always do.
    onward = np.where(ahead == NO_ROUTE, to, ahead) * len(ahead) + to
    while (same > (rest := same.take(onward))).any():
        same &= rest
    return same[flows]
