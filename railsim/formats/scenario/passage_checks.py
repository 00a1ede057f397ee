"""Whether each train can pass the bars and the nodes' tracks on its way, and why not."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from railsim.formats.scenario.layout_checks import listed
from railsim.formats.scenario.trips import Trip
from railsim.model.errors import Fault
from railsim.model.network import Network, Node, NodeTrack
from railsim.model.railway import Railway
from railsim.model.routing import Itinerary, moves

Move = tuple[str | None, str, str | None]
"""A node between the one that a train comes from and the one that it goes to."""


def passage_faults(railway: Railway, trips: Iterable[Trip]) -> Iterator[Fault]:
    """The trips that bars or tracks leave without a route, and the unusable booked tracks."""
    network = railway.network
    restricted = bool(network.limited_types) or network.restricts_moves
    for trip in trips:
        booked = [at for at, call in enumerate(trip.calls) if call.track is not None]
        if not (restricted or booked) or not is_routable(trip, network):
            continue
        unknown = [fault for at in booked for fault in _unknown_track(network, trip, at)]
        yield from unknown
        found = trip.itinerary(railway)
        if found is None:
            yield from _why_no_route(railway, trip)
        elif booked and not unknown:
            all_moves = list(moves(found[0]))
            for at in booked:
                yield from _unusable_track(network, trip, at, all_moves[found[1][at]])


def is_routable(trip: Trip, network: Network) -> bool:
    """Whether a trip must be made, and names two nodes or more, all of them known."""
    nodes = trip.nodes
    return trip.needed and len(nodes) > 1 and all(node in network.node_index for node in nodes)


def _why_no_route(railway: Railway, trip: Trip) -> Iterator[Fault]:
    """Yield why a trip has no route: the bars in its way, or the nodes that it cannot pass."""
    any_move = railway.router(trip.runner(railway)).any_move
    if found := any_move.through(trip.nodes, direct=trip.direct):
        yield from _impossible_moves(railway.network, trip, found)
        return
    for leg, (row, column) in zip(pairwise(trip.nodes), trip.cells[1:], strict=True):
        if any_move.route(*leg) is None and (unbarred := railway.links.shortest().route(*leg)):
            barred = [link for link in pairwise(unbarred) if link not in any_move.open_links]
            named = ", ".join(f"{start!r} to {end!r}" for start, end in barred[:5])
            cause = (
                f"{trip.label or 'a train'} has no route from {leg[0]!r} to {leg[1]!r}: {named}"
                f"{' and more' if barred[5:] else ''} {'are' if barred[1:] else 'is'} barred to it"
            )
            remedy = (
                "Lift the bar in speed_limits or unelectrified, add a way round,"
                " or use another train type."
            )
            yield row.fault(column, cause, remedy)


def _impossible_moves(network: Network, trip: Trip, found: Itinerary) -> Iterator[Fault]:
    route, route_indices = found
    platforms = {route_indices[at] for at in network.platforms(trip.calls)}
    length_m = trip.train.length_m if trip.train else 0.0
    for at, (came, name, goes) in enumerate(moves(route)):
        node = network.node(name)
        if node.named_tracks and not node.tracks_for(came, goes, length_m, at in platforms):
            row, column = trip.cell_before(route_indices, at)
            cause, remedy = _no_track(node, came, goes, length_m, at in platforms)
            verb = "stop at" if at in platforms else "pass" if came and goes else "use"
            cause = f"{trip.label or 'a train'} cannot {verb} {name!r}: {cause}"
            yield row.fault(column, cause, remedy)


def _no_track(
    node: Node, came: str | None, goes: str | None, length_m: float, platform: bool
) -> tuple[str, str]:
    """Why no named track serves a move, and the remedy."""
    sides = " and ".join(map(repr, dict.fromkeys(n for n in (came, goes) if n)))
    operating = "or, for an operating stop, book a track without one in the column track."
    if platform and not any(track.platform for track in node.named_tracks):
        return "it has no platform", f"Give a track a platform in node_tracks {operating}"
    if not node.tracks_for(came, goes, 0.0, False):
        return f"no track leads to both {sides}", "Add to a track's neighbours in node_tracks."
    if not (serving := node.tracks_for(came, goes, 0.0, platform)):
        cause = f"no track with a platform leads to {sides}"
        return cause, f"Change a track's platform or neighbours in node_tracks {operating}"
    cause = (
        f"it is {length_m:,.0f} m long, and the longest track {'with a platform ' * platform}that "
        f"leads to {sides} holds {max(track.length_m for track in serving):,.0f} m"
    )
    return cause, "Shorten the train, or lengthen a track in node_tracks."


def _unknown_track(network: Network, trip: Trip, at: int) -> Iterator[Fault]:
    call, row = trip.calls[at], trip.cells[at][0]
    node, booked = network.node(call.node), call.track or ""
    if node.named_tracks:
        names = [track.name for track in node.named_tracks]
        known, remedy = booked in names, f"Its tracks are {listed(names)}."
    else:
        number = int(booked) if booked.isascii() and booked.isdecimal() and booked[0] != "0" else 0
        known = 1 <= number <= (node.tracks or number)
        last = f" to {node.tracks}" if node.tracks else ""
        remedy = f"Write a number from 1{last}, or name its tracks in node_tracks."
    if not known:
        yield row.fault("track", f"{node.name!r} has no track {booked!r}", remedy)


def _unusable_track(network: Network, trip: Trip, at: int, move: Move) -> Iterator[Fault]:
    (came, name, goes), booked = move, trip.calls[at].track or ""
    node, row = network.node(name), trip.cells[at][0]
    length_m = trip.train.length_m if trip.train else 0.0
    track = next((each for each in node.named_tracks if each.name == booked), NodeTrack(booked))
    if node.named_tracks:
        usable = [each.name for each in node.tracks_for(came, goes, length_m, False)]
    else:
        usable = [str(number + 1) for number in range(network.through_tracks(name))]
        if node.tracks and booked not in usable:
            track = replace(track, length_m=node.loop_length_m)
    remedy = f"Book one that it can use ({listed(usable)}), or none."
    cause = f"{trip.label} cannot use track {track.name!r} of {name!r}, which"
    if missed := [n for n in (came, goes) if not track.reaches(n)]:
        yield row.fault("track", f"{cause} does not lead to {missed[0]!r}", remedy)
    elif not track.holds(length_m):
        sizes = f"holds {track.length_m:,.0f} m of its {length_m:,.0f} m"
        yield row.fault("track", f"{cause} {sizes}", remedy)
