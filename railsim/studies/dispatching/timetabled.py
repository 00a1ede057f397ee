"""A scenario in which the trains of a run are timetabled one by one, under their names in it."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from railsim.formats.scenario.scenario import Scenario
from railsim.model.clock import clock
from railsim.model.errors import InputWarning
from railsim.model.railway import Railway
from railsim.model.traffic import Call
from railsim.simulation.trains.links import Links
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import listed_name

Row = dict[str, Any]


def timetabled(
    scenario: Scenario, trains: Sequence[tuple[TrainOrder, list[Call]]], links: Links
) -> Scenario:
    """Return the scenario with these calls in place of its timetable and its traffic."""
    railway = scenario.railway
    in_order = sorted(trains, key=lambda train: (train[1][0].departure_s, train[0].name))
    changes: dict[str, Any] = {
        "timetable_repeats": False,
        "timetable": [_row(order, call) for order, calls in in_order for call in calls],
        "traffic": [],
        "turns": _turns(railway, links),
        "connections": [
            {
                "node": each.node,
                "from_train": each.from_order.name,
                "to_train": each.to_order.name,
                "min_change_s": each.min_change_s,
                "max_wait_s": each.max_wait_s,
            }
            for each in links.connections
        ],
    }
    if any(delay.train for delay in railway.delays):
        runs = defaultdict(list)
        for order, _ in in_order:
            if order.calls:
                runs[listed_name(railway, order)].append(order.name)
        delays = scenario.delays
        delays["train"] = [
            runs[name] if isinstance(name, str) else [None] for name in delays["train"]
        ]
        changes["delays"] = delays[delays["train"].map(len) > 0].explode("train", ignore_index=True)
    with warnings.catch_warnings():  # they were given for the scenario itself
        warnings.simplefilter("ignore", InputWarning)
        return scenario.replace(**changes)


def _row(order: TrainOrder, call: Call) -> Row:
    return {
        "train": order.name,
        "train_type": order.train_type.name,
        "node": call.node,
        "arrival": None if call.arrival_s is None else clock(call.arrival_s),
        "departure": None if call.departure_s is None else clock(call.departure_s),
        "stop": call.stop,
        "min_dwell_s": call.min_dwell_s,
        "track": call.track,
    }


def _turns(railway: Railway, links: Links) -> list[Row]:
    stabled = {(turn.train, turn.next_train): turn.stabled for turn in railway.turns}
    return [
        {
            "train": before.name,
            "next_train": after.name,
            "min_turn_s": least_s,
            "stabled": stabled[listed_name(railway, before), listed_name(railway, after)],
        }
        for stand in links.stands
        for before, after, least_s in stand.turns
    ]
