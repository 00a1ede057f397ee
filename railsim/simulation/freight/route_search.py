"""Route search in the train network (Kessel, sections 2.4 and 2.5)."""

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.model.units import HOUR
from railsim.simulation.freight.connections import Connections, TrainRecord
from railsim.simulation.freight.route_trees import (
    NO_ROUTE,
    Trees,
    first_trees,
    nearer,
    next_yards,
    yard_times_s,
)
from railsim.simulation.freight.sorting_tracks import fit_trees
from railsim.simulation.freight.train_network import MeanTimes, TrainNetwork
from railsim.simulation.freight.yard_map import YardMap

LEAST_GAIN = 0.10  # by which a route must be slower than another to change; doubles each time
ROUND_S = 6 * HOUR  # the yards take turns: within this time each has rewritten its tree once
NO_TRAIN_S = 1e12  # the time of a link of the present tree on which no train runs


class RouteSearch:
    """Rewrites the trees along the fastest connections, damped so that they come to rest.

    With a `record` of a day or more it follows real connections, and else mean headways.
    """

    def __init__(
        self, yard_map: YardMap, demand: Floats, record: TrainRecord | None = None
    ) -> None:
        self.demand, self.record, self._map = demand, record, yard_map
        self.trees = fit_trees(yard_map, first_trees(yard_map), demand, np.arange(len(demand)))
        self.network = TrainNetwork(yard_map, demand, self.trees)
        self.history: list[tuple[int, Trees]] = [(0, self.trees)]  # (interval, trees from then on)
        self.intervals = 0
        self.turns = max(1, round(ROUND_S / yard_map.railway.freight.interval_s))
        self._limit_s = yard_times_s(yard_map)
        self._gain = np.full(self.trees.shape, LEAST_GAIN)

    def step(self) -> list[int]:
        """Search for one interval. Returns the yards whose trees changed."""
        self.intervals += 1
        roots = np.arange(self.intervals % self.turns, len(self.trees), self.turns)
        if not len(roots):
            return []
        trees = self._rewritten(roots, 1 + self._gain[roots])
        changed = trees != self.trees
        if changed.any():
            self._gain[changed] *= 2
            self.trees = trees
            self.history.append((self.intervals, trees))
            self.network.expect(trees)
        return list(np.flatnonzero(changed.any(axis=1)).tolist())

    def undamped(self) -> Trees:
        """Return the trees that one more search would give under the least margin."""
        doubt = np.full(self.trees.shape, 1 + LEAST_GAIN)
        return self._rewritten(np.arange(len(self.trees)), doubt)

    def _rewritten(self, roots: Ints, doubt: Floats) -> Trees:
        trees = self.trees.copy()
        trees[roots] = self._fastest(roots, doubt)
        return fit_trees(self._map, trees, self.demand, roots)

    def _fastest(self, roots: Ints, doubt: Floats) -> Trees:
        """Dijkstra's search from several yards side by side.

        A destination's present branch point is preferred by the factor `doubt`, and a
        branch point is used only for what it is nearer to than the root.
        """
        times = MeanTimes(self.network, roots)
        if self.record is not None and self.record.period_s:
            times = Connections(self.network, roots, self.record)
        present, rows = self.trees[roots], np.arange(len(roots))
        serves = np.array([nearer(self._limit_s, root) for root in roots])
        open_ = present != NO_ROUTE
        trees = np.where(open_, roots[:, None], NO_ROUTE)
        time_s = self._direct_s(roots, times.direct_s())
        rank = np.where(trees == present, time_s, time_s * doubt)
        for _ in range(len(self.trees) - 1):
            yard = np.where(open_, rank, np.inf).argmin(axis=1)
            open_[rows, yard] = False
            serves[rows, yard] = served = serves[rows, yard] & serves[rows, trees[rows, yard]]
            kept = present == (column := yard[:, None])
            link_s = times.onward_s(yard)
            new_link_s = np.where(self.network.ran.take(yard, axis=0), link_s, np.inf)
            link_s = np.where(kept, np.minimum(link_s, NO_TRAIN_S), new_link_s)
            by_way_s = time_s[rows, yard, None] + link_s
            by_way_rank = np.where(kept, by_way_s, by_way_s * doubt)
            better = open_ & served & (by_way_rank < rank)
            if np.count_nonzero(better):
                times.choose(better)
                np.copyto(trees, column, where=better)
                np.copyto(time_s, by_way_s, where=better)
                np.copyto(rank, by_way_rank, where=better)
        return trees

    def _direct_s(self, roots: Ints, own_s: Floats) -> Floats:
        """The time by a train from the root itself, which is always the last resort.

        A new through train is weighed only once the root has run a train that way.
        """
        ran = self.network.ran[roots]
        tried = ran | np.take_along_axis(ran, next_yards(self.trees)[roots], axis=1)
        return np.where(
            self.trees[roots] == roots[:, None],
            own_s.clip(max=NO_TRAIN_S),
            np.where(tried, own_s, np.inf).clip(max=2 * NO_TRAIN_S * len(self.trees)),
        )


def expected_trees(yard_map: YardMap, demand: Floats) -> Trees:
    """The trees on which the search settles when it sees expected trains in place of real ones.

    A fast estimate, blind to delays on the line and to queues at humps that are not overloaded.
    """
    search = RouteSearch(yard_map, demand)
    search.network.ran[:] = True
    while search.intervals < search.history[-1][0] + search.turns:
        search.step()
    return search.trees
