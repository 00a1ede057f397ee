"""Everything that is wrong with an input, or doubtful, found without running it."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from railsim.formats import (
    capacity_tables,
    kinds,
    link_cost_config,
    link_tables,
    stop_spacing_config,
)
from railsim.formats.design_case import build_case
from railsim.formats.design_tables import SCHEMA as DESIGN_SCHEMA
from railsim.formats.document import Document, conclude, read_document
from railsim.formats.scenario import Scenario, ScenarioSource, load
from railsim.formats.traffic_tables import calls_by_train
from railsim.model.errors import Fault
from railsim.simulation.conflicts import timetable_findings
from railsim.studies.result import Result

_COLUMNS = ("file", "row", "column", "cause", "remedy", "message")


def check(source: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Check a scenario, or a config of `link_cost`, `capacity` or `stop_spacing`.

    Raises `InputError` with every fault. Otherwise the result's table `warnings` lists what was
    left out or assumed, and a timetable's conflicts and impossible running times.
    `overrides` are those of `load`.
    """
    kind = kinds.kind_of(source)
    if kind is kinds.SCENARIO or isinstance(source, Scenario):
        scenario = load(source, overrides)
        conclude(_study_faults(scenario), ())
        return _result(scenario.document, kind, _timetable_warnings(scenario))
    config = read_document(source, kind.schema, overrides) if overrides else source
    if kind is kinds.LINK_TABLE:
        return _result(link_tables.read_links(config)[0], kind, [])
    if kind is kinds.LINK_COST:
        return _result(link_cost_config.read_study(config, {}).document, kind, [])
    return _result(stop_spacing_config.read_study(config).document, kind, [])


def _study_faults(scenario: Scenario) -> list[Fault]:
    """The faults of tables that only `design` or `capacity` reads."""
    document, faults = scenario.document, list[Fault]()
    if any(document.tables[table.name] for table in DESIGN_SCHEMA.tables):
        build_case(document, scenario.railway, faults)
    capacity_tables.scenario_options(document, scenario.railway, faults)
    return faults


def _timetable_warnings(scenario: Scenario) -> list[Fault]:
    rows = calls_by_train(scenario.document)
    if not rows:
        return []
    return [
        rows[finding.train][finding.call].fault(None, finding.cause, finding.remedy)
        for finding in timetable_findings(scenario.railway)
    ]


def _result(document: Document, kind: kinds.Kind, findings: list[Fault]) -> Result:
    warnings = [*document.warnings, *findings]
    summary = {
        "name": document.settings.get("name") or document.file or "The input",
        "kind": kind.title,
        "rows": {name: len(rows) for name, rows in document.tables.items() if rows},
        "warnings": len(warnings),
    }
    records = [asdict(warning) | {"message": str(warning)} for warning in warnings]
    table = pd.DataFrame(records, columns=_COLUMNS).astype({"row": "Int64"})
    return Result("check", summary, {"warnings": table}, inputs=document)
