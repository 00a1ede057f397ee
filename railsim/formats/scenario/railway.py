"""All the settings and tables of a scenario, and the railway that they describe."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from railsim.formats.config.document import Document
from railsim.formats.config.overlay import FORMAT
from railsim.formats.scenario import (
    capacity_tables,
    design_tables,
    disturbance_tables,
    freight_tables,
    network_tables,
    operation_tables,
    planning_tables,
    service_tables,
    shape_tables,
    stock,
    track_tables,
    traffic_tables,
    wire_tables,
)
from railsim.formats.scenario.route_checks import check_trips
from railsim.formats.scenario.turn_checks import turn_faults
from railsim.formats.schema.columns import Column, Schema
from railsim.formats.schema.limits import MAX_DAYS, MAX_TRAINS, MAX_WAGONS
from railsim.model.errors import Fault, InputError
from railsim.model.railway import Railway

SETTINGS = (
    Column("format", "integer", "The version of this file format.", FORMAT),
    Column(
        "name",
        "text",
        "The title of its results. A scenario in a file is named after that or its folder.",
        "Scenario",
    ),
    Column("attribution", "text", "The source and licence of its data, which exports carry.", None),
    Column(
        "days",
        "number",
        "Trains and wagons are released for this long; the run ends when all have arrived.",
        1.0,
        above=0,
        at_most=MAX_DAYS,
    ),
    Column(
        "start_date",
        "date",
        "The first day of the run, from which weekdays are counted. Without it, that is a Monday.",
        None,
    ),
    Column("seed", "integer", "The same seed gives the same random draws.", 1, at_least=0),
)

SCHEMA = (
    Schema(SETTINGS, file_name="scenario.yaml")
    + network_tables.SCHEMA
    + track_tables.SCHEMA
    + wire_tables.SCHEMA
    + shape_tables.SCHEMA
    + stock.SCHEMA
    + traffic_tables.SCHEMA
    + operation_tables.SCHEMA
    + disturbance_tables.SCHEMA
    + freight_tables.SCHEMA
    + service_tables.SCHEMA
    + capacity_tables.SCHEMA
    + planning_tables.SCHEMA
    + design_tables.SCHEMA
)


def build_railway(document: Document, faults: list[Fault]) -> Railway:
    """Build the railway, and add what is wrong to `faults`. With faults, it is incomplete."""
    types = stock.build_train_types(document, faults)
    network = network_tables.build_network(document, faults)
    network = track_tables.with_track(document, network, faults)
    railway = Railway(
        name=document.settings["name"],
        network=wire_tables.with_wires(document, network, faults),
        train_types=tuple(types.values()),
        timetable=traffic_tables.build_timetable(document, faults),
        traffic=traffic_tables.build_traffic(document),
        yards=freight_tables.build_yards(document, types, faults),
        demand=freight_tables.build_demand(document, faults),
        delays=disturbance_tables.build_delays(document, faults),
        restrictions=disturbance_tables.build_restrictions(document, network, faults),
        bad_day_probability=document.settings["bad_day_probability"],
        timetable_repeats=document.settings["timetable_repeats"],
        days=document.settings["days"],
        start_date=document.settings["start_date"],
        seed=document.settings["seed"],
        dispatch=traffic_tables.build_dispatch(document, faults),
        freight=freight_tables.build_rules(document),
    )
    railway = replace(
        railway,
        turns=operation_tables.build_turns(document, railway.timetabled, faults),
        connections=operation_tables.build_connections(document, railway.timetabled, faults),
    )
    faults += _too_long(document, railway)
    trips = traffic_tables.trips(document, railway, faults)
    trips += freight_tables.trips(document, railway, faults)
    faults += check_trips(document, railway, trips)
    faults += [] if faults else turn_faults(document, railway)
    railway = planning_tables.apply_closures(document, railway, faults)
    try:
        # A plan is built on all the rest, so it waits until that is sound.
        plan = None if faults else service_tables.build_plan(document, railway)
    except InputError as error:
        faults += error.faults
        plan = None
    return replace(railway, plan=plan)


def _too_long(document: Document, railway: Railway) -> Iterator[Fault]:
    trains = railway.days * sum(stream.trains_per_day for stream in railway.traffic)
    weekdays = Counter(railway.weekday(day) for day in range(math.ceil(railway.days)))
    trains += sum(weekdays[day] for train in railway.timetable for day in train.days)
    wagons = railway.days * sum(flow.wagons_per_day for flow in railway.demand)
    for count, limit, what in ((trains, MAX_TRAINS, "trains"), (wagons, MAX_WAGONS, "wagons")):
        if count > limit:
            cause = f"the run would release {count:,.0f} {what}, past the limit of {limit:,}"
            yield document.fault("days", cause, f"Run fewer days, or fewer {what} a day.")
