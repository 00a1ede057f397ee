"""The times at which closures keep trains off a lane."""

from itertools import pairwise

from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.track.works import spells

Span = tuple[float, float]


def shut_spans(layout: Layout, stage: Stage, lane: Lane, from_s: float, to_s: float) -> list[Span]:
    """Return the times up to `to_s` at which a lane is closed, or is spare and not needed."""
    works, tracks = layout.works, layout.network.sections[stage.section].tracks
    closures = works.closures.get(stage.section, ())
    edges = {edge for each in closures for spell in spells(each, from_s, to_s) for edge in spell}
    found: list[Span] = []
    for start_s, end_s in pairwise(
        sorted({from_s, to_s, *(e for e in edges if from_s < e < to_s)})
    ):
        closed, _ = works.closed(stage.section, start_s, (start_s + end_s) / 2)
        if closed == tracks or lane not in layout.open_lanes(stage, closed):
            joins = found and found[-1][1] == start_s
            found.append((found.pop()[0] if joins else start_s, end_s))
    return found
