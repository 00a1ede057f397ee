"""Which of the free tracks a train takes."""

import math
from typing import Final

from railsim.simulation.choice.expected import Expected
from railsim.simulation.choice.forecast import Forecast
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.movement import Movement, Obstacle, OpenLanes

_OFF_BOOKED_S: Final = 1.0  # what it counts for that another train loses its booked track
_SHUT_OUT_S: Final = 600.0  # and that it is left no track at all
# Assumed: beyond an hour's stay, a main track is missed for a twentieth of the time.
_FORESEEN_S, _UNFORESEEN = 3600.0, 0.05


class TrackChoice:
    """A train takes the track on which it and the trains due beside it lose the least time."""

    def __init__(self, layout: Layout, interlocking: Interlocking, expected: Expected) -> None:
        self._layout, self._interlocking = layout, interlocking
        self._expected = expected

    def choose(
        self, train: Movement, stage: int, to: int, now: float, open_lanes: OpenLanes
    ) -> Obstacle | None:
        """Choose among the free lanes of a stage, or have the train wait for its booked track."""
        lanes = self._interlocking.free_lanes(train, stage, to, now, open_lanes)
        forecast = Forecast(self._layout, self._interlocking, train, now)
        booked = train.way.stages[stage].booked
        if booked in lanes or len(lanes) == 1:
            best = booked if booked in lanes else lanes[0]
        elif stage % 2:
            best = self._on_section(train, stage, lanes, now, forecast)
        else:
            best = self._in_node(train, stage, lanes, now)
        if (
            booked
            and best is not booked
            and stage not in open_lanes
            and self._worth_waiting(train, stage, best, now, forecast)
        ):
            found = self._interlocking.first_free(train, stage, to, now, (booked,))
            assert isinstance(found, Obstacle)
            free_s = max(forecast.resource_free_s(train, each) for each in booked.resources)
            found.until_s = min(found.until_s, max(free_s, now + 1.0))
            return found
        train.choose(stage, best or lanes[0])
        return None

    def ahead_of_time(self, train: Movement, stage: int, needs_s: float) -> Lane | None:
        """A track of the next node that can be promised now, as nobody else would miss it."""
        here, sure_s = train.way.stages[stage], self._interlocking.sure_s
        if not here.plain:
            return None
        interlocking = self._interlocking
        lane, behind_one = None, False
        for each in here.lanes:
            if other := interlocking.obstructor(each.track, sure_s, needs_s):
                ahead = interlocking.holder[other]
                behind_one |= ahead is not None and ahead.stage(interlocking.held_as[other]) is here
            else:
                lane = lane or each
                if here.one_way:
                    break
        if lane is None or not lane.track:
            return lane
        if behind_one:
            return None
        first, behind = train.way.first[stage], train.way.stages[stage - 1]
        alone_on_it = behind.plain and (here.one_way or not behind.one_way)
        if alone_on_it and self._layout.one_line[here.place]:  # nobody can use it and be gone
            return lane
        out = max(train.profile.passing_place[first] - 1, first)
        until_s = needs_s + train.alone.cleared[out] - train.alone.reserved[first]
        until_s += self._interlocking.clearance_s
        for rival, theirs in self._expected.at[here.place].items():
            if (
                rival.ready_s + rival.alone.stage_s[theirs] < until_s
                and rival is not train
                and rival.needs_s(rival.way.first[theirs], rival.debt_s) < until_s
                and not (theirs and rival.way.stages[theirs - 1] is behind and behind.plain)
            ):
                return None
        return lane

    def _on_section(
        self, train: Movement, stage: int, lanes: list[Lane], now: float, forecast: Forecast
    ) -> Lane:
        """The lane on which the train ahead holds it up least, and then one of its own direction.

        Of equals it takes the one last used, which leaves the clearer one to a faster train.
        """
        last = train.way.first[stage + 1] - 1
        needs_s = train.needs_s(last, train.debt_under_way(now, last))
        own = self._layout.network.sections[train.way.stages[stage].section].tracks // 2

        def cost(lane: Lane) -> tuple[float, bool, float]:
            out_s = forecast.lane_free_s(train, lane)[1]
            return max(out_s - needs_s, 0.0), int(lane.name) > own, -max(out_s, now)

        return min(lanes, key=cost)

    def _in_node(self, train: Movement, stage: int, lanes: list[Lane], now: float) -> Lane:
        first, debt_s = train.way.first[stage], train.debt_now(now)
        track = first + train.way.stages[stage].track_at
        leaves_s = train.clears_s(track, debt_s) + self._interlocking.clearance_s
        if train.hands_to and track == train.profile.last:
            leaves_s = max(leaves_s, train.hands_to[-1].ready_s + self._interlocking.clearance_s)
        stands, beside = False, []
        for rival, theirs in self._expected.at[train.way.stages[stage].place].items():
            placed = theirs == 0 and rival.stands_with
            if rival is not train and rival.at < rival.way.first[theirs] and not placed:
                waits = self._waits_for(train, stage, rival, theirs, now)
                if waits or rival.needs_s(rival.way.first[theirs], rival.debt_now(now)) < leaves_s:
                    beside.append((rival, theirs))
                    stands |= waits

        def cost_s(lane: Lane) -> float:
            total_s = _slower_s(train, stage, lane, waits=stands)
            if lane.length_m == lane.speed_ms == math.inf:
                total_s += _UNFORESEEN * max(leaves_s - now - _FORESEEN_S, 0.0)
            for rival, theirs in beside:
                there = rival.way.stages[theirs]
                left = (other for other in there.lanes if not self._clash(other.track, lane.track))
                losses_s = (
                    _slower_s(rival, theirs, other)
                    + _OFF_BOOKED_S * (there.booked not in (None, other))
                    for other in left
                )
                total_s += min(losses_s, default=_SHUT_OUT_S)
            return total_s

        return min(lanes, key=cost_s)

    def _waits_for(
        self, train: Movement, stage: int, rival: Movement, theirs: int, now: float
    ) -> bool:
        """Whether the train is likely to wait in this node for the rival to come by."""
        stages, other = train.way.stages, rival.way.stages
        if stage + 1 == len(stages):
            return False
        onward, first = stages[stage + 1], train.way.first
        debt_s, rival_debt_s = train.debt_now(now), rival.debt_now(now)
        goes_s = train.needs_s(first[stage + 1], debt_s)
        out_s = train.clears_s(train.profile.passing_place[first[stage + 1]] - 1, debt_s)
        higher = rival.rank < train.rank
        if theirs and other[theirs - 1].place == onward.opposite and not onward.one_way:
            comes_s = rival.needs_s(rival.way.first[theirs - 1], rival_debt_s)
            return comes_s < (out_s if higher else goes_s)
        if higher and theirs + 1 < len(other) and other[theirs + 1].place == onward.place:
            return rival.needs_s(rival.way.first[theirs + 2] - 1, rival_debt_s) < out_s
        return False

    def _worth_waiting(
        self, train: Movement, stage: int, other: Lane | None, now: float, forecast: Forecast
    ) -> bool:
        """Whether waiting for the booked track makes the train no later than the other would."""
        here, first = train.way.stages[stage], train.way.first[stage]
        booked = here.lanes[0]
        free_s = max(
            forecast.resource_free_s(train, each) for each in booked.resources[: here.track_at + 1]
        )
        slower_s = _slower_s(train, stage, other or booked)
        slower_s -= _slower_s(train, stage, booked)
        spare_s = train.profile.boarding_s if stage == 0 else 0.0
        spare_s -= max(train.debt_if(first, train.since_s) - train.alone.usual.slack_s[first], 0.0)
        return max(free_s, now) - train.since_s <= max(spare_s, 0.0) + slower_s

    def _clash(self, one: int, other: int) -> bool:
        return other in self._interlocking.excludes[one]


