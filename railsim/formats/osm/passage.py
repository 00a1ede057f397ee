"""Which runs are one-way, and which have no way through under wires."""

from collections.abc import Callable, Sequence

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.plan import Spot
from railsim.formats.osm.runs import End, Piece, Run
from railsim.formats.osm.tags import Tags

Entry = tuple[Run, End]
"""A run in one direction, with the end at which a train enters it."""


def is_wired(run: Run) -> bool:
    """Whether a train can get through a run on no track that is mapped as unelectrified."""
    return _passable(run, lambda tags, _: osm_tags.electrified(tags) is not False)


def one_way_entries(runs: Sequence[Run]) -> list[Entry]:
    """The directions in which every way through a run goes against a one-way track."""
    return _against(runs, osm_tags.one_way)


def unusual_entries(runs: Sequence[Run]) -> list[Entry]:
    """The directions in which every way through a run goes against a track's usual direction."""
    return _against(runs, osm_tags.usual_direction)


def _against(runs: Sequence[Run], direction: Callable[[Tags], bool | None]) -> list[Entry]:
    """Return the entries into runs that one-way tracks close.

    Tags that would close both directions are taken for a mapping error, and ignored.
    """
    found = []
    for run in runs:
        there = _passable(run, lambda tags, along: direction(tags) in (None, along))
        back = _passable(run, lambda tags, along: direction(tags) in (None, not along))
        if there != back:
            found.append((run, run.finish if there else run.start))
    return found


def _passable(run: Run, allows: Callable[[Tags, bool], bool]) -> bool:
    """Whether allowed pieces lead from start to finish.

    `allows` is given a piece's tags, and whether that way through runs along the piece's way.
    """

    def is_open(piece: Piece) -> bool:
        return allows(run.track(piece).tags, piece.from_m < piece.to_m)

    if all(map(is_open, run.path)):
        return True
    at_places = {mark.spot for mark in run.marks}
    ahead, from_switch = [], {}
    for piece in filter(is_open, (span.piece for span in run.beside)):
        if Spot(piece.track, piece.from_m) in at_places:
            ahead.append(piece)
        else:
            from_switch[_move(piece)] = piece
    while ahead:
        piece = ahead.pop()
        if Spot(piece.track, piece.to_m) in at_places:
            return True
        ahead += [from_switch.pop(m) for m in run.plan.onward[_move(piece)] if m in from_switch]
    return False


def _move(piece: Piece) -> int:
    return 2 * piece.track + (piece.from_m > piece.to_m)
