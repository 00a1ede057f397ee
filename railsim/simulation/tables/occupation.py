"""How much of the time each section, line and node is taken, and how much its trains need.

A block, track or route is taken from when a train is given it until `clearance_s` after its tail
has left. The tracks and routes of the node that a section leads to count as part of the section.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from railsim.kinematics.compiled import compiled
from railsim.model.columns import Columns, Names
from railsim.model.network import Network, Section
from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import KM
from railsim.simulation.tables.compression import Compressed, compress
from railsim.simulation.tables.record import Record, ints
from railsim.simulation.tables.uses import BLOCK, KINDS, ROUTE, TRACK, Uses


def occupation_tables(
    record: Record, clearance_s: float, period_s: float, make_room: Callable[[], None]
) -> dict[str, Columns]:
    """`occupation` by section, `lines` by line between junctions, and `node_occupation`.

    Single track has one row for both directions, other sections one for each. A line has one row,
    for its busier direction. Shares are of `period_s`. `make_room` is called before each table.
    """
    tables = _Tables(record.network, Uses(record, clearance_s), 100 / period_s)
    makers = {"occupation": tables.sections, "lines": tables.lines, "node_occupation": tables.nodes}
    found = {}
    for name, make in makers.items():
        make_room()
        found[name] = make()
    return found


class _Line(NamedTuple):
    start: int
    end: int
    sections: list[int]


class _Tables:
    """A *way* is twice a section's index, plus one against the direction in which it is written."""

    def __init__(self, network: Network, uses: Uses, pct_per_s: float) -> None:
        self._network, self._uses, self._pct = network, uses, pct_per_s
        self._several = np.array([section.tracks > 1 for section in network.sections], dtype=bool)
        self._names = [node.name for node in network.nodes]
        index = network.node_index
        self._ends = ints([index[end] for s in network.sections for end in (s.start, s.end)])
        place = np.where(uses.is_node, np.roll(uses.place, 1), uses.place)
        way = np.where(uses.origin, -1, place - len(network.nodes))  # that a visit came by
        self._way = way.astype(np.int32)
        self._enters = uses.arrives & (uses.kind == BLOCK)

    def sections(self) -> Columns:
        """A direction's row counts the opposing trains on a track that both directions share."""
        uses, way, count = self._uses, self._way, len(self._ends)
        listed = np.flatnonzero(np.column_stack((self._several | True, self._several)).ravel())
        row = np.where(self._several[way // 2] | uses.origin, way, way & ~1)
        occupied_s, until_s = np.zeros(count), np.full(count, -math.inf)
        needed = Compressed(np.zeros(count), np.full(count, -1), np.zeros(count, dtype=np.int64))
        sharing = uses.shared.any() or uses.really_shared.any()
        for direction in (0, 1) if sharing else (None,):
            taken = _rows(row, uses.really_shared, direction)[uses.visit]
            taken[uses.kind != BLOCK] = -1
            _union(uses.by_time, taken, uses.start_s, uses.end_s, occupied_s, until_s)
            group = _rows(row, uses.shared, direction)[uses.visit]
            found = compress(uses, group, count, self._enters)
            for column, values in zip(needed, found, strict=True):
                column[found.place >= 0] = values[found.place >= 0]
        return {
            "from": self._nodes(self._ends[listed]),
            "to": self._nodes(self._ends[listed ^ 1]),
            "trains": np.bincount(row[~uses.is_node], minlength=count)[listed],
            "occupied_pct": self._pct * occupied_s[listed],
            **self._columns(Compressed._make(column[listed] for column in needed)),
        }

    def lines(self) -> Columns:
        """The two directions meet in a node only where single track leads to it."""
        network, uses, lines = self._network, self._uses, _lines(self._ends.tolist())
        line_of = np.full(
            len(network.sections) + 1, -1, np.int32
        )  # the last is for a train's origin
        members = ints([section for each in lines for section in each.sections])
        line_of[members] = np.repeat(np.arange(len(lines)), ints(len(x.sections) for x in lines))
        line = line_of[self._way // 2]
        joins = line != np.roll(line, 1)
        leads_to = self._ends[np.arange(len(self._ends)) ^ 1]
        apart = np.full(len(network.nodes), -1)  # one of the ways into a node without single track
        apart[leads_to] = np.arange(len(leads_to))
        apart[leads_to[~np.repeat(self._several, 2)]] = -1
        side = uses.is_node & (apart[uses.place * uses.is_node] == self._way)
        fresh = self._enters & joins[uses.visit]
        needed = compress(uses, line[uses.visit], len(lines), fresh, side[uses.visit])
        lengths_m = np.array([section.length_m for section in network.sections])[members]
        return {
            "from": self._nodes([each.start for each in lines]),
            "to": self._nodes([each.end for each in lines]),
            "length_km": np.bincount(line_of[members], lengths_m) / KM,
            "trains": np.bincount(line[joins & ~uses.origin], minlength=len(lines)),
            **self._columns(needed),
        }

    def nodes(self) -> Columns:
        """All trains at a node, on its tracks alone, in its throat alone, and on both."""
        uses, count = self._uses, len(self._network.nodes)
        node = np.where(uses.kind == BLOCK, -1, uses.place.astype(np.int32)[uses.visit])
        on_track, in_throat = uses.kind == TRACK, uses.kind == ROUTE
        tracks_s = both_s = compress(uses, np.where(on_track, node, -1), count, on_track).time_s
        throat_s = np.zeros(count)
        if in_throat.any():
            fresh = uses.arrives | np.roll(uses.stops, 1)
            throat_s = compress(uses, np.where(in_throat, node, -1), count, fresh).time_s
            both_s = compress(uses, node, count, uses.arrives).time_s
        trains = np.bincount(uses.place[uses.is_node], minlength=count)
        kind = np.where(both_s > 0, np.where(throat_s > tracks_s, ROUTE, TRACK), -1)
        return {
            "node": self._nodes(np.arange(count)),
            "trains": trains,
            "tracks_pct": self._pct * tracks_s,
            "throat_pct": self._pct * throat_s,
            "compressed_pct": self._pct * both_s,
            "bottleneck": Names(kind, KINDS),
        }

    def _nodes(self, nodes: ArrayLike) -> Names:
        return Names(nodes, self._names, plain=True)

    def _columns(self, needed: Compressed) -> Columns:
        """The share, and the kind and place of what binds: a node, or a section by its ends."""
        names, sections = self._names, self._network.sections
        places = [
            ""
            if at < 0
            else names[at]
            if at < len(names)
            else _label(sections[(at - len(names)) // 2])
            for at in needed.place.tolist()
        ]
        return {
            "compressed_pct": self._pct * needed.time_s,
            "bottleneck": Names(np.where(needed.place < 0, -1, needed.kind), KINDS),
            "bottleneck_at": Names.among(np.arange(len(places)), places),
        }


def _label(section: Section) -> str:
    return f"{section.start} - {section.end}"


def _rows(row: Ints, shared: Flags, direction: int | None) -> Ints:
    """The row of one direction for which each visit counts, or -1."""
    if direction is None:
        return row
    return np.where(row % 2 == direction, row, np.where(shared, row ^ 1, -1))


def _lines(ends: list[int]) -> list[_Line]:
    """The chains of sections between junctions and ends, from the node at which each way begins."""
    meeting: dict[int, list[int]] = defaultdict(list)
    for way, node in enumerate(ends):
        meeting[node].append(way // 2)
    lines, seen = [], set()
    for start in sorted(meeting, key=lambda node: len(meeting[node]) == 2):  # bare rings last
        for index in meeting[start]:
            node, members = start, []
            while index not in seen:
                seen.add(index)
                members.append(index)
                node = ends[2 * index] + ends[2 * index + 1] - node
                if len(meeting[node]) == 2:
                    index = sum(meeting[node]) - index
            if members:
                lines.append(_Line(start, node, members))
    return lines


@compiled
def _union(
    order: Ints, row: Ints, start_s: Floats, end_s: Floats, total_s: Floats, until_s: Floats
) -> None:
    """Add up, for each row, the time for which any of its blocks is taken."""
    for use in order:
        at = row[use]
        if at >= 0:
            total_s[at] += max(end_s[use] - max(start_s[use], until_s[at]), 0.0)
            until_s[at] = max(until_s[at], end_s[use])
