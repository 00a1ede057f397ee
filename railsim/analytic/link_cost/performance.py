"""The whole model for one link and season, and the link's performance measures."""

from dataclasses import dataclass
from typing import Literal

from railsim.analytic.link_cost import costs, meets
from railsim.analytic.link_cost.inputs import Link, Prices
from railsim.analytic.link_cost.makeup import Train, make_up
from railsim.model.units import DAY, SHORT_TON, TONNE

VARIABILITY_SHARE = 0.1  # of waiting and travel time; the rule that Appendix B's figures follow


@dataclass(frozen=True)
class Measures:
    """The link performance vector of one commodity in one direction."""

    wait_s: float  # for a train: half the headway
    travel_s: float  # with meets and the time in the yard
    variability_s: float
    season_kg: float
    cost: float  # TOEM
    unit_cost_kg_m: float | None  # UC; None for cars that only return empty


@dataclass(frozen=True)
class Operation:
    """One direction of a link that can carry its traffic."""

    meet_s: float  # K
    meets: float  # M
    travel_s: float  # TRAVO
    fleet: costs.Fleet
    work: costs.Work
    costs: costs.Costs
    measures: tuple[Measures, ...]


@dataclass(frozen=True)
class Performance:
    """Outbound and inbound, as far as they exist: a saturated link has trains, but no times."""

    status: Literal["ok", "over_capacity", "saturated", "too_weak"]
    trains: tuple[Train, ...] = ()
    saturation: float | None = None  # share of the traffic at which equation 18 has no answer
    occupation: float | None = None  # share of the day in which a section holds a train
    operations: tuple[Operation, ...] = ()


def perform(link: Link, prices: Prices, *, as_published: bool = False) -> Performance:
    """Run the model. `as_published` puts tonnes unconverted into the short-ton formulas."""
    trains = make_up(link, TONNE if as_published else SHORT_TON)
    if trains is None:
        return Performance("too_weak")
    meet_s = [
        meets.meet_delay_s(train.running_s, link.sidings, link.signal_category, link.switching_s)
        for train in trains
    ]
    flows = [train.trains_day for train in trains]
    saturation = max(
        meets.saturation(meet_s[way], *flows) if all(flows) else 0.0 for way in range(2)
    )
    occupation = sum(t.trains_day * t.running_s for t in trains) / (link.sidings + 1) / DAY
    if saturation >= 1:
        return Performance("saturated", trains, saturation, occupation)
    operations = tuple(_operate(link, prices, trains, way, meet_s[way]) for way in range(2))
    return Performance(
        "over_capacity" if occupation > 1 else "ok", trains, saturation, occupation, operations
    )


def _operate(
    link: Link, prices: Prices, trains: tuple[Train, Train], way: int, meet_s: float
) -> Operation:
    train, opposing = trains[way], trains[1 - way]
    round_trip_s = train.running_s + opposing.running_s
    count = 0.0
    if train.trains_day and opposing.trains_day:
        count = (
            meets.meets_per_train(meet_s, round_trip_s, train.trains_day, opposing.trains_day)
            or 0.0
        )
    travel_s = train.running_s + meet_s * count
    fleet = costs.fleet(link, train, travel_s)
    work = [costs.work(link, each, prices.season_days) for each in trains]
    tonnage = [sum(direction.daily_kg) for direction in link.directions]
    upkeep = costs.way_maintenance(link, prices, sum(each.gross_kg for each in work))
    train_s = travel_s * train.trains_day * prices.season_days
    spent = costs.costs(
        link, prices, fleet, work[way], train_s, upkeep * tonnage[way] / sum(tonnage)
    )
    measures = _measures(link, way, train, travel_s, spent, prices.season_days)
    return Operation(meet_s, count, travel_s, fleet, work[way], spent, measures)


def _measures(
    link: Link, way: int, train: Train, running_s: float, spent: costs.Costs, season_days: float
) -> tuple[Measures, ...]:
    """Return each commodity's performance measures, with its cost by equations 44 and 45.

    A direction that has only empty cars shares its cost by their number.
    """
    daily_kg = link.directions[way].daily_kg
    weights = daily_kg if any(daily_kg) else train.cars_day
    wait_s = DAY / train.trains_day / 2 if train.trains_day else 0.0
    found = []
    for index, commodity in enumerate(link.commodities):
        cost = spent.of_commodity(index, weights[index] / (sum(weights) or 1.0))
        season_kg = daily_kg[index] * season_days
        travel_s = running_s + commodity.yard_s
        found.append(
            Measures(
                wait_s,
                travel_s,
                VARIABILITY_SHARE * (wait_s + travel_s),
                season_kg,
                cost,
                cost / (season_kg * link.length_m) if season_kg else None,
            )
        )
    return tuple(found)
