"""A fit, written into the scenario's own tables."""

import math
from dataclasses import asdict
from typing import Any

from railsim.formats.scenario.scenario import Scenario
from railsim.model.disturbance import Delay
from railsim.model.units import KMH
from railsim.studies.calibration.fitting import Fit, kept_delays
from railsim.studies.calibration.visits import Visits


def fitted_scenario(scenario: Scenario, visits: Visits, fit: Fit) -> Scenario:
    railway = scenario.railway
    one_type = len(railway.train_types) == 1
    kept = kept_delays(railway, fit.train_types)
    return scenario.replace(
        timetable=_timetable(scenario, visits, fit),
        speed_limits=_speed_limits(scenario, fit, one_type) or None,
        delays=[_delay_row(delay, one_type) for delay in (*fit.delays, *kept)] or None,
        bad_day_probability=round(float(fit.bad.mean()), 4) or None,
    )


def _timetable(scenario: Scenario, visits: Visits, fit: Fit) -> Any:
    fitted_s = {visit: dwell.fitted_s for dwell in fit.dwells for visit in dwell.visits.tolist()}
    calls = {
        order.name: iter([first + index for index, _ in order.calls])
        for order, first in zip(visits.orders, visits.first_of.tolist(), strict=True)
    }
    table = scenario.timetable
    rows = zip(table["train"], table["min_dwell_s"], strict=True)
    table["min_dwell_s"] = [fitted_s.get(next(calls[train]), own_s) for train, own_s in rows]
    return table


def _speed_limits(scenario: Scenario, fit: Fit, one_type: bool) -> list[dict[str, Any]]:
    """Return the rows of `speed_limits`. A fitted limit replaces the type's own, higher one."""
    rows = {
        (row["from"], row["to"], row["train_type"]): dict(row)
        for row in scenario.document.rows("speed_limits")
    }
    for place, _, limit_ms, *_ in fit.speeds:
        if limit_ms < math.inf:
            key = place.node, place.next_node, None if one_type else place.train_type
            rows[key] = dict(zip(("from", "to", "train_type"), key, strict=True))
            rows[key]["speed_kmh"] = round(float(limit_ms) / KMH, 1)
    return list(rows.values())


def _delay_row(delay: Delay, one_type: bool) -> dict[str, Any]:
    row = asdict(delay)
    del row["mean_s" if delay.distribution == "empirical" else "values_s"]
    return row | {"train_type": None} if one_type else row
