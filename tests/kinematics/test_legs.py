"""The timings of a leg, against closed forms."""

import math

import numpy as np
import pytest
from support.kinematics_cases import freight, ideal, path_of

from railsim.kinematics import timings
from railsim.kinematics.course import build_course
from railsim.kinematics.legs import NO_TIMINGS, time_leg
from railsim.kinematics.running import run_course


def test_a_leg_times_braking_points_and_clearing_points():
    train = ideal()
    b, course = train.braking_ms2, build_course(train, path_of((10_000, 20)))
    marks = np.array([4000.0, 4000.0, 10_000.0, 10_000.0])
    clears = np.array([4000.0, 4300.0, 10_000.0, 10_001.0])
    out = time_leg(course, marks, clears, 1000.0, 20.0, {}, NO_TIMINGS)
    from_m = marks[:3] - 200 / b
    arrival_s = 450 + 10 / b
    assert out[timings.BRAKE_M] == pytest.approx([*from_m, 10_000])
    assert out[timings.STAND_S] == pytest.approx([150 + 10 / b] * 2 + [arrival_s] * 2)
    assert out[timings.CLEAR_S] == pytest.approx([150, 165, arrival_s, math.inf])
    assert course.braking.time_s(4000, from_m[0]) == pytest.approx(20 / b)
    assert course.braking.state(4000, 20 / b) == pytest.approx((from_m[0], 20))


def test_a_leg_that_joins_an_earlier_one_has_the_timings_of_its_own_run():
    course = build_course(freight(wagons=10), path_of((30_000, 20)))
    marks = np.arange(0.0, 30_001, 2000)
    free = time_leg(course, marks, marks + 300, 0.0, 0.0, {}, NO_TIMINGS)
    own, joined = (
        time_leg(course, marks, marks + 300, 4000.0, 0.0, {}, f) for f in (NO_TIMINGS, free)
    )
    assert joined == pytest.approx(own, rel=1e-4)


def test_a_part_of_a_path_keeps_its_positions():
    path = path_of((3000, 20, -0.01), (4000, 15, 0.004), (3000, 20))
    part = path.between(3500, 9000).limited(8000, 12_000, 10)
    alone = path_of((3500, 15, 0.004), (1000, 20), (1000, 10))
    run, same = (run_course(build_course(freight(wagons=10), p)) for p in (part, alone))
    assert list(part.edges_m) == [3500, 7000, 8000, 9000]
    assert run.times_s([3500, 5000, 9000]) == pytest.approx(same.times_s([0, 1500, 5500]))
