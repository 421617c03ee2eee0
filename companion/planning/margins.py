"""The margin budget: how far from things a plan must stay, and why.

    clearance + planner.margin_m + tracking error + estimate error + latency

The guard, the guide and the governor all read it. Two of its terms fall with speed, so a gap that is closed at cruise
speed may be open at a creep. The guide offers only gaps that are open at a creep, and the governor slows for them.
"""

import math
from typing import NamedTuple, TypeVar

from companion.config.schema import Config
from companion.perception.frames import Floats
from drivers.data.pose import Pose

CREEP_MPS = 0.5  # the least speed that caution alone asks for
ERROR_FADES_S = 4.0  # about as long as PX4's position loop takes to settle after a gust
MOST_ERROR_M = 1.5  # beyond this the flight core brakes, and a wider margin would only trap the vehicle
SLOW_ERROR_SHARE = 0.3  # of the tracking error at cruise speed, which is taken to remain at rest
DRIFT_SHARE = 0.05  # of the estimate's stated error: how far it wanders between seeing a thing and passing it
# A position that moves otherwise than the velocity says either drifts against the map, or PX4 steers off the plan by
# the wrong velocity. The tracking error shows that only afterwards.
USUAL_MISMATCH_MPS = 0.1  # the other terms cover the corrections of a sound estimate
MISMATCH_S = 0.7  # it is smoothed over this time, and a new plan takes about as long to move the vehicle
MOST_DRIFT_M = 0.3  # long before this the flight core brakes; an estimate may state no accuracy at all
LATENCY_S = 0.02  # the stamps of scans and poses may disagree by this much, which misplaces hits along the flight

Speed = TypeVar("Speed", float, Floats)


class Margins(NamedTuple):
    body_m: float
    clearance_m: float
    configured_m: float
    tracking_m: float = 0.0  # the recent peak
    estimate_m: float = 0.0
    recent_mps: float = 0.0  # the speed at which that tracking error arose
    cruise_mps: float = 1.0

    def margin_m(self, speed_mps: Speed) -> Speed:
        """What a plan with this top speed adds to the clearance."""
        slowed = (self.recent_mps - speed_mps) / self.cruise_mps
        slowed = (abs(slowed) - abs(slowed - 1) + 1) / 2  # kept between 0 and 1, for an array or a plain number
        fixed_m = self.configured_m + self.tracking_m + self.estimate_m
        margin_m: Speed = fixed_m - self.tracking_m * (1 - SLOW_ERROR_SHARE) * slowed + LATENCY_S * speed_mps
        return margin_m

    def keep_m(self, speed_mps: float) -> float:
        """The whole distance to keep."""
        return self.clearance_m + self.margin_m(speed_mps)

    @property
    def contact_m(self) -> float:
        """A plan that comes nearer than this to a surface may touch it."""
        return min(self.body_m + self.tracking_m, self.clearance_m)


class MarginBudget:
    """Measures the terms that change in flight."""

    def __init__(self, config: Config) -> None:
        self.tracking_error_m = 0.0
        self._fixed = Margins(config.airframe.radius_m, config.limits.clearance_m, config.planner.margin_m)
        self._recent_mps, self._measured_s = 0.0, -math.inf
        self._pose: Pose | None = None
        self._mismatch_mps = 0j

    def compare(self, pose: Pose) -> None:
        """Measures how far the estimate's change of position disagrees with its velocity."""
        before, self._pose = self._pose, pose
        if before and 0 < (step_s := pose.time_s - before.time_s) < MISMATCH_S / 2:
            moved_mps = complex(pose.north_m - before.north_m, pose.east_m - before.east_m) / step_s
            stated_mps = complex(pose.vn_mps + before.vn_mps, pose.ve_mps + before.ve_mps) / 2
            self._mismatch_mps += (moved_mps - stated_mps - self._mismatch_mps) * step_s / MISMATCH_S

    def measure(self, time_s: float, tracking_error_m: float, speed_mps: float) -> None:
        fading = math.exp(-abs(time_s - self._measured_s) / ERROR_FADES_S)
        self.tracking_error_m = max(tracking_error_m, self.tracking_error_m * fading)
        self._recent_mps, self._measured_s = max(speed_mps, self._recent_mps * fading), time_s

    def margins(self, accuracy_m: float, cruise_mps: float) -> Margins:
        """`accuracy_m` is what the autopilot states of its position."""
        mismatch_m = MISMATCH_S * max(abs(self._mismatch_mps) - USUAL_MISMATCH_MPS, 0.0)
        return self._fixed._replace(
            tracking_m=min(self.tracking_error_m, MOST_ERROR_M),
            estimate_m=min(DRIFT_SHARE * accuracy_m + mismatch_m, MOST_DRIFT_M),
            recent_mps=self._recent_mps,
            cruise_mps=max(cruise_mps, CREEP_MPS),
        )
