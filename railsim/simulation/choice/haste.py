"""Whether a train that would spend its slack in another's way can run flat out instead.

It then comes early to its next timed point, and stands there until its time. That must not move the
conflict elsewhere, so the time that it gains must be free all the way there.
"""

import math
from collections.abc import Iterator
from typing import Final

from railsim.simulation.choice.expected import Expected
from railsim.simulation.choice.forecast import NOTICE_S
from railsim.simulation.choice.overlap import Overlaps, Visit
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.movement import Movement

_WORTH_S: Final = 1.0  # a train does not hurry for less
_STOP_S: Final = 120.0  # assumed: what braking and starting cost it where it was booked to pass


class Haste:
    """Lets trains hurry."""

    def __init__(
        self, layout: Layout, overlaps: Overlaps, interlocking: Interlocking, expected: Expected
    ) -> None:
        self._works, self._overlaps = layout.works, overlaps
        self._interlocking, self._expected = interlocking, expected

    def hurry(self, train: Movement, element: int, now: float) -> bool:
        """Have the train hurry, if it then clears an element sooner. Returns whether it does."""
        profile, usual, debt_s = train.profile, train.alone.usual, train.debt_now(now)
        timed = next((each for each in profile.due_s if each >= element), profile.last + 1)
        if timed > profile.leg_end[train.at + 1] or train.at < train.hurries_to:
            return False
        worth_s = _WORTH_S if timed in profile.stops else profile.train_type.restart_s + _STOP_S
        if usual.clear_slack_s[element] < debt_s + worth_s or not profile.may_stand[timed]:
            return False
        hurried = usual.hurried(timed)
        if usual.clear_slack_s[element] < hurried.clear_slack_s[element] + worth_s:
            return False
        way = train.way
        for stage in range(way.stage_of[train.at + 1], way.stage_of[timed] + 1):
            first = way.first[stage]
            last = way.first[stage + 1] - 1
            start_s = train.ready_s + max(debt_s - hurried.slack_s[first], 0.0)
            span_s = start_s + hurried.reserved[first], train.needs_s(first, debt_s)
            if last == profile.last and not train.hands_to:  # it is gone before it was due
                gone_s = start_s + hurried.cleared[last] + self._interlocking.clearance_s
                span_s = span_s[0], min(span_s[1], gone_s)
            if stage in way.works and self._has_works(train, stage, now):
                return False
            stands = way.stages[stage].passing or stage == way.stage_of[timed]
            is_free = self._has_room if stands else self._is_clear
            if span_s[1] > span_s[0] + _WORTH_S and not is_free(train, stage, *span_s, now):
                return False
        train.hurry(timed, hurried)
        return True

    def _has_works(self, train: Movement, stage: int, now: float) -> bool:
        """Whether a section is closed or slowed at some time before the train is out of it."""
        section, last = train.way.stages[stage].section, train.way.first[stage + 1] - 1
        span_s = now, train.clears_s(last, train.debt_now(now))
        works = self._works
        return works.closed(section, *span_s)[0] > 0 or works.speed_ms(section, *span_s) < math.inf

    def _is_clear(
        self, train: Movement, stage: int, from_s: float, until_s: float, now: float
    ) -> bool:
        """Whether no train is due on a stage in this time that the train would not look out for."""
        here = train.way.stages[stage]
        places = [here.place]
        if not here.is_node and self._overlaps.single(here, now):
            places.append(here.opposite)
        due = (each for place in places for each in self._expected.at[place].items())
        unheeded = (each for each in due if each[0].rank >= train.heeds_below)
        return not any(self._stays(unheeded, from_s, until_s, now))

    def _has_room(
        self, train: Movement, stage: int, from_s: float, until_s: float, now: float
    ) -> bool:
        """Whether a node has a track for the train throughout this time, beside all others."""
        here = train.way.stages[stage]
        if here.unlimited:
            return True
        if until_s > now + NOTICE_S or not (here.fits or here is train.way.stages[-1]):
            return False
        others = (each for each in self._visits(train, stage) if each[0] is not train)
        stays = list(self._stays(others, from_s, until_s, now))
        for _, time_s, _ in stays:
            there = [visit for visit, comes_s, gone_s in stays if comes_s <= time_s < gone_s]
            if not self._overlaps.room([*there, (train, stage)], math.inf):
                return False
        return True

    def _visits(self, train: Movement, stage: int) -> Iterator[Visit]:
        """The trains that are still to come to a node, and the last to be given its tracks."""
        here, interlocking = train.way.stages[stage], self._interlocking
        yield from self._expected.at[here.place].items()
        for resource in here.node_tracks:
            if (holder := interlocking.holder[resource]) is not None:
                yield holder, holder.way.stage_of[interlocking.held_as[resource]]

    def _stays(
        self, visits: Iterator[Visit], from_s: float, until_s: float, now: float
    ) -> Iterator[tuple[Visit, float, float]]:
        """The visits within a span of time, each with its start and its end."""
        for other, stage in visits:
            first, last = other.way.first[stage], other.way.first[stage + 1] - 1
            debt_s = other.debt_s if other.arrived else other.debt_now(now)
            comes_s = from_s if other.at >= first else other.needs_s(first, debt_s)
            gone_s = other.clears_s(last, debt_s)
            if other.hands_to and last == other.profile.last:
                gone_s = max(gone_s, other.hands_to[-1].ready_s)
            gone_s += self._interlocking.clearance_s
            if comes_s < until_s and gone_s > from_s:
                yield (other, stage), max(comes_s, from_s), gone_s
