"""The autopilot's own smooth setpoints, for every mode but offboard."""

from math import hypot, sqrt

from drivers.data.pose import Pose, Vector
from drivers.data.setpoint import Setpoint

ACCELERATION_MPS2 = 2.5
CRUISE_MPS = 5.0  # PX4's MPC_XY_CRUISE
CLIMB_MPS = 1.5  # MPC_TKO_SPEED
DESCENT_MPS = 0.7  # MPC_LAND_SPEED
POSITION_GAIN_PER_S = 1.5
VELOCITY_GAIN_PER_S = 6.0


class Guidance:
    """Leads from a pose to `target_m`, which starts as the place where the vehicle can stop."""

    def __init__(self, start: Pose) -> None:
        self._position_m: Vector = (start.north_m, start.east_m, start.down_m)
        self._velocity_mps: Vector = (start.vn_mps, start.ve_mps, start.vd_mps)
        self._yaw_rad = start.yaw_rad
        braking_s = hypot(*self._velocity_mps) / (2 * ACCELERATION_MPS2)
        self.target_m = _moved(self._position_m, self._velocity_mps, braking_s)

    @property
    def remaining_m(self) -> float:
        return hypot(*_moved(self.target_m, self._position_m, -1.0))

    def advance(self, dt_s: float) -> Setpoint:
        north_m, east_m, down_m = _moved(self.target_m, self._position_m, -1.0)
        planar = _approach_per_s(hypot(north_m, east_m), CRUISE_MPS)
        vertical = _approach_per_s(abs(down_m), DESCENT_MPS if down_m > 0 else CLIMB_MPS)
        vn, ve, vd = _moved((north_m * planar, east_m * planar, down_m * vertical), self._velocity_mps, -1.0)
        gain = min(VELOCITY_GAIN_PER_S, ACCELERATION_MPS2 / (hypot(vn, ve, vd) + 1e-9))
        setpoint = Setpoint(self._position_m, self._velocity_mps, (vn * gain, ve * gain, vd * gain), self._yaw_rad)
        self._velocity_mps = _moved(self._velocity_mps, setpoint.acceleration_mps2, dt_s)
        self._position_m = _moved(self._position_m, self._velocity_mps, dt_s)
        return setpoint


def coasted(setpoint: Setpoint, age_s: float) -> Setpoint:
    """An offboard setpoint as it stands `age_s` after it came: a vehicle whose stream stops runs on."""
    if age_s <= 0:
        return setpoint
    position_m, velocity_mps, acceleration_mps2, yaw_rad, _ = setpoint
    acceleration_mps2 = acceleration_mps2 if age_s < 0.1 else (0.0, 0.0, 0.0)
    return Setpoint(_moved(position_m, velocity_mps, age_s), velocity_mps, acceleration_mps2, yaw_rad)


def _approach_per_s(distance_m: float, top_mps: float) -> float:
    """The speed to close a distance at, over that distance."""
    return min(POSITION_GAIN_PER_S, min(top_mps, sqrt(ACCELERATION_MPS2 * distance_m)) / (distance_m + 1e-9))


def _moved(start: Vector, rate: Vector, times: float) -> Vector:
    return start[0] + rate[0] * times, start[1] + rate[1] * times, start[2] + rate[2] * times
