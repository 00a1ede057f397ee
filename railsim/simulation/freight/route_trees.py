"""Route trees (Kessel, section 2.3), and the flow of wagons over them.

`trees[yard, destination]` is the branch point before the destination in that yard's tree: the
yard itself for a destination served directly, and `NO_ROUTE` for the yard's own entry and for
what no line reaches.

Every tree obeys one rule: a branch point is nearer to each destination behind it than the root
is. Each train then brings each of its wagons nearer, so none can circle, however the trees
differ between yards and change over time.
"""

from typing import NamedTuple

import numpy as np

from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.freight.yard_map import YardMap

Trees = Ints

NO_ROUTE = -1
NEAR_DETOUR = 0.10  # a yard is near a path if calling there adds at most this share to its time


class Flows(NamedTuple):
    """Wagons a day, where each stays in the train only as far as the first branch point."""

    sorted: Floats  # [yard, destination]: over the yard's hump, its own wagons included
    carried: Floats  # [from, to]: in the trains between two yards


def yard_times_s(yard_map: YardMap) -> Floats:
    """The times at the speed limits between the yards alone."""
    count = len(yard_map.yards)
    return yard_map.time_s[:count, :count]


def nearer(time_s: Floats, root: int) -> Flags:
    """[yard, destination]: whether a train from `root` to the yard may carry wagons for it."""
    allowed: Flags = time_s < time_s[root]
    allowed[root] = True
    return allowed


def first_trees(yard_map: YardMap) -> Trees:
    """Each yard's fastest paths, with the yards on or near them as branch points."""
    time_s = yard_times_s(yard_map)
    trees = np.full(time_s.shape, NO_ROUTE)
    for root, direct_s in enumerate(time_s):
        serves = nearer(time_s, root)
        reached_s = np.full(len(time_s), np.inf)
        reached_s[root] = 0.0
        for yard in np.argsort(direct_s, kind="stable")[1 : np.isfinite(direct_s).sum()]:
            by_way_s = reached_s + time_s[:, yard]
            near = serves[:, yard] & (by_way_s <= (1 + NEAR_DETOUR) * direct_s[yard])
            before = np.where(near, time_s[:, yard], np.inf).argmin()
            trees[root, yard], reached_s[yard] = before, by_way_s[before]
            serves[yard] &= serves[before]
    return trees


def path_to(tree: list[int], destination: int) -> list[int]:
    """The yards from the first branch point of one tree to the destination; none if no route."""
    path = []
    while tree[destination] != NO_ROUTE:
        path.append(destination)
        destination = tree[destination]
    return path[::-1]


def next_yards(trees: Trees) -> Ints:
    """[yard, destination]: the first branch point on the way, or the destination itself."""
    yards = np.arange(len(trees))
    rows = yards[:, None] * len(trees)
    ahead = rows + np.where((trees == yards[:, None]) | (trees == NO_ROUTE), yards, trees)
    while ((further := ahead.take(ahead)) != ahead).any():  # each round doubles the step
        ahead = further
    return np.where(trees == NO_ROUTE, NO_ROUTE, ahead - rows)


def wagonload_demand(yard_map: YardMap) -> Floats:
    """[origin, destination]: the wagons a day that ask to be carried through the yards."""
    demand = np.zeros((len(yard_map.yards),) * 2)
    for flow in yard_map.railway.demand:
        if flow.kind == "wagonload":
            ends = yard_map.index[flow.origin], yard_map.index[flow.destination]
            demand[ends] += flow.wagons_per_day
    return demand


def flows_over(trees: Trees, demand: Floats) -> Flows:
    """Pass the demand from yard to yard, each time to the next yard of that yard's own tree."""
    ahead = next_yards(trees)
    flows = Flows(np.zeros(trees.shape), np.zeros(trees.shape))
    moving = np.where(ahead == NO_ROUTE, 0.0, demand)
    yards, to = np.arange(len(trees)), np.maximum(ahead, 0)
    link, onward = (yards[:, None] * len(trees) + to).ravel(), (to * len(trees) + yards).ravel()
    while moving.any():
        flows.sorted[:] += moving
        np.add.at(flows.carried.ravel(), link, moving.ravel())
        moving = np.bincount(onward, moving.ravel(), ahead.size).reshape(ahead.shape)
        np.fill_diagonal(moving, 0.0)
    return flows
