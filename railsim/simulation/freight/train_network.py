"""The train network (Kessel, section 2.4): yards joined by trains, and the times over it."""

from collections.abc import Sequence

import numpy as np

from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY
from railsim.simulation.freight.route_trees import NO_ROUTE, Trees, flows_over, yard_times_s
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.freight.yard_map import YardMap

HEAD_START_S = 2 * DAY  # the expected trains weigh as much as this long a record of real ones
QUEUE_MEMORY_S = DAY  # over which a yard's transfer time is smoothed
OUTLOOK_S = 3 * DAY  # an overloaded hump is charged the queue that it gains in this time
FULL_LOAD = 0.95  # of a hump's rate: above this its queue wanders for days
MOST_OF = 0.8  # a flow with this share of the wagons on each of its links has them to itself


class TrainNetwork:
    """How often trains run between two yards, how long they take, and each yard's transfer time.

    Each is a mean over the intervals so far, in which later ones weigh more. The frequency is
    kept as the real trains' excess over those that the trees then in force should give, so a
    new tree counts at once and the record of real trains corrects it. `ran[from, to]` tells
    whether a train has arrived over a link.
    """

    def __init__(self, yard_map: YardMap, demand: Floats, trees: Trees) -> None:
        yards = yard_map.yards
        self.ran = np.zeros(trees.shape, dtype=bool)
        self._index, self._demand = yard_map.index, demand
        self._limit_s = yard_times_s(yard_map)
        self._enough = np.array([[yard.min_wagons] for yard in yards], dtype=float)
        self._max_wait_s = np.array([[yard.max_wait_s] for yard in yards])
        self._hump_wagons_s = np.array([yard.hump_wagons_s * yard.working_share for yard in yards])
        self._transfer_s = np.array([yard.min_transfer_s for yard in yards], dtype=float)
        self._recorded_s = 0.0
        self._arrivals = np.zeros(trees.shape)  # trains a second
        self._excess = np.zeros(trees.shape)
        self._running = np.zeros(trees.shape)  # their running times, summed, a second
        self.expect(trees)

    def expect(self, trees: Trees) -> None:
        """Work out the trains that these trees give, and the through trains they leave unused.

        A through train that takes its wagons out of shared trains makes the rest wait longer,
        so it is counted as half as frequent.
        """
        sorted_, carried = flows_over(trees, self._demand / DAY)
        self._overload = np.maximum(sorted_.sum(axis=1) / self._hump_wagons_s - FULL_LOAD, 0.0)
        size = self._train_size(carried)
        self._expected, fill = carried / size, size / self._enough
        usual_fill = np.average(fill, weights=carried) if carried.any() else 1.0
        self._worth = np.minimum(fill / usual_fill, 1.0) ** 2

        behind, busiest = _along_trees(trees, sorted_, carried)
        size = self._train_size(behind)
        frequency = behind / size * np.minimum(size / self._enough / usual_fill, 1.0) ** 2
        shared = np.where(size >= self._enough, frequency / 2, 0.0)
        through = np.where(behind >= MOST_OF * busiest, frequency, shared)
        self._through = np.where(carried > 0, 0.0, through)
        self.could_run = self._through > 0

    def record(self, legs: Sequence[WagonLeg], transfer_s: Floats, interval_s: float) -> None:
        """Take in one interval: the trains that arrived in it, and the transfer times now."""
        arrivals, running = np.zeros((2, *self._limit_s.shape))
        links = [self._index[leg.start] * len(running) + self._index[leg.end] for leg in legs]
        np.add.at(arrivals.ravel(), links, 1 / interval_s)
        np.add.at(
            running.ravel(), links, [(g.arrival_s - g.departure_s) / interval_s for g in legs]
        )
        self.ran |= arrivals > 0
        self._recorded_s += interval_s
        weight = 2 * interval_s / (self._recorded_s + interval_s + 2 * HEAD_START_S)
        self._arrivals += weight * (arrivals - self._arrivals)
        self._excess += weight * (arrivals - self._expected - self._excess)
        self._running += weight * (running - self._running)
        self._transfer_s += min(interval_s / QUEUE_MEMORY_S, 1.0) * (transfer_s - self._transfer_s)

    def transfer_times_s(self) -> Floats:
        """Return each yard's transfer time, plus the wait of `outlook_s`."""
        return np.asarray(self._transfer_s + self.outlook_s())

    def outlook_s(self) -> Floats:
        """Return the wait that each yard's queue will add if its hump stays overloaded."""
        return np.asarray(OUTLOOK_S * self._overload)

    def surcharges_s(self, trains_s: Floats) -> Floats:
        """[from, to]: what short trains add to half the headway of `trains_s` trains a second."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(0.5 / trains_s * (1 / self._worth - 1))

    def link_times_s(self) -> tuple[Floats, Floats]:
        """[from, to]: half the headway plus the running time; infinite where no train runs.

        The first is for the trains there are. The second, for a yard's own departures, adds the
        through trains that it could form: a train that never ran could never be found otherwise.
        Trains shorter than the network's usual count as less frequent, or every thin flow would
        find a nearly empty train of its own the fastest.
        """
        seen = self._arrivals > 0
        running_s = self._limit_s.copy()
        if seen.any():
            running_s *= self._running.sum() / (self._arrivals[seen] @ self._limit_s[seen])
            running_s[seen] = self._running[seen] / self._arrivals[seen]
        # A train that is due but has not arrived yet must not make its link look closed.
        frequency = np.maximum(self._expected + self._excess, self._expected / 2) * self._worth
        with np.errstate(divide="ignore"):
            return (
                running_s + 0.5 / frequency,
                running_s + 0.5 / np.maximum(frequency, self._through),
            )

    def _train_size(self, wagons_s: Floats) -> Floats:
        """Return the wagons in a train that leaves with `min_wagons`, or after the longest wait."""
        return np.asarray(np.minimum(self._enough, 1 + wagons_s * self._max_wait_s))


class MeanTimes:
    """The times of one search from several roots side by side, the same at every hour."""

    def __init__(self, network: TrainNetwork, roots: Ints) -> None:
        self._network, self._roots = network, roots
        self._link_s, self._own_s = network.link_times_s()
        self._onward_s = self._link_s + network.transfer_times_s()[:, None]

    def direct_s(self) -> Floats:
        """Return the time by a train of the root's own, as [root, to]. Call this first."""
        return self._own_s[self._roots]

    def onward_s(self, yards: Ints) -> Floats:
        """Return the time onward from each root's entry in `yards`, as [root, to]."""
        return self._onward_s.take(yards, axis=0)

    def choose(self, better: Flags) -> None:
        """Record, where `better[root, to]`, that the wagons go by the yards last asked about."""


def _along_trees(trees: Trees, sorted_: Floats, carried: Floats) -> tuple[Floats, Floats]:
    """[root, yard]: the root's wagons for the yard and beyond, and the busiest link on the way."""
    behind, busiest = np.zeros((2, *trees.shape))
    size, route = len(trees), np.flatnonzero(trees != NO_ROUTE)  # root and destination in one
    root, at = np.divmod(route, size)
    while len(root):
        before = trees.take(root * size + at)
        np.add.at(behind.ravel(), root * size + at, sorted_.take(route))
        np.maximum.at(busiest.ravel(), route, carried.take(before * size + at))
        more = before != root
        root, route, at = root[more], route[more], before[more]
    return behind, busiest
