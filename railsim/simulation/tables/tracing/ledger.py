"""Hands delay on from train to train. Each train's delay is kept as parts, each with its source."""

from typing import NamedTuple

import numpy as np

from railsim.kinematics.compiled import compiled
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.tables.record import spans
from railsim.simulation.tables.tracing.blame import Contest, blame
from railsim.simulation.tables.tracing.contests import Contests
from railsim.simulation.tables.tracing.pool import (
    KEY,
    NOTHING_S,
    STEPS,
    THROUGH,
    Pool,
    add,
    scale_to,
)
from railsim.simulation.tables.tracing.setbacks import LOOP, OTHER, RUN, SLOW_ORDER, Setbacks


class Parts(NamedTuple):
    """The parts of the trains' delays after their last setbacks."""

    train: Ints
    source: Ints
    handed_on: Flags
    steps: Ints  # how many times it passed from one train to another
    through: Ints  # the setback by which most of it came to this train
    delay_s: Floats


def trace(
    setbacks: Setbacks,
    order: Ints,
    rivals: Contests,
    source: Ints,
    primary: Flags,
    slack_s: Floats,
    arrival_late_s: Floats,
) -> Parts:
    """`source` is that of each setback itself, and `primary` tells the kind of each source."""
    train, kind, size_s = (setbacks[name].copy() for name in ("train", "kind", "size_s"))
    lasts = np.flatnonzero(np.append(train[1:] != train[:-1], True))
    # Each train has one more delay than setbacks, that on arrival: setback i has i + train.
    late_s = np.maximum(np.insert(setbacks["late_s"], lasts + 1, arrival_late_s), 0.0)
    cost_s = np.zeros(len(train))
    _costs(train, kind, size_s, slack_s, late_s, cost_s)
    facts = kind, source, late_s[np.arange(len(train)) + train], cost_s, size_s
    rows, done, room = np.zeros((len(train), 2), dtype=np.int64), 0, 4 * len(train)
    labels, seconds = np.zeros((0, 3), dtype=np.int64), np.zeros(0)
    marks = np.full((3, 2 * len(primary)), -1)
    while done < len(train):
        labels, seconds = np.resize(labels, (room, 3)), np.resize(seconds, room)
        done = _hand_on(order, done, facts, rivals, Pool(labels, seconds, primary, *marks), rows)
        room *= 2
    count = rows[lasts, 1] - rows[lasts, 0]
    last = spans(rows[lasts, 0], count)
    key, steps, through = labels[last].T
    return Parts(
        np.repeat(train[lasts], count), key // 2, key % 2 > 0, steps, through, seconds[last]
    )


@compiled
def _costs(
    train: Ints, kind: Ints, size_s: Floats, slack_s: Floats, late_s: Floats, cost_s: Floats
) -> None:
    """What each setback cost, from the delay before it and the delay before the next.

    A random delay costs its size. A wait also costs braking and starting, so its size only decides
    as far as slack may have hidden the cost. Time lost along a section counts from its beginning.
    """
    for at in range(len(train) - 1):
        if (kind[at] == RUN or kind[at] == SLOW_ORDER) and train[at + 1] == train[at]:
            here = at + train[at]
            late_s[here + 1] = max(late_s[here + 1], late_s[here] + size_s[at] - slack_s[at])
    for at in range(len(train) - 1, -1, -1):
        here = at + train[at]
        grown_s = late_s[here + 1] - late_s[here]
        if kind[at] <= RUN:
            cost_s[at] = size_s[at]
            late_s[here] += max(grown_s - size_s[at], 0.0)
        else:
            likely_s = 0.0 if kind[at] == LOOP else size_s[at]
            cost_s[at] = max(min(likely_s, grown_s + slack_s[at]), grown_s, 0.0)


@compiled
def _hand_on(
    order: Ints,
    done: int,
    facts: tuple[Ints, Ints, Floats, Floats, Floats],
    rivals: Contests,
    pool: Pool,
    rows: Ints,
) -> int:
    """Go through the setbacks from `done` on. Returns how many are done when the pool is full.

    A train brings along its parts, all shrunk alike by what it has made up. `rows` gets where in
    the pool they are after each setback.
    """
    kind, source, late_s, cost_s, size_s = facts
    labels, used = pool.labels, rows[order[done - 1], 1] if done else 0
    for turn in range(done, len(order)):
        at = order[turn]
        now, before = rivals.now[at], rivals.before[at]
        own = (0, 0) if kind[at] == OTHER else (rows[at - 1, 0], rows[at - 1, 1])
        other = (0, 0) if now < 0 else (rows[now, 0], rows[now, 1])
        if used + 3 * (own[1] - own[0] + other[1] - other[0] + 1) > len(labels):
            return turn
        start, scale = used, scale_to(pool, own, late_s[at])
        for row in range(own[0], own[1]):
            label = labels[row, KEY], labels[row, STEPS], labels[row, THROUGH]
            used = add(pool, used, label, scale * pool.seconds[row])
        new_s, knock_on = cost_s[at], 0
        if now >= 0 and pool.primary[source[at]]:  # works put the other train in its way
            knock_on = 1
        elif now >= 0 and new_s > NOTHING_S:
            contest = Contest(
                at,
                new_s,
                size_s[at],
                kind[at] == LOOP,
                rivals.planned[at],
                other,
                (rows[before, 0], rows[before, 1]),
                rivals.late_s[at],
                rivals.window_s[at],
            )
            used, new_s = blame(pool, contest, start, used)
        used = add(pool, used, (2 * source[at] + knock_on, knock_on, at), new_s)
        for row in range(start, used):
            pool.row_of[labels[row, KEY]] = -1
        rows[at, 0], rows[at, 1] = start, used
    return len(order)
