"""The files of a feed, read row by row, and the faults found in them."""

import csv
import io
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

from railsim.formats.files.archives import open_zip
from railsim.formats.files.text import decode
from railsim.formats.schema.cells import parse_time
from railsim.model.errors import Fault, InputError

Value = TypeVar("Value")

REQUIRED_FILES = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
WHOLE_FILE_BYTES = 20_000_000  # a larger file is streamed, and so must be UTF-8
MAX_LINE = 100_000
MAX_KEPT_ROWS = 20_000_000
FAULTS_SHOWN = 20  # for each file

_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
_Member = tuple[int, Callable[[], IO[bytes]]]  # size, and how to open it


class Feed:
    """An open feed. Faults gather in it until `check` raises them together."""

    def __init__(self, path: Path, members: dict[str, _Member]) -> None:
        self.path = path
        self.fault_count = 0
        self.warnings: list[Fault] = []
        self._members = members
        self._faults: list[Fault] = []
        self._counts: Counter[str] = Counter()

    def has(self, name: str) -> bool:
        return name in self._members

    def fault(
        self, name: str, row: int | None, column: str | None, cause: str, remedy: str
    ) -> None:
        self.fault_count += 1
        self._counts[name] += 1
        if self._counts[name] <= FAULTS_SHOWN:
            self._faults.append(Fault(cause, remedy, self._label(name), row, column))

    def check(self) -> None:
        more = [
            Fault(f"{count - FAULTS_SHOWN} more faults", "Mend those above.", self._label(name))
            for name, count in self._counts.items()
            if count > FAULTS_SHOWN
        ]
        if self._faults:
            raise InputError(self._faults + more)

    def cell(
        self, parse: Callable[[str], Value], text: str, name: str, row: int, column: str
    ) -> Value | None:
        """The parsed cell, or None after noting why it cannot be read."""
        try:
            return parse(text)
        except ValueError as error:
            self.fault(name, row, column, f"Cannot read {text[:40]!r}", str(error))
            return None

    def rows(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Callable[[str], bool] | None = None,
    ) -> Iterator[tuple[int, list[str]]]:
        """Each row's number and its cells in these columns; none if the file is absent.

        `only` picks rows by the first column. A file that cannot be read raises at once, for
        every row that refers to it would seem a fault as well.
        """
        if not self.has(name):
            return
        try:
            with self._open(name) as text:
                yield from self._parse(name, text, required, optional, only)
        except UnicodeDecodeError:
            self._give_up(name, None, "It is not in UTF-8", "Save it in UTF-8, as GTFS demands.")
        except _UNREADABLE as error:
            self._give_up(name, None, f"It cannot be read: {error}", "Fetch the feed again.")

    def _parse(
        self,
        name: str,
        text: IO[str],
        required: Sequence[str],
        optional: Sequence[str],
        only: Callable[[str], bool] | None,
    ) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(_lines(text), skipinitialspace=True)
        kept = end = 0
        try:
            header = [cell.strip().lower() for cell in next(filter(None, reader), [])]
            if not header and name not in REQUIRED_FILES:
                return
            self._check_header(name, header, required)
            width, end = len(header), reader.line_num
            column_indices = [
                header.index(c) if c in header else width for c in (*required, *optional)
            ]
            for cells in reader:
                row, end = end + 1, reader.line_num
                if end > row and any(
                    "\n" in cell and cell.count(",") >= width - 1 for cell in cells
                ):
                    raise csv.Error("a quotation mark is not closed", row)
                if len(cells) != width and not self._fit(name, row, cells, width):
                    continue
                if (only and not only(cells[column_indices[0]].strip())) or not any(cells):
                    continue
                if (kept := kept + 1) > MAX_KEPT_ROWS:
                    self._give_up(name, row, f"Over {MAX_KEPT_ROWS:,} rows", "Cut the feed down.")
                cells.append("")
                yield row, [cells[column_index].strip() for column_index in column_indices]
        except csv.Error as error:
            row = error.args[1] if len(error.args) > 1 else end + 1
            self._give_up(name, row, f"Not valid CSV: {error.args[0]}", "Mend this row.")

    def _fit(self, name: str, row: int, cells: list[str], width: int) -> bool:
        """Pad a short row, report a long one as a fault, and return whether it has any cell."""
        if any(cell.strip() for cell in cells[width:]):
            remedy = "Write decimals with a point, and put text with commas in quotation marks."
            self.fault(name, row, None, f"{len(cells)} cells under {width} headers", remedy)
        cells[:] = (cells + [""] * width)[:width]
        return any(cells)

    def _check_header(self, name: str, header: list[str], required: Sequence[str]) -> None:
        if missing := [column for column in required if column not in header]:
            remedy = "The first line must name the columns, with commas between them."
            self._give_up(name, 1, f"No column {', '.join(missing)}", remedy)

    def _give_up(self, name: str, row: int | None, cause: str, remedy: str) -> None:
        self._faults.append(Fault(cause, remedy, self._label(name), row))
        self.check()

    def _open(self, name: str) -> IO[str]:
        size, opener = self._members[name]
        if size > WHOLE_FILE_BYTES:
            return io.TextIOWrapper(opener(), encoding="utf-8-sig", newline="")
        with opener() as file:
            data = file.read(WHOLE_FILE_BYTES + 1)  # to its end, where a zip checks the sum
        return io.StringIO(decode(data, self._label(name), self.warnings), newline="")

    def _label(self, name: str) -> str:
        return str(self.path / name)


