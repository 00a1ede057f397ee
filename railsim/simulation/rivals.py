"""Finds the trains that a step would hold up: those that wait, and those that approach."""

import math
from collections.abc import Iterator
from itertools import pairwise

from railsim.kinematics import timings
from railsim.simulation.crowding import Crowding
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.layout import Layout
from railsim.simulation.movement import Movement
from railsim.simulation.policy import Conflict, Policy

Claim = tuple[Movement, int]
"""A train, and the element of its route at which it comes to a place."""


class Rivals:
    """A waiting train claims its way as far as the next place where it can meet another.

    A foreseen train is expected on every section of its route that it has yet to enter. On a
    single track, both kinds are listed for both directions.
    """

    def __init__(
        self, layout: Layout, interlocking: Interlocking, policy: Policy, clearance_s: float
    ) -> None:
        self._layout, self._interlocking = layout, interlocking
        self._policy, self._clearance_s = policy, clearance_s
        self.claims: list[dict[Movement, int]] = [{} for _ in range(layout.places)]
        self._expected: list[dict[Claim, int]] = [{} for _ in range(layout.places)]
        self.expecting = 0
        self.crowding = Crowding(interlocking, self.claims)

    def claim(self, train: Movement) -> None:
        working, first = train.working, train.at + 1
        elements = working.elements
        for index in range(first, working.meet_end[working.step_end[first]] + 1):
            element = elements[index]
            if element.choices and (element.is_node or elements[index - 1].is_node):
                self.claims[element.place][train] = index
                train.claims.append(element.place)
                if element.opposing:
                    place = self._layout.reverse(element.place)
                    self.claims[place][train] = index
                    train.claims.append(place)

    def unclaim(self, train: Movement) -> None:
        for place in train.claims:
            self.claims[place].pop(train, None)
        train.claims.clear()

    def expect(self, train: Movement) -> None:
        for node, next_node in pairwise(train.working.way.nodes.tolist()):
            for place in self._places(train, node + 1):
                self._expected[place][train, node + 1] = next_node - 1
                self.expecting += 1

    def expect_no_more(self, train: Movement, first: int, last: int) -> None:
        """The train has been given these elements, or is not coming for now."""
        elements = train.working.elements
        for index in range(max(first, 1), last + 1):
            if elements[index - 1].is_node:
                for place in self._places(train, index):
                    del self._expected[place][train, index]
                    self.expecting -= 1

    def waiting(self, train: Movement, to: int, now: float) -> Iterator[Conflict]:
        """Conflicts with the trains that claim what this step would take."""
        elements = train.working.elements
        for index in range(train.at + 1, to + 1):
            element = elements[index]
            if not (element.is_node or elements[index - 1].is_node):
                continue
            for rival, theirs in self.claims[element.place].items():
                if rival is train or (
                    element.is_node and self._room(train, index, rival, theirs, now)
                ):
                    continue
                if not self.crowding.has_place(rival, now):
                    continue
                end = index if element.is_node else _section_end(train, index)
                clear_s = self._lateness_s(train, now) + train.alone.cleared[end]
                ready_s = _ready_s(rival, now)
                rival_loss_s = clear_s + self._clearance_s - ready_s
                if rival_loss_s > 0:
                    their_end = theirs if element.is_node else _section_end(rival, theirs)
                    passage_s = rival.alone.cleared[their_end] - rival.alone.reserved[rival.at + 1]
                    loss_s = ready_s + passage_s + self._clearance_s - now
                    by = rival.working.meet_end[rival.working.step_end[rival.at + 1]]
                    yield Conflict(train, rival, by, now, rival.since_s, loss_s, rival_loss_s, True)

    def approaching(self, train: Movement, now: float) -> Iterator[Conflict]:
        """Conflicts with foreseen trains, before this one gets to where it can be passed."""
        working, alone, first = train.working, train.alone, max(train.at + 1, 1)
        elements, clearance_s = working.elements, self._clearance_s
        found: dict[Movement, Conflict] = {}
        late_s = math.nan
        for index in range(first, working.pass_end[first]):
            if not (elements[index - 1].is_node and self._expected[elements[index].place]):
                continue
            if math.isnan(late_s):
                late_s = self._lateness_s(train, now)
            place, end = elements[index].place, _section_end(train, index)
            out_s = late_s + alone.cleared[end] + clearance_s
            for (rival, theirs), their_end in self._expected[place].items():
                reserved = rival.alone.reserved
                if rival.ready_s + reserved[theirs] >= out_s or rival is train:
                    continue
                if not self._policy.heeds(train, rival):
                    continue
                their_late_s = rival.lateness_s(now)
                due_s = their_late_s + reserved[theirs]
                if rival.working.elements[theirs].place == place:  # it follows, block by block
                    in_s = late_s + alone.cleared[index] + clearance_s
                    rival_loss_s = max(in_s - due_s, out_s - their_late_s - reserved[their_end])
                    their_end_s = their_late_s + rival.alone.reached[their_end]
                    faster, their_end = their_end_s < late_s + alone.reached[end], theirs
                else:
                    faster, rival_loss_s = False, out_s - due_s
                through_s = their_late_s + rival.alone.cleared[their_end] + clearance_s
                loss_s = through_s - max(late_s + alone.reserved[index], now)
                if rival_loss_s > 0 and loss_s > 0:
                    by = rival.working.step_end[their_end]
                    conflict = Conflict(train, rival, by, now, due_s, loss_s, rival_loss_s)
                    nearest = found.get(rival, conflict)
                    found[rival] = nearest._replace(
                        rival_loss_s=max(rival_loss_s, nearest.rival_loss_s),
                        overtakes=faster or nearest.overtakes,
                    )
        yield from found.values()

    def _places(self, train: Movement, index: int) -> tuple[int, ...]:
        element = train.working.elements[index]
        if element.opposing:
            return element.place, self._layout.reverse(element.place)
        return (element.place,)

    def _room(self, train: Movement, index: int, rival: Movement, theirs: int, now: float) -> bool:
        """Whether the track that the train has chosen in a node is none that the rival needs."""
        taken, choices = train.tracks[index], rival.working.elements[theirs].choices
        free_s = self._interlocking.free_s
        return taken not in choices or any(t != taken and free_s[t] <= now for t in choices)

    def _lateness_s(self, train: Movement, now: float) -> float:
        """As `Movement.lateness_s`, with what getting up to speed again will cost."""
        if not train.halting or train.at <= 0:
            return train.lateness_s(now)
        working = train.working
        leg_s, leg = train.prospect(now)
        mark = min(working.pass_end[train.at + 1], working.leg_end[train.at + 1])
        return float(leg_s + leg.table.item(timings.REACH_S, mark) - train.alone.reached[mark])


def _section_end(train: Movement, index: int) -> int:
    """The last block of the section that element `index` is a block of."""
    elements = train.working.elements
    while not elements[index + 1].is_node:
        index += 1
    return index


def _ready_s(rival: Movement, now: float) -> float:
    """The earliest at which a waiting train could go, as far as that is known."""
    obstacle = rival.obstacle
    if obstacle is None or not (obstacle.tracks or obstacle.cause == "closure"):
        return now
    if obstacle.until_s < math.inf:
        return max(now, obstacle.until_s)
    return max(now, obstacle.by.ask_s) if obstacle.by and len(obstacle.tracks) == 1 else now
