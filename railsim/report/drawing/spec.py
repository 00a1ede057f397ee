"""What a report shows, apart from how it is drawn.

A page module describes its page with these; the same chart is then drawn for the browser and
as PNG and SVG. All text is plain text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike

from railsim.report.drawing.string_line import StringLine

Tables = Mapping[str, pd.DataFrame]
Summary = Mapping[str, Any]
"""What a page is made from: the tables of a result by name, and its summary."""


@dataclass(frozen=True)
class Series:
    """Points of a chart. NaN breaks a line. Series of one name share a colour."""

    name: str
    x: ArrayLike  # numbers, or names for bars
    y: ArrayLike
    style: Literal["line", "dashed", "step", "points", "line+points", "bar", "area"] = "line"
    low: ArrayLike | None = None  # with `high`: a band, or error bars on points and bars
    high: ArrayLike | None = None
    hover: Sequence[str] | None = None
    right_axis: bool = False
    muted: bool = False  # grey, for context
    alert: bool = False  # in the warning colour
    in_legend: bool = True


@dataclass(frozen=True)
class Chart:
    name: str  # the figure's file name, without the ending
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    right_label: str = ""
    log_x: bool = False
    log_y: bool = False
    horizontal: bool = False  # bars lie down, with their names (still `x`) on the left
    stacked: bool = False
    ordered: bool = False  # the series are steps of one quantity: colour them along a ramp
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    wide: bool = False  # takes the page's whole width, not half


@dataclass(frozen=True)
class MapLayer:
    """Lines between nodes, or marked nodes, on top of the network."""

    name: str
    links: Sequence[tuple[str, str]] = ()
    nodes: Sequence[str] = ()
    values: Sequence[float] | None = None  # one for each link (width) or node (size)
    hover: Sequence[str] | None = None
    alert: bool = False  # in the warning colour
    group: str = ""  # the reader chooses one group at a time; "" is always shown
    minor: bool = False  # its marks are small


@dataclass(frozen=True)
class MapTrace:
    """Lines as they lie on the ground."""

    name: str
    lines: Sequence[ArrayLike]  # each as rows of latitude and longitude
    hover: Sequence[str]
    width_px: float
    muted: bool = False  # grey, for context


@dataclass(frozen=True)
class NetworkMap:
    name: str
    title: str
    nodes: pd.DataFrame  # node, name, lat, lon; laid out schematically without coordinates
    sections: pd.DataFrame  # from, to, length_km, tracks
    layers: Sequence[MapLayer] = ()
    caption: str = ""
    traces: Sequence[MapTrace] = ()  # drawn in place of the sections; all nodes need coordinates
    credit: str = ""  # for the map's data
    named: Sequence[str] = ()  # the nodes to label first, in this order


@dataclass(frozen=True)
class TableView:
    title: str
    rows: pd.DataFrame  # with the headers that the reader should see
    caption: str = ""


@dataclass(frozen=True)
class Heading:
    """Opens a chapter of a long page."""

    title: str


@dataclass(frozen=True)
class TrainView:
    """Another view of the trains of a string-line diagram that stands above it on the page.

    It answers to the reader's choices, and so has no figure file.
    """

    kind: Literal["stations", "speeds", "moving"]
    title: str
    diagram: StringLine
    caption: str = ""


@dataclass(frozen=True)
class Remark:
    """Stands in for a view that the result has no data for, and says why."""

    title: str
    text: str


Drawing = Chart | NetworkMap | StringLine
Part = Drawing | TrainView | TableView | Heading | Remark


@dataclass(frozen=True)
class Page:
    title: str
    answer: Sequence[str]  # a few sentences, which the command also prints
    headlines: Sequence[tuple[str, str]] = ()  # (label, value with its unit)
    parts: Sequence[Part] = ()
    notes: Sequence[str] = ()  # assumptions and limits

    @property
    def figures(self) -> dict[str, Drawing]:
        """The drawings, each under a name of its own that is safe as a file's."""
        found: dict[str, Drawing] = {}
        for part in self.parts:
            if isinstance(part, Drawing):
                name = "".join(sign if sign.isalnum() or sign == "-" else "_" for sign in part.name)
                while name.casefold() in map(str.casefold, found):
                    name += "_"
                found[name] = part
        return found
