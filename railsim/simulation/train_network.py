"""The train network (Kessel, section 2.4): yards joined by trains, and the times over it."""

from collections.abc import Sequence

import numpy as np

from railsim.model.path import Floats
from railsim.model.units import DAY
from railsim.simulation.route_trees import NO_ROUTE, Trees, flows_over, yard_times_s
from railsim.simulation.wagons import Leg
from railsim.simulation.yard_map import YardMap

HEAD_START_S = 2 * DAY  # the expected trains weigh as much as this long a record of real ones
AS_FULL = 0.8  # a short through train must carry this share of the trains that it stands for


class TrainNetwork:
    """How often trains run between two yards, how long they take, and each yard's transfer time.

    Each is a mean over the intervals so far, in which later ones weigh more. The frequency is
    kept as the real trains' excess over those that the trees then in force should give, so a
    new tree counts at once and the record of real trains corrects it.
    """

    def __init__(self, yard_map: YardMap, demand: Floats, trees: Trees) -> None:
        yards = yard_map.yards
        self._index, self._demand = yard_map.index, demand
        self._limit_s = yard_times_s(yard_map)
        self._enough = np.array([[yard.min_wagons] for yard in yards], dtype=float)
        self._max_wait_s = np.array([[yard.max_wait_s] for yard in yards])
        self._recorded_s = 0.0
        self._arrivals = np.zeros(trees.shape)  # a second
        self._excess = np.zeros(trees.shape)
        self._running = np.zeros(trees.shape)  # seconds of running a second
        self.transfer_s = np.array([yard.min_transfer_s for yard in yards], dtype=float)
        self.expect(trees)

    def expect(self, trees: Trees) -> None:
        """Work out the trains that these trees give, and the through trains they leave unused."""
        flows = flows_over(trees, self._demand / DAY)
        self._expected = self._frequency(flows.carried)
        behind, busiest = _along_trees(trees, flows.sorted, flows.carried)
        fills = behind * self._max_wait_s >= self._enough
        unused = (flows.carried == 0) & (fills | (behind >= AS_FULL * busiest))
        self._through = np.where(unused, self._frequency(behind), 0.0)

    def record(self, legs: Sequence[Leg], transfer_s: Floats, interval_s: float) -> None:
        """Take in one interval: the trains that arrived in it, and the transfer times now."""
        arrivals, running = np.zeros((2, *self._limit_s.shape))
        for leg in legs:
            link = self._index[leg.start], self._index[leg.end]
            arrivals[link] += 1 / interval_s
            running[link] += (leg.arrival_s - leg.departure_s) / interval_s
        self._recorded_s += interval_s
        weight = 2 * interval_s / (self._recorded_s + interval_s + 2 * HEAD_START_S)
        self._arrivals += weight * (arrivals - self._arrivals)
        self._excess += weight * (arrivals - self._expected - self._excess)
        self._running += weight * (running - self._running)
        self.transfer_s += weight * (transfer_s - self.transfer_s)

    def link_times_s(self) -> tuple[Floats, Floats]:
        """[from, to]: half the headway plus the running time; infinite where no train runs.

        The first is for the trains there are. The second, for a yard's own departures, adds the
        through trains that it could fill: a train that never ran could never be found otherwise.
        """
        ran = self._arrivals > 0
        running_s = self._limit_s.copy()
        if ran.any():
            running_s *= self._running.sum() / (self._arrivals[ran] @ self._limit_s[ran])
            running_s[ran] = self._running[ran] / self._arrivals[ran]
        # A train that is due but has not arrived yet must not make its link look closed.
        frequency = np.maximum(self._expected + self._excess, self._expected / 2)
        with np.errstate(divide="ignore"):
            return (
                running_s + 0.5 / frequency,
                running_s + 0.5 / np.maximum(frequency, self._through),
            )

    def _frequency(self, wagons_s: Floats) -> Floats:
        """Trains a second: each leaves with a train's worth, or when its first wagon is due."""
        return wagons_s / np.minimum(self._enough, 1 + wagons_s * self._max_wait_s)


def _along_trees(trees: Trees, sorted_: Floats, carried: Floats) -> tuple[Floats, Floats]:
    """[root, yard]: the root's wagons for the yard and beyond, and the busiest link on the way."""
    behind, busiest = np.zeros((2, *trees.shape))
    root, destination = (trees != NO_ROUTE).nonzero()
    at = destination
    while len(root):
        before = trees[root, at]
        np.add.at(behind, (root, at), sorted_[root, destination])
        busiest[root, destination] = np.maximum(busiest[root, destination], carried[before, at])
        more = before != root
        root, destination, at = root[more], destination[more], before[more]
    return behind, busiest
