"""A figure with its title, legend and margins.

The margins come from estimated text widths: matplotlib's own layout would draw everything twice.
"""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.typing import NDArray

from railsim.report.drawing import style
from railsim.report.figures.fonts import FAMILY, families_for

FONT_PT = 8.0
TITLE_PT = 10.0
PT_PER_PX = 0.66  # the page's line widths and mark sizes, on paper
WIDTH_PT = 518.0  # 183 mm: two columns of a journal
_PT_PER_INCH = 72
_EDGE_PT = 8.0
_LINE_PT = 13.0
_LEGEND_KEY_PT = 34.0
_MOST_LEGEND_ENTRIES = 36
_NOTEBOOK_DPI = 130

SETTINGS: dict[Any, Any] = {
    "font.family": FAMILY,
    "font.size": FONT_PT,
    "text.color": style.INK,
    "text.hinting": "no_hinting",  # which takes time, and adds nothing at 200 dpi
    "text.usetex": False,
    "text.parse_math": True,  # which is what turns an escaped $ back into a plain one
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.edgecolor": style.MUTED,
    "axes.linewidth": 0.6,
    "axes.labelcolor": style.SOFT_INK,
    "axes.labelsize": FONT_PT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": False,
    "axes.titley": 1.0,  # spares the search for a title's place
    "grid.color": style.GRID,
    "grid.linewidth": 0.6,
    "xtick.color": style.MUTED,
    "ytick.color": style.MUTED,
    "xtick.labelcolor": style.SOFT_INK,
    "ytick.labelcolor": style.SOFT_INK,
    "xtick.labelsize": FONT_PT,
    "ytick.labelsize": FONT_PT,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.fontsize": FONT_PT,
    "savefig.bbox": "standard",
    "svg.fonttype": "path",  # legible where the fonts are not installed
    "svg.hashsalt": "railsim",  # the same bytes every time
}


