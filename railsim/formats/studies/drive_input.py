"""Everything that `drive` is given, read and checked together."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from railsim.formats.config.document import Document, conclude, gather, read_document
from railsim.formats.config.sources import is_config
from railsim.formats.config.values import locate_files
from railsim.formats.external import railtoolkit_paths, ttobench
from railsim.formats.external.validation import ForeignFile
from railsim.formats.files.workbooks import WORKBOOK_TYPES, read_workbook
from railsim.formats.files.yaml_files import read_yaml
from railsim.formats.scenario import stock
from railsim.formats.scenario.formations import TRAIN_FILE_TYPES, is_one_file
from railsim.formats.scenario.railway import SCHEMA as SCENARIO
from railsim.formats.scenario.scenario import Scenario, load
from railsim.formats.schema.columns import Column, Schema
from railsim.formats.schema.file_cells import file_terms
from railsim.formats.studies import drive_path, driving
from railsim.kinematics.bands import Bands
from railsim.kinematics.track import Track
from railsim.model.errors import Fault, InputError
from railsim.model.stock import TrainType

TABLE_TYPES = (".csv", ".tsv")
ROUTE_KEYS = ("origin", "destination", "via", "stops")

OPTIONS = Schema(
    settings=(
        Column("origin", "text", "The first node.", None),
        Column("destination", "text", "The last node.", None),
        Column("via", "text", "Nodes to pass, in order.", (), many=True),
        Column("stops", "text", "Nodes to stop at.", (), many=True),
        Column("reverse", "flag", "Run the other way.", False),
        Column("mass_model", "text", "Where grades act.", "strip", choices=("strip", "point")),
        Column("driver", "text", "Who drives.", "hold", choices=driving.DRIVERS),
        Column("curve_k", "number", "k of k / R, in N/kN times m.", None, at_least=0, at_most=5000),
        Column(
            "regeneration_pct", "number", "Braking energy won back.", 0.0, at_least=0, at_most=100
        ),
        Column(
            "allowance_pct", "number", "Time added to the fastest.", None, at_least=0, at_most=1000
        ),
        Column("arrival_s", "number", "The time from start to end.", None, above=0, at_most=1e7),
        *(
            replace(stock.TRAIN_TYPES.column(name), default=None)
            for name in ("load_factor", "target_speed_kmh", "braking_ms2")
        ),
        *driving.SETTINGS,
    )
)

# A scenario that is read only for its vehicles and train types needs no network.
_STOCK = replace(SCENARIO, tables=tuple(replace(t, required=False) for t in SCENARIO.tables))


@dataclass(frozen=True)
class DriveInput:
    train: TrainType
    track: Track
    bands: Bands | None
    settings: dict[str, Any]
    sources: dict[str, Any]  # as `Result.inputs`


def read_drive(train: Any, path: Any, scenario: Any, options: Mapping[str, Any]) -> DriveInput:
    """Read the input of `drive`, and raise InputError with all its faults."""
    document, faults = gather({k: v for k, v in options.items() if v is not None}, OPTIONS)
    settings = document.settings
    bands = driving.build_bands(document, faults)
    faults += _allowance_faults(document)
    sources: dict[str, Any] = {key: settings[key] for key in settings if key in document.given}
    line = train_type = track = None
    try:
        line = _read_path(scenario if path is None else path, sources)
    except InputError as error:
        faults += error.faults
    if scenario is None or path is None:
        scenario = line if isinstance(line, Scenario) else None
    try:
        if line is not None or scenario is not None or not _may_need_scenario(train):
            train_type = _read_train(train, scenario, settings, sources)
        if line is not None and train_type is not None:
            track = _track(line, train_type, document)
    except InputError as error:
        faults += error.faults
    conclude(faults, document.warnings)
    assert train_type is not None and track is not None
    return DriveInput(train_type, track, bands, settings, sources)


def _allowance_faults(document: Document) -> list[Fault]:
    given = [key for key in ("allowance_pct", "arrival_s") if key in document.given]
    if len(given) == 2:
        return [document.fault("arrival_s", "is given as well as allowance_pct", "Give one.")]
    if given and document.settings["driver"] == "paper":
        return [document.fault(given[0], "the paper's driver runs flat out", "Leave out one.")]
    return []


def _may_need_scenario(train: Any) -> bool:
    return not is_one_file(locate_files(str(train), TRAIN_FILE_TYPES, Path()))


def _read_path(source: Any, sources: dict[str, Any]) -> Track | Scenario:
    if source is None:
        raise InputError(Fault("no path is given", "Give a path's file, or a scenario."))
    named = isinstance(source, str | os.PathLike)
    name, path_id = driving.split_id(os.fspath(source)) if named else ("path", None)
    file = Path(name).expanduser()
    if isinstance(source, pd.DataFrame | list) or _holds_a_table(file):
        sources["path"] = read_document(
            {"path": str(file) if named else source}, drive_path.PATH_SCHEMA
        )
        return drive_path.table_track(sources["path"], file.stem)
    data = read_yaml(file) if file.suffix.lower() in TRAIN_FILE_TYPES else None
    if isinstance(data, dict) and data.keys() & {"paths", "schema_version"}:
        sources["path"] = file
        return railtoolkit_paths.build_track(ForeignFile(file, data), path_id)
    if isinstance(data, dict) and data.keys() & {"stops", "speed limits"}:
        sources["path"] = file
        return ttobench.build_track(ForeignFile(file, data))
    sources["path"] = scenario = load(source)
    return scenario


def _holds_a_table(file: Path) -> bool:
    """Whether a file is a path's table. A workbook may be a scenario instead, or a variant."""
    if file.suffix.lower() in WORKBOOK_TYPES and file.is_file():
        return not is_config(read_workbook(file), ("nodes", "sections"))
    return file.suffix.lower() in TABLE_TYPES


def _read_train(
    train: Any, scenario: Any, settings: Mapping[str, Any], sources: dict[str, Any]
) -> TrainType:
    if not isinstance(train, str | os.PathLike):
        remedy = "Give a train type, a formation such as `SS4 + 30 C70`, or a railtoolkit file."
        raise InputError(Fault(f"a {type(train).__name__} is not a train", remedy))
    if isinstance(scenario, Scenario):
        document = scenario.document
    else:
        document = read_document({} if scenario is None else scenario, _STOCK)
    if scenario is not None and scenario is not sources.get("path"):
        sources["scenario"] = document
    faults: list[Fault] = []
    fleet = driving.Fleet(document, faults)
    conclude(faults, stock.assumptions(document), document.warnings)
    text = os.fspath(train)
    found = fleet.train(text, settings["load_factor"])
    located = "" if text in fleet.types else locate_files(text, TRAIN_FILE_TYPES, Path())
    files = [Path(term["file"]) for term in file_terms(located, TRAIN_FILE_TYPES)]
    if is_one_file(located):
        sources["train"] = files[0]
    else:
        sources["train"] = found.name
        sources |= {f"train file {number}": file for number, file in enumerate(files, 1)}
    return driving.with_settings(found, settings)


def _track(line: Track | Scenario, train: TrainType, options: Document) -> Track:
    settings = options.settings
    if isinstance(line, Scenario):
        way = (settings[key] for key in ROUTE_KEYS)
        line = drive_path.line_track(line.railway, train, *way, backwards=settings["reverse"])
    elif given := [key for key in ROUTE_KEYS if settings[key]]:
        remedy = "Leave it out, or give a scenario as the path."
        raise InputError(options.fault(key, "this path has no nodes", remedy) for key in given)
    return line.reversed() if settings["reverse"] else line
