"""The trains that want a track that other trains, or standing stock, have."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from railsim.model.clock import clock
from railsim.model.railway import Railway
from railsim.model.stands import BookedStand, booked_stands
from railsim.model.units import DAY
from railsim.simulation.dispatch.ties import berths
from railsim.simulation.timetable_check.booked import Booked, Finding
from railsim.simulation.timetable_check.overlay import (
    TOLERANCE_S,
    Clash,
    Overlay,
    Owner,
    Times,
    Visit,
)
from railsim.simulation.timetable_check.runs import Runs
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane, Stage
from railsim.simulation.trains.links import Links, Stand

_MOST_PASSES = 6  # a slow track changes a train's times, and those may change who gets which track


class Conflicts:
    """Lays out the timetable over its cycle. Days count from the run's first."""

    def __init__(self, railway: Railway, layout: Layout, trains: list[Booked]) -> None:
        self._railway, self._layout, self._trains = railway, layout, trains
        self._clearance_s = railway.dispatch.clearance_s
        self._period = railway.cycle.length
        self._numbers = {each.train.name: number for number, each in enumerate(trains)}
        self.runs = Runs(trains, self._period, self._clearance_s)
        self._overlay = Overlay(layout.resources.excludes)
        self._stands = [
            stand
            for stand in booked_stands(railway.handovers, railway.timetabled)
            if railway.network.node(stand.node).tracks is not None and not stand.stabled
        ]
        self._standing = {
            (number, at, day % self._period)
            for stand in self._stands
            for number, at, day in self._parts(stand)
        }
        self._works_s = [
            each.from_s
            for each in railway.restrictions
            if not each.daily and each.speed_ms is not None and each.from_s < railway.days * DAY
        ]
        self.given: dict[Visit, list[tuple[int, int, int]]] = {}  # train, stage and day

    def clashes(self) -> list[Clash]:
        """Give the visits their lanes, and return the clashes of those for which there is none."""
        for _ in range(_MOST_PASSES):
            clashes = [c for visits in self._lay_out() for c in self._overlay.clashes(visits)]
            if not self.runs.give(
                (number, day, at, visit.lane.name)
                for visit, parts in self.given.items()
                if visit.lane
                for number, at, day in parts
            ):
                break
        return clashes

    def findings(self) -> Iterator[Finding]:
        """Yield a finding for each pair of trains that clash, and for each booked track lost."""
        first: dict[frozenset[int], Clash] = {}
        for clash in sorted(self.clashes(), key=lambda clash: clash.needs_s):
            first.setdefault(frozenset((clash.needing.train, clash.holding.train)), clash)
        for clash in sorted(first.values(), key=lambda clash: clash.needing[:2]):
            yield self._conflict(clash)
        moved = {
            (visit.train, visit.stage): (visit.booked.name, visit.lane.name)
            for visit in self.given
            if visit.booked and visit.lane and visit.lane is not visit.booked
        }
        for (train, stage), (booked, taken) in sorted(moved.items()):
            order = self._trains[train].order
            yield Finding(
                order.name,
                self._trains[train].call_at(stage),
                f"Train {order.name!r} must leave its booked track {booked} at "
                f"{order.route[stage // 2]}, as other trains need it or a route to it",
                f"Book it on {f'track {taken}' if taken else 'another track'}, or retime it.",
            )

    def _stage(self, number: int, at: int) -> Stage:
        return self._trains[number].alone.profile.way.stages[at]

    def _lay_out(self) -> list[list[Visit]]:
        """Return the visits to each node and section, at the trains' present times."""
        places: dict[tuple[bool, int], list[Visit]] = defaultdict(list)
        self.given = {}
        for stand in self._stands:
            places[True, self._railway.network.node_index[stand.node]] += self._stand_visits(stand)
        for number, each in enumerate(self._trains):
            for at, stage in enumerate(each.alone.profile.way.stages):
                places[_place(stage)] += self._visits(number, at)
        return list(places.values())

    def _days(self, start_s: float, end_s: float, closures_s: list[float]) -> list[int]:
        """Return the days by which to shift a span of time.

        The shifts cover one period, the start of the next, and the start of all dated works.
        """
        if not self._railway.timetable_repeats:
            return [0]
        days = set(range(-int(end_s // DAY), self._period + 1 - int(start_s // DAY)))
        for from_s in (*self._works_s, *closures_s):
            day = int(from_s // DAY - start_s // DAY)
            days.update(range(day - 1, day + 2))
        return sorted(days)

    def _visits(self, number: int, at: int) -> Iterator[Visit]:
        """Yield a train's visits to a stage, except those that are part of a stand."""
        booked, section = self._trains[number], self._stage(number, at).section
        alone, first = booked.alone, booked.alone.profile.way.first
        start_s = booked.order.ready_s + alone.reserved[first[at]]
        end_s = booked.order.ready_s + alone.cleared[first[at + 1] - 1] + self._clearance_s
        closures = self._layout.works.closures.get(section, ())
        for day in self._days(start_s, end_s, [c.from_s for c in closures if not c.daily]):
            stands = (number, at, day % self._period) in self._standing
            if not stands and self._railway.cycle.runs(booked.train.name, day):
                visit = self._visit(number, at, day)
                self.given[visit] = [(number, at, day)]
                yield visit

    def _visit(self, number: int, at: int, day: int) -> Visit:
        """Return one day's visit of a train to a stage, with the lanes that are open then."""
        stage, lanes = self._stage(number, at), self.runs.lanes(number, day, at)
        ready_s = self._trains[number].order.ready_s + day * DAY
        start_s, end_s = (ready_s + time_s for time_s in _span_s(lanes))
        usable = stage.lanes
        if stage.section in self._layout.works.closures:
            usable = self._layout.open_lanes(stage, self._closed(stage, start_s, end_s)) or usable
        open_lanes = {lane: lanes[lane] for lane in usable if lane in lanes}
        return Visit(number, at, ready_s, start_s, end_s, open_lanes, stage.booked)

    def _closed(self, stage: Stage, start_s: float, free_s: float) -> int:
        """Return how many tracks of a section are closed while a train is on it."""
        return self._layout.works.closed(stage.section, start_s, free_s - self._clearance_s)[0]

    def _parts(self, stand: BookedStand) -> list[tuple[int, int, int]]:
        """Return the train, stage and day of each run of a stand, the arriving ones first."""
        parts = []
        for position, run in enumerate((*stand.arriving, *stand.leaving)):
            number = self._numbers[run.train.name]
            last = 2 * len(self._trains[number].order.route) - 2
            parts.append((number, last if position < len(stand.arriving) else 0, run.day))
        return parts

    def _berths(self, stand: BookedStand) -> list[Stage]:
        """Return the node as each run of a stand uses it. Their lanes are on the same tracks."""
        parts, arriving = self._parts(stand), len(stand.arriving)
        orders = tuple(self._trains[number].order for number, _, _ in parts)
        links = Links([Stand(stand.node, orders[:arriving], orders[arriving:], (), holds=True)])
        shared, way = berths(self._layout, links), self._layout.way
        return [
            way(order.route, order.train_type.length_m, order.calls, shared[order.name]).stages[at]
            for order, (_, at, _) in zip(orders, parts, strict=True)
        ]

    def _stand_visits(self, stand: BookedStand) -> Iterator[Visit]:
        """Yield a stand as one visit in each cycle, which has one track and all its routes."""
        parts, stages = self._parts(stand), self._berths(stand)
        owners = [Owner(n, at, e) for n, at, _ in parts for e in range(self._stage(n, at).size)]
        wished = [(n, at) for n, at, _ in parts if self._stage(n, at).booked]
        number, at = wished[0] if wished else parts[0][:2]
        for shift in self._days(*_span_s(self._stand_lanes(stand, stages, 0)), []):
            if shift % self._period == 0:
                lanes, zero_s = self._stand_lanes(stand, stages, shift), shift * DAY
                start_s, end_s = (zero_s + time_s for time_s in _span_s(lanes))
                booked = next(iter(lanes)) if stages[0].booked else None
                visit = Visit(number, at, zero_s, start_s, end_s, lanes, booked, owners)
                self.given[visit] = [(n, at, day + shift) for n, at, day in parts]
                yield visit

    def _stand_lanes(
        self, stand: BookedStand, stages: list[Stage], shift: int
    ) -> dict[Lane, Times]:
        """Return each track of a stand, with the elements and times of all its runs end to end."""
        times: list[Times] = [[] for _ in stages[0].lanes]
        runs = zip((*stand.arriving, *stand.leaving), self._parts(stand), stages, strict=True)
        for run, (number, at, day), stage in runs:
            own = self.runs.lanes(number, day + shift, at, late_too=True)
            named = {lane.name: spans for lane, spans in own.items()}
            for lane in stage.lanes:
                spans = [(run.departure_s + a, run.departure_s + b) for a, b in named[lane.name]]
                if at:
                    taken_s, free_s = spans[stage.track_at]
                    spans[stage.track_at] = taken_s, max(free_s, stand.span_s[1] + TOLERANCE_S)
                times[lane.number] += spans
        return {
            replace(lane, resources=sum((s.lanes[lane.number].resources for s in stages), ())): own
            for lane, own in zip(stages[0].lanes, times, strict=True)
        }

    def _conflict(self, clash: Clash) -> Finding:
        number, at, element = clash.needing
        stage, order = self._stage(number, at), self._trains[number].order
        node, otherwise = order.route[at // 2], "the dispatcher will hold one"
        if not stage.is_node:
            where, what = f"between {node} and {order.route[at // 2 + 1]}", "block"
            if closed := max(self._closed(stage, v.start_s, v.end_s) for v in clash.visits):
                where += f", with {closed} of its tracks closed"
        elif element == stage.track_at:
            where, what = f"at {node}, which has no free track for it", "track"
            if stage.slow and any(len(visit.lanes) < len(stage.lanes) for visit in clash.visits):
                where += " on which it keeps its times"
                otherwise += " or send it by a slower track"
        else:
            where, what = f"at {node}, where their routes exclude each other", "route"
        other = self._trains[clash.holding.train].order.name
        day, time_s = divmod(clash.needs_s, DAY)
        when = self._railway.on_day(int(day))
        return Finding(
            order.name,
            self._trains[number].call_at(at),
            f"Train {order.name!r} is in conflict with {other!r} {where}: it needs the {what} at "
            f"{clock(time_s)[:5]}{when}, {clash.short_s:.0f} s before it is free",
            f"Retime one of them, or {otherwise}.{self._further_on(clash)}",
        )

    def _further_on(self, clash: Clash) -> str:
        """Return a sentence on the delay that parts two trains everywhere, if that is longer."""
        one, other = clash.visits
        if one.owners or other.owners or one.train == other.train:
            return ""
        theirs = defaultdict(list)
        for at, stage in enumerate(self._trains[other.train].alone.profile.way.stages):
            theirs[_place(stage)].append(at)

        def visit(run: Visit, at: int) -> Visit:
            return self._visit(run.train, at, self.given[run][0][2])

        pairs = [
            (visit(one, own), visit(other, at))
            for own, stage in enumerate(self._trains[one.train].alone.profile.way.stages)
            for at in theirs.get(_place(stage), ())
        ]
        later_s, before_s = clash.short_s, 0.0
        while later_s > before_s:
            before_s = later_s
            for pair in pairs:
                if pair[0].lanes and pair[1].lanes:
                    later_s = self._overlay.later_s(*pair, later_s)
        if later_s <= clash.short_s + TOLERANCE_S:
            return ""
        name, ahead = (self._trains[each.train].order.name for each in clash.visits)
        return f" To be clear of {ahead!r} all the way, {name!r} must run {later_s:.0f} s later."


def _place(stage: Stage) -> tuple[bool, int]:
    return stage.is_node, stage.place if stage.is_node else stage.section


def _span_s(lanes: dict[Lane, Times]) -> tuple[float, float]:
    spans = [span for times in lanes.values() for span in times]
    return min(start_s for start_s, _ in spans), max(end_s for _, end_s in spans)
