"""The formulas that are set beside the simulation, and what a user's own formula is told."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np

from railsim.analytic.delay import classic
from railsim.analytic.delay.line import Line
from railsim.analytic.delay.queueing import Terms
from railsim.analytic.link_cost.meets import CATEGORIES
from railsim.model.errors import Fault, InputError
from railsim.model.units import KM

OURS = "railsim"
EXPONENTIAL = "exponential_fit"

Formula = Callable[[float], float]
"""From trains a day each way to a train's mean delay in seconds; NaN where it has none."""


@dataclass(frozen=True)
class LineFacts:
    """The line that a user's delay formula is asked about.

    Times are means over the classes of train and the two directions.

    Attributes:
        length_km: The line's length.
        running_time_s: The time that a train takes alone.
        section_times_s: The running times on single track, between loops that hold every class.
        sidings: The number of those loops.
        stop_loss_s: The time lost by braking to a stop in a loop and starting again.
        clearance_s: The time from one train's clearing a track to the next one's entry.
    """

    length_km: float
    running_time_s: float
    section_times_s: tuple[float, ...]
    sidings: int
    stop_loss_s: float
    clearance_s: float


UserFormula = Callable[[LineFacts, float], float | None]
"""`formula(line, trains_per_day)` is a train's mean delay in seconds, or None."""


def facts(line: Line) -> LineFacts:
    classes = [each for way in line.stairways for each in way]
    passes_s = sum(
        each.share / 2 * (-each.passes_s[::-1] if each.inbound else each.passes_s)
        for each in classes
    )
    first, last = line.stretches(line.holds_all)
    times_s = np.asarray(passes_s)[last] - np.asarray(passes_s)[first]
    return LineFacts(
        round(line.length_m / KM, 6),
        round(sum(each.share * each.running_s for each in classes) / 2, 3),
        tuple(times_s.round(3).tolist()),
        max(len(first) - 1, 0),
        round(sum(each.share * each.mean_stop_loss_s for each in classes) / 2, 3),
        line.railway.dispatch.clearance_s,
    )


def all_formulas(line: Line, terms: Terms, own: Mapping[str, UserFormula]) -> dict[str, Formula]:
    """Return all formulas by name, but for the exponential fit, which needs the simulation."""
    formulas: dict[str, Formula] = {
        f"world_bank_{category}": partial(classic.world_bank_s, line, category=category)
        for category in CATEGORIES
    }
    formulas["world_bank_matched"] = partial(classic.world_bank_matched_s, line)
    formulas["meet_and_overtake"] = partial(classic.meet_and_overtake_s, line)
    formulas[OURS] = terms.delay_s
    faults = [
        Fault(f"The formula {name!r} cannot be used", "Give a function under a name of its own.")
        for name, function in own.items()
        if name in (*formulas, EXPONENTIAL) or not (isinstance(name, str) and callable(function))
    ]
    if faults:
        raise InputError(faults)
    known = facts(line)
    return formulas | {name: partial(_ask, name, function, known) for name, function in own.items()}


def _ask(name: str, function: UserFormula, line: LineFacts, trains_day: float) -> float:
    """Return the value of a user's formula; NaN where it is infinite, negative or missing."""
    try:
        value: object = function(line, trains_day)
    except (ZeroDivisionError, OverflowError):
        return math.nan
    if value is None:
        return math.nan
    if not isinstance(value, Real):
        cause = f"The formula {name!r} returned {value!r}"
        raise InputError(Fault(cause, "Return the delay in seconds, or None."))
    return float(value) if 0 <= float(value) < math.inf else math.nan
