"""No result depends on what should not matter. Each test changes a random railway in such a way."""

import random
from dataclasses import fields, is_dataclass, replace

import pandas as pd
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from support.railways import random_railway

from railsim.model.disturbance import Delay
from railsim.model.network import Network, Node, Piece, Section
from railsim.simulation.run import run, run_orders
from railsim.simulation.trains.schedule import scheduled_orders

SEEDS = st.integers(0, 10**9)
few = settings(max_examples=8, phases=[Phase.generate])  # a smaller seed is no simpler


def railway_of(seed):
    """Half of them overloaded, and a quarter with turn-rounds."""
    return random_railway(seed, light=seed % 2 == 1, operation=seed % 4 == 3)


def times(railway):
    passages = (
        run(railway).tables["passages"].astype(dict.fromkeys(["train", "node", "track"], str))
    )
    columns = ["train", "node", "track", "reserved_s", "arrival_s", "departure_s"]
    return passages[columns].sort_values("train", kind="stable", ignore_index=True)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one, other, rtol=0, atol=0.002)


@few
@given(SEEDS)
def test_the_order_of_rows(seed):
    railway, draw = railway_of(seed), random.Random(seed)

    def shuffled(rows):
        return tuple(draw.sample(rows, len(rows)))

    # Streams that are alike in all but their rate are told apart, and named, by their order.
    streams = {(t.origin, t.destination, t.train_type, t.via): t for t in railway.traffic}
    railway = replace(railway, traffic=tuple(streams.values()))
    tables = "train_types", "timetable", "traffic", "restrictions", "turns", "connections"
    other = replace(
        railway,
        network=Network(shuffled(railway.network.nodes), shuffled(railway.network.sections)),
        **{name: shuffled(getattr(railway, name)) for name in tables},
    )
    assert_same(times(railway), times(other))


def flipped(section):
    path = section.path_back
    tunnels = [0.0] * len(path.grade) if path.tunnel_m2 is None else path.tunnel_m2
    pieces = zip(path.edges_m, path.grade, path.speed_ms, path.curvature, tunnels, strict=False)
    profile = tuple(Piece(*map(float, piece)) for piece in pieces) if section.profile else ()
    ends = {"start": section.end, "end": section.start}
    return replace(section, **ends, grade=-section.grade, profile=profile)


@few
@given(SEEDS)
def test_the_direction_in_which_a_section_is_written(seed):
    railway = railway_of(seed)
    network = replace(railway.network, sections=tuple(map(flipped, railway.network.sections)))
    works = tuple(replace(each, start=each.end, end=each.start) for each in railway.restrictions)
    assert_same(times(railway), times(replace(railway, network=network, restrictions=works)))


def renamed(thing, names):
    """Any part of a railway, with other names for its nodes."""
    if is_dataclass(thing):
        given = (field.name for field in fields(thing) if field.init)
        return replace(thing, **{name: renamed(getattr(thing, name), names) for name in given})
    if isinstance(thing, tuple | frozenset):
        return getattr(thing, "_make", type(thing))(renamed(each, names) for each in thing)
    return names.get(thing, thing) if isinstance(thing, str) else thing


@few
@given(SEEDS)
def test_the_names_of_nodes(seed):
    """They are made to sort the other way. That decides only which track of a section closes,
    and which number each direction prefers in a node, so no track is closed or booked here.
    """
    railway = random_railway(seed, light=True)
    works = tuple(replace(each, tracks=None) for each in railway.restrictions)
    timetable = tuple(
        replace(train, calls=tuple(replace(call, track=None) for call in train.calls))
        for train in railway.timetable
    )
    railway = replace(railway, delays=(), demand=(), restrictions=works, timetable=timetable)
    orders, old = scheduled_orders(railway), sorted(node.name for node in railway.network.nodes)
    names = {name: f"Z{99 - at}" for at, name in enumerate(old)}
    usual = run_orders(railway, orders)
    other = run_orders(renamed(railway, names), [renamed(order, names) for order in orders])
    assert_same(*(o.tables["passages"][["arrival_s", "departure_s"]] for o in (usual, other)))


@few
@given(SEEDS)
def test_track_that_no_train_uses(seed):
    railway, draw = railway_of(seed), random.Random(seed)
    nodes, sections = railway.network.nodes, railway.network.sections
    ends = tuple(Node(f"Beyond {node.name}", 2, 400.0, lat=50.1, lon=8.1) for node in nodes)
    branches = tuple(
        Section(node.name, end.name, 3000.0, draw.randint(1, 6), 30.0)
        for node, end in zip(nodes, ends, strict=True)
    )
    network = Network(nodes + ends, sections + branches)
    assert_same(times(railway), times(replace(railway, network=network)))


@few
@given(SEEDS)
def test_a_top_speed_that_the_line_never_allows(seed):
    railway = railway_of(seed)
    highest_ms = max(section.path.speed_ms.max() for section in railway.network.sections)

    def good_for(speed_ms):
        types = []
        for each in railway.train_types:
            groups = (
                replace(g, vehicle=replace(g.vehicle, max_speed_ms=speed_ms))
                for g in each.formation
            )
            types.append(replace(each, formation=tuple(groups), target_speed_ms=speed_ms))
        return replace(railway, train_types=tuple(types))

    assert_same(times(good_for(highest_ms)), times(good_for(90.0)))


@few
@given(SEEDS, st.sampled_from(["entry", "dwell", "run"]))
def test_a_delay_that_has_yet_to_happen(seed, kind):
    """The delay strikes one timetabled train, no earlier than that first needs a track."""
    railway = railway_of(seed)
    assume(railway.timetable)
    train = max(railway.timetable, key=lambda each: each.departure_s(0))
    from_s = train.calls[0].arrival_s or train.departure_s(0)
    delay = Delay(kind, "fixed", 1800.0, train=train.name)
    usual, upset = times(railway), times(replace(railway, delays=(*railway.delays, delay)))
    columns = ["train", "node", "track", "reserved_s"]
    assert_same(
        *(
            t.loc[t.reserved_s < from_s - 0.01, columns].reset_index(drop=True)
            for t in (usual, upset)
        )
    )
