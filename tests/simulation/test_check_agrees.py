"""What `check` says holds in a run: its retimings, its refusals, and its silence."""

import random
import re
from dataclasses import replace

import pytest
from support.railways import Results, ideal, line, random_railway, simulate, timetabled

import railsim
from railsim.model.disturbance import Restriction
from railsim.model.network import Network, Node, Section
from railsim.model.railway import Railway
from railsim.model.traffic import Call, DispatchRules, TimetabledTrain, Traffic
from railsim.simulation.run import run
from railsim.simulation.timetable_check import shut_out_faults, timetable_findings

TYPES = ideal(), ideal("slow", speed_ms=10.0)


def trip(name, ends, start_s, train_type="train"):
    return timetabled(name, (ends[0], None, start_s), (ends[1], None, None), train_type=train_type)


def findings(network, *trains):
    return timetable_findings(Railway("test", network, TYPES, trains))


@pytest.mark.parametrize("block_m", [None, 700.0, 3000.0])
@pytest.mark.parametrize("start_s", [0, 20, 250, 480])
def test_an_opposing_train_is_short_by_the_time_until_the_whole_line_is_free(block_m, start_s):
    """9 km take 450 s and 40 s to start and stop. The clearance is 30 s."""
    network, east = line([None, None], 9000.0, block_m=block_m), trip("e", "AB", 0)
    (found,) = findings(network, east, trip("w", "BA", start_s))
    assert f" {520 - start_s} s before it is free" in found.cause
    assert "all the way" not in found.remedy
    assert findings(network, east, trip("w", "BA", 520)) == []


@pytest.mark.parametrize(
    ("middle", "ends", "first"), [(1, "CA", "train"), (2, "AC", "slow"), (1, "AC", "slow")]
)
def test_the_remedy_has_the_least_retiming_that_parts_two_trains_everywhere(middle, ends, first):
    network, ahead = line([None, middle, None], block_m=2500.0), trip("a", "AC", 0, first)
    (found,) = findings(network, ahead, trip("b", ends, 100))
    pattern = r"'(\w)' must run (\d+) s later"
    name, later_s = re.search(pattern, found.remedy).groups()

    def retimed(by_s):
        a_s, b_s = (by_s, 100) if name == "a" else (0, 100 + by_s)
        return findings(network, trip("a", "AC", a_s, first), trip("b", ends, b_s))

    assert retimed(int(later_s)) == []
    assert retimed(int(later_s) - 3) != []


def assert_agree(railway, waiting):
    """A train waits in a run for as long as `check` says."""
    (found,) = timetable_findings(railway)
    waits = Results(run(railway), railway).waits
    assert found.train == waiting
    assert {name.partition("/")[0] for name in waits.train} == {waiting}
    short_s = int(re.search(r"(\d+) s before it is free", found.cause)[1])
    assert short_s == pytest.approx(waits.wait_s.sum(), abs=1)


def test_time_lost_in_a_slow_loop_causes_a_conflict_further_on():
    """Alone, A to C takes 1,040 s. The through track of B is taken, so `e` needs the loop."""
    a, b, c = (network := line([None, (2, 500.0), None])).nodes
    network = replace(network, nodes=(a, replace(b, loop_speed_ms=5.0), c))
    parked = TimetabledTrain("p", "train", (Call("A", None, 0), Call("B", 540, 9000, track="1")))
    trains = parked, trip("e", "AC", 1000), trip("w", "CB", 1000 + 1040 + 30)
    assert_agree(Railway("test", network, TYPES, trains), "w")


@pytest.mark.parametrize("day", [0, 3])
def test_time_lost_under_a_slow_order_causes_a_conflict_further_on(day):
    slow = (Restriction("A", "B", day * 86_400, day * 86_400 + 2000, 10.0),)
    railway = Railway("test", line([None, 2, None]), TYPES, days=5)
    railway = replace(railway, timetable=(trip("e", "AC", 0), trip("w", "CB", 1400)))
    assert timetable_findings(railway) == []
    assert_agree(replace(railway, restrictions=slow), "w")


