"""The capacity and load of every section of a scenario, by the model of Cook et al. (1994).

`Rating` is what `capacity`, `assign`, `compare`, `close-yards` and `design` all ask.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

from railsim.analytic.capacity import trains
from railsim.analytic.capacity.flows import (
    Flow,
    carries_tonnes,
    daily_flows,
    ranked_trains,
    train_classes,
)
from railsim.analytic.capacity.hauls import Crossings, Hauls
from railsim.analytic.capacity.link_capacity import (
    Capacity,
    Haul,
    Load,
    Paths,
    offered_paths,
    removed_paths,
)
from railsim.analytic.capacity.rules import CapacityRules, TrainClass
from railsim.analytic.capacity.sharing import Sharing
from railsim.analytic.capacity.stretches import Stretches
from railsim.model.network import Link
from railsim.model.railway import Railway
from railsim.model.stock import TrainType

CLOSED = "it is barred to every train"
BARRED = "it is barred to freight trains"


def section_capacities(
    railway: Railway, rules: CapacityRules | None = None
) -> dict[Link, Capacity]:
    """Each link's capacity under the rough load of `daily_flows`."""
    return Rating(railway, rules or CapacityRules()).capacities(daily_flows(railway))


class Rating:
    """The paths that each link offers, and how many of them any train takes.

    Paths are those of the through freight train or, where that is barred, of the next in rank.
    `known` carries running times over to variants with the same rules, grades and limits,
    `through` keeps their through freight train, and `asked` spares routing their trains again.
    """

    def __init__(
        self,
        railway: Railway,
        rules: CapacityRules,
        known: Crossings | None = None,
        through: str | None = None,
        asked: Sequence[Flow] | None = None,
    ) -> None:
        self.classes = train_classes(railway, rules)
        self.links: list[Link] = [  # the two directions of a section are neighbours
            link for s in railway.network.sections for link in ((s.start, s.end), (s.end, s.start))
        ]
        self._railway, self._network, self._rules = railway, railway.network, rules
        self._known = {} if known is None else known
        self._ranked = ranked_trains(
            railway, replace(rules, train_type=through or rules.train_type)
        )
        if asked is None:
            asked = daily_flows(replace(railway, plan=None) if railway.plan else railway)
        self.asked = asked  # roughly where the trains go, which decides the stretches
        self._stretches = Stretches(railway.network, asked)
        self._hauls: dict[TrainType, Hauls] = {}
        self._through = self._timing(self._ranked[0], fill=rules.make_up == "longest")
        self._hauls[self._ranked[0]] = self._through

    @cached_property
    def offered(self) -> dict[Link, Paths]:
        """The paths of each link. A given capacity is a plain count of trains each way."""
        found = {}
        for link in self.links:
            section = self._network.section(*link)
            if (given := section.capacity_trains_day) is not None:
                found[link] = Paths(given, Sharing(given))
            else:
                there, back = self._counted_haul(link), self._counted_haul(link[::-1])
                found[link] = offered_paths(section.tracks, there, back, self._rules)
        return found

    def problem(self, link: Link) -> str:
        """Return why the model cannot rate a link; nothing if it can."""
        found = self._counted[link]
        return found[1] if isinstance(found[1], str) else ""

    def kind(self, flow: Flow) -> TrainClass:
        return "freight" if flow.from_yard else self.classes.get(flow.train_type, "freight")

    def haul(self, train: TrainType, link: Link) -> Haul | None:
        """Return how a train works a link; None if it cannot."""
        return self._haul(self._hauls_of(train), link)

    def paths_taken(self, train: TrainType, links: Iterable[Link]) -> list[float]:
        """Return the paths that a freight train takes on each link: its cycle over the counted."""
        hauls = self._hauls_of(train)
        return [self._paths_taken(hauls, link) for link in links]

    def removed(self, flows: Iterable[Flow]) -> dict[Link, float]:
        """Return the paths a day that passenger and local trains take on each link."""
        on_link = _by_link(flow for flow in flows if self.kind(flow) != "freight")
        return {link: self._removed(link, on_link[link]) for link in self.links}

    def capacities(self, flows: Sequence[Flow]) -> dict[Link, Capacity]:
        """Return each link with the load of these flows, in the order of `links`."""
        on_link, removed = _by_link(flows), self.removed(flows)
        freight = {
            link: [flow for flow in on_link[link] if self.kind(flow) == "freight"]
            for link in self.links
        }
        taken = dict.fromkeys(self.links, 0.0)
        for flow in (flow for flow in flows if self.kind(flow) == "freight"):
            links = list(pairwise(flow.route))
            for link, paths in zip(links, self.paths_taken(flow.train, links), strict=True):
                taken[link] += flow.trains_day * paths
        found = {}
        for link in self.links:
            section, (hauls, _) = self._network.section(*link), self._counted[link]
            load = self._load(on_link[link])
            load = replace(
                load,
                paths_per_freight=taken[link] / load.freight if load.freight else 1.0,
                freight_kg=sum(flow.trains_day * flow.payload_kg for flow in freight[link]),
            )
            barred = hauls is None or (
                hauls is not self._through and self.classes[hauls.train.name] != "freight"
            )
            carriers = self._carriers(freight[link])
            found[link] = Capacity(
                *link,
                section.length_m,
                section.tracks,
                hauls.stretch(link) if hauls else link,
                load,
                self._counted_haul(link),
                self.offered[link],
                removed[link],
                removed[link[::-1]] + taken[link[::-1]],
                partial(self._tonnage_haul, link, carriers),
                load.paths_per_freight if carriers else 1.0,
                self.problem(link) or BARRED * barred,
                section.capacity_trains_day is not None,
                barred,
            )
        return found

    @cached_property
    def _counted(self) -> dict[Link, tuple[Hauls | None, Haul | str]]:
        """Return for each link the train in whose paths it is counted, and that train's haul."""
        chosen: dict[Link, Hauls | None] = {}
        for link in self.links:
            allowed = (t for t in self._ranked if not self._network.barred(*link, t.kind))
            chosen[link] = next(map(self._hauls_of, allowed), None)
        return {
            link: (hauls, hauls.on(link, chosen[link[::-1]]) if hauls else CLOSED)
            for link, hauls in chosen.items()
        }

    def _counted_haul(self, link: Link) -> Haul | None:
        haul = self._counted[link][1]
        return haul if isinstance(haul, Haul) else None

    def _tonnage_haul(self, link: Link, carriers: Sequence[Flow]) -> Haul | None:
        if carriers:
            return self.haul(_typical(carriers), link)
        haul = self._counted_haul(link)
        return haul if haul and haul.train.name in self._with_tonnes else None

    @cached_property
    def _with_tonnes(self) -> set[str]:
        return {t.name for t in self._ranked if carries_tonnes(self._railway, self._rules, t)}

    def _timing(self, train: TrainType, fill: bool = False) -> Hauls:
        return Hauls(self._railway, train, self._rules, self._stretches, self._known, fill)

    def _hauls_of(self, train: TrainType) -> Hauls:
        found = self._hauls.get(train)
        if found is None:
            found = self._hauls[train] = self._timing(train)
        return found

    def _haul(self, hauls: Hauls, link: Link) -> Haul | None:
        """Return a train's haul over a link, or None if it cannot run there.

        It meets trains of its own type or, where those are barred, the train in which the other
        direction is counted.
        """
        barred = self._network.barred(link[1], link[0], hauls.train.kind)
        found = hauls.on(link, self._counted[link[1], link[0]][0] if barred else hauls)
        return found if isinstance(found, Haul) else None

    def _paths_taken(self, hauls: Hauls, link: Link) -> float:
        counted, haul = self._counted[link]
        given = self._network.section(*link).capacity_trains_day is not None
        if given or hauls is counted or isinstance(haul, str):
            return 1.0
        own = self._haul(hauls, link)
        return own.cycle_s / haul.cycle_s if own else 1.0

    def _load(self, flows: Sequence[Flow]) -> Load:
        trains_day: dict[TrainClass, float] = defaultdict(float)
        for flow in flows:
            trains_day[self.kind(flow)] += flow.trains_day
        return Load(trains_day["freight"], trains_day["passenger"], trains_day["local"])

    def _removed(self, link: Link, flows: Sequence[Flow]) -> float:
        """Return the paths a day that passenger and local trains take on a link.

        The paper's coefficients are in freight paths. Where paths are those of a passenger train,
        each takes its own cycle instead.
        """
        section, load = self._network.section(*link), self._load(flows)
        haul = self._counted_haul(link) if section.capacity_trains_day is None else None
        by_time = self._rules.passenger_removal is None
        if haul and by_time and self.classes[haul.train.name] == "passenger":
            passenger = sum(
                flow.trains_day * self.paths_taken(flow.train, [link])[0]
                for flow in flows
                if self.kind(flow) == "passenger"
            )
            return passenger + load.local * self._rules.local_removal
        return removed_paths(section.tracks, haul, load, self._rules)

    def _carriers(self, flows: Sequence[Flow]) -> list[Flow]:
        """Return the flows whose mean train counts a link's tonnes; none if the rules name it."""
        if self._rules.make_up == "longest":
            return []
        return [
            flow
            for flow in flows
            if flow.full_kg and self._rules.train_type in (None, flow.train_type)
            if flow.train_type in self._with_tonnes or flow.from_yard
        ]


def _typical(flows: Sequence[Flow]) -> TrainType:
    """Return the commonest train, with as many wagons as carry the mean load of all."""
    trains_day: dict[TrainType, float] = defaultdict(float)
    for flow in flows:
        trains_day[flow.train] += flow.trains_day
    commonest = max(trains_day, key=lambda t: (round(trains_day[t], 9), t.mass_kg, t.name))
    mean_kg = sum(flow.trains_day * flow.full_kg for flow in flows) / sum(trains_day.values())
    return trains.carrying(commonest, mean_kg)


def _by_link(flows: Iterable[Flow]) -> dict[Link, list[Flow]]:
    found: dict[Link, list[Flow]] = defaultdict(list)
    for flow in flows:
        for link in pairwise(flow.route):
            found[link].append(flow)
    return found
