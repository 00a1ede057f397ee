"""Rows removed or changed, by a variant scenario or by `--set KEY=VALUE`."""

from collections.abc import Iterable, Mapping
from typing import Any

from railsim.formats.schema.columns import Table
from railsim.formats.schema.rows import BROKEN, Row
from railsim.model.errors import Fault, InputError, did_you_mean

_DIRECTED = ("grade_permille",)  # its sign depends on which end is `from`


def parse_sets(items: Iterable[str]) -> dict[str, str]:
    """Overrides from the `KEY=VALUE` of each `--set`."""
    pairs = [item.partition("=") for item in items]
    faults = [
        Fault(f"{key!r} has no value", "Write KEY=VALUE, such as days=3.", "--set")
        for key, sign, _ in pairs
        if not sign
    ]
    if faults:
        raise InputError(faults)
    return {key.strip(): value for key, _, value in pairs}


def picking_columns(table: Table) -> tuple[str, ...]:
    """The columns by which a change finds its rows."""
    return table.key or table.picked_by or (table.columns[0].name,)


def remove_rows(rows: list[Row], order: Row, table: Table) -> list[Row]:
    """Return the rows, less those that agree with `order` in all the columns that it gives."""
    picked = _pick(rows, order.cells, order, table)
    return [row for row_index, row in enumerate(rows) if row_index not in picked]


def change_rows(rows: list[Row], order: Row, table: Table) -> list[Row]:
    """Return the rows, with the values of `order` in those that its picking columns find."""
    wanted = {name: order[name] for name in picking_columns(table) if name in order}
    values = {name: value for name, value in order.items() if name not in wanted}
    if not values:
        remedy = "Give the new values too. To rename a row, remove it and add another."
        raise InputError(order.fault(None, f"this changes nothing in {table.name}", remedy))
    return _set(rows, _pick(rows, wanted, order, table), values, order)


def set_cells(rows: list[Row], key: str, order: Row, table: Table) -> list[Row]:
    """Return the rows with the values of `order` set: in all, or in those that `key` names.

    `key` is the start of a row's key, with dots between its parts.
    """
    if not rows:
        cause = f"the table {table.name} has no rows to change"
        raise InputError(order.fault(None, cause, "Give the table first."))
    picked, known = {}, []
    for row_index, row in enumerate(rows):
        for turned in (True, False) if table.either_way else (False,):
            cells = _turned(row) if turned else row
            parts = [_as_key(cells[name]) for name in picking_columns(table)]
            names = [".".join(parts[:count]) for count in range(len(parts) + 1)]
            known += names[1:]
            if key in names:
                picked[row_index] = turned
    if not picked:
        remedy = did_you_mean(key, known, f"Name it by {'.'.join(picking_columns(table))}.")
        raise InputError(order.fault(None, f"{table.name} has no row {key!r}", remedy))
    return _set(rows, picked, order.cells, order)


def _as_key(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _turned(cells: Mapping[str, Any]) -> dict[str, Any]:
    other = {"from": "to", "to": "from"}
    return {other.get(name, name): value for name, value in cells.items()}


def _pick(rows: list[Row], wanted: dict[str, Any], order: Row, table: Table) -> dict[int, bool]:
    """The indices of the rows that hold the wanted values, and whether ends had to be swapped."""
    if not wanted:
        remedy = f"Name it by {', '.join(picking_columns(table))}."
        raise InputError(order.fault(None, f"this names no row of {table.name}", remedy))
    picked = {
        row_index: turned
        for turned in ((True, False) if table.either_way else (False,))
        for pattern in [(_turned(wanted) if turned else wanted).items()]
        for row_index, row in enumerate(rows)
        if pattern <= row.cells.items()
    }
    if not picked:
        first = next(iter(wanted))
        names = [row[first] for row in rows if isinstance(row[first], str)]
        hint = "" if wanted[first] in names else did_you_mean(str(wanted[first]), names)
        shown = ", ".join(f"{name} {value!r}" for name, value in wanted.items())
        cause = f"{table.name} has no row with {shown}"
        raise InputError(order.fault(first, cause, hint or "New rows go under `add`."))
    return picked


def _set(rows: list[Row], picked: dict[int, bool], values: dict[str, Any], order: Row) -> list[Row]:
    """Return the rows with the values set in those picked.

    A grade is negated in a row whose ends the change names the other way round.
    """
    negated = values | {n: -values[n] for n in _DIRECTED if values.get(n) not in (None, BROKEN)}
    changed = list(rows)
    for row_index, turned in picked.items():
        changed[row_index] = rows[row_index].changed(negated if turned else values, order)
    return changed
