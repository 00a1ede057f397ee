"""Workbooks, read as grids and written with text kept as text."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from railsim.formats.files.archives import open_zip
from railsim.formats.files.grids import Grid, collect
from railsim.formats.files.spreadsheets.ods import CONTENT, ods_sheets
from railsim.formats.files.spreadsheets.sheet import Sheet
from railsim.formats.files.spreadsheets.xlsx import escape, xlsx_sheets
from railsim.formats.files.text import read_bytes
from railsim.formats.schema.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from railsim.model.errors import Fault, InputError

WORKBOOK_TYPES = (".xlsx", ".xlsm", ".ods", ".xls")
ZIP_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_workbook(path: Path) -> dict[str, Grid]:
    """Each sheet by its name. A formula gives the result that was stored with it."""
    grids, cells = {}, 0
    try:
        for sheet in _sheets(path):
            grid = collect(f"{path}, sheet {sheet.title}", sheet.lines, limit=MAX_SHEET_CELLS)
            grids[sheet.title] = replace(grid, merges=tuple(sheet.merges))
            if (cells := cells + sum(len(own) for _, own in grid.lines)) > MAX_WORKBOOK_CELLS:
                cause = f"the workbook exceeds the limit of {MAX_WORKBOOK_CELLS:,} cells"
                raise InputError(Fault(cause, "Delete unused sheets.", str(path)))
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zlib, the XML or xlrd
        reason = str(error).partition("\n")[0]
        cause = f"this is not a readable {path.suffix[1:].lower()} workbook ({reason})"
        remedy = "Save it again as xlsx, without a password."
        raise InputError(Fault(cause, remedy, str(path))) from None
    return grids


def _sheets(path: Path) -> Iterator[Sheet]:
    """Yield a workbook's sheets. Its content tells its kind, as the file's ending may be wrong."""
    data = read_bytes(path)
    if data.startswith(XLS_MARK):
        from railsim.formats.files.spreadsheets.xls import xls_sheets

        yield from xls_sheets(data)
    else:
        with open_zip(path, MAX_WORKBOOK_BYTES) as archive:
            yield from (ods_sheets if CONTENT in archive.namelist() else xlsx_sheets)(archive)


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """A workbook with a bold, frozen header on each sheet. Text is never a formula."""
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for column_index, value in enumerate(row, 1):
                cell = sheet.cell(number, column_index, value)
                if isinstance(value, str):
                    cell.value = escape(value)
                    cell.data_type, cell.number_format = "s", "@"
        for cells in sheet.iter_cols():
            cells[0].font = Font(bold=True)
            longest = max(len(str(cell.value or "")) for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(longest + 3, 60)
        sheet.freeze_panes = "A2"
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
