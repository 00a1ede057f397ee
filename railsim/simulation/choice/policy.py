"""The order of two trains that want the same track. Safety is never decided here."""

import math
from collections.abc import Iterable
from typing import Final

from railsim.model.traffic import DispatchRules
from railsim.model.units import HOUR, TONNE
from railsim.simulation.train_facts import TrainFacts, UserPolicy
from railsim.simulation.trains.movement import Cause, Movement
from railsim.simulation.trains.orders import TrainClass, TrainOrder

CLASS_WEIGHT: Final = 10.0
"""Assumed: a minute of a train's time counts so many times as much as one of a lower class."""

LONGEST_HOLD_S: Final = 6 * HOUR
"""After waiting at one signal for this long, a train goes whatever a user's policy says."""

_ALIKE_S: Final = 1.0  # two losses that differ by less are the same


class Side:
    """One of the two trains in a conflict."""

    __slots__ = ("asks_s", "late_s", "loss_s", "train")

    def __init__(self, train: Movement, asks_s: float, loss_s: float, late_s: float) -> None:
        self.train = train
        self.asks_s = asks_s  # when it asked, or will ask, for the track
        self.loss_s = loss_s  # its further wait if the other goes first
        self.late_s = late_s  # how much later its whole wait leaves it; negative: slack left


class Policy:
    """First come, first served, but a train with time to spare lets by one that has none."""

    def rank(self, order: TrainOrder) -> tuple[int, float]:
        """A train's rank, the lower the higher, and the rank below which it looks out for others.

        It may have to wait for those while they only approach, and for the rest once they wait.
        """
        return 0, order.kind == "timetable"

    def cause(self, train: Movement, rival: Movement) -> Cause:
        """How to record that the train gave way."""
        return "priority" if rival.rank < train.rank else "queue"

    def has_turn(
        self, train: Movement, asks_s: float, other: Movement, other_asks_s: float
    ) -> bool:
        """Whether the train's turn is before the other's, if they ask at these times."""
        return (asks_s, train.ask_s, train.number) < (other_asks_s, other.ask_s, other.number)

    def gives_way(self, own: Side, rival: Side, now: float) -> bool:
        free = own.late_s < -_ALIKE_S < _ALIKE_S < rival.late_s
        return free or self.has_turn(rival.train, rival.asks_s, own.train, own.asks_s)


class Priority(Policy):
    """Each class is `ageing_s` behind the one above it, so that waiting that long makes it up."""

    def __init__(self, classes: Iterable[TrainClass], ageing_s: float) -> None:
        self._ranks = {name: rank for rank, name in enumerate(sorted(set(classes)))}
        self._ageing_s = ageing_s

    def rank(self, order: TrainOrder) -> tuple[int, float]:
        rank = self._ranks[order.train_class]
        return rank, rank + (order.kind == "timetable")

    def has_turn(
        self, train: Movement, asks_s: float, other: Movement, other_asks_s: float
    ) -> bool:
        behind_s = (train.rank - other.rank) * self._ageing_s
        return super().has_turn(train, asks_s + behind_s, other, other_asks_s)

    def gives_way(self, own: Side, rival: Side, now: float) -> bool:
        train, other = own.train, rival.train
        timetabled = other.rank == train.rank < train.heeds_below
        if timetabled and abs(rival.late_s - own.late_s) > _ALIKE_S:
            return rival.late_s > own.late_s
        lost_s = max(now - rival.asks_s, 0.0) + rival.loss_s
        pays = other.rank >= train.rank or CLASS_WEIGHT * lost_s > own.loss_s
        return pays and self.has_turn(other, rival.asks_s, train, own.asks_s)


class Custom(Policy):
    """Asks the user's function, which sees copies and so can change nothing."""

    def __init__(self, goes_first: UserPolicy) -> None:
        self._goes_first = goes_first

    def rank(self, order: TrainOrder) -> tuple[int, float]:
        return 0, math.inf

    def cause(self, train: Movement, rival: Movement) -> Cause:
        return "policy"

    def gives_way(self, own: Side, rival: Side, now: float) -> bool:
        if now - own.asks_s >= LONGEST_HOLD_S:
            return False
        return not self._goes_first(_facts(own, now), _facts(rival, now))


def choose_policy(
    rules: DispatchRules, classes: Iterable[TrainClass], custom: UserPolicy | None
) -> Policy:
    if custom is not None:
        return Custom(custom)
    return Priority(classes, rules.ageing_s) if rules.policy == "priority" else Policy()


def _facts(side: Side, now: float) -> TrainFacts:
    train = side.train
    order, train_type = train.order, train.order.train_type
    return TrainFacts(
        order.name,
        train_type.name,
        train_type.priority,
        order.kind == "timetable",
        order.route[0],
        order.route[-1],
        train_type.length_m,
        train_type.mass_kg / TONNE,
        now - side.asks_s,
        train.debt_now(now) - train.alone.usual.slack_s[train.at + 1],
        side.loss_s,
    )
