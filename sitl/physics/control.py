"""The paper's controllers: RISE for position outside, PID for attitude inside.

Gains are per unit of mass and inertia, so one set flies every airframe. Neither loop knows the wind.
"""

from math import atan2, copysign, hypot, radians, remainder, sqrt, tan, tau

from companion.config.vehicle import GRAVITY_MPS2
from drivers.data.pose import Vector
from drivers.data.setpoint import Setpoint
from sitl.physics.quadrotor import Quadrotor

Motors = tuple[float, float, float, float]

RISE_GAIN_PER_S = 10.0  # (k_s + 1) / m
ALPHA_1_PER_S = 3.0
ALPHA_2_PER_S = 2.0
BETA_MPS3 = 0.2  # beta / m
MAX_CATCH_UP_MPS = 4.0  # bounds alpha_1 e_1, so that a far setpoint is approached and not lunged at
LEAST_LIFT_MPS2 = 2.0

TILT_P_PER_S2, TILT_I_PER_S3, TILT_D_PER_S = 260.0, 300.0, 32.0
YAW_P_PER_S2, YAW_D_PER_S = 16.0, 8.0
MAX_TILT_INTEGRAL_RADS = 0.1
MAX_TILT_ERROR_RAD = 0.4
MAX_YAW_ERROR_RAD = 0.6
MAX_TILT_RATE_RADPS = 3.0


class PositionControl:
    """RISE, with the setpoint's acceleration fed forward."""

    def __init__(self, body: Quadrotor, max_tilt_deg: float) -> None:
        self._body = body
        self._max_slope = tan(radians(max_tilt_deg))
        self._max_mps2 = 4 * body.motor_max_n / body.mass_kg
        self._nu_mps2: Vector = (0.0, 0.0, 0.0)

    def update(self, dt_s: float, setpoint: Setpoint) -> Vector:
        """The thrust wanted, per unit of mass, in the world's frame."""
        body = self._body
        (north_m, east_m, down_m), (vn, ve, vd), (an, ae, ad), *_ = setpoint
        at_n, at_e, at_d = body.position_m
        north_m, east_m, down_m = north_m - at_n, east_m - at_e, down_m - at_d
        alpha_1 = min(ALPHA_1_PER_S, MAX_CATCH_UP_MPS / (hypot(north_m, east_m, down_m) + 1e-9))
        has_n, has_e, has_d = body.velocity_mps
        e2_n, e2_e, e2_d = vn - has_n + alpha_1 * north_m, ve - has_e + alpha_1 * east_m, vd - has_d + alpha_1 * down_m

        nu_n, nu_e, nu_d = self._nu_mps2
        north = an + RISE_GAIN_PER_S * e2_n + nu_n
        east = ae + RISE_GAIN_PER_S * e2_e + nu_e
        wanted_lift = GRAVITY_MPS2 - (ad + RISE_GAIN_PER_S * e2_d + nu_d)

        # Height comes first. A saturated axis integrates only in the direction that relieves it.
        lift = min(max(wanted_lift, LEAST_LIFT_MPS2), self._max_mps2)
        room, planar = min(lift * self._max_slope, sqrt(self._max_mps2**2 - lift**2)), hypot(north, east)
        gain = RISE_GAIN_PER_S * ALPHA_2_PER_S
        if planar <= room or north * e2_n + east * e2_e < 0:
            nu_n += dt_s * (gain * e2_n + copysign(BETA_MPS3, e2_n))
            nu_e += dt_s * (gain * e2_e + copysign(BETA_MPS3, e2_e))
        if (wanted_lift - lift) * e2_d >= 0:
            nu_d += dt_s * (gain * e2_d + copysign(BETA_MPS3, e2_d))
        self._nu_mps2 = (nu_n, nu_e, nu_d)
        share = room / planar if planar > room else 1.0
        return north * share, east * share, -lift

    def reset(self) -> None:
        self._nu_mps2 = (0.0, 0.0, 0.0)


