"""One run of the simulation: trains and yards in one SimPy environment."""

import gc
import math
import weakref
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import simpy

from railsim.model.errors import Fault, InputError
from railsim.model.garbage import without_collecting
from railsim.model.heap import give_back_memory
from railsim.model.railway import Railway
from railsim.model.units import DAY, HOUR
from railsim.simulation.choice.forecast import NOTICE_S
from railsim.simulation.choice.policy import choose_policy
from railsim.simulation.dispatch.dispatcher import Dispatcher
from railsim.simulation.dispatch.log import Log
from railsim.simulation.frames import Table, frames
from railsim.simulation.freight.start import Freight, start_freight
from railsim.simulation.freight.wagons import WagonLeg
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.tables.closures import closure_summary, closure_tables
from railsim.simulation.tables.details import Details, run_details
from railsim.simulation.tables.meets import count_encounters
from railsim.simulation.tables.occupation import occupation_tables
from railsim.simulation.tables.operation import operation_summary, operation_tables
from railsim.simulation.tables.record import Record
from railsim.simulation.tables.trains import (
    blocking_table,
    network_columns,
    passages_table,
    trains_table,
    waits_table,
)
from railsim.simulation.track.layout import Layout
from railsim.simulation.train_facts import UserPolicy
from railsim.simulation.trains.links import Links, order_links
from railsim.simulation.trains.orders import TrainClass, TrainOrder
from railsim.simulation.trains.schedule import scheduled_orders

_LONG_LOG = 400_000  # stages passed; in a shorter run, giving back memory would only cost time
_STILL_S = 4 * DAY  # longer than daily closures can hold a train that they ever let through

Progress = Callable[[float], object]
"""Is told how many days have been simulated."""


@dataclass(frozen=True)
class Outcome:
    columns: dict[str, Table]
    summary: dict[str, Any]
    details: Details = field(default_factory=dict, compare=False)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return frames(self.columns)


def run(
    railway: Railway, *, policy: UserPolicy | None = None, progress: Progress | None = None
) -> Outcome:
    """Simulate everything that the railway releases, until all of it has arrived."""
    return _simulate(railway, scheduled_orders(railway), policy, progress)


def run_orders(
    railway: Railway, orders: Sequence[TrainOrder], *, progress: Progress | None = None
) -> Outcome:
    """Dispatch just these trains, in place of the railway's own trains and wagons."""
    return _simulate(replace(railway, demand=(), plan=None), orders, None, progress)


@without_collecting()
def formed_trains(railway: Railway) -> tuple[list[TrainOrder], list[WagonLeg]]:
    """Return the trains that yards and services form in a run, and the legs of their wagons."""
    formed: list[TrainOrder] = []
    _, _, freight, _ = _dispatch(railway, scheduled_orders(railway), None, None, formed.append)
    return formed, freight.legs


def _dispatch(
    railway: Railway,
    orders: Sequence[TrainOrder],
    policy: UserPolicy | None,
    progress: Progress | None,
    on_forming: Callable[[TrainOrder], object] = id,
) -> tuple[Log, Layout, Freight, Links]:
    """Run all trains to their destinations. `on_forming` is given each one made up of wagons."""
    env = simpy.Environment()
    classes = {*(order.train_class for order in orders), *_freight_classes(railway)}
    dispatcher = Dispatcher(env, railway, choose_policy(railway.dispatch, classes, policy))
    while_running = weakref.proxy(dispatcher)  # the yards outlive it

    def send(order: TrainOrder) -> simpy.Event:
        on_forming(order)
        arrival: simpy.Event = while_running.send(order)
        return arrival

    links = order_links(railway, orders)
    dispatcher.tie(orders, links)
    planned_s = railway.dispatch.horizon_s * (railway.dispatch.policy == "optimise")
    env.process(_announce(env, dispatcher, orders, max(NOTICE_S, planned_s)))
    freight = start_freight(env, railway, send)
    env.run(env.process(_watch(env, dispatcher, progress)))
    dispatcher.close()
    return dispatcher.log, dispatcher.layout, freight, links