class Picture(Figure):
    """A figure that a notebook shows without pyplot, and that is silent about missing glyphs.

    Those have been reported once, when it was made.
    """

    def draw(self, renderer: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
        return buffer.getvalue()


def width_pt(text: str, size_pt: float = FONT_PT) -> float:
    """A little more than the width of the text's longest line."""
    return size_pt * max(sum(map(_width_em, line)) for line in text.split("\n"))


def _width_em(sign: str) -> float:
    if sign in " .,:;'!|ijlft()-/":
        return 0.36
    if sign in "mwMW@%" or unicodedata.east_asian_width(sign) in "WF":
        return 1.0
    return 0.72 if sign.isupper() else 0.63


def shortened(text: str, most_pt: float) -> str:
    text = " ".join(text.split())
    if width_pt(text) <= most_pt:
        return text
    text = text[: int(most_pt)]
    while width_pt(text + "…") > most_pt:
        text = text[:-1]
    return text + "…"


class Canvas:
    """One figure in the making. All text passes through `plain`."""

    def __init__(self, title: str, plot_height_pt: float, width: float = WIDTH_PT) -> None:
        self.figure = Picture()
        self._raster = FigureCanvasAgg(self.figure)
        self.axes: Axes = self.figure.add_axes((0, 0, 1, 1))
        self.width_pt = width
        self.missing_signs: set[str] = set()
        self._title = title
        self._plot_height_pt = plot_height_pt
        self._keys: dict[str, Artist] = {}
        self._signs: set[str] = set()
        self._size(plot_height_pt)

    def plain(self, text: str) -> str:
        """`text` such that matplotlib draws it as it is, and takes none of it for a formula."""
        text = "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)
        self._signs.update(text)
        return text.replace("$", r"\$")

    def add_key(self, name: str, artist: Artist) -> None:
        """An entry for the legend."""
        self._keys.setdefault(name, artist)

    def finish(
        self, labels: Sequence[str] = ("", "", ""), right: Axes | None = None, slanted: bool = False
    ) -> "Canvas":
        """Lay the figure out. `labels` name the axes at the bottom, on the left and the right."""
        room = self.width_pt - 2 * _EDGE_PT
        per_line = int(len(self._title) * room / max(width_pt(self._title, TITLE_PT), 1))
        title = textwrap.wrap(self._title, max(per_line, 1)) or [""]
        names = [shortened(name, room - _LEGEND_KEY_PT) for name in self._keys]
        names = names[:_MOST_LEGEND_ENTRIES]
        columns = _legend_columns(names, room)
        title_pt = _EDGE_PT + len(title) * _LINE_PT + 2
        top = title_pt + -(-len(names) // columns) * (_LINE_PT - 1) + _EDGE_PT

        x_ticks = _tick_labels(self.axes.xaxis)
        below = 0.62 * _widest(x_ticks) + FONT_PT if slanted else _LINE_PT * bool(x_ticks)
        beside = _widest(_tick_labels(self.axes.yaxis)) + 6
        behind = _widest(_tick_labels(right.yaxis)) + 6 if right else _widest(x_ticks[-1:]) / 2
        bottom, left, end = (
            ticks + _LINE_PT * bool(label) + _EDGE_PT
            for ticks, label in zip((below, beside, 0 if slanted else behind), labels, strict=True)
        )
        left = max(left, 0.7 * _widest(x_ticks[:1])) if slanted else left
        wide, high = self.width_pt - left - end, self._plot_height_pt
        height = top + high + bottom
        self._size(height)
        for axes in self.figure.axes:
            axes.set_position(
                (left / self.width_pt, bottom / height, wide / self.width_pt, high / height)
            )
        self._label(self.axes.xaxis, labels[0], 0.5, -(below + 4) / high)
        self._label(self.axes.yaxis, labels[1], -(beside + 2) / wide, 0.5)
        if right:
            self._label(right.yaxis, labels[2], 1 + (behind + 2) / wide, 0.5)
        x = _EDGE_PT / self.width_pt
        heading = self.plain("\n".join(title))
        self.figure.text(x, 1 - _EDGE_PT / height, heading, size=TITLE_PT, va="top")
        self._legend(names, columns, (x, 1 - title_pt / height))
        self._choose_fonts()
        return self

    def pixels(self, dpi: int) -> NDArray[np.uint8]:
        """The finished figure as rows of RGBA."""
        self.figure.set_dpi(dpi)
        self._raster.draw()
        return np.array(self._raster.buffer_rgba())

    def _size(self, height_pt: float) -> None:
        self.figure.set_size_inches(self.width_pt / _PT_PER_INCH, height_pt / _PT_PER_INCH)

    def _label(self, axis: Axis, text: str, x: float, y: float) -> None:
        axis.set_label_text(self.plain(text))
        axis.set_label_coords(x, y)

    def _legend(self, names: list[str], columns: int, corner: tuple[float, float]) -> None:
        if not names:
            return
        legend = self.figure.legend(
            list(self._keys.values())[: len(names)],
            ["-"] * len(names),  # set below, as matplotlib drops a name that starts with _
            loc="upper left",
            bbox_to_anchor=corner,
            ncols=columns,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.8,
            handletextpad=0.6,
            columnspacing=1.4,
            labelspacing=0.4,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(self.plain(name))

    def _choose_fonts(self) -> None:
        families, self.missing_signs = families_for(self._signs)
        if len(families) > 1:
            for text in self.figure.findobj(Text):
                text.set_fontfamily(families)


def _legend_columns(names: list[str], room_pt: float) -> int:
    """As many as fit side by side."""
    widths = [width_pt(name) + _LEGEND_KEY_PT for name in names]
    if sum(widths) <= room_pt:
        return max(len(names), 1)
    return max(int(room_pt // max(widths)), 1)


def _tick_labels(axis: Axis) -> list[str]:
    if not axis.axes.axison:
        return []
    return list(axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())))


def _widest(texts: Iterable[str]) -> float:
    return max(map(width_pt, texts), default=0.0)
