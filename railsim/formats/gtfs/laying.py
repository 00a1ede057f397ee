"""A feed's trains laid on the track of an existing scenario."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from railsim.formats.gtfs import defaults
from railsim.formats.gtfs.convert import Kind, train_types
from railsim.formats.gtfs.day import FeedDay, FeedTrain
from railsim.formats.gtfs.matching import Match, match_stations
from railsim.formats.gtfs.operation import Operation
from railsim.formats.gtfs.stations import unique_names
from railsim.formats.scenario.operation_tables import CONNECTIONS, TURNS
from railsim.formats.scenario.scenario import Scenario
from railsim.model.clock import clock
from railsim.model.errors import Fault, InputError
from railsim.model.network import Network, Route
from railsim.model.routing import Itinerary, Router, moves
from railsim.model.stock import TrainType
from railsim.model.traffic import Connection, Turn
from railsim.model.units import DAY, KM

# A way between two calls is not the train's own if it is this much longer or shorter than the
# feed's. That may be a straight line, so the track may well be longer.
LONGER, SHORTER, SLACK_M = 2.5, 1.5, 3 * KM
_PLATFORM_DETOUR_M = 2 * KM


class Portion(NamedTuple):
    """A part of a trip that can run on the network."""

    calls: list[int]  # their positions in the trip
    nodes: list[str]
    route: Route
    route_indices: tuple[int, ...]


class Laying(NamedTuple):
    """What becomes of the trips that have the same stops."""

    portions: list[Portion]
    breaks: list[tuple[int, int]]  # successive matched calls that no track joins
    no_platform: list[int]


@dataclass(frozen=True)
class LaidTrain:
    train: FeedTrain  # with the calls that it keeps, at the network's nodes
    kind: Kind
    route: Route
    route_indices: tuple[int, ...]
    whole: FeedTrain  # of which it may be a portion
    kept: list[int]  # the positions of its calls in that


@dataclass(frozen=True)
class Laid:
    scenario: Scenario
    matches: dict[str, Match]
    trains: list[LaidTrain]
    unmatched: Counter[tuple[str, str, str]]  # the trains for each (what, name, reason)
    shortened: int  # trips that lose a call
    left_out: int
    replaced: list[str]  # the scenario's trains that had the name of one of the feed's


def lay_trains(day: FeedDay, fit: defaults.Fit, base: Scenario, name: str) -> Laid:
    kinds = train_types(day, fit)
    stocked = base.replace(add=_new_stock(base, set(kinds.values()))).railway
    called = dict.fromkeys(call.location for train in day.trains for call in train.calls)
    matches = match_stations((day.stations[station] for station in called), stocked.network)
    known: dict[object, Laying] = {}
    trains: list[LaidTrain] = []
    unmatched: Counter[tuple[str, str, str]] = Counter()
    shortened = left_out = 0
    for train in day.trains:
        kind = kinds[train.name]
        key = kind, train.pattern, tuple((c.stops, c.departure_s is None) for c in train.calls)
        if key not in known:
            stock = stocked.train_type(kind.train_type)
            known[key] = _Layer(day, train, stocked.network, stocked.router(stock), stock).lay(
                matches
            )
        laying = known[key]
        unmatched.update(set(_losses(train, laying, matches)))
        left_out += not laying.portions
        whole = [len(portion.calls) for portion in laying.portions] == [len(train.calls)]
        shortened += bool(laying.portions) and not whole
        for portion in laying.portions:
            calls = zip(portion.calls, portion.nodes, strict=True)
            own = [train.calls[at]._replace(location=node) for at, node in calls]
            trains.append(
                LaidTrain(replace(train, calls=own), kind, *portion[2:], train, portion.calls)
            )
    if not trains:
        found = sum(bool(match.nodes) for match in matches.values())
        cause = f"No train can run on the network, which has {found} of the feed's {len(matches)}"
        remedy = "Give its nodes the stations' names or positions, and join them by sections."
        raise InputError(Fault(f"{cause} stations", remedy, base.document.file))
    names = unique_names([(one.train.name,) * 2 for one in trains])
    trains = [
        replace(t, train=replace(t.train, name=n)) for t, n in zip(trains, names, strict=True)
    ]
    replaced = sorted({row["train"] for row in base.document.tables["timetable"]} & set(names))
    added = _new_stock(base, {train.kind for train in trains})
    added["timetable"] = [row for train in trains for row in _rows(day, train)]
    scenario = base.replace(name=name, remove=_rows_of(base, replaced), add=added, **day.settings)
    return Laid(scenario, matches, trains, unmatched, shortened, left_out, replaced)


def laid_links(laid: Laid, operation: Operation) -> tuple[list[Turn], list[Connection]]:
    """The turns and connections whose trains meet on the network.

    Stock that leaves the network, and comes back at the same node, is stabled for that time.
    """
    portions: dict[str, list[LaidTrain]] = {}
    for one in laid.trains:
        portions.setdefault(one.whole.name, []).append(one)
    turns = []
    for turn in operation.turns:
        if turn.train in portions and turn.next_train in portions:
            comes, goes = portions[turn.train][-1], portions[turn.next_train][0]
            away_s = comes.whole.arrival_s - comes.train.arrival_s
            away_s += goes.train.departure_s - goes.whole.departure_s
            if comes.route[-1] == goes.route[0] and turn.min_turn_s + away_s < DAY:
                names = comes.train.name, goes.train.name
                turns.append(Turn(*names, turn.min_turn_s + away_s, stabled=away_s > 0))

    def stops(train: str, station: str, calls: slice) -> dict[str, str]:
        return {
            call.location: one.train.name
            for one in portions.get(train, ())
            for at, call in zip(one.kept[calls], one.train.calls[calls], strict=True)
            if one.whole.calls[at].location == station and call.stops
        }

    connections = []
    for row in operation.connections:
        feeders = stops(row.from_train, row.node, slice(1, None))
        connections += [
            replace(row, node=node, from_train=feeders[node], to_train=onward)
            for node, onward in stops(row.to_train, row.node, slice(-1)).items()
            if node in feeders
        ]
    return turns, connections


def _rows_of(base: Scenario, trains: list[str]) -> dict[str, list[dict[str, Any]]]:
    """The keys of the scenario's rows that are about these trains."""
    rows = {"timetable": [{"train": train} for train in trains]}
    for table in (TURNS, CONNECTIONS):
        rows[table.name] = [
            {column: row[column] for column in table.key}
            for row in base.document.tables[table.name]
            if any(row[column] in trains for column in table.key[-2:])
        ]
    return {table: own for table, own in rows.items() if own}


