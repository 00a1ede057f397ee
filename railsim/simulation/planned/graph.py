"""One kind of train on one way, as a graph of the planner's operations.

Each step of the train is a *layer*, with an operation for each choice of lanes. It begins when the
train is given the step, and holds all that the train would cover if it were stopped at the step's
end. Times are those of the kernel, in ticks from when the train is ready.

A step has further layers of no duration where it clears track that it has only just taken, such as
a route into a node, and where the train spends slack before it clears a track. The next layer then
begins only when that slack is spent. So a late train, which has less to spend, frees track sooner.
"""

import math
from bisect import bisect_left
from itertools import product
from typing import NamedTuple

import numpy as np

from railsim.simulation.track.resources import NO_TRACK
from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.legs import NO_LIMITS
from railsim.simulation.trains.train import Train
from railsim.simulation.trains.unhindered import Alone, run_undisturbed

TICKS = 10
"""The planner's units of time in a second."""

_MOST_CHOICES = 256  # of lanes in one layer, for a train that stands across many short stages
_ROUNDING = 2  # ticks by which trains may overlap, so that rounding makes no conflict
_LITTLE_SLACK_S = 20.0  # is not worth a layer
_LITTLE_LEEWAY_S = 60.0  # is taken to be lost in braking for a signal at caution
HOLD = np.dtype([(name, np.int64) for name in ("operation", "resource", "release", "element")])
"""An operation holds a resource. Its `element` is -1 unless the operation takes it anew."""


class Layer(NamedTuple):
    rear: int  # the first element that it holds
    first: int  # the first that it takes; beyond `end` if it takes none
    end: int
    stage: int  # of `rear`
    spent_s: float = 0.0  # the slack that a train on time spends between the step's start and this


def ticks(time_s: float) -> int:
    return round(time_s * TICKS)


