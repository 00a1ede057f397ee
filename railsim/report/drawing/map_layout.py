"""Where a map draws each node: at its coordinates, or else where the line lengths suggest."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.model.path import Floats, Ints
from railsim.model.units import GOLDEN_SECTION
from railsim.report.drawing.graph import Graph

_KM_PER_DEGREE = 111.2
_PIVOTS = 48
_ROUNDS = 80
_SHORTEST_SHARE = 0.3  # of the median section: shorter ones are drawn this long
_NUDGE_SHARE = 0.2  # of the median section: parts nodes that start in one place
_LATEST: dict[bytes, Floats] = {}  # a report draws the same network several times


def positions_km(graph: Graph, nodes: pd.DataFrame) -> tuple[Floats, int]:
    """East and north of each node, and how many nodes had to be placed schematically."""
    degrees = nodes.reindex(columns=["lon", "lat"]).to_numpy(float, na_value=np.nan)
    known = np.isfinite(degrees).all(axis=1)
    if len(np.unique(degrees[known], axis=0)) < min(2, len(graph)):
        known[:] = False
    at = np.zeros((len(graph), 2))
    if known.any():
        at[known] = projected_km(degrees[known], degrees[known])
    if not known.all():
        key = b"".join(a.tobytes() for a in (graph.start, graph.end, graph.length_km, at, known))
        if (placed := _LATEST.get(key)) is None:
            _LATEST.clear()
            placed = _LATEST[key] = _schematic(graph, at, known)
        at = placed.copy()
    return at, int((~known).sum())


def projected_km(degrees: Floats, nodes: Floats) -> Floats:
    """East and north of rows of longitude and latitude, on the map of nodes at such rows."""
    lon, lat = degrees.T
    east = (lon - nodes[0, 0] + 180) % 360 - 180
    squeeze = np.cos(np.radians(nodes[:, 1].mean()))
    return np.column_stack([east * squeeze * _KM_PER_DEGREE, lat * _KM_PER_DEGREE])


def _schematic(graph: Graph, given: Floats, known: NDArray[np.bool_]) -> Floats:
    """A layout whose distances are close to those by rail, with the known nodes held in place."""
    if len(graph.length_km) == 0:
        return np.column_stack([np.arange(len(graph), dtype=float), np.zeros(len(graph))])
    typical = float(np.median(graph.length_km))
    lengths = np.maximum(graph.length_km, _SHORTEST_SHARE * typical)
    pivots, distances = _pivots(graph, lengths)
    at = _classical_scaling(distances)
    if known.any():
        at = _fit(at, given, known)
        at[known] = given[known]
    is_line = graph.degree.max() <= 2 and len(lengths) == len(graph) - 1 and graph.degree.all()
    if not is_line:
        turn = np.arange(len(graph)) * 2 * np.pi * (1 - GOLDEN_SECTION)  # the golden angle
        nudge = _NUDGE_SHARE * typical * np.column_stack([np.cos(turn), np.sin(turn)])
        at[~known] += nudge[~known]
    return _relax(at, ~known, *_springs(graph, lengths, pivots, distances))


def _pivots(graph: Graph, lengths: Floats) -> tuple[Ints, Floats]:
    """Nodes spread over the network, and every node's distance from each of them."""
    paths, pivots, rows = graph.paths(lengths), [0], []
    nearest = np.full(len(graph), np.inf)
    for _ in range(min(_PIVOTS, len(graph))):
        rows.append(paths.totals(pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
        pivots.append(int(nearest.argmax()))
    distances = np.column_stack(rows)
    joined = np.isfinite(distances)
    distances[~joined] = max(distances[joined].max(), lengths.max())  # separate networks
    return np.array(pivots[:-1]), distances


def _classical_scaling(distances: Floats) -> Floats:
    """A first layout from the distances to the pivots, its longest extent from west to east."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    at = vectors[:, :2] * np.sqrt(np.where(values[:2] > 1e-9 * values[0], values[:2], 0.0))
    at *= np.where(at[0] > 0, -1, 1)
    return np.asarray(at * distances.max() / np.ptp(at[:, 0]))


def _fit(at: Floats, given: Floats, known: NDArray[np.bool_]) -> Floats:
    """`at` turned, mirrored and moved so that the known nodes come close to their places."""
    centre, target = at[known].mean(axis=0), given[known].mean(axis=0)
    left, _, right = np.linalg.svd((at[known] - centre).T @ (given[known] - target))
    return np.asarray((at - centre) @ left @ right + target)


def _springs(
    graph: Graph, lengths: Floats, pivots: Ints, distances: Floats
) -> tuple[Ints, Ints, Floats]:
    """Each node, a neighbour or a pivot that it keeps its distance from, and that distance."""
    node = np.concatenate([graph.start, graph.end, np.repeat(np.arange(len(graph)), len(pivots))])
    other = np.concatenate([graph.end, graph.start, np.tile(pivots, len(graph))])
    wanted = np.concatenate([lengths, lengths, distances.ravel()])
    return node[wanted > 0], other[wanted > 0], wanted[wanted > 0]


def _relax(at: Floats, free: NDArray[np.bool_], node: Ints, other: Ints, wanted: Floats) -> Floats:
    """Stress majorisation: move each free node to where its springs would have it on average."""
    weight = wanted**-2.0
    total = np.bincount(node, weight, len(at))
    z = at[:, 0] + 1j * at[:, 1]
    for _ in range(_ROUNDS):
        away = z[node] - z[other]
        pull = weight * (z[other] + wanted * away / np.maximum(np.abs(away), 1e-9))
        goal = np.bincount(node, pull.real, len(z)) + 1j * np.bincount(node, pull.imag, len(z))
        z[free] += 0.7 * (goal / total - z)[free]  # damped, as all move at once
    return np.column_stack([z.real, z.imag])
