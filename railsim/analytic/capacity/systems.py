"""The two things whose capacity can be studied: a scenario's railway and a table of links."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from railsim.analytic.capacity.costs import Assets
from railsim.analytic.capacity.flows import Flow, reference_train
from railsim.analytic.capacity.hauls import Crossings
from railsim.analytic.capacity.investments import invest_in_flows, invest_in_link, invest_in_railway
from railsim.analytic.capacity.link_capacity import Capacity, Haul
from railsim.analytic.capacity.links import TerrainLink, link_capacities, other_haul
from railsim.analytic.capacity.measures import Ends, Investment, Measure
from railsim.analytic.capacity.rules import CapacityRules, TrainClass
from railsim.analytic.capacity.sections import Rating
from railsim.analytic.capacity.trains import part_loaded
from railsim.model.network import Node, Route
from railsim.model.railway import Railway
from railsim.model.stock import TrainType


class OtherTrains(NamedTuple):
    """Passenger or local trains of one type on a link."""

    kind: TrainClass
    trains_day: float
    haul: Haul


class System(Protocol):
    rules: CapacityRules

    def capacities(self, measures: Sequence[Measure] = ()) -> dict[Ends, Capacity]:
        """Each link in each direction, once these measures are built."""

    def assets(self, ends: Ends) -> Assets: ...

    def other_trains(self, link: Capacity) -> list[OtherTrains]:
        """The passenger and local trains that can be timed. Only the local ones stop."""

    def line_through(self, ends: Ends) -> list[Ends]:
        """Return the links, in both directions, that the freight over this link also passes."""

    def new_loop(self, limit: Capacity) -> Measure:
        """A loop that halves the stretch."""


class LinkTable:
    def __init__(self, links: Sequence[TerrainLink], rules: CapacityRules) -> None:
        self.rules, self._links = rules, links
        self._assets = {(link.start, link.end): link.assets for link in links}
        self._ways = {(link.start, link.end): (link, 1) for link in links}
        self._ways |= {(link.end, link.start): (link, -1) for link in links}

    def capacities(self, measures: Sequence[Measure] = ()) -> dict[Ends, Capacity]:
        return {
            (capacity.start, capacity.end): capacity
            for link in self._links
            for capacity in link_capacities(invest_in_link(link, measures), self.rules)
        }

    def assets(self, ends: Ends) -> Assets:
        return self._assets.get(ends) or self._assets[ends[::-1]]

    def other_trains(self, link: Capacity) -> list[OtherTrains]:
        """A local train is the through train, part loaded, and stops at each station."""
        (row, sign), found = self._ways[link.start, link.end], []
        passenger = row.passenger_train if link.load.passenger else None
        if passenger and (haul := other_haul(row, sign, passenger, self.rules)):
            found.append(OtherTrains("passenger", link.load.passenger, haul))
        if link.load.local and link.haul:
            train = part_loaded(link.haul.train, self.rules.local_load_factor)
            if haul := other_haul(row, sign, train, self.rules):
                haul = replace(haul, stops=row.assets.intermediate_stations)
                found.append(OtherTrains("local", link.load.local, haul))
        return found

    def line_through(self, ends: Ends) -> list[Ends]:
        return [*self._assets, *(link[::-1] for link in self._assets)]

    def new_loop(self, limit: Capacity) -> Measure:
        return Measure("loop", (limit.start, limit.end))


class RailwaySystem:
    """A railway under the load of `flows`. `yards` are those that are open."""

    def __init__(
        self,
        railway: Railway,
        rules: CapacityRules,
        flows: Sequence[Flow],
        yards: Collection[str],
        electrified: bool,
    ) -> None:
        self.train, self.rules = reference_train(railway, rules), rules
        self._railway, self._flows, self._electrified = railway, flows, electrified
        self._known: Crossings = {}
        self.rating = Rating(railway, rules, self._known)
        self.classes = self.rating.classes
        self._yards = yards
        self._degree = Counter(n for s in railway.network.sections for n in (s.start, s.end))
        self._others: dict[Ends, dict[TrainType, float]] = defaultdict(lambda: defaultdict(float))
        for flow in (flow for flow in flows if self.rating.kind(flow) != "freight"):
            for link in pairwise(flow.route):
                self._others[link][flow.train] += flow.trains_day

    def capacities(self, measures: Sequence[Measure] = ()) -> dict[Ends, Capacity]:
        """Return each link's capacity. One that a new loop cuts has that of its worse part."""
        if not measures:
            return self.rating.capacities(self._flows)
        railway, parents = invest_in_railway(self._railway, self.train, measures)
        flows = invest_in_flows(self._flows, self.train, measures, parents)
        asked = invest_in_flows(self.rating.asked, self.train, (), parents)
        rating = Rating(railway, self.rules, self._known, self.train.name, asked)
        found: dict[Ends, Capacity] = {}
        for ends, part in rating.capacities(flows).items():
            other = found.get(parents[ends], part)
            found[parents[ends]] = min(other, part, key=lambda each: each.trains_day)
        return found

    def other_trains(self, link: Capacity) -> list[OtherTrains]:
        """A local train is part loaded, and on single track stops as the through trains do."""
        ends, found = (link.start, link.end), []
        for train, trains_day in self._others[ends].items():
            kind = self.classes[train.name]
            formed = part_loaded(train, self.rules.local_load_factor) if kind == "local" else train
            if haul := self.rating.haul(formed, ends):
                stops = haul.stops if kind == "local" else 0.0
                found.append(OtherTrains(kind, trains_day, replace(haul, stops=stops)))
        return found

    def assets(self, ends: Ends) -> Assets:
        """Return a section's assets, with an equal share of the station at each of its ends."""
        section = self._railway.network.section(*ends)
        shares = [self._station(self._railway.network.node(name)) for name in ends]
        track_m, stations, yards = (sum(column) for column in zip(*shares, strict=True))
        signals = "station" if section.block_m is None else "block"
        size = section.length_m, section.tracks
        return Assets(*size, track_m, stations, yards, self._electrified, signals=signals)

    def _station(self, node: Node) -> tuple[float, float, float]:
        """Return one section's share of a node: loop metres, intermediate and district stations."""
        share = 1 / self._degree[node.name]
        district = node.name in self._yards or node.tracks is None
        loops = 1 if node.tracks is None else node.tracks - 1
        loop_m = node.loop_length_m if math.isfinite(node.loop_length_m) else self.train.length_m
        return share * loops * loop_m, share * (loops > 0 and not district), share * district

    def line_through(self, ends: Ends) -> list[Ends]:
        """Return the links of the route with the most freight over this link.

        Without freight, other trains decide. Without any trains, it is the whole network.
        """
        trains_day: dict[tuple[bool, Route], float] = defaultdict(float)
        for flow in (flow for flow in self._flows if ends in pairwise(flow.route)):
            trains_day[self.rating.kind(flow) == "freight", flow.route] += flow.trains_day
        if trains_day:
            _, route = max(trains_day, key=lambda key: (key[0], trains_day[key]))
            return [*pairwise(route), *pairwise(route[::-1])]
        return list(self._railway.network.section_index)

    def new_loop(self, limit: Capacity) -> Measure:
        """Return a loop at a node in the middle third of the stretch, or else halfway along it."""
        stretch = limit.stretch
        positions = self._railway.network.positions_m(stretch)
        half_m = positions[-1] / 2
        nearest = int(np.abs(positions - half_m).argmin())
        if abs(positions[nearest] - half_m) < positions[-1] / 6:
            return Measure("longer_loop", node=stretch[nearest])
        at = int(positions.searchsorted(half_m)) - 1
        return Measure("loop", (stretch[at], stretch[at + 1]), at_m=float(half_m - positions[at]))


