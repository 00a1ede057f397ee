"""Small layouts as a user writes them, for the ideal train: 200 m, 20 m/s, 0.5 m/s² both ways.

So starting and stopping each take 40 s and 400 m, and lose 20 s. The clearance is 30 s.
"""

from itertools import pairwise

from support.ideal import IDEAL_COLUMNS
from support.railways import Results

import railsim

UNIT = {"vehicle": "unit", "mass_t": 100, "length_m": 200, "max_speed_kmh": 160}
UNIT |= {"power_kw": 9000, "start_force_kn": 50, **IDEAL_COLUMNS}
PLACES = {"W": (0, -0.1), "E": (0, 0.1), "N": (0.07, 0.07), "S": (-0.07, 0.07)}


def clock(time_s):
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def trip(name, nodes, start_s=0, train_type="short", **calls):
    """Timetable rows. It passes the nodes between its ends, unless `calls` has more for one."""
    rows = [{"train": name, "train_type": train_type, "node": n, "stop": "no"} for n in nodes]
    rows[0] |= {"departure": clock(start_s), "stop": "yes"}
    rows[-1] |= {"stop": "yes"}
    return [row | calls.get(row["node"], {}) for row in rows]


def sections(*pairs, **columns):
    usual = {"length_km": 10, "tracks": 2, "speed_kmh": 72}
    return [{"from": a, "to": b} | usual | columns for a, b in pairs]


def nodes(names, **special):
    return [{"node": name, "tracks": "unlimited"} | special.get(name, {}) for name in names]


def line(names, special=(), **columns):
    """A line of 10 km sections, whose nodes are unlimited unless `special` has them."""
    return {
        "nodes": nodes(names, **dict(special)),
        "sections": sections(*pairwise(names), **columns),
    }


def junction(arms, **columns):
    """The node J, with 10 km of double track to each arm: west, east, north-east or south-east."""
    places = {arm: {"lat": PLACES[arm][0], "lon": PLACES[arm][1]} for arm in arms}
    middle = {"tracks": 4, "lat": 0, "lon": 0} | columns
    return {
        "nodes": nodes(["J", *arms], J=middle, **places),
        "sections": sections(*("J" + arm for arm in arms)),
    }


def run_trips(*trips, train=(), **tables):
    """The audited results. `train` has more columns for the types `short` and `long`, of 600 m."""
    types = [
        {"train_type": name, "formation": formation, "braking_ms2": 0.5, **dict(train)}
        for name, formation in (("short", "unit"), ("long", "3 unit"))
    ]
    timetable = [row for rows in trips for row in rows]
    scenario = railsim.Scenario(vehicles=[UNIT], train_types=types, timetable=timetable, **tables)
    return Results(railsim.simulate(scenario), scenario.railway)
