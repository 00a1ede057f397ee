"""Wording that the pages of assign, compare and close-yards share."""

import math

from railsim.report.words import number

COST_ITEMS = {
    "cost_trains_per_day": "Crews and locomotives",
    "cost_energy_per_day": "Energy",
    "cost_track_per_day": "Track wear",
    "cost_wagons_per_day": "Wagons",
    "cost_sorting_per_day": "Sorting",
    "cost_yards_per_day": "Fixed cost of yards",
    "cost_time_per_day": "The loads' time",
    "cost_road_per_day": "Road",
}
PRICES_NOTE = (
    "Costs are in the currency of the scenario's design.costs and planning settings, whose "
    "defaults are assumed, not measured. The time of passengers is not priced."
)
INTERVAL_NOTE = (
    "Confidence intervals cover the random draws alone, not the uncertainty of demand, prices or "
    "the model. Daily figures are means over a run in which the yards start empty."
)


def signed(value: float | None) -> str:
    return f"+{number(value)}" if value is not None and value > 0 else number(value)


def with_interval(mean: float, low: float, high: float) -> str:
    """12.3 (10.1 to 14.5); the mean alone where there is no interval."""
    if math.isnan(low):
        return number(mean)
    return f"{number(mean)} ({number(low)} to {number(high)})"
