"""Office Open XML workbooks, transitional or strict. The two differ in namespaces and in dates."""

import datetime as dt
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse, parse

from railsim.formats.files.grids import Line, Merge
from railsim.formats.files.spreadsheets.sheet import (
    BUILT_IN_FORMATS,
    DAY_ZERO,
    DAY_ZERO_1904,
    MAX_COLUMNS,
    Sheet,
    as_shown,
    error_cell,
    iso_time,
    not_calculated,
)

_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")
_TRUE, _FALSE = ("1", "true"), ("0", "false")


def escape(text: str) -> str:
    """Return the text so that a reader finds no escaped character in it."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def _unescape(text: str) -> str:
    if "_x" not in text:
        return text
    text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def xlsx_sheets(archive: ZipFile) -> Iterator[Sheet]:
    return _Workbook(archive).sheets()


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        main = dict(self._relations("").values()).get("officeDocument", "xl/workbook.xml")
        self._root = self._tree(main)
        self._parts = self._relations(main)
        by_kind = dict(self._parts.values())
        strings = (
            self._elements(by_kind["sharedStrings"], "si") if "sharedStrings" in by_kind else ()
        )
        self._strings = [_text(element) for element in strings]
        self._formats = _formats(self._tree(by_kind["styles"])) if "styles" in by_kind else []
        options = {
            key: value
            for tag in ("workbookPr", "calcPr")
            for element in self._root.iterfind(f"{{*}}{tag}")
            for key, value in element.items()
        }
        self._day_zero = self._iso_day_zero = DAY_ZERO
        if options.get("date1904") in _TRUE:
            self._day_zero = self._iso_day_zero = DAY_ZERO_1904
        elif options.get("dateCompatibility") not in _FALSE:  # which counts a 29 February 1900
            self._iso_day_zero += dt.timedelta(days=1)
        # A program that cannot calculate stores 0 for each formula, and asks the next one to do it.
        self._uncalculated = (
            options.get("fullCalcOnLoad") in _TRUE or options.get("calcCompleted") in _FALSE
        )

    def sheets(self) -> Iterator[Sheet]:
        for entry in self._root.iterfind("{*}sheets/{*}sheet"):
            key = next((value for name, value in entry.items() if name.endswith("}id")), "")
            kind, member = self._parts.get(key, ("", ""))
            if kind == "worksheet":
                merges: list[Merge] = []
                yield Sheet(_unescape(entry.get("name", "")), self._lines(member, merges), merges)

    def _tree(self, member: str) -> Any:
        with self._archive.open(self._members[member.lower()]) as file:
            return parse(file).getroot()

    def _elements(self, member: str, *tags: str) -> Iterator[Element]:
        """Yield the elements with these tags, and clear each when the next is asked for."""
        endings = tuple(f"}}{tag}" for tag in tags)
        with self._archive.open(self._members[member.lower()]) as file:
            for _, element in iterparse(file):
                if element.tag.endswith(endings):
                    yield element
                    element.clear()

    def _relations(self, member: str) -> dict[str, tuple[str, str]]:
        """The kind and the member of each part that this one refers to, by id."""
        folder, name = posixpath.split(member)
        found = {}
        for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels")):
            kind = link.get("Type").rpartition("/")[2]
            target = posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
            if kind == "worksheet" or target.lower() in self._members:
                found[link.get("Id")] = kind, target
        return found

    def _lines(self, member: str, merges: list[Merge]) -> Iterator[Line]:
        number = 0
        for element in self._elements(member, "row", "mergeCell"):
            if element.tag.endswith("mergeCell"):
                first, _, last = element.get("ref", "").partition(":")
                (top, left), (bottom, right) = _address(first), _address(last or first)
                merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
                continue
            number = int(element.get("r") or number + 1)
            cells: list[Any] = []
            at = -1
            for cell in element.iterfind("{*}c"):
                at = _address(cell.attrib["r"])[1] if "r" in cell.attrib else at + 1
                if len(cell) and (value := self._value(cell, number, at)) is not None:
                    cells += [None] * (at + 1 - len(cells))
                    cells[at] = value
            yield number, cells

    def _value(self, cell: Element, row: int, column_index: int) -> Any:
        parts = {child.tag.rpartition("}")[2]: child for child in cell}
        kind, text = cell.get("t", "n"), parts["v"].text if "v" in parts else None
        if "is" in parts:
            return _text(parts["is"])
        if "f" in parts and kind != "str" and (not text or (self._uncalculated and text == "0")):
            return not_calculated(row, column_index)
        if not text:
            return None
        match kind:
            case "n":
                style = int(cell.get("s") or 0)
                code = self._formats[style] if style < len(self._formats) else ""
                return as_shown(
                    int(text) if text.isdecimal() else float(text), code, self._day_zero
                )
            case "s":
                return self._strings[int(text)]
            case "b":
                return text in _TRUE
            case "e":
                return error_cell(text)
            case "d":
                return iso_time(text, self._iso_day_zero)
        return _unescape(text)


def _text(element: Element) -> str:
    """Plain text or its formatted runs, without the phonetic guides."""
    runs = (*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t"))
    return _unescape("".join(run.text or "" for run in runs))


def _formats(styles: Element) -> list[str]:
    """The number format of each cell style."""
    codes = BUILT_IN_FORMATS | {
        int(own.attrib["numFmtId"]): own.get("formatCode", "")
        for own in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = styles.iterfind("{*}cellXfs/{*}xf")
    return [codes.get(int(style.get("numFmtId", 0)), "") for style in used]


def _address(text: str) -> tuple[int, int]:
    """The row's number and the column's index."""
    if parts := _ADDRESS.fullmatch(text):
        column = 0
        for letter in parts[1].upper():
            column = 26 * column + ord(letter) - ord("A") + 1
        if column <= MAX_COLUMNS:
            return int(parts[2]), column - 1
    raise ValueError(f"there is no cell {text[:20]!r}")
