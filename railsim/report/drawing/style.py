"""The one look of all pages and figures."""

from collections.abc import Sequence
from itertools import chain, cycle

import numpy as np

from railsim.report.drawing.spec import Chart, Drawing, NetworkMap, Page

INK = "#1c2733"
SOFT_INK = "#5b6875"
GRID = "#e6e9ed"
MUTED = "#a3adb8"
ALERT = "#c8372d"
SINGLE_TRACK = "#faf5ea"  # the tint behind single track in a string-line diagram
LOOP_LIMIT = "#c5b0e0"
SLOW_ORDER = "#f0cf5a"
BAND_OPACITY = 0.16
AREA_OPACITY = 0.35

# The first five stay apart for readers who confuse red and green.
PALETTE = (
    "#1f6fb2",
    "#e08a1e",
    "#23967a",
    "#8a5aa8",
    "#5cb4de",
    "#d1699a",
    "#8c6239",
    "#8a9a2b",
    "#2f3f6b",
    "#d9b622",
)
_RAMP = ((226, 178, 48), (76, 170, 110), (35, 135, 160), (52, 84, 158), (64, 28, 100))

Colours = dict[str, str]


def page_colours(page: Page) -> dict[str, Colours]:
    """The colour of each name in each figure. A name keeps its colour where that is free."""
    habits: Colours = {}
    found = {}
    for key, drawing in page.figures.items():
        names = list(dict.fromkeys(_names(drawing)))
        if isinstance(drawing, Chart) and drawing.ordered:
            found[key] = dict(zip(names, _ramp(len(names)), strict=True))
            continue
        colours: Colours = {}
        for name in names:
            if name in habits and habits[name] not in colours.values():
                colours[name] = habits[name]
        free = chain([c for c in PALETTE if c not in colours.values()], cycle(PALETTE))
        for name in names:
            if name not in colours:
                colours[name] = next(free)
                habits.setdefault(name, colours[name])
        found[key] = colours
    return found


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _names(drawing: Drawing) -> Sequence[str]:
    if isinstance(drawing, Chart):
        return [one.name for one in drawing.series if not (one.muted or one.alert)]
    if isinstance(drawing, NetworkMap):
        traces = [trace.name for trace in drawing.traces if not trace.muted]
        return [*traces, *(layer.name for layer in drawing.layers if not layer.alert)]
    return drawing.train_types


def _ramp(steps: int) -> list[str]:
    stops = np.array(_RAMP)
    at = np.linspace(len(stops) - 1, 0, steps)[::-1]
    channels = [np.interp(at, np.arange(len(stops)), channel) for channel in stops.T]
    return ["#" + bytes(map(round, rgb)).hex() for rgb in zip(*channels, strict=True)]
