"""The turns that can never be met, whatever the dispatcher does, and the doubtful ones."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from railsim.formats.config.document import Document
from railsim.formats.scenario.layout_checks import listed
from railsim.formats.schema.rows import Row
from railsim.model.clock import clock
from railsim.model.errors import Fault
from railsim.model.network import LENGTH_TOLERANCE_M
from railsim.model.railway import Railway
from railsim.model.stand_tracks import Crowd, StandTracks
from railsim.model.stands import BookedStand, booked_stands
from railsim.model.traffic import Turn
from railsim.model.units import DAY

_STABLE = "Write stabled: yes where the stock leaves the track in between"
_MOST_NAMED = 6  # stands in one message

_Rows = dict[tuple[str, str], Row]


def turn_faults(document: Document, railway: Railway) -> list[Fault]:
    """The faults of the turns of a railway that has no others."""
    rows = {(row["train"], row["next_train"]): row for row in document.rows("turns")}
    tracks, faults, holding = StandTracks(railway), list(_circles(railway, rows)), []
    for stand in booked_stands(railway.handovers, railway.timetabled):
        if fault := _stand_fault(railway, stand, tracks, rows):
            faults.append(fault)
        elif tracks.holds(stand):
            holding.append(stand)
    first: dict[Turn, Crowd] = {}
    for crowd in tracks.crowds(holding):
        first.setdefault(crowd.stands[-1].handovers[0].turn, crowd)
    faults += (_crowd_fault(railway, crowd, rows) for crowd in first.values())
    return list(dict.fromkeys(faults))


def turn_warnings(document: Document, railway: Railway) -> list[Fault]:
    """The stock that is booked on several tracks while it stands, or that changes its length."""
    rows = {(row["train"], row["next_train"]): row for row in document.rows("turns")}
    tracks, found = StandTracks(railway), list[Fault]()
    for stand in booked_stands(railway.handovers, railway.timetabled):
        row = _row(rows, min((h.turn for h in stand.handovers), key=lambda t: t.train))
        if tracks.holds(stand):
            found += _change_of_track(stand, row)
        found += _change_of_length(railway, stand, row)
    return list(dict.fromkeys(found))


def _change_of_track(stand: BookedStand, row: Row) -> Iterator[Fault]:
    booked = [(run.train.name, "in on", run.train.calls[-1].track) for run in stand.arriving]
    booked += [(run.train.name, "out of", run.train.calls[0].track) for run in stand.leaving]
    booked = [each for each in booked if each[2]]
    if len({track for _, _, track in booked}) > 1:
        bookings = ", ".join(f"{name!r} {way} track {track}" for name, way, track in booked)
        cause = (
            f"the stock keeps one track at {stand.node!r}, but its trains are booked on several "
            f"({bookings}), so only the booking of track {booked[0][2]} counts"
        )
        yield row.fault("next_train", cause, f"{_STABLE}, or book them on one track.")


def _change_of_length(railway: Railway, stand: BookedStand, row: Row) -> Iterator[Fault]:
    sides = stand.arriving, stand.leaving
    comes_m, goes_m = (
        sum(railway.train_type(run.train.train_type).length_m for run in side) for side in sides
    )
    if abs(comes_m - goes_m) > LENGTH_TOLERANCE_M:
        comes, goes = (" and ".join(repr(run.train.name) for run in side) for side in sides)
        cause = (
            f"{comes_m:,.0f} m of stock arrive at {stand.node!r} as {comes}, but {goes_m:,.0f} m "
            f"leave as {goes}"
        )
        remedy = "Check their train types, or add a row for the part that joins or is split off."
        yield row.fault("next_train", cause, remedy)


def _circles(railway: Railway, rows: _Rows) -> Iterator[Fault]:
    """Yield a fault for each circle of trains that wait for each other's stock.

    A turn never leads back in time, so only trains that start at one time can form one.
    """
    trains, order = railway.timetabled, TopologicalSorter[tuple[str, int]]()
    for each in railway.handovers:
        train, after = trains[each.turn.train], trains[each.turn.next_train]
        if after.departure_s(0) + each.days_later * DAY == train.departure_s(0):
            order.add((after.name, each.next_day), (train.name, each.day))
    try:
        order.prepare()
    except CycleError as error:
        names = [name for name, _ in error.args[1]]
        cause = (
            f"the turns {' to '.join(map(repr, names))} form a circle: each train waits for the "
            "stock of the one before, so none can start"
        )
        remedy = "Remove one of the rows, or give each train an arrival after its departure."
        yield rows[names[0], names[1]].fault("next_train", cause, remedy)


def _stand_fault(
    railway: Railway, stand: BookedStand, tracks: StandTracks, rows: _Rows
) -> Fault | None:
    turns = sorted({each.turn for each in stand.handovers}, key=lambda t: (t.train, t.next_train))
    if stand.stabled and (kept := [turn for turn in turns if not turn.stabled]):
        cause = (
            f"{_pairs(kept)} keeps its track at {stand.node!r}, but "
            f"{_pairs(t for t in turns if t.stabled)}, of the same split or join, is stabled"
        )
        return _row(rows, kept[0]).fault("stabled", cause, "Stable all of these rows, or none.")
    if not tracks.holds(stand):
        return None
    if stand.endless:
        cause = (
            f"the splits and joins {_pairs(turns)} form a circle from each day into the next, so "
            f"their track at {stand.node!r} is never left"
        )
        return _row(rows, turns[0]).fault("next_train", cause, f"{_STABLE}, or remove a row.")
    if not tracks.usable(stand):
        cause = (
            f"no track of {stand.node!r} serves {_pairs(turns)}: it must "
            f"{'have a platform, ' * tracks.needs_platform(stand)}lead to "
            f"{listed(tracks.neighbours(stand))} and hold {tracks.length_m(stand):,.0f} m"
        )
        remedy = f"{_STABLE}, or change a track in node_tracks."
        return _row(rows, turns[0]).fault("next_train", cause, remedy)
    return None


def _crowd_fault(railway: Railway, crowd: Crowd, rows: _Rows) -> Fault:
    turns = [stand.handovers[0].turn for stand in crowd.stands]
    node = railway.network.node(crowd.stands[0].node)
    day, time_s = divmod(crowd.time_s, DAY)
    more = len(turns) - _MOST_NAMED
    cause = (
        f"{len(turns)} sets would stand at {node.name!r}{railway.on_day(int(day))} at "
        f"{clock(time_s)[:5]}, but it has {crowd.tracks} track{'s' * (crowd.tracks > 1)}"
        f"{' that they can use' * (crowd.tracks != node.tracks)}: "
        f"{_pairs(turns[-_MOST_NAMED:])}{f' and {more} more' * (more > 0)}"
    )
    remedy = f"{_STABLE}, or give the node more tracks."
    for each in (each for stand in crowd.stands for each in stand.handovers):
        if each.mistimed_s:
            remedy = (
                f"{each.turn.next_train!r} leaves before {each.turn.train!r} arrives, so the "
                f"stock waits for the next day: check their times. {remedy}"
            )
            break
    return _row(rows, turns[-1]).fault("train", cause, remedy)


def _row(rows: _Rows, turn: Turn) -> Row:
    return rows[turn.train, turn.next_train]


def _pairs(turns: Iterable[Turn]) -> str:
    return ", ".join(f"{turn.train!r} to {turn.next_train!r}" for turn in turns)
