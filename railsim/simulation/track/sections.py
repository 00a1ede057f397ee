"""The tracks of a section: which serves which direction, also while some are closed.

Tracks have positions from 0, counted from the side of the trains that leave the node whose name
sorts first. So nothing depends on the direction in which the section was written.
"""

from functools import cache

from railsim.model.network import Section
from railsim.simulation.track.resources import Resources
from railsim.simulation.track.stages import Lane, Stage, track_name
from railsim.simulation.track.works import Works


@cache
def open_tracks(tracks: int, closed: int) -> tuple[int, ...]:
    """The positions that stay open. Tracks close from the middle, so both sides keep a share."""
    outermost = sorted(range(tracks), key=lambda at: (-abs(2 * at - (tracks - 1)), at))
    return tuple(sorted(outermost[: tracks - closed]))


@cache
def usable_tracks(tracks: int, closed: int, first_side: bool) -> tuple[int, ...]:
    """The positions for one direction: its half of the open tracks, and then the odd one."""
    positions = open_tracks(tracks, closed)
    return (positions if first_side else positions[::-1])[: (len(positions) + 1) // 2]


class SectionTracks:
    """The blocks of one section, and its stage in each direction."""

    def __init__(
        self,
        index: int,
        section: Section,
        places: dict[str, int],
        resources: Resources,
        works: Works,
    ) -> None:
        """`places` has the section's place by the node from which it is entered."""
        self.tracks = tracks = section.tracks
        first, second = sorted(places)
        sides = {first: True, second: False}
        anywhere, closed = works.ever_partly_closed(index), works.always_closed(index)
        blocks = {
            (start, at): tuple(resources.add() for _ in range(section.blocks))
            for start, side in sides.items()
            for at in (range(tracks) if anywhere else usable_tracks(tracks, 0, side))
        }
        for start, end in ((first, second), (second, first)):
            for at in range(tracks):
                if (start, at) in blocks and (end, at) in blocks:
                    resources.needs_free(blocks[start, at][0], blocks[end, at])

        self.stages: dict[str, Stage] = {}
        self._positions: dict[Lane, int] = {}
        self._first_side = {places[first]: True, places[second]: False}
        for start, end in ((first, second), (second, first)):
            usual = usable_tracks(tracks, closed, sides[start]) if anywhere else ()
            usual = usual or usable_tracks(tracks, 0, sides[start])
            others = (at for at in range(tracks) if (start, at) in blocks and at not in usual)
            lanes = []
            for number, at in enumerate((*usual, *others)):
                name = track_name(at + 1 if sides[start] else tracks - at)  # from its own side
                lanes.append(Lane(number, name, blocks[start, at], blocks[start, at][0]))
                self._positions[lanes[-1]] = at
            self.stages[start] = Stage(
                places[start],
                is_node=False,
                lanes=tuple(lanes[: len(usual)]),
                one_way=tracks - (closed if anywhere else 0) > 1,
                spare=tuple(lanes[len(usual) :]),
                section=index,
                opposite=places[end],
                plain=len(usual) == 1,
            )

    def lanes(self, stage: Stage, closed: int) -> tuple[Lane, ...]:
        """The lanes that a train may take while so many tracks are closed, the best first."""
        at = self._positions
        wanted = usable_tracks(self.tracks, closed, self._first_side[stage.place])
        still_open = open_tracks(self.tracks, closed)
        best = [lane for position in wanted for lane in stage.every_lane if at[lane] == position]
        return (*best, *(ln for ln in stage.lanes if ln not in best and at[ln] in still_open))
