"""What all ways of forming trains share: the wagons, the humps and the log of legs."""

import math
from collections.abc import Callable, Collection, Iterable

import numpy as np
import simpy
from librt.vecs import vec
from mypy_extensions import i64

from railsim.model.railway import Railway
from railsim.simulation.freight.empties import add_empties
from railsim.simulation.freight.hump import Hump
from railsim.simulation.freight.wagons import NO_FLOW, WagonLeg, release_wagons
from railsim.simulation.freight.yard_map import YardMap
from railsim.simulation.trains.orders import Send


class Yards:
    """Takes wagons from release to the far side of a hump, and from a train to the next hump.

    Whoever forms the trains takes sorted wagons from `humps`, sends them off, and calls
    `set_down` when they arrive. Trainloads pass through `sidings` instead: these keep the
    transfer time, but have no hump and never close. `others` are further nodes at which wagons
    change trains; at a place that is no yard, that takes no time. The wagons of the rows of
    the demand in `unhumped` start in no queue: the caller picks them up.
    """

    def __init__(
        self,
        env: simpy.Environment,
        railway: Railway,
        send: Send,
        others: Iterable[str] = (),
        unhumped: Collection[int] = (),
    ) -> None:
        self.env, self.railway, self.send = env, railway, send
        self.map = YardMap(railway, others)
        self.wagons = release_wagons(self.map)
        if railway.freight.empty_wagons:
            self.wagons = add_empties(self.map, self.wagons)
        self._queued = ~np.isin(self.wagons.flow, [NO_FLOW, *unhumped])
        self.destination, self.loaded = vec[i64](self.wagons.destination), self.wagons.loaded
        self.legs: list[WagonLeg] = []
        self.undelivered = len(self.wagons)
        limits = [(yard.hump_wagons_s, yard.min_transfer_s, yard.hours) for yard in railway.yards]
        limits += [(math.inf, 0.0, None)] * (len(self.map.nodes) - len(limits))
        self.humps = [
            Hump(wagons_s, transfer_s, *self._releases(yard_index, trainload=False), hours)
            for yard_index, (wagons_s, transfer_s, hours) in enumerate(limits)
        ]
        self.sidings = {
            yard_index: Hump(
                math.inf,
                self.map.depot(yard_index).min_transfer_s,
                *self._releases(yard_index, trainload=True),
            )
            for yard_index in np.unique(self.wagons.origin[self.wagons.trainload]).tolist()
        }
        self.watchers: dict[Hump, Callable[[], None]] = {}  # called when wagons have joined it
        self._empty_after = dict(
            zip(
                self.wagons.follows.tolist(),
                range(self.wagons.loaded, len(self.wagons)),
                strict=True,
            )
        )

    def set_down(self, leg: WagonLeg) -> None:
        """Log a leg that ends now. Wagons for this place are delivered; the rest are humped."""
        self.legs.append(leg)
        if leg.stays:
            return
        yard_index, destination = self.map.index[leg.end], self.destination
        onward = [wagon for wagon in leg.wagons if destination[wagon] != yard_index]
        self.undelivered -= len(leg.wagons) - len(onward)
        if onward:
            self._admit(self.humps[yard_index], onward)
        if self._empty_after:
            after = self._empty_after
            empties = [after[w] for w in leg.wagons if destination[w] == yard_index and w in after]
            if empties:
                unloaded = self.env.timeout(self.railway.freight.handling_s)
                unloaded.callbacks.append(lambda _: self._release_empties(yard_index, empties))

    def _release_empties(self, yard_index: int, empties: list[int]) -> None:
        trainload = self.wagons.trainload[empties[0]]  # the pools never share a train
        self._admit(self.sidings[yard_index] if trainload else self.humps[yard_index], empties)

    def _admit(self, hump: Hump, wagons: list[int]) -> None:
        hump.admit(self.env.now, wagons)
        if hump in self.watchers:
            self.watchers[hump]()

    def _releases(self, yard_index: int, *, trainload: bool) -> tuple[list[float], list[int]]:
        wagons = self.wagons
        here = (wagons.origin == yard_index) & (wagons.trainload == trainload)
        numbers = np.flatnonzero(here & self._queued)
        return wagons.ready_s[numbers].tolist(), numbers.tolist()
