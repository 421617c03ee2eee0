"""A cascade with the structure and default gains of PX4 v1.16: position, velocity, attitude and body rate.

It flies by the estimate, and knows the configured airframe but not the true one.
"""

from collections.abc import Callable
from math import atan2, exp, hypot, radians, remainder, sin, sqrt, tan, tau

from companion.config.vehicle import GRAVITY_MPS2, Airframe
from drivers.data.pose import Pose, Vector
from drivers.data.setpoint import Setpoint
from sitl.physics.control import Motors, clip, mix
from sitl.physics.quadrotor import Quadrotor

XY_P_PER_S = 0.95  # MPC_XY_P
XY_VELOCITY_P_PER_S, XY_VELOCITY_I_PER_S2, XY_VELOCITY_D = 1.8, 0.4, 0.2  # MPC_XY_VEL_P_ACC, _I_ACC and _D_ACC
Z_P_PER_S = 1.0  # MPC_Z_P
Z_VELOCITY_P_PER_S, Z_VELOCITY_I_PER_S2 = 4.0, 2.0  # MPC_Z_VEL_P_ACC and _I_ACC; there is no D by default
DERIVATIVE_CUTOFF_HZ = 5.0  # MPC_VELD_LP
MAX_SPEED_MPS, MAX_CLIMB_MPS, MAX_DESCENT_MPS = 12.0, 3.0, 1.5  # MPC_XY_VEL_MAX, MPC_Z_VEL_MAX_UP and _DN
LEAST_THRUST_SHARE = 0.12  # MPC_THR_MIN
PLANAR_THRUST_SHARE = 0.3  # MPC_THR_XY_MARG: what a climb must leave for holding position
ANTI_WINDUP_S = 2 / XY_VELOCITY_P_PER_S  # turns acceleration that could not be given into a velocity error
HOVER_THRUST_SETTLES_S = 2.0  # a time constant in place of PX4's Kalman filter (MPC_USE_HTE); assumed
HOVER_FACTORS = (0.5, 2.0)  # bound what can be learnt while the ground carries the vehicle

TILT_P_PER_S, YAW_P_PER_S = 6.5, 2.8  # MC_ROLL_P and MC_PITCH_P; MC_YAW_P
YAW_WEIGHT = 0.4  # MC_YAW_WEIGHT
MAX_TILT_RATE_RADPS, MAX_YAW_RATE_RADPS = radians(220), radians(200)  # MC_ROLLRATE_MAX; MC_YAWRATE_MAX
# PX4's rate gains are in units of motor range, so a builder scales them to the airframe. These bandwidths are also
# what real PX4 is given when it flies our quadrotor. The ratios of I and D to P are PX4's defaults.
RATE_LOOP_RADPS, YAW_RATE_LOOP_RADPS = 20.0, 10.0
RATE_I_PER_S, RATE_D_S, YAW_RATE_I_PER_S = 0.2 / 0.15, 0.003 / 0.15, 0.1 / 0.2
MAX_RATE_INTEGRAL_RADPS = 0.3 / 0.15  # MC_RR_INT_LIM, as the rate error that asks for the same torque


class Px4PositionControl:
    """P on position and PID on velocity, with the setpoint's velocity and acceleration fed forward.

    Horizontal vectors are complex, north + i east. Thrusts are per unit of mass.
    """

    def __init__(self, airframe: Airframe, max_tilt_deg: float, estimate: Callable[[], Pose]) -> None:
        self._estimate = estimate
        self._max_slope = tan(radians(max_tilt_deg))
        self._most_mps2 = airframe.max_thrust_n / airframe.mass_kg
        self._least_mps2 = min(LEAST_THRUST_SHARE * self._most_mps2, GRAVITY_MPS2 / 3)  # so a strong one can descend
        self.reset()

    def reset(self) -> None:
        self._integral_mps2 = self._acceleration_mps2 = 0j
        self._down_integral_mps2 = 0.0
        self._hover_factor = 1.0  # the thrust that hovers, over the configured weight
        self._velocity_mps: complex | None = None

    def update(self, dt_s: float, setpoint: Setpoint) -> Vector:
        """The thrust wanted, per unit of the configured mass, in the frame of the estimate."""
        pose = self._estimate()
        (north_m, east_m, down_m), (vn, ve, vd), (an, ae, ad), *_ = setpoint
        velocity_mps = complex(pose.vn_mps, pose.ve_mps)
        self._differentiate(dt_s, velocity_mps)

        wanted_mps = complex(vn, ve) + XY_P_PER_S * complex(north_m - pose.north_m, east_m - pose.east_m)
        error_mps = _shortened(wanted_mps, MAX_SPEED_MPS) - velocity_mps
        feedback_mps2 = XY_VELOCITY_P_PER_S * error_mps + self._integral_mps2 - XY_VELOCITY_D * self._acceleration_mps2
        planar_mps2 = complex(an, ae) + feedback_mps2

        wanted_down_mps = min(max(vd + Z_P_PER_S * (down_m - pose.down_m), -MAX_CLIMB_MPS), MAX_DESCENT_MPS)
        down_error_mps = wanted_down_mps - pose.vd_mps
        lift_mps2 = GRAVITY_MPS2 - (ad + Z_VELOCITY_P_PER_S * down_error_mps + self._down_integral_mps2)

        given_planar_mps2, given_lift_mps2 = self._within_limits(planar_mps2, lift_mps2)
        if abs(given_planar_mps2) < abs(planar_mps2):
            error_mps -= ANTI_WINDUP_S * (planar_mps2 - given_planar_mps2)
        self._integral_mps2 += dt_s * XY_VELOCITY_I_PER_S2 * error_mps
        if (lift_mps2 - given_lift_mps2) * down_error_mps >= 0:  # not further into a limit
            integral_mps2 = self._down_integral_mps2 + dt_s * Z_VELOCITY_I_PER_S2 * down_error_mps
            self._down_integral_mps2 = clip(integral_mps2, GRAVITY_MPS2)
        factor = self._hover_factor
        self._learn_hover_thrust(dt_s)
        return factor * given_planar_mps2.real, factor * given_planar_mps2.imag, -factor * given_lift_mps2

    def _learn_hover_thrust(self, dt_s: float) -> None:
        """Moves the vertical integral into the hover thrust. Left there, a light load would look like saturation."""
        moved_mps2 = self._down_integral_mps2 * dt_s / HOVER_THRUST_SETTLES_S
        factor = self._hover_factor * (1 - moved_mps2 / GRAVITY_MPS2)
        if HOVER_FACTORS[0] < factor < HOVER_FACTORS[1]:
            self._hover_factor = factor
            self._down_integral_mps2 -= moved_mps2

    def _differentiate(self, dt_s: float, velocity_mps: complex) -> None:
        if self._velocity_mps is not None:
            follow = 1 - exp(-tau * DERIVATIVE_CUTOFF_HZ * dt_s)
            self._acceleration_mps2 += follow * ((velocity_mps - self._velocity_mps) / dt_s - self._acceleration_mps2)
        self._velocity_mps = velocity_mps

    def _within_limits(self, planar_mps2: complex, lift_mps2: float) -> tuple[complex, float]:
        """The tilt is that for level flight whatever the lift is (MPC_ACC_DECOUPLE), and height comes first."""
        least_mps2, most_mps2 = self._least_mps2 / self._hover_factor, self._most_mps2 / self._hover_factor
        slope = _shortened(planar_mps2 / GRAVITY_MPS2, self._max_slope)
        lift_mps2 = max(lift_mps2, least_mps2 / hypot(1.0, abs(slope)))
        planar_mps2 = slope * lift_mps2
        kept_mps2 = min(abs(planar_mps2), PLANAR_THRUST_SHARE * most_mps2)
        lift_mps2 = min(lift_mps2, sqrt(most_mps2**2 - kept_mps2**2))
        return _shortened(planar_mps2, sqrt(max(most_mps2**2 - lift_mps2**2, 0.0))), lift_mps2


