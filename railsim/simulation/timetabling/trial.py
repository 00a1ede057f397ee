"""A trial run of a new timetable, to find the trains that the dispatcher holds.

Paths without conflicts are not always kept. The deadlock test may refuse a move that is safe, and
a rule may make a train give way to one that it would have cleared.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.model.railway import Railway
from railsim.model.traffic import Connection, TimetabledTrain, Turn
from railsim.simulation.run import run
from railsim.simulation.timetabling.calls import own_calls, timetable_calls
from railsim.simulation.timetabling.paths import Path, Wish
from railsim.simulation.trains.links import Links

_HELD_S = 10.0


class Held(NamedTuple):
    """The first section on which a run leaves a train behind its path."""

    enters_s: float  # by its path
    late_s: float
    wish: Wish
    stage: int
    most_late_s: float  # anywhere on its way


def timetabled_railway(
    railway: Railway, paths: Sequence[Path], kept: Sequence[Wish], links: Links
) -> Railway:
    """Return the railway with only these trains, each running once, and no random delays."""
    orders = [*(path.wish.order for path in paths), *(wish.order for wish in kept)]
    calls = [*timetable_calls(paths, railway), *(own_calls(wish.order) for wish in kept)]
    return replace(
        railway,
        traffic=(),
        delays=(),
        timetable_repeats=False,
        timetable=tuple(
            TimetabledTrain(order.name, order.train_type.name, tuple(own))
            for order, own in zip(orders, calls, strict=True)
        ),
        turns=tuple(
            Turn(before.name, after.name, least_s, stabled=not stand.holds)
            for stand in links.stands
            for before, after, least_s in stand.turns
        ),
        connections=tuple(
            Connection(c.node, c.from_order.name, c.to_order.name, c.min_change_s, c.max_wait_s)
            for c in links.connections
        ),
    )


def held_trains(made: Railway, paths: Sequence[Path]) -> list[Held]:
    """Run a timetabled railway, and return those of these trains that fall behind."""
    passages = run(made).tables["passages"]
    rows = passages.groupby("train", observed=True).indices
    times_s = passages[["departure_s", "arrival_s"]].to_numpy()
    found = []
    for path in paths:
        ran_s, due_s = times_s[rows[path.wish.order.name]], np.array(list(path.sections_s()))
        if len(ran_s) == len(due_s) + 1:  # it was not diverted
            late_s = (np.c_[ran_s[:-1, 0], ran_s[1:, 1]] - due_s).max(axis=1)
            for at in np.flatnonzero(late_s > _HELD_S)[:1].tolist():
                found.append(Held(due_s[at, 0], late_s[at], path.wish, 2 * at + 1, late_s.max()))
    return found
