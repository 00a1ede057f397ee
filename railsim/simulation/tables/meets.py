"""Counts meets and overtakes: one train comes and goes, or crosses, while another is in a node."""

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.simulation.tables.record import Record, ints, spans


def count_encounters(record: Record) -> tuple[int, int]:
    """(meets, overtakes) on the trains' way, not at their origins or destinations.

    In a meet, one train leaves a node by the very track that the other came by. In an overtake,
    both leave by the same section, the later one first; or one passes the other on a section.
    """
    meets, overtakes = _in_nodes(record)
    return meets, overtakes + _on_sections(record)


def _pairs(start_s: Floats, end_s: Floats) -> tuple[Ints, Ints]:
    """Each two spans of which the second begins within the first. They are sorted by start."""
    lasting = np.flatnonzero(end_s > start_s)
    later = start_s.searchsorted(end_s[lasting], "right") - lasting - 1
    return np.repeat(lasting, later), spans(lasting + 1, later)


def _on_sections(record: Record) -> int:
    """The times that a train entered a section after another, and was at its end before it."""
    if all(section.tracks < 3 for section in record.network.sections):
        return 0
    leaves = np.flatnonzero(record.node_train[1:] == record.node_train[:-1])
    place = record.lane_places[record.section_lane]
    offset_s = place * (record.departure_s.max(initial=0) + 1)
    start_s = record.departure_s[leaves] + offset_s
    end_s = record.reached[record.node_rows[leaves + 1]] + offset_s
    order = np.lexsort((end_s, start_s))
    first, second = _pairs(start_s[order], end_s[order])
    return int((end_s[order[second]] < end_s[order[first]]).sum())


def _in_nodes(record: Record) -> tuple[int, int]:
    train = record.node_train
    inner = np.flatnonzero((train[1:-1] == train[:-2]) & (train[1:-1] == train[2:])) + 1
    if not len(inner):
        return 0, 0
    plan, rows = record.node_plan[inner], record.node_rows[inner]
    # One time axis for all nodes, each node's times after the last one's.
    offset_s = record.place[plan] * (record.departure_s.max() + 1)
    arrival_s, departure_s = record.reached[rows] + offset_s, record.departure_s[inner] + offset_s
    order = np.argsort(arrival_s, kind="stable")
    arrival_s, departure_s = arrival_s[order], departure_s[order]
    onward = (inner - train[inner])[order]  # among the sections of all trains
    first, second = _pairs(arrival_s, departure_s)

    way = record.lane_places - len(record.network.nodes)  # twice a section, plus its direction
    came, goes = record.section_lane[onward - 1], record.section_lane[onward]
    # Each direction counts the tracks of a section from its own side.
    number = ints(
        [
            int(name) if at >= 0 else 0
            for name, at in zip(record.track_names, way.tolist(), strict=True)
        ]
    )
    tracks = ints([section.tracks for section in record.network.sections])
    meets = np.zeros(len(first), dtype=bool)
    for leaves, comes in ((goes[first], came[second]), (goes[second], came[first])):
        same_track = number[leaves] + number[comes] == tracks[way[leaves] // 2] + 1
        meets |= (way[leaves] == way[comes] ^ 1) & same_track
    overtakes = (way[goes[first]] == way[goes[second]]) & (departure_s[second] < departure_s[first])
    return int(meets.sum()), int(overtakes.sum())
