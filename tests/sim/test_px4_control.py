"""PX4's cascade, against linear theory and at its limits."""

import math

import numpy as np
import pytest
from scipy import signal

from companion.config.vehicle import GRAVITY_MPS2, Airframe
from drivers.data.setpoint import Setpoint
from sitl.physics.px4_control import Px4AttitudeControl, Px4PositionControl
from sitl.physics.quadrotor import Quadrotor
from tests.sim.builders import PAPER_AIRFRAME, QUAD_AIRFRAME

STILL = (0.0, 0.0, 0.0)
HEAVY = Airframe(mass_kg=20, max_thrust_n=330, drag_coefficient=1, drag_area_m2=0.4, radius_m=0.9)


def fly_to(airframe, position_m, seconds, max_tilt_deg=45, yaw_rad=0.0):
    """Poses at 50 Hz, from a hover 50 m up."""
    body = Quadrotor(airframe, down_m=-50)
    position = Px4PositionControl(airframe, max_tilt_deg, lambda: body.pose(0.0))
    attitude, poses = Px4AttitudeControl(airframe, body, (0.0, 0.0)), []
    for step in range(round(seconds * 50)):
        poses.append(body.pose(step / 50))
        attitude.aim(0.02, position.update(0.02, Setpoint(position_m, STILL, STILL, yaw_rad)), yaw_rad)
        for _ in range(2):
            body.step(0.01, attitude.motors(0.01), STILL)
    return np.array(poses)


@pytest.mark.parametrize("airframe", [QUAD_AIRFRAME, HEAVY])
def test_a_small_step_is_flown_as_px4s_default_gains_predict(airframe):
    poses = fly_to(airframe, (0.5, 0, -50), seconds=8)
    s = np.polynomial.Polynomial([0, 1])
    forward = 0.95 * (1.8 * s + 0.4)
    loop = s**3 * (1 + s / 6.5) + 0.2 * s**3 + s * (1.8 * s + 0.4) + forward
    _, predicted = signal.step((forward.coef[::-1], loop.coef[::-1]), T=poses[:, 0])
    assert poses[:, 1] == pytest.approx(0.5 * predicted, abs=0.025)


def test_the_tilt_lags_by_the_attitude_gain():
    body = Quadrotor(QUAD_AIRFRAME, down_m=-50)
    attitude, shares = Px4AttitudeControl(QUAD_AIRFRAME, body, (0.0, 0.0)), []
    attitude.aim(0.02, (0.0, GRAVITY_MPS2 * math.tan(0.1), -GRAVITY_MPS2), 0.0)
    for _ in range(100):
        body.step(0.01, attitude.motors(0.01), STILL)
        shares.append(body.pose(0.0).roll_rad / 0.1)
    assert 0.01 * np.sum(1 - np.array(shares)) == pytest.approx(1 / 6.5, abs=0.03)


@pytest.mark.parametrize("airframe", [QUAD_AIRFRAME, HEAVY, PAPER_AIRFRAME])
def test_a_far_setpoint_is_reached_within_the_tilt_limit_and_without_windup(airframe):
    poses = fly_to(airframe, (20, 0, -53), seconds=25, max_tilt_deg=30, yaw_rad=2.0)
    assert np.arccos(np.cos(poses[:, 7]) * np.cos(poses[:, 8])).max() < math.radians(35)
    assert poses[:, 1].max() < 22
    assert poses[-1, [1, 2, 3, 9]] == pytest.approx([20, 0, -53, 2.0], abs=0.05)
