"""What waiting trains are waiting for, so that others do not take it out of turn."""

import math
from collections.abc import Iterator

from railsim.simulation.crowding import Crowding
from railsim.simulation.interlocking import Interlocking
from railsim.simulation.layout import Layout
from railsim.simulation.movement import Movement
from railsim.simulation.policy import Conflict


class Claims:
    """A waiting train claims its way as far as the next place where it can meet another.

    `by_place` has the claimants of each place, with the element at which they come to it. A claim
    on a single track is listed for both directions.
    """

    def __init__(self, layout: Layout, interlocking: Interlocking, clearance_s: float) -> None:
        self._layout, self._free_s, self._clearance_s = layout, interlocking.free_s, clearance_s
        self.by_place: list[dict[Movement, int]] = [{} for _ in range(layout.places)]
        self.crowding = Crowding(interlocking, self.by_place)

    def add(self, train: Movement) -> None:
        working, first = train.working, train.at + 1
        elements = working.elements
        for index in range(first, working.meet_end[working.step_end[first]] + 1):
            element = elements[index]
            if element.choices and (element.is_node or elements[index - 1].is_node):
                for place in self._layout.ways_over(element):
                    self.by_place[place][train] = index
                    train.claims.append(place)

    def remove(self, train: Movement) -> None:
        for place in train.claims:
            self.by_place[place].pop(train, None)
        train.claims.clear()

    def conflicts(self, train: Movement, to: int, now: float) -> Iterator[Conflict]:
        """With the trains that claim what this step would take, and could use it in that time."""
        working = train.working
        for index in range(train.at + 1, to + 1):
            element = working.elements[index]
            if not (element.is_node or working.elements[index - 1].is_node):
                continue
            for rival, theirs in self.by_place[element.place].items():
                if (
                    rival is train
                    or (element.is_node and self._room(train.tracks[index], rival, theirs, now))
                    or not self.crowding.has_place(rival, now)
                ):
                    continue
                clear_s = (
                    train.restart_lateness_s(now) + train.alone.cleared[working.way.ends[index]]
                )
                ready_s = _ready_s(rival, now)
                rival_loss_s = clear_s + self._clearance_s - ready_s
                if rival_loss_s > 0:
                    alone, first = rival.alone, rival.at + 1
                    passage_s = (
                        alone.cleared[rival.working.way.ends[theirs]] - alone.reserved[first]
                    )
                    loss_s = ready_s + passage_s + self._clearance_s - now
                    by = rival.working.meet_end[rival.working.step_end[first]]
                    yield Conflict(train, rival, by, now, rival.since_s, loss_s, rival_loss_s, True)

    def _room(self, taken: int, rival: Movement, theirs: int, now: float) -> bool:
        """Whether a node still has a track for the rival when this one is taken."""
        choices = rival.working.elements[theirs].choices
        return taken not in choices or any(t != taken and self._free_s[t] <= now for t in choices)


def _ready_s(rival: Movement, now: float) -> float:
    """The earliest at which a waiting train could go, as far as that is known."""
    obstacle = rival.obstacle
    if obstacle is None or obstacle.trains:
        return now
    if obstacle.until_s < math.inf:
        return max(now, obstacle.until_s)
    return max(now, obstacle.by.ask_s) if obstacle.by and len(obstacle.tracks) == 1 else now
