"""The result tables of an assignment."""

import math
from collections import Counter
from typing import get_args

import numpy as np
import pandas as pd

from railsim.model.path import Floats
from railsim.model.units import KM, TONNE
from railsim.planning.network.accounts import load_kg, wagon_count
from railsim.planning.network.appraisal import Appraisal
from railsim.planning.network.loads import Loads
from railsim.planning.network.offer import FIXED, Category, PlannedTrain, scheduled_category
from railsim.simulation.trains.timer import Timer


def assignment_tables(
    appraisal: Appraisal, timer: Timer, dispatch: bool
) -> dict[str, pd.DataFrame]:
    wagons = _wagons(appraisal, dispatch)
    return {
        "link_loads": _link_loads(appraisal),
        "assigned_trains": _trains(appraisal, timer, dispatch),
        "diversions": _diversions(appraisal, timer),
        "road_shift": _road_shift(appraisal, wagons),
        "assigned_wagons": wagons,
        "connections": _connections(appraisal),
    }


def _link_loads(appraisal: Appraisal) -> pd.DataFrame:
    """A row for each section and direction, as in Kessel's figure 4."""
    case, assignment = appraisal.case, appraisal.assignment
    planned, loads, lines = assignment.planned, assignment.loads, case.lines
    days, trains = case.railway.days, assignment.offer.trains
    by_category = {kind: np.zeros(len(loads.links)) for kind in get_args(Category)}
    diverted_here = np.zeros(len(loads.links))
    for train in trains:
        on_plan = loads.on(train.planned.route)
        np.add.at(by_category[train.category], on_plan, train.share / days)
        if train.fate == "diverted":
            diverted_here[np.setdiff1d(loads.on(train.order.route), on_plan)] += train.share / days
    for flow in assignment.offer.undrawn:
        counts = by_category[scheduled_category(case, flow.train_type)]
        np.add.at(counts, loads.on(flow.route), flow.trains_day)

    def room(state: Loads) -> Floats:
        return np.asarray(lines.sharing.room(state.paths[state.back]))

    def load_pct(state: Loads) -> Floats:
        taken = lines.sharing.taken(state.paths, state.paths[state.back])
        return np.asarray(
            100 * taken / np.where(lines.sharing.limit > 0, lines.sharing.limit, np.nan)
        )

    sections = [case.railway.network.section(*link) for link in loads.links]
    freight_paths = planned.paths - lines.fixed
    each = np.ones(len(sections))  # the paths of a link's mean freight train
    np.divide(freight_paths, planned.trains, out=each, where=planned.trains > 0)
    alone = lines.sharing.overloaded(lines.fixed, lines.fixed[loads.back]) & (lines.fixed > 0)
    return pd.DataFrame(
        {
            "from": [link[0] for link in loads.links],
            "to": [link[1] for link in loads.links],
            "length_km": [section.length_m / KM for section in sections],
            "tracks": [section.tracks for section in sections],
            "capacity_trains_day": room(planned),
            "capacity_given": [section.capacity_trains_day is not None for section in sections],
            **{f"{kind}_trains_day": counts for kind, counts in by_category.items()},
            "freight_capacity_trains_day": np.maximum(room(planned) - lines.fixed, 0.0) / each,
            "freight_before_trains_day": planned.trains,
            "freight_after_diversion_trains_day": assignment.after_diversion.trains.clip(0),
            "freight_after_trains_day": loads.trains.clip(0),
            "diverted_here_trains_day": diverted_here,
            "spare_before_trains_day": (room(planned) - planned.paths) / each,
            "spare_after_trains_day": (room(loads) - loads.paths) / each,
            "load_before_pct": load_pct(planned),
            "load_after_pct": load_pct(loads),
            "bottleneck_before": planned.bottleneck(),
            "bottleneck_after": loads.bottleneck(),
            "passenger_bottleneck": alone,
        }
    )


