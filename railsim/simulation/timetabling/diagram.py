"""A timetable in the making: the paths so far, and the track that they and other things take."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from railsim.model.errors import InputError
from railsim.simulation.timetabling.bookings import Bookings, Use
from railsim.simulation.timetabling.gaps import find_paths
from railsim.simulation.timetabling.paths import LATE_S, Path, Tie, Wish, demerit, ready_again
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.train import NO_DELAYS, Train
from railsim.simulation.trains.unhindered import run_disturbed


class Diagram:
    """Paths go in and out by *duty*: a train with all those that its stock forms in turn."""

    def __init__(self, bookings: Bookings, until_s: float) -> None:
        """No path is to end after `until_s`."""
        self.bookings, self.until_s = bookings, until_s
        self.paths: dict[Wish, Path] = {}

    def keep(self, wishes: Sequence[Wish]) -> None:
        """Book trains at their own times, each stage on a free lane if there is one."""
        runs = [_lone_run(wish) for wish in wishes]
        visits = [
            (runs[number].zero_s + runs[number].train.reserved[wish.way.first[at]], number, at)
            for number, wish in enumerate(wishes)
            for at in range(len(wish.way.stages))
        ]
        stands_on: dict[Wish, int] = {}
        for _, number, at in sorted(visits):
            wish = wishes[number]
            lanes = wish.way.stages[at].every_lane
            if at == 0 and wish in stands_on:
                lanes = (lanes[stands_on[wish]],)
            options = {lane: list(_own_uses(wish, runs[number], at, lane)) for lane in lanes}
            best = min(lanes, key=lambda lane: self.bookings.wait(options[lane]))
            self.bookings.add(options[best])
            if at == 2 * wish.last and wish.forms is not None:
                stands_on[wish.forms] = best.number

    def add(self, duty: Sequence[Path]) -> bool:
        """Book a duty's paths, if the track is free for them."""
        uses = list(_uses(duty))
        if self.bookings.wait(uses) or not all(path.meets_its_slow_orders for path in duty):
            return False
        self.bookings.add(uses)
        self.paths |= {path.wish: path for path in duty}
        return True

    def remove(self, first: Wish) -> list[Path]:
        duty = [self.paths.pop(wish) for wish in first.duty()]
        self.bookings.remove(_uses(duty))
        return duty

    def insert(
        self, first: Wish, until_s: float = math.inf, *, stops: bool = True
    ) -> list[Path] | None:
        """Book the earliest paths that a duty can have, if it has any."""
        duty = find_paths(first, self.bookings, self.paths, min(until_s, self.until_s), stops=stops)
        return duty if duty and self.add(duty) else None

    def improve(self, first: Wish, other: Wish | None = None) -> bool:
        """Put a duty on its earliest paths, or `other` in its place. Return whether that pays."""
        old = self.remove(first)
        last = old[-1].wish
        late_s = sum(path.cost for path in old) / last.order.train_type.delay_weight
        until_s = last.booked.due_s + late_s + last.tail_s
        new = self.insert(other or first, until_s, stops=late_s > 1)
        if new and demerit(new) < demerit(old) and self._keeps_others(new):
            return True
        if new:
            self.remove(new[0].wish)
        self.add(old)
        return False

    def is_out_of_step(self, first: Wish) -> bool:
        """Return whether a duty leaves too soon for another, or is not on the track they share."""
        paths = self.paths
        return not all(self._is_kept(w, tie) for w in first.duty() for tie in w.ties) or any(
            paths[wish].lanes[wish.way.stage_of[element]].number != paths[keeper].lanes[0].number
            for wish in first.duty()
            for element, keeper in wish.shared.items()
        )

    def _is_kept(self, wish: Wish, tie: Tie) -> bool:
        """Return whether a train leaves late enough for one that it waits for."""
        path, feeder = self.paths[wish], self.paths[tie.feeder]
        leaves = path.departures[path.stops.index(tie.node)]
        return leaves >= ready_again(feeder.arrival_s(tie.feeder_node), tie.gap_s)

    def _keeps_others(self, duty: Sequence[Path]) -> bool:
        ties = (each for path in duty for each in path.wish.awaited)
        return all(self._is_kept(wish, tie) for wish, tie in ties if wish in self.paths)


def _uses(duty: Sequence[Path]) -> Iterator[Use]:
    for at, path in enumerate(duty):
        times = [*path.departures, *(after.departures[0] for after in duty[at + 1 : at + 2])]
        for hold in path.holds():
            yield hold.resource, times[hold.taking] + hold.takes, times[hold.freeing] + hold.frees


class _Run(NamedTuple):
    train: Train
    zero_s: float  # from which its times count


def _lone_run(wish: Wish) -> _Run:
    """Return a train's run at its own times, through the works on its way."""
    if wish.way.works:
        with suppress(InputError):  # they shut it out, and the dispatcher is to divert it
            return _Run(run_disturbed(wish.order, wish.profile, NO_DELAYS), 0.0)
    return _Run(wish.train.alone, wish.train.ready_s)


def _own_uses(wish: Wish, run: _Run, stage: int, lane: Lane) -> Iterator[Use]:
    alone, ready_s = run
    for element, resource in enumerate(lane.resources, wish.way.first[stage]):
        free_s = ready_s + alone.cleared[element] + wish.gap_s - LATE_S
        if element == wish.profile.last and wish.forms is not None:
            free_s = max(free_s, wish.forms.train.ready_s)
        taken_s = ready_s + alone.reserved[element]
        if element == 0 and wish.formed_of is not None:
            taken_s = min(taken_s, wish.formed_of.due_s + wish.tail_s)
        if element not in wish.shared:
            yield resource, math.floor(taken_s), math.ceil(free_s)
