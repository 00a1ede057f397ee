"""The HTML of a page: one file with everything in it, and a short form for notebooks."""

import base64
import json
import numbers
import re
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from railsim.report.drawing import style
from railsim.report.drawing.spec import (
    Chart,
    Drawing,
    Heading,
    NetworkMap,
    Page,
    Remark,
    TableView,
    TrainView,
)
from railsim.report.html.plots import Json, chart_plot, map_plot
from railsim.report.html.string_line import string_line_plot, view_plot
from railsim.report.words import number

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("plots", "packing", "network_map", "times")
_TRAIN_SCRIPTS = (
    "journeys",
    "corridor",
    "stairways",
    "train_lines",
    "string_line",
    "stations",
    "speeds",
    "moving",
)
_MOST_ROWS = 500
_NARROW_TABLE_COLUMNS = 4
# A cell that is set flush right: a number, perhaps with its unit and an interval in brackets.
_FIGURE = re.compile(r"|n/a|(over |under )?[-+−]?[0-9][0-9,.:]*( \S{1,6})?( \(.*\))?")
_THEME = {
    "ink": style.INK,
    "soft": style.SOFT_INK,
    "grid": style.GRID,
    "muted": style.MUTED,
    "alert": style.ALERT,
    "single": style.SINGLE_TRACK,
    "accent": style.PALETTE[0],
    "loop": style.LOOP_LIMIT,
    "works": style.SLOW_ORDER,
}


def write_page(page: Page, origin: str, path: Path) -> None:
    """Write the page. `origin` says what computed it."""
    with ThreadPoolExecutor(1) as packer:
        plotly = packer.submit(_plotly) if page.figures else None
        cards, plots = _cards(page)
    data = json.dumps({"theme": _THEME, "plots": plots}, ensure_ascii=False, separators=(",", ":"))
    has_trains = any(plot["kind"] == "stringLine" for plot in plots.values())
    scripts = (*_SCRIPTS, *_TRAIN_SCRIPTS * has_trains, "page")
    text = _template("page.html").render(
        page=page,
        origin=origin,
        cards=cards,
        theme=_THEME,
        css=_asset("page.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script
        plotly=plotly.result() if plotly else "",
        script="\n".join(_asset(f"{name}.js") for name in scripts),
    )
    path.write_bytes(text.encode(errors="replace"))


def _cards(page: Page) -> tuple[list[Json], dict[str, Json]]:
    """Return the page's cards, and by name what the scripts draw in them."""
    colours = style.page_colours(page)
    names = iter(page.figures)
    cards: list[Json] = []
    plots: dict[str, Json] = {}
    for part in page.parts:
        if isinstance(part, Heading):
            cards.append({"kind": "heading", "title": part.title, "wide": True})
        elif isinstance(part, TableView):
            cards.append(_table_card(part))
        elif isinstance(part, Remark):
            cards.append(
                {"kind": "remark", "title": part.title, "caption": part.text, "wide": True}
            )
        elif isinstance(part, TrainView):
            plots[part.kind] = view_plot(part)
            cards.append(_figure_card(part.kind, part, plots[part.kind]))
        else:
            name = next(names)
            plots[name] = _plot(part, colours[name])
            cards.append(_figure_card(name, part, plots[name]))
    _fill_rows(cards)
    return cards, plots


def notebook_view(page: Page, picture: bytes | None, tables: str, *, plots: bool = True) -> str:
    """The page's answer, headline figures and first picture, without any script.

    With `plots` it also names the figures that `plot` can draw.
    """
    png = picture and base64.b64encode(picture).decode()
    return _template("notebook.html").render(
        page=page, png=png, tables=tables, plots=plots, theme=_THEME
    )


def _plot(drawing: Drawing, colours: style.Colours) -> Json:
    if isinstance(drawing, Chart):
        return chart_plot(drawing, colours)
    if isinstance(drawing, NetworkMap):
        return map_plot(drawing, colours)
    return string_line_plot(drawing, colours)


def _figure_card(name: str, drawing: Drawing | TrainView, plot: Json) -> Json:
    return {
        "kind": plot["kind"],
        "name": name,
        "title": drawing.title,
        "caption": f"{drawing.caption} {plot['note']}".strip(),
        "height": plot.get("height"),
        "wide": drawing.wide if isinstance(drawing, Chart) else True,
    }


def _table_card(table: TableView) -> Json:
    rows = table.rows.head(_MOST_ROWS)
    cut = f"The first {len(rows):,} of {len(table.rows):,} rows." * (len(rows) < len(table.rows))
    rows = rows.astype({name: str for name in rows if str(name).lower() == "year"})
    cells = [[_cell(value) for value in row] for row in rows.itertuples(index=False, name=None)]
    return {
        "kind": "table",
        "title": table.title,
        "caption": f"{table.caption} {cut}".strip(),
        "headers": [str(name) for name in rows.columns],
        "numeric": [all(map(_FIGURE.fullmatch, column)) for column in zip(*cells, strict=True)],
        "rows": cells,
        "wide": len(rows.columns) > _NARROW_TABLE_COLUMNS,
    }


def _cell(value: Any) -> str:
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    return number(float(value)) if isinstance(value, numbers.Real) else str(value)


def _fill_rows(cards: list[Json]) -> None:
    """Widen each card of half the width that has no other beside it."""
    alone = None
    for card in [*cards, {"wide": True}]:
        if card["wide"] and alone is not None:
            alone["wide"] = True
        alone = card if alone is None and not card["wide"] else None


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


@cache
def _template(name: str) -> jinja2.Template:
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return templates.from_string(_asset(name))


@cache
def _plotly() -> str:
    """Return the JavaScript that the plotly package ships, deflated to less than half its size.

    It is found without the cost of importing the package.
    """
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs the package plotly.", name="plotly")
    script = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    return base64.b64encode(zlib.compress(script, 1)).decode()
