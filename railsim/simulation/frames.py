"""Makes DataFrames of tables that are kept as bare columns."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

from railsim.model.columns import Columns, Names

Table: TypeAlias = Columns | pd.DataFrame


def frame(table: Table, *, plain: bool = False) -> pd.DataFrame:
    """The table as a DataFrame. With `plain`, none of its `Names` become categorical."""
    return _frame(table, plain, {})


def frames(tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    """Each table as a DataFrame."""
    indexes: dict[int, pd.Index] = {}
    return {name: _frame(table, False, indexes) for name, table in tables.items()}


def rows_in(table: Table) -> int:
    return len(table if isinstance(table, pd.DataFrame) else next(iter(table.values())))


def _frame(table: Table, plain: bool, indexes: dict[int, pd.Index]) -> pd.DataFrame:
    """`indexes` keeps the labels that several columns share, by their identity."""
    if isinstance(table, pd.DataFrame):
        return table
    columns = dict(table)
    for name, column in table.items():
        if isinstance(column, Names):
            if id(column.labels) not in indexes:
                indexes[id(column.labels)] = pd.Index(column.labels, dtype="str")
            labels = indexes[id(column.labels)]
            if plain or column.plain:
                columns[name] = labels.array.take(column.codes, allow_fill=True)
            else:
                columns[name] = pd.Categorical.from_codes(column.codes, labels, validate=False)
    return pd.DataFrame(columns, copy=False)
