"""Lifts the waits of a run one at a time, to find those that were for nothing."""

from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

from support.railways import random_railway

from railsim.simulation.choice.precedence import Precedence
from railsim.simulation.dispatch import choosing
from railsim.simulation.run import run

MINUTES_S = 120.0
NOTHING_S = 1.0


class Lifted(NamedTuple):
    train: str
    element: int
    gain_s: float  # at its destination
    cost_s: float  # the most that any other train is later, anywhere

    @property
    def needless(self):
        return self.gain_s > MINUTES_S and self.cost_s < NOTHING_S


def busy_railway(seed):
    """A random railway with many conflicts, but few trains and no surprises."""
    railway = random_railway(seed, plain=seed % 2 == 0, light=True)
    traffic = tuple(replace(t, trains_per_day=3 * t.trains_per_day) for t in railway.traffic)
    return replace(railway, delays=(), demand=(), days=railway.days / 6, traffic=traffic)


def lifted_waits(railway, most=6, rules=Precedence):
    """The longest waits by choice, each with what going at once would have gained and cost."""
    usual, chosen = _run(railway, rules, None)
    longest = sorted(chosen, key=lambda key: chosen[key][0] - chosen[key][-1])[:most]
    for train, element in longest:
        later_s = _run(railway, rules, (train, element))[0] - usual
        others_s = later_s.drop(train, level="train")
        yield Lifted(train, element, -later_s[train].iloc[-1], others_s.max())


def _run(railway, rules, lifted):
    """Each train's times at its nodes, and the times at which it gave way at each signal."""
    chosen = {}

    class Recording(rules):
        def objection(self, train, to, now, open_lanes):
            key = train.order.name, train.at
            found = super().objection(train, to, now, open_lanes)
            if found is not None or key in chosen:
                chosen.setdefault(key, []).append(now)
            return None if key == lifted else found

    with patch.object(choosing, "Precedence", Recording):
        passages = run(railway).tables["passages"].astype({"train": str})
    passages["call"] = passages.groupby("train").cumcount()
    return passages.set_index(["train", "call"]).departure_s.sort_index(), chosen
