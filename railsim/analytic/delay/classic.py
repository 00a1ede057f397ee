"""Delay formulas without queueing. Each gives a train's mean delay, or NaN where it has none."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from railsim.analytic.delay.line import Line
from railsim.analytic.delay.stairway import Stairway
from railsim.analytic.link_cost import meets
from railsim.model.units import DAY

MOST_ROUNDS = 500
SETTLED_S = 1e-6
LARGEST_EXPONENT = 700.0  # that a float holds


def world_bank_s(line: Line, trains_day: float, category: int) -> float:
    """Equations 19 to 21 of the World Bank (1970), with switches and signals of one category.

    Its one train runs the single track in the classes' mean time. Its sidings are the loops
    that hold every class.
    """
    return _equation_19_s(line, trains_day, category, [meets.SWITCHING_S[category]] * 2)


def world_bank_matched_s(line: Line, trains_day: float) -> float:
    """Return the delay of `world_bank_s`, with its constants matched to the simulated railway.

    The kernel's loss in stopping takes the place of the switching time, and the wait is that of
    category 2, which is first come, first served.
    """
    losses_s = [sum(each.share * each.mean_stop_loss_s for each in way) for way in line.stairways]
    return _equation_19_s(line, trains_day, 2, losses_s)


def _equation_19_s(
    line: Line, trains_day: float, signals: int, switching_s: Sequence[float]
) -> float:
    sections = len(line.stretches(line.holds_all)[0])
    if not sections:
        return 0.0
    running_s = [sum(each.share * line.single_s(each) for each in way) for way in line.stairways]
    delays_s = []
    for own_s, lost_s in zip(running_s, switching_s, strict=True):
        meet_s = meets.meet_delay_s(own_s, sections - 1, signals, lost_s)
        count = meets.meets_per_train(meet_s, sum(running_s), trains_day, trains_day)
        delays_s.append(math.nan if count is None else meet_s * count)
    return sum(delays_s) / 2


def meet_and_overtake_s(line: Line, trains_day: float) -> float:
    """Return the mean delay by meets and overtakes among several classes of train.

    Each class's time is its own running time plus the cost of its meets and overtakes.
    This is the count of the World Bank's equations 15 to 17, for several classes. With times W and
    a flow q of the other class, a train meets q (Wi + Wj) trains and overtakes,
    or is overtaken by, q |Wi - Wj|.
    """
    classes = [each for way in line.stairways for each in way]
    shares = np.array([each.share for each in classes])
    free_s = np.array([each.running_s for each in classes])
    signs = np.array([[1 if a.inbound != b.inbound else -1 for b in classes] for a in classes])
    cost_s = np.array([[_encounter_s(line, one, other) for other in classes] for one in classes])
    times_s = free_s
    for _ in range(MOST_ROUNDS):
        encounters = shares * trains_day / DAY * np.abs(times_s[:, None] + signs * times_s)
        before_s, times_s = times_s, free_s + (encounters * cost_s).sum(axis=1)
        if np.abs(times_s - before_s).max() < SETTLED_S:
            return float(shares @ (times_s - free_s)) / 2
        if times_s.max() > MOST_ROUNDS * free_s.max():
            break
    return math.nan


def _encounter_s(line: Line, train: Stairway, rival: Stairway) -> float:
    """Return what one meet or overtake costs the first class, with evenly spaced loops.

    It gives way with a probability p, and then waits on average p / 2 of the time in which the
    two trains close the gap between loops.
    """
    yields = 0.5 + 0.5 * np.sign(train.priority - rival.priority)
    fits = [each.fits[::-1] if each.inbound else each.fits for each in (train, rival)]
    if train.inbound == rival.inbound:
        gap_s = abs(train.running_s - rival.running_s) / max(train.overtaken.sum() - 1, 1)
        narrow = np.diff(train.passes_s) @ (train.block_tracks[train.first_blocks[:-1]] < 3)
        exposed = float(narrow) / train.running_s
    else:
        sections = len(line.stretches(fits[0] | fits[1])[0])
        single_s = line.single_s(train) + line.single_s(rival)
        gap_s, exposed = single_s / max(sections, 1), single_s / (train.running_s + rival.running_s)
    return float(exposed * yields * (train.mean_stop_loss_s + yields * gap_s / 2))


def fit_exponential(
    trains_day: Sequence[float], delays_s: Sequence[float]
) -> tuple[Callable[[float], float], dict[str, float]] | None:
    """Fit A exp(B q) to the logarithms; return it with A and B, or None under three points."""
    points = [(q, math.log(d)) for q, d in zip(trains_day, delays_s, strict=True) if d > 0]
    if len(points) < 3:
        return None
    flows, logarithms = np.transpose(points)
    slope, intercept = np.polyfit(flows, logarithms, 1).tolist()
    found = {"a_s": math.exp(intercept), "b_per_train_day": slope}
    return (lambda q: math.exp(min(intercept + slope * q, LARGEST_EXPONENT))), found
