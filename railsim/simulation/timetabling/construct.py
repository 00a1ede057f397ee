"""From wishes to paths: plan their order, time it, fit in what is left over, and improve it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, count
from threading import Event

from railsim.model.errors import Fault, InputError
from railsim.model.railway import Railway
from railsim.model.units import DAY
from railsim.planner.search import Progress
from railsim.simulation.timetabling.bookings import Bookings
from railsim.simulation.timetabling.detours import route_choices
from railsim.simulation.timetabling.diagram import Diagram
from railsim.simulation.timetabling.margins import margins
from railsim.simulation.timetabling.paths import Path, Wish, demerit
from railsim.simulation.timetabling.stands import workable_links
from railsim.simulation.timetabling.timing import Sketch, time_sketches
from railsim.simulation.timetabling.trial import held_trains, timetabled_railway
from railsim.simulation.timetabling.wishes import Outlook, Wishes, sketch
from railsim.simulation.trains.links import Change, Stand, order_links
from railsim.simulation.trains.orders import TrainOrder

_OUTLOOKS = Outlook(1.0, 0.0), Outlook(0.5, 0.0), Outlook(1.0, 30.0), Outlook(1.0, 80.0)
_FEW_TRAINS = 60  # with more, only the first outlook is tried
_MOST_REPAIRS = 30
_MOST_TRIALS, _KEPT_WITHIN_S = 12, 30.0
_FURTHER_S = 60.0  # with each trial, so that two close trains do not just take turns to be held
_PASSES = 3  # of improving each train by itself


@dataclass(frozen=True)
class Effort:
    moves: int  # of the planner
    seed: int
    stop: Event  # once it is set, nothing more is improved or added
    progress: Callable[[Progress], None] | None = None

    def parts(self, parts: int) -> Iterator["Effort"]:
        """Yield the efforts of several searches, which report their progress as one search."""
        least = math.inf

        def tell(number: int, report: Progress) -> None:
            nonlocal least
            least = cost = int(min(least, report.cost))
            moves = report.moves + number * self.moves // parts
            share = (number + report.share) / parts
            if self.progress is not None:
                self.progress(replace(report, moves=moves, share=share, cost=cost))

        for number in range(parts):
            yield Effort(self.moves // parts, self.seed + number, self.stop, partial(tell, number))


class Construction:
    """Makes a timetable. `wishes` are the trains to find paths for; those `kept` stay."""

    def __init__(
        self,
        railway: Railway,
        orders: Sequence[TrainOrder],
        *,
        keep_timetable: bool,
        buffer_s: float,
        until_s: float,
        transfers: Sequence[Stand] = (),
        extra: TrainOrder | None = None,
    ) -> None:
        """No path ends after `until_s`. `extra` is the kind of train that `fill` adds.

        `transfers` have trains wait for the wagons that others bring.
        """
        self._railway, self._maker, self._extra = railway, Wishes(railway, buffer_s), extra
        choices = route_choices(railway, orders)
        orders = [choices[o.name].routes[0] if o.name in choices else o for o in orders]
        self.links = links = order_links(railway, orders)
        """The turns and connections that the timetable has."""
        self.lost: list[Change] = []
        """The connections that it cannot make."""
        if not keep_timetable:
            self.links = workable_links(railway, links.stands, self._maker.wished_changes(links))
            made = set(self.links.connections)
            self.lost, links = [c for c in links.connections if c not in made], self.links
        wishes = self._maker.tied(orders, replace(links, stands=[*links.stands, *transfers]))
        self.kept = [wish for wish in wishes if keep_timetable and wish.order.calls]
        self.wishes = [wish for wish in wishes if not (keep_timetable and wish.order.calls)]
        self._rerouted = {
            wish: self._maker.rerouted(wish, choices[wish.order.name])
            for wish in wishes
            if wish.order.name in choices
        }
        self._margins = self._maker.outside(margins(railway)) if extra else []
        others = [*self._margins, *chain(*self._rerouted.values())]
        bookings = Bookings(self._maker.layout, (-DAY, until_s))
        for wish in [*wishes, *others, *([self._maker.one(extra)] if extra else [])]:
            bookings.learn(wish.way)
        self.diagram = Diagram(bookings, until_s)
        self.diagram.keep(self.kept)
        self._firsts = [wish for wish in self.wishes if wish.formed_of is None]
        self._movable = [first for first in self._firsts if not _shares_stock(first)]

    def build(self, effort: Effort) -> list[Path]:
        """Find a path for each wish. Raises `InputError` if one has none."""
        outlooks = _OUTLOOKS if len(self.wishes) + len(self.kept) <= _FEW_TRAINS else _OUTLOOKS[:1]
        found: list[list[list[Path]]] = []
        for outlook, part in zip(outlooks, effort.parts(len(outlooks)), strict=True):
            self._realise(self._sketches(outlook, part), effort.stop)
            found.append([self.diagram.remove(first) for first in self._firsts])
            if effort.stop.is_set() or not any(path.is_retimed for path in chain(*found[-1])):
                break
        for duty in min(found, key=lambda duties: demerit(list(chain(*duties)))):
            self.diagram.add(duty)
        self.wishes = [self._reroute(wish) for wish in self.wishes]
        self._firsts = [wish for wish in self.wishes if wish.formed_of is None]
        self._try_out(effort.stop)
        return [self.diagram.paths[wish] for wish in self.wishes]

    def fill(self, end_s: float, stop: Event) -> Iterator[Path]:
        """Add extra trains, each as early as it can arrive, while they leave before `end_s`."""
        assert self._extra is not None
        self.diagram.keep(self._margins)
        ready_s = 0.0
        for number in count(1):
            name = f"{self._extra.name} {number}"
            wish = self._maker.one(replace(self._extra, name=name, ready_s=ready_s))
            duty = None if stop.is_set() else self.diagram.insert(wish)
            if duty is None or duty[0].departures[0] >= end_s:
                return
            ready_s = duty[0].departures[0]
            yield duty[0]

    def _sketches(self, outlook: Outlook, effort: Effort) -> list[Sketch]:
        if len(self.wishes) < 2:
            return []
        translation = self._maker.translate(self.wishes, self.kept, outlook)
        return sketch(
            translation, self.wishes, effort.seed, effort.moves, effort.stop, effort.progress
        )

    def _realise(self, sketches: list[Sketch], stop: Event) -> None:
        diagram = self.diagram
        timed = {p.wish: p for p in time_sketches(sketches, diagram.bookings, diagram.until_s)}
        alone = set(filter(_is_untied, self._firsts))
        # Trains that wait for each other go in first, as the others are easier to move.
        for free in (False, True):
            group = [first for first in self._firsts if (first in alone) == free]
            for first in group:
                if all(wish in timed for wish in first.duty()):
                    diagram.add([timed[wish] for wish in first.duty()])
            self._fit_in([first for first in group if first not in diagram.paths], group)
        for _ in range(_PASSES):
            late = [f for f in self._movable if any(diagram.paths[w].is_retimed for w in f.duty())]
            if not any([diagram.improve(first) for first in late if not stop.is_set()]):  # noqa: C419
                break

    def _fit_in(self, firsts: list[Wish], group: list[Wish]) -> None:
        """Give duties their earliest paths, and then those of a group that must wait for them."""
        diagram = self.diagram
        for _ in range(_MOST_REPAIRS):
            for first in firsts:
                if first in diagram.paths:
                    diagram.remove(first)
                if diagram.insert(first) is None:
                    raise InputError(_no_path(first, diagram.until_s))
            if not (firsts := list(filter(diagram.is_out_of_step, group))):
                break

    def _try_out(self, stop: Event) -> None:
        """Move the trains that a run holds, one at a time, and keep the most punctual timetable."""
        best: tuple[float, dict[Wish, Path]] = math.inf, dict(self.diagram.paths)
        for trial in range(_MOST_TRIALS if self.wishes else 0):
            if stop.is_set():
                break
            paths = list(self.diagram.paths.values())
            made = timetabled_railway(self._railway, paths, self.kept, self.links)
            held = held_trains(made, paths)
            late_s = max((each.most_late_s for each in held), default=0.0)
            if late_s <= _KEPT_WITHIN_S:
                return
            best = (late_s, dict(self.diagram.paths)) if late_s < best[0] else best
            enters_s, late_s, wish, stage, _ = min(held, key=lambda each: each.enters_s)
            wish.barred_until[stage] = math.ceil(enters_s + late_s + trial * _FURTHER_S)
            self._fit_in([wish.first], self._firsts)
        for first in self._firsts:
            self.diagram.remove(first)
        for first in self._firsts:
            self.diagram.add([best[1][wish] for wish in first.duty()])

    def _reroute(self, wish: Wish) -> Wish:
        """Move a train that is tied to no other onto its best route, and return it on that."""
        untied = wish in self._rerouted and not (wish.ties or wish.awaited)
        for other in self._rerouted[wish] if untied else ():
            wish = other if self.diagram.improve(wish, other) else wish
        return wish


def _is_untied(first: Wish) -> bool:
    """Return whether a duty waits for no other train, and none waits for it."""
    duty = list(first.duty())
    return all(
        tie.feeder in duty and waiting in duty
        for wish in duty
        for waiting, tie in (*wish.awaited, *((wish, tie) for tie in wish.ties))
    )


def _shares_stock(first: Wish) -> bool:
    """Return whether a duty has a track that it keeps for the other parts of a split or join."""
    return any(
        waiting.shared or wish.shared for wish in first.duty() for waiting, _ in wish.awaited
    )


def _no_path(wish: Wish, until_s: float) -> Fault:
    route = wish.order.route
    return Fault(
        f"Train {wish.order.name!r} finds no path from {route[0]} to {route[-1]} by day "
        f"{math.ceil(until_s / DAY)}",
        "Shorten the closures on its way, or ask for fewer trains or a smaller buffer.",
    )
