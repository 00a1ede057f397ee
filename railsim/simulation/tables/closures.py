"""When each closure was to begin, and when the last train was really off its tracks."""

import math
from typing import Any

import numpy as np
import pandas as pd

from railsim.model.columns import Columns
from railsim.simulation.frames import frame
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.sections import open_tracks
from railsim.simulation.track.works import spells

_COLUMNS: dict[str, Any] = {"from": str, "to": str, "tracks": int, "start_s": float, "end_s": float}
_COLUMNS |= {"cleared_s": float, "last_train": "category", "late_s": float}
_LATE_S = 0.5  # less is given as 0 s


def closure_tables(layout: Layout, columns: Columns, period_s: float) -> dict[str, pd.DataFrame]:
    """`closures`, with a row for each spell within the run; nothing without closures."""
    if not layout.works.closures:
        return {}
    blocking = frame(columns)
    run_s, rows = blocking["cleared_s"].to_numpy().max(initial=period_s), []
    firsts = np.flatnonzero(blocking["block"].to_numpy() == 1)
    lasts = np.append(firsts, len(blocking))[1:] - 1
    passages = blocking.iloc[firsts].assign(cleared_s=blocking["cleared_s"].to_numpy()[lasts])
    for index, closures in layout.works.closures.items():
        section = layout.network.sections[index]
        ends, tracks = sorted((section.start, section.end)), section.tracks
        here = passages[passages["from"].isin(ends) & passages["to"].isin(ends)]
        number = here["track"].astype(int).to_numpy()
        position = np.where(here["from"] == ends[0], number - 1, tracks - number)
        reserved_s, entered_s, cleared_s = here[["reserved_s", "entered_s", "cleared_s"]].T.values
        for closure in closures:
            for start_s, end_s in spells(closure, 0.0, run_s):
                closed, _ = layout.works.closed(index, start_s, start_s + _LATE_S)
                inside = ~np.isin(position, open_tracks(tracks, closed))
                found = np.flatnonzero(inside & (reserved_s < start_s) & (entered_s < end_s))
                out_s, train = math.nan, None
                if len(found):
                    last = found[cleared_s[found].argmax()]
                    out_s, train = cleared_s[last], here["train"].iloc[last]
                late_s = out_s - start_s if out_s - start_s >= _LATE_S else 0.0
                spell = closure.start, closure.end, closure.tracks or tracks, start_s, end_s
                rows.append((*spell, out_s, train, late_s))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return {"closures": table.sort_values(["start_s", "from", "to"], ignore_index=True)}


def closure_summary(tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The number of closures that began late, where the scenario has closures."""
    if "closures" not in tables:
        return {}
    return {"closures_begun_late": int((tables["closures"]["late_s"] > 0).sum())}
