"""Brakes that run out, against closed forms and a plain integration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from support.kinematics_cases import G, ideal, numbers, path_of

from railsim.kinematics import lanes, timings
from railsim.kinematics.allowance import spend_allowance
from railsim.kinematics.bands import Bands, band_driver
from railsim.kinematics.course import build_course
from railsim.kinematics.legs import NO_TIMINGS, time_leg
from railsim.kinematics.pacing import Pacer
from railsim.kinematics.profile import build_profile
from railsim.kinematics.running import Run, Runaway, hold_speed, run_course

BANDS = Bands(0.14, 0.03, 1.4, 5.0)


def braked(most=0.6, **more):
    return replace(ideal(b=0.5, **more), max_braking_ms2=most)


def test_a_descent_lengthens_the_braking_distance_only_once_the_brakes_run_out():
    for grade, left in ((-0.01, 0.5), (-0.03, 0.6 - 0.03 * G)):
        run = run_course(build_course(braked(), path_of((10_000, 20, grade))))
        gain = 0.2 - grade * G
        assert run.time_s == approx(10_000 / 20 + 10 / gain + 10 / left)


@pytest.mark.parametrize(("limit_ms", "distance_m"), [(25, 1000), (50, 2500)])
def test_the_speed_is_lowered_to_stop_within_a_kilometre_or_as_on_the_level(limit_ms, distance_m):
    run = run_course(build_course(braked(), path_of((30_000, limit_ms, -0.05))))
    assert run.peak_speed_ms == approx(math.sqrt(2 * (0.6 - 0.05 * G) * distance_m))


def test_a_short_dip_costs_only_the_braking_distance_that_it_takes():
    path = path_of((20_000, 50), (100, 50, -0.05), (20_000, 50))
    course = build_course(braked(), path, mass_model="point")
    lost_m = 100 * (1 - (0.6 - 0.05 * G) / 0.5)
    assert run_course(course).passing([20_050])[1] == approx([math.sqrt(2500 - lost_m)])


def test_a_descent_that_cannot_be_held_is_found_under_the_whole_train():
    path = path_of((3000, 20), (2000, 20, -0.08), (3000, 20))
    course = build_course(braked(length_m=500), path)
    found = run_course(course)
    assert isinstance(found, Runaway)
    assert found.position_m == approx(3000 + 500 * 0.59 / (0.08 * G))
    assert found.needed_ms2 == approx(0.08 * G + 0.01)
    marks = np.array([1000.0, 8000.0])
    assert time_leg(course, marks, marks, 0.0, 0.0, {}, NO_TIMINGS) is None
    short = path_of((3000, 20), (200, 20, -0.08), (3000, 20))
    assert isinstance(run_course(build_course(braked(length_m=500), short)), Run)
    before = path_of((3000, 20), (200, 20, -0.08))  # it stops with its tail on the level
    assert isinstance(run_course(build_course(braked(length_m=500), before)), Run)


def test_the_timings_follow_a_braking_curve_that_crosses_a_change_of_grade():
    left = 0.6 - 0.03 * G
    path = path_of((5000, 20, -0.03), (5000, 20))
    course = build_course(braked(), path, mass_model="point")
    marks = np.array([5100.0, 10_000.0])  # 10 m/s at the foot of the descent
    out = time_leg(course, marks, marks, 0.0, 20.0, {}, NO_TIMINGS)
    from_m, braking_s = 5000 - 150 / left, 10 / left + 20
    assert out[timings.BRAKE_M, 0] == approx(from_m)
    assert out[timings.STAND_S, 0] == approx(from_m / 20 + braking_s)
    assert course.braking.time_s(5100, from_m) == approx(braking_s)
    assert course.braking.state(5100, braking_s) == approx((from_m, 20))
    assert course.braking.state(5100, 20) == approx((5000, 10))
    assert course.stopping_m(np.array([from_m]), np.array([20.0])) == approx([5100])


steep_paths = st.lists(
    st.tuples(numbers(5, 2500), st.sampled_from([8.0, 22.0, 40.0]), numbers(-0.059, 0.01)),
    min_size=1,
    max_size=8,
).map(lambda pieces: path_of(*pieces))


@settings(max_examples=60)
@given(
    steep_paths,
    numbers(10, 1500),
    numbers(0.05, 0.95),
    st.sampled_from(["hold", "bands", "pace"]),
    st.sampled_from([0.0, 20.0]),
)
def test_no_driver_asks_more_of_the_brakes_than_they_have(
    path, length_m, share, driver, build_up_s
):
    course = build_course(braked(length_m=length_m), path, build_up_s=build_up_s)
    assume(course.brakes_run_out)
    stops_m = [share * path.length_m]
    if driver == "pace":
        run = Pacer(course, stops_m).run(15.0, 0.7)
    else:
        run = run_course(course, stops_m, band_driver(BANDS) if driver == "bands" else hold_speed)
    profile = build_profile(course, run)
    assert run.trace[list(run.stop_rows), 1:3].tolist() == [[stops_m[0], 0], [path.length_m, 0]]
    assert -profile.force_n().min() <= 1e6 * (0.6 + 0.003)
    assert profile.acceleration_ms2.min() >= -0.5 - 1e-3
    assert (profile.speed_ms <= course.limit_ms(profile.position_m) + 1e-6).all()


@settings(max_examples=40)
@given(steep_paths, numbers(10, 1500), numbers(0.05, 0.95))
def test_the_timings_foretell_the_run_that_stops_at_a_mark(path, length_m, share):
    course = build_course(braked(length_m=length_m), path)
    marks = np.array([share, 1.0]) * path.length_m
    out = time_leg(course, marks, marks, 0.0, 0.0, {}, NO_TIMINGS)
    assert out[timings.STAND_S, 0] == approx(run_course(course, marks).arrivals_s[0], abs=0.01)


def test_an_allowance_is_met_on_a_steep_descent():
    course = build_course(braked(), path_of((4000, 25), (4000, 25, -0.05), (2000, 25)))
    time_s = 1.1 * run_course(course).time_s
    assert spend_allowance(course, [], time_s).run.time_s == approx(time_s, abs=1)


@pytest.mark.parametrize("bands", [None, BANDS])
def test_the_lanes_brake_and_build_up_as_the_single_train_does(bands):
    grades, lengths_m = (
        np.array([-0.05, -0.05, -0.03, 0.01, 0.01]),
        np.array([9e3, 9e3, 9e3, 9e3, 9]),
    )
    targets_ms = np.array([40.0, 20.0, 15.0, 20.0, 20.0])
    courses = [
        build_course(braked(), path_of((1, np.inf, g)), build_up_s=30) for g in (*grades, -0.1)
    ]
    asked = np.append(lengths_m, 100), np.append(targets_ms, 10)
    found = lanes.sweep(courses, np.arange(6), *asked, bands=bands, workers=1)
    for row, *piece in zip(found, lengths_m, targets_ms, grades, strict=False):
        course = build_course(braked(), path_of(piece), build_up_s=30)
        run = run_course(course, (), band_driver(bands) if bands else hold_speed)
        assert row[:3] == approx([run.time_s, run.peak_speed_ms, run.energy_j], 1e-9)
    assert np.isnan(found[-1, :3]).all()
