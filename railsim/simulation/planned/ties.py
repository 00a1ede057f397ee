"""Turns and connections in a plan.

Stock keeps its track from the first train that arrives to the last that leaves, and the planner
takes those two as one train. Other parts of a split or a join only wait for each other.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator
from typing import NamedTuple

from railsim.simulation.planned.translation import Part, Translation
from railsim.simulation.trains.movement import Movement

Firsts = Container[Movement]
"""The trains that are to be the first of a join. Otherwise that is the one that is due first."""


class Tie(NamedTuple):
    """A train leaves an element no sooner than so long after a feeder has come to one."""

    feeder: Movement
    arrives: int
    leaves: int
    gap_s: float


def stock_of(train: Movement) -> list[Movement]:
    """Return all the trains that end on the track from which this one starts."""
    return list({feeder: None for each in train.stands_with for feeder, _ in each.feeders})


def forms(train: Movement, firsts: Firsts = ()) -> Movement | None:
    """Return the train for which this one will keep its last track."""
    if not train.hands_to or train.hands_to[-1].at >= 0:
        return None
    first = min(
        stock_of(train.hands_to[-1]),
        key=lambda each: (each not in firsts, each.ready_s + each.alone.stand_s, each.number),
    )
    return train.hands_to[-1] if first is train else None


def turn_s(train: Movement, after: Movement) -> float:
    return dict(after.feeders).get(train, 0.0)


def shared_elements(train: Movement, firsts: Firsts = ()) -> list[int]:
    """Return those of a train's first and last tracks that another train keeps for it."""
    waiting = [other for other in train.stands_with if other.at <= 0]
    start = bool(waiting) and waiting[-1] is not train
    end = bool(train.hands_to) and forms(train, firsts) is None
    return [0] * start + [train.profile.last] * end


def ties(train: Movement, now: float) -> Iterator[Tie]:
    """Yield the feeders that a train still waits for, less connections that are lost."""
    for feeder, least_s in train.feeders if train.at <= 0 else ():
        yield Tie(feeder, feeder.profile.last, 0, least_s)
    for each in train.connections:
        feeder, leaves = each.feeder, train.element_of(each.call)
        arrives = feeder.element_of(each.feeder_call)
        if train.at <= leaves and feeder.at < arrives:
            in_s = feeder.reaches_s(arrives, feeder.debt_now(now))
            if in_s + each.change_s <= each.until_s:
                yield Tie(feeder, arrives, leaves, each.change_s)


def add_trains(
    translation: Translation,
    trains: Iterable[Movement],
    add: Callable[[Movement], Part],
    firsts: Firsts = (),
) -> None:
    """Add the trains whose stock is in view by `add`, each with those that it forms."""
    parts: dict[Movement, Part] = {}
    for train in sorted(trains, key=lambda train: train.at < 0):
        if train.at < 0 and train.stands_with and train.stands_with[-1] is train:
            continue
        stock = (parts.get(feeder) for feeder, _ in train.feeders if not feeder.arrived)
        if (
            train.at < 0
            and translation.until_s < math.inf
            and not all(p and p.is_whole for p in stock)
        ):
            continue
        part = parts[train] = add(train)
        while part.is_whole and (after := forms(part.train, firsts)):
            part, least_s = add(after), turn_s(part.train, after)
            parts[after] = part
            translation.turn(least_s)
    for train, part in parts.items():
        for element in shared_elements(train, firsts):
            part.share(element)
        for tie in ties(train, translation.now):
            if tie.feeder.arrived:
                translation.hold(part, tie.leaves, tie.feeder.stand_s + tie.gap_s)
            elif tie.feeder in parts:
                translation.connect(parts[tie.feeder], tie.arrives, part, tie.leaves, tie.gap_s)
