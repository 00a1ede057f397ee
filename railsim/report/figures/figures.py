"""A page's drawings as matplotlib figures, and as PNG and SVG files."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from railsim.model.errors import Fault, InputError
from railsim.report.drawing.spec import Chart, Drawing, NetworkMap, Page
from railsim.report.drawing.style import Colours, page_colours
from railsim.report.figures.canvas import SETTINGS, Canvas
from railsim.report.figures.chart import draw_chart
from railsim.report.figures.network_map import draw_map
from railsim.report.figures.png import write_png
from railsim.report.figures.sharing import shared
from railsim.report.figures.string_line import draw_string_line
from railsim.report.words import listing

_DPI = 200


@dataclass(frozen=True)
class View:
    """What to show of a drawing that offers a choice."""

    corridor: int | tuple[str, str] = 1
    day: int | None = None
    group: str | None = None


def plot(page: Page, name: str | None, view: View) -> Figure:
    """The named drawing of the page, or its first."""
    return _finished(page, name, view).figure


def first_picture(page: Page) -> bytes | None:
    """The page's first drawing as a PNG for a notebook."""
    return _finished(page, None, View()).figure._repr_png_() if page.figures else None


def write_figures(page: Page, folder: Path, meanwhile: Callable[[], object] = tuple) -> None:
    """Write each drawing as PNG and SVG. `meanwhile` is other work to do beside that."""
    colours, figures = page_colours(page), list(page.figures.items())

    def write(number: int) -> set[str]:
        name, drawing = figures[number]
        with matplotlib.rc_context(SETTINGS):
            canvas = _draw(drawing, colours[name], View())
            write_png(folder / f"{name}.png", canvas.pixels(_DPI), _DPI)
            canvas.figure.savefig(folder / f"{name}.svg", dpi=_DPI, metadata={"Date": None})
        return canvas.missing_signs

    if figures:
        folder.mkdir(exist_ok=True)
    _warn_of(set().union(*shared(write, len(figures), meanwhile)))


def _finished(page: Page, name: str | None, view: View) -> Canvas:
    figures = page.figures
    if not figures:
        raise InputError(Fault("This result has no figure", "Its tables hold all that it found."))
    name = next(iter(figures)) if name is None else name
    if name not in figures:
        remedy = f"It has {listing(figures, len(figures))}."
        raise InputError(Fault(f"This result has no figure {name!r}", remedy))
    with matplotlib.rc_context(SETTINGS):
        canvas = _draw(figures[name], page_colours(page)[name], view)
    _warn_of(canvas.missing_signs)
    return canvas


def _draw(drawing: Drawing, colours: Colours, view: View) -> Canvas:
    if isinstance(drawing, Chart):
        return draw_chart(drawing, colours)
    if isinstance(drawing, NetworkMap):
        return draw_map(drawing, colours, view.group)
    return draw_string_line(drawing, colours, view.corridor, view.day)


def _warn_of(missing: set[str]) -> None:
    if missing:
        warnings.warn(
            f"No installed font has {listing(sorted(missing))}, so the PNG and SVG figures show "
            "boxes for them. Install a font that has them (for Chinese, Noto Sans CJK) and draw "
            "the figures again. The tables are not affected.",
            stacklevel=4,
        )
