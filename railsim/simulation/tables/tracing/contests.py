"""For each wait: how late the train in the way was, and for how long it had had the track."""

import math
from typing import NamedTuple

import numpy as np

from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.tables.tracing.setbacks import (
    CONNECTION,
    JUST_AFTER_S,
    KINDS,
    LOOP,
    TURN,
    Setbacks,
    Timing,
)


class Contests(NamedTuple):
    """By setback. Those without another train have no meaningful values."""

    planned: Flags  # both trains are timetabled, so their delays moved them from known times
    now: Ints  # the other train's last setback before it made way
    before: Ints  # its last one before it had the track
    late_s: Floats  # its delay when it made way; infinite if that is the delay after `now`
    window_s: Floats  # the longest that it could have kept a train waiting there


def contests(timing: Timing, setbacks: Setbacks, order: Ints) -> Contests:
    """`order` is that in which the setbacks ended. Each contest refers only to earlier ones."""
    record, count = timing.record, len(setbacks)
    found = Contests(
        np.zeros(count, dtype=bool), *np.full((2, count), -1), *np.full((2, count), math.inf)
    )
    at = np.flatnonzero(setbacks["other"] >= 0)
    waits = setbacks[at]
    other, kind, start_s = waits["other"], waits["kind"], waits["start_s"]
    end_s, first_row = start_s + waits["size_s"], record.first_rows[other]
    timetabled = np.array([order.kind == "timetable" for order in record.orders])
    found.planned[at] = timetabled[other] & timetabled[waits["train"]]

    first_element, element, own_s = _track(timing, waits)
    taken_s, made_way_s = record.reserved[first_row + first_element], end_s.copy()
    held_s = np.maximum(end_s - taken_s, 0.0)
    # A train gives way unless it would be off the track before the other needs it.
    ahead_s = np.where(np.isnan(own_s), held_s, own_s) * (start_s < taken_s)
    window_s = np.maximum(held_s + ahead_s, waits["size_s"])
    late_s, late_at_s = timing.cleared_late_s(other, element), record.cleared[first_row + element]

    tied = np.flatnonzero(np.isin(kind, (TURN, CONNECTION)))
    if len(tied):
        passage = _arrivals(timing, waits[tied])
        late_at_s[tied] = record.reached[record.node_rows[passage]]
        made_way_s[tied] = np.minimum(late_at_s[tied], end_s[tied])
        late_s[tied], window_s[tied] = record.arrival_delay_s(passage), math.inf

    rank = np.argsort(order)
    first = setbacks["train"].searchsorted(np.arange(len(record.orders) + 1))
    own = first[other], np.diff(first)[other]
    ends_s = setbacks["end_s"]
    made_way_s = np.where(kind == LOOP, start_s, made_way_s)
    now = np.minimum(_last_until(ends_s, *own, made_way_s), _last_until(rank, *own, rank[at]))
    before = np.minimum(_last_until(ends_s, *own, np.minimum(taken_s, start_s)), now)
    found.now[at], found.before[at] = own[0] + now, own[0] + before
    found.late_s[at] = np.where(late_at_s >= ends_s[own[0] + now], late_s, math.inf)
    found.window_s[at] = window_s
    return found


def _track(timing: Timing, waits: Setbacks) -> tuple[Ints, Ints, Floats]:
    """The other train's first and last element of the track that each train waited for.

    It is the last of its sort that the other had cleared: in a node, a block, or for an opposing
    train the whole section. Third is the time that the waiting train needs, alone, for a section
    on which they were opposed.
    """
    record, other, kind = timing.record, waits["other"], waits["kind"]
    first = record.first_plan[other]
    freed_s = waits["start_s"] + waits["size_s"] - record.clearance_s + JUST_AFTER_S
    sizes = record.last_plan[other] - first + 1
    plan = first + _last_until(record.cleared, record.first_rows[other], sizes, freed_s)
    blocks, nodes = np.flatnonzero(record.block_number), len(record.network.nodes)
    block = blocks[np.maximum(blocks.searchsorted(plan, "right") - 1, 0)]
    in_node = np.isin(kind, (KINDS.index("node_full"), KINDS.index("route"), LOOP))
    on_line = ~in_node & (first <= block) & (block <= plan)
    plan = np.where(on_line, block, plan)
    plan = np.where(
        kind == KINDS.index("node_full"), np.maximum(record.last_node[plan], first), plan
    )
    wanted = blocks.searchsorted(record.first_plan[waits["train"]] + waits["element"])
    wanted = blocks[np.minimum(wanted, len(blocks) - 1)]
    on_its_way = wanted <= record.last_plan[waits["train"]]
    ahead = np.where(on_its_way, record.place[wanted] - nodes, -1)
    opposing = on_line & ((kind == KINDS.index("meet")) | (record.place[plan] - nodes == ahead ^ 1))
    ends = np.flatnonzero(np.diff(record.block_number) < 0)
    own_s = timing.held_s(wanted, ends[ends.searchsorted(wanted)])
    first_element = plan - first - opposing * (record.block_number[plan] - 1)
    return first_element, plan - first, np.where(opposing, own_s, math.nan)


def _last_until(values: Floats | Ints, first: Ints, count: Ints, limit: Floats | Ints) -> Ints:
    """In each rising stretch of `values`, the last place with at most `limit`; or else 0."""
    found = np.zeros(len(first), dtype=np.int64)
    for power in range(int(count.max(initial=0)).bit_length() - 1, -1, -1):
        tried = np.minimum(found + (1 << power), count - 1)
        found = np.where(values[first + tried] <= limit, tried, found)
    return found


def _arrivals(timing: Timing, waits: Setbacks) -> Ints:
    """The passage at which each awaited train came to the waiting one's node, nearest in time."""
    record = timing.record
    nodes = record.place[record.first_plan[waits["train"]] + waits["element"] - 1]
    places, reached_s = record.place[record.node_plan], record.reached[record.node_rows]
    first = record.node_train.searchsorted(np.arange(len(record.orders) + 1))
    found = []
    for other, node, end_s in zip(waits["other"], nodes, waits["end_s"], strict=True):
        own = slice(first[other] + 1, first[other + 1])
        away_s = np.where(places[own] == node, np.abs(reached_s[own] - end_s), math.inf)
        found.append(own.start + away_s.argmin())
    return np.array(found, dtype=np.int64)
