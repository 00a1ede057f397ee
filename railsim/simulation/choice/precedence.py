"""Whether a train that could go should let another go first.

Before a train takes a track, it is set against each train that it would hold up before the next
place where the two can pass. It then spends no slack in that rival's way. It waits only if the
rival can really get by meanwhile, and comes first: by the policy's order, or because the train
would have no room at that place.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from railsim.model.units import MINUTE
from railsim.simulation.choice.conflicts import Conflicts, Request
from railsim.simulation.choice.expected import Expected
from railsim.simulation.choice.forecast import Forecast
from railsim.simulation.choice.haste import Haste
from railsim.simulation.choice.overlap import Overlaps, Visit
from railsim.simulation.choice.policy import Policy
from railsim.simulation.choice.room import Room
from railsim.simulation.choice.tracks import TrackChoice
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Cause, Movement, Obstacle, OpenLanes

SECOND_LOOK_S: Final = 5 * MINUTE
"""A train that gives way asks again when the other is let on or held, and so often if it stops."""

_STARTING_S: Final = 600.0  # more than any train loses in getting up to speed


@mypyc_attr(allow_interpreted_subclasses=True)
class Precedence:
    """The dispatcher's questions to the layer of choice are `objection` and `ahead_of_time`."""

    def __init__(self, layout: Layout, interlocking: Interlocking, policy: Policy) -> None:
        self._layout, self._interlocking, self._policy = layout, interlocking, policy
        self.expected = expected = Expected(layout)
        self._overlaps = overlaps = Overlaps(layout, interlocking, expected)
        self._conflicts = Conflicts(layout, overlaps, interlocking, expected)
        self._room = Room(overlaps, expected, policy)
        self._haste = Haste(layout, overlaps, interlocking, expected)
        self._tracks = TrackChoice(layout, interlocking, expected)

    def announce(self, train: Movement) -> None:
        """Learn of a train that is soon to start. One that stands ready is expected already."""
        if train.at < 0:
            self.expected.add(train)

    def ahead_of_time(self, train: Movement, stage: int, needs_s: float) -> Lane | None:
        """A track of the next node that can be promised now, as nobody else would miss it."""
        return self._tracks.ahead_of_time(train, stage, needs_s)

    def objection(
        self, train: Movement, to: int, now: float, open_lanes: OpenLanes
    ) -> Obstacle | None:
        """Choose the train's lanes for its step to element `to`, or say whom it should wait for."""
        way, stage = train.way, train.expected_from
        while way.first[stage] <= to:
            here = way.stages[stage]
            if (not here.plain or stage in open_lanes) and way.first[stage] > train.at:
                obstacle = self._tracks.choose(train, stage, to, now, open_lanes)
                if obstacle is not None:
                    return obstacle
            rivals, crowd = self._who_matters(train, stage, now)
            if (rivals or crowd) and (
                obstacle := self._on_any_lane(train, stage, to, now, open_lanes, rivals, crowd)
            ):
                return obstacle
            stage += 1
        return None

    def _on_any_lane(
        self,
        train: Movement,
        stage: int,
        to: int,
        now: float,
        open_lanes: OpenLanes,
        rivals: list[Visit],
        crowd: list[Visit],
    ) -> Obstacle | None:
        """The train to wait for, unless there is a free lane on which it is in nobody's way."""
        request = Request(train, to, now, Forecast(self._layout, self._interlocking, train, now))
        obstacle = self._give_way(request, stage, rivals)
        if obstacle is not None and len(train.way.stages[stage].every_lane) > 1:
            best = train.lanes[stage]
            for lane in self._interlocking.free_lanes(train, stage, to, now, open_lanes):
                if lane is not best:
                    train.choose(stage, lane)
                    if self._give_way(request, stage, rivals) is None:
                        obstacle = None
                        break
        if obstacle is None and crowd:
            loop = _next_loop(train, stage)
            if found := self._room.needed_by(train, stage, loop, crowd, request.forecast):
                obstacle = _waiting_for(*found, self._policy.cause(train, found[0]), now)
        if obstacle is not None:
            train.ease()
        return obstacle

    def _give_way(self, request: Request, stage: int, rivals: list[Visit]) -> Obstacle | None:
        train, now = request.train, request.now
        for rival, theirs in rivals:
            conflict = self._conflicts.weigh(request, stage, rival, theirs)
            if conflict and not conflict.committed and self._haste.hurry(train, conflict.last, now):
                conflict = self._conflicts.weigh(request, stage, rival, theirs)
            if conflict is None:
                continue
            if conflict.committed:
                return _waiting_for(rival, conflict.after, "meet", now)
            if self._policy.gives_way(conflict.own, conflict.rival, now):
                return _waiting_for(rival, conflict.after, self._policy.cause(train, rival), now)
        return None

    def _who_matters(
        self, train: Movement, stage: int, now: float
    ) -> tuple[list[Visit], list[Visit]]:
        """The trains that may come first at a stage, and those ahead that may fill the next loop.

        Most steps concern nobody, and this finds that out quickly.
        """
        here, expected, wanted = train.way.stages[stage], self.expected.at, self.expected.wanted
        rivals: list[Visit] = []
        crowd: list[Visit] = []
        if (train.heeds_below or wanted[here.place]) and not (here.unlimited and here.plain):
            rivals = self._due(train, stage, expected[here.place], now)
        if here.is_node:
            if here.passing and not here.one_way and train.at < train.way.first[stage]:
                crowd = self._room.ahead(train, stage, stage, now)
        elif (not here.one_way or (here.spare and self._overlaps.single(here, now))) and (
            opposing := expected[here.opposite]
        ):
            loop = train.way.stage_of[train.profile.passing_place[train.way.first[stage]]]
            if loop > stage + 1 or here.size > 1 or self._in_use(train, loop):
                crowd = self._room.ahead(train, stage, loop, now)
                if loop > stage + 1 or self._parked_until_s(train, loop) > now:
                    return rivals + self._far_side(train, stage, loop, now), crowd
            if train.heeds_below or wanted[here.opposite]:
                rivals += self._due(train, stage, opposing, now)
        return rivals, crowd

    def _in_use(self, train: Movement, stage: int) -> bool:
        """Whether a node has a train that goes this one's way, or that will be there for long."""
        interlocking, here = self._interlocking, train.way.stages[stage]
        for resource in here.node_tracks:
            if interlocking.free_s[resource] > train.ask_s and (
                holder := interlocking.holder[resource]
            ):
                if holder.halting and holder.stays_until_s > train.ask_s + _STARTING_S / 10:
                    return True
                leaves_by = None if holder.arrived else holder.stage(holder.at + 1).place
                if leaves_by not in (None, train.way.stages[stage - 1].opposite):
                    return True
        return False

    def _due(
        self, train: Movement, stage: int, visits: dict[Movement, int], now: float
    ) -> list[Visit]:
        """Those of these trains that could have the turn, and could come in time to be held up."""
        found, heeds_below, loop, until_s = [], train.heeds_below, 0, math.inf
        for rival, theirs in visits.items():
            if rival.rank < heeds_below:
                if not loop:
                    loop, until_s = self._out_s(train, _next_loop(train, stage + 1), now)
                if rival.ready_s + rival.alone.stage_s[theirs] > until_s or rival is train:
                    continue
                if not self._in_time(train, stage, loop, (rival, theirs), until_s, now):
                    continue
            elif (
                rival.wants < theirs
                or rival is train
                or not self._policy.has_turn(rival, rival.since_s, train, train.since_s)
            ):
                continue
            behind = train.way.stages[stage - 1] if stage and theirs and stage % 2 == 0 else None
            if not (behind and rival.way.stages[theirs - 1] is behind and behind.plain):
                found.append((rival, theirs))  # unless it follows on the same track
        return found

    def _in_time(
        self, train: Movement, stage: int, loop: int, visit: Visit, until_s: float, now: float
    ) -> bool:
        """Whether a rival could catch up with the train before a loop, reached by `until_s`."""
        rival, theirs = visit
        here, first = train.way.stages[stage], rival.way.first[theirs]
        needs_s = rival.needs_s(first, rival.debt_s)
        if needs_s > until_s or loop != stage + 1 or rival.way.stages[theirs] is not here:
            return needs_s <= until_s
        own, blocks = train.way.first[stage], here.size - 1
        debt_s = train.debt_under_way(now, train.way.first[loop])
        clearance_s = self._interlocking.clearance_s
        return any(
            rival.needs_s(first + at, rival.debt_s) < train.clears_s(own + at, debt_s) + clearance_s
            for at in (0, blocks)
        )

    def _far_side(self, train: Movement, stage: int, loop: int, now: float) -> list[Visit]:
        """The opposing trains that will be on the line before the train can meet them."""
        last, until_s = self._out_s(train, loop, now)
        found = []
        for rival, theirs in self.expected.at[train.way.stages[stage].opposite].items():
            entry = max(theirs - (last - stage), 0)
            first = rival.way.first[entry]
            if rival is not train and (
                rival.at >= first
                or rival.wants >= entry
                or (rival.rank < train.heeds_below and rival.needs_s(first, rival.debt_s) < until_s)
            ):
                found.append((rival, theirs))
        return found

    def _parked_until_s(self, train: Movement, stage: int) -> float:
        """Until when others must stand in a node, if that is after the train would come to it."""
        free_s, holders = self._interlocking.free_s, self._interlocking.holder
        until_s = ask_s = train.ask_s
        for resource in train.way.stages[stage].node_tracks:
            if free_s[resource] > ask_s and (holder := holders[resource]) and holder.halting:
                stays_s = holder.stays_until_s
                until_s = stays_s if stays_s > until_s else until_s
        if until_s > ask_s and until_s > train.needs_s(train.way.first[stage], train.debt_s):
            return until_s
        return -math.inf

    def _out_s(self, train: Movement, loop: int, now: float) -> tuple[int, float]:
        """The first loop from this one on where nobody is parked, and a time to be there by."""
        way, debt_s = train.way, train.debt_now(now)
        while (parked_s := self._parked_until_s(train, loop)) > now:
            debt_s = max(debt_s, train.debt_if(way.first[loop], parked_s))
            if loop + 1 == len(way.stages):
                break
            loop = _next_loop(train, loop + 1)
        element = way.first[loop] - 1 if loop + 1 < len(way.stages) else train.profile.last
        late_s = _STARTING_S if train.halting or way.works else 0.0
        return loop, train.clears_s(element, debt_s) + self._interlocking.clearance_s + late_s


def _next_loop(train: Movement, stage: int) -> int:
    """The first stage from this one on where others can get past the train; else its last."""
    way = train.way
    if stage >= len(way.stages):
        return len(way.stages) - 1
    return way.stage_of[train.profile.passing_place[way.first[stage]]]


def _waiting_for(rival: Movement, after: int, cause: Cause, now: float) -> Obstacle:
    from_s = now if rival.halting else max(now, rival.ask_s)
    return Obstacle(cause, rival, from_s + SECOND_LOOK_S, (), (rival,), after)