def _lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise csv.Error(f"a line has over {MAX_LINE:,} characters")
        yield line


@contextmanager
def open_feed(path: Path) -> Iterator[Feed]:
    """Open a zip or a folder. Nothing is unpacked to disk."""
    if path.is_dir():
        files = {file.relative_to(path).as_posix(): file for file in _text_files(path)}
        yield _feed(path, {n: _on_disk(f) for n, f in files.items()})
    elif path.is_file():
        with open_zip(path) as archive:
            infos = archive.infolist()
            yield _feed(path, {i.filename: (i.file_size, partial(archive.open, i)) for i in infos})
    else:
        remedy = "Give the path of a GTFS zip, or of the folder that it was unpacked into."
        raise InputError(Fault("There is no such file or folder", remedy, str(path)))


def _on_disk(file: Path) -> _Member:
    return file.stat().st_size, lambda: file.open("rb")


def _text_files(folder: Path) -> list[Path]:
    return [file for file in (*folder.glob("*.txt"), *folder.glob("*/*.txt")) if file.is_file()]


def _feed(path: Path, members: dict[str, _Member]) -> Feed:
    """The files at the top, or in the one folder that someone zipped along with them."""
    names = {PurePosixPath(name): member for name, member in members.items()}
    top = PurePosixPath()
    homes = sorted({name.parent for name in names if name.name in REQUIRED_FILES})
    if top not in homes and len(homes) > 1:
        cause = f"It holds several feeds: {', '.join(map(str, homes))}"
        raise InputError(Fault(cause, "Import one of them.", str(path)))
    home = top if top in homes or not homes else homes[0]
    feed = Feed(path, {name.name: member for name, member in names.items() if name.parent == home})
    missing = [name for name in REQUIRED_FILES if not feed.has(name)]
    if not feed.has("calendar.txt") and not feed.has("calendar_dates.txt"):
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        remedy = "Every GTFS feed has it: check that this is one, and that it is whole."
        raise InputError(Fault(f"The feed has no {name}", remedy, str(path)) for name in missing)
    return feed


@lru_cache(maxsize=100_000)
def time_s(text: str) -> float | None:
    """A time of the service day, or None for a blank."""
    try:
        return parse_time(text) if text else None
    except ValueError:
        raise ValueError("Write a time as HH:MM:SS.") from None


def whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise ValueError("Write a whole number, 0 or more.")
    return int(text)


def number(text: str, limit: float = math.inf) -> float:
    """A number of at most this size, or NaN for a blank."""
    try:
        value = float(text) if text else math.nan
    except ValueError:
        raise ValueError("Write a number, with a decimal point and no comma.") from None
    if text and not (math.isfinite(value) and abs(value) <= limit):
        raise ValueError(f"Write a number from -{limit:g} to {limit:g}.")
    return value


latitude = partial(number, limit=90)
longitude = partial(number, limit=180)
