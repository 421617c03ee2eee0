"""Our quadrotor as PX4's outside simulator sees it: noisy sensor messages, and parameters that fit the airframe."""

from collections.abc import Sequence
from math import hypot, sqrt
from typing import Any

import numpy as np

from companion.config.vehicle import GRAVITY_MPS2, Airframe
from drivers.data.geodesy import to_global
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.encoding import place_fields, quaternion_of, rotate
from sitl.autopilot.model import SCENARIO_ORIGIN
from sitl.physics.px4_control import RATE_LOOP_RADPS, YAW_RATE_LOOP_RADPS
from sitl.physics.quadrotor import FLAP_RAD_PER_MPS, Quadrotor

SAMPLE_S = 0.004  # PX4's simulated IMU runs at 250 Hz
SAMPLES_PER_SLOW_READING, SAMPLES_PER_FIX = 5, 25
FIELD_GAUSS = (0.2152, 0.0128, 0.4301)  # north, east, down at SCENARIO_ORIGIN
IRON_REACH_M = 0.3  # well below 1.5 m, where PX4 aligns its heading by a field that it filters for about a second
# White noise: accelerometer (m/s2), gyroscope (rad/s), compass (gauss), barometer (hPa).
INERTIAL_NOISE = np.array([0.05] * 3 + [0.003] * 3 + [0.002] * 3 + [0.01])
# Position (m) and velocity (m/s); horizontally as in PX4's own simulated receiver.
FIX_NOISE = np.array([0.2, 0.2, 0.3, 0.06, 0.06, 0.15])
# The body stops within one sample at touchdown. Legs spread that out; otherwise PX4's accelerometer would clip.
HARDEST_MPS2 = 6 * GRAVITY_MPS2
_IMU_FIELDS, _ALL_FIELDS = 0x003F, 0x1BFF  # HIL_SENSOR_UPDATED_FLAGS; there is no airspeed sensor

_PX4_RATE_P, _PX4_YAW_RATE_P = 0.15, 0.2


class Sensors:
    def __init__(self, body: Quadrotor, seed: Sequence[int]) -> None:
        self.has_fix = True
        self.iron_rad = 0.0  # how far iron in the ground turns the compass's heading, below IRON_REACH_M
        self.extra: list[Any] = []  # messages that go with the next sample
        self._body = body
        self._random = np.random.default_rng(seed)
        self._unfelt_mps2 = np.zeros(3)

    def read(self, sample: int) -> list[Any]:
        """The messages of sample number `sample`. HIL_SENSOR comes last, because it moves PX4's clock."""
        body, time_us = self._body, round(sample * SAMPLE_S * 1e6)
        w, x, y, z = body.quaternion
        altitude_m = SCENARIO_ORIGIN.altitude_m - body.position_m[2]
        pressure_hpa = 1013.25 * (1 - 2.25577e-5 * altitude_m) ** 5.25588  # the standard atmosphere
        force_mps2 = self._unfelt_mps2 + body.specific_force_mps2
        felt_mps2 = force_mps2.clip(-HARDEST_MPS2, HARDEST_MPS2)
        self._unfelt_mps2 = force_mps2 - felt_mps2
        field = rotate(quaternion_of(0.0, 0.0, -self.iron_rad * (-body.position_m[2] < IRON_REACH_M)), FIELD_GAUSS)
        exact = (*felt_mps2, *body.body_rates_radps, *rotate((w, -x, -y, -z), field), pressure_hpa)
        values = (exact + INERTIAL_NOISE * self._random.standard_normal(len(exact))).tolist()
        fields = _IMU_FIELDS if sample % SAMPLES_PER_SLOW_READING else _ALL_FIELDS
        reading = mavlink.MAVLink_hil_sensor_message(time_us, *values, 0.0, altitude_m, 15.0, fields)
        extra, self.extra = self.extra, []
        return [*extra, reading] if sample % SAMPLES_PER_FIX else [*extra, self._fix(time_us), reading]

    def _fix(self, time_us: int) -> Any:
        exact = (*self._body.position_m, *self._body.velocity_mps)
        north, east, down, *velocity = (exact + FIX_NOISE * self._random.standard_normal(6)).tolist()
        vn, ve, vd = (max(-32767, min(32767, round(speed_mps * 100))) for speed_mps in velocity)
        place = place_fields(to_global(SCENARIO_ORIGIN, north, east, down))
        fix, satellites = (mavlink.GPS_FIX_TYPE_3D_FIX, 12) if self.has_fix else (mavlink.GPS_FIX_TYPE_NO_FIX, 0)
        return mavlink.MAVLink_hil_gps_message(
            time_us, fix, *place, 50, 100, round(hypot(vn, ve)), vn, ve, vd, 0xFFFF, satellites
        )


def airframe_parameters(airframe: Airframe, body: Quadrotor) -> dict[str, int | float]:
    """What a builder would set: geometry, hover thrust, rate gains and drag. Position control keeps PX4's gains."""
    # PX4's allocator turns a unit of roll into 1/sqrt(2) of every motor's range, and a unit of yaw into all of it.
    roll_radps2 = airframe.max_thrust_n * body.lever_m / sqrt(2) / body.inertia_kgm2[0]
    yaw_radps2 = airframe.max_thrust_n * body.yaw_lever_m / body.inertia_kgm2[2]
    hover = airframe.weight_n / airframe.max_thrust_n
    parameters: dict[str, int | float] = {
        "MPC_THR_HOVER": hover,
        "MPC_THR_MIN": min(0.12, hover / 3),
        "MC_ROLLRATE_K": RATE_LOOP_RADPS / (_PX4_RATE_P * roll_radps2),
        "MC_PITCHRATE_K": RATE_LOOP_RADPS / (_PX4_RATE_P * roll_radps2),
        "MC_YAWRATE_K": YAW_RATE_LOOP_RADPS / (_PX4_YAW_RATE_P * yaw_radps2),
    }
    for rotor, (forward, right) in enumerate(((1, 1), (-1, -1), (1, -1), (-1, 1))):
        parameters |= {f"CA_ROTOR{rotor}_PX": forward * body.lever_m, f"CA_ROTOR{rotor}_PY": right * body.lever_m}
    if area_m2 := airframe.drag_coefficient * airframe.drag_area_m2:  # with a drag model, PX4 estimates the wind
        parameters |= dict.fromkeys(("EKF2_BCOEF_X", "EKF2_BCOEF_Y"), airframe.mass_kg / area_m2)
        parameters |= {"EKF2_DRAG_CTRL": 1, "EKF2_MCOEF": FLAP_RAD_PER_MPS * GRAVITY_MPS2}
    return parameters