@pytest.mark.parametrize("kind", ["timetable", "traffic"])
def test_a_line_that_never_opens_is_a_fault_only_without_a_way_round(kind):
    nodes = tuple(Node(name, None) for name in "ABCX")
    sections = tuple(Section(*ends, 6000.0, 1, 50.0) for ends in ("AB", "BC", "BX", "XC"))
    shut = tuple(Restriction(*"BC", at, at + 43_200, daily=True) for at in (7200, 50_400))
    trains = {"timetable": trip("t", "AC", 900), "traffic": Traffic(*"AC", "train", 1, "regular")}
    given = {kind: (trains[kind],), "restrictions": shut, "dispatch": DispatchRules(divert=True)}
    result = simulate(Network(nodes, sections), **given)
    railway = result.railway
    assert result.summary["trains_diverted"] == 1
    assert shut_out_faults(railway, divert=True) == []
    assert len(shut_out_faults(railway)) == 1
    told = [finding.remedy for finding in timetable_findings(railway)]
    assert told == ["Book it by another route, or the dispatcher will divert it."] * len(
        railway.timetable
    )
    (fault,) = shut_out_faults(replace(railway, network=Network(nodes, sections[:3])), divert=True)
    assert "never leave the line open" in fault.cause


def turn_warnings(tracks=(None, None), types=("one", "one"), **turn):
    def call(train, node, **more):
        return {"train": train, "train_type": types[train == "out"], "node": node, **more}

    unit = {"mass_t": 80, "length_m": 70, "max_speed_kmh": 120, "power_kw": 2000}
    unit |= {"start_force_kn": 100, "resistance_a": 1, "resistance_b": 0, "resistance_c": 0}
    scenario = {
        "vehicles": [{"vehicle": "unit", **unit}],
        "train_types": [
            {"train_type": "one", "formation": "unit"},
            {"train_type": "two", "formation": "2 unit"},
        ],
        "nodes": [{"node": "Town", "tracks": 2}, {"node": "Bay", "tracks": 3}],
        "sections": [{"from": "Town", "to": "Bay", "length_km": 8, "tracks": 1, "speed_kmh": 90}],
        "timetable": [
            call("in", "Town", departure="06:00"),
            call("in", "Bay", arrival="06:10", track=tracks[0]),
            call("out", "Bay", departure="06:30", track=tracks[1]),
            call("out", "Town", arrival="06:40"),
        ],
        "turns": [{"train": "in", "next_train": "out", "min_turn_s": 60, **turn}],
    }
    return [cause for cause in railsim.check(scenario).tables["warnings"].cause if "stock" in cause]


def test_a_turn_that_is_booked_on_two_tracks_is_warned_of():
    (cause,) = turn_warnings(("3", "1"))
    assert "'in' in on track 3, 'out' out of track 1" in cause
    assert not turn_warnings(("3", "3")) + turn_warnings((None, "1"))
    assert not turn_warnings(("3", "1"), stabled="yes")


def test_stock_that_changes_its_length_is_warned_of():
    (cause,) = turn_warnings(types=("two", "one"))
    assert "140 m of stock arrive at 'Bay' as 'in', but 70 m leave as 'out'" in cause
    assert not turn_warnings(types=("two", "two"))


def without_conflicts(seed):
    """A random network with those of eight random trains, within two hours, that `check` passes."""
    draw, given = random.Random(seed), random_railway(seed, light=True)
    railway = Railway(given.name, given.network, given.train_types, dispatch=given.dispatch)
    names = [node.name for node in railway.network.nodes]
    for number in range(8):
        start, end = draw.sample(names, 2)
        calls = Call(start, None, float(draw.randrange(7200))), Call(end, None, None)
        train = TimetabledTrain(f"P{number}", draw.choice(railway.train_types[:3]).name, calls)
        if found := railway.timetabled_route(train):
            stops = [node for node in found[0][1:-1] if draw.random() < 0.3]
            calls = calls[0], *(Call(node, None, None) for node in stops), calls[1]
            train = replace(train, calls=calls)
            more = replace(railway, timetable=(*railway.timetable, train))
            if more.timetabled_route(train) and not timetable_findings(more):
                railway = more
    return railway


def test_no_train_waits_in_a_timetable_without_findings():
    seeds = *range(30), 152  # the last has a one-track node where a double line ends
    railways = [railway for railway in map(without_conflicts, seeds) if railway.timetable]
    assert sum(len(railway.timetable) for railway in railways) > 120
    for railway in railways:
        waits = Results(run(railway), railway).waits
        assert waits.query("wait_s > 1").to_dict("records") == [], railway.name
