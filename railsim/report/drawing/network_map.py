"""A network map as strokes and marks, which both the page and the figure files draw."""

from dataclasses import dataclass, replace

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.report.drawing import style
from railsim.report.drawing.graph import Graph
from railsim.report.drawing.map_layout import positions_km, projected_km
from railsim.report.drawing.series import floats
from railsim.report.drawing.spec import MapLayer, MapTrace, NetworkMap
from railsim.report.words import count, number

MOST_LABELS = 45
_SINGLE_PX, _DOUBLE_PX, _FURTHER_PX = 1.0, 2.4, 1.0
_LINK_PX = (1.5, 8.0)  # for the least value and the greatest
_MARK_PX = (6.0, 20.0)
_PLAIN_LINK_PX, _PLAIN_MARK_PX, _MINOR_MARK_PX = 3.5, 9.0, 5.5
_RING_PX = 7.0  # what a mark must be wider than the one on it, to show as a ring
_CROWDED_NODES = 200  # from here on everything is drawn finer


@dataclass(frozen=True)
class Shapes:
    """Straight lines from `start` to `end`, or without an end round marks. Both are nodes."""

    name: str
    colour: str
    group: str
    start: Ints
    end: Ints | None
    size_px: Floats
    hover: list[str]
    course: Floats | None = None  # drawn in place of straight lines; NaN follows each line


