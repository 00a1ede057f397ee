"""OpenDocument spreadsheets, in which each cell has its value and the text that shows it."""

import datetime as dt
import re
from collections.abc import Iterator
from itertools import repeat
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from railsim.formats.files.grids import Line, Merge
from railsim.formats.files.spreadsheets.sheet import (
    DAY_ZERO,
    MAX_COLUMNS,
    Sheet,
    error_cell,
    iso_time,
    not_calculated,
    percentage,
    plain_number,
)
from railsim.formats.schema.cells import Labelled, Padded, readings
from railsim.formats.schema.headers import squeeze
from railsim.formats.schema.limits import MAX_TEXT_LENGTH

CONTENT = "content.xml"
_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")
_DIGITS = re.compile(r"\d(?:[.,'\s]?\d)*(?:E[-+]?\d+)?")

_Events = Iterator[tuple[str, Element]]


def ods_sheets(archive: ZipFile) -> Iterator[Sheet]:
    """Yield the sheets. Read each one's lines before asking for the next sheet."""
    day_zero = DAY_ZERO
    with archive.open(CONTENT) as file:
        events: _Events = iterparse(file, ("start", "end"))
        for event, element in events:
            if event == "start" and element.tag == f"{_TABLE}null-date":
                day_zero = dt.datetime.fromisoformat(
                    element.get(f"{_TABLE}date-value", str(DAY_ZERO))
                )
            elif event == "start" and element.tag == f"{_TABLE}table":
                merges: list[Merge] = []
                title = element.get(f"{_TABLE}name", "")
                yield Sheet(title, _lines(events, element, merges, day_zero), merges)


def _lines(
    events: _Events, table: Element, merges: list[Merge], day_zero: dt.datetime
) -> Iterator[Line]:
    number = 1
    for event, element in events:
        if element is table:
            return
        if event == "end" and element.tag == f"{_TABLE}table-row":
            count = _count(element, "rows-repeated")
            if cells := _cells(element, number, merges, day_zero):
                yield from zip(range(number, number + count), repeat(cells))
            number += count
            element.clear()


def _cells(row: Element, number: int, merges: list[Merge], day_zero: dt.datetime) -> list[Any]:
    cells: list[Any] = []
    at = 0
    for cell in row:
        count = _count(cell, "columns-repeated")
        if cell.tag == f"{_TABLE}table-cell":
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                merges.append(Merge(range(number, number + down), range(at, at + across)))
            if (value := _value(cell, number, at, day_zero)) is not None:
                if at + count > MAX_COLUMNS:
                    raise ValueError(f"row {number} has over {MAX_COLUMNS:,} columns")
                cells += [None] * (at - len(cells)) + [value] * count
        at += count
    return cells


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _value(cell: Element, row: int, column_index: int, day_zero: dt.datetime) -> Any:
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_TABLE}formula"):
        if _ERROR.fullmatch(shown):
            return error_cell(shown)
        if not paragraphs and (kind is None or cell.get(f"{_OFFICE}value") == "0"):
            return not_calculated(row, column_index)
    match kind:
        case "float" | "currency":
            return _number(plain_number(float(cell.attrib[f"{_OFFICE}value"])), shown)
        case "percentage":
            return percentage(float(cell.attrib[f"{_OFFICE}value"]))
        case "date" | "time":
            return iso_time(cell.attrib[f"{_OFFICE}{kind}-value"], day_zero)
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    return cell.get(f"{_OFFICE}string-value") or shown or None


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), MAX_TEXT_LENGTH)
    if element.tag in (f"{_TEXT}tab", f"{_TEXT}line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    return (element.text or "") + "".join(_text(part) + (part.tail or "") for part in element)


def _number(value: float, shown: str) -> Any:
    """The number with the leading zeros, or the words, with which it is shown."""
    if isinstance(value, int) and re.fullmatch(r"0\d+", shown) and int(shown) == value:
        return Padded(value, shown)
    digits = _DIGITS.search(shown)
    label = " ".join(shown.replace(digits[0], " ", 1).split()) if digits else ""
    if not digits or not squeeze(label):
        return value
    seen = readings(digits[0]).values()
    scales = (s for s in (1.0, 1e3, 1e6, 1e9) if any(abs(abs(value) / s - n) <= 0.5 for n in seen))
    return Labelled(value, label.strip("-− "), next(scales, 1.0))
