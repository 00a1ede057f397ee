"""Write the input reference from the declarations: `python docs/make_input.py`."""

from collections.abc import Iterator
from pathlib import Path

from railsim.formats.schema.cells import write_cell
from railsim.formats.schema.columns import Column, Schema, Table
from railsim.formats.studies import drive_path, kinds

PAGE = Path(__file__).parent / "reference" / "input.md"
PARTS = {
    "Scenario": kinds.SCENARIO.schema,
    "Config of `stop-spacing`": kinds.STOP_SPACING.schema,
    "Table of links for `capacity`": kinds.LINK_TABLE.schema,
    "Config of `link-cost`": kinds.LINK_COST.schema,
    "Path of `drive`": drive_path.PATH_SCHEMA,
}
INTRODUCTION = """\
# Input reference

Every setting, table and column that railsim reads. [File formats](files.md) has the forms that they
may take, other units and the limits.

The end of a name is its unit. A dotted setting nests in YAML: `dispatch.policy` is `policy` under
`dispatch`. A dash as the default means that the value may be left blank.

This page is generated from the declarations in `railsim/formats/`. After changing one, run
`python docs/make_input.py`.
"""
KIND_WORDS = {
    "text": "text",
    "number": "number",
    "integer": "whole number",
    "flag": "yes or no",
    "time": "clock time",
    "date": "date, as `2030-05-15`",
    "weekdays": "weekdays, as `Mon-Fri`, `Sat,Sun` or `1-5`",
}


def page() -> str:
    lines, shown = [INTRODUCTION], set()
    for title, schema in PARTS.items():
        lines += [f"## {title}\n", *_part(schema, shown)]
    return "\n".join(lines)


def _part(schema: Schema, shown: set[Column | Table]) -> Iterator[str]:
    """What an earlier part has shown is only named."""
    tables = [table for table in schema.tables if table not in shown]
    if not shown:
        yield f"Tables: {', '.join(f'[`{t.name}`](#table-{t.name})' for t in tables)}.\n"
    if names := [each.name for each in (*schema.tables, *schema.settings) if each in shown]:
        yield f"As in a scenario: {', '.join(f'`{name}`' for name in names)}.\n"
    groups: dict[str, list[Column]] = {}
    for column in (column for column in schema.settings if column not in shown):
        groups.setdefault(_group(column.name), []).append(column)
    for group, columns in groups.items():
        yield f"### Settings `{group}`\n" if group else "### Settings\n"
        yield _columns("setting", columns)
    for table in tables:
        yield f"### Table `{table.name}`\n"
        yield f"{table.meaning}{_rules(table)}\n"
        yield _columns("column", list(table.columns))
    shown.update(schema.settings, schema.tables)


def _group(name: str) -> str:
    return f"{name.rpartition('.')[0]}.*" if "." in name else ""


def _rules(table: Table) -> str:
    key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    return (" Required." if table.required else "") + key


def _columns(what: str, columns: list[Column]) -> str:
    rows = [(what, "values", "default", "meaning"), ("---",) * 4]
    rows += [(f"`{c.name}`", _values(c), _default(c), c.meaning) for c in columns]
    return "".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in r)} |\n" for r in rows)


def _values(column: Column) -> str:
    words = [f"`{choice}`" for choice in column.choices]
    if column.refers_to:
        text = f"name in `{column.refers_to}`"
    elif column.kind == "text" and words:
        text = ", ".join(words)
    else:
        text = ", or ".join([KIND_WORDS[column.kind] + _range(column), *words])
    return f"list: {text}" if column.many else text


def _range(column: Column) -> str:
    least, most = column.at_least, column.at_most
    if least is not None and most is not None:
        return f", {_number(least)} to {_number(most)}"
    bounds = ("above", column.above if least is None else None), ("from", least), ("up to", most)
    return "".join(f", {word} {_number(bound)}" for word, bound in bounds if bound is not None)


def _number(value: float) -> str:
    return f"{value:,.10g}" if abs(value) >= 10_000 else f"{value:.10g}"


def _default(column: Column) -> str:
    if column.required:
        return "required"
    if column.default in (None, "", ()):
        return "–"
    cell = write_cell(column.default, column)
    return f"`{cell}`" if isinstance(cell, str) else _number(cell)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
