"""How much of the time each section is taken, and UIC 406 compression of the trains that ran.

A block is taken from when a train is given it until `clearance_s` after its tail has left.
Compression pushes the trains' blocking times as close together as they go, keeping their order
on every block. Between two stops a train keeps its shape; at a stop, it keeps the shorter of its
real dwell and the dwell that it has when alone.
"""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from railsim.kinematics.compiled import compiled
from railsim.model.network import Network
from railsim.model.path import Floats
from railsim.model.units import KM
from railsim.simulation.tables import Indexes, Record

_SETTLED_S = 1e-3
_MOST_PASSES = 1000


def occupation_tables(
    record: Record, clearance_s: float, period_s: float
) -> dict[str, pd.DataFrame]:
    """`occupation`, by section, and `lines`, by line between junctions.

    Double track has a row for each direction, single track one for both. A line has one row, for
    its busier direction. Shares are of `period_s`.
    """
    network, rows, plan = record.network, record.block_rows, record.block_plan
    sections = network.sections
    blocks = np.array([section.blocks for section in sections])
    single = np.array([section.tracks == 1 for section in sections])
    first_block = 2 * (np.cumsum(blocks) - blocks)

    # By plan row: a single track is one track, whose blocks opposing trains number backwards.
    way = np.maximum(record.place - len(network.nodes), 0)
    section, back = way // 2, way % 2 == 1
    shared = back & single[section]
    number = np.where(shared, blocks[section] - record.block_number, record.block_number - 1)
    track = (way - shared)[plan]
    block = (first_block[section] + (back & ~shared) * blocks[section] + number)[plan]
    entry = (record.block_number == 1)[plan]

    start_s, end_s = record.reserved[rows], record.cleared[rows] + clearance_s
    order = np.argsort(start_s, kind="stable")
    before = _previous_use(order, block, 2 * blocks.sum())
    block_track = np.repeat(np.arange(2 * len(sections)), np.repeat(blocks, 2))

    def compressed_pct(fresh: Indexes, lag_s: Floats) -> Floats:
        """By track, for its busiest block."""
        span_s = _compress(order, before, block, start_s, end_s, fresh, lag_s, len(block_track))
        busiest = np.zeros(2 * len(sections))
        np.maximum.at(busiest, block_track, span_s)
        return 100 * busiest / period_s

    trains = np.bincount(track[entry], minlength=2 * len(sections))
    listed = np.flatnonzero(np.column_stack((np.ones_like(single), ~single)).ravel())
    ends = np.array([(s.start, s.end) for s in sections], dtype=object).ravel()
    apart = np.full(len(rows), -math.inf)
    by_section = {
        "from": ends[listed],
        "to": ends[listed ^ 1],
        "trains": trains[listed],
        "occupied_pct": 100 * _union(order, track, start_s, end_s, len(trains))[listed] / period_s,
        "compressed_pct": compressed_pct(entry, apart)[listed],
    }

    lines = _lines(network)
    line_of = np.empty(len(sections), dtype=np.int64)
    for index, (_, _, members) in enumerate(lines):
        line_of[members] = index
    line, train = line_of[section][plan], record.block_train
    joins = np.ones(len(rows), dtype=bool)
    joins[1:] = (line[1:] != line[:-1]) | (train[1:] != train[:-1])
    stood_s = record.left[rows - 1] - record.reached[rows - 1]
    lag_s = np.where(joins, -math.inf, np.fmin(record.dwell_alone_s[plan - 1] - stood_s, 0.0))
    on_lines = (
        compressed_pct(joins | (entry & ~np.isnan(stood_s)), lag_s).reshape(-1, 2).max(axis=1)
    )
    by_line = {
        "from": [start for start, _, _ in lines],
        "to": [end for _, end, _ in lines],
        "length_km": [sum(sections[m].length_m for m in members) / KM for _, _, members in lines],
        "trains": np.bincount(line[joins], minlength=len(lines)),
        "compressed_pct": [on_lines[members].max() for _, _, members in lines],
    }
    return {"occupation": pd.DataFrame(by_section), "lines": pd.DataFrame(by_line)}


def _lines(network: Network) -> list[tuple[str, str, list[int]]]:
    """The chains of sections between junctions and ends, each with its two end nodes."""
    meeting: dict[str, list[int]] = defaultdict(list)
    for index, section in enumerate(network.sections):
        meeting[section.start].append(index)
        meeting[section.end].append(index)
    lines, seen = [], set()
    for start in sorted(meeting, key=lambda node: len(meeting[node]) == 2):  # bare rings last
        for index in meeting[start]:
            node, members = start, []
            while index not in seen:
                seen.add(index)
                members.append(index)
                section = network.sections[index]
                node = section.end if node == section.start else section.start
                if len(meeting[node]) == 2:
                    index = sum(meeting[node]) - index
            if members:
                lines.append((start, node, members))
    return lines


@compiled
def _previous_use(order: Indexes, block: Indexes, blocks: int) -> Indexes:
    """For each use of a block, the one before it, or -1."""
    last, before = np.full(blocks, -1), np.full(len(block), -1)
    for use in order:
        before[use], last[block[use]] = last[block[use]], use
    return before


@compiled
def _union(order: Indexes, track: Indexes, start_s: Floats, end_s: Floats, tracks: int) -> Floats:
    """For each track, the time for which any of its blocks is taken."""
    total_s, until_s = np.zeros(tracks), np.zeros(tracks)
    for use in order:
        at = track[use]
        total_s[at] += max(end_s[use] - max(start_s[use], until_s[at]), 0.0)
        until_s[at] = max(until_s[at], end_s[use])
    return total_s


@compiled
def _compress(
    order: Indexes,
    before: Indexes,
    block: Indexes,
    start_s: Floats,
    end_s: Floats,
    fresh: Indexes,
    lag_s: Floats,
    blocks: int,
) -> Floats:
    """For each block, the time from its first use to its last once all are moved up.

    The uses from one marked `fresh` up to the next move as a piece. A piece may move by at most
    `-lag_s` more than the piece before it.
    """
    piece, shift_s = np.zeros(len(block), dtype=np.int64), np.zeros(len(block))
    for use in range(len(block)):
        piece[use] = use if fresh[use] else piece[use - 1]
        shift_s[use] = -start_s[use]
    for _ in range(_MOST_PASSES):
        moved_s = 0.0
        for use in order:
            own, other, least_s = piece[use], before[use], -math.inf
            if other >= 0 and piece[other] != own:
                least_s = shift_s[piece[other]] + min(end_s[other] - start_s[use], 0.0)
            if own == use and use > 0:
                least_s = max(least_s, shift_s[piece[use - 1]] + lag_s[use])
            if least_s > shift_s[own]:
                moved_s, shift_s[own] = max(moved_s, least_s - shift_s[own]), least_s
        if moved_s < _SETTLED_S:
            break
    first_s, span_s = np.zeros(blocks), np.zeros(blocks)
    for use in order:
        if before[use] < 0:
            first_s[block[use]] = start_s[use] + shift_s[piece[use]]
        span_s[block[use]] = end_s[use] + shift_s[piece[use]] - first_s[block[use]]
    return span_s
