"""How far the vehicle leans into its flight, as the tangent of its tilt.

In still air that follows from its drag. What wind or a wrong drag figure adds is measured, because PX4 estimates no
wind unless it is tuned to: what the tilt of the thrust does not spend on acceleration, it spends on drag.
"""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from companion.config.vehicle import GRAVITY_MPS2, Airframe
from companion.perception.frames import Floats
from drivers.data.pose import Pose

ROTOR_DRAG_PER_S = 0.1  # rotors add a drag that grows with speed, not with its square. PX4's EKF2_MCOEF assumes 0.15
SMOOTHING_S = 1.5  # longer than a turn, and shorter than a leg


def still_air_lean(airframe: Airframe, speed_mps: ArrayLike) -> Floats:
    speeds_mps = np.asarray(speed_mps, float)
    return np.asarray(
        (airframe.drag_kgm / airframe.mass_kg * speeds_mps + ROTOR_DRAG_PER_S) * speeds_mps / GRAVITY_MPS2
    )


class LeanGauge:
    def __init__(self, airframe: Airframe) -> None:
        self._drag_per_m = airframe.drag_kgm / airframe.mass_kg
        self._unexplained_mps2 = self._velocity = 0j
        self._last: Pose | None = None

    def add(self, pose: Pose) -> None:
        last, self._last = self._last, pose
        self._velocity = velocity = complex(pose.vn_mps, pose.ve_mps)
        if last is None or not 0 < (step_s := pose.time_s - last.time_s) < SMOOTHING_S:
            return
        lean = complex(-math.tan(pose.pitch_rad), math.tan(pose.roll_rad) / math.cos(pose.pitch_rad))
        drag_mps2 = (self._drag_per_m * abs(velocity) + ROTOR_DRAG_PER_S) * velocity
        left_mps2 = GRAVITY_MPS2 * lean * cmath.rect(1, pose.yaw_rad) - drag_mps2
        gained_mps = velocity - complex(last.vn_mps, last.ve_mps)
        self._unexplained_mps2 += ((left_mps2 - self._unexplained_mps2) * step_s - gained_mps) / SMOOTHING_S

    @property
    def extra_lean(self) -> float:
        """Beyond that in still air, and forwards."""
        ahead_mps2 = (self._unexplained_mps2 * self._velocity.conjugate()).real / max(abs(self._velocity), 1e-6)
        return max(ahead_mps2, 0.0) / GRAVITY_MPS2
