"""A rigid-body quadrotor with drag, inflow thrust loss and blade flapping.

The step is written out in plain floats: for three-element vectors that is ten times as fast as numpy.
"""

from collections.abc import Sequence
from math import asin, atan2, cos, exp, pi, sin, sqrt

from companion.config.vehicle import GRAVITY_MPS2, Airframe
from drivers.data.pose import Pose, Vector

# The paper's inertia over its m r^2, taking its radius as 0.25 m. Other airframes keep these ratios.
INERTIA_SHARES = (0.0504, 0.0504, 0.0919)
# The paper gives none of the following. They are plausible for a small quadrotor, and not measured.
LEVER_SHARE = 0.46  # a motor's distance from the roll and pitch axes, over the radius
YAW_LEVER_SHARE = 0.07  # a rotor's torque over its thrust, over the radius
ROTOR_RADIUS_SHARE = 0.35
ROTOR_HEIGHT_SHARE = 0.1  # above the centre of mass
MOTOR_LAG_S = 0.015
PITCH_SPEED_RATIO = 4.0  # the axial inflow that leaves no thrust, over the induced velocity in hover
FLAP_RAD_PER_MPS = 0.008  # how far the rotor discs lean away from the oncoming air


class Quadrotor:
    """The paper's equations of motion, with the gyroscopic term's standard sign.

    The world is north-east-down with the ground at zero, and the body is forward-right-down. Motors are in
    PX4's quad X order: front right and rear left turn anticlockwise, front left and rear right clockwise.
    """

    def __init__(
        self,
        airframe: Airframe,
        north_m: float = 0.0,
        east_m: float = 0.0,
        down_m: float = 0.0,
        yaw_rad: float = 0.0,
    ) -> None:
        scale_kgm2 = airframe.mass_kg * airframe.radius_m**2
        roll_share, pitch_share, yaw_share = INERTIA_SHARES
        self.inertia_kgm2 = (roll_share * scale_kgm2, pitch_share * scale_kgm2, yaw_share * scale_kgm2)
        self.mass_kg = airframe.mass_kg
        self.drag_kgm = airframe.drag_kgm
        self.motor_max_n = airframe.max_thrust_n / 4
        self.lever_m = LEVER_SHARE * airframe.radius_m
        self.yaw_lever_m = YAW_LEVER_SHARE * airframe.radius_m
        self._rotor_height_m = ROTOR_HEIGHT_SHARE * airframe.radius_m
        disc_area_m2 = 4 * pi * (ROTOR_RADIUS_SHARE * airframe.radius_m) ** 2
        self._inflow_loss = sqrt(2 * airframe.air_density_kgm3 * disc_area_m2) / PITCH_SPEED_RATIO

        self.position_m: Vector = (north_m, east_m, down_m)
        self.velocity_mps: Vector = (0.0, 0.0, 0.0)
        self.quaternion = (cos(yaw_rad / 2), 0.0, 0.0, sin(yaw_rad / 2))
        self.body_rates_radps: Vector = (0.0, 0.0, 0.0)
        self.specific_force_mps2: Vector = (0.0, 0.0, -GRAVITY_MPS2)
        self.on_ground = down_m >= 0
        self.rotation = _rotation(*self.quaternion)
        self._thrusts_n = (0.0 if self.on_ground else airframe.weight_n / 4,) * 4

    def pose(self, time_s: float) -> Pose:
        xx, _, _, yx, _, _, zx, zy, zz = self.rotation
        pitch_rad = asin(max(-1.0, min(1.0, -zx)))
        return Pose(time_s, *self.position_m, *self.velocity_mps, atan2(zy, zz), pitch_rad, atan2(yx, xx))

    def step(self, dt_s: float, motors: Sequence[float], wind_mps: Vector) -> None:
        """Advance by at most 10 ms. Static thrust is linear in each motor's command, which lies in [0, 1]."""
        follow, top_n = 1 - exp(-dt_s / MOTOR_LAG_S), self.motor_max_n
        a, b, c, d = self._thrusts_n
        a += follow * (motors[0] * top_n - a)
        b += follow * (motors[1] * top_n - b)
        c += follow * (motors[2] * top_n - c)
        d += follow * (motors[3] * top_n - d)
        self._thrusts_n = (a, b, c, d)

        xx, xy, xz, yx, yy, yz, zx, zy, zz = self.rotation
        vn, ve, vd = self.velocity_mps
        air_n, air_e, air_d = vn - wind_mps[0], ve - wind_mps[1], vd - wind_mps[2]
        forward = xx * air_n + yx * air_e + zx * air_d
        right = xy * air_n + yy * air_e + zy * air_d
        down = xz * air_n + yz * air_e + zz * air_d

        # Blade-element theory: thrust falls linearly with the inflow, over a speed that grows with the rotor's.
        static_n = max(a + b + c + d, 0.0)
        thrust_n = min(max(static_n + self._inflow_loss * sqrt(static_n) * down, 0.0), 1.5 * static_n)
        flap_x, flap_y = -FLAP_RAD_PER_MPS * thrust_n * forward, -FLAP_RAD_PER_MPS * thrust_n * right
        drag = self.drag_kgm * sqrt(air_n * air_n + air_e * air_e + air_d * air_d)
        mass = self.mass_kg
        fx, fy, fz = (flap_x - drag * forward) / mass, (flap_y - drag * right) / mass, (-thrust_n - drag * down) / mass
        an, ae = xx * fx + xy * fy + xz * fz, yx * fx + yy * fy + yz * fz
        ad = zx * fx + zy * fy + zz * fz + GRAVITY_MPS2

        north_m, east_m, down_m = self.position_m
        down_m += (vd + 0.5 * ad * dt_s) * dt_s
        if down_m >= 0:
            self._rest_on_ground(dt_s)
            return
        self.on_ground = False
        self.specific_force_mps2 = (fx, fy, fz)
        self.position_m = (north_m + (vn + 0.5 * an * dt_s) * dt_s, east_m + (ve + 0.5 * ae * dt_s) * dt_s, down_m)
        self.velocity_mps = (vn + an * dt_s, ve + ae * dt_s, vd + ad * dt_s)
        self._turn(
            dt_s,
            self.lever_m * (b + c - a - d) + self._rotor_height_m * flap_y,
            self.lever_m * (a + c - b - d) - self._rotor_height_m * flap_x,
            self.yaw_lever_m * (a + b - c - d),
        )

    def _turn(self, dt_s: float, roll_nm: float, pitch_nm: float, yaw_nm: float) -> None:
        jx, jy, jz = self.inertia_kgm2
        p0, q0, r0 = self.body_rates_radps
        p = p0 + dt_s * (roll_nm - (jz - jy) * q0 * r0) / jx
        q = q0 + dt_s * (pitch_nm - (jx - jz) * r0 * p0) / jy
        r = r0 + dt_s * (yaw_nm - (jy - jx) * p0 * q0) / jz
        self.body_rates_radps = (p, q, r)
        half_s = dt_s / 4  # of the mean of the old and new rates
        p, q, r = (p + p0) * half_s, (q + q0) * half_s, (r + r0) * half_s
        w, x, y, z = self.quaternion
        w, x, y, z = (
            w - x * p - y * q - z * r,
            x + w * p + y * r - z * q,
            y + w * q - x * r + z * p,
            z + w * r + x * q - y * p,
        )
        norm = sqrt(w * w + x * x + y * y + z * z)
        self.quaternion = (w / norm, x / norm, y / norm, z / norm)
        self.rotation = _rotation(*self.quaternion)

    def _rest_on_ground(self, dt_s: float) -> None:
        """Stand level. The accelerometer feels the stop, so that an estimator's integral stays true."""
        xx, _, _, yx, *_ = self.rotation
        yaw_rad = atan2(yx, xx)
        an, ae, ad = (-speed_mps / dt_s for speed_mps in self.velocity_mps)
        self.specific_force_mps2 = (
            cos(yaw_rad) * an + sin(yaw_rad) * ae,
            cos(yaw_rad) * ae - sin(yaw_rad) * an,
            ad - GRAVITY_MPS2,
        )
        self.on_ground = True
        self.position_m = (self.position_m[0], self.position_m[1], 0.0)
        self.velocity_mps = self.body_rates_radps = (0.0, 0.0, 0.0)
        self.quaternion = (cos(yaw_rad / 2), 0.0, 0.0, sin(yaw_rad / 2))
        self.rotation = _rotation(*self.quaternion)


def _rotation(w: float, x: float, y: float, z: float) -> tuple[float, ...]:
    """The matrix from body to world, row by row."""
    return (
        1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y),
        2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x),
        2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y),
    )  # fmt: skip
