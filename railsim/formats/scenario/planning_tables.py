"""A scenario's settings and tables for assignment, comparisons and yard closures."""

from railsim.formats.config.document import Document
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.schema.limits import MAX_NUMBER
from railsim.model.errors import Fault, InputError
from railsim.model.railway import Railway
from railsim.planning.network.closure import close


def _setting(name: str, meaning: str, default: float, most: float = MAX_NUMBER) -> Column:
    return Column(f"planning.{name}", "number", meaning, default, at_least=0, at_most=most)


SETTINGS = (
    _setting("max_detour_pct", "By how much a diversion may lengthen a train's route.", 10, 1000),
    _setting(
        "connection_margin_min",
        "By how much a yard can cut its transfer time for a late wagon. Assumed.",
        30,
        100_000,
    ),
    _setting(
        "road_cost_per_tkm",
        "What a net tonne-km costs by road, its time included, in the currency of design.costs. "
        "Assumed.",
        0.1,
    ),
    _setting(
        "yard_cost_per_day",
        "What an open yard costs whatever it sorts, unless yard_costs says. Assumed.",
        10_000,
    ),
    _setting("investment", "What this scenario costs to build.", 0),
    _setting("upkeep_per_year", "What it costs to keep what was built.", 0),
    _setting("days_per_year", "The days of traffic like the simulated in a year.", 365, 366),
)

_YARD = Column("node", "text", "The yard.", refers_to="yards")
TABLES = (
    Table(
        "closed_yards",
        "Yards that sort no more. Feeder trains carry their wagonloads to and from a neighbour.",
        (
            _YARD,
            Column(
                "fed_to",
                "text",
                "That neighbour. By default, the open yard that is nearest in time.",
                None,
                refers_to="yards",
            ),
        ),
        key=("node",),
    ),
    Table(
        "yard_costs",
        "Yards whose fixed cost differs from planning.yard_cost_per_day.",
        (
            _YARD,
            Column("cost_per_day", "number", "While it is open.", at_least=0, at_most=MAX_NUMBER),
        ),
        key=("node",),
    ),
)

SCHEMA = Schema(SETTINGS, TABLES)


def closed_yards(document: Document) -> dict[str, str | None]:
    return {row["node"]: row["fed_to"] for row in document.rows("closed_yards")}


def apply_closures(document: Document, railway: Railway, faults: list[Fault]) -> Railway:
    """Return the railway with its closed yards taken out; unchanged if there are faults."""
    closed = closed_yards(document)
    for row in document.rows("closed_yards"):
        if row["fed_to"] in closed:
            cause = f"{row['fed_to']!r} is closed itself"
            faults.append(row.fault("fed_to", cause, "Name an open yard, or leave this empty."))
    if closed and document.rows("services"):
        remedy = "Close the yards first, and design the plan again."
        faults.append(document.fault("closed_yards", "a service plan fixes its own yards", remedy))
    if faults:
        return railway
    try:
        return close(railway, closed).railway
    except InputError as error:
        faults += [document.fault("closed_yards", f.cause, f.remedy) for f in error.faults]
        return railway


def assumptions(document: Document) -> list[Fault]:
    """What a reader of a run's wagons must know where yards are closed."""
    if not document.rows("closed_yards"):
        return []
    cause = "in a run, their wagons start and end at the neighbour, without the feeder's leg"
    return [document.fault("closed_yards", cause, "assign, compare and close-yards count it.")]
