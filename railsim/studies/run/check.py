"""Everything that is wrong with an input, or doubtful, found without running it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from railsim.formats.config.document import Document, conclude, read_document
from railsim.formats.scenario import capacity_tables
from railsim.formats.scenario.design_case import build_case
from railsim.formats.scenario.design_tables import SCHEMA as DESIGN_SCHEMA
from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load
from railsim.formats.scenario.traffic_tables import calls_by_train
from railsim.formats.scenario.turn_checks import turn_warnings
from railsim.formats.schema.rows import Row
from railsim.formats.studies import kinds, link_cost_config, stop_spacing_config, terrain_links
from railsim.model.errors import Fault
from railsim.model.units import DAY
from railsim.model.weekdays import weekdays_text
from railsim.report.words import count, listing
from railsim.simulation.tables.details import Details
from railsim.simulation.timetable_check import shut_out_faults, timetable_findings
from railsim.simulation.timetable_check.diagram import timetable_details
from railsim.simulation.trains.schedule import daily_orders
from railsim.studies.result import Result
from railsim.studies.run.idle_delays import idle_delays

_COLUMNS = ("file", "row", "column", "cause", "remedy", "message")


def check(source: ScenarioSource, *, overrides: Mapping[str, Any] | None = None) -> Result:
    """Check a scenario, or a config of `link_cost`, `capacity` or `stop_spacing`.

    Raises `InputError` with every fault. Otherwise the result's table `warnings` lists what was
    left out or assumed, input without effect, and a timetable's conflicts, lost booked tracks,
    times that cannot be kept, tight turns and connections, stock that changes its track or length,
    and trains that meet a closure. Its report draws a timetable's blocking times and conflicts.
    `overrides` are those of `load`.
    """
    kind = kinds.kind_of(source)
    if kind is kinds.SCENARIO or isinstance(source, Scenario):
        scenario = load(source, overrides)
        shut_out = shut_out_faults(scenario.railway, divert=scenario.railway.dispatch.divert)
        conclude([*_study_faults(scenario), *shut_out], ())
        idle = [*_trains_left_out(scenario), *_late_closures(scenario), *idle_delays(scenario)]
        findings = [*idle, *_timetable_warnings(scenario)]
        return _result(scenario.document, kind, findings, timetable_details(scenario.railway))
    config = read_document(source, kind.schema, overrides) if overrides else source
    if kind is kinds.LINK_TABLE:
        return _result(terrain_links.read_links(config)[0], kind, [])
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
    railway, document = scenario.railway, scenario.document
    links: dict[object, Row] = dict(zip(railway.turns, document.rows("turns"), strict=True))
    links.update(zip(railway.connections, document.rows("connections"), strict=True))
    return turn_warnings(document, railway) + [
        (links[link] if link else rows[train][call]).fault(None, cause, remedy)
        for train, call, cause, remedy, link in timetable_findings(railway)
    ]


def _trains_left_out(scenario: Scenario) -> Iterator[Fault]:
    railway = scenario.railway
    days = range(math.ceil(railway.days))
    weekdays = frozenset(map(railway.weekday, days))
    absent = {
        train.name: any(railway.runs(train, day) for day in days)
        for train in railway.timetable
        if not any(daily_orders(railway, train))
    }
    if names := [name for name, on_its_day in absent.items() if on_its_day]:
        cause = (
            f"{railway.days:g} leaves out {count(len(names), 'timetabled train')} that would "
            f"start later in the day: {listing(map(repr, names))}"
        )
        yield scenario.document.fault("days", cause, "Run a whole day to have them all.")
    if names := [name for name, on_its_day in absent.items() if not on_its_day]:
        cause = (
            f"a run on {weekdays_text(weekdays)} leaves out "
            f"{count(len(names), 'timetabled train')} of other days: {listing(map(repr, names))}"
        )
        yield scenario.document.fault("days", cause, "Run more days, or set start_date.")


def _late_closures(scenario: Scenario) -> Iterator[Fault]:
    """Closures that begin when the days are over, and the timetable's last train is in."""
    railway = scenario.railway
    rows = [row for row in scenario.document.rows("closures") if row["day"]]
    end_s = railway.days * DAY
    for train in railway.timetable if rows else ():
        last_s = max(call.departure_s or call.arrival_s or 0.0 for call in train.calls)
        end_s = max([end_s, *(order.day_s + last_s for order in daily_orders(railway, train))])
    for row in rows:
        if (row["day"] - 1) * DAY + row["start"] >= end_s:
            cause = (
                f"this begins on day {row['day']}, after the run's {count(railway.days, 'day')}, "
                "so it has no effect unless a train is still under way"
            )
            yield row.fault("day", cause, "Give an earlier day, or run more days.")


def _result(
    document: Document, kind: kinds.Kind, findings: list[Fault], details: Details | None = None
) -> Result:
    warnings = [*document.warnings, *findings]
    summary = {
        "name": document.settings.get("name") or document.file or "The input",
        "kind": kind.title,
        "rows": {name: len(rows) for name, rows in document.tables.items() if rows},
        "warnings": len(warnings),
    }
    records = [asdict(warning) | {"message": str(warning)} for warning in warnings]
    table = pd.DataFrame(records, columns=_COLUMNS).astype({"row": "Int64"})
    return Result("check", summary, {"warnings": table}, inputs=document, details=details)
