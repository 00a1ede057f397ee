"""A train gives way only where that helps another."""

from dataclasses import replace

from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support.lifting import busy_railway, lifted_waits
from support.railways import ideal, line, timetabled

from railsim.model.disturbance import Restriction
from railsim.model.railway import Railway
from railsim.simulation.choice.precedence import Precedence
from railsim.simulation.trains.movement import Obstacle


@settings(max_examples=30, phases=[Phase.generate])
@given(st.integers(0, 10**9))
def test_no_wait_can_be_lifted_for_a_gain_at_nobodys_cost(seed):
    assert [each for each in lifted_waits(busy_railway(seed), 3) if each.needless] == []


def test_lifting_finds_a_wait_for_a_train_that_is_held():
    """Under rules that know of no closures, the local waits an hour for the express."""
    express = timetabled("express", ("A", None, 0), ("C", None, None), train_type="fast")
    local = timetabled("local", ("B", None, 0), ("C", None, None), train_type="slow")
    types = ideal("fast", speed_ms=40.0), ideal("slow", speed_ms=10.0, priority=2)
    railway = Railway("test", line([None, 3, None], tracks=2), types, (express, local))
    railway = replace(railway, restrictions=(Restriction("A", "B", 0, 7200),))
    assert list(lifted_waits(railway)) == []

    class Blind(Precedence):
        def objection(self, train, to, now, open_lanes):
            for rival in self.expected.at[train.stage(to).place]:
                if rival.rank < train.rank and now < 3600:
                    return Obstacle("priority", rival, now + 300, (), (rival,))
            return super().objection(train, to, now, open_lanes)

    (found,) = lifted_waits(railway, rules=Blind)
    assert (found.train, found.needless) == ("local", True)
