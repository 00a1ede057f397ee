"""UIC 406 compression: blocking times pushed as close together as they go, in the same order.

A *piece* of a train's run keeps its shape, and ends at a stop. There the train keeps the shorter
of its real dwell and the dwell that it has when alone.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.kinematics.bare_arrays import bare
from railsim.kinematics.compiled import compiled
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.tables.uses import KINDS, Uses

Small = NDArray[np.integer]  # of four bytes, for there may be millions

_SETTLED_S = 1e-6
_BATCH = 64
_MOST_PASSES = 1000


class Compressed(NamedTuple):
    """For each group: the time from the first use of its busiest spot to the last, and what binds.

    That is the place and kind at which most time is held by trains that push others back.
    """

    time_s: Floats
    place: Ints  # -1 without trains
    kind: Ints


def compress(
    uses: Uses, group: Small, groups: int, fresh: Flags, side: Flags | None = None
) -> Compressed:
    """Compress each group of uses by itself. Those of group -1 are left out.

    A train enters its group where a use is `fresh`. Uses on different `side`s never meet.
    """
    edges = np.bincount(group + 1, minlength=groups + 1).cumsum()
    order = group.astype(np.min_scalar_type(-groups - 1))[uses.by_time].argsort(kind="stable")
    order, edges = uses.by_time[order[edges[0] :]], edges - edges[0]
    piece = fresh.astype(np.uint32)
    piece[1:] += uses.stops[:-1]
    piece.cumsum(dtype=np.uint32, out=piece)
    shift_s = np.full(int(piece.max(initial=0)) + 2, -math.inf)
    shift_s[piece.compress(fresh)] = -uses.start_s.compress(fresh)
    time_s, held_at = np.zeros(groups), np.full(len(shift_s), -1, np.int32)
    layer = np.zeros(len(order), dtype=bool) if side is None else side[order]
    _compress(
        edges,
        (piece[order], uses.resource[order], layer),
        (uses.start_s[order], uses.end_s[order], uses.lag_s[order]),
        (*uses.excludes, uses.spot),
        np.full((3, len(uses.spot)), -1),
        (np.empty(len(order), np.int32), np.full(len(shift_s), len(order), np.int32)),
        shift_s,
        held_at,
        time_s,
    )
    firsts = edges[:-1][np.diff(edges) > 0]  # so that a lone train's group has an answer
    held = order[np.append(held_at[held_at >= 0], firsts)]
    weight_s = uses.end_s[held] - uses.start_s[held] + np.fmin(uses.lag_s[held], 0.0)
    weight_s[len(held) - len(firsts) :] = 0.0
    width = (uses.place.max(initial=0) + 1) * len(KINDS)
    keys = (
        group[held].astype(np.int64) * width
        + uses.place[uses.visit[held]] * len(KINDS)
        + uses.kind[held]
    )
    which, keys = pd.factorize(keys)
    keys = keys[np.lexsort((keys, np.bincount(which, weight_s)))]
    binding = np.full(groups, -1)
    binding[keys // width] = keys % width  # the heaviest is written last
    return Compressed(time_s, binding // len(KINDS), binding % len(KINDS))


@compiled
def _compress(
    edges: Ints,
    facts: tuple[Small, Small, Flags],
    times: tuple[Floats, Floats, Floats],
    tables: tuple[Ints, Ints, Ints],
    last: Ints,
    scratch: tuple[Small, Small],
    shift_s: Floats,
    held_at: Small,
    time_s: Floats,
) -> None:
    """Raise the shift of each piece until it keeps its distance from all before it.

    A track on which a train stops is taken by one piece and left by the next. `last` has the
    latest use of each resource on either side, and then each spot's first. `held_at` is the use
    that each piece was last pushed back by. Groups lie between `edges`. They are taken in
    batches, going back only as far as a piece that has moved begins.
    """
    piece, resource, side = bare(facts[0]), bare(facts[1]), bare(facts[2])
    start_s, end_s, lag_s = bare(times[0]), bare(times[1]), bare(times[2])
    excluded_at, excluded, spot = bare(tables[0]), bare(tables[1]), bare(tables[2])
    before, first_use, last, shift_s = bare(scratch[0]), bare(scratch[1]), bare(last), bare(shift_s)
    for group in range(len(edges) - 1):
        low, high = edges[group], edges[group + 1]
        end, batch = low, _BATCH
        while end < high:
            start, end, batch = end, min(end + batch, high), _BATCH
            for use in range(start, end):
                before[use], last[int(side[use]), resource[use]] = (
                    last[int(side[use]), resource[use]],
                    use,
                )
                for own in range(piece[use], piece[use] + 1 + (lag_s[use] <= 0)):
                    first_use[own] = min(first_use[own], use)
            again = start
            for _ in range(_MOST_PASSES):
                begin, again, batch = again, end, max(batch, 4 * (start - again))
                for use in range(begin, end):
                    own, row = piece[use], int(side[use])
                    for at in range(excluded_at[resource[use]], excluded_at[resource[use] + 1]):
                        other = last[row, excluded[at]]
                        while other >= use:
                            other = before[other]
                        if other >= low:
                            least_s = shift_s[piece[other] + (lag_s[other] <= 0)]
                            least_s -= max(start_s[use] - end_s[other], 0.0)
                            if least_s > shift_s[own] + _SETTLED_S:
                                shift_s[own], held_at[own] = least_s, other
                                if first_use[own] < use:
                                    again = min(again, first_use[own])
                    if lag_s[use] <= 0:
                        shift_s[own + 1] = max(shift_s[own + 1], shift_s[own] + lag_s[use])
                if again == end:
                    break
        for use in range(low, high):
            if resource[use]:
                if last[2, spot[resource[use]]] < low:
                    last[2, spot[resource[use]]] = use
                first = last[2, spot[resource[use]]]
                until_s = end_s[use] + shift_s[piece[use] + (lag_s[use] <= 0)]
                span_s = until_s - start_s[first] - shift_s[piece[first]]
                time_s[group] = max(time_s[group], span_s)
