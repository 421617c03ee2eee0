"""How good PX4's position estimate is, from ESTIMATOR_STATUS and the satellite receiver's GPS_RAW_INT.

PX4 goes on sending poses and its origin when it has no position at all, so neither tells. The estimator's flags do,
but only 5 to 7 s after its last measurement. Until then it flies by dead reckoning, which shows in its stated error:
that grows without a pause, whereas every measurement of position would make it fall.
"""

from collections import deque
from math import inf, isfinite
from typing import Any

from drivers.data.status import Accuracy, Estimate
from drivers.mavlink.framing import mavlink

LIFE_S = 3.0
GROWTH_WINDOW_S = 1.0
# On PX4 SITL the error grows this fast within 1.5 s. Measuring speed alone, as optical flow does, gives far less.
DEAD_RECKONING_MPS = 0.09
_NEEDED = mavlink.ESTIMATOR_ATTITUDE | mavlink.ESTIMATOR_VELOCITY_HORIZ | mavlink.ESTIMATOR_POS_VERT_ABS
_OF_SATELLITES = mavlink.ESTIMATOR_PRED_POS_HORIZ_ABS | mavlink.ESTIMATOR_GPS_GLITCH
_POSITION = mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS
FIX_LIFE_S = 1.5
GOOD_FIX_M = 3.0  # EKF2_REQ_EPH
_EXACT = Accuracy(0.0, 0.0)


class EstimateWatch:
    def __init__(self) -> None:
        self._heard_s = self._receiver_s = self._good_fix_s = self._global_s = -inf
        self._valid = self._uses_satellites = False
        self._accuracy = self._receiver = _EXACT
        self._growth: deque[tuple[float, float]] = deque(maxlen=500)  # time and error, since the error last fell

    def estimate(self, now_s: float) -> Estimate | None:
        if now_s - self._heard_s > LIFE_S:
            return None
        # The estimator averages the receiver's noise, and knows nothing of the slow errors that the receiver states.
        receiver = self._receiver if now_s - self._receiver_s <= LIFE_S else _EXACT
        horizontal_m, vertical_m = map(max, self._accuracy, receiver)
        global_accuracy = Accuracy(horizontal_m if self._valid else inf, vertical_m)
        by_satellites = self._uses_satellites and now_s - self._good_fix_s < FIX_LIFE_S
        is_global = by_satellites or now_s - self._global_s < LIFE_S
        dead_reckoning = self._is_dead_reckoning()
        return Estimate(self._valid, dead_reckoning, self._accuracy, global_accuracy, by_satellites, is_global)

    def take_estimator_status(self, now_s: float, message: Any) -> None:
        stated_m = message.pos_horiz_accuracy, message.pos_vert_accuracy
        self._accuracy = Accuracy(*(each if isfinite(each) and each >= 0 else inf for each in stated_m))
        self._valid = message.flags & _NEEDED == _NEEDED and bool(message.flags & _POSITION)
        self._uses_satellites = message.flags & _OF_SATELLITES == mavlink.ESTIMATOR_PRED_POS_HORIZ_ABS
        self._heard_s, stamp_s, growth = now_s, message.time_usec * 1e-6, self._growth
        if growth and (self._accuracy.horizontal_m < growth[-1][1] or stamp_s < growth[-1][0]):
            growth.clear()
        growth.append((stamp_s, self._accuracy.horizontal_m))
        while len(growth) > 1 and stamp_s - growth[1][0] >= GROWTH_WINDOW_S:
            growth.popleft()

    def take_receiver(self, now_s: float, message: Any) -> None:
        has_fix = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
        self._good_fix_s = now_s if has_fix and message.h_acc / 1e3 < GOOD_FIX_M else -inf
        if has_fix:
            self._receiver_s, self._receiver = now_s, Accuracy(message.h_acc / 1e3, message.v_acc / 1e3)

    def take_global_position(self, now_s: float) -> None:
        """PX4 sends it only while it has one. Its flags claim one also when it has an origin but no north."""
        self._global_s = now_s

    def _is_dead_reckoning(self) -> bool:
        (first_s, first_m), (last_s, last_m) = self._growth[0], self._growth[-1]
        return last_s - first_s >= GROWTH_WINDOW_S and last_m - first_m > DEAD_RECKONING_MPS * (last_s - first_s)
