"""The track that two trains both need, from where one of them asks to where they can pass."""

import math
from collections.abc import Iterable

from railsim.simulation.choice.expected import Expected
from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.track.layout import Layout
from railsim.simulation.track.stages import Stage
from railsim.simulation.trains.movement import Movement

Pair = tuple[int, int]
"""An element of the train's way, and one of the rival's."""

Visit = tuple[Movement, int]
"""A train, and one of its stages."""


class Overlap:
    """Whichever train goes first, the other can have its element of a pair only afterwards."""

    __slots__ = ("head_on", "last", "rival_first", "train_first")

    def __init__(
        self, train_first: list[Pair], rival_first: list[Pair], last: int, head_on: bool
    ) -> None:
        self.train_first, self.rival_first, self.head_on = train_first, rival_first, head_on
        self.last = last  # the train's last stage in it


class Overlaps:
    """Follows the ways of two trains for as long as neither can get past the other."""

    def __init__(self, layout: Layout, interlocking: Interlocking, expected: Expected) -> None:
        self._layout, self._interlocking, self._expected = layout, interlocking, expected

    def single(self, stage: Stage, now: float) -> bool:
        """Whether both directions have just one track of this section."""
        if not stage.one_way or not stage.spare:
            return not stage.one_way
        closed = self._layout.closed_soon(stage, now)
        return self._layout.network.sections[stage.section].tracks - closed == 1

    def find(
        self, train: Movement, stage: int, rival: Movement, theirs: int, now: float
    ) -> Overlap:
        """The overlap that begins with a stage of the train: stage `theirs` of the rival."""
        own, other = train.way.stages, rival.way.stages
        if own[stage].is_node:
            head_on = self._share(own, stage + 1, other, theirs - 1, now, head_on=True)
        else:
            head_on = own[stage].place != other[theirs].place
        along, last, exchange = -1 if head_on else 1, stage, False
        while own[stage].is_node or head_on or len(own[stage].lanes) == 1:
            at = theirs + along * (last + 1 - stage)
            if last % 2 == 0:
                if not self._share(own, last + 1, other, at, now, head_on=head_on):
                    break
            elif self._can_pass(train, last + 1, rival, at, now, head_on=head_on):
                exchange = head_on and self.taken(train, last + 1, rival, at)
                if not exchange or _stands(train, last + 1):
                    break
            last, exchange = last + 1, False
        if head_on:
            start, end = (stage, theirs), (last, theirs + stage - last)
            ours = [(_end(train, end[0]), _start(rival, end[1]))]
            if exchange:  # the rival gets into the node once the train has let another out
                ours.insert(0, (_end(train, last), _start(rival, end[1] - 1)))
            return Overlap(ours, [(_start(train, start[0]), _end(rival, start[1]))], last, True)
        pairs = []
        for at in range(stage, last + 1):
            here, there = own[at], at - stage + theirs
            if not here.is_node or at == stage or len(here.lanes) == 1 or here.one_way:
                pairs.append((_start(train, at), _start(rival, there)))
            if not here.is_node and here.size > 1:
                pairs.append((_end(train, at), _end(rival, there)))
        return Overlap(pairs, pairs, last, False)

    def room(self, visits: Iterable[Visit], time_s: float) -> bool:
        """Whether a node has a track for each of these trains at once, at about this time.

        Other trains count where their own timetable, or a closure, keeps them there until then.
        """
        interlocking = self._interlocking
        excludes, trains = interlocking.excludes, dict(visits)
        options = [
            (train.lanes[stage],)
            if train.at >= train.way.first[stage]
            else train.way.stages[stage].lanes
            for train, stage in trains.items()
        ]
        taken: list[int] = []
        for lanes in sorted(options, key=len):
            for lane in lanes:
                for other in excludes[lane.track]:
                    holder = interlocking.holder[other]
                    if other in taken or (
                        holder is not None
                        and interlocking.free_s[other] > time_s
                        and holder not in trains
                        and holder.stays_until_s > time_s
                    ):
                        break
                else:
                    taken.append(lane.track)
                    break
            else:
                return False
        return True

    def taken(self, train: Movement, stage: int, rival: Movement, theirs: int) -> bool:
        """Whether trains ahead of the rival will wait in a node for the train, and so fill it."""
        if train.way.stages[stage].unlimited or rival.at >= rival.way.first[theirs]:
            return False
        behind_m, waiting = to_go_m((rival, theirs)), []
        for other, onward in self._expected.at[train.way.stages[stage - 1].opposite].items():
            near = other.at >= other.way.first[max(onward - 2, 0)]
            if near and other is not train and to_go_m((other, onward - 1)) < behind_m:
                waiting.append((other, onward - 1))
        return bool(waiting) and not self.room(
            [*waiting, (train, stage), (rival, theirs)], math.inf
        )

    def _share(
        self,
        own: tuple[Stage, ...],
        stage: int,
        other: tuple[Stage, ...],
        theirs: int,
        now: float,
        *,
        head_on: bool,
    ) -> bool:
        """Whether both trains have these stages, and they are the same track of a section."""
        if stage >= len(own) or not 0 <= theirs < len(other):
            return False
        if head_on:
            return own[stage].opposite == other[theirs].place and self.single(own[stage], now)
        return own[stage].place == other[theirs].place and len(own[stage].lanes) == 1

    def _can_pass(
        self,
        train: Movement,
        stage: int,
        rival: Movement,
        theirs: int,
        now: float,
        *,
        head_on: bool,
    ) -> bool:
        """Whether they are out of each other's way at a node.

        If they go on over the same track, one must be able to stand aside: of two that follow each
        other, the first.
        """
        along = -1 if head_on else 1
        own, other = train.way.stages, rival.way.stages
        goes_on = self._share(own, stage + 1, other, theirs + along, now, head_on=head_on)
        if goes_on and not (_stands(train, stage) or (head_on and _stands(rival, theirs))):
            return False
        time_s = max(
            train.needs_s(train.way.first[stage], train.debt_now(now)),
            rival.needs_s(rival.way.first[theirs], rival.debt_now(now)),
        )
        return self.room(((train, stage), (rival, theirs)), time_s)


def to_go_m(visit: Visit) -> float:
    """How far a train's authority ends before a node."""
    train, node = visit
    mark_m = train.profile.mark_m
    return mark_m[train.way.first[node]] - mark_m[train.at] if train.at >= 0 else math.inf


def _stands(train: Movement, stage: int) -> bool:
    return train.way.stages[stage].fits and train.profile.may_stand[_start(train, stage)]


def _start(train: Movement, stage: int) -> int:
    """A section's first block, or a node's track."""
    return train.way.first[stage] + train.way.stages[stage].track_at


def _end(train: Movement, stage: int) -> int:
    """A section's last block, or a node's track."""
    return train.way.first[stage + 1] - 1 if stage % 2 else _start(train, stage)
