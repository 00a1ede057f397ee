"""Whether the tracks, ends and route conflicts of each node fit the sections that meet there."""

from collections.abc import Iterable, Iterator

from railsim.formats.config.document import Document
from railsim.formats.scenario.track_tables import MOVES, by_node
from railsim.formats.schema.rows import Row
from railsim.model.errors import Fault
from railsim.model.network import Network

LAYOUT_TABLES = ("nodes", "sections", "speed_limits", "node_tracks")


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))


def layout_faults(document: Document, network: Network) -> Iterator[Fault]:
    """Yield the contradictions in the nodes' layouts, if nodes and sections have no faults."""
    if not document.whole("nodes", "sections"):
        return
    tracks = by_node(document.rows("node_tracks"))
    whole = document.whole("node_tracks")
    doubtful = set()
    for row in document.rows("nodes"):
        own = tracks.get(row["node"], [])
        found = list(_strangers(network, row, "same_end", row["same_end"] or ()))
        for track in own:
            found += _strangers(network, track, "neighbours", track["neighbours"] or ())
        if own and whole and not found:
            found += _track_faults(network, row, own)
        if found or not whole:
            doubtful.add(row["node"])
        yield from found
    for row in document.rows("route_conflicts"):
        for move in MOVES:
            found = [f for c in move if row[c] for f in _strangers(network, row, c, (row[c],))]
            yield from found or _move_faults(network, row, move, row["node"] in doubtful)


def _strangers(network: Network, row: Row, column: str, names: Iterable[str]) -> Iterator[Fault]:
    """The names in a cell that are no neighbours of its row's node."""
    node = row["node"]
    for name in names:
        if name not in (beside := network.neighbours[node]):
            remedy = f"Its neighbours are {listed(beside)}." if beside else "Add the section."
            yield row.fault(column, f"no section joins {node!r} and {name!r}", remedy)


def _track_faults(network: Network, row: Row, rows: list[Row]) -> Iterator[Fault]:
    node = network.node(row["node"])
    name, count = node.name, len(node.named_tracks)
    if node.tracks != count:
        cause = f"{name!r} has tracks: {row['tracks']}, but node_tracks names {count}"
        remedy = f"Write {count} here, or name all its tracks there, through tracks included."
        yield row.fault("tracks", cause, remedy)
    for neighbour in network.neighbours[name]:
        if not any(track.reaches(neighbour) for track in node.named_tracks):
            cause = f"no track of {name!r} leads to its neighbour {neighbour!r}"
            remedy = f"Add {neighbour!r} to the neighbours of a track, or remove the section."
            yield rows[0].fault("neighbours", cause, remedy)
    for track in rows:
        beside = track["neighbours"] or network.neighbours[name]
        if all(network.barred(name, n, None) and network.barred(n, name, None) for n in beside):
            cause = f"no route reaches track {track['track']!r} of {name!r}: "
            if beside:
                cause += f"the line to {listed(beside)} is barred to all trains both ways"
                remedy = "Lift a bar in speed_limits, or give the track another neighbour."
            else:
                cause += "no section ends at the node"
                remedy = "Add a section, or remove the node's tracks."
            yield track.fault("neighbours", cause, remedy)


def _move_faults(
    network: Network, row: Row, move: tuple[str, str], tracks_in_doubt: bool
) -> Iterator[Fault]:
    """Why one move of a route conflict does not exist."""
    node, came, goes = network.node(row["node"]), row[move[0]], row[move[1]]
    remedy = "Name a move that trains can make, or remove the row."
    if came is None and goes is None:
        cause = f"{move[0]} and {move[1]} are both blank, so they name no move"
        yield row.fault(move[0], cause, "Give the neighbour at one end of it, or at both.")
    elif came and network.barred(came, node.name, None):
        yield row.fault(move[0], f"{came!r} to {node.name!r} is barred to all trains", remedy)
    elif goes and network.barred(node.name, goes, None):
        yield row.fault(move[1], f"{node.name!r} to {goes!r} is barred to all trains", remedy)
    elif node.named_tracks and not tracks_in_doubt and not node.tracks_for(came, goes, 0.0, False):
        cause = f"no track of {node.name!r} leads both to {came!r} and to {goes!r}"
        yield row.fault(move[1], cause, remedy)