def _new_stock(base: Scenario, kinds: set[Kind]) -> dict[str, list[dict[str, Any]]]:
    """The assumed types and vehicles, but for those whose names the scenario has already."""
    tables = base.document.tables
    new = [k for k in sorted(kinds) if all(k[0] != r["train_type"] for r in tables["train_types"])]
    needed = {kind.formation for kind in new} - {row["vehicle"] for row in tables["vehicles"]}
    rows = {
        "vehicles": [row for row in defaults.VEHICLES if row["vehicle"] in needed],
        "train_types": [kind._asdict() | {"braking_ms2": defaults.BRAKING_MS2} for kind in new],
    }
    return {table: own for table, own in rows.items() if own}


def _losses(
    train: FeedTrain, laying: Laying, matches: dict[str, Match]
) -> Iterator[tuple[str, str, str]]:
    stations = [call.location for call in train.calls]
    yield from (("station", name, matches[name].by) for name in stations if not matches[name].nodes)
    for one, other in laying.breaks:
        reason = "no way of about the feed's length that the train may take"
        yield "track", f"{stations[one]} – {stations[other]}", reason
    for at in laying.no_platform:
        yield "call", stations[at], "no platform on the train's way"
    if not laying.portions:
        yield "train", train.name, "under two calls that the network joins"


def _rows(day: FeedDay, laid: LaidTrain) -> Iterator[dict[str, Any]]:
    calls = laid.train.calls
    for at, call in enumerate(calls):
        first, last = at == 0, at == len(calls) - 1
        yield {
            "train": laid.train.name,
            "train_type": laid.kind.train_type,
            "node": call.location,
            "arrival": None if first or call.arrival_s is None else clock(call.arrival_s),
            "departure": None if last or call.departure_s is None else clock(call.departure_s),
            "stop": call.stops or first or last,
        } | (day.calendar(laid.train) if first else {})


