"""A train's times at the elements of its way, and how they are copied from its legs."""

import math

import numpy as np

from railsim.kinematics.compiled import compiled
from railsim.kinematics.timings import BRAKE_M, BRAKE_S, CLEAR_S, REACH_S
from railsim.model.path import Floats, Ints

# Rows, with a column for each element: the train was given it; its head got to the element's mark;
# it moved off from there, if it stood; its tail was out.
RESERVED, REACHED, LEFT, CLEARED = range(4)

_UNKNOWN = np.array([[math.nan], [math.nan], [math.nan], [math.inf]])


def unknown_times(elements: int) -> Floats:
    return _UNKNOWN.repeat(elements, 1)


@compiled
def enter_steps(
    times: Floats,
    leg: Floats,
    asks_s: Floats,
    step_end: Ints,
    leg_s: float,
    now: float,
    at: int,
    to: int,
    released: int,
) -> int:
    """Enter a step from `at` as taken now, and those up to `to` each when it is needed.

    The leg counts from `leg_s`. What the tail clears before the train would have to brake is
    certain, and entered from `released` on. Returns the first element that is not.
    """
    given_s = now
    for element in range(at + 1, to + 1):
        times[RESERVED, element] = given_s
        if step_end[element] == element:
            given_s = leg_s + asks_s[element]
    while leg[CLEAR_S, released] <= leg[BRAKE_S, to]:
        times[CLEARED, released] = leg_s + leg[CLEAR_S, released]
        released += 1
    return released


@compiled
def enter_reached(
    times: Floats, leg: Floats, marks_m: Floats, leg_s: float, first: int, at: int
) -> int:
    """Enter the marks from `first` on that the head reaches before it brakes for mark `at`.

    Returns the first that it does not.
    """
    while first <= at and marks_m[first] <= leg[BRAKE_M, at]:
        times[REACHED, first] = leg_s + leg[REACH_S, first]
        first += 1
    return first
