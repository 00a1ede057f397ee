"""Fleets and costs of one direction: equations 22 to 45."""

import math
from dataclasses import dataclass

from railsim.analytic.link_cost.inputs import Link, Prices
from railsim.analytic.link_cost.makeup import Train
from railsim.model.units import DAY


@dataclass(frozen=True)
class Fleet:
    """Tuples have an entry for each commodity."""

    handling_s: tuple[float, ...]  # TLU
    car_block_s: tuple[float, ...]  # TBC
    cars: tuple[int, ...]  # ANO
    locomotive_block_s: float  # TBL
    locomotives: int  # TLOCOS


@dataclass(frozen=True)
class Work:
    """The operating statistics of a season."""

    train_m: float  # TRAMIL
    car_m: float  # CARMIL
    locomotive_m: float  # TLOCML
    gross_kg: float  # TGTN


@dataclass(frozen=True)
class Costs:
    """The costs of a season."""

    car_depreciation: tuple[float, ...]  # DEPRC, for each commodity
    locomotive_depreciation: float  # DEPRLC
    car_maintenance: float  # CARMT
    locomotive_maintenance: float  # SLOCMT
    way_maintenance: float  # WAYMT
    crew: float  # CRUCST
    fuel: float  # FULCST
    oil: float  # OILCST
    traffic: float  # TRACST
    overhead: float  # OVHCST

    def items(self) -> dict[str, float]:
        return {**vars(self), "car_depreciation": sum(self.car_depreciation)}

    @property
    def total(self) -> float:
        """Return the total cost with all depreciation: TOEMT of equation 43."""
        return sum(self.items().values())

    def of_commodity(self, index: int, share: float) -> float:
        """Return the cost of a commodity with this share of the tonnes: TOEM of equation 44."""
        return share * (self.total - sum(self.car_depreciation)) + self.car_depreciation[index]


def _whole(number: float) -> int:
    """Round a number up, unless only a rounding error lifts it above a whole one."""
    return math.ceil(round(number, 9))


def fleet(link: Link, train: Train, travel_s: float) -> Fleet:
    """Equations 22 to 27. Sets of cars, cars and locomotives are rounded up."""
    handling, blocks, cars = [], [], []
    for commodity, in_train in zip(link.commodities, train.cars, strict=True):
        handling.append(commodity.handling_s * in_train)
        blocks.append(handling[-1] + travel_s + commodity.yard_s)
        sets = _whole(train.trains_day * blocks[-1] / DAY)
        cars.append(_whole(sets * in_train * (1 + commodity.reserve)))
    locomotive = link.locomotive
    block_s = travel_s + locomotive.yard_s
    in_use = train.trains_day * block_s / DAY * link.locomotives
    locomotives = _whole(in_use * (1 + locomotive.reserve) / locomotive.utilisation)
    return Fleet(tuple(handling), tuple(blocks), tuple(cars), block_s, locomotives)


def work(link: Link, train: Train, season_days: float) -> Work:
    """Equations 28 to 31."""
    trains = train.trains_day * season_days
    train_m = trains * link.length_m
    train_kg = sum(
        cars * (commodity.tare_kg + load_kg)
        for commodity, cars, load_kg in zip(
            link.commodities, train.cars, train.load_kg, strict=True
        )
    )
    return Work(train_m, sum(train.cars) * train_m, link.locomotives * train_m, trains * train_kg)


def way_maintenance(link: Link, prices: Prices, gross_kg: float) -> float:
    """Equation 36 for the gross tonnes of both directions, before it is shared between them."""
    years = prices.season_days / prices.year_days
    return link.length_m * (prices.way_m_year * years + prices.way_kg_m * gross_kg)


def costs(
    link: Link, prices: Prices, stock: Fleet, done: Work, train_s: float, way: float
) -> Costs:
    """Equations 32 to 42, for a season's `train_s` of running and share `way` of equation 36."""
    years = prices.season_days / prices.year_days
    locomotive = link.locomotive

    def depreciation(count: int, price: float, recovery: float, block_s: float) -> float:
        factor = block_s / DAY if prices.block_time_factor else 1.0
        return years * count * price * recovery * factor

    car_upkeep = prices.car_year * years * sum(stock.cars) + prices.car_m * done.car_m
    locomotive_upkeep = (
        prices.locomotive_year * years * stock.locomotives + prices.locomotive_m * done.locomotive_m
    )
    crew = prices.crew_m * done.train_m
    fuel_m3 = train_s * locomotive.power_w * link.locomotives * locomotive.fuel_m3_j
    fuel, oil = fuel_m3 * prices.fuel_m3, fuel_m3 / prices.fuel_to_oil * prices.oil_m3
    base = car_upkeep + locomotive_upkeep + way + crew + fuel + oil
    return Costs(
        car_depreciation=tuple(
            depreciation(count, commodity.price, commodity.capital_recovery, block_s)
            for commodity, count, block_s in zip(
                link.commodities, stock.cars, stock.car_block_s, strict=True
            )
        ),
        locomotive_depreciation=depreciation(
            stock.locomotives,
            locomotive.price,
            locomotive.capital_recovery,
            stock.locomotive_block_s,
        ),
        car_maintenance=car_upkeep,
        locomotive_maintenance=locomotive_upkeep,
        way_maintenance=way,
        crew=crew,
        fuel=fuel,
        oil=oil,
        traffic=prices.traffic_ratio * base,
        overhead=prices.overhead_ratio * base,
    )
