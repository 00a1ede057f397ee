"""Corridors, string lines and map layouts, from tables written out by hand."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railsim.report.drawing.corridors import corridor_between, find_corridors
from railsim.report.drawing.graph import Graph
from railsim.report.drawing.map_layout import positions_km
from railsim.report.drawing.string_line import StringLine


def network(links, tracks=1):
    sections = pd.DataFrame(links, columns=["from", "to", "length_km"]).assign(tracks=tracks)
    nodes = pd.DataFrame({"node": sorted({*sections["from"], *sections["to"]}), "tracks": 2})
    return nodes, sections


def diagram(passages, waits=(), tracks=1):
    """A line A-B-C of 10 and 20 km, with a branch of 5 km from B to D."""
    nodes, sections = network([("A", "B", 10), ("C", "B", 20), ("B", "D", 5)], tracks)
    rows = pd.DataFrame(passages, columns=["train", "node", "km", "arrival_s", "departure_s"])
    rows = rows.assign(
        stopped=rows["departure_s"] > rows["arrival_s"],
        delay_s=0.0,
        scheduled_arrival_s=np.nan,
        scheduled_departure_s=np.nan,
    )
    tables = {
        "nodes": nodes,
        "sections": sections,
        "trains": pd.DataFrame({"train": rows["train"].unique(), "train_type": "any"}),
        "passages": rows,
        "waits": pd.DataFrame(waits, columns=["train", "km", "start_s", "end_s"]).assign(
            stopped=True
        ),
    }
    return StringLine("string_line", "", tables)


DOWN = [("down", "A", 0, 0, 0), ("down", "B", 10, 600, 1300), ("down", "C", 30, 2500, 2500)]
UP = [("up", "C", 0, 0, 0), ("up", "B", 20, 1200, 1200), ("up", "A", 30, 1800, 1800)]
BRANCH = [
    ("local", "D", 0, 5000, 5000),
    ("local", "B", 5, 5300, 5300),
    ("local", "A", 15, 5900, 5900),
]


def points(lines, line):
    return list(zip(lines.time_s[lines.line == line], lines.km[lines.line == line], strict=True))


def test_lines_follow_the_passages_and_a_branch_train_joins_at_the_junction():
    drawn = diagram(DOWN + UP + BRANCH)
    assert [corridor.name for corridor in drawn.corridors] == ["A – C", "A – D"]
    run = drawn.sheet(drawn.corridors[0]).run
    assert points(run, 0) == [(0, 0), (600, 10), (1300, 10), (2500, 30)]
    assert points(run, 1) == [(0, 30), (1200, 10), (1800, 0)]
    assert points(run, 2) == [(5300, 10), (5900, 0)]


@pytest.mark.parametrize(("tracks", "expected"), [(1, [(1200, 10)]), (2, [])])
def test_a_meet_is_marked_once_and_only_on_single_track(tracks, expected):
    drawn = diagram(DOWN + UP + BRANCH, tracks=tracks)
    meets = drawn.sheet(drawn.corridors[0]).meets
    assert list(zip(meets.time_s, meets.km, strict=True)) == expected


def test_a_turn_round_is_no_meet():
    """The stock of `down` stands at C as `back`, from its arrival."""
    back = [("back", "C", 0, 2500, 3000), ("back", "B", 20, 4200, 4200)]
    drawn = diagram(DOWN + UP + back)
    meets = drawn.sheet(drawn.corridors[0]).meets
    assert list(zip(meets.time_s, meets.km, strict=True)) == [(1200, 10)]


def test_a_stop_at_a_signal_is_drawn_between_the_nodes():
    drawn = diagram(DOWN + UP, [("down", 10, 600, 1300), ("up", 5, 300, 400)])
    sheet = drawn.sheet(drawn.corridors[0])
    assert points(sheet.run, 1) == [(0, 30), (300, 25), (400, 25), (1200, 10), (1800, 0)]
    assert sheet.holds.km.tolist() == [10, 25]


def test_a_corridor_between_any_two_nodes_may_be_empty():
    drawn = diagram(DOWN, [("down", 10, 600, 1300)])
    assert corridor_between(drawn.graph, ("C", "D")).km.tolist() == [0, 20, 25]
    assert len(drawn.sheet(corridor_between(drawn.graph, ("D", "B"))).run.km) == 0


@given(st.lists(st.lists(st.integers(0, 8), min_size=2, max_size=12), min_size=1, max_size=25))
def test_corridors_are_simple_paths_that_show_every_used_section(walks):
    walks = [[a for a, b in pairwise([*walk, None]) if a != b] + [9] for walk in walks]
    links = sorted({tuple(sorted(pair)) for walk in walks for pair in pairwise(walk)})
    nodes = pd.DataFrame({"node": list("0123456789")})
    graph = Graph(nodes, network([(str(a), str(b), 1 + a) for a, b in links])[1])
    corridors = find_corridors(graph, map(np.array, walks), np.ones(len(links), int))
    for corridor in corridors:
        assert len(set(corridor.nodes)) == len(corridor.nodes)
    shown = {tuple(sorted(pair)) for one in corridors for pair in pairwise(one.nodes.tolist())}
    assert shown == set(links)


def layout(links, **coordinates):
    nodes, sections = network(links)
    nodes = nodes.assign(**coordinates)
    return positions_km(Graph(nodes, sections), nodes)


def test_a_line_is_laid_out_straight_and_to_scale():
    at, unplaced = layout([("A", "B", 10), ("B", "C", 20), ("C", "D", 15)])
    assert unplaced == 4
    np.testing.assert_allclose(at - at[0], [[0, 0], [10, 0], [30, 0], [45, 0]], atol=0.01)


@pytest.mark.parametrize(
    "pairs", [["AB", "AC", "AD", "AE", "AF"], ["AB", "BC", "CD", "DA"], ["AB", "CD", "EF"], ["AB"]]
)
def test_no_two_nodes_coincide_in_a_star_a_ring_or_separate_lines(pairs):
    at, _ = layout([(a, b, 10) for a, b in pairs])
    apart = np.linalg.norm(at[:, None] - at, axis=2)
    assert apart[np.triu_indices(len(at), 1)].min() > 3


def test_a_node_without_coordinates_lies_between_its_neighbours():
    """A degree of longitude at 60 degrees north is 55.6 km."""
    links = [("A", "B", 27.8), ("B", "C", 27.8)]
    at, unplaced = layout(links, lat=[60, None, 60], lon=[179.5, None, -179.5])
    assert unplaced == 1
    np.testing.assert_allclose(at - at[0], [[0, 0], [27.8, 0], [55.6, 0]], atol=0.1)
