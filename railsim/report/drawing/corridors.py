"""Finding the lines along which to draw a string-line diagram, also in a meshed network."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from railsim.model.errors import Fault, InputError, did_you_mean
from railsim.model.path import Floats, Ints
from railsim.report.drawing.graph import Graph

_WHOLE_ROUTES = 12  # later corridors are only the stretch that no earlier one shows
_MOST_CORRIDORS = 400


@dataclass(frozen=True)
class Corridor:
    """A path through the network that visits no node twice."""

    name: str
    nodes: Ints
    sections: Ints
    km: Floats  # of each node, from the first


def find_corridors(graph: Graph, routes: Iterable[Ints], trains: Ints) -> list[Corridor]:
    """Corridors that together show every section in use, given the `trains` on each.

    Each in turn is the route of a train that has the most train-km not yet shown.
    """
    distinct = {route.tobytes(): route for route in routes}.values()
    paths = [path for route in distinct for path in _without_repeats(route)]
    if not paths:
        return []
    sections = graph.section_between(
        np.concatenate([path[:-1] for path in paths]), np.concatenate([path[1:] for path in paths])
    )
    starts = np.cumsum([0, *(len(path) - 1 for path in paths)])
    unseen = trains * graph.length_km
    found: list[Corridor] = []
    while unseen.any() and len(found) < _MOST_CORRIDORS:
        best = int(np.add.reduceat(unseen[sections], starts[:-1]).argmax())
        path = paths[best]
        if len(found) >= _WHOLE_ROUTES:
            path = _best_stretch(path, unseen[sections[starts[best] : starts[best + 1]]])
        found.append(_corridor(graph, _extended(graph, path, unseen)))
        unseen[found[-1].sections] = 0
    return found


def corridor_between(graph: Graph, ends: tuple[str, str]) -> Corridor:
    """The shortest line from one node to another."""
    for end in ends:
        if end not in graph.keys:
            remedy = did_you_mean(str(end), graph.keys)
            raise InputError(Fault(f"There is no node {end!r}", remedy))
    first, last = (graph.keys.get_loc(end) for end in ends)
    path = graph.paths(graph.length_km).path(first, last)
    if path is None or len(path) < 2:
        raise InputError(Fault(f"No line leads from {ends[0]!r} to {ends[1]!r}", "Choose others."))
    return _along(graph, np.array(path, np.int64))


def _without_repeats(route: Ints) -> list[Ints]:
    """The route, cut where it turns back or closes a ring."""
    nodes = route.tolist()
    if len(set(nodes)) == len(nodes):
        return [route] if len(nodes) > 1 else []
    paths, first, seen = [], 0, set()
    for at, node in enumerate(nodes):
        if node in seen:
            paths.append(route[first:at])
            first, seen = at - 1, {nodes[at - 1]}
        seen.add(node)
    return [*paths, route[first:]]


def _best_stretch(path: Ints, unseen: Floats) -> Ints:
    """The unbroken stretch of `path` with the most train-km not yet shown."""
    stretch = np.cumsum(unseen == 0)
    inside = np.flatnonzero((stretch == np.bincount(stretch, unseen).argmax()) & (unseen > 0))
    return path[inside[0] : inside[-1] + 2]


def _extended(graph: Graph, path: Ints, unseen: Floats) -> Ints:
    """`path`, carried on at both ends as far as the line goes on without a junction."""
    nodes = path.tolist()
    for _ in ("last", "first"):
        while graph.degree[end := nodes[-1]] == 2:
            onward = ((graph.start == end) | (graph.end == end)) & (unseen > 0)
            beyond = (graph.start[onward] + graph.end[onward] - end).tolist()
            new = [node for node in beyond if node not in nodes]
            if not new:
                break
            nodes.append(new[0])
        nodes.reverse()
    return np.array(nodes, np.int64)


def _corridor(graph: Graph, path: Ints) -> Corridor:
    """The corridor, starting from the end that the table of nodes lists first."""
    return _along(graph, path if path[0] < path[-1] else path[::-1])


def _along(graph: Graph, path: Ints) -> Corridor:
    sections = graph.section_between(path[:-1], path[1:])
    km = np.append(0.0, np.cumsum(graph.length_km[sections]))
    return Corridor(f"{graph.labels[path[0]]} – {graph.labels[path[-1]]}", path, sections, km)