def _trains(appraisal: Appraisal, timer: Timer, dispatch: bool) -> pd.DataFrame:
    assignment = appraisal.assignment
    trains, loads = assignment.offer.trains, assignment.loads
    over = assignment.planned.bottleneck()
    trips = [appraisal.trips.get(train) for train in trains]
    return pd.DataFrame(
        {
            "train": [train.order.name for train in trains],
            "class": [train.category for train in trains],
            "origin": [train.order.route[0] for train in trains],
            "destination": [train.order.route[-1] for train in trains],
            "ready_s": [train.order.ready_s for train in trains],
            "bottlenecks": [int(over[loads.on(train.planned.route)].sum()) for train in trains],
            "outcome": [train.fate for train in trains],
            "planned_wagons": [wagon_count(train.planned.train_type) for train in trains],
            "wagons": [wagon_count(train.order.train_type) * train.runs for train in trains],
            "planned_km": [timer.length_m(train.planned.route) / KM for train in trains],
            "distance_km": [timer.length_m(t.order.route) / KM * t.runs for t in trains],
            "arrival_s": [trip.arrival_s if trip else math.nan for trip in trips],
            "diversion_s": [trip.diversion_s if trip else math.nan for trip in trips],
            "delay_s": [trip.delay_s if trip and dispatch else math.nan for trip in trips],
        }
    )


def _diversions(appraisal: Appraisal, timer: Timer) -> pd.DataFrame:
    trains = (train for train in appraisal.trips if train.fate == "diverted")
    rows = []
    for (planned, route), count in Counter(
        (train.planned.route, train.order.route) for train in trains
    ).most_common():
        planned_km, km = timer.length_m(planned) / KM, timer.length_m(route) / KM
        detour_pct = 100 * (km / planned_km - 1)
        rows.append((route[0], route[-1], count, planned_km, km, detour_pct, "; ".join(route)))
    columns = [
        "origin",
        "destination",
        "trains",
        "planned_km",
        "distance_km",
        "detour_pct",
        "route",
    ]
    return pd.DataFrame(rows, columns=columns)


def _wagons(appraisal: Appraisal, dispatch: bool) -> pd.DataFrame:
    """The loads of the demand, named as in a run, and like it without the legs of feeders."""
    offer, deliveries = appraisal.assignment.offer, appraisal.deliveries
    loaded = offer.wagons.loaded
    flows, rows = appraisal.closure.railway.demand, offer.wagons.flow[:loaded]
    by_road = appraisal.assignment.off_rail[:loaded]
    times_s = {
        "transit_s": deliveries.transit_s,
        "diversion_s": deliveries.diversion_s,
        "dense_traffic_s": deliveries.dense_traffic_s * (1.0 if dispatch else np.nan),
        "missed_connection_s": deliveries.missed_s,
    }
    return pd.DataFrame(
        {
            "wagon": pd.Index([f"W{number + 1}" for number in range(loaded)], dtype=str),
            **{
                name: pd.Index([getattr(flow, name) for flow in flows], dtype=str).take(rows)
                for name in ("origin", "destination", "kind")
            },
            "net_t": offer.payload_kg[:loaded] / TONNE,
            "ready_s": offer.ready_s[:loaded],
            "by_road": by_road,
            "missed_connections": deliveries.missed[:loaded],
            **{name: np.where(by_road, np.nan, each[:loaded]) for name, each in times_s.items()},
        }
    )


def _road_shift(appraisal: Appraisal, wagons: pd.DataFrame) -> pd.DataFrame:
    """Return the wagons and tonnes shifted to road, by flow, scheduled freight trains included."""
    keys = ["origin", "destination", "kind"]
    rows = [(*row, 1) for row in wagons.loc[wagons["by_road"], [*keys, "net_t"]].to_numpy()]
    for train in filter(_is_scheduled_by_road, appraisal.assignment.offer.trains):
        route, stock = train.order.route, train.order.train_type
        loads = wagon_count(stock, loaded=True)
        rows.append((route[0], route[-1], train.category, load_kg(stock) / TONNE, loads))
    table = pd.DataFrame(rows, columns=[*keys, "net_t", "wagons"])
    sums = table.groupby(keys, as_index=False)[["wagons", "net_t"]].sum()
    return sums.sort_values("net_t", ascending=False, kind="stable")


def _is_scheduled_by_road(train: PlannedTrain) -> bool:
    return train.fate == "road" and train.category not in (*FIXED, "wagonload", "trainload")


def _connections(appraisal: Appraisal) -> pd.DataFrame:
    assignment, missed = appraisal.assignment, appraisal.deliveries.missed_at
    changes = Counter(
        train.order.route[0]
        for wagon in np.flatnonzero(~assignment.off_rail).tolist()
        for train in assignment.offer.bookings[wagon][1:]
    )
    rows = [(yard, changes[yard], count) for yard, count in missed.items()]
    return pd.DataFrame(rows, columns=["yard", "connections", "missed_connections"])
