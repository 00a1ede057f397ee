"""The views of the trains that the pages of `run`, `schedule` and `check` share."""

from collections import ChainMap
from typing import Any, cast

import pandas as pd

from railsim.report.drawing.spec import Part, Remark, Tables, TrainView
from railsim.report.drawing.string_line import StringLine

_ZOOM = "Drag a box or turn the wheel to zoom; drag an axis, or drag with Shift, to pan."
_STAIRWAYS = (
    "Zoom in for the blocking times: each box is a signal block, from when the train needs it "
    "until it is free again."
)
_STATIONS = (
    "A pale bar is the time for which a train blocks the track, and its dark part the time that it "
    "stands there. A bracket joins the trains of a turn-round. Beside each track is the share of "
    "the day for which it is blocked."
)
_SPEEDS = (
    "The limit is that for the train's head: it holds until the tail has left the place, and is at "
    "most the train's top speed. Type a train's name, or click the train in another view."
)
_MOVING = (
    "Each arrow is the head of a train, on the side of the line that it keeps to. Sections are "
    "drawn straight. Point at a train for its speed and delay, and drag a box to zoom."
)
_RUN_AGAIN = "Run the scenario again to have"
_NO_SPEEDS = (
    "This result holds no speeds: it was saved without its report, or by railsim 0.1. "
    f"{_RUN_AGAIN} them."
)
_NO_CLEARANCE = "This result does not hold dispatch.clearance_s, so they end when the tail is out."
_NO_TRACKS = (
    "This result does not say which track a train used, or when it was given it. So the bars begin "
    f"on arrival, and each takes the first row that is free. {_RUN_AGAIN} the tracks."
)
_STEADY = "This result holds no speeds, so trains move steadily from node to node."


def parts(tables: Tables, how_to_read: str, trains: pd.DataFrame | None = None) -> list[Part]:
    """Return the string-line diagram and the views under it, with a note on what each lacks.

    `trains` takes the place of the table of that name.
    """
    if trains is not None:  # without reading the others, of which some are made on demand
        tables = ChainMap({"trains": trains}, cast(Any, tables))
    stairways = f"This result holds no blocking times. {_RUN_AGAIN} them."
    if "blocking" in tables:
        stairways = _STAIRWAYS if "signalling" in tables else f"{_STAIRWAYS} {_NO_CLEARANCE}"
    caption = f"{how_to_read} {_ZOOM} {stairways}"
    diagram = StringLine("string_line", "String-line diagram", tables, caption)
    stations = _STATIONS if "track" in tables["passages"] else _NO_TRACKS
    speeds: Part = Remark("Speed of a train", _NO_SPEEDS)
    moving = f"{_MOVING} {_STEADY}"
    if "speeds" in tables:
        speeds, moving = TrainView("speeds", speeds.title, diagram, _SPEEDS), _MOVING
    return [
        diagram,
        speeds,
        TrainView("stations", "Tracks of a station", diagram, stations),
        TrainView("moving", "Trains on the map", diagram, moving),
    ]
