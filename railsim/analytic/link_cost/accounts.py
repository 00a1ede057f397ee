"""Appendix C: a year's costs to shippers, the carrier and the state, and their present worth."""

from collections import defaultdict
from collections.abc import Iterable

from railsim.analytic.link_cost.costs import Costs
from railsim.analytic.link_cost.inputs import Link, Rates
from railsim.analytic.link_cost.performance import Operation

PARTS_SHARE_OF_CAR_UPKEEP = 0.2  # row 22
PARTS_SHARE_OF_LOCOMOTIVE_UPKEEP = 0.1
WAGES_SHARE_OF_OVERHEAD = 0.5  # row 24

Accounts = dict[str, dict[str, float]]
"""Amounts by account, then by item."""


def accounts(link: Link, operations: Iterable[Operation], taxes: Rates, foreign: Rates) -> Accounts:
    """Return the accounts of Appendix C, rows 1 to 30, for both directions together."""
    found: Accounts = defaultdict(lambda: defaultdict(float))
    for operation in operations:
        spent = operation.costs
        purchases = {
            kind: gross / (1 + getattr(taxes, kind)) for kind, gross in _purchases(spent).items()
        }
        wages = spent.crew + WAGES_SHARE_OF_OVERHEAD * spent.overhead
        shipper = _shipper(link, operation)
        parts = {
            "total_cost": {"way": spent.way_maintenance, "shipper": sum(shipper.values())},
            "shipper": shipper,
            "operating": _operating(spent),
            "tax": {**_shares(purchases, taxes), "wages": taxes.wages * wages},
            "foreign_exchange": _shares(purchases, foreign),
        }
        for account, items in parts.items():
            for item, amount in items.items():
                found[account][item] += amount
    return found


def _shipper(link: Link, operation: Operation) -> dict[str, float]:
    """Return the shippers' costs by item: the R-factor of Appendix C, rows 4 to 8."""
    found: dict[str, float] = defaultdict(float)
    for commodity, measures in zip(link.commodities, operation.measures, strict=True):
        per_kg = {
            "waiting": measures.wait_s * commodity.wait_cost_kg_s,
            "travel": measures.travel_s * commodity.travel_cost_kg_s,
            "variability": measures.variability_s * commodity.variability_cost_kg_s,
            "loss": commodity.loss_probability * commodity.loss_cost_kg,
            "charges": link.length_m * commodity.charge_kg_m,
        }
        for item, amount in per_kg.items():
            found[item] += amount * measures.season_kg
    return found


def _operating(spent: Costs) -> dict[str, float]:
    """Return the operating costs by item: rows 10 to 16.

    As in the print-out, `other` holds the maintenance of way.
    """
    return {
        "crew": spent.crew,
        "fuel": spent.fuel,
        "oil": spent.oil,
        "repair": spent.car_maintenance + spent.locomotive_maintenance,
        "depreciation": sum(spent.car_depreciation) + spent.locomotive_depreciation,
        "other": spent.way_maintenance + spent.traffic + spent.overhead,
    }


def _purchases(spent: Costs) -> dict[str, float]:
    """Return the spending on each kind of purchase in `Rates`, taxes included."""
    return {
        "fuel": spent.fuel,
        "oil": spent.oil,
        "parts": PARTS_SHARE_OF_CAR_UPKEEP * spent.car_maintenance
        + PARTS_SHARE_OF_LOCOMOTIVE_UPKEEP * spent.locomotive_maintenance,
        "locomotives": spent.locomotive_depreciation,
        "cars": sum(spent.car_depreciation),
    }


def _shares(purchases: dict[str, float], rates: Rates) -> dict[str, float]:
    return {kind: amount * getattr(rates, kind) for kind, amount in purchases.items()}
