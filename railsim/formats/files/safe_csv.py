"""CSV that is quick to write, stays text in a spreadsheet and is read back unchanged."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from railsim.formats.files.csv_rows import Texts, in_thousandths, write_rows
from railsim.model.columns import Columns, Names

# A spreadsheet evaluates a cell that starts with one of these signs, unless an apostrophe comes
# first. Apostrophes already before the sign get one more, so that the guard can be undone.
_FORMULA = r"['\t\r\n ]*[=+\-@]"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?([eE][+\-]?[0-9]+)?$"
_NEEDS_QUOTES = r'[",\r\n]|^$'
_SIGNS = "'\t\r\n =+-@"  # with which a formula may begin
_ODD_START = np.isin(np.arange(256), list(_SIGNS.encode()))  # by byte
_QUOTE, _NOTHING = pa.array(['"', ""], pa.large_string())
_FLAGS = pa.array(["False", "True"], pa.large_string())


def guard(text: str) -> str:
    """`text`, with an apostrophe before it if a spreadsheet would take it for a formula."""
    if text[:1] in _SIGNS and re.match(_FORMULA, text) and not re.fullmatch(_NEGATIVE_NUMBER, text):
        return "'" + text
    return text


def unguard(text: str) -> str:
    """The text that `guard` was given."""
    return text[1:] if text.startswith("'") and re.match(_FORMULA, text[1:]) else text


def write_csv(frame: pd.DataFrame | Columns, path: Path) -> dict[str, str]:
    """Write UTF-8 with a blank for what is missing. Returns the types that `read_csv` needs."""
    names = [guard(str(name)) for name in frame]
    if any(re.search(_NEEDS_QUOTES, name) for name in names):
        names = [_quoted(name) for name in names]
    columns, types = [], {}
    for name, column in frame.items():
        cells, types[str(name)] = _to_cells(column)
        columns.append(cells)
    # If any text needs quotes, all has them.
    quoted = any(isinstance(cells, _Words) and cells.needs_quotes for cells in columns)
    with path.open("wb") as file:
        file.write(",".join(names).encode() + b"\n" * bool(names))
        if names and len(frame[next(iter(frame))]):
            write_rows(file, [c.texts(quoted) if isinstance(c, _Words) else c for c in columns])
    return types


def read_csv(path: Path, types: Mapping[str, str]) -> pd.DataFrame:
    """Read what `write_csv` wrote, given the types that it returned."""
    if not types:
        return pd.DataFrame()
    table = pyarrow.csv.read_csv(
        pa.BufferReader(path.read_bytes()),
        parse_options=pyarrow.csv.ParseOptions(
            newlines_in_values=True, ignore_empty_lines=len(types) > 1
        ),
        convert_options=pyarrow.csv.ConvertOptions(
            column_types={guard(name): _arrow_type(kind) for name, kind in types.items()},
            include_columns=[guard(name) for name in types],
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    columns = zip(types.items(), table.columns, strict=True)
    return pd.DataFrame({name: _from_cells(cells, kind) for (name, kind), cells in columns})


def plain_text(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` with its text, categorical or not, in the type that `read_csv` gives it."""
    changed = {}
    for name, column in frame.items():
        categorical = isinstance(column.dtype, pd.CategoricalDtype)
        if categorical or column.dtype in (object, "string"):
            array, kind = _to_arrow(column)
            if kind == "text":
                changed[name] = array.cast(pa.large_string()).to_pandas().set_axis(frame.index)
            elif categorical:
                changed[name] = pd.Series(np.asarray(column), frame.index)
    if changed:
        frame = frame.copy(deep=False)
        for name, column in changed.items():
            frame[name] = column
    return frame


