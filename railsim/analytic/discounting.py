"""The worth today of money that is spent or gained later."""

import math


def present_worth(amount: float, discount_rate: float, years_later: int) -> float:
    """Return an amount discounted to the first year, which is itself not discounted."""
    return amount / (1 + discount_rate) ** years_later


def annuity(rate: float, years: float) -> float:
    """The present value of 1 at the end of each year: (1 - (1 + r)^-n) / r."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years


def capital_recovery(interest: float, life_years: float) -> float:
    """The yearly payment that repays one unit of money over the life."""
    return 1 / annuity(interest, life_years)
