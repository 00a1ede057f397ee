"""How the figures in results are rounded."""

DECIMALS = 3  # to the millisecond, metre or watt-hour


def rounded(value: float) -> float:
    """Round to `DECIMALS`, without a negative zero."""
    return round(float(value), DECIMALS) + 0.0
