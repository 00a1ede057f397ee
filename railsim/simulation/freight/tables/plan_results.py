"""The transit times that a service plan promises, beside those of the run."""

from typing import Any

import pandas as pd

from railsim.model.services import ServicePlan
from railsim.model.units import HOUR, TONNE
from railsim.simulation.rounding import DECIMALS, rounded


def transit_table(plan: ServicePlan, wagons: pd.DataFrame) -> pd.DataFrame:
    """A row for each itinerary. One that no wagon took has no simulated time."""
    names = [one.name for one in plan.itineraries]
    hours = _transit_h(wagons).groupby(wagons["itinerary"])
    return pd.DataFrame(
        {
            "itinerary": pd.Index(names, dtype=str),
            "origin": [one.flow.origin for one in plan.itineraries],
            "destination": [one.flow.destination for one in plan.itineraries],
            "segment": [one.flow.segment.name for one in plan.itineraries],
            "wagons": hours.size().reindex(names, fill_value=0).to_numpy(),
            "promised_h": [one.promised_s / HOUR for one in plan.itineraries],
            "simulated_h": hours.mean().reindex(names).to_numpy(),
            "longest_h": hours.max().reindex(names).to_numpy(),
        }
    ).round(DECIMALS)


def summary(plan: ServicePlan, wagons: pd.DataFrame) -> dict[str, Any]:
    """Return the plan's key figures. The promise is over the same wagons as `mean_transit_h`."""
    loads_t = {one.name: one.flow.segment.wagon.payload_kg / TONNE for one in plan.itineraries}
    tonne_km = wagons["itinerary"].map(loads_t).astype(float) @ wagons["distance_km"]
    promised_h = rounded(wagons["promised_s"].mean() / HOUR) if len(wagons) else None
    return {
        "net_tonne_km": rounded(tonne_km),
        "mean_promised_transit_h": promised_h,
        "unserved_wagons_per_week": round(sum(left for _, left in plan.unserved()), DECIMALS),
    }


def _transit_h(wagons: pd.DataFrame) -> pd.Series:
    return (wagons["delivered_s"] - wagons["ready_s"]) / HOUR
