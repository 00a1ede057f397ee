"""A run keeps the trains that are under way, and of the others only their log."""

import weakref
from array import array

import railsim
from railsim.simulation.dispatch.log import Log
from railsim.simulation.dispatch.shelf import Shelf
from railsim.simulation.run import run

TRAINS = 240


def test_timetabled_trains_are_freed_during_the_run(monkeypatch):
    """Each has a line of its own, so it stays the last holder of its tracks."""
    ends = [(f"A{line}", f"B{line}") for line in range(TRAINS)]
    scenario = railsim.Scenario(
        days=1,
        nodes=[{"node": node, "tracks": 2} for pair in ends for node in pair],
        sections=[
            {"from": a, "to": b, "length_km": 2, "tracks": 1, "speed_kmh": 80} for a, b in ends
        ],
        train_types=[{"train_type": "local", "formation": "SS4 + 2 C70"}],
        timetable=[
            {"train": f"T{line}", "node": node, column: f"{line // 12}:{line % 12 * 5 + after:02}"}
            for line, (a, b) in enumerate(ends)
            for node, column, after in ((a, "departure", 0), (b, "arrival", 4))
        ],
    )
    finished, alive, finish = weakref.WeakSet(), [], Log.finish

    def counting(log, train, knock_on_s):
        finished.add(train.profile)
        alive.append(len(finished))
        finish(log, train, knock_on_s)

    monkeypatch.setattr(Log, "finish", counting)
    assert run(scenario.railway).summary["trains_arrived"] == TRAINS
    assert max(alive) < TRAINS / 3
    assert not finished


def test_a_shelf_gives_back_all_that_it_was_given_in_order():
    times, counts = array("d"), array("q")
    shelf = Shelf(times, counts)
    for number in range(7):
        times.append(number / 2)
        counts.extend([number] * (number % 2))
        if number % 3 == 1:
            shelf.put_away()
            assert not times
    shelf.bring_back()
    assert (list(times), list(counts)) == ([0, 0.5, 1, 1.5, 2, 2.5, 3], [1, 3, 5])


def test_giving_back_memory_changes_no_result(monkeypatch):
    railway = railsim.load("single-line", {"days": 0.5}).railway
    usual = run(railway)
    monkeypatch.setattr("railsim.simulation.run._LONG_LOG", 0)
    assert run(railway).tables["passages"].equals(usual.tables["passages"])
