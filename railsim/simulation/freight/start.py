"""Wagons, yards and freight trains within a run."""

from collections.abc import Generator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import simpy

from railsim.model.columns import Columns
from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.simulation.frames import Table, frame, frames
from railsim.simulation.freight.connections import TrainRecord
from railsim.simulation.freight.empties import least_cost_returns
from railsim.simulation.freight.route_search import RouteSearch
from railsim.simulation.freight.route_trees import NO_ROUTE, flows_over, wagonload_demand
from railsim.simulation.freight.services import Services
from railsim.simulation.freight.sorting_tracks import train_destinations
from railsim.simulation.freight.tables import route_results
from railsim.simulation.freight.tables.train_offer import train_offer
from railsim.simulation.freight.tables.wagon_results import WagonResults
from railsim.simulation.freight.train_forming import TrainFormer
from railsim.simulation.freight.yards import Yards
from railsim.simulation.trains.orders import Send


class Freight:
    """The freight side of one run. Ask for its results once the simulation has ended."""

    def __init__(
        self, yards: Yards, search: RouteSearch | None = None, services: Services | None = None
    ) -> None:
        self.legs = yards.legs
        self._yards, self._search, self._services = yards, search, services

    def tables(self) -> dict[str, pd.DataFrame]:
        return frames(self.columns)

    def summary(self) -> dict[str, Any]:
        summary = self._wagons.summary()
        summary |= route_results.settling_summary(self._yards.map, self._search, self._settling)
        if self._services is not None:
            summary |= self._services.summary(frame(self.columns["wagons"]))
        return summary

    @cached_property
    def columns(self) -> dict[str, Table]:
        """The tables, most of them as bare columns."""
        tables: dict[str, Table] = {
            **self._wagons.tables(),
            "route_trees": route_results.tree_table(self._yards.map, self._search),
            "route_settling": self._settling,
            "train_offer": train_offer(self._yards.map, () if self._services else self.legs),
        }
        if self._services is not None:
            tables["wagons"] = frame(tables["wagons"]).assign(**self._services.wagon_columns())
            tables |= self._services.tables(tables["wagons"])
        return tables

    @cached_property
    def _wagons(self) -> WagonResults:
        return WagonResults(self._yards)

    @cached_property
    def _settling(self) -> Columns:
        return route_results.settling_table(self._yards.map, self._search)


def start_freight(env: simpy.Environment, railway: Railway, send: Send) -> Freight:
    """Release the demand, and form trains until every wagon is delivered."""
    if railway.plan is not None:
        services = Services(env, railway, send)
        return Freight(services.yards, services=services)
    yards = Yards(env, railway, send)
    _start_trainloads(yards)
    return Freight(yards, _start_route_trees(yards))


def _start_trainloads(yards: Yards) -> None:
    for yard_index, siding in yards.sidings.items():
        direct = [
            NO_ROUTE if to == yard_index else yard_index for to in range(len(yards.map.nodes))
        ]
        TrainFormer(yards, yard_index, siding, direct, "trainload")


def _start_route_trees(yards: Yards) -> RouteSearch | None:
    demand = wagonload_demand(yards.map)
    if not demand.any():
        return None
    if yards.railway.freight.empty_wagons:
        demand += least_cost_returns(yards.map, demand)
    record = None
    if yards.railway.freight.route_times == "connections":
        record = TrainRecord(yards.map, yards.humps[: len(demand)])
    search = RouteSearch(yards.map, demand, record)
    served = _served(yards, search)
    formers = [
        TrainFormer(yards, yard_index, yards.humps[yard_index], tree, "yard", served[yard_index])
        for yard_index, tree in enumerate(search.trees.tolist())
    ]
    if yards.railway.freight.route_search:
        yards.env.process(_search_routes(yards, search, formers))
    return search


def _served(yards: Yards, search: RouteSearch) -> list[set[int]]:
    """For each yard, the yards to which it forms trains."""
    wagons = search.demand  # which count only where tracks are few
    if any(yard.sorting_tracks is not None for yard in yards.map.yards):
        wagons = flows_over(search.trees, wagons).sorted
    return [
        train_destinations(tree, own, yard.sorting_tracks)
        for tree, own, yard in zip(search.trees.tolist(), wagons, yards.map.yards, strict=True)
    ]


def _search_routes(
    yards: Yards, search: RouteSearch, formers: list[TrainFormer]
) -> Generator[simpy.Event, Any, None]:
    """Search for routes at each interval, but only while wagons are released.

    The thin traffic after that would mislead the search.
    """
    env, interval_s = yards.env, yards.railway.freight.interval_s
    seen, served = 0, _served(yards, search)
    for _ in range(int(yards.railway.days * DAY / interval_s)):
        yield env.timeout(interval_s)
        legs = [leg for leg in yards.legs[seen:] if not yards.wagons.trainload[leg.wagons[0]]]
        seen = len(yards.legs)
        transfer_s = np.array([hump.transfer_s(env.now) for hump in yards.humps[: len(formers)]])
        search.network.record(legs, transfer_s, interval_s)
        if search.record is not None:
            search.record.record(legs, env.now)
        if changed := search.step():
            before, served = served, _served(yards, search)
            for yard_index, former in enumerate(formers):
                if yard_index in changed or served[yard_index] != before[yard_index]:
                    former.follow(search.trees[yard_index].tolist(), served[yard_index])