def _slower_s(train: Movement, stage: int, lane: Lane, *, waits: bool = False) -> float:
    """An estimate of the time that a lane's limit costs a train.

    One that stops there is slow in any case, and one that `waits` loses time only on leaving.
    """
    profile, way = train.profile, train.way
    train_type, speed_ms = profile.train_type, lane.speed_ms
    section = profile.layout.network.sections[way.stages[stage - 1 if stage else 1].section]
    top_ms, b = min(train_type.top_speed_ms, section.speed_ms), train_type.braking_ms2
    if speed_ms >= top_ms:
        return 0.0
    stops = waits or stage == 0 or way.first[stage] + way.stages[stage].track_at in profile.stops
    entry_m = lane.length_m if lane.length_m < math.inf else train_type.length_m
    sides_m = [entry_m] * (stage > 0 and not waits)
    sides_m += [train_type.length_m] * (stage + 1 < len(way.stages))
    lost_s = 0.0
    for length_m in sides_m:
        free_ms = min(top_ms, max(math.sqrt(2 * b * length_m), speed_ms)) if stops else top_ms
        limited_m = max(length_m - stops * speed_ms**2 / (2 * b), 0.0)
        lost_s += limited_m * (1 / speed_ms - 1 / free_ms)
        lost_s += (not stops) * (free_ms - speed_ms) ** 2 / (2 * free_ms * b)
    return lost_s
