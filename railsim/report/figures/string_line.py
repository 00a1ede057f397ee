"""The string-line diagram of one corridor and one day."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from railsim.model.errors import Fault, InputError
from railsim.model.path import Floats
from railsim.model.units import DAY, HOUR
from railsim.report.drawing import style
from railsim.report.drawing.corridors import corridor_between
from railsim.report.drawing.string_line import Lines, Marks, Sheet, StringLine
from railsim.report.figures.canvas import FONT_PT, Canvas, shortened

_WIDTH_PT = 720.0  # a page turned sideways
_HEIGHT_PT = 330.0
_LONGEST_LABEL_PT = 130.0
_HOURS = np.arange(0, 25, 2)
_CROWDED_NODES = 60


def draw_string_line(
    diagram: StringLine, colours: style.Colours, corridor: int | tuple[str, str], day: int | None
) -> Canvas:
    sheet = _sheet(diagram, corridor)
    day = sheet.busiest_day if day is None else day
    if day not in range(1, diagram.days + 1):
        raise InputError(Fault(f"The run has no day {day!r}", f"Give 1 to {diagram.days}."))
    midnight = (day - 1) * DAY
    canvas = Canvas(f"{diagram.title}: {sheet.corridor.name}, day {day}", _HEIGHT_PT, _WIDTH_PT)
    fine = 0.6 if len(sheet.labels) > _CROWDED_NODES else 1.0

    def draw(name: str, points: tuple[Floats, Floats], **look: Any) -> None:
        if len(points[0]):
            canvas.add_key(name, canvas.axes.plot(*points, **look)[0])

    for index, name in enumerate(diagram.train_types):
        chosen = diagram.train_type[sheet.run.train] == index
        draw(name, _path(sheet.run, chosen, midnight), color=colours[name], lw=0.9 * fine)
    planned = _path(sheet.planned, sheet.planned.train >= 0, midnight)
    draw("Timetable", planned, color=style.SOFT_INK, lw=0.5, ls=(0, (2, 2)), zorder=1.8)
    dot = {"marker": "o", "ls": "none", "zorder": 3}
    draw("Held", _marks(sheet.holds, midnight), **dot, color=style.ALERT, ms=2.4 * fine, mew=0)
    ring = {"color": style.INK, "mfc": "none", "ms": 4.5 * fine, "mew": 0.6}
    draw("Meet", _marks(sheet.meets, midnight), **dot, **ring)
    cross = dot | {"marker": "x", "color": style.ALERT, "ms": 6, "mew": 1.4}
    draw("Conflict", _marks(sheet.conflicts, midnight), **cross)
    _draw_line(canvas, sheet, fine)
    return canvas.finish(("Time of day", "", ""))


def _sheet(diagram: StringLine, corridor: int | tuple[str, str]) -> Sheet:
    if isinstance(corridor, tuple | list) and len(corridor) == 2:
        return diagram.sheet(corridor_between(diagram.graph, corridor))
    if corridor not in range(1, len(diagram.corridors) + 1):
        remedy = f"Give 1 to {len(diagram.corridors)}, or the nodes at its ends as a pair."
        raise InputError(Fault(f"The run has no corridor {corridor!r}", remedy))
    return diagram.sheet(diagram.corridors[int(corridor) - 1])


def _path(lines: Lines, chosen: np.ndarray, midnight: float) -> tuple[Floats, Floats]:
    """The chosen lines that touch the day, as one path broken by NaN."""
    started = lines.line[chosen & (lines.time_s <= midnight + DAY)]
    unfinished = lines.line[chosen & (lines.time_s >= midnight)]
    shown = np.isin(lines.line, np.intersect1d(started, unfinished))
    breaks = np.flatnonzero(np.diff(lines.line[shown])) + 1
    hours = (lines.time_s[shown] - midnight) / HOUR
    return np.insert(hours, breaks, np.nan), np.insert(lines.km[shown], breaks, np.nan)


def _marks(marks: Marks, midnight: float) -> tuple[Floats, Floats]:
    shown = (marks.time_s >= midnight) & (marks.time_s <= midnight + DAY)
    return (marks.time_s[shown] - midnight) / HOUR, marks.km[shown]


def _draw_line(canvas: Canvas, sheet: Sheet, fine: float) -> None:
    """The railway behind the trains: single track, loops, the nodes' names and the hours."""
    axes, km = canvas.axes, sheet.corridor.km
    bands = [
        [(0, near), (24, near), (24, far), (0, far)]
        for near, far in zip(km[:-1][sheet.single], km[1:][sheet.single], strict=True)
    ]
    if bands:
        axes.add_collection(PolyCollection(bands, color=style.SINGLE_TRACK, lw=0, zorder=0))
        canvas.add_key("Single track", Patch(fc=style.SINGLE_TRACK, ec=style.GRID))
    for name, chosen, dashes in (
        ("Loop or station", sheet.has_loop, "solid"),
        ("No loop", ~sheet.has_loop, (0, (1, 3))),
    ):
        if chosen.any():
            hours, at = np.tile([0, 24, np.nan], chosen.sum()), np.repeat(km[chosen], 3)
            (rule,) = axes.plot(hours, at, color=style.MUTED, lw=0.5 * fine**2, ls=dashes, zorder=1)
            canvas.add_key(name, rule)
    named: list[int] = []
    for node in np.argsort(-sheet.importance, kind="stable").tolist():
        if all(abs(km[node] - km[other]) / km[-1] * _HEIGHT_PT > FONT_PT + 2 for other in named):
            named.append(node)
    labels = [f"{shortened(sheet.labels[n], _LONGEST_LABEL_PT)}  {km[n]:.0f} km" for n in named]
    axes.set_yticks(km[named], [canvas.plain(label) for label in labels])
    axes.set_xticks(_HOURS, [f"{hour:02}:00" for hour in _HOURS])
    axes.xaxis.grid(True)
    axes.set_xlim(0, 24)
    axes.set_ylim(1.015 * km[-1], -0.015 * km[-1])