@dataclass(frozen=True)
class Sketch:
    at: Floats  # east and north of each node
    labels: list[str]
    by_importance: Ints  # the order in which nodes get their label, while there is room
    shapes: list[Shapes]  # from the bottom up
    landmarks: int  # how many of them deserve a label when the whole map is in view
    groups: list[str]
    note: str

    def radii_px(self) -> Floats:
        """How far each node's widest mark reaches, which its label must clear."""
        radii = np.zeros(len(self.at))
        for shapes in self.shapes:
            if shapes.end is None:
                np.maximum.at(radii, shapes.start, shapes.size_px / 2)
        return radii

    def strokes(self, shapes: Shapes) -> list[tuple[float, Floats]]:
        """A path, broken by NaN, for each width that the lines have."""
        assert shapes.end is not None
        if shapes.course is not None:
            return [(float(shapes.size_px[0]), shapes.course)]
        at = np.vstack([self.at, [np.nan, np.nan]])
        found = []
        for width in np.unique(shapes.size_px).tolist():
            same = shapes.size_px == width
            found.append((width, at[_walks(shapes.start[same], shapes.end[same])]))
        return found

    def middles(self, shapes: Shapes) -> Floats:
        """The point of each line at which it answers the pointer."""
        if shapes.course is None:
            return np.asarray((self.at[shapes.start] + self.at[shapes.end]) / 2)
        breaks = np.flatnonzero(np.isnan(shapes.course[:, 0]))
        twice = np.append(0, breaks[:-1] + 1) + breaks - 1
        return np.asarray((shapes.course[twice // 2] + shapes.course[(twice + 1) // 2]) / 2)


def _walks(start: Ints, end: Ints) -> list[int]:
    """The links joined into walks, with -1 after each: few long lines draw far quicker."""
    onward: dict[int, list[int]] = {}
    for one, other in zip(start.tolist(), end.tolist(), strict=True):
        onward.setdefault(one, []).append(other)
        onward.setdefault(other, []).append(one)
    nodes = []
    for first in sorted(onward, key=lambda node: len(onward[node]) % 2 == 0):
        while onward[first]:
            nodes.append(first)
            while onward[here := nodes[-1]]:
                nodes.append(onward[here].pop())
                onward[nodes[-1]].remove(here)
            nodes.append(-1)
    return nodes


def sketch(network: NetworkMap, colours: style.Colours) -> Sketch:
    graph = Graph(network.nodes, network.sections)
    at, unplaced = positions_km(graph, network.nodes)
    fine = 0.6 if len(graph) > _CROWDED_NODES else 1.0
    layers = [
        shapes
        for layer in network.layers
        for shapes in _layer(
            graph, layer, style.ALERT if layer.alert else colours[layer.name], fine
        )
    ]
    every_node = np.arange(len(graph))
    dot_px = np.full(len(graph), 0.0 if fine < 1 else 5.0 if len(graph) > MOST_LABELS else 8.0)
    dots = Shapes("", style.SOFT_INK, "", every_node, None, dot_px, graph.labels)
    groups = list(dict.fromkeys(layer.group for layer in network.layers if layer.group))
    marks = _ringed([shapes for shapes in layers if shapes.end is None], len(graph))
    lines = [shapes for shapes in layers if shapes.end is not None]
    importance = np.where(graph.degree == 1, 2.5, graph.degree).astype(float)
    for shapes in marks:
        if shapes.group in ("", *groups[:1]):
            np.maximum.at(importance, shapes.start, 100 + shapes.size_px)
    if len(network.named):
        importance[:] = 0
        importance[graph.nodes_called(network.named)] = 100 + np.arange(len(network.named))[::-1]
    if unplaced == len(graph):
        note = "The layout is schematic."
    else:
        note = f"Placed schematically: {count(unplaced, 'node')}." if unplaced else ""
    traces = [_traced(trace, network, colours) for trace in network.traces]
    return Sketch(
        at=at,
        labels=graph.labels,
        by_importance=np.argsort(-importance, kind="stable"),
        shapes=[*(traces or _tracks(graph, fine)), *lines, dots, *marks],
        landmarks=int((importance > 2).sum()) if len(graph) > MOST_LABELS else len(graph),
        groups=groups,
        note=f"{note} {network.credit}".strip(),
    )


def _ringed(marks: list[Shapes], nodes: int) -> list[Shapes]:
    """Widen each mark that later ones of its group would hide, so that it rings them."""
    covered_px = {shapes.group: np.zeros(nodes) for shapes in marks}
    found = []
    for shapes in reversed(marks):
        above = covered_px[shapes.group][shapes.start]
        sizes = np.maximum(shapes.size_px, np.where(above > 0, above + _RING_PX, 0.0))
        covered_px[shapes.group][shapes.start] = sizes
        found.append(replace(shapes, size_px=sizes))
    return found[::-1]


def _tracks(graph: Graph, fine: float) -> list[Shapes]:
    found = []
    for tracks in np.unique(graph.tracks).tolist():
        name = {1: "Single track", 2: "Double track"}.get(tracks, f"{tracks} tracks")
        chosen = graph.tracks == tracks
        width = _SINGLE_PX if tracks == 1 else _DOUBLE_PX + _FURTHER_PX * (tracks - 2)
        start, end = graph.start[chosen], graph.end[chosen]
        hover = [
            f"{graph.labels[a]} – {graph.labels[b]}\n{number(km)} km, {name.lower()}"
            for a, b, km in zip(start, end, graph.length_km[chosen].tolist(), strict=True)
        ]
        if hover:
            widths = np.full(len(start), width * fine)
            found.append(Shapes(name, style.MUTED, "", start, end, widths, hover))
    return found


def _traced(trace: MapTrace, network: NetworkMap, colours: style.Colours) -> Shapes:
    gap = np.full((1, 2), np.nan)
    degrees = np.concatenate([part for line in trace.lines for part in (np.asarray(line), gap)])
    course = projected_km(degrees[:, ::-1], network.nodes[["lon", "lat"]].to_numpy(float))
    colour = style.MUTED if trace.muted else colours[trace.name]
    none, width = np.zeros(0, np.int64), np.array([trace.width_px])
    return Shapes(trace.name, colour, "", none, none, width, list(trace.hover), course)


def _layer(graph: Graph, layer: MapLayer, colour: str, fine: float) -> list[Shapes]:
    """The layer's links and nodes. If it has both, the values belong to the links."""
    found = []
    values = None if layer.values is None else floats(layer.values)
    hover = None if layer.hover is None else list(layer.hover)
    if len(layer.links):
        start, end = map(graph.nodes_called, zip(*layer.links, strict=True))
        names = [f"{graph.labels[a]} – {graph.labels[b]}" for a, b in zip(start, end, strict=True)]
        sizes = _sizes(values, len(start), _LINK_PX, _PLAIN_LINK_PX, power=1.0) * fine
        hover = hover or _hover(names, layer.name, values)
        found.append(
            Shapes(_key(layer.name, values), colour, layer.group, start, end, sizes, hover)
        )
        values = hover = None
    if len(layer.nodes):
        nodes = graph.nodes_called(layer.nodes)
        plain_px = _MINOR_MARK_PX if layer.minor else _PLAIN_MARK_PX
        sizes = _sizes(values, len(nodes), _MARK_PX, plain_px, power=0.5)
        hover = hover or _hover([graph.labels[node] for node in nodes], layer.name, values)
        found.append(
            Shapes(_key(layer.name, values), colour, layer.group, nodes, None, sizes, hover)
        )
    return found


def _key(name: str, values: Floats | None) -> str:
    """The legend's entry, with the value of the widest line or the largest mark."""
    if values is None or not np.isfinite(values).any():
        return name
    return f"{name}, up to {number(float(np.nanmax(np.abs(values))))}"


def _sizes(
    values: Floats | None, how_many: int, limits: tuple[float, float], plain: float, power: float
) -> Floats:
    """Sizes in steps of half a pixel, growing from the least at a value of zero."""
    if values is None:
        return np.full(how_many, plain)
    amounts = np.abs(np.nan_to_num(values))
    shares = (amounts / (amounts.max() or 1.0)) ** power
    return np.asarray(np.round(2 * (limits[0] + shares * (limits[1] - limits[0]))) / 2)


def _hover(names: list[str], layer: str, values: Floats | None) -> list[str]:
    if values is None:
        return [f"{name}\n{layer}" for name in names]
    return [f"{name}\n{layer}: {number(v)}" for name, v in zip(names, values.tolist(), strict=True)]
