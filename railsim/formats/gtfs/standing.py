"""A feed's turns and connections in a scenario. Stock that has no room to stand is stabled."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from railsim.formats.scenario.scenario import Scenario
from railsim.model.railway import Railway
from railsim.model.stand_tracks import StandTracks
from railsim.model.stands import BookedStand, booked_stands
from railsim.model.traffic import Connection, Turn
from railsim.model.units import DAY


def with_links(
    scenario: Scenario, turns: Sequence[Turn], connections: Sequence[Connection]
) -> tuple[Scenario, list[Turn]]:
    """The scenario with these rows added, and the turns as they were added."""
    stabled = _stabled(scenario.railway, turns) if turns else set()
    turns = [replace(turn, stabled=True) if turn in stabled else turn for turn in turns]
    rows: dict[str, list[dict[str, Any]]] = {
        "turns": [asdict(turn) for turn in turns],
        "connections": [asdict(connection) for connection in connections],
    }
    rows = {table: own for table, own in rows.items() if own}
    return scenario.replace(add=rows) if rows else scenario, turns


def _stabled(railway: Railway, turns: Collection[Turn]) -> set[Turn]:
    """Return the turns whose stock must be stabled for all other trains to find a track.

    The longest stands are stabled first.
    """
    railway = replace(railway, turns=(*railway.turns, *turns))
    tracks, ours = StandTracks(railway), set(turns)
    stands = booked_stands(railway.handovers, railway.timetabled)
    rows = {stand: {each.turn for each in stand.handovers} for stand in stands}
    holding = [stand for stand in stands if tracks.holds(stand)]
    calls = _calls(railway, stands)
    unfit = [
        s for s in stands if s.stabled or (s in holding and (s.endless or not tracks.usable(s)))
    ]
    stabled: set[Turn] = set()
    while True:
        while unfit:  # a row may be a part of other splits and joins on other days
            stabled.update(*(rows[stand] for stand in unfit))
            unfit = [s for s in stands if rows[s] & stabled and not rows[s] <= stabled]
        holding = [stand for stand in holding if not rows[stand] & stabled]
        crowds = [crowd.stands for crowd in tracks.crowds(holding)]
        crowds += _in_the_way(railway, holding, calls)
        for crowd in crowds:
            movable = [stand for stand in crowd if rows[stand] <= ours]
            if movable and set(movable).isdisjoint(unfit):
                unfit.append(max(movable, key=lambda stand: stand.span_s[1] - stand.span_s[0]))
        if not unfit:
            return stabled


_Calls = dict[str, list[tuple[float, float, BookedStand | None]]]


def _calls(railway: Railway, stands: Sequence[BookedStand]) -> _Calls:
    """When trains are at the nodes where stock stands, each with the stand that it is a part of."""
    network, cycle = railway.network, railway.cycle
    found: _Calls = {stand.node: [] for stand in stands}
    ends = {
        (run.train.name, run.day % cycle.length, first): stand
        for stand in stands
        for first, runs in enumerate((stand.arriving, stand.leaving))
        for run in runs
    }
    for train in railway.timetable:
        route, indices = railway.timetabled_route(train) or ((), ())
        timed = [
            n for n, c in enumerate(train.calls) if (c.arrival_s, c.departure_s) != (None,) * 2
        ]
        marks = [indices[n] for n in timed]
        booked_s = np.array([(train.arrival_s(n), train.departure_s(n)) for n in timed])
        along_m = network.positions_m(route)
        passing_s = np.interp(along_m, np.repeat(along_m[marks], 2), booked_s.ravel())
        times_s = np.repeat(passing_s, 2).reshape(-1, 2)
        times_s[marks] = booked_s
        for at, node in enumerate(route):
            for day in cycle.days[train.name] if node in found else ():
                own = ends.get((train.name, day, not at)) if at in (0, len(route) - 1) else None
                found[node].append((times_s[at, 0] + day * DAY, times_s[at, 1] + day * DAY, own))
    return found


def _in_the_way(
    railway: Railway, holding: Sequence[BookedStand], calls: _Calls
) -> Iterator[list[BookedStand]]:
    """The stands at each time when they leave a train no track."""
    cycle_s, held = railway.cycle.length * DAY, set(holding)
    for node, own in calls.items():
        spans = [span for span in own if span[2] not in held]
        spans += [(*stand.span_s, stand) for stand in holding if stand.node == node]
        timed = [
            (start_s % cycle_s + shift_s, end_s - start_s, stand)
            for start_s, end_s, stand in spans
            for shift_s in (-cycle_s, 0)
        ]
        present: list[tuple[float, BookedStand | None]] = []
        for start_s, length_s, stand in sorted(timed, key=lambda each: each[:2]):
            present = [each for each in present if each[0] > start_s]
            present.append((start_s + length_s + railway.dispatch.clearance_s, stand))
            if len(present) > (railway.network.node(node).tracks or len(present)):
                yield [each for _, each in present if each and each in held]
