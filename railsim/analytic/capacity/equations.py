"""Cycle time and capacity: equations 5, 6 and 8 to 10. `sharing` has equation 7."""

import numpy as np

from railsim.model.units import MINUTE

DAYS_PER_YEAR = 365

SINGLE_TRACK_PASSENGER_REMOVAL = 1.3  # assumed: the paper has figures for double track only
PASSENGER_TRAINS = (10, 40)  # a day; removal is constant outside this range
REMOVAL_AT_SHORT_HEADWAY = (2.3, 2.05)
REMOVAL_AT_LONG_HEADWAY = (2.1, 1.88)
HEADWAYS_S = (8 * MINUTE, 10 * MINUTE)  # assumed: the paper does not say which is short or long


def single_track_cycle_s(round_trip_s: float, stop_delay_s: float) -> float:
    """Return the cycle tc of equation 5, from the time to run between two loops and back."""
    return round_trip_s + stop_delay_s


def stop_delay_s(lost_s: float, clearance_s: float) -> float:
    """Return the delay td by a stop: the loss in braking and starting, and two clearance times."""
    return lost_s + 2 * clearance_s


def double_track_cycle_s(headway_m: float, speed_ms: float) -> float:
    """Return the cycle tc of double track, equation 6."""
    return headway_m / speed_ms


def headway_m(
    block_m: float,
    train_m: float,
    speed_ms: float,
    braking_ms2: float,
    clearance_s: float,
    warning_m: float = 0.0,
) -> float:
    """Return the distance dh, from head to head, at which a follower need never brake.

    When the follower is a braking distance short of a block, or at a signal `warning_m` before
    it, the leader's tail has been out of that block for the clearance time.
    """
    approach_m = max(speed_ms**2 / (2 * braking_ms2), warning_m)
    return block_m + train_m + approach_m + speed_ms * clearance_s


def passenger_removal(tracks: int, passenger_trains: float, cycle_s: float) -> float:
    """Return PC, the number of freight trains that one passenger train displaces."""
    if tracks == 1:
        return SINGLE_TRACK_PASSENGER_REMOVAL
    ends = [
        np.interp(passenger_trains, PASSENGER_TRAINS, removal)
        for removal in (REMOVAL_AT_SHORT_HEADWAY, REMOVAL_AT_LONG_HEADWAY)
    ]
    return float(np.interp(cycle_s, HEADWAYS_S, ends))


def usable_trains(trains: float, reserve: float) -> float:
    """Return the trains that are left beside the reserve: the first term of equation 8."""
    return trains / (1 + reserve)


def trains_per_year(trains_day: float, season: float) -> float:
    """Return the trains a year by equation 9, in which only the peak season fills the line."""
    return trains_day * DAYS_PER_YEAR / season