def limiting(capacities: dict[Ends, Capacity], rules: CapacityRules) -> Ends:
    """Return the link with the highest utilisation.

    Of equals it is the busier direction, and then the link that can carry least.
    """

    def rank(ends: Ends) -> tuple[float, ...]:
        link = capacities[ends]
        busier = -round(link.alternating_utilisation, 9)
        return busier, link.barred, round(link.net_kg_per_year(rules)), link.trains_day

    used = {ends: round(link.utilisation, 9) for ends, link in capacities.items()}
    most = max(used.values())
    return min((ends for ends, share in used.items() if share == most), key=rank)


def usual_investments(system: System, limit: Capacity) -> list[Investment]:
    """Return the investments that are compared when the user lists none."""
    local = {
        "Loop at the limiting section": (system.new_loop(limit),),
        "Second track at the limiting section": tuple(
            Measure("second_track", ends) for ends in pairwise(limit.stretch)
        ),
        "Twice as many loops": (Measure("loop"),),
        "Second track throughout": (Measure("second_track"),),
    }
    general = {
        "One more locomotive": (Measure("locomotive"),),
        "Blocks half as long": (Measure("blocks"),),
    }
    options = local | general if limit.tracks == 1 else general
    return [Investment(name, measures) for name, measures in options.items()]
