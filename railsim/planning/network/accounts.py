"""The work of a railway's trains, wagons and yards, and what it costs."""

from dataclasses import dataclass

from railsim.model.freight import Yard
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.planning.network.case import Prices
from railsim.planning.network.closure import Closure

COST_ITEMS = ("trains", "energy", "track", "wagons", "sorting", "yards", "time", "road")
SOURCES = {  # of a saving, each with its items
    "road": ("road",),
    "yards": ("yards",),
    "sorting": ("sorting",),
    "trains": ("trains", "energy", "track"),
    "wagons_and_time": ("wagons", "time"),
}


@dataclass
class Accounts:
    """Sums over a run, in SI units."""

    prices: Prices
    trains: float = 0.0
    train_m: float = 0.0
    train_s: float = 0.0
    locomotive_s: float = 0.0
    gross_kg_m: float = 0.0
    energy_j: float = 0.0
    wagon_s: float = 0.0
    wagon_m: float = 0.0
    load_kg_s: float = 0.0
    resortings: float = 0.0
    sorting_cost: float = 0.0
    yard_cost: float = 0.0
    road_wagons: float = 0.0
    road_kg: float = 0.0
    road_kg_m: float = 0.0

    def run(
        self, train: TrainType, length_m: float, time_s: float, energy_j: float, times: float = 1.0
    ) -> None:
        """Book the runs of a train. Its wagons' own costs are booked by `carry`."""
        self.trains += times
        self.train_m += times * length_m
        self.train_s += times * time_s
        self.locomotive_s += times * time_s * sum(group.count for group in train.locomotives)
        self.gross_kg_m += times * length_m * train.mass_kg
        self.energy_j += times * energy_j

    def carry(self, wagons: float, load_kg: float, length_m: float, time_s: float) -> None:
        """Book the time and distance of wagons that carry `load_kg` in all."""
        self.wagon_s += wagons * time_s
        self.wagon_m += wagons * length_m
        self.load_kg_s += load_kg * time_s

    def sort(self, yard: Yard, wagons: float) -> None:
        self.sorting_cost += wagons * self.prices.factors.sorting(yard)

    def by_road(self, wagons: float, load_kg: float, length_m: float) -> None:
        self.road_wagons += wagons
        self.road_kg += load_kg
        self.road_kg_m += load_kg * length_m

    def empties_by_road(self, train: TrainType, length_m: float) -> None:
        """Book a shifted train's empty wagons as road freight, since their loads are unknown."""
        self.road_kg_m += length_m * sum(g.mass_kg for g in train.wagons if not g.payload_kg)

    def keep_yards(self, railway: Railway, closure: Closure) -> None:
        """Book the open yards' fixed cost, and the cost of feeding apart from the feeders' runs."""
        days = railway.days
        self.yard_cost += days * sum(
            self.prices.yard_per_day[y.node] for y in closure.railway.yards
        )
        self.resortings += days * closure.resortings_day
        for feeder in closure.feeders:
            wagon = railway.train_type(feeder.start.train_type).with_wagons(1).wagons[0]
            load_kg = days * feeder.loaded_day * wagon.payload_kg
            self.carry(days * feeder.wagons_day, load_kg, 0.0, feeder.stay_s)
            if feeder.inbound:
                self.sort(feeder.start, days * feeder.wagons_day)

    def costs(self) -> dict[str, float]:
        """Return the cost of each of `COST_ITEMS`."""
        prices, factors = self.prices, self.prices.factors
        amounts = (
            factors.driver_per_s * self.train_s + factors.locomotive_per_s * self.locomotive_s,
            factors.energy_per_j * self.energy_j,
            factors.track_per_kg_m * self.gross_kg_m,
            factors.wagon_per_s * self.wagon_s + factors.wagon_per_m * self.wagon_m,
            self.sorting_cost,
            self.yard_cost,
            prices.time_per_kg_s * self.load_kg_s,
            prices.road_per_kg_m * self.road_kg_m,
        )
        return dict(zip(COST_ITEMS, amounts, strict=True))


def wagon_count(train: TrainType, *, loaded: bool = False) -> int:
    return sum(group.count for group in train.wagons if group.payload_kg or not loaded)


def load_kg(train: TrainType) -> float:
    return sum(group.payload_kg for group in train.wagons)