class Graph:
    """A train's layers. The first is the wait to start, the last the arrival; both are empty.

    `lanes[operation]` has a lane for each stage that it holds, from its layer's `stage` on.
    """

    def __init__(self, alone: Alone, clearance_s: float, *, booked_stops: bool = False) -> None:
        """With `booked_stops`, a wait is to be in the timetable, and costs no `restart_s`."""
        self.alone, self._clearance_s = alone, clearance_s
        self._restart_s = 0.0 if booked_stops else alone.profile.train_type.restart_s
        self.profile = profile = alone.profile
        self._fastest = run_undisturbed(Train(profile, 0.0, flat_out=True))
        self.layers = layers = self._layers()
        self.ends = [layer.end for layer in layers]
        asks = [0, *self.ends[1:-1], profile.last]
        spent = np.array([ticks(layer.spent_s) for layer in layers])
        losses = np.array([self._stopping_loss(layer) for layer in layers])
        self.restart = losses.clip(0)
        """For each layer, what the train loses by having stood before it, beyond the wait."""
        reserved = np.array([ticks(alone.reserved[element]) for element in asks])
        self.leeway = np.zeros(len(layers), np.int64)
        """For each layer, how long after asking for its step the train needs it. With lineside
        signals it asks a block ahead, but can run on to the signal without losing time."""
        if profile.lineside and not booked_stops:
            gains = {layer.end: -loss for layer, loss in zip(layers, losses, strict=True) if loss}
            leeway = np.array([gains.get(element, 0) for element in asks])
            leeway[leeway < ticks(_LITTLE_LEEWAY_S)] = 0
            self.leeway = np.maximum.accumulate(reserved + leeway) - reserved
        self.due = reserved + self.leeway + spent
        """When each layer begins for the train alone."""
        slack = spent + [ticks(alone.slack_s[element]) for element in asks]
        self.last_slack = ticks(alone.slack_s[-1]) - int(slack[-1])
        """What a late train can still make up after its last layer has begun."""
        least = np.append(np.maximum(np.diff(self.due - slack), 0), 0)
        self.lanes: list[tuple[Lane, ...]] = []
        self.first = [0]  # operation of each layer, and at the end their number
        self._slower: dict[tuple[int, float, float], int] = {}
        holds, steps, lost, detours = self._operations()
        self.layer_of = np.repeat(np.arange(len(layers)), np.diff(self.first))
        self.duration = np.maximum(least[self.layer_of] + lost, 0)
        self.holds = np.array(holds, HOLD)
        self.steps = np.array(steps, np.int64)
        self.detours = np.array(detours)
        """For each operation: 2 if it leaves a booked track, 1 if only the preferred lane."""

    def layer_at(self, at: int) -> int:
        """Return the layer of a train whose authority ends with this element."""
        return bisect_left(self.ends, at + 1) - 1

    def taking(self, element: int) -> int:
        """Return the layer that takes an element."""
        return bisect_left(self.ends, element)

    def operations(self, layer: int) -> range:
        return range(self.first[layer], self.first[layer + 1])

    def lane(self, operation: int, stage: int) -> Lane:
        """Return the lane of an operation in a stage that it holds."""
        return self.lanes[operation][stage - self.layers[int(self.layer_of[operation])].stage]

    def _layers(self) -> list[Layer]:
        layers = [Layer(0, 0, -1, 0)]
        while layers[-1].end < self.profile.last:
            layers += self._step(layers[-1].rear, layers[-1].end + 1)
        beyond, stages = self.profile.last + 2, len(self.profile.way.stages)
        return [*layers, Layer(beyond, beyond, beyond - 1, stages, layers[-1].spent_s)]

    def _step(self, behind: int, first: int) -> list[Layer]:
        """Return the layers of the step that takes `first`, for a train that holds `behind` on."""
        profile, alone, stage_of = self.profile, self.alone, self.profile.way.stage_of
        end = profile.step_end[first]
        rear, before_s = profile.rear[end], alone.slack_s[end]
        whole_s = alone.slack_s[end + 1] - before_s
        groups = [(behind, 0.0)]  # of the elements that it clears: the first, and the slack spent
        for element in range(behind, rear) if whole_s > _LITTLE_SLACK_S else ():
            spent_s = min(alone.clear_slack_s[element] - before_s, whole_s)
            if spent_s > groups[-1][1] + _LITTLE_SLACK_S:
                groups.append((element, spent_s))
        if end == profile.last and whole_s > groups[-1][1] + _LITTLE_SLACK_S:
            groups.append((rear, whole_s))
        rears = [*(element for element, _ in groups[1:]), rear]
        layers = [
            Layer(at, end + 1, end, stage_of[at], spent_s)
            for at, (_, spent_s) in zip(rears, groups, strict=True)
        ]
        if rears[0] <= first and (end < profile.last or len(layers) > 1):
            return [layers[0]._replace(first=first), *layers[1:]]
        held = min(rears[0], first)
        return [Layer(held, first, end, stage_of[held]), *layers]

    def _stages(self, layer: Layer) -> range:
        way = self.profile.way
        held = layer.rear <= layer.end
        return range(layer.stage, way.stage_of[layer.end] + 1 if held else layer.stage)

    def _choices(self) -> list[tuple[Lane, ...]]:
        """Return the lanes of each stage, less the last ones where a layer would have too many."""
        lanes = [stage.every_lane for stage in self.profile.way.stages]
        for stages in map(self._stages, self.layers):
            while math.prod(len(lanes[stage]) for stage in stages) > _MOST_CHOICES:
                widest = max(stages, key=lambda stage: len(lanes[stage]))
                lanes[widest] = lanes[widest][:-1]
        return lanes

    def _operations(
        self,
    ) -> tuple[list[tuple[int, ...]], list[tuple[int, int]], list[int], list[int]]:
        """Fill in `lanes` and `first`. Returns the holds, steps, losses and detours."""
        way, choices = self.profile.way, self._choices()
        holds: list[tuple[int, ...]] = []
        steps, lost, detours, before = [], [], [], range(0)
        for number, layer in enumerate(self.layers):
            stages = self._stages(layer)
            new = [stage for stage in stages if way.first[stage] >= layer.first]
            shared = max(before.stop - stages.start, 0)
            leading: dict[tuple[Lane, ...], list[int]] = {}
            for operation in self.operations(number - 1) if number else ():
                leading.setdefault(self.lanes[operation][len(before) - shared :], []).append(
                    operation
                )
            held = self._held(number)
            for lanes in product(*(choices[stage] for stage in stages)):
                operation = len(self.lanes)
                self.lanes.append(lanes)
                steps += [(each, operation) for each in leading.get(lanes[:shared], ())]
                for stage, at, release, element in held:
                    if (resource := lanes[stage].resources[at]) != NO_TRACK:
                        holds.append((operation, resource, release, element))
                others = [(s, lane) for s in new if (lane := lanes[s - stages.start]).number]
                lost.append(sum(self._lane_loss(*each) for each in others))
                detours.append(max((1 + bool(way.stages[s].booked) for s, _ in others), default=0))
            self.first.append(len(self.lanes))
            before = stages
        return holds, steps, lost, detours

    def _held(self, number: int) -> list[tuple[int, int, int, int]]:
        """Return each element of a layer as its stage, place, release and `HOLD` element."""
        layer, way, found = self.layers[number], self.profile.way, []
        for element in range(layer.rear, layer.end + 1):
            stage, release = way.stage_of[element], 0
            if element < self.layers[number + 1].rear:
                free = ticks(self.alone.cleared[element] + self._clearance_s) - _ROUNDING
                release = max(free - int(self.due[number + 1]), 0)
            taken = element if element >= layer.first else -1
            found.append((stage - layer.stage, element - way.first[stage], release, taken))
        return found

    def _stopping_loss(self, layer: Layer) -> int:
        profile, at = self.profile, layer.first - 1
        if at <= 0 or layer.first > layer.end or at in profile.stops:
            return 0
        leg = profile.legs.from_rest(at, None, NO_LIMITS, keep=False)
        running_s = self._fastest.reached[leg.end] - self._fastest.reserved[layer.first]
        starting_s = self._restart_s + leg.reach_s[leg.end]
        return ticks(starting_s - running_s)

    def _lane_loss(self, stage: int, lane: Lane) -> int:
        """Return what the limit of a lane costs, beside that of the usual one."""
        if lane.speed_ms == self.profile.way.stages[stage].lanes[0].speed_ms:
            return 0
        key = stage, lane.speed_ms, lane.length_m
        if key not in self._slower:
            train = Train(self.profile, 0.0, flat_out=True)
            train.run_on(stage, lane)
            self._slower[key] = ticks(run_undisturbed(train).stand_s - self._fastest.stand_s)
        return self._slower[key]
