"""The trains of a railway as wishes, and the planner's order for them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from threading import Event
from typing import NamedTuple

import numpy as np

from railsim.model.railway import Railway
from railsim.planner.problem import NoPlanError, Plan
from railsim.planner.search import Progress, solve
from railsim.simulation.dispatch.ties import Ties, berths
from railsim.simulation.planned.claims import Claims
from railsim.simulation.planned.graph import TICKS, Graph, ticks
from railsim.simulation.planned.rolling import course_of
from railsim.simulation.planned.ties import (
    add_trains,
    forms,
    shared_elements,
    stock_of,
    ties,
    turn_s,
)
from railsim.simulation.planned.translation import Part, Translation
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.timetabling.detours import Choice
from railsim.simulation.timetabling.margins import Margins
from railsim.simulation.timetabling.paths import LATE_S, Leg, Tie, Wish
from railsim.simulation.timetabling.timing import Sketch
from railsim.simulation.track.layout import NO_BERTHS, Berths, Layout
from railsim.simulation.trains.links import Change, Links
from railsim.simulation.trains.movement import Movement
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.train import NO_DELAYS
from railsim.simulation.trains.unhindered import Alone, RunProfiles

_KEPT_FAVOUR = 20  # times the greatest weight: that of a train whose times are to stay


class Outlook(NamedTuple):
    """What the planner is told that a wait costs, beyond its length.

    A timetable takes a short wait at an earlier stop, which saves braking and starting, or else
    makes a whole stop of it, which takes longer. The planner cannot know which it will be.
    """

    stopping: float  # the share of the loss in braking and starting
    margin_s: float  # added to that loss; half of it is left between any two trains

    def graph(self, alone: Alone, clearance_s: float) -> Graph:
        graph = Graph(alone, clearance_s + self.margin_s / 2, booked_stops=True)
        graph.restart = (graph.restart * self.stopping).astype(np.int64) + ticks(self.margin_s)
        return graph


class Wishes:
    """Makes the wishes of one railway, and has the planner put them in order."""

    def __init__(self, railway: Railway, buffer_s: float) -> None:
        self._rules, self._buffer_s = railway.dispatch, buffer_s
        self.layout = Layout(railway)
        self._profiles = RunProfiles(self.layout, railway.dispatch)
        self._legs: dict[object, Leg] = {}
        self._count = 0

    def one(self, order: TrainOrder, shared: Berths = NO_BERTHS) -> Wish:
        self._count += 1
        alone = self._profiles.alone(order, shared)
        train = Movement(order, self._count, alone, NO_DELAYS, (0, 0))
        return Wish(train, self._rules, self._buffer_s, self._legs)

    def tied(self, orders: Sequence[TrainOrder], links: Links) -> list[Wish]:
        """Return a wish for each order, tied to the others by these turns and connections."""
        shared = berths(self.layout, links)
        wishes = [self.one(order, shared.get(order.name, NO_BERTHS)) for order in orders]
        idle = Interlocking(self.layout.resources, self._rules.clearance_s, lambda *_: None)
        patient = [replace(change, max_wait_s=math.inf) for change in links.connections]
        links = replace(links, connections=patient)
        Ties(self.layout, idle).tie(links, {wish.order.name: wish.train for wish in wishes})
        by_train = {wish.train: wish for wish in wishes}
        names = {stand.arriving[0].name for stand in links.stands if stand.holds}
        firsts = {train for train in by_train if train.order.name in names}
        for train, wish in by_train.items():
            wish.shared = {
                element: by_train[(train.hands_to if element else train.stands_with)[-1]]
                for element in shared_elements(train, firsts)
            }
            if (after := forms(train, firsts)) is not None:
                wish.forms = formed = by_train[after]
                formed.formed_of, formed.turn_s = wish, turn_s(train, after)
                if wish.order.route[-2] == formed.order.route[1] or wish.way.stages[-1].size > 1:
                    formed.turn_s = max(formed.turn_s, wish.gap_s + 1)  # it leaves as it came
            for tie in ties(train, -math.inf):
                feeder = by_train[tie.feeder]
                nodes = feeder.tracks.index(tie.arrives), wish.tracks.index(tie.leaves)
                wish.tie(Tie(feeder, *nodes, tie.gap_s))
        for wish in wishes:
            if wish.forms is not None:
                _tie_parts(wish, wish.forms, by_train)
        return wishes

    def wished_changes(self, links: Links) -> list[Change]:
        """Return the connections that the wished times allow, with the waiting that they permit."""

        def is_allowed(change: Change) -> bool:
            feeder, onward = self.one(change.from_order), self.one(change.to_order)
            comes_s = (
                feeder.train.ready_s + feeder.train.alone.reached[feeder.tracks[change.from_index]]
            )
            goes_s = onward.train.ready_s + (onward.leaves_s(change.to_index) or 0.0)
            return comes_s + change.min_change_s <= goes_s + change.max_wait_s + LATE_S

        return list(filter(is_allowed, links.connections))

    def rerouted(self, wish: Wish, choice: Choice) -> list[Wish]:
        """Return a train's wishes on its other routes. All count their delay on the booked one."""
        others = [self.one(order) for order in choice.routes[1:]]
        booked = next(each for each in (wish, *others) if each.order is choice.booked)
        for each in (wish, *others):
            each.booked = booked
        return others

    def outside(self, margins: Margins) -> list[Wish]:
        """Return the wishes of the trains before and after the timetable's days."""
        wishes = self.tied([*margins.outside, *margins.inside], margins.links)
        return wishes[: len(margins.outside)]

    def translate(
        self, wishes: Sequence[Wish], kept: Sequence[Wish], outlook: Outlook
    ) -> Translation:
        """Return the planner's problem, in which delay to the `kept` trains costs most."""
        trains = [wish.train for wish in (*kept, *wishes)]
        start_s = min(train.ready_s - train.profile.boarding_s for train in trains)
        claims = Claims(self.layout.resources)
        translation = Translation(self.layout, claims, start_s, math.inf, self._buffer_s)
        graphs: dict[Alone, Graph] = {}
        heaviest = max(wish.order.train_type.delay_weight for wish in wishes)
        favoured = {wish.train for wish in kept}

        def add(train: Movement) -> Part:
            if train.alone not in graphs:
                graphs[train.alone] = outlook.graph(train.alone, self._rules.clearance_s)
            favour = _KEPT_FAVOUR * heaviest / train.order.train_type.delay_weight
            return translation.add(train, graphs[train.alone], favour if train in favoured else 1.0)

        firsts = {wish.train for wish in (*kept, *wishes) if wish.forms}
        add_trains(translation, trains, add, firsts)
        _order_parts(translation, firsts, self._rules.clearance_s)
        return translation


