"""Measuring how much further than in still air the vehicle leans into its flight."""

import cmath
import math

import numpy as np
import pytest

from companion.config.vehicle import GRAVITY_MPS2
from companion.planning.governor.lean import LeanGauge, still_air_lean
from drivers.data.pose import Pose
from tests.flight.watched import Watched, alone
from tests.sim.builders import QUAD_AIRFRAME


def poses(extra_lean=0j, course_rad=0.0, yaw_rad=0.0, gaining_mps2=0.0, seconds=8.0):
    """A straight flight from 2 m/s. `extra_lean` is forwards + to the right * 1j."""
    for time_s in np.arange(0, seconds, 0.02).tolist():
        speed_mps = 2 + gaining_mps2 * time_s
        lean = float(still_air_lean(QUAD_AIRFRAME, speed_mps)) + gaining_mps2 / GRAVITY_MPS2 + extra_lean
        lean *= cmath.rect(1, course_rad - yaw_rad)
        pitch_rad, velocity = -math.atan(lean.real), cmath.rect(speed_mps, course_rad)
        attitude = {"pitch_rad": pitch_rad, "roll_rad": math.atan(lean.imag * math.cos(pitch_rad)), "yaw_rad": yaw_rad}
        yield Pose(time_s, 0.0, 0.0, -3.0, velocity.real, velocity.imag, **attitude)


def measured(flown):
    gauge = LeanGauge(QUAD_AIRFRAME)
    for pose in flown:
        gauge.add(pose)
    return gauge.extra_lean


@pytest.mark.parametrize(("course_rad", "yaw_rad"), [(0, 0), (1.0, 1.0), (2.0, 0.4), (-0.5, 2.6)])
def test_a_headwind_is_measured_wherever_the_nose_points(course_rad, yaw_rad):
    assert measured(poses(0.2, course_rad, yaw_rad)) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("extra_lean", [0, -0.2, 0.2j], ids=["still air", "tailwind", "crosswind"])
def test_only_a_lean_forwards_counts(extra_lean):
    assert measured(poses(extra_lean)) == pytest.approx(0, abs=0.005)


def test_the_lean_that_gains_speed_is_not_taken_for_wind():
    assert measured(poses(gaining_mps2=1.5, seconds=3)) < 0.01


def test_a_brief_gust_counts_for_little():
    assert 0 < measured(poses(0.2, seconds=0.2)) < 0.05


def test_a_repeated_pose_a_gap_or_a_clock_that_restarts_does_not_upset_it():
    flown = list(poses(0.2))
    for time_s in (flown[-1].time_s, 60.0, 0.0):
        odd = flown[-1]._replace(time_s=time_s, vn_mps=6.0)
        assert measured([*flown, odd]) == pytest.approx(0.2, abs=0.02)


def test_low_down_it_flies_slower_into_a_headwind_that_the_autopilot_does_not_report():
    def speed_mps(wind_mps):
        made = alone((60, 0), altitude_m=1.5, wind={"mean_mps": (-wind_mps, 0)}, limits={"max_wind_mps": 6})
        return Watched(made, seconds=7).plans[-1].bounds.cruise_speed_mps

    assert speed_mps(6) < 0.8 * speed_mps(0)
