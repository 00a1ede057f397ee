"""The result tables of the trains, from the dispatcher's log."""

import math

import numpy as np
import pandas as pd

from railsim.model.network import Network
from railsim.model.path import Ints
from railsim.model.units import KM, KWH, TONNE
from railsim.simulation.dispatch.log import CAUSES
from railsim.simulation.tables.record import Record, ints, joined


def trains_table(record: Record) -> pd.DataFrame:
    orders = record.orders
    known: dict[int, int] = {}
    of_type = ints(known.setdefault(id(order.train_type), len(known)) for order in orders)
    types = list({id(order.train_type): order.train_type for order in orders}.values())
    return pd.DataFrame(
        {
            "train": record.named_trains(np.arange(len(orders))),
            "train_type": _named([t.name for t in types], of_type),
            "origin": record.nodes_at(record.first_plan),
            "destination": record.nodes_at(record.last_plan),
            "length_m": np.array([t.length_m for t in types], dtype=float)[of_type],
            "ready_s": record.ready_s,
            "departure_s": record.left[record.first_rows],
            "arrival_s": record.reached[record.last_rows],
            "delay_s": record.delay_s,
            "knock_on_s": record.knock_on_s,
            "scheduled_arrival_s": record.ready_s + record.booked_s[0][record.last_plan],
            "kind": _named([order.kind for order in orders], np.arange(len(orders))),
            "priority": ints(t.priority for t in types)[of_type],
            "mass_t": np.array([t.mass_kg for t in types])[of_type] / TONNE,
            "wagons": ints(sum(group.count for group in t.wagons) for t in types)[of_type],
            "distance_km": record.end_m[record.last_plan] / KM,
            "energy_kwh": record.energy_j / KWH,
        }
    )


def passages_table(record: Record) -> pd.DataFrame:
    rows, plan, ready_s = record.node_rows, record.node_plan, record.ready_s[record.node_train]
    alone_s = record.reached_alone_s + record.dwell_alone_s
    alone_s += record.comes_behind_s - record.leaves_behind_s
    return pd.DataFrame(
        {
            "train": record.named_trains(record.node_train),
            "node": record.nodes_at(plan),
            "arrival_s": record.reached[rows],
            "departure_s": record.departure_s,
            "stopped": ~np.isnan(record.left[rows]),
            "scheduled_arrival_s": ready_s + record.booked_s[0][plan],
            "scheduled_departure_s": ready_s + record.booked_s[1][plan],
            "km": record.end_m[plan] / KM,
            "cleared_s": record.cleared[rows],
            "delay_s": record.departure_s - ready_s - alone_s[plan],
            "track": _named([lane.name for lane in record.lanes], record.node_lane),
            "reserved_s": record.reserved[rows],
        },
        copy=False,
    )


def blocking_table(record: Record) -> pd.DataFrame:
    train, rows, plan = record.blocks()
    left, block = record.left[rows - 1], record.block_number[plan]
    tracks = _named([lane.name for lane in record.lanes], record.section_lane)
    return pd.DataFrame(
        {
            "train": record.named_trains(train),
            "from": record.nodes_at(record.last_node[plan]),
            "to": record.nodes_at(record.next_node[plan]),
            "block": block,
            "reserved_s": record.reserved[rows],
            "entered_s": np.where(np.isnan(left), record.reached[rows - 1], left),
            "cleared_s": record.cleared[rows],
            "track": tracks[np.cumsum(block == 1) - 1],
        },
        copy=False,
    )


def waits_table(record: Record) -> pd.DataFrame:
    train, element, start_s, end_s, stopped, cause, by_train = record.wait_columns
    plan = record.first_plan[train] + element
    return pd.DataFrame(
        {
            "train": record.named_trains(train),
            "node": record.nodes_at(record.last_node[plan]),
            "next_node": record.nodes_at(record.next_node[plan]),
            "km": joined(run.mark_m for run in record.runs)[plan] / KM,
            "start_s": start_s,
            "end_s": end_s,
            "wait_s": end_s - start_s,
            "stopped": stopped,
            "cause": pd.Categorical.from_codes(cause, CAUSES),
            "by_train": record.named_trains(by_train),
        }
    )


def network_tables(network: Network) -> dict[str, pd.DataFrame]:
    """The nodes and sections, so that a result can be drawn without its scenario."""
    nodes, sections = network.nodes, network.sections
    loops_m = np.array([node.loop_length_m for node in nodes])
    return {
        "nodes": pd.DataFrame(
            {
                "node": [node.name for node in nodes],
                "name": [node.label or node.name for node in nodes],
                "tracks": np.array([node.tracks for node in nodes], dtype=float),
                "loop_length_m": np.where(np.isinf(loops_m), math.nan, loops_m),
                "lat": np.array([node.lat for node in nodes], dtype=float),
                "lon": np.array([node.lon for node in nodes], dtype=float),
            }
        ),
        "sections": pd.DataFrame(
            {
                "from": [section.start for section in sections],
                "to": [section.end for section in sections],
                "length_km": [section.length_m / KM for section in sections],
                "tracks": [section.tracks for section in sections],
            }
        ),
    }


def _named(names: list[str], chosen: Ints) -> pd.Categorical:
    """The chosen ones of the names. An empty name, as of a track among any number, is blank."""
    used = np.flatnonzero(np.bincount(chosen)).tolist()
    numbers = {name: at for at, name in enumerate(sorted({names[at] for at in used} - {""}))}
    codes = ints([numbers.get(name, -1) for name in names])[chosen]
    return pd.Categorical.from_codes(codes, pd.Index(list(numbers), dtype=str), validate=False)
