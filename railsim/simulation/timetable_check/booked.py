"""A timetabled train run alone, and the form of what is found about it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from railsim.model.traffic import Connection, TimetabledTrain, Turn
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import Train


class Finding(NamedTuple):
    train: str
    call: int  # the place among the train's calls
    cause: str
    remedy: str
    link: Turn | Connection | None = None  # where it is about one of these


class Booked(NamedTuple):
    train: TimetabledTrain
    order: TrainOrder  # on the run's first day
    alone: Train  # its times count from its departure

    def element(self, call: int) -> int:
        """Return the element that is the train's track at one of its calls."""
        return int(self.alone.profile.way.nodes[self.order.calls[call][0]])

    def call_at(self, stage: int) -> int:
        """Return the train's last call at or before a stage."""
        return max(call for call, (index, _) in enumerate(self.order.calls) if index <= stage // 2)


def leaves_s(train: Train, element: int) -> float:
    return train.reached[element] if math.isnan(train.left[element]) else train.left[element]


def lateness(order: TrainOrder, train: Train) -> Iterator[tuple[int, str, float]]:
    """Yield the call, the event and the train's lateness for each booked time after the start."""
    profile, zero_s = train.profile, train.ready_s - (order.calls[0][1].departure_s or 0.0)
    for number, (index, call) in enumerate(order.calls[1:], 1):
        element = int(profile.way.nodes[index])
        if call.arrival_s is not None:
            yield number, "reaches", train.reached[element] - zero_s - call.arrival_s
        if call.departure_s is not None:
            event = "reaches" if element == profile.last else "leaves"
            yield number, event, leaves_s(train, element) - zero_s - call.departure_s