def _tie_parts(first: Wish, last: Wish, wishes: dict[Movement, Wish]) -> None:
    """Have the parts of a join come after the first, and those of a split go before the last."""
    for wish in (wishes[train] for train in stock_of(last.train) if train is not first.train):
        start = wish.stops[-2]
        asks_s = wish.leg(start, wish.last).takes[-1]
        wish.tie(Tie(first, first.last, start, wish.gap_s - asks_s))
    for wish, after in pairwise(wishes[train] for train in last.train.stands_with):
        if frees := wish.leg(0, wish.stops[1]).frees:
            after.tie(Tie(wish, 0, 0, frees[0]))
        else:  # its tail is still on the track at its first stop
            clear = (node for node in wish.stops if wish.profile.rear[wish.tracks[node]])
            after.tie(Tie(wish, next(clear, wish.last), 0, wish.tail_s))


def _order_parts(translation: Translation, firsts: set[Movement], clearance_s: float) -> None:
    """Tell the planner the order of `_tie_parts`."""
    parts = {part.train: part for part in translation.parts}
    for first in (part for part in translation.parts if part.train in firsts):
        last, layer = first.train.hands_to[-1], len(first.graph.layers) - 2
        gap_s = first.graph.alone.stand_s - first.graph.due[layer] / TICKS + clearance_s
        for part in (parts[train] for train in stock_of(last) if train in parts):
            translation.link(first, layer, part, part.graph.taking(part.train.profile.last), gap_s)
        for part, after in pairwise(parts[train] for train in last.stands_with if train in parts):
            gap_s = part.graph.alone.cleared[0] + clearance_s
            translation.link(part, part.graph.taking(1), after, after.graph.taking(1), gap_s)


def sketch(
    translation: Translation,
    wishes: Sequence[Wish],
    seed: int,
    moves: int,
    stop: Event,
    progress: Callable[[Progress], None] | None,
) -> list[Sketch]:
    """Return what the best plan found has for these wishes, or nothing without a plan."""
    try:
        plan = solve(translation.problem(), seed=seed, moves=moves, stop=stop, progress=progress)
    except NoPlanError:
        return []
    parts = {part.train: part for part in translation.parts}
    found = {
        w: _sketch(w, parts[w.train], plan, translation.now) for w in wishes if w.train in parts
    }
    for wish, each in found.items():
        for element, keeper in wish.shared.items():
            stage = wish.way.stage_of[element]
            each.lanes[stage] = wish.way.stages[stage].lanes[found[keeper].lanes[0].number]
    return list(found.values())


def _sketch(wish: Wish, part: Part, plan: Plan, now: float) -> Sketch:
    course, graph, way = course_of(part, plan, now), part.graph, wish.way
    taking = np.searchsorted(graph.ends, np.arange(wish.profile.last + 2))
    operations = part.operations[part.kept.searchsorted(course.operations)]
    waits_s, ready = np.zeros(len(operations)), 0
    for layer, (time_s, row) in enumerate(zip(course.times_s, operations, strict=True)):
        time = round((time_s - now) * TICKS)
        wait = max(time - max(ready, row["earliest"]), 0)
        waits_s[layer], ready = wait / TICKS, time + row["duration"] + min(wait, row["restart"])
    leaving = taking[way.nodes + 1]
    at_nodes_s: list[float] = np.add.reduceat(waits_s, leaving).tolist()
    held = (node for node, wait_s in enumerate(at_nodes_s) if wait_s and wish.may_stop(node))
    return Sketch(
        wish,
        [course.lane(stage) for stage in range(len(way.stages))],
        course.ranks[taking[:-1]],
        (course.times_s[leaving] - wish.train.ready_s).tolist(),
        at_nodes_s,
        {*wish.stops, *held},
    )
