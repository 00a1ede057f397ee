"""The tables of the hours in which wagons are released, and in which yards work."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from railsim.formats.config.document import Document
from railsim.formats.schema.columns import Column, Table
from railsim.formats.schema.rows import Row
from railsim.model.errors import Fault
from railsim.model.freight import Demand, Yard
from railsim.model.hours import Hours, Period
from railsim.model.units import DAY, WEEK
from railsim.model.weekdays import EVERY_DAY, start_weekday

UNEVEN_RUN = 0.01  # a run whose release differs by this share from the mean gets a warning

_PERIOD = (
    Column("days", "weekdays", "The days on which the period starts.", EVERY_DAY),
    Column("start", "time", "When it begins.", 0.0),
    Column("end", "time", "When it ends; a time not after `start` is on the next day.", DAY),
)
_FLOW = ("origin", "destination", "kind")

DEMAND_HOURS = Table(
    "demand_hours",
    "When wagons are released. A flow takes the rows that name it most exactly, and is even "
    "over the week if none does.",
    (
        Column("origin", "text", "Only the flows from here.", None, refers_to="nodes"),
        Column("destination", "text", "Only the flows to here.", None, refers_to="nodes"),
        Column("kind", "text", "Only this kind of flow.", None, choices=("wagonload", "trainload")),
        *_PERIOD,
        Column(
            "weight",
            "number",
            "The wagons an hour, relative to the flow's other periods. Overlapping periods add up.",
            1.0,
            at_least=0,
            at_most=1e9,
        ),
    ),
    picked_by=(*_FLOW, "days", "start"),
)

YARD_HOURS = Table(
    "yard_hours",
    "When yards work. A yard for which no row holds works round the clock.",
    (
        Column(
            "node",
            "text",
            "The yard; blank: all without rows of their own.",
            None,
            refers_to="yards",
        ),
        *_PERIOD,
    ),
    picked_by=("node", "days", "start"),
)


def with_working_hours(
    document: Document, yards: tuple[Yard, ...], faults: list[Fault]
) -> tuple[Yard, ...]:
    """The yards, each with the hours of its own rows, or else of the rows that name no yard."""
    hours = {
        node: Hours.working([_period(row, faults) for row in rows], _start_weekday(document))
        for (node,), rows in _grouped(document.rows("yard_hours"), "node").items()
    }
    return tuple(replace(yard, hours=hours.get(yard.node, hours.get(None))) for yard in yards)


def with_release_hours(
    document: Document, demand: tuple[Demand, ...], faults: list[Fault]
) -> tuple[Demand, ...]:
    """The flows, each with the hours of the rows that name it most exactly."""
    hours = {}
    for key, rows in _grouped(document.rows("demand_hours"), *_FLOW).items():
        periods = [_period(row, faults) for row in rows]
        if any(period.weight for period in periods):
            hours[key] = Hours.weighted(periods, _start_weekday(document))
        elif document.whole("demand_hours"):
            cause = "all the periods of these flows have the weight 0"
            faults.append(rows[0].fault("weight", cause, "Give one of them a weight above 0."))
    return tuple(
        replace(flow, hours=next((hours[key] for key in _keys(flow) if key in hours), None))
        for flow in demand
    )


def warnings(document: Document, demand: tuple[Demand, ...]) -> Iterator[Fault]:
    """Warn of rows that no flow takes, and of a run with more or less than the mean demand."""
    groups = _grouped(document.rows("demand_hours"), *_FLOW)
    if not groups or not demand or not document.whole("demand", "demand_hours"):
        return
    flows = [*demand, *(Demand(**row) for row in document.rows("demand"))]
    taken = {next((key for key in _keys(flow) if key in groups), None) for flow in flows}
    for key, rows in groups.items():
        if key not in taken:
            remedy = "Check its origin, destination and kind, or remove it."
            yield rows[0].fault(None, "no flow of the demand takes its hours from this row", remedy)
    days = document.settings["days"]
    released = sum(flow.wagons_in(days) for flow in demand)
    share = released / (days * sum(flow.wagons_per_day for flow in demand))
    if abs(share - 1) > UNEVEN_RUN:
        cause = (
            f"by demand_hours, these days release {100 * share:.0f} % of the mean demand, so "
            "figures for a day or a year are not the mean ones"
        )
        yield document.fault("days", cause, "Run whole weeks.")


def _keys(flow: Demand) -> list[tuple[str | None, ...]]:
    """Return the keys by which a row can name a flow, the most exact first.

    More columns are more exact, and of equally many, the earlier columns.
    """
    ways = product((flow.origin, None), (flow.destination, None), (flow.kind, None))
    return sorted(ways, key=lambda key: key.count(None))


def _grouped(rows: list[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[column] for column in columns), []).append(row)
    return groups


def _period(row: Row, faults: list[Fault]) -> Period:
    start_s, end_s = row["start"], row["end"]
    if end_s <= start_s:
        end_s = start_s + ((end_s - start_s) % DAY or DAY)
    if end_s - start_s > WEEK:
        faults.append(row.fault("end", "the period is longer than a week", "End it sooner."))
    return Period(row["days"], start_s, min(end_s, start_s + WEEK), row.get("weight", 1.0))


def _start_weekday(document: Document) -> int:
    return start_weekday(document.settings["start_date"])
