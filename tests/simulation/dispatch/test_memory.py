"""A run keeps the trains that are under way, and of the others only their log."""

import gc

import numpy as np
from librt.vecs import vec

import railsim
from railsim.simulation.dispatch.parts import Parts
from railsim.simulation.run import run
from railsim.simulation.trains.run_profile import RunProfile

TRAINS = 240


def profiles():
    return sum(type(each) is RunProfile for each in gc.get_objects())


def test_timetabled_trains_are_freed_during_the_run():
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
    gc.collect()
    before, alive = profiles(), []
    outcome = run(scenario.railway, progress=lambda _: alive.append(profiles() - before))
    assert outcome.summary["trains_arrived"] == TRAINS
    assert 0 < max(alive) < TRAINS / 2
    assert profiles() == before


def test_parts_give_back_all_that_they_were_given_in_order():
    parts = Parts()
    for number in range(150):
        parts.add(vec[float]([2 * number]) if number % 3 else np.array([2.0 * number]))
        parts.add(np.array([2.0 * number + 1]))
    assert parts.whole().tolist() == parts.whole().tolist() == list(range(300))
    assert Parts().whole().size == 0


def test_giving_back_memory_changes_no_result(monkeypatch):
    railway = railsim.load("single-line", {"days": 0.5}).railway
    usual = run(railway)
    monkeypatch.setattr("railsim.simulation.run._LONG_LOG", 0)
    assert run(railway).tables["passages"].equals(usual.tables["passages"])
