"""Uneven days: when wagons are released, when yards work, and which trains connect."""

from dataclasses import replace

import numpy as np
import pytest
from support.made_yards import HOUR, free_run, hours, railway_of, released_in, tree_of, yard
from support.wagon_audit import audit_wagons

import railsim
from railsim.simulation.freight.connections import TrainRecord
from railsim.simulation.freight.hump import Hump
from railsim.simulation.freight.wagons import WagonLeg, release_wagons
from railsim.simulation.freight.yard_map import YardMap

DAY = 24 * HOUR


@pytest.fixture(scope="module")
def network():
    return railsim.load("network").replace(days=7)


def releases(scenario, keep=lambda flow: True):
    wagons = release_wagons(YardMap(scenario.railway))
    return wagons.ready_s[np.array([*map(keep, scenario.railway.demand)])[wagons.flow]]


def test_a_week_releases_the_mean_demand_in_the_given_hours_by_their_weights(network):
    rows = [
        {"days": "Mon-Fri", "start": "16:00", "end": "20:00", "weight": 3},
        {"days": "Fri", "start": "22:00", "end": "2:00"},
    ]
    uneven = network.replace(demand_hours=rows, start_date="2030-05-15")  # a Wednesday
    ready_s = releases(uneven)
    assert len(ready_s) == pytest.approx(len(releases(network)), abs=10)
    day, hour = np.divmod(ready_s / HOUR, 24)
    evening = (hour >= 16) & (hour <= 20)
    assert set(day[evening]) == {0, 1, 2, 5, 6}
    assert (np.abs(ready_s[~evening] - 3 * DAY) <= 2 * HOUR).all()
    assert evening.mean() == pytest.approx(5 * 4 * 3 / (5 * 4 * 3 + 4), abs=0.005)


def test_a_flow_takes_the_rows_that_name_it_most_exactly(network):
    rows = [{"start": "6:00", "end": "7:00"}, {"origin": "Alder", "start": "9:00", "end": "10:00"}]
    uneven = network.replace(demand_hours=rows)
    assert set(releases(uneven, lambda flow: flow.origin == "Alder") % DAY // HOUR) == {9}
    assert set(releases(uneven, lambda flow: flow.origin != "Alder") % DAY // HOUR) == {6}
    assert uneven.railway.freight.route_times == "connections"
    assert network.railway.freight.route_times == "mean_headways"


def test_hours_that_mislead_are_named(network):
    with pytest.warns(railsim.InputWarning, match="release 140 % of the mean demand"):
        network.replace(demand_hours=[{"days": "Mon-Fri"}], days=3)
    with pytest.warns(railsim.InputWarning, match="no flow of the demand takes"):
        network.replace(demand_hours=[{"origin": "Alder", "destination": "Alder"}])
    with pytest.raises(railsim.InputError, match="have the weight 0"):
        network.replace(demand_hours=[{"weight": 0}])


def test_working_hours_are_read_and_saved(network, tmp_path):
    rows = [{"start": "22:00", "end": "6:00"}, {"node": "Alder", "days": "Sat,Sun"}]
    scenario = network.replace(yard_hours=rows)
    shares = {yard.node: yard.working_share for yard in scenario.railway.yards}
    assert shares.pop("Alder") == pytest.approx(2 / 7)
    assert list(shares.values()) == pytest.approx([1 / 3] * len(shares))
    assert railsim.load(scenario.save(tmp_path)) == scenario


def test_work_stops_when_the_yard_closes_and_goes_on_when_it_opens():
    hump = Hump(1 / HOUR, 1.5 * HOUR, hours=hours(6, 18))
    hump.admit(16 * HOUR, [1, 2, 3])
    hump.admit(20 * HOUR, [4])
    assert [time_s / HOUR for time_s in hump.sorted_s] == [17.5, 18, 31, 32]


def test_the_share_delivered_by_next_morning():
    # A wagon leaves alone after 10 h, and runs about 1 h: in time if released before 21:00.
    yards = [yard("A", transfer_h=10, least=1)]
    tables, summary = free_run(railway_of({"AB": 90}, {"AB": 240}, yards=yards, days=1))
    running_h = (tables["trains"]["arrival_s"] - tables["trains"]["departure_s"]).mean() / HOUR
    assert summary["next_morning_pct"] == pytest.approx(100 * (22 - running_h) / 24, abs=0.5)


def test_a_wagon_takes_the_train_that_arrives_first_and_the_timetable_repeats():
    record = TrainRecord(YardMap(railway_of({"AB": 90}, {})), [Hump(1.0, 0.0, [])] * 2)
    trains = [(3, 9), (4, 6), (20, 22)]  # the second passes the first
    legs = [WagonLeg("t", "A", "B", a * HOUR, b * HOUR, 0.0, []) for a, b in trains]
    record.record(legs, DAY)
    ready_h = np.array([[2, 4, 5, 21, 50]])
    found_s = record.journeys_s(np.array([0]), np.array([1]), ready_h * HOUR)
    assert ready_h + found_s / HOUR == pytest.approx(np.array([[6, 6, 22, 30, 54]]), abs=1e-6)


def test_the_search_finds_the_trains_that_connect():
    # A's wagons leave in the evening. The trains from B have left by then, and those from C
    # leave in the night. By half the mean headway the two look alike, and B is nearer.
    lines = {"AB": 90, "BD": 90, "AC": 99, "CD": 99}
    railway = railway_of(lines, {"AB": 300, "AC": 300, "BD": 300, "CD": 300, "AD": 10}, days=5)
    railway = released_in(railway, 14, 16)
    railway = released_in(released_in(railway, 10, 12, flows=["BD"]), 19, 21, flows=["CD"])
    found = {}
    for times in ("mean_headways", "connections"):
        case = replace(railway, freight=replace(railway.freight, route_times=times))
        tables, _ = free_run(case)
        audit_wagons(tables, case)
        last = tables["wagons"].query(
            "origin == 'A' and destination == 'D' and 3 < ready_s / 86400 < 4"
        )
        found[tree_of(tables, "A")["D"]] = (last["delivered_s"] - last["ready_s"]).mean() / HOUR
    assert list(found) == ["B", "C"]
    # By C: released at 15:00, in the train of 21:00 from there, and 1.2 h on the way.
    assert found["C"] == pytest.approx(7.2, abs=0.3)
    assert found["B"] > 10


def test_routes_settle_only_over_a_week_where_weekdays_differ():
    railway = railway_of({"AB": 90}, {"AB": 60}, days=3)
    assert free_run(released_in(railway, 8, 16))[1]["routes_settled"]
    assert not free_run(released_in(railway, 8, 16, range(5)))[1]["routes_settled"]
