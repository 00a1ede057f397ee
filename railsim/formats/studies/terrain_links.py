"""A table of links with terrain categories, for the capacity model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from railsim.analytic.capacity.costs import Assets
from railsim.analytic.capacity.link_capacity import Load
from railsim.analytic.capacity.links import Terrain, TerrainLink, loops
from railsim.formats.config.document import Document, Source, conclude, gather
from railsim.formats.scenario import capacity_tables, stock
from railsim.formats.scenario.capacity_tables import scaled
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.rows import Row
from railsim.model.errors import Fault
from railsim.model.stock import TrainType
from railsim.model.traffic import DispatchRules
from railsim.model.units import KM, KMH, PERMILLE

SHARE_TOLERANCE_PCT = 0.5  # for shares that were rounded
LONGEST_KM = 20_000


def _count(name: str, meaning: str, default: float | None = None) -> Column:
    return Column(name, "number", meaning, default, at_least=0, at_most=10_000)


def _distance(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, None, at_least=0.05, at_most=LONGEST_KM)


# fmt: off
SCHEMA = Schema(
    settings=(
        Column("name", "text", "What the study is called.", "Links"),
        Column("clearance_s", "number", "From one train's clearing a track to the next one's "
               "entry.", DispatchRules().clearance_s, at_least=0, at_most=3600),
    ),
    tables=(
        Table("terrains", "Terrain categories, as the shares of a link at each gradient.", (
            Column("terrain", "text", "The category."),
            Column("grade_permille", "number", "Rising from a link's `from`.",
                   at_least=-100, at_most=100),
            Column("share_pct", "number", "Of the link's length. A category's add up to 100.",
                   above=0, at_most=100),
        ), key=("terrain", "grade_permille"), required=True),
        Table("links", "Lines of like terrain and traffic.", (
            Column("from", "text", "One end."),
            Column("to", "text", "The other end."),
            Column("length_km", "number", "Its length.", at_least=0.1, at_most=LONGEST_KM),
            Column("tracks", "integer", "1, or 2 with one for each direction.",
                   at_least=1, at_most=2),
            Column("speed_kmh", "number", "The speed limit.", at_least=5, at_most=600),
            Column("terrain", "text", "Its terrain category.", refers_to="terrains"),
            Column("train_type", "text", "The through freight train, whose wagons are multiplied "
                   "as far as grade and loops allow.", refers_to="train_types"),
            Column("loop_length_m", "number", "The longest train that the loops hold.",
                   at_least=10, at_most=20_000),
            _distance("loop_spacing_km", "The longest gap between loops. Single track needs it."),
            _distance("block_km", "Signal spacing. Default: the loop spacing."),
            _distance("headway_km", "Between trains on double track. Default: from the signals."),
            Column("running_speed_kmh", "number", "The mean speed between stops. Default: "
                   "computed.", None, at_least=1, at_most=600),
            Column("ruling_grade_permille", "number", "In both directions. Default: the "
                   "terrain's steepest climb in each.", None, at_least=0, at_most=100),
            _count("stops", "Of a freight train. Default: at every other loop of single track."),
            _count("passenger_trains_day", "Each way.", 0.0),
            Column("passenger_train_type", "text", "Their train, for their costs. Default: they "
                   "are not costed.", None, refers_to="train_types"),
            _count("local_trains_day", "Local freight trains, each way.", 0.0),
            _count("freight_trains_day", "Through freight trains from `from`.", 0.0),
            _count("freight_trains_back_day", "Those from `to`. Default: as many."),
            Column("rail", "text", "The type of rail, for its unit costs.", None),
            Column("signals", "text", "The type of signals, for their unit cost.", None),
            Column("electrified", "flag", "Default: as capacity.electrified.", None),
            _count("substations", "Default: one in 50 km."),
            _count("intermediate_stations", "Default: the loops that the spacing implies."),
            _count("district_stations", "Large stations and yards charged to this link.", 0.0),
            _count("station_track_km", "Default: one loop at each station."),
        ), key=("from", "to"), required=True, either_way=True),
    ),
)
# fmt: on
WHOLE_SCHEMA = SCHEMA + stock.SCHEMA + capacity_tables.SHARED


def read_links(
    source: Source, overrides: Mapping[str, Any] | None = None
) -> tuple[Document, list[TerrainLink], capacity_tables.Options]:
    """Read a table of links, and raise InputError with all its faults."""
    document, faults = gather(source, WHOLE_SCHEMA, overrides)
    links = _build_links(document, faults)
    if not document.whole("links"):
        conclude(faults, document.warnings)
    rows = document.rows("links")
    options = capacity_tables.read_options(
        document,
        {(row["from"], row["to"]): row["length_km"] * KM for row in rows},
        {key: [row[key] for row in rows if row[key] is not None] for key in ("rail", "signals")},
        capacity_tables.USED_IN_LINKS,
        faults,
    )
    conclude(faults, document.warnings)
    return document, links, options


def _build_links(document: Document, faults: list[Fault]) -> list[TerrainLink]:
    terrains = _terrains(document.rows("terrains"), faults)
    train_types = stock.build_train_types(document, faults)
    links = []
    for row in document.rows("links"):
        train = train_types.get(row["train_type"])
        found = _link_faults(row, train)
        faults += found
        if train is not None and not found:
            link = _link(document, row, terrains[row["terrain"]], train)
            passenger = train_types.get(row["passenger_train_type"])
            links.append(replace(link, passenger_train=passenger))
    return links


def _terrains(rows: list[Row], faults: list[Fault]) -> dict[str, Terrain]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["terrain"], []).append(row)
    terrains = {}
    for name, group in groups.items():
        total = math.fsum(row["share_pct"] for row in group)
        if abs(total - 100) > SHARE_TOLERANCE_PCT:
            cause = f"the shares of the terrain {name!r} add up to {total:g} %"
            faults.append(group[-1].fault("share_pct", cause, "Make them add up to 100."))
        terrains[name] = Terrain(
            tuple(row["grade_permille"] * PERMILLE for row in group),
            tuple(row["share_pct"] / total for row in group),
        )
    return terrains


def _link_faults(row: Row, train: TrainType | None) -> list[Fault]:
    faults = []
    if row["from"] == row["to"]:
        faults.append(row.fault("to", "the link ends where it starts", "Name its other end."))
    if row["loop_spacing_km"] is None and row["tracks"] == 1:
        remedy = "Give the longest gap between loops, or the link's length if it has none."
        faults.append(row.fault("loop_spacing_km", "single track needs this", remedy))
    elif not (row["loop_spacing_km"] or row["block_km"] or row["headway_km"]):
        remedy = "Give block_km, loop_spacing_km or headway_km."
        faults.append(row.fault("block_km", "nothing sets the headway", remedy))
    for column in ("loop_spacing_km", "block_km"):
        if (row[column] or 0) > row["length_km"]:
            faults.append(row.fault(column, "this is longer than the link", "Check both."))
    if train is not None:
        shortest_m = sum(g.count * g.vehicle.length_m for g in train.locomotives) + sum(
            group.vehicle.length_m for group in train.wagons
        )
        if row["loop_length_m"] < shortest_m:
            cause = f"the shortest train of the type {train.name!r} is {shortest_m:g} m long"
            faults.append(row.fault("loop_length_m", cause, "Check the loops' length."))
    return faults


def _link(document: Document, row: Row, terrain: Terrain, train: TrainType) -> TerrainLink:
    freight, back = row["freight_trains_day"], row["freight_trains_back_day"]
    others = row["passenger_trains_day"], row["local_trains_day"]
    return TerrainLink(
        row["from"],
        row["to"],
        terrain,
        _assets(row, document.settings["capacity.electrified"]),
        row["speed_kmh"] * KMH,
        train,
        row["loop_length_m"],
        scaled(row["loop_spacing_km"], KM),
        scaled(row["block_km"], KM),
        document.settings["clearance_s"],
        (Load(freight, *others), Load(freight if back is None else back, *others)),
        ruling_grade=scaled(row["ruling_grade_permille"], PERMILLE),
        running_speed_ms=scaled(row["running_speed_kmh"], KMH),
        headway_m=scaled(row["headway_km"], KM),
        stops=row["stops"],
    )


def _assets(row: Row, electrified: bool) -> Assets:
    stations = row["intermediate_stations"]
    if stations is None:
        stations = loops(row["length_km"], row["loop_spacing_km"] or row["length_km"])
    station_track_m = scaled(row["station_track_km"], KM)
    if station_track_m is None:
        station_track_m = (stations + row["district_stations"]) * row["loop_length_m"]
    return Assets(
        row["length_km"] * KM,
        row["tracks"],
        station_track_m,
        stations,
        row["district_stations"],
        electrified if row["electrified"] is None else row["electrified"],
        row["substations"],
        row["rail"],
        row["signals"],
    )
