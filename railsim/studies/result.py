"""What every command returns: tables and a summary, which save, plot and show themselves."""

import os
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import pandas as pd

import railsim
import railsim.report.figures
from railsim.formats.files.safe_csv import plain_text
from railsim.formats.results import Contents, read_folder, strict_json, write_folder
from railsim.report.drawing.spec import Page
from railsim.report.words import count
from railsim.simulation.frames import Table, frame, rows_in


class Tables(Mapping[str, pd.DataFrame]):
    """Tables by name. Each becomes a DataFrame with plain text only when it is read."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._stored: dict[str, Table] = dict(getattr(tables, "_stored", tables))
        self._plain: set[str] = set()

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._plain:
            table = frame(self._stored[name], plain=True)
            self._stored[name] = plain_text(table.reset_index(drop=True))
            self._plain.add(name)
        return self._stored[name]

    def __contains__(self, name: object) -> bool:
        return name in self._stored

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)

    def __repr__(self) -> str:
        rows = ((name, rows_in(table)) for name, table in self._stored.items())
        return ", ".join(f"{name} ({count(number, 'row')})" for name, number in rows)


class Details(Mapping[str, pd.DataFrame]):
    """The tables that only the report needs. A function stands for one until it is asked for."""

    def __init__(self, tables: Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self._tables[name]
        if not isinstance(table, pd.DataFrame):
            table = self._tables[name] = table()
        return table

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


class Result:
    """The outcome of one command.

    Each table is a DataFrame and an attribute, named as its CSV file is: `result.trains`.

    Attributes:
        command: The command that gives this result, such as "run".
        summary: The contents of summary.json. A figure that does not exist is None.
        tables: All tables by name.
        inputs: What the result was computed from.
        scenarios: Scenarios that the command made, by the subfolder that they are saved in.
        attachments: Further files that are saved with it: their bytes, by name.
        version: The version of railsim that computed it.
    """

    def __init__(
        self,
        command: str,
        summary: Mapping[str, Any],
        tables: Mapping[str, Table],
        inputs: Any = None,
        scenarios: Mapping[str, Any] | None = None,
        attachments: Mapping[str, bytes] | None = None,
        details: Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]] | None = None,
    ) -> None:
        self.command = command
        self.summary: dict[str, Any] = strict_json(summary)
        self.tables = Tables(tables)
        self.inputs = inputs
        self.scenarios = dict(scenarios or {})
        self.attachments = dict(attachments or {})
        self.version = railsim.__version__
        self._details = Details(details or {})

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", ())
        if name not in tables:
            raise AttributeError(f"The result has no {name!r}. Its tables: {', '.join(tables)}.")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def answer(self) -> str:
        """The main findings as sentences, one to a line. The report opens with them."""
        pages = self._pages()
        if hasattr(pages, "answer"):
            return "\n".join(pages.answer(self.tables, self.summary))
        return "\n".join(self._page().answer)

    @property
    def figures(self) -> list[str]:
        """The names of the report's figures, which `plot` takes."""
        return list(self._page().figures)

    def plot(
        self,
        name: str | None = None,
        *,
        corridor: int | tuple[str, str] = 1,
        day: int | None = None,
        group: str | None = None,
    ) -> "railsim.report.figures.Figure":
        """Return one of the report's figures, by default the first, as a matplotlib figure.

        Args:
            name: One of `figures`.
            corridor: For the string-line diagram, a corridor's number in the report's list, or
                the nodes at its two ends.
            day: For the string-line diagram, the day, counted from 1. By default the busiest.
            group: For a map that offers a choice, the entry to show. By default the first.
        """
        from railsim.report.figures.figures import View, plot

        return plot(self._page(), name, View(corridor, day, group))

    def save(self, folder: str | os.PathLike[str], report: bool = True) -> Path:
        """Write the result into `folder`, with report.html and figures/ unless `report` is off.

        An earlier result there is replaced as a whole or not at all. Other files are kept; if one
        is in the way, nothing is written and InputError names it. Returns the folder.
        """
        contents = Contents(
            self.command,
            self.version,
            self.summary,
            self.tables._stored,
            self.inputs,
            self.scenarios,
            self.attachments,
            self._details if report else {},
        )
        path = Path(folder).expanduser()
        write_folder(path, contents, self._write_report if report else None)
        return path

    def __repr__(self) -> str:
        return f"<Result of {self.command}: {self.tables!r}>"

    def _repr_html_(self) -> str:
        from railsim.report.figures.figures import first_picture
        from railsim.report.html.page import notebook_view

        page = self._page()
        return notebook_view(page, first_picture(page), repr(self.tables))

    def _pages(self) -> ModuleType:
        return import_module(f"railsim.report.pages.{self.command.replace('-', '_')}")

    def _page(self) -> Page:
        tables = ChainMap(cast(Any, self.tables), cast(Any, self._details))
        page: Page = self._pages().page(tables, self.summary)
        return page

    def _write_report(self, folder: Path) -> None:
        from railsim.report.figures.figures import write_figures
        from railsim.report.html.page import write_page

        page = self._page()
        credit = getattr(self.scenarios.get(".", self.inputs), "attribution", None)
        if credit and credit not in page.answer:
            page = replace(page, notes=[*page.notes, credit])
        origin = f"railsim {self.version} · {self.command}"
        if self.summary.get("seed") is not None:
            origin += f" · seed {self.summary['seed']}"
        html = partial(write_page, page, origin, folder / "report.html")
        write_figures(page, folder / "figures", meanwhile=html)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a saved result. Its `inputs` and `scenarios` are then paths, which `load` takes."""
    saved = read_folder(Path(folder).expanduser())
    result = Result(saved.command, saved.summary, saved.tables, saved.inputs, saved.scenarios)
    result.attachments, result.version = dict(saved.attachments), saved.version
    result._details = Details(saved.details)
    return result
