"""Charts and maps as the data and layout that Plotly's JavaScript takes."""

import base64
import html
import math
from typing import Any

import numpy as np

from railsim.model.path import Floats
from railsim.report.drawing import style
from railsim.report.drawing.network_map import MOST_LABELS, Shapes, Sketch, sketch
from railsim.report.drawing.series import Placed, counts_along_x, names_along_x, place_series
from railsim.report.drawing.spec import Chart, NetworkMap

Json = dict[str, Any]

_HEIGHT_PX = 340
_BAR_ROW_PX = 24
_LEGEND_ENTRY_PX = 6  # for each entry beyond the first row
_LEAST_BAR_ROWS = 4
_LONGEST_NAME = 44
_MOST_NAMES = 60
_LONG_SERIES = 20_000  # from here on, numbers are sent in single precision
_MOST_POINTS = 20_000  # marks of one series; a browser takes seconds for many more


def text(plain: str) -> str:
    """Plain text in Plotly's markup, in which $ would open a formula and %{ a field."""
    escaped = html.escape(plain, quote=False).replace("$", "&#36;").replace("%{", "&#37;{")
    return escaped.replace("\n", "<br>")


def numbers(values: Floats) -> Json:
    kind = "f4" if len(values) > _LONG_SERIES else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}


def chart_plot(chart: Chart, colours: style.Colours) -> Json:
    names, placed = names_along_x(chart), place_series(chart, colours)
    along = _axis(chart.x_label, chart.log_x, chart.x_range) | {"showgrid": False, "showline": True}
    across = _axis(chart.y_label, chart.log_y, chart.y_range)
    height = _HEIGHT_PX + _LEGEND_ENTRY_PX * max(sum(one.in_legend for one in placed) - 5, 0)
    if names:
        shown = list(range(0, len(names), math.ceil(len(names) / _MOST_NAMES)))
        spare = max(_LEAST_BAR_ROWS - len(names), 0) / 2  # keeps a few bars from growing fat
        ends = [-0.55 - spare, len(names) - 0.45 + spare]
        along |= {
            "tickvals": shown,
            "ticktext": [text(_shortened(names[at])) for at in shown],
            "range": ends[::-1] if chart.horizontal else ends,
            "zeroline": False,
        }
        if chart.horizontal:
            height = max(len(shown) * _BAR_ROW_PX + 100, 200)
    elif placed and counts_along_x(placed) and not chart.log_x:
        every_x = np.concatenate([one.x for one in placed])
        if len(every_x) and np.ptp(np.nan_to_num(every_x, nan=every_x[0])) <= 8:
            along["dtick"] = 1
        if _may_be_years(every_x):
            along["separatethousands"] = False
    layout: Json = {
        "xaxis": across if chart.horizontal else along,
        "yaxis": along if chart.horizontal else across,
        "barmode": "overlay",  # the bars are already stacked or shifted
        "showlegend": any(one.in_legend for one in placed),
    }
    if any(one.series.right_axis for one in placed) and not chart.horizontal:
        right = {"side": "right", "showgrid": False, "zeroline": False}
        layout["yaxis2"] = _axis(chart.right_label, False, None) | right
        across |= {"overlaying": "y2", "tickmode": "auto"}  # the right axis lies behind
    traces = [trace for one in placed for trace in _traces(chart, one, names)]
    thinned = any(_step(one) > 1 for one in placed)
    note = "Only a sample of the points is drawn here; the figure files have all." * thinned
    return {"kind": "chart", "data": traces, "layout": layout, "height": height, "note": note}


def _may_be_years(x: Floats) -> bool:
    return bool((np.abs(np.nan_to_num(x)) < 10_000).all() and not (np.nan_to_num(x) % 1).any())


