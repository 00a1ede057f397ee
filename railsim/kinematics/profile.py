"""A run step by step: its phases, its forces and where its energy goes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsim.kinematics import physics
from railsim.kinematics.course import Course
from railsim.kinematics.forces import own_drags
from railsim.kinematics.physics import ENERGY, INERTIA, POSITION, SPEED, STEP, TIME
from railsim.kinematics.running import Run
from railsim.model.path import Floats

PHASES = ("motoring", "cruising", "coasting", "braking", "standing")
MOTORING, CRUISING, COASTING, BRAKING, STANDING = range(5)

NOTHING_MS2 = 1e-5  # a smaller force or acceleration is rounding
INSTANT_S = 1e-4  # a shorter step is too short to tell its acceleration


@dataclass(frozen=True, eq=False)
class Profile:
    """States at most a step apart, and for each of the steps between them what the train did."""

    course: Course
    time_s: Floats
    position_m: Floats
    speed_ms: Floats
    traction_j: Floats  # so far
    acceleration_ms2: Floats  # of each step
    track_ms2: Floats  # of each step
    drag_speed_ms: Floats  # of each step: the speed at which its resistance was taken
    tunnel_ms2: Floats  # of each step

    def force_n(self, slowed_to: float = 1.0) -> Floats:
        """Traction, or if negative braking, in each step; with all speeds times `slowed_to`."""
        drag = own_drags(self.course.train, slowed_to * self.drag_speed_ms)
        force = slowed_to**2 * (self.acceleration_ms2 + self.tunnel_ms2) + drag + self.track_ms2
        return np.where(np.abs(force) < NOTHING_MS2, 0.0, force * self.course.train[INERTIA])

    @property
    def phases(self) -> NDArray[np.intp]:
        """Return each step's phase. Cruising is a speed held by part power or by braking."""
        force_n, held = self.force_n(), np.abs(self.acceleration_ms2) < NOTHING_MS2
        return np.select([held, force_n > 0, force_n < 0], [CRUISING, MOTORING, BRAKING], COASTING)

    @property
    def braking_j(self) -> Floats:
        """The work of the brakes so far."""
        return _work_j(-self.force_n(), self.position_m)

    @property
    def resistance_j(self) -> float:
        """The work against the train's own resistance."""
        before, after = self.speed_ms[:-1], self.speed_ms[1:]
        mean_ms = np.where(before > 0, (before + after) / 2, 0.0)
        train = self.course.train
        return float(train[INERTIA] * (own_drags(train, mean_ms) * np.diff(self.position_m)).sum())

    @property
    def tunnel_j(self) -> float:
        """The work against the air in tunnels, beyond that in the open."""
        x, v = self.position_m, self.speed_ms
        drags = self.course.tunnel_drag((x[:-1] + x[1:]) / 2, (v[:-1] + v[1:]) / 2)
        return float(self.course.train[INERTIA] * (drags * np.diff(x)).sum())

    def uniformly_slowed_j(self, time_s: float) -> tuple[float, float]:
        """Traction and braking energy if every speed were lowered alike, to take `time_s`."""
        force_n = self.force_n(self.time_s[-1] / time_s)
        traction_j, braking_j = (_work_j(f, self.position_m)[-1] for f in (force_n, -force_n))
        return float(traction_j), float(braking_j)


def build_profile(course: Course, run: Run) -> Profile:
    """Cut the trace's merged rows into steps, and leave out those that take next to no time."""
    trace = run.trace
    keep = np.append(np.diff(trace[:, TIME]) > INSTANT_S, True)
    keep[[0, *run.stop_rows]] = True
    t, x, v, energy_j = (trace[keep, column] for column in (TIME, POSITION, SPEED, ENERGY))
    durations = np.diff(t)
    steps = np.maximum(np.ceil(durations / course.train[STEP] - 1e-6), 1).astype(np.intp)
    row = np.repeat(np.arange(len(steps)), steps)
    firsts = np.append(0, steps.cumsum())
    since_s = (np.arange(len(row)) - firsts[row]) * (durations / steps)[row]
    acceleration = (np.diff(v) / np.maximum(durations, 1e-12))[row]
    speed = np.append(v[row] + acceleration * since_s, v[-1])
    position = np.append(x[row] + (v[row] + speed[:-1]) / 2 * since_s, x[-1])

    # The kernel takes a step's forces at its start, and a merged row's exactly.
    middle = np.where(steps[row] > 1, 0.5, 0.0)
    track = course.track_drag(position[:-1] + middle * np.diff(position))
    drag_speed = speed[:-1] + middle * np.diff(speed)
    tunnel = course.tunnel_drag(position[:-1] + 0.5 * np.diff(position), drag_speed)
    force = acceleration + own_drags(course.train, drag_speed) + track + tunnel
    work = _work_j(force, position)
    traction_j = np.interp(work, work[firsts], energy_j)
    traction_j[firsts] = energy_j
    time_s = np.append(t[row] + since_s, t[-1])
    return Profile(
        course, time_s, position, speed, traction_j, acceleration, track, drag_speed, tunnel
    )


def track_work_j(course: Course) -> float:
    """The work against grades and curves over the whole path."""
    edges_m = np.append(course.line[:, physics.START], course.length_m).clip(
        course.start_m, course.length_m
    )
    drags = course.track_drag((edges_m[:-1] + edges_m[1:]) / 2)
    return float(course.train[INERTIA] * (drags * np.diff(edges_m)).sum())


def _work_j(force_n: Floats, position_m: Floats) -> Floats:
    """The work so far of a force, where it is positive."""
    return np.append(0.0, (np.maximum(force_n, 0) * np.diff(position_m)).cumsum())
