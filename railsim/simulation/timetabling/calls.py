"""A path as the calls of a timetable, written so that a run follows that very path."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from railsim.model.railway import Railway
from railsim.model.traffic import Call
from railsim.simulation.timetabling.paths import LATE_S, Path
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.run_profile import least_dwell_s


def timetable_calls(paths: Sequence[Path], railway: Railway) -> list[list[Call]]:
    """Return the calls of each path."""
    loops = _number_loops(paths, railway)
    arrivals_s = {path.wish.train: path.arrival_s(path.wish.last) for path in paths}
    return [
        _calls(
            path,
            loops[path],
            max((math.ceil(arrivals_s[each]) for each, _ in path.wish.train.feeders), default=0),
            railway.dispatch.min_dwell_s,
        )
        for path in paths
    ]


def _number_loops(paths: Sequence[Path], railway: Railway) -> dict[Path, dict[int, str]]:
    """Return, by node, a track number for each slow loop of unlimited tracks that a path takes.

    Without one, a run would give the train a through track, on which it is quicker.
    """
    first = {
        node.name: railway.network.through_tracks(node.name) + 1 for node in railway.network.nodes
    }
    for call in (call for train in railway.timetable for call in train.calls):
        if call.track and call.track.isdecimal():
            first[call.node] = max(first[call.node], int(call.track) + 1)
    stays = [
        (path.departures[hold.taking] + hold.takes, number, hold, stage // 2)
        for number, path in enumerate(paths)
        for hold in (path.holds() if path.wish.way.slow_nodes else ())
        if hold.element == path.wish.tracks[(stage := path.wish.way.stage_of[hold.element]) // 2]
        and not path.lanes[stage].name
        and path.lanes[stage].speed_ms < math.inf
    ]
    found: dict[Path, dict[int, str]] = {path: {} for path in paths}
    free: dict[tuple[str, int], int] = {}  # from when, by node and track
    for start, number, hold, node in sorted(stays):
        path = paths[number]
        name = path.wish.order.route[node]
        track = next(n for n in count(first[name]) if free.get((name, n), start) <= start)
        free[name, track] = path.departures[hold.freeing] + hold.frees
        found[path][node] = str(track)
    return found


def _calls(path: Path, loops: dict[int, str], stock_s: float, min_dwell_s: float) -> list[Call]:
    """Return a call at each node, with its track. The train's stock is there from `stock_s`.

    Times of arriving and passing are rounded down, so that they slow no train. A leg that spends
    slack has only its wished times, as any further one would change how that is spent.
    """
    wish, route = path.wish, path.wish.order.route
    wished = dict(wish.order.calls)
    calls = []
    for node, name in enumerate(route):
        own = wished.get(node, Call(name, None, None, stop=False))
        call = replace(own, arrival_s=None, departure_s=None)
        stop = sum(each < node for each in path.stops)  # the number of this one, or the next
        if node:
            leg, start = path.legs[stop - 1], path.stops[stop - 1]
            comes_s = path.departures[stop - 1] + [*leg.passes_s, leg.arrival_s][node - start - 1]
            timed = wish.tracks[node] in wish.profile.due_s or not leg.paced
            time_s = _rounded_down(comes_s) if timed else None
        if node == 0:
            boards_s = path.departures[0] - wish.profile.boarding_s
            arrival_s = max(boards_s, stock_s) if wish.profile.boarding_s else None
            call = replace(call, arrival_s=arrival_s, departure_s=path.departures[0], stop=True)
        elif node == wish.last:
            gone_s = time_s + wish.stay_s if time_s is not None and wish.stay_s else None
            call = replace(call, arrival_s=time_s, departure_s=gone_s, stop=True)
        elif node in path.stops:
            call = replace(call, arrival_s=time_s, departure_s=path.departures[stop], stop=True)
            if least_dwell_s(call, min_dwell_s) > path.departures[stop] - comes_s + 0.05:
                call = replace(call, min_dwell_s=wish.dwell_s(node))
        else:
            call = replace(call, departure_s=time_s)
        shared = wish.tracks[node] in wish.shared
        track = path.lanes[2 * node].name or loops.get(node)
        calls.append(replace(call, track=None if shared else track))
    return calls


def _rounded_down(time_s: float) -> float:
    """Round a time down to the second, or to a tenth if it is just short of the next."""
    whole_s = math.floor(time_s + 1e-6)
    return whole_s + 0.9 * (time_s - whole_s > 1 - LATE_S)


def own_calls(order: TrainOrder) -> list[Call]:
    """Return a timetabled train's calls, with times that count from the run's first midnight."""

    def on_its_day(time_s: float | None) -> float | None:
        return None if time_s is None else order.day_s + time_s

    return [
        replace(
            call, arrival_s=on_its_day(call.arrival_s), departure_s=on_its_day(call.departure_s)
        )
        for _, call in order.calls
    ]
