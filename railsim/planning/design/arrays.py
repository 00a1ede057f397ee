"""The design problem as the solvers see it: record arrays, in wagons a week, kg, m and s.

This is the paper's exploded network (3.5) with the nodes aboard a service contracted. A *station*
is a ground node, where freight may board or leave. A *ride* is one boarding link, the running and
operation links that follow it, and one disembarking link. A *site* is a yard, border or terminal.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics.compiled import inner
from railsim.model.units import WEEK

Records = NDArray[Any]
NONE = -1
HALF_WEEK = WEEK / 2  # the connection wait for one train a week
TOLERANCE = 1e-7  # of a train or a wagon, for rounding in sums of loads


def record(*, whole: str = "", real: str = "") -> np.dtype[Any]:
    """A record type of the named integers and floats."""
    fields = [(name, "f8") for name in real.split()] + [(name, "i8") for name in whole.split()]
    return np.dtype(fields, align=True)


SERVICE = record(whole="first_leg end_leg", real="train_cost max_kg max_m wagons")
# border_s and unloading_s: the delay to each wagon from one more wagon in the same train.
LEG = record(whole="first_border end_border", real="border_s unloading_s cost_share")
RIDE = record(whole="service first_leg end_leg start end", real="time_s wagon_cost kg_cost")
# The rides between two stations, with the least of each of their figures.
PAIR = record(whole="end first_ride end_ride", real="time_s wagon_cost kg_cost")
STATION = record(whole="first_pair end_pair yard", real="transfer_cost transfer_s")
# slope_s: the delay to each wagon from one more wagon a week.
SITE = record(real="capacity slope_s")
# value: the cost of one wagon's second. Its accesses are entries, then exits.
FLOW = record(
    whole="segment direct combined first_entry first_exit end_exit",
    real="wagons gross_kg net_kg length_m value",
)
# A connector together with the handling at its station.
ACCESS = record(whole="station site", real="wagon_cost time_s")


class Problem(NamedTuple):
    services: Records
    legs: Records
    rides: Records  # sorted by start, then end
    pairs: Records
    stations: Records
    sites: Records
    flows: Records
    accesses: Records
    borders: NDArray[np.int32]  # the sites that `legs` point to
    permitted: NDArray[np.bool_]  # [segment, service]


class Lines(NamedTuple):
    """The limits of the lines that each service counts against, as compressed rows."""

    starts: NDArray[np.int32]
    links: NDArray[np.int32]
    weights: NDArray[np.float64]  # what one of its trains takes of each: about 1
    capacity: NDArray[np.float64]  # a week

    @classmethod
    def unlimited(cls, services: int) -> "Lines":
        return cls(
            np.zeros(services + 1, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0)
        )

    def loads(self, frequencies: NDArray[Any]) -> NDArray[Any]:
        trains = np.repeat(frequencies, np.diff(self.starts))
        return np.bincount(self.links, trains * self.weights, len(self.capacity)).astype(float)

    def only(self, kept: NDArray[np.bool_]) -> "Lines":
        """Return these lines with only the kept links, numbered anew."""
        used = kept[self.links]
        starts = np.concatenate([[0], np.cumsum(used)])[self.starts].astype(np.int32)
        numbers = (np.cumsum(kept) - 1).astype(np.int32)
        return Lines(starts, numbers[self.links[used]], self.weights[used], self.capacity[kept])


class Parcel(NamedTuple):
    """So many wagons a week of a flow, on one itinerary."""

    flow: int
    wagons: float
    entry: int
    exit: int
    rides: tuple[int, ...]


class Solution(NamedTuple):
    frequencies: NDArray[np.int32]
    parcels: list[Parcel]


@inner
def wagon_cost(flow: Any, ride: Any) -> float:
    """Return the cost of a ride for one wagon of a flow, without the delays by crowding.

    `ride` may also be a pair of stations, which holds the least values of its rides.
    """
    return float(ride.wagon_cost + flow.gross_kg * ride.kg_cost + flow.value * ride.time_s)


def overload_prices(problem: Problem) -> tuple[float, float]:
    """Prices of a wagon over a site's capacity and of a train over a line's.

    They are so high that a solver gives up almost any saving to keep within capacity.
    """
    services, flows = problem.services, problem.flows
    time_s = HALF_WEEK + problem.rides["time_s"].max(initial=0)
    dearest = services["train_cost"].max(initial=1.0) + flows["value"].max(initial=0) * time_s
    return 100 * float(dearest), 3000 * float(dearest)
