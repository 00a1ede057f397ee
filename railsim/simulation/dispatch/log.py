"""What the trains did, kept compactly until the tables are made.

The log holds on to no train, profile or way, so that each is freed once the run is done with it.
"""

from typing import Final, get_args

from librt.vecs import append, vec
from mypy_extensions import i64

from railsim.model.railway import Railway
from railsim.simulation.dispatch.lone_runs import LoneRuns
from railsim.simulation.dispatch.parts import Parts
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import NO_DELAYS, PrimaryDelays

SHORTEST_WAIT_S: Final = 1e-3  # anything less is rounding

CAUSES: Final = get_args(Cause)
_CAUSE_NUMBERS: Final = {cause: number for number, cause in enumerate(CAUSES)}


class Log:
    """Each list and array has the finished trains end to end, in the order of `trains`."""

    def __init__(self, railway: Railway) -> None:
        self.lone_runs = LoneRuns(disturbed=bool(railway.delays or railway.restrictions))
        self.trains: list[TrainOrder] = []
        self.runs = vec[i64]()  # the number of each among `lone_runs`
        self.numbers, self.energy_j, self.knock_on_s = vec[i64](), vec[float](), vec[float]()
        self.lanes: list[Lane] = []  # by stage
        self.reserved, self.reached = Parts(), Parts()  # by element, as in `Train`
        self.left, self.cleared = Parts(), Parts()
        self.driven, self.driven_edges = Parts(), vec[i64]([0])  # as in `Train`
        self.struck: dict[int, tuple[PrimaryDelays, list[tuple[float, float]]]] = {}
        """By train number: its random delays, and the `Stop` at which each dwell delay struck."""
        self.waits = vec[float]()
        """Seven floats for each: the train, the element where its authority ended, the start and
        the end, whether it stopped, the cause, and the train that was the cause or else -1."""

    def wait(
        self, train: Movement, cause: Cause, by: Movement | None, start_s: float, end_s: float
    ) -> None:
        if end_s - start_s > SHORTEST_WAIT_S:
            train.waited |= by is not None
            by_train = -1 if by is None else by.number
            waits = append(append(self.waits, train.number), max(train.at, 0))
            waits = append(append(append(waits, start_s), end_s), int(train.stand_s <= end_s))
            self.waits = append(append(waits, _CAUSE_NUMBERS[cause]), by_train)

    def finish(self, train: Movement, knock_on_s: float) -> None:
        profile, delays = train.profile, train.delays
        if delays != NO_DELAYS:
            self.struck[train.number] = delays, [profile.stops[at] for at, _ in delays.dwell_s]
        self.trains.append(train.order)
        self.runs = append(self.runs, self.lone_runs.number(train.alone, train.booked))
        self.numbers = append(self.numbers, train.number)
        self.energy_j = append(self.energy_j, train.energy_j)
        self.knock_on_s = append(self.knock_on_s, knock_on_s)
        self.lanes += train.lanes
        self.reserved.add(train.reserved)
        self.reached.add(train.reached)
        self.left.add(train.left)
        self.cleared.add(train.cleared)
        self.driven.add(train.driven)
        self.driven_edges = append(self.driven_edges, self.driven_edges[-1] + len(train.driven))
