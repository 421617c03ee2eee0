"""What `errors: typical` adds to a stepped flight. The pilot is told of none of it."""

from cmath import rect
from collections.abc import Sequence
from dataclasses import dataclass
from math import degrees, radians, sqrt, tau
from typing import Self

import numpy as np

from companion.config.vehicle import Airframe
from sitl.scenario import SimulatedLidar

# Standard deviations of the estimate's error: a plain satellite receiver, a barometer and a compass, after the EKF.
HORIZONTAL_DEVIATION_M = 0.3  # on each axis
VERTICAL_DEVIATION_M = 0.4
HEADING_DEVIATION_RAD = radians(3.0)
CORRELATION_TIME_S = 30.0  # after which the error's autocorrelation is 1/e
LAGS_PER_CORRELATION_TIME = 2.1462  # solves (1 + x) exp(-x) = 1/e, the autocorrelation of two equal lags in series

ATTITUDE_BIAS_RAD = radians(1.0)  # a flight controller that was levelled by eye
POSE_DELAY_S = 0.03  # PX4's publishing, and a serial line
SCAN_STAMP_ERROR_S = 0.02  # a USB adapter's buffering, which the driver can only estimate
MOUNTING_ERROR_RAD = radians(2.0)  # in yaw: a lidar that was aligned by eye
MASS_ERROR_SHARE = 0.1  # another battery or payload
DRAG_ERROR_SHARE = 0.3  # drag is seldom measured
TICK_S = 0.015  # on a small on-board computer


@dataclass(frozen=True)
class Errors:
    """One vehicle's constant errors, and the seed of those that drift."""

    attitude_bias_rad: tuple[float, float]  # estimated less true roll and pitch
    scan_stamp_error_s: float  # stamp less true time
    mounting_error_rad: float  # true less configured yaw
    mass_factor: float  # true over configured
    drag_factor: float
    drift_seed: tuple[int, ...]

    @classmethod
    def typical(cls, seed: Sequence[int]) -> Self:
        random = np.random.default_rng(seed)
        bias_rad = rect(ATTITUDE_BIAS_RAD, random.uniform(0, tau))
        stamp_sign, mounting_sign, mass_sign, drag_sign = random.choice((-1.0, 1.0), 4).tolist()
        return cls(
            attitude_bias_rad=(bias_rad.real, bias_rad.imag),
            scan_stamp_error_s=stamp_sign * SCAN_STAMP_ERROR_S,
            mounting_error_rad=mounting_sign * MOUNTING_ERROR_RAD,
            mass_factor=1 + mass_sign * MASS_ERROR_SHARE,
            drag_factor=1 + drag_sign * DRAG_ERROR_SHARE,
            drift_seed=(*seed, 1),
        )

    def true_airframe(self, configured: Airframe) -> Airframe:
        mass_kg, drag = configured.mass_kg * self.mass_factor, configured.drag_coefficient * self.drag_factor
        return configured.model_copy(update={"mass_kg": mass_kg, "drag_coefficient": drag})

    def true_lidar(self, configured: SimulatedLidar) -> SimulatedLidar:
        return configured.model_copy(update={"yaw_deg": configured.yaw_deg + degrees(self.mounting_error_rad)})


class Drift:
    """The estimate less the truth in north, east, down and heading, and the rates of those.

    Each is a critically damped second-order Gauss-Markov process, so its rate is continuous as an EKF's output is.
    Position starts from zero, because the frame and the ground level were fixed at take-off.
    """

    def __init__(self, seed: Sequence[int]) -> None:
        self._random = np.random.default_rng(seed)
        self._pole_per_s = pole_per_s = LAGS_PER_CORRELATION_TIME / CORRELATION_TIME_S
        self._deviations = (HORIZONTAL_DEVIATION_M, HORIZONTAL_DEVIATION_M, VERTICAL_DEVIATION_M, HEADING_DEVIATION_RAD)
        self.values = [0.0, 0.0, 0.0, self._random.normal(0.0, HEADING_DEVIATION_RAD)]
        self.rates = [self._random.normal(0.0, pole_per_s * deviation) for deviation in self._deviations]

    def step(self, dt_s: float) -> None:
        """`dt_s` must be far below the correlation time."""
        pole_per_s, values, rates = self._pole_per_s, self.values, self.rates
        kick_per_s = sqrt(4 * pole_per_s**3 * dt_s)  # which gives a steady deviation of one
        for axis, noise in enumerate(self._random.standard_normal(4).tolist()):
            rates[axis] -= dt_s * pole_per_s * (2 * rates[axis] + pole_per_s * values[axis])
            rates[axis] += kick_per_s * self._deviations[axis] * noise
            values[axis] += dt_s * rates[axis]
