"""The result tables of the trains, from the dispatcher's log."""

import math

import numpy as np
import pandas as pd

from railsim.model.columns import Columns, Names
from railsim.model.network import Network
from railsim.model.units import KM, KWH, TONNE
from railsim.simulation.dispatch.log import CAUSES
from railsim.simulation.frames import frames
from railsim.simulation.tables.record import Record, ints


def trains_table(record: Record) -> Columns:
    orders = record.orders
    identities = ints([id(order.train_type) for order in orders])
    _, firsts, of_type = np.unique(identities, return_index=True, return_inverse=True)
    types = [orders[first].train_type for first in firsts.tolist()]
    return {
        "train": record.named_trains(np.arange(len(orders))),
        "train_type": Names.among(of_type, [t.name for t in types]),
        "origin": record.nodes_at(record.first_plan),
        "destination": record.nodes_at(record.last_plan),
        "length_m": np.array([t.length_m for t in types], dtype=float)[of_type],
        "ready_s": record.ready_s,
        "departure_s": record.left[record.first_rows],
        "arrival_s": record.reached[record.last_rows],
        "delay_s": record.delay_s,
        "knock_on_s": record.knock_on_s,
        "scheduled_arrival_s": record.ready_s + record.booked_s[0][record.last_plan],
        "kind": Names.among(np.arange(len(orders)), [order.kind for order in orders]),
        "priority": ints(t.priority for t in types)[of_type],
        "mass_t": np.array([t.mass_kg for t in types])[of_type] / TONNE,
        "wagons": ints(sum(group.count for group in t.wagons) for t in types)[of_type],
        "distance_km": record.end_m[record.last_plan] / KM,
        "energy_kwh": record.energy_j / KWH,
    }


def passages_table(record: Record) -> Columns:
    rows, plan, ready_s = record.node_rows, record.node_plan, record.ready_s[record.node_train]
    alone_s = record.reached_alone_s(plan) + record.dwell_alone_s(plan)
    alone_s += record.comes_behind_s[plan] - record.leaves_behind_s[plan]
    return {
        "train": record.named_trains(record.node_train),
        "node": record.nodes_at(plan),
        "arrival_s": record.reached[rows],
        "departure_s": record.departure_s,
        "stopped": ~np.isnan(record.left[rows]),
        "scheduled_arrival_s": ready_s + record.booked_s[0][plan],
        "scheduled_departure_s": ready_s + record.booked_s[1][plan],
        "km": record.end_m[plan] / KM,
        "cleared_s": record.cleared[rows],
        "delay_s": np.maximum(record.departure_s - ready_s - alone_s, 0.0),
        "track": Names.among(record.node_lane, record.track_names),
        "reserved_s": record.reserved[rows],
    }


def blocking_table(record: Record) -> Columns:
    train, rows, plan = record.blocks()
    left, block = record.left[rows - 1], record.block_number[plan]
    tracks = Names.among(record.section_lane, record.track_names)
    return {
        "train": record.named_trains(train),
        "from": record.nodes_at(record.last_node[plan]),
        "to": record.nodes_at(record.next_node[plan]),
        "block": block,
        "reserved_s": record.reserved[rows],
        "entered_s": np.where(np.isnan(left), record.reached[rows - 1], left),
        "cleared_s": record.cleared[rows],
        "track": Names(tracks.codes[np.cumsum(block == 1) - 1], tracks.labels),
    }


def waits_table(record: Record) -> Columns:
    train, element, start_s, end_s, stopped, cause, by_train = record.wait_columns
    plan = record.first_plan[train] + element
    return {
        "train": record.named_trains(train),
        "node": record.nodes_at(record.last_node[plan]),
        "next_node": record.nodes_at(record.next_node[plan]),
        "km": record.mark_m[plan] / KM,
        "start_s": start_s,
        "end_s": end_s,
        "wait_s": end_s - start_s,
        "stopped": stopped,
        "cause": Names(cause, CAUSES),
        "by_train": record.named_trains(by_train),
    }


def network_tables(network: Network) -> dict[str, pd.DataFrame]:
    """The nodes and sections, so that a result can be drawn without its scenario."""
    return frames(network_columns(network))


def network_columns(network: Network) -> dict[str, Columns]:
    nodes, sections = network.nodes, network.sections
    loops_m = np.array([node.loop_length_m for node in nodes])
    return {
        "nodes": {
            "node": Names.of([node.name for node in nodes]),
            "name": Names.of([node.label or node.name for node in nodes]),
            "tracks": np.array([node.tracks for node in nodes], dtype=float),
            "loop_length_m": np.where(np.isinf(loops_m), math.nan, loops_m),
            "lat": np.array([node.lat for node in nodes], dtype=float),
            "lon": np.array([node.lon for node in nodes], dtype=float),
        },
        "sections": {
            "from": Names.of([section.start for section in sections]),
            "to": Names.of([section.end for section in sections]),
            "length_km": np.array([section.length_m for section in sections]) / KM,
            "tracks": ints([section.tracks for section in sections]),
        },
    }
