"""What the trains did, kept compactly until the tables are made.

The log holds on to no train, profile or way, so that each is freed once the run is done with it.
"""

import struct
from array import array
from typing import get_args

from railsim.model.railway import Railway
from railsim.simulation.dispatch.lone_runs import LoneRuns
from railsim.simulation.dispatch.shelf import Shelf
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import NO_DELAYS, PrimaryDelays

SHORTEST_WAIT_S = 1e-3  # anything less is rounding

CAUSES = get_args(Cause)
_CAUSE_NUMBERS = {cause: number for number, cause in enumerate(CAUSES)}
_PART_ROWS = 4096
_pack_wait = struct.Struct("7d").pack


class Log:
    """Each list and array has the finished trains end to end, in the order of `trains`.

    The long arrays are whole only after `close`.
    """

    def __init__(self, railway: Railway) -> None:
        self.lone_runs = LoneRuns(disturbed=bool(railway.delays or railway.restrictions))
        self.trains: list[TrainOrder] = []
        self.runs = array("q")  # the number of each among `lone_runs`
        self.numbers, self.energy_j, self.knock_on_s = array("q"), array("d"), array("d")
        self.lanes: list[Lane] = []  # by stage
        self.reserved, self.reached = array("d"), array("d")  # by element, as in `Train`
        self.left, self.cleared = array("d"), array("d")
        self.driven, self.driven_edges = array("d"), array("q", [0])  # as in `Train`
        self.struck: dict[int, tuple[PrimaryDelays, list[tuple[float, float]]]] = {}
        """By train number: its random delays, and the `Stop` at which each dwell delay struck."""
        self.waits = bytearray()
        """Seven floats for each: the train, the element where its authority ended, the start and
        the end, whether it stopped, the cause, and the train that was the cause or else -1."""
        runs = self.lone_runs
        self._shelf = Shelf(
            *(self.reserved, self.reached, self.left, self.cleared, self.driven),
            *(runs.nodes, runs.places, runs.end_m, runs.mark_m, runs.reached, runs.left),
        )

    def wait(
        self, train: Movement, cause: Cause, by: Movement | None, start_s: float, end_s: float
    ) -> None:
        if end_s - start_s > SHORTEST_WAIT_S:
            train.waited |= by is not None
            by_train = -1 if by is None else by.number
            at, stopped = max(train.at, 0), train.stand_s <= end_s
            why = _CAUSE_NUMBERS[cause]
            self.waits += _pack_wait(train.number, at, start_s, end_s, stopped, why, by_train)

    def finish(self, train: Movement, knock_on_s: float) -> None:
        profile, delays = train.profile, train.delays
        if delays != NO_DELAYS:
            self.struck[train.number] = delays, [profile.stops[at] for at, _ in delays.dwell_s]
        self.trains.append(train.order)
        self.runs.append(self.lone_runs.number(train.alone, train.booked))
        self.numbers.append(train.number)
        self.energy_j.append(train.energy_j)
        self.knock_on_s.append(knock_on_s)
        self.lanes += train.lanes
        self.reserved.frombytes(train.reserved.cast("B"))
        self.reached.frombytes(train.reached.cast("B"))
        self.left.frombytes(train.left.cast("B"))
        self.cleared.frombytes(train.cleared.cast("B"))
        self.driven.fromlist(train.driven)
        self.driven_edges.append(self.driven_edges[-1] + len(train.driven))
        if len(self.reserved) > _PART_ROWS:
            self._shelf.put_away()

    def close(self) -> None:
        self._shelf.bring_back()
