"""`railsim.assign`: bottlenecks, diversions and the shift to road."""

from typing import Any

import numpy as np
import pandas as pd

from railsim.analytic.capacity.omissions import left_out
from railsim.formats.scenario.planning_case import read_case
from railsim.formats.scenario.scenario import ScenarioSource, load_for
from railsim.model.units import HOUR, TONNE
from railsim.planning.network.appraisal import Appraisal, appraise
from railsim.planning.network.offer import FIXED
from railsim.planning.week import busiest_weekday, uneven_week
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.tables.trains import network_tables
from railsim.simulation.trains.timer import Timer
from railsim.studies.network.assign_tables import assignment_tables
from railsim.studies.progress import bar
from railsim.studies.result import Result


def assign(
    scenario: ScenarioSource,
    *,
    days: float | None = None,
    seed: int | None = None,
    dispatch: bool = True,
) -> Result:
    """Load the lines against their capacity, divert freight, and shift what is left to road.

    Args:
        scenario: A `Scenario`, or whatever `load` takes.
        days: The days for which trains and wagons are released; by default the scenario's.
        seed: The seed of the random draws; by default the scenario's.
        dispatch: Simulate the remaining trains against each other. Without it, only a diversion
            delays a train.

    Returns:
        The tables `link_loads`, `assigned_trains`, `diversions`, `road_shift`, `assigned_wagons`
        and `connections`.
    """
    scenario = load_for(scenario, days, seed)
    case = read_case(scenario)
    timer = Timer(case.railway)
    days = case.railway.days
    with bar(days, "Assigning") as shown:
        appraisal = appraise(
            case,
            timer,
            dispatch=dispatch,
            progress=lambda day: shown.update(min(day, days) - shown.n),
        )
    tables = assignment_tables(appraisal, timer, dispatch)
    planned = (train.planned for train in appraisal.assignment.offer.trains)
    formed = [order for order in planned if order.kind in ("yard", "trainload")]
    summary = {
        **{key: scenario.document.settings[key] for key in ("name", "days", "seed")},
        "dispatched": bool(dispatch),
        "left_out": left_out(case.railway),
        **uneven_week(case.railway),
        "busiest_weekday": busiest_weekday(appraisal.closure.railway, case.lines.rating, formed),
        **_moves(appraisal, tables),
        **_delays(appraisal, tables["assigned_trains"], dispatch),
    }
    summary = {k: rounded(v) if isinstance(v, float) else v for k, v in summary.items()}
    tables = {name: table.round(DECIMALS) for name, table in tables.items()}
    return Result("assign", summary, tables | network_tables(case.railway.network), scenario)


def _moves(appraisal: Appraisal, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    assignment, figures = appraisal.assignment, appraisal.figures()
    links, trains = tables["link_loads"], tables["assigned_trains"]
    fates = trains["outcome"].value_counts()
    freight = [train for train in assignment.offer.trains if train.category not in FIXED]
    loaded = assignment.offer.wagons.loaded
    return {
        "bottlenecks_before": int(links["bottleneck_before"].sum()),
        "bottlenecks_after_diversion": int(assignment.after_diversion.bottleneck().sum()),
        "bottlenecks_after": int(links["bottleneck_after"].sum()),
        "passenger_bottlenecks": int(links["passenger_bottleneck"].sum()),
        "freight_train_types": sorted({train.order.train_type.name for train in freight}),
        "freight_trains": len(freight),
        "trains_diverted": int(fates.get("diverted", 0)),
        "trains_to_road": int(fates.get("road", 0)),
        "trains_cancelled": int(fates.get("cancelled", 0)),
        "max_detour_pct": float(tables["diversions"]["detour_pct"].to_numpy(float).max(initial=0)),
        "wagons": loaded,
        "wagons_to_road": round(appraisal.accounts.road_wagons),
        "road_t": appraisal.accounts.road_kg / TONNE,
        "empty_wagons_dropped": int(assignment.off_rail[loaded:].sum()),
        "cost_per_day": figures.measures["cost_per_day"],
        "overloaded_yards": figures.overloaded_yards,
        "routes_settled": figures.routes_settled,
    }


def _delays(appraisal: Appraisal, trains: pd.DataFrame, dispatch: bool) -> dict[str, Any]:
    """Return the summary's delays. Those that were not simulated are missing, not zero."""
    deliveries, freight = appraisal.deliveries, ~trains["class"].isin(FIXED)
    passenger = trains["class"] == "passenger"
    return {
        "mean_freight_delay_s": float(trains["delay_s"][freight].mean()),
        "mean_passenger_delay_s": float(trains["delay_s"][passenger].mean()),
        "dense_traffic_train_hours": float(trains["delay_s"].sum(min_count=1)) / HOUR,
        "dense_traffic_wagon_hours": (
            float(deliveries.dense_traffic_s.sum()) / HOUR if dispatch else np.nan
        ),
        "diversion_wagon_hours": float(deliveries.diversion_s.sum()) / HOUR,
        "missed_connections": int(deliveries.missed.sum()),
        "missed_connection_wagon_hours": float(deliveries.missed_s.sum()) / HOUR,
    }