class AttitudeControl:
    """PID on the error between the wanted and the present attitude."""

    def __init__(self, body: Quadrotor) -> None:
        self._body = body
        self.reset()

    def reset(self) -> None:
        self._axis: Vector = (0.0, 0.0, 1.0)
        self._tilt_rates_radps = (0.0, 0.0)
        self._integrals_rads = (0.0, 0.0)
        self._lift_n = self._yaw_error_rad = 0.0

    def aim(self, dt_s: float, thrust_mps2: Vector, yaw_rad: float) -> None:
        """Take the outer loop's demand, `dt_s` after its last."""
        north, east, down = thrust_mps2
        size = -hypot(north, east, down)
        north, east, down = north / size, east / size, down / size
        was_n, was_e, was_d = self._axis
        self._axis = (north, east, down)
        xx, xy, _, yx, yy, _, zx, zy, _ = self._body.rotation
        north, east, down = (north - was_n) / dt_s, (east - was_e) / dt_s, (down - was_d) / dt_s
        self._tilt_rates_radps = (
            clip(-(xy * north + yy * east + zy * down), MAX_TILT_RATE_RADPS),
            clip(xx * north + yx * east + zx * down, MAX_TILT_RATE_RADPS),
        )
        self._lift_n = -thrust_mps2[2] * self._body.mass_kg
        self._yaw_error_rad = clip(remainder(yaw_rad - atan2(yx, xx), tau), MAX_YAW_ERROR_RAD)

    def motors(self, dt_s: float) -> Motors:
        body = self._body
        _, xy, _, _, yy, _, _, zy, zz = rotation = body.rotation
        north, east, down = self._axis
        roll_rad = clip(-(xy * north + yy * east + zy * down), MAX_TILT_ERROR_RAD)
        pitch_rad = clip(rotation[0] * north + rotation[3] * east + rotation[6] * down, MAX_TILT_ERROR_RAD)
        roll_sum, pitch_sum = self._integrals_rads
        self._integrals_rads = (
            clip(roll_sum + roll_rad * dt_s, MAX_TILT_INTEGRAL_RADS),
            clip(pitch_sum + pitch_rad * dt_s, MAX_TILT_INTEGRAL_RADS),
        )
        p, q, r = body.body_rates_radps
        wanted_p, wanted_q = self._tilt_rates_radps
        jx, jy, jz = body.inertia_kgm2
        return mix(
            body,
            self._lift_n / max(zz, 0.3),
            jx * (TILT_P_PER_S2 * roll_rad + TILT_I_PER_S3 * roll_sum + TILT_D_PER_S * (wanted_p - p)),
            jy * (TILT_P_PER_S2 * pitch_rad + TILT_I_PER_S3 * pitch_sum + TILT_D_PER_S * (wanted_q - q)),
            jz * (YAW_P_PER_S2 * self._yaw_error_rad - YAW_D_PER_S * r),
        )


def mix(body: Quadrotor, thrust_n: float, roll_nm: float, pitch_nm: float, yaw_nm: float) -> Motors:
    """The four commands. Tilt has first call on the motors, then thrust, then yaw."""
    full_n = 4 * body.motor_max_n
    full_nm = full_n * body.lever_m
    roll, pitch = roll_nm / full_nm, pitch_nm / full_nm
    used = abs(roll) + abs(pitch)
    if used > 0.5:
        roll, pitch, used = roll * 0.5 / used, pitch * 0.5 / used, 0.5
    thrust = 0.5 + clip(thrust_n / full_n - 0.5, 0.5 - used)
    yaw = clip(yaw_nm / (full_n * body.yaw_lever_m), 0.5 - abs(thrust - 0.5) - used)
    return (
        thrust - roll + pitch + yaw,
        thrust + roll - pitch + yaw,
        thrust + roll + pitch - yaw,
        thrust - roll - pitch - yaw,
    )


def clip(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
