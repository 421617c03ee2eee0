"""An outside position in the built-in autopilot's estimate. Without satellites, the estimate takes on its error."""

from collections import deque
from math import inf

import numpy as np

from drivers.data.pose import Pose

LIFE_S = 0.4  # after this PX4 says "vision data stopped"
FOLLOWS_S = 0.5
KEPT_STEPS = 50


class OutsidePosition:
    def __init__(self) -> None:
        self.error = 0j  # what it has added to the estimate, as north + i east
        self._unaided: deque[tuple[float, complex]] = deque(maxlen=KEPT_STEPS)
        self._measured_s, self._measured_error = -inf, 0j

    @property
    def is_fresh(self) -> bool:
        return bool(self._unaided) and self._unaided[-1][0] - self._measured_s < LIFE_S

    def take(self, time_s: float, place_m: complex) -> None:
        if self._unaided:
            times_s, places_m = zip(*self._unaided, strict=True)
            self._measured_s, self._measured_error = time_s, place_m - complex(np.interp(time_s, times_s, places_m))

    def step(self, dt_s: float, estimate: Pose, has_fix: bool) -> None:
        self._unaided.append((estimate.time_s, complex(*estimate[1:3]) - self.error))
        if has_fix or self.is_fresh:
            self.error += ((0 if has_fix else self._measured_error) - self.error) * dt_s / FOLLOWS_S