def _to_arrow(column: pd.Series | pd.Index) -> tuple[Any, str]:
    """The column's values, and its type: `text`, `mixed` or the name of a numeric dtype."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        values, kind = _to_arrow(dtype.categories)
        codes = column.array.codes
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=codes < 0), values), kind
    if dtype.kind in "biuf":
        return pa.array(column.values, from_pandas=True), dtype.name
    if isinstance(dtype, pd.StringDtype) or pd.api.types.infer_dtype(column) == "string":
        array = pa.array(column.values, pa.large_string(), from_pandas=True)
        return (array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array), "text"
    gaps = pd.isna(column.values)
    cells = [None if gap else str(value) for value, gap in zip(column, gaps, strict=True)]
    return pa.array(cells, pa.large_string()), "text" if gaps.all() else "mixed"


class _Words:
    """A column of text, with formulas guarded: the index of each cell in `words`, or -1."""

    def __init__(self, codes: NDArray[Any], words: Any) -> None:
        self._codes, self._words, self.needs_quotes = codes, words, False
        _, edges, data = self._texts = _texts(codes, words)
        starts_oddly = _ODD_START[np.append(data, np.uint8(0))[edges[:-1]]] | (
            edges[:-1] == edges[1:]
        )
        joined = data.tobytes()
        if starts_oddly.any() or any(sign in joined for sign in b'",\r\n'):
            used, self._codes = np.unique(np.append(-1, codes.astype(int)), return_inverse=True)
            self._codes = self._codes[1:] - 1
            texts = [guard(text) for text in words.take(used[1:]).to_pylist()]
            self._words = pa.array(texts, pa.large_string())
            self._texts = _texts(self._codes, self._words)
            self.needs_quotes = any(re.search(_NEEDS_QUOTES, text) for text in texts)

    def texts(self, quoted: bool) -> Texts:
        if not quoted:
            return self._texts
        words = pc.replace_substring(self._words, '"', '""')
        return _texts(self._codes, pc.binary_join_element_wise(_QUOTE, words, _QUOTE, _NOTHING))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _texts(codes: NDArray[Any], words: Any) -> Texts:
    """The same from an Arrow array of large strings."""
    if not len(words):
        return Texts(codes, np.zeros(1, np.int64), np.zeros(0, np.uint8))
    _, edges, data = words.buffers()
    edges = np.frombuffer(edges, np.int64, len(words) + 1, 8 * words.offset)
    return Texts(codes, edges - edges[0], np.frombuffer(data, np.uint8)[edges[0] : edges[-1]])


def _to_cells(column: Any) -> tuple[_Words | Texts | NDArray[Any], str]:
    """The column as it is written, and its type."""
    if not len(column) and (isinstance(column, Names) or column.dtype == object):
        return np.empty(0), "text"
    if isinstance(column, Names):
        return _Words(column.codes, pa.array(column.labels, pa.large_string())), "text"
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        words, kind = _to_arrow(dtype.categories)
        if pa.types.is_large_string(words.type):
            return _Words(column.array.codes, words), kind
    elif dtype == np.bool_:
        return _Words(np.asarray(column), _FLAGS), "bool"
    plain = isinstance(dtype, np.dtype) and (dtype.kind in "iu" or dtype == np.float64)
    if plain and in_thousandths(numbers := np.asarray(column)):
        return numbers, dtype.name
    array, kind = _to_arrow(pd.Series(column, copy=False))
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_boolean(array.type):
        return _Words(array.cast(pa.int8()).fill_null(-1).to_numpy(), _FLAGS), kind
    distinct = array.dictionary_encode()
    codes, words = distinct.indices.fill_null(-1).to_numpy(), distinct.dictionary
    if pa.types.is_large_string(array.type):
        return _Words(codes, words), kind
    return _texts(codes, words.cast(pa.large_string())), kind


def _arrow_type(kind: str) -> Any:
    if kind in ("text", "mixed", "bool", "boolean"):
        return pa.large_string()
    return pa.from_numpy_dtype(np.dtype(kind.lower()))


def _from_cells(cells: Any, kind: str) -> pd.Series:
    if kind in ("bool", "boolean"):
        return pc.equal(pc.utf8_lower(cells), "true").to_pandas().astype(kind)
    if kind not in ("text", "mixed"):
        if kind[0].isupper():  # a pandas type that holds blanks, and whole numbers exactly
            return cells.to_pandas(types_mapper=lambda _: pd.api.types.pandas_dtype(kind))
        return cells.to_pandas()
    cells = pc.replace_substring_regex(cells, f"^'({_FORMULA})", r"\1", max_replacements=1)
    if kind == "text":
        return cells.to_pandas()
    return pd.Series([_value(text) for text in cells.to_pylist()], dtype=object)


def _value(text: str | None) -> object:
    """A cell of a column that mixes numbers, flags and words."""
    if text in ("True", "False"):
        return text == "True"
    for parse in (int, float):
        try:
            if text is not None and str(parse(text)) == text:
                return parse(text)
        except ValueError:
            pass
    return text