class _Layer:
    """Finds the way of one trip."""

    def __init__(
        self, day: FeedDay, train: FeedTrain, network: Network, router: Router, stock: TrainType
    ) -> None:
        self._train, self._network, self._router, self._stock = train, network, router, stock
        route, route_indices = day.route(train)
        along_m = day.positions_m(route)
        self._feed_m = [along_m[index] for index in route_indices]
        self._laying = Laying([], [], [])

    def lay(self, matches: dict[str, Match]) -> Laying:
        choices = {
            at: nodes
            for at, call in enumerate(self._train.calls)
            if (nodes := matches[call.location].nodes)
        }
        joined: list[tuple[int, str]] = []
        for call in self._choose(choices):
            if joined and not self._joins(joined[-2:], call):
                self._laying.breaks.append((joined[-1][0], call[0]))
                self._add(joined)
                joined = []
            joined.append(call)
        self._add(joined)
        return self._laying

    def _choose(self, choices: dict[int, tuple[str, ...]]) -> list[tuple[int, str]]:
        """Choose a node for each call, for the fewest breaks in the way and then the least time."""
        if all(len(nodes) == 1 for nodes in choices.values()):
            return [(at, nodes[0]) for at, nodes in choices.items()]
        best: list[tuple[int, float, list[tuple[int, str]]]] = [(0, 0.0, [])]
        for at, nodes in choices.items():
            best = [
                min(
                    (
                        breaks + math.isinf(s),
                        time_s + (s if s < math.inf else 0),
                        [*way, (at, node)],
                    )
                    for breaks, time_s, way in best
                    for s in [self._router.time_s(way[-1][1], node) if way else 0.0]
                )
                for node in nodes
            ]
        return min(best)[2]

    def _joins(self, before: list[tuple[int, str]], call: tuple[int, str]) -> bool:
        found = self._router.through([node for _, node in (*before, call)], direct=True)
        if found is None or before[-1][1] == call[1]:
            return False
        length_m = self._network.length_m(found[0][found[1][-2] :])
        feed_m = self._feed_m[call[0]] - self._feed_m[before[-1][0]]
        return feed_m / SHORTER - SLACK_M <= length_m <= feed_m * LONGER + SLACK_M

    def _add(self, joined: list[tuple[int, str]]) -> None:
        """Make a portion of joined calls, less those where no platform lies on its way."""
        calls = self._train.calls
        while joined and calls[joined[0][0]].departure_s is None:  # a train starts at a time
            joined = joined[1:]
        if len(joined) < 2:
            return
        nodes = [node for _, node in joined]
        stops = {0, len(joined) - 1} | {n for n, (at, _) in enumerate(joined) if calls[at].stops}
        plain = self._router.through(nodes, direct=True)
        if plain is None:  # each call can follow the two before it, but not all of them
            middle = len(joined) // 2
            self._laying.breaks.append((joined[middle - 1][0], joined[middle][0]))
            self._add(joined[:middle])
            self._add(joined[middle:])
            return
        found = self._router.through(nodes, direct=True, platforms=stops)
        lacking = self._without_platform(plain, stops)
        if found and (
            not lacking or self._cost_m(found) <= self._cost_m(plain) + _PLATFORM_DETOUR_M
        ):
            self._laying.portions.append(Portion([at for at, _ in joined], nodes, *found))
            return
        self._laying.no_platform.extend(joined[n][0] for n in lacking)
        kept = [call for n, call in enumerate(joined) if n not in lacking]
        self._add([b for a, b in pairwise([None, *kept]) if b and (not a or a[1] != b[1])])

    def _cost_m(self, found: Itinerary) -> float:
        reversals = len(self._network.reversals(found[0]))
        return self._network.length_m(found[0]) + 2 * _PLATFORM_DETOUR_M * reversals

    def _without_platform(self, found: Itinerary, stops: set[int]) -> set[int]:
        passed = list(moves(found[0]))
        return {
            n
            for n in stops
            for came, name, goes in [passed[found[1][n]]]
            if (node := self._network.node(name)).named_tracks
            and not node.tracks_for(came, goes, self._stock.length_m, True)
        }