class Px4AttitudeControl:
    """P on attitude and PID on body rate. Nothing is fed forward, so the tilt lags its setpoint by about 0.15 s."""

    def __init__(self, airframe: Airframe, body: Quadrotor, bias_rad: tuple[float, float]) -> None:
        self._body, self._bias_rad, self._mass_kg = body, bias_rad, airframe.mass_kg
        self._inertia_kgm2 = Quadrotor(airframe).inertia_kgm2
        self.reset()

    def reset(self) -> None:
        self._axis: Vector = (0.0, 0.0, 1.0)
        self._thrust_n = self._yaw_rate_radps = self._yaw_integral_radps = 0.0
        self._rates_radps = self._integral_radps = 0j  # roll + i pitch

    def aim(self, dt_s: float, thrust_mps2: Vector, yaw_rad: float) -> None:
        """Take the outer loop's demand. The thrust is that for the wanted tilt, not for the present one."""
        size_mps2 = hypot(*thrust_mps2)
        self._axis = (-thrust_mps2[0] / size_mps2, -thrust_mps2[1] / size_mps2, -thrust_mps2[2] / size_mps2)
        self._thrust_n = size_mps2 * self._mass_kg
        rotation = self._body.rotation
        error_rad = remainder(yaw_rad - atan2(rotation[3], rotation[0]), tau)
        self._yaw_rate_radps = clip(YAW_P_PER_S / YAW_WEIGHT * 2 * sin(YAW_WEIGHT * error_rad / 2), MAX_YAW_RATE_RADPS)

    def motors(self, dt_s: float) -> Motors:
        body = self._body
        xx, xy, _, yx, yy, _, zx, zy, _ = body.rotation
        north, east, down = self._axis
        roll_error_rad = -(xy * north + yy * east + zy * down) - self._bias_rad[0]
        pitch_error_rad = xx * north + yx * east + zx * down - self._bias_rad[1]
        wanted_radps = complex(
            clip(TILT_P_PER_S * roll_error_rad, MAX_TILT_RATE_RADPS),
            clip(TILT_P_PER_S * pitch_error_rad, MAX_TILT_RATE_RADPS),
        )
        p, q, r = body.body_rates_radps
        rates_radps = complex(p, q)
        error_radps, damping_radps = wanted_radps - rates_radps, RATE_D_S * (rates_radps - self._rates_radps) / dt_s
        tilt_radps2 = RATE_LOOP_RADPS * (error_radps + self._integral_radps - damping_radps)
        yaw_error_radps = self._yaw_rate_radps - r
        yaw_radps2 = YAW_RATE_LOOP_RADPS * (yaw_error_radps + self._yaw_integral_radps)

        self._rates_radps = rates_radps
        integral_radps = self._integral_radps + dt_s * RATE_I_PER_S * error_radps
        self._integral_radps = _shortened(integral_radps, MAX_RATE_INTEGRAL_RADPS)
        yaw_integral_radps = self._yaw_integral_radps + dt_s * YAW_RATE_I_PER_S * yaw_error_radps
        self._yaw_integral_radps = clip(yaw_integral_radps, MAX_RATE_INTEGRAL_RADPS)
        jx, jy, jz = self._inertia_kgm2
        return mix(body, self._thrust_n, jx * tilt_radps2.real, jy * tilt_radps2.imag, jz * yaw_radps2)


def _shortened(vector: complex, limit: float) -> complex:
    return vector * (limit / abs(vector)) if abs(vector) > limit else vector