def _shortened(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def _axis(label: str, log: bool, limits: tuple[float, float] | None) -> Json:
    axis: Json = {"title": {"text": text(label)}, "type": "log" if log else "linear"}
    if limits is not None:
        axis["range"] = [math.log10(end) if log else float(end) for end in limits]
    return axis


def _step(one: Placed) -> int:
    return (
        math.ceil(len(one.x) / _MOST_POINTS) if one.series.style == "points" and len(one.x) else 1
    )


def _traces(chart: Chart, one: Placed, names: list[str]) -> list[Json]:
    series, kind = one.series, one.series.style
    x, y = "yx" if chart.horizontal else "xy"
    some = slice(None, None, _step(one))
    common: Json = {"legendgroup": series.name, x: numbers(one.x[some])}
    if series.right_axis and not chart.horizontal:
        common["yaxis"] = "y2"
    trace = common | {"name": text(series.name), "showlegend": one.in_legend}
    trace |= _hover(chart, one, names, some)
    line = {"color": one.colour, "width": 1 if kind == "area" else 2}
    line |= {"dash": "dash"} if kind == "dashed" else {"shape": "hv"} if kind == "step" else {}
    if kind == "bar":
        trace |= {"type": "bar", "orientation": "h" if chart.horizontal else "v"}
        trace |= {y: numbers(one.y), "width": one.width, "offset": one.shift - one.width / 2}
        trace |= {"marker": {"color": one.colour}, "textposition": "none"}
        trace |= {"base": numbers(one.base)} if one.base.any() else {}
    else:
        marks = "markers" if kind == "points" or len(one.x) == 1 else "lines+markers"
        mode = marks if "points" in kind or len(one.x) == 1 else "lines"
        trace |= {y: numbers((one.base + one.y)[some]), "mode": mode, "line": line}
        trace |= {"marker": {"color": one.colour, "size": 7 if len(one.x) < 200 else 4}}

    def edge(values: Floats) -> Json:
        unseen = {"mode": "lines", "line": line | {"width": 0}, "hoverinfo": "skip"}
        return common | unseen | {y: numbers(values), "showlegend": False}

    def filled(opacity: float) -> Json:
        return {"fill": f"tonext{y}", "fillcolor": style.translucent(one.colour, opacity)}

    if kind == "area":
        if chart.stacked:
            return [edge(one.base), trace | filled(style.AREA_OPACITY)]
        return [trace | filled(style.AREA_OPACITY) | {"fill": f"tozero{y}"}]
    if one.low is None or one.high is None:
        return [trace]
    if kind != "bar" and "points" not in kind:
        return [edge(one.low), edge(one.high) | filled(style.BAND_OPACITY), trace]
    trace[f"error_{y}"] = {
        "array": numbers((one.high - one.y)[some]),
        "arrayminus": numbers((one.y - one.low)[some]),
        "color": style.INK if kind == "bar" else one.colour,
        "thickness": 1.2,
        "width": 3,
    }
    return [trace]


def _hover(chart: Chart, one: Placed, names: list[str], some: slice) -> Json:
    """Users' words go in as data (`meta`, `hovertext`), never as part of the template."""
    series = one.series
    if series.hover is not None:
        return {"hovertext": [text(line) for line in list(series.hover)[some]], "hoverinfo": "text"}
    label = chart.right_label if series.right_axis else chart.y_label
    words = [series.name and f"{series.name}\n", chart.x_label and f"{chart.x_label}: "]
    found: Json = {"meta": [*map(text, words), text(label and f"{label}: ")]}
    where = "%{y:,.6~r}" if chart.horizontal else "%{x:,.6~r}"
    if _may_be_years(one.x):
        where = where.replace(",", "")
    if names:
        found["hovertext"], where = [text(names[int(at)]) for at in one.x[some]], "%{hovertext}"
    value = "x" if chart.horizontal else "y"
    if one.base.any():
        found["customdata"], value = numbers(one.y[some]), "customdata"
    digits = ",.0f" if np.abs(np.nan_to_num(one.y)).max(initial=0) >= 1e4 else ",.4~r"
    template = f"<b>%{{meta[0]}}</b>%{{meta[1]}}{where}<br>%{{meta[2]}}%{{{value}:{digits}}}"
    return found | {"hovertemplate": template + "<extra></extra>"}


def map_plot(network: NetworkMap, colours: style.Colours, *, bare: bool = False) -> Json:
    """Return a map's traces and labels. A `bare` one does not answer the pointer."""
    drawn = sketch(network, colours)
    traces, named = [], set()
    for shapes in drawn.shapes:
        for trace in _shape_traces(drawn, shapes):
            if bare and "hovertext" in trace:
                if "marker" not in trace:
                    continue
                trace |= {"hovertext": None, "hoverinfo": "skip"}
            first = bool(shapes.name) and (shapes.name, shapes.group) not in named
            named.add((shapes.name, shapes.group))
            listed = {"name": text(shapes.name), "legendgroup": shapes.name, "showlegend": first}
            traces.append(trace | listed | {"meta": shapes.group})
    order = drawn.by_importance
    return {
        "kind": "map",
        "data": traces,
        "groups": drawn.groups,
        "landmarks": drawn.landmarks,
        "mostLabels": MOST_LABELS,
        "labels": [_shortened(drawn.labels[node]) for node in order],
        "at": drawn.at[order].round(3).tolist(),
        "radii": drawn.radii_px()[order].tolist(),
        "nodes": order.tolist(),
        "note": drawn.note,
    }


def _shape_traces(drawn: Sketch, shapes: Shapes) -> list[Json]:
    def points(at: Floats) -> Json:
        return {"x": numbers(at[:, 0]), "y": numbers(at[:, 1])}

    hover = {"mode": "markers", "hovertext": list(map(text, shapes.hover)), "hoverinfo": "text"}
    # A line without width answers the pointer at its points, and costs no element for each.
    unseen = hover | {"mode": "lines", "line": {"width": 0}}
    if not shapes.size_px.any():
        return [points(drawn.at[shapes.start]) | unseen]
    if shapes.end is None:
        rim = {"color": "white", "width": 1}
        marker = {
            "color": shapes.colour,
            "size": shapes.size_px.tolist(),
            "opacity": 1,
            "line": rim,
        }
        return [points(drawn.at[shapes.start]) | hover | {"marker": marker}]
    lines = [
        points(path)
        | {"mode": "lines", "line": {"color": shapes.colour, "width": width}, "hoverinfo": "skip"}
        for width, path in drawn.strokes(shapes)
    ]
    return [*lines, points(drawn.middles(shapes)) | unseen]
