"""Route trees for yards with few sorting tracks.

A sorting track gathers the wagons for the trains to one yard. Each branch of a tree needs one,
for the trains to its first branch point, and each through train needs one more.
"""

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.simulation.freight.route_trees import (
    NO_ROUTE,
    Trees,
    flows_over,
    nearer,
    next_yards,
    path_to,
    yard_times_s,
)
from railsim.simulation.freight.yard_map import YardMap


def fit_trees(yard_map: YardMap, trees: Trees, demand: Floats, roots: Ints) -> Trees:
    """The trees, with branches of these yards merged until each branch in use has a track.

    A yard keeps more branches than tracks if no other branch leads nearer to their destinations.
    """
    limits = {root: yard_map.yards[root].sorting_tracks for root in roots.tolist()}
    limits = {root: tracks for root, tracks in limits.items() if tracks is not None}
    trees = trees.copy()
    for _ in range(len(trees) if limits else 0):  # a merge sends other yards new wagons
        before, wagons = trees.copy(), flows_over(trees, demand).sorted
        for root, tracks in limits.items():
            while _merge_a_branch(yard_map, trees, root, wagons[root], tracks):
                pass
        if (trees == before).all():
            break
    return trees


def _merge_a_branch(
    yard_map: YardMap, trees: Trees, root: int, wagons: Floats, tracks: int | None
) -> bool:
    """If the root uses too many branches, give up the one whose wagons lose the least time."""
    tree = trees[root]
    branch = next_yards(trees)[root]
    used = np.unique(branch[wagons > 0])
    if tracks is None or len(used) <= tracks:
        return False
    time_s = yard_times_s(yard_map)
    transfer_s = np.array([yard_map.yards[yard].min_transfer_s for yard in used])
    by_way_s = (time_s[root, used] + transfer_s)[:, None] + time_s[used]  # [branch, destination]
    others_s = np.where(nearer(time_s, root)[used] & (used[:, None] != branch), by_way_s, np.inf)
    costs = []
    for at, first in enumerate(used):
        moved = (branch == first) & (wagons > 0)
        now_s = np.where(np.arange(len(tree)) == first, time_s[root], by_way_s[at])
        costs.append(wagons[moved] @ (others_s[:, moved].min(axis=0) - now_s[moved]))
    if np.isinf(min(costs)):
        return False
    given_up = branch == used[np.argmin(costs)]
    host = np.where(np.isfinite(others_s.min(axis=0)), used[others_s.argmin(axis=0)], root)
    together = given_up[tree] & (host[tree] == host) & (host != root)
    tree[given_up] = np.where(together, tree, host)[given_up]
    return True


def train_destinations(tree: list[int], wagons: Floats, tracks: int | None) -> set[int]:
    """The yards to which a yard forms trains, given its wagons a day for each destination.

    They are the first branch points and, on the tracks that those leave, the yards to which
    through trains save the most re-sortings.
    """
    reached = [to for to, before in enumerate(tree) if before != NO_ROUTE]
    if tracks is None:
        return set(reached)
    paths = [path_to(tree, to) for to in reached]
    chosen = {path[0] for path in paths}
    paths = [path for path in paths if wagons[path[-1]] > 0]
    for _ in range(tracks - len({path[0] for path in paths})):
        saved = np.zeros(len(tree))
        for path in paths:
            last = max(at for at, yard in enumerate(path) if yard in chosen)
            saved[path[last:]] += wagons[path[-1]] * np.arange(len(path) - last)
        if not saved.any():
            break
        chosen.add(int(saved.argmax()))
    return chosen
