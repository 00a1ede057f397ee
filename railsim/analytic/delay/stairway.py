"""How one class of train would run over a line alone, as blocking times."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.kinematics.course import Course, build_course
from railsim.kinematics.physics import POSITION, SPEED, TIME
from railsim.kinematics.running import Run, Stall, run_course
from railsim.model.errors import InputError
from railsim.model.meeting import can_meet
from railsim.model.network import Network, Node, Route
from railsim.model.path import Flags, Floats, Ints, Path
from railsim.model.railway import Railway
from railsim.model.routing import moves
from railsim.model.stock import TrainType
from railsim.model.traffic import Traffic
from railsim.model.units import KM


@dataclass(frozen=True, eq=False)
class Stairway:
    """The blocking times of one class in one direction, from its start at time 0.

    Arrays are in running order. A train asks for a track when it would have to brake for it, or
    at the signal before if signals are lineside. It has cleared the track once its tail is past
    the overlap and the clearance time is over. Where it cannot stand aside before single track,
    it asks for the block beyond together with the one before.
    """

    inbound: bool
    share: float  # of the trains in its direction
    priority: int
    passes_s: Floats  # at each node
    asks_s: Floats  # at each node, for the section beyond
    clears_s: Floats  # at each node, the section before
    stop_loss_s: Floats  # at each node, by a stop in its loop and a restart
    surcharge_s: Floats  # at each node: a wait there, counted from asking, costs this much more
    fits: Flags  # at each node: it can stand aside
    overtaken: Flags  # at each node: it can stand aside for a train of its own direction
    block_asks_s: Floats
    block_clears_s: Floats
    block_tracks: Ints  # of each block's section
    first_blocks: Ints  # at each node: the blocks before it

    @property
    def running_s(self) -> float:
        return float(self.passes_s[-1])

    @property
    def mean_stop_loss_s(self) -> float:
        """Return the mean time lost by a stop, over the loops on the way that hold the train."""
        losses_s = self.stop_loss_s[1:-1][self.fits[1:-1]]
        return float(losses_s.mean()) if len(losses_s) else 0.0


class _Limit(NamedTuple):
    """The limit on a node's track, which ends at the node."""

    speed_ms: float = math.inf
    length_m: float = math.inf  # infinite: as long as the train

    def on(self, path: Path, node_m: float, train: TrainType) -> Path:
        if math.isinf(self.speed_ms):
            return path
        length_m = self.length_m if math.isfinite(self.length_m) else train.length_m
        return path.limited(node_m - length_m, node_m, self.speed_ms)


def stairway(railway: Railway, route: Route, stream: Traffic, *, inbound: bool) -> Stairway:
    """The blocking times of a stream's trains. Raises `InputError` if they stall."""
    network, rules, train = railway.network, railway.dispatch, railway.train_type(stream.train_type)
    path, nodes_m = network.path(route, train.kind), network.positions_m(route)
    limits = [_limits(network.node(name), train, a, b) for a, name, b in moves(route)]
    for (through, _), node_m in zip(limits, nodes_m.tolist(), strict=True):
        path = through.on(path, node_m, train)
    course = build_course(train, path)
    run = run_course(course)
    if isinstance(run, Stall):
        raise InputError(run.fault(train.name, f"km {run.position_m / KM:.1f} from {route[0]}"))

    sections = [network.section(a, b) for a, b in pairwise(route)]
    blocks = [section.blocks for section in sections]
    first_blocks = np.cumsum([0, *blocks])
    signals_m = np.interp(np.arange(first_blocks[-1] + 1), first_blocks, nodes_m)
    asks_s, stands_s = _braking(course, run, signals_m)
    if rules.signalling == "lineside":
        asks_s[1:] = np.minimum(asks_s[1:], run.times_s(signals_m[:-1]))
    clears_s = run.times_s(signals_m + train.length_m + rules.overlap_m) + rules.clearance_s

    stopping = [
        run_course(build_course(train, loop.on(path, node_m, train)), [node_m])
        for (_, loop), node_m in zip(limits, nodes_m.tolist(), strict=True)
    ]
    restarts = np.array([isinstance(each, Run) for each in stopping])
    loss_s = np.array([s.time_s - run.time_s if isinstance(s, Run) else 0.0 for s in stopping])
    surcharge_s = loss_s - (stands_s - asks_s)[first_blocks] + train.restart_s
    surcharge_s[[0, -1]] = 0.0
    fits = restarts & [can_meet(network.node(n), train.length_m, a, b) for a, n, b in moves(route)]
    single = np.array([section.tracks == 1 for section in sections[1:]], dtype=bool)
    for block in first_blocks[1:-1][~fits[1:-1] & single]:
        asks_s[block] = asks_s[block - 1]
    return Stairway(
        inbound,
        stream.trains_per_day,
        train.priority if rules.policy == "priority" else 1,
        run.times_s(nodes_m),
        asks_s[first_blocks],
        clears_s[first_blocks],
        loss_s + train.restart_s,
        surcharge_s,
        fits,
        fits & [_has_loop(network, *move) for move in moves(route)],
        asks_s[:-1],
        clears_s[1:],
        np.repeat([section.tracks for section in sections], blocks),
        first_blocks,
    )


def _has_loop(network: Network, came: str | None, name: str, goes: str | None) -> bool:
    """Return whether a node has a second track for one direction.

    On double track, two tracks are only one for each direction.
    """
    node = network.node(name)
    if came is None or goes is None or node.named_tracks or node.tracks is None:
        return True
    return node.tracks > min(network.section(name, end).tracks for end in (came, goes))


def _limits(
    node: Node, train: TrainType, came: str | None, goes: str | None
) -> tuple[_Limit, _Limit]:
    """The limits for running through a node, on its fastest track, and for standing aside."""
    if not node.named_tracks:
        return _Limit(), _Limit(node.loop_speed_ms, node.loop_length_m)
    tracks = node.tracks_for(came, goes, train.length_m, platform=False)
    limits = sorted((_Limit(track.speed_ms, track.length_m) for track in tracks), reverse=True)
    return limits[0], limits[:2][-1]


def _braking(course: Course, run: Run, marks_m: Floats) -> tuple[Floats, Floats]:
    """When the train would have to begin braking for each mark, and when it would stand there."""
    t, x, v = (run.trace[:, column] for column in (TIME, POSITION, SPEED))
    rests_m = np.maximum.accumulate(course.stopping_m(x, v))
    from_s, from_m = np.interp(marks_m, rests_m, t), np.interp(marks_m, rests_m, x)
    braking_s = np.array([*map(course.braking.time_s, marks_m.tolist(), from_m.tolist())])
    return from_s, from_s + braking_s
