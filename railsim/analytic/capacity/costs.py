"""Service-unit costing: equations 1 to 4."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from railsim.model.stock import TrainType
from railsim.model.units import HOUR, KM, KWH, TONNE

if TYPE_CHECKING:  # reading a scenario needs these rules, and should not wait for Numba
    from railsim.analytic.capacity.link_capacity import Haul


class Item(NamedTuple):
    unit: str
    assumed_cost: float  # the paper gives none


VARIABLE_ITEMS = {
    "energy": Item("kWh consumed", 0.10),
    "energy_related": Item("kWh consumed", 0.01),
    "tractive_work": Item("kWh at the wheel", 0.005),
    "resistance_work": Item("kWh of resistance", 0.02),
    "locomotive": Item("locomotive-hour", 40.0),
    "locomotive_crew": Item("train-hour", 60.0),
    "train_crew": Item("train-hour", 25.0),
    "wagon": Item("wagon-hour", 1.0),
}
FIXED_ITEMS = {
    "track": Item("track-km", 15_000.0),
    "station_track": Item("track-km", 8_000.0),
    "intermediate_station": Item("station", 100_000.0),
    "district_station": Item("station", 1_000_000.0),
    "signals": Item("km", 4_000.0),
    "substation": Item("substation", 80_000.0),
    "catenary": Item("track-km", 3_000.0),
}
ITEMS = VARIABLE_ITEMS | FIXED_ITEMS
PRICED_BY = dict.fromkeys(VARIABLE_ITEMS, "locomotive") | {
    "wagon": "wagon",
    "track": "rail",
    "station_track": "rail",
    "signals": "signals",
}
"""What the type in an item's unit cost names. The other items have one cost for all."""
SUBSTATION_SPACING_M = 50 * KM  # assumed


@dataclass(frozen=True)
class CostRules:
    given: Mapping[tuple[str, str | None], float] = field(default_factory=dict)  # (item, type)
    efficiency: float = 0.85  # work at the wheel over energy consumed, assumed
    electrified: bool = True
    axles: int = 4  # of a wagon
    reference_axle_kg: float = 23 * TONNE  # at which track upkeep costs its unit cost
    axle_load_exponent: float = 0.0
    share_fixed: bool = False  # passenger and local trains bear fixed costs, by their paths

    def unit_cost(self, item: str, kind: str | None) -> float:
        """The cost for this type of vehicle, rail or signals, or else that for any type."""
        general = self.given.get((item, None), ITEMS[item].assumed_cost)
        return self.given.get((item, kind), general)


@dataclass(frozen=True)
class Assets:
    """What a link consists of, for both directions together."""

    length_m: float
    tracks: int
    station_track_m: float
    intermediate_stations: float
    district_stations: float
    electrified: bool
    substations: float | None = None  # None: at the usual spacing
    rail: str | None = None
    signals: str | None = None


class Charge(NamedTuple):
    item: str
    units: float
    cost: float


def axle_load_kg(train: TrainType, axles: int) -> float:
    """Return the mass on each axle of the train's heaviest wagon."""
    return max((group.mass_kg / group.count for group in train.wagons), default=0.0) / axles


def variable_charges(haul: "Haul", rules: CostRules) -> list[Charge]:
    """Return the variable charges of one train, the terms of equation 4.

    The leading locomotive sets the rates.
    """
    train, hours = haul.train, haul.link_time_s / HOUR
    work_kwh = haul.traction_j / KWH
    leading = train.locomotives[0].vehicle.name
    units = {
        "energy": [(leading, work_kwh / rules.efficiency)],
        "energy_related": [(leading, work_kwh / rules.efficiency)],
        "tractive_work": [(leading, work_kwh)],
        "resistance_work": [(leading, haul.running.resistance_j() / KWH)],
        "locomotive": [(group.vehicle.name, group.count * hours) for group in train.locomotives],
        "locomotive_crew": [(leading, hours)],
        "train_crew": [(leading, hours)],
        "wagon": [(group.vehicle.name, group.count * hours) for group in train.wagons],
    }
    return [
        Charge(
            item,
            sum(amount for _, amount in parts),
            sum(amount * rules.unit_cost(item, kind) for kind, amount in parts),
        )
        for item, parts in units.items()
    ]


def fixed_charges(assets: Assets, axle_kg: float, rules: CostRules) -> list[Charge]:
    """The terms of equation 3 for a year, and for one direction: half of the link's.

    The upkeep of track grows with the axle load to the power `axle_load_exponent`.
    """
    track_km, station_km = assets.tracks * assets.length_m / KM, assets.station_track_m / KM
    substations = assets.substations
    if substations is None:
        substations = assets.length_m / SUBSTATION_SPACING_M
    wear = (axle_kg / rules.reference_axle_kg) ** rules.axle_load_exponent if axle_kg else 1.0
    units = {
        "track": (assets.rail, track_km, wear),
        "station_track": (assets.rail, station_km, wear),
        "intermediate_station": (None, assets.intermediate_stations, 1.0),
        "district_station": (None, assets.district_stations, 1.0),
        "signals": (assets.signals, assets.length_m / KM, 1.0),
        "substation": (None, substations * assets.electrified, 1.0),
        "catenary": (None, (track_km + station_km) * assets.electrified, 1.0),
    }
    return [
        Charge(item, amount / 2, amount / 2 * factor * rules.unit_cost(item, kind))
        for item, (kind, amount, factor) in units.items()
    ]


def average_cost(fixed: float, variable: float, flow: float) -> float:
    """Return the average cost a / f + b of equation 2."""
    return fixed / flow + variable
