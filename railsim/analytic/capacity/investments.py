"""Investments in capacity, applied to a scenario's railway or to a table of links."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from railsim.analytic.capacity.flows import Flow
from railsim.analytic.capacity.links import TerrainLink, loops
from railsim.analytic.capacity.measures import Ends, Measure
from railsim.model.network import Network, Node, Section, SpeedLimit
from railsim.model.railway import Railway
from railsim.model.stock import Group, TrainType


def stronger(train: TrainType, measure: Measure) -> TrainType:
    first, *others = train.locomotives
    now = sum(group.count for group in train.locomotives)
    if measure.locomotive is None and measure.locomotives is None:
        traction = (replace(first, count=first.count + 1), *others)
    else:
        vehicle = measure.locomotive or first.vehicle
        traction = (Group(vehicle, measure.locomotives or now, first.load_factor),)
    return replace(train, formation=traction + train.wagons)


def invest_in_link(link: TerrainLink, measures: Iterable[Measure]) -> TerrainLink:
    for measure in measures:
        if measure.covers(link.start, link.end):
            link = _change_link(link, measure)
    return link


def _change_link(link: TerrainLink, measure: Measure) -> TerrainLink:
    assets = link.assets
    spacing_m = link.loop_spacing_m or assets.length_m
    match measure.kind:
        case "loop":
            closer_m = measure.spacing_m or spacing_m / 2
            added = max(0, loops(assets.length_m, closer_m) - loops(assets.length_m, spacing_m))
            stations = assets.intermediate_stations + added
            assets = replace(assets, intermediate_stations=stations)
            return replace(link, loop_spacing_m=closer_m, assets=assets)
        case "longer_loop":
            return replace(link, loop_m=measure.loop_m or link.loop_m)
        case "second_track":
            block_m = measure.spacing_m or link.block_m
            return replace(link, assets=replace(assets, tracks=2), block_m=block_m)
        case "locomotive":
            return replace(link, train=stronger(link.train, measure))
        case "blocks":
            block_m = measure.spacing_m or (link.block_m or spacing_m) / 2
            return replace(link, block_m=block_m, headway_m=None)


def invest_in_railway(
    railway: Railway, train: TrainType, measures: Sequence[Measure]
) -> tuple[Railway, dict[Ends, Ends]]:
    """Return the railway with the measures built, and the section that each new one was part of."""
    nodes, sections = list(railway.network.nodes), list(railway.network.sections)
    for measure in measures:
        if measure.kind == "longer_loop":
            nodes = [_lengthen(node, measure) for node in nodes]
        elif measure.kind in ("second_track", "blocks"):
            sections = [_upgrade(section, measure) for section in sections]
    cut: list[Section] = []
    parents: dict[Ends, Ends] = {}
    for section in sections:
        new_nodes, parts = _add_loops(section, [m for m in measures if m.kind == "loop"])
        nodes += new_nodes
        cut += parts
        for part in parts:
            parents[part.start, part.end] = section.start, section.end
            parents[part.end, part.start] = section.end, section.start
    types = tuple(_invest_in_train(each, train.name, measures) for each in railway.train_types)
    network = railway.network  # with the paths that it has worked out, if nothing is built
    if (tuple(nodes), tuple(cut)) != (network.nodes, network.sections):
        network = Network(tuple(nodes), tuple(cut))
    return replace(railway, network=network, train_types=types), parents


def invest_in_flows(
    flows: Iterable[Flow], train: TrainType, measures: Sequence[Measure], parents: dict[Ends, Ends]
) -> list[Flow]:
    """Return the same flows on the railway of `invest_in_railway`, through its new loops."""
    onward = {(*section, start): end for (start, end), section in parents.items()}
    changed = []
    for flow in flows:
        route = [flow.route[0]]
        for start, end in pairwise(flow.route):
            while route[-1] != end:
                route.append(onward[start, end, route[-1]])
        hauled = _invest_in_train(flow.train, train.name, measures)
        changed.append(replace(flow, route=tuple(route), train=hauled))
    return changed


def _invest_in_train(train: TrainType, name: str, measures: Iterable[Measure]) -> TrainType:
    for measure in measures:
        if measure.kind == "locomotive" and train.name == name:
            train = stronger(train, measure)
    return train


def _lengthen(node: Node, measure: Measure) -> Node:
    """Return the node with longer loops. One that the measure names gains a loop if it has none."""
    length_m = measure.loop_m or math.inf
    if measure.node == node.name:
        return replace(node, tracks=2 if node.tracks == 1 else node.tracks, loop_length_m=length_m)
    if measure.node is None:
        return replace(node, loop_length_m=max(node.loop_length_m, length_m))
    return node


def _upgrade(section: Section, measure: Measure) -> Section:
    if not measure.covers(section.start, section.end):
        return section
    if measure.kind == "second_track":
        tracks = max(section.tracks, 2)
        return replace(section, tracks=tracks, block_m=measure.spacing_m or section.block_m)
    return replace(section, block_m=measure.spacing_m or section.length_m / section.blocks / 2)


def _add_loops(section: Section, measures: Iterable[Measure]) -> tuple[list[Node], list[Section]]:
    """Return a section's new loops, and the sections between them."""
    new_loops_m = {}
    for measure in measures:
        if measure.covers(section.start, section.end) and section.tracks == 1:
            at_m = section.length_m / 2 if measure.at_m is None else measure.at_m
            backwards = measure.link == (section.end, section.start)
            new_loops_m[section.length_m - at_m if backwards else at_m] = measure.loop_m or math.inf
    nodes, parts, rest, done_m = [], [], section, 0.0
    for at_m, loop_m in sorted(new_loops_m.items()):
        nodes.append(Node(f"{section.start} to {section.end} at {at_m:.0f} m", 2, loop_m))
        first, rest = _split(rest, at_m - done_m, nodes[-1].name)
        parts.append(first)
        done_m = at_m
    return nodes, [*parts, rest]


def _split(section: Section, at_m: float, node: str) -> tuple[Section, Section]:
    before = tuple(piece for piece in section.profile if piece.at_m < at_m)
    under = [piece for piece in section.profile if piece.at_m <= at_m][-1:]
    beyond = [piece for piece in section.profile if piece.at_m > at_m]
    after = tuple(replace(piece, at_m=max(0.0, piece.at_m - at_m)) for piece in under + beyond)

    def limits(lost_end: str) -> tuple[SpeedLimit, ...]:
        return tuple(replace(x, start=node) if x.start == lost_end else x for x in section.limits)

    first = replace(section, end=node, length_m=at_m, profile=before, limits=limits(section.end))
    rest = replace(section, start=node, length_m=section.length_m - at_m, profile=after)
    return first, replace(rest, limits=limits(section.start))
