"""A stage is one node or one section of a route, with the lanes by which a train can pass it.

A train keeps to one lane throughout a stage, and takes its *elements* one after another: the
blocks of a section, or the route into a node, its track there and the route out.
"""

import math
from dataclasses import dataclass, field
from functools import cache


@dataclass(frozen=True, slots=True, eq=False)
class Lane:
    """One track of a stage."""

    number: int  # its position in `Stage.every_lane`
    name: str  # as results show it; empty where a node has as many tracks as are wanted
    resources: tuple[int, ...]  # one for each element
    track: int  # the resource on which a train stands in a node, or a section's first block
    speed_ms: float = math.inf
    length_m: float = math.inf  # of a node's track
    paired: bool = False  # one of two through tracks, of which each direction gets one


@cache
def track_name(number: int) -> str:
    """The name of a track that has only a number. All such tracks share one text."""
    return str(number)


def alike(lane: Lane, other: Lane) -> bool:
    """Return whether a train runs the same on both lanes."""
    same_length = lane.speed_ms == math.inf or lane.length_m == other.length_m
    return lane.speed_ms == other.speed_ms and same_length


@dataclass(slots=True, eq=False)
class Stage:
    """A node or a section, as one kind of train on one way through can use it."""

    place: int  # a node's index, or a section's with its direction: see `Layout.place`
    is_node: bool
    lanes: tuple[Lane, ...]  # those that can be counted on, the preferred one first
    one_way: bool  # there is a lane on which nobody comes the other way
    spare: tuple[Lane, ...] = ()  # a section's other tracks, for when some are closed
    section: int = -1  # its index in the network
    opposite: int = -1  # the place of the same section in the other direction
    track_at: int = 0  # the element of a node that is its track
    fits: bool = False  # the train can stand wholly inside the node
    unlimited: bool = False  # it then holds nothing that others need
    passing: bool = False  # while it stands in the node, a train from behind can get by
    booked: Lane | None = None
    node_tracks: list[int] = field(default_factory=list)  # as resources; it can grow
    plain: bool = True  # the first free lane is as good as any
    slow: bool = field(init=False)  # some lane has a limit of its own
    size: int = field(init=False)  # the number of elements
    every_lane: tuple[Lane, ...] = field(init=False)

    def __post_init__(self) -> None:
        self.size = len(self.lanes[0].resources)
        self.slow = any(lane.speed_ms < math.inf for lane in self.lanes)
        self.every_lane = self.lanes + self.spare
