"""The tracks of a node, and the lanes that each way through it has.

Where tracks have no names, a move has as many *through tracks* as the wider of its two sections.
They are numbered first, and take a train of any length at line speed. Between sections of two or
more tracks they come in pairs, of which one direction never holds both. All this depends on the
move alone, so a line that no train uses changes nothing.
"""

import math
from typing import NamedTuple

from railsim.model.errors import Fault, InputError
from railsim.model.network import LENGTH_TOLERANCE_M, Network, Node
from railsim.simulation.track.resources import NO_TRACK, Resources
from railsim.simulation.track.routes import Move, NodeRoute, Throats
from railsim.simulation.track.stages import Lane, Stage, track_name


class Wish(NamedTuple):
    """What a train asks of a node."""

    move: Move
    platform: bool = False
    booked: str | None = None


class Berth(NamedTuple):
    """One track for the trains that end in a node, and those that their stock then forms."""

    wishes: tuple[Wish, ...]
    length_m: float


class _Track(NamedTuple):
    at: int | None  # its position; None for any of an unlimited number
    name: str
    speed_ms: float = math.inf
    length_m: float = math.inf
    paired: bool = False


class NodeTracks:
    """The resources of one node, made as trains need them."""

    def __init__(self, network: Network, index: int, resources: Resources, side: str) -> None:
        self._network, self._index, self._resources = network, index, resources
        self._node = node = network.nodes[index]
        self._lengths_m = sorted({t.length_m for t in node.named_tracks} or {node.loop_length_m})
        routed = node.routes != "free" or node.route_conflicts
        self._throats = Throats(network, node, side) if routed else None
        self._tracks: dict[int, dict[Move | None, int]] = {}
        self._all_tracks: list[int] = []
        self._routes: dict[NodeRoute, int] = {}
        self._stages: dict[tuple[Wish, int, Berth | None], Stage] = {}

    def stage(self, wish: Wish, length_m: float, berth: Berth | None) -> Stage:
        too_long = sum(length_m > each + LENGTH_TOLERANCE_M for each in self._lengths_m)
        key = wish, too_long, berth
        if key not in self._stages:
            self._stages[key] = self._build(wish, length_m, berth)
        return self._stages[key]

    def _usable(self, wish: Wish, length_m: float) -> list[_Track]:
        """The tracks for a train, the preferred one first."""
        node = self._node
        tracks = self._named(wish, length_m) if node.named_tracks else self._counted(wish, length_m)
        return sorted(tracks, key=lambda track: (track.name != wish.booked, -track.speed_ms))

    def _shared(self, wish: Wish, berth: Berth) -> list[_Track]:
        """The tracks that serve all trains of a berth, in the same order for each."""
        each = [{t.at: t for t in self._usable(one, berth.length_m)} for one in berth.wishes]
        own, booked = {t.at: t for t in self._usable(wish, berth.length_m)}, _booked(berth)
        common = [at for at in each[0] if all(at in tracks for tracks in each)]
        if not own.keys() >= set(common):  # a diverted train comes from another side
            return []
        tracks = (own[at]._replace(paired=False) for at in common)
        return sorted(tracks, key=lambda track: track.name != booked)

    def _build(self, wish: Wish, length_m: float, berth: Berth | None) -> Stage:
        node, move = self._node, wish.move
        tracks = self._shared(wish, berth) if berth else self._usable(wish, length_m)
        if not tracks:
            raise InputError(_no_track(node, berth or Berth((wish,), length_m)))
        lanes = tuple(self._lane(number, move, track) for number, track in enumerate(tracks))
        fits = bool(node.named_tracks) or self._fits(length_m)
        unlimited = any(track.at is None for track in tracks)
        pairs = sum(track.paired for track in tracks) // 2 if move.through else 0
        booked = lanes[0] if lanes[0].name == (_booked(berth) if berth else wish.booked) else None
        alike = len({track.speed_ms for track in tracks}) == 1
        return Stage(
            self._index,
            is_node=True,
            lanes=lanes,
            one_way=pairs > 0,
            track_at=int(self._throats is not None and move.came is not None),
            fits=fits,
            unlimited=unlimited,
            passing=fits and (unlimited or len(node.named_tracks or tracks) - pairs > 1),
            booked=booked,
            node_tracks=[] if unlimited else self._all_tracks,
            plain=alike and not (booked or berth or self._throats or node.named_tracks),
        )

    def _fits(self, length_m: float) -> bool:
        return length_m <= self._node.loop_length_m + LENGTH_TOLERANCE_M

    def _named(self, wish: Wish, length_m: float) -> list[_Track]:
        """The least versatile track first, which leaves the others to trains that need them."""
        node = self._node
        usable = node.tracks_for(wish.move.came, wish.move.goes, length_m, wish.platform)
        return [
            _Track(node.named_tracks.index(track), track.name, track.speed_ms, track.length_m)
            for track in sorted(usable, key=lambda track: (track.platform, track.length_m))
        ]

    def _counted(self, wish: Wish, length_m: float) -> list[_Track]:
        node, move = self._node, wish.move
        lines = [line for line in move[:2] if line is not None]
        widths = [self._network.section(node.name, line).tracks for line in lines]
        count = min(max(widths), node.tracks or max(widths))
        paired = count // 2 * 2 if min(widths) > 1 and (move.through or len(lines) == 1) else 0
        # Each direction prefers its own side, so that the results show it on the same track.
        backward = move.through and (move.came or "") > (move.goes or "")
        order = (at ^ 1 if backward and at < paired else at for at in range(count))
        through = [_Track(at, track_name(at + 1), paired=at < paired) for at in order]
        if not self._fits(length_m):
            return through
        loop = node.loop_speed_ms, node.loop_length_m
        if node.tracks is not None:
            loops = [_Track(at, track_name(at + 1), *loop) for at in range(count, node.tracks)]
            return loops + through if node.loop_length_m < math.inf else through + loops
        number = int(wish.booked or 0)
        own = [_Track(number - 1, str(number), *loop)] if number > count else []
        own += [t for t in through if t.name == wish.booked or node.loop_speed_ms < math.inf]
        return [*own, _Track(None, "", *loop)]

    def _lane(self, number: int, move: Move, track: _Track) -> Lane:
        held = (
            NO_TRACK if track.at is None else self._track(track.at, move if track.paired else None)
        )
        resources = [held]
        if self._throats and move.came is not None:
            resources.insert(0, self._route(self._throats, NodeRoute(move, True, track.at)))
        if self._throats and move.goes is not None:
            resources.append(self._route(self._throats, NodeRoute(move, False, track.at)))
        limit = track.speed_ms, track.length_m
        return Lane(number, track.name, tuple(resources), held, *limit, track.paired)

    def _track(self, at: int, move: Move | None) -> int:
        """A track as one move holds it, where that decides who may have the other of its pair."""
        uses = self._tracks.setdefault(at, {})
        if move not in uses:
            resource = self._resources.add()
            for other in uses.values():
                self._resources.exclude(resource, other)
            for theirs, other in self._tracks.get(at ^ 1, {}).items():
                if move and theirs and _one_direction(move, theirs):
                    self._resources.exclude(resource, other)
            uses[move] = resource
            self._all_tracks.append(resource)
        return uses[move]

    def _route(self, throats: Throats, route: NodeRoute) -> int:
        if route not in self._routes:
            resource = self._resources.add()
            for theirs, other in self._routes.items():
                if throats.conflict(route, theirs):
                    self._resources.exclude(resource, other)
            self._routes[route] = resource
        return self._routes[route]


def _one_direction(one: Move, other: Move) -> bool:
    """Whether one move runs through, and the other is the same or a part of it."""
    if not one.through:
        one, other = other, one
    return one.through and other.came in (None, one.came) and other.goes in (None, one.goes)


def _booked(berth: Berth) -> str | None:
    return next((wish.booked for wish in berth.wishes if wish.booked), None)


def _no_track(node: Node, berth: Berth) -> Fault:
    lines = dict.fromkeys(line for wish in berth.wishes for line in wish.move[:2] if line)
    platform = "has a platform, " * any(wish.platform for wish in berth.wishes)
    return Fault(
        f"No track of {node.name!r} {platform}leads to {' and '.join(map(repr, lines))} and "
        f"holds a train of {berth.length_m:,.0f} m",
        "Add or lengthen a track, or shorten the train.",
        "node_tracks",
    )