@without_collecting()
def _simulate(
    railway: Railway,
    orders: Sequence[TrainOrder],
    policy: UserPolicy | None,
    progress: Progress | None,
) -> Outcome:
    log, layout, freight, links = _dispatch(railway, orders, policy, progress)
    long_run = len(log.lanes) > _LONG_LOG
    if long_run:
        gc.collect(0)  # trains that wait for each other refer to each other
    make_room = give_back_memory if long_run else lambda: None
    make_room()
    _refuse_shared_names([order.name for order in log.trains])
    details = run_details(railway, log)
    record = Record(log, layout, railway.dispatch.clearance_s)
    del log  # the record has what is still needed of it
    make_room()
    # These take the most memory while they are made, so they are made first.
    occupation = occupation_tables(record, record.clearance_s, railway.days * DAY, make_room)
    make_room()
    meets, overtakes = count_encounters(record)
    make_room()
    trains = trains_table(record)
    tables: dict[str, Table] = {
        "trains": trains,
        "passages": passages_table(record),
        "waits": waits_table(record),
        "blocking": blocking_table(record),
        **occupation,
        **freight.columns,
    }
    tables |= closure_tables(layout, tables["blocking"], railway.days * DAY)
    if railway.delays or railway.restrictions:  # other runs need not wait for this import
        from railsim.simulation.tables.tracing.tables import tracing_tables

        tables |= tracing_tables(record)
    tables |= operation_tables(record, railway, links)
    summary = {
        "name": railway.name,
        "days": railway.days,
        "seed": railway.seed,
        "trains": len(record.orders),
        "trains_arrived": len(record.orders),
        "train_km": rounded(trains["distance_km"].sum()),
        "meets": meets,
        "overtakes": overtakes,
        "mean_delay_s": rounded(trains["delay_s"].mean()) if len(record.orders) else 0.0,
        "energy_kwh": rounded(trains["energy_kwh"].sum()),
        **closure_summary(tables),
        **operation_summary(tables),
        **freight.summary(),
    }
    del layout, freight, record, trains
    for name in tables:
        tables[name] = _rounded(tables[name])
    return Outcome(tables | network_columns(railway.network), summary, details)


def _freight_classes(railway: Railway) -> set[TrainClass]:
    if railway.plan is not None:
        types = list(railway.train_types)
    else:
        types = [railway.train_type(yard.train_type) for yard in railway.yards if railway.demand]
    return {(train_type.priority, True) for train_type in types}


def _announce(
    env: simpy.Environment, dispatcher: Dispatcher, orders: Sequence[TrainOrder], notice_s: float
) -> Generator[simpy.Event, None, None]:
    for order in sorted(orders, key=lambda order: (_first_needs_track_s(order), order.name)):
        wait_s = _first_needs_track_s(order) - notice_s - env.now
        if wait_s > 0:
            yield env.timeout(wait_s)
        dispatcher.announce(order)


def _watch(
    env: simpy.Environment, dispatcher: Dispatcher, progress: Progress | None
) -> Generator[simpy.Event, None, None]:
    """Lasts until nothing more happens. SimPy would end quietly on a deadlock, so count."""
    while (next_s := env.peek()) < math.inf:
        yield env.timeout(next_s - env.now + HOUR)
        if progress is not None:
            progress(env.now / DAY)
        if dispatcher.under_way and env.now > dispatcher.busy_until_s + _STILL_S:
            break
    if dispatcher.under_way and (names := dispatcher.locked_out()):
        raise InputError(
            Fault(
                f"The stock of train {names[0]!r} is split or joined into trains that block each"
                " other: no order was found in which all can run, even with no other traffic",
                "Mark one of its turns as stabled, or give the nodes where its parts stand more"
                " tracks.",
                "turns",
            )
        )
    if dispatcher.under_way:
        raise RuntimeError(
            f"{dispatcher.under_way} trains never arrived. This is a fault in railsim's "
            "dispatcher, not in the scenario: please report it."
        )


def _first_needs_track_s(order: TrainOrder) -> float:
    arrival_s = order.calls[0][1].arrival_s if order.calls else None
    return order.ready_s if arrival_s is None else order.day_s + arrival_s


def _refuse_shared_names(names: list[str]) -> None:
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InputError(
            Fault(
                f"Two trains of the run would both be called {name!r}",
                "Rename the timetabled train, train type or node that the name is made of.",
            )
        )


def _rounded(table: Table) -> Table:
    """To the millisecond, metre or watt-hour, and without negative zeros."""
    table = table.copy()
    for name, column in list(table.items()):
        if getattr(column, "dtype", None) == np.float64:
            table[name] = np.round(column, DECIMALS) + 0.0
    return table
