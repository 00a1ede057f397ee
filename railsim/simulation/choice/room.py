"""Whether a train has room at the next loop of a single line.

It has none if the trains ahead will be waiting there for an opposing train, and leave only one
track. The opposing train needs that one. Without this, an overloaded line fills up from both ends
and carries half as much.
"""

import math
from typing import Final

from railsim.simulation.choice.expected import Expected
from railsim.simulation.choice.forecast import Forecast
from railsim.simulation.choice.overlap import Overlaps, Visit, to_go_m
from railsim.simulation.choice.policy import Policy
from railsim.simulation.trains.movement import Movement

_TIE_S: Final = 0.1


class Room:
    def __init__(self, overlaps: Overlaps, expected: Expected, policy: Policy) -> None:
        self._overlaps, self._expected, self._policy = overlaps, expected, policy

    def ahead(self, train: Movement, stage: int, loop: int, now: float) -> list[Visit]:
        """The trains that will be at a loop before one that is about to take `stage`.

        They are listed, with their stage there, only if they could take half its tracks.
        """
        stages = train.way.stages
        there = stages[loop]
        if there.unlimited or loop + 1 == len(stages):
            return []
        found, back = [], 1 + loop - stage
        for other, onward in self._expected.at[stages[loop + 1].place].items():
            since = other.way.first[onward - back] if onward > back else 0
            if other.at >= since and other is not train:
                found.append((other, onward - 1))
        crowded = found and 2 * len(found) >= len(there.lanes)
        return found if crowded and self._overlaps.single(stages[loop + 1], now) else []

    def needed_by(
        self, train: Movement, stage: int, loop: int, ahead: list[Visit], forecast: Forecast
    ) -> tuple[Movement, int] | None:
        """The opposing train to wait for, and the element that it must clear first."""
        stages, now = train.way.stages, forecast.now
        place = stages[loop].place if stage == loop else stages[loop - 1].opposite
        latest_s = -math.inf
        for rival, theirs in self._expected.at[place].items():
            at, way = theirs - (stage != loop), rival.way
            if at < 1 or way.stages[at - 1].place != stages[loop + 1].opposite or rival is train:
                continue
            if rival.rank >= train.rank:
                if latest_s == -math.inf:
                    latest_s = max(self._out_s(other, node, forecast) for other, node in ahead)
                if rival.needs_s(way.first[at - 1], rival.debt_s) > latest_s:
                    continue
            asks_s = rival.since_s if rival.obstacle else now
            if train.rank < rival.rank and self._policy.has_turn(
                train, train.since_s, rival, asks_s
            ):
                continue
            if not self._filled((train, loop), (rival, at), ahead, forecast):
                continue
            after = way.first[at] - 1
            if stage != loop:
                after = way.first[min(at + loop - stage + 1, len(way.stages) - 1)] - 1
                if not self._holds_up(train, stage, loop, (rival, at), forecast):
                    continue
                alone = rival.rank >= train.rank and len(ahead) < len(stages[loop].lanes)
                if alone and self._can_exchange(train, loop, (rival, at), forecast):
                    continue
            if (
                rival.profile.clearer[after] > rival.at
                and forecast.frees_s(rival, after) < math.inf
            ):
                return rival, after
        return None

    def _filled(self, own: Visit, rival: Visit, ahead: list[Visit], forecast: Forecast) -> bool:
        """Whether those that will wait at the loop for the rival leave the train no room.

        The rival needs a track there, and if others follow it, their direction needs half.
        """
        train, loop = own
        time_s = train.needs_s(train.way.first[loop], train.debt_now(forecast.now))
        staying = [visit for visit in ahead if self._stays(visit, rival, time_s, forecast)]
        stages = train.way.stages
        if 2 * len(staying) < len(stages[loop].lanes):
            return False
        followed = self._followed(rival[0], stages[loop + 1].opposite, time_s)
        return followed or not self._overlaps.room([*staying, own, rival], time_s)

    def _stays(self, visit: Visit, coming: Visit, time_s: float, forecast: Forecast) -> bool:
        """Whether a train ahead, which is free to go on by `time_s`, will wait for the rival."""
        (train, loop), (rival, at) = visit, coming
        first = train.way.first[loop + 1]
        if train.stays_until_s > time_s:
            return False  # it is parked there or on the way, and the two meet elsewhere
        comes_s = forecast.needs_s(rival, rival.way.first[at - 1])
        leaves_s = forecast.needs_s(train, first)
        if rival.wants >= at - 1:
            asks_s = train.since_s if train.wants > loop else leaves_s
            if self._policy.has_turn(rival, rival.since_s, train, asks_s):
                return True
            comes_s += _TIE_S
        if comes_s < leaves_s:
            return True
        further = train.way.stage_of[train.profile.passing_place[first]]
        theirs = at - (further - loop)
        both = theirs >= 0 and rival.way.stages[theirs].place == train.way.stages[further].place
        if rival.rank < train.rank:  # it goes on only if it can be out of the rival's way in time
            shared = self._overlaps.find(train, loop + 1, rival, at - 1, forecast.now).last
            last = min(further, shared + shared % 2) if both else loop + 2
            entry = rival.way.first[at - (last - loop) + 1]
            if forecast.needs_s(rival, entry) < forecast.frees_s(train, train.way.first[last] - 1):
                return True
        if not both:
            return False
        start = train.way.stage_of[train.at]
        ahead = [
            each
            for each in self.ahead(train, start, further, forecast.now)
            if to_go_m(each) < to_go_m((train, further))
        ]
        return theirs > 0 and self._filled((train, further), (rival, theirs), ahead, forecast)

    def _holds_up(
        self, train: Movement, stage: int, loop: int, coming: Visit, forecast: Forecast
    ) -> bool:
        """Whether the rival needs the train's track while the loop is still full.

        If it stays there until the train ahead is away, the two meet as at any other loop.
        """
        rival, at = coming
        theirs = at + loop - stage
        stages, way = train.way.stages, rival.way
        if theirs >= len(way.stages) or way.stages[theirs].place != stages[stage].opposite:
            return False
        if self._overlaps.find(train, stage, rival, theirs, forecast.now).last != loop - 1:
            return False
        away_s = forecast.frees_s(rival, way.first[at] - 1)
        return forecast.needs_s(rival, way.first[at + 1]) < away_s - _TIE_S

    def _can_exchange(self, train: Movement, loop: int, coming: Visit, forecast: Forecast) -> bool:
        """Whether the train can wait at the loop's home signal for the place that the rival frees.

        It must be there first, and no second opposing train due before it could be at the next
        node, as the line would then be filling up.
        """
        rival, at = coming
        way, alone = train.way, train.alone
        in_s = forecast.frees_s(rival, rival.way.first[at] - 1)
        if train.needs_s(way.first[loop], train.debt_now(forecast.now)) > in_s:
            return False
        until_s = in_s + alone.cleared[way.first[loop + 2] - 1] - alone.reserved[way.first[loop]]
        return not self._followed(rival, way.stages[loop + 1].opposite, until_s)

    def _followed(self, rival: Movement, section: int, until_s: float) -> bool:
        """Whether another train than the rival will need its section by this time."""
        return any(
            other is not rival and other.needs_s(other.way.first[stage], other.debt_s) < until_s
            for other, stage in self._expected.at[section].items()
        )

    def _out_s(self, train: Movement, loop: int, forecast: Forecast) -> float:
        """When a train ahead can leave the loop."""
        return forecast.needs_s(train, train.way.first[loop + 1]) + _TIE_S
