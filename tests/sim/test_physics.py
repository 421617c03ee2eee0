import math
from cmath import rect

import numpy as np
import pytest

from companion.flight.setpoints.stream import against_drag
from drivers.data.setpoint import Setpoint
from drivers.data.status import Mode
from sitl.autopilot.model import STEP_S, Autopilot
from sitl.physics.quadrotor import Quadrotor
from sitl.wind import WindField
from tests.sim.builders import PAPER_AIRFRAME, QUAD_AIRFRAME

STILL = (0.0, 0.0, 0.0)
HOVER = QUAD_AIRFRAME.weight_n / QUAD_AIRFRAME.max_thrust_n


def after(seconds, motors, wind_mps=STILL, down_m=-1000.0):
    body = Quadrotor(QUAD_AIRFRAME, down_m=down_m)
    for _ in range(round(seconds / 0.004)):
        body.step(0.004, motors, wind_mps)
    return body


def test_it_hovers_on_its_weight_and_stands_on_the_ground():
    assert after(1, [HOVER] * 4).position_m == pytest.approx((0, 0, -1000))
    standing = after(1, [0.3] * 4, (5.0, 0.0, 0.0), down_m=0.0)
    assert standing.on_ground
    assert standing.position_m == (0, 0, 0)
    assert standing.specific_force_mps2 == pytest.approx((0, 0, -9.81))


def test_it_falls_at_the_terminal_speed_that_its_drag_gives():
    terminal_mps = math.sqrt(QUAD_AIRFRAME.weight_n / QUAD_AIRFRAME.drag_kgm)
    assert after(12, [0] * 4).velocity_mps[2] == pytest.approx(terminal_mps, rel=0.001)


@pytest.mark.parametrize(("motor", "signs"), [(0, (-1, 1, 1)), (1, (1, -1, 1)), (2, (1, 1, -1)), (3, (-1, -1, -1))])
def test_motors_are_in_px4s_quad_x_order(motor, signs):
    body = after(0.05, [HOVER + 0.05 * (index == motor) for index in range(4)])
    assert tuple(np.sign(body.body_rates_radps)) == signs


def test_inflow_costs_thrust_and_the_rotors_flap_away_from_the_wind():
    drag_mps2 = QUAD_AIRFRAME.drag_kgm * 3**2 / QUAD_AIRFRAME.mass_kg
    downdraught = after(0.004, [HOVER] * 4, (0.0, 0.0, 3.0))
    assert 0.05 < (9.81 + downdraught.specific_force_mps2[2] - drag_mps2) / 9.81 < 0.2
    headwind = after(0.004, [HOVER] * 4, (-3.0, 0.0, 0.0))
    assert headwind.specific_force_mps2[0] < -drag_mps2 - 0.1
    assert headwind.body_rates_radps[1] > 0  # nose up


def test_a_free_tumble_keeps_its_angular_momentum():
    """With the paper's sign of the gyroscopic term, it would swing by more than its own size."""
    body = Quadrotor(QUAD_AIRFRAME.model_copy(update={"drag_area_m2": 0.0}), down_m=-1000.0)
    body.body_rates_radps = (2.0, 0.0, 3.0)
    momenta = []
    for _ in range(1000):
        body.step(0.001, [0] * 4, STILL)
        momenta.append(np.reshape(body.rotation, (3, 3)) @ np.multiply(body.inertia_kgm2, body.body_rates_radps))
    assert np.ptp(momenta, axis=0).max() < 0.01 * np.linalg.norm(momenta[0])


def test_the_accelerometer_integrates_to_the_velocity_through_take_off_and_landing():
    body, velocity_mps = Quadrotor(QUAD_AIRFRAME), np.zeros(3)
    for step in range(750):
        rotation = np.reshape(body.rotation, (3, 3))
        body.step(0.004, [0.6 if step < 200 else 0.2] * 4, STILL)
        velocity_mps += 0.004 * (rotation @ body.specific_force_mps2 + (0, 0, 9.81))
        assert velocity_mps == pytest.approx(body.velocity_mps, abs=1e-6)
    assert body.on_ground


@pytest.mark.parametrize("airframe", [QUAD_AIRFRAME, PAPER_AIRFRAME], ids=["2 kg", "paper"])
@pytest.mark.parametrize("bearing_rad", [0.0, 1.6, 3.1])
def test_it_tracks_hard_manoeuvres_in_gusty_wind_within_ten_centimetres(airframe, bearing_rad):
    """To and fro at 2 m/s, 4 m/s2 and 8 m/s3, while the nose turns."""
    autopilot = Autopilot(airframe, wind=WindField((2.0, 0.0), 0.3, seed=4), hover_height_m=3.0, max_tilt_deg=70)
    for _ in range(150):
        autopilot.step()
    errors_m = []
    for step in range(1500):
        phase, along = 2 * step * STEP_S, rect(1.0, bearing_rad)
        # The first half swing is half the size, so that the acceleration has no step.
        if phase < math.pi:
            motion = ((phase - math.sin(phase)) / 2, 1 - math.cos(phase), 2 * math.sin(phase))
        else:
            motion = (math.pi / 2 - math.sin(phase), -2 * math.cos(phase), 4 * math.sin(phase))
        place, velocity, acceleration = (value * along for value in motion)
        vectors = [(each.real, each.imag, down) for each, down in ((place, -3), (velocity, 0), (acceleration, 0))]
        setpoint = Setpoint(*vectors, yaw_rad=0.1 * phase)
        autopilot.set_setpoint(against_drag(setpoint, airframe.drag_kgm / airframe.mass_kg))
        autopilot.set_mode(Mode.OFFBOARD)
        errors_m.append(math.dist(autopilot.body.position_m, vectors[0]))
        autopilot.step()
    assert max(errors_m) < 0.1
    assert math.remainder(autopilot.truth().yaw_rad - 0.1 * phase, math.tau) == pytest.approx(0, abs=0.2)


def test_a_far_setpoint_is_reached_without_a_tumble_or_a_dive():
    autopilot = Autopilot(QUAD_AIRFRAME, hover_height_m=3.0)
    for _ in range(1000):
        autopilot.set_setpoint(Setpoint((30.0, -20.0, -3.0), STILL, STILL, 3.0))
        autopilot.set_mode(Mode.OFFBOARD)
        autopilot.step()
        assert autopilot.body.rotation[8] > math.cos(math.radians(55))
        assert autopilot.truth().down_m == pytest.approx(-3, abs=0.3)
    assert autopilot.body.position_m == pytest.approx((30, -20, -3), abs=0.02)
