"""The data of the string-line diagram, which carries the trains for the views under it too."""

from typing import Any

import numpy as np

from railsim.model.units import KM
from railsim.report.drawing import style
from railsim.report.drawing.spec import NetworkMap, TrainView
from railsim.report.drawing.string_line import StringLine
from railsim.report.html.journeys import journeys_data
from railsim.report.html.packing import pack
from railsim.report.html.plots import Json, map_plot

_MOST_LABELS = 24  # on the map, where they must leave room for the trains


def string_line_plot(diagram: StringLine, colours: style.Colours) -> Json:
    corridors, journeys = diagram.corridors, journeys_data(diagram.journeys, colours)
    single = diagram.graph.single
    columns: dict[str, list[Any]] = {
        "node": [each.nodes for each in corridors],
        "metres": [each.km * KM for each in corridors],
        "single": [np.append(single[each.sections], False) for each in corridors],
        "byImportance": [np.argsort(-diagram.importance(c), kind="stable") for c in corridors],
    }
    return {
        "kind": "stringLine",
        "journeys": journeys,
        "corridors": [{"name": each.name, "nodes": len(each.nodes)} for each in corridors],
        "packed": pack({name: np.concatenate([[], *parts]) for name, parts in columns.items()}),
        "note": journeys["note"],
    }


def view_plot(view: TrainView) -> Json:
    plot: Json = {"note": ""}
    if view.kind == "moving":
        tables = view.diagram.journeys.tables
        plot = map_plot(NetworkMap("", "", tables["nodes"], tables["sections"]), {}, bare=True)
        plot |= {"mostLabels": _MOST_LABELS, "landmarks": max(plot["landmarks"], 4 * _MOST_LABELS)}
    return plot | {"kind": view.kind, "diagram": view.diagram.name}
