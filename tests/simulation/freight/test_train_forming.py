"""One yard's hump and sorting tracks, against cases worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
import simpy
from support.made_yards import HOUR, free_run, railway_of, yard
from support.wagon_audit import audit_wagons

from railsim.simulation.freight.hump import Hump
from railsim.simulation.freight.route_trees import first_trees
from railsim.simulation.freight.train_forming import TrainFormer
from railsim.simulation.freight.wagons import WagonLeg, release_wagons
from railsim.simulation.freight.yard_map import YardMap
from railsim.simulation.freight.yards import Yards

FORK = {"AB": 100, "BC": 100, "CD": 100, "BE": 100, "AF": 100}


def trains_from_a(wagons, **limits):
    """(to, wagons, hour) of each train that A forms of wagons which all arrive at hour 0."""
    demand = {f"F{to}": count for to, count in wagons.items()}
    railway = railway_of(FORK, demand, yards=[yard("A", **limits)], days=1)
    env, orders = simpy.Environment(), []

    def send(order):
        orders.append((order.route[-1], order.train_type.wagons[0].count, order.ready_s / HOUR))
        return env.event()

    yards = Yards(env, railway, send)
    TrainFormer(yards, 0, yards.humps[0], first_trees(yards.map)[0].tolist(), "yard")
    yards.set_down(WagonLeg("feeder", "F", "A", 0.0, 0.0, 0.0, list(range(len(yards.wagons)))))
    env.run()
    return orders


@pytest.mark.parametrize(
    ("wagons", "trains"),
    [
        ({"D": 20, "C": 5}, [("D", 20, 2), ("B", 5, 14)]),
        ({"D": 12, "C": 9, "B": 4}, [("C", 21, 2), ("B", 4, 14)]),
        ({"D": 8, "C": 5, "E": 6, "B": 3}, [("B", 22, 2)]),
        ({"D": 41, "C": 10}, [("D", 30, 2), ("C", 21, 2)]),
        ({"D": 75}, [("D", 30, 2), ("D", 30, 2), ("B", 15, 14)]),
        ({"D": 19, "E": 19}, [("B", 30, 2), ("B", 8, 14)]),
    ],
)
def test_the_tree_is_walked_from_the_farthest_destination_back(wagons, trains):
    assert trains_from_a(wagons) == trains


def test_a_slow_hump_sets_the_departures():
    # At 4 an hour the 20th wagon is over after 5 h, the 40th after 10, the 41st after 10.25.
    assert trains_from_a({"B": 45}, hump_h=4) == [("B", 20, 5), ("B", 20, 10), ("B", 5, 22.25)]


def test_without_a_wait_wagons_leave_as_they_are_sorted():
    assert trains_from_a({"B": 4}, hump_h=1, wait_h=0) == [("B", 2, 2), ("B", 1, 3), ("B", 1, 4)]


def test_released_wagons_join_the_queue_between_the_trains():
    hump = Hump(1 / 60, 100.0, [0.0, 50.0], [1, 4])
    hump.admit(10.0, [2, 3])
    assert hump.transfer_s(60.0) == 240.0
    assert list(zip(hump.sorted_s, hump.humped, strict=True)) == [
        (100.0, 1),
        (120.0, 2),
        (180.0, 3),
        (240.0, 4),
    ]
    assert hump.take(180.0) == [1, 2, 3]


def test_the_mean_stay_is_the_transfer_time_and_half_the_time_to_gather_a_train():
    tables, _ = free_run(railway_of({"AB": 90}, {"AB": 264}, days=20))
    # A wagon waits for (20 - 1) / 2 more on average, which come at 11 an hour.
    assert tables["yard_work"]["mean_dwell_h"][0] == pytest.approx(2 + 9.5 / 11, rel=0.01)
    stock = tables["yard_stock"].query("yard == 'A' and 1 <= time_s / 86400 < 20")
    assert stock["wagons"].mean() == pytest.approx(11 * 2 + 9.5, rel=0.03)  # Little's law


def test_an_overloaded_hump_is_named_and_its_queue_grows_by_the_excess():
    railway = railway_of({"AB": 90}, {"AB": 240}, yards=[yard("A", hump_h=5)], days=2)
    tables, summary = free_run(railway)
    audit_wagons(tables, railway)
    assert summary["overloaded_yards"] == ["A"]
    assert tables["yard_stock"]["hump_queue"].max() == pytest.approx((10 - 5) * 48, abs=2)


def test_trainloads_run_direct_in_full_trains_also_from_a_plain_node():
    railway = railway_of(FORK, {"FD!": 60, "AD": 100}, no_yard="F", days=3)
    tables, _ = free_run(railway)
    audit_wagons(tables, railway)
    trains = tables["trains"].query("kind == 'trainload'")
    assert list(trains["wagons"]) == [30] * 6
    assert set(trains["destination"]) == {"D"}
    assert np.diff(trains["departure_s"]) == pytest.approx([12 * HOUR] * 5)


@pytest.mark.parametrize("flow", ["AB", "AB!"])
def test_a_fractional_rate_is_right_on_average(flow):
    railway = railway_of({"AB": 90}, {flow: 0.65}, days=2)
    counts = [len(release_wagons(YardMap(replace(railway, seed=seed)))) for seed in range(400)]
    assert set(counts) == {1, 2}
    assert np.mean(counts) == pytest.approx(1.3, abs=3 * np.sqrt(0.3 * 0.7 / 400))


def test_variants_share_their_draws():
    base = release_wagons(YardMap(railway_of(FORK, {"AD": 50})))
    variant = release_wagons(YardMap(railway_of(FORK | {"AD": 150}, {"EC": 9, "AD": 50})))
    assert list(variant.ready_s[variant.flow == 1]) == list(base.ready_s)


def test_without_demand_the_tables_are_empty_and_have_their_columns():
    full, _ = free_run(railway_of({"AB": 90}, {"AB": 50}, days=1))
    tables, summary = free_run(railway_of({"AB": 90}, {}, no_yard="AB"))
    assert (summary["wagons"], summary["mean_transit_h"]) == (0, None)
    for name, table in tables.items():
        assert table.empty
        assert list(table) == list(full[name])
