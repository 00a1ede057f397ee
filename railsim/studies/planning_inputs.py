"""The arguments that assign, compare and close_yards share, read and checked."""

from typing import Any

from railsim.formats.cells import BadCell, parse_cell
from railsim.formats.columns import Column
from railsim.formats.scenario import Scenario, ScenarioSource, load
from railsim.model.errors import Fault
from railsim.studies.replications import MAX_REPLICATIONS

REPLICATIONS = Column("replications", "integer", "", at_least=1, at_most=MAX_REPLICATIONS)


def load_for(source: ScenarioSource, days: float | None, seed: int | None) -> Scenario:
    """The scenario, with these days and this seed where they are given."""
    scenario = load(source)
    given = {"days": days, "seed": seed}
    changes = {k: v for k, v in given.items() if v not in (None, scenario.document.settings[k])}
    return load(scenario, changes)


def argument(value: object, column: Column, faults: list[Fault]) -> Any:
    """The value, checked like a cell of that column; None if it has a fault."""
    try:
        return parse_cell(value, column)
    except BadCell as bad:
        faults.append(Fault(f"{column.name}: {bad.cause}", bad.remedy))
        return None
