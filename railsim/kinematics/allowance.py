"""Spending a running-time allowance on saving energy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy.optimize import brentq, minimize_scalar

from railsim.kinematics.course import Course
from railsim.kinematics.pacing import SLOWEST_MS, Pacer
from railsim.kinematics.physics import LIMIT
from railsim.kinematics.running import Run, Stall

ON_TIME_S = 0.02  # a search ends this near the time
PROMISED_S = 1.0  # a run further from the time than this is not used
LEAST_COAST_TO = 0.05
COAST_TO_TOLERANCE = 0.01
_NEVER = 1e30  # the time and energy of a run that stalls; finite, for the searches' sake


@dataclass(frozen=True)
class PacedRun:
    run: Run
    cruise_ms: float


def spend_allowance(course: Course, stops_m: Sequence[float], time_s: float) -> PacedRun | None:
    """The run of least traction energy that takes `time_s`, or None if no pace does.

    For each depth of coasting one cruising speed keeps the time. The search is along those pairs,
    from coasting alone to cruising alone. Where the train rolls in too early at any of them, the
    brakes hold it to a lower speed.
    """
    pacer = Pacer(course, stops_m)
    top_ms = float(course.line[:, LIMIT].max())
    slowest_ms = min(SLOWEST_MS, top_ms)
    best: PacedRun | None = None

    def late_s(run: Run | Stall) -> float:
        return _NEVER if isinstance(run, Stall) else run.time_s - time_s

    def on_time_j(run_at: Callable[[float], Run | Stall]) -> float:
        """Return the energy of the run that keeps the time.

        The search is in 1 / speed, in which the time is nearly linear.
        """
        nonlocal best
        speed_ms = 1 / _root(lambda pace: late_s(run_at(1 / pace)), 1 / top_ms, 1 / slowest_ms)
        run = run_at(speed_ms)
        if isinstance(run, Stall) or abs(late_s(run)) > PROMISED_S:
            return _NEVER
        if best is None or run.energy_j < best.run.energy_j:
            best = PacedRun(run, speed_ms)
        return run.energy_j

    def energy_j(coast_to: float) -> float:
        return on_time_j(lambda cruise_ms: pacer.run(cruise_ms, coast_to))

    deepest = _root(lambda coast_to: late_s(pacer.run(top_ms, coast_to)), 1.0, LEAST_COAST_TO)
    energy_j(deepest)
    if deepest < 1:
        energy_j(1.0)
        options = {"xatol": COAST_TO_TOLERANCE}
        minimize_scalar(energy_j, bounds=(deepest, 1.0), method="bounded", options=options)
    if best is None:
        on_time_j(lambda cap_ms: pacer.run(slowest_ms, 1.0, cap_ms))
    return best


def _root(late_s: Callable[[float], float], fast: float, slow: float) -> float:
    """The setting between `fast` and `slow` that is on time, or else the nearest to it."""
    tried: dict[float, float] = {}

    def miss_s(setting: float) -> float:
        if setting not in tried:
            tried[setting] = late_s(setting)
        return 0.0 if abs(tried[setting]) < ON_TIME_S else tried[setting]

    # The slow end is dear to run and seldom near, so it is approached by doubling.
    edge = fast
    while miss_s(edge) < 0 and edge != slow:
        fast, edge = edge, min(2 * edge, slow) if slow > edge else max(edge / 2, slow)
    if miss_s(fast) < 0 < miss_s(edge):
        brentq(miss_s, fast, edge, xtol=1e-10, disp=False)
    return min(tried, key=lambda setting: abs(tried[setting]))
