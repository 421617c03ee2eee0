"""The floor and the ceiling, from the rangefinders that point down and up.

Each reading gives the *level* of its surface, which stays the same however the vehicle climbs. A line through the last
levels gives the surface now, and how fast it comes nearer. Three things keep a bad reading from moving the vehicle:

- One that only repeats the last is no news, so a rangefinder that sticks leaves the surface where it was.
- A step counts only once it has lasted, which that of a passing table does not.
- With no usable reading the surface is unknown, and the vehicle keeps its level.
"""

from collections import deque
from math import cos, inf
from statistics import linear_regression
from typing import NamedTuple

from drivers.data.pose import Pose
from drivers.data.status import AutopilotStatus, Range

FIT_S = 0.8
LEAST_FITTED = 4
STEP_M = 0.25
STEP_LASTS_S = 1.5
SILENT_S = 1.0
STUCK_S = 1.0  # a reading that stays the same for this long,
STUCK_CLIMB_M, STUCK_FLOWN_M = 0.2, 3.0  # over this much climb or flight, is stuck
SLOPE_OVER_M = 1.5
LEAST_SLOPE = 0.04  # a barometer's drift looks like a slope of up to this
FASTEST_MPS = 1.5
SURE_RANGE_SHARE = 0.7  # a floor that is this near must give a return


class Surface(NamedTuple):
    down_m: float  # over or under the vehicle
    vd_mps: float = 0.0  # as the vehicle flies on
    gradient: complex = 0j  # how far it falls for each metre north and east, as measured along the way flown


class Surfaces(NamedTuple):
    """None is unknown, or out of range."""

    floor: Surface | None = None
    ceiling: Surface | None = None
    trouble: str = ""  # with a rangefinder that has worked


UNMEASURED = Surfaces()


class SurfaceGauge:
    def __init__(self) -> None:
        self._floor, self._ceiling = _Rangefinder("downward", 1), _Rangefinder("upward", -1)

    def update(self, now_s: float, pose: Pose | None, status: AutopilotStatus | None) -> Surfaces:
        if pose is None or status is None:
            return UNMEASURED
        floor = self._floor.update(now_s, pose, status.below, status.in_air)
        ceiling = self._ceiling.update(now_s, pose, status.above, status.in_air)
        return Surfaces(floor, ceiling, self._floor.trouble or self._ceiling.trouble)


class _Rangefinder:
    def __init__(self, name: str, sign: int) -> None:
        self.trouble = ""
        self._name, self._sign = name, sign
        self._levels: deque[tuple[float, float]] = deque()  # time and level
        self._along: deque[tuple[complex, float]] = deque(maxlen=100)  # place and level
        self._surface: Surface | None = None
        self._changed: tuple[Range, Pose] | None = None  # the last reading that differed from the one before
        self._returned_s = -inf
        self._stepped_s = inf

    def update(self, now_s: float, pose: Pose, reading: Range | None, in_air: bool) -> Surface | None:
        if reading is None:
            self.trouble = ""
            return None
        if reading.distance_m < inf and reading.time_s > self._returned_s:
            self._returned_s = reading.time_s
            if self._changed is None or reading.distance_m != self._changed[0].distance_m or not in_air:
                self._changed = reading, pose
                self._take(reading, pose)
        fault = self._fault(now_s, pose, reading) if in_air else ""
        if now_s - reading.time_s > SILENT_S:
            fault = "is silent"
        self.trouble = fault and f"the {self._name} one {fault}"
        if fault or now_s - self._returned_s > SILENT_S:
            self._forget()
        elif self._surface and now_s - self._levels[-1][0] > FIT_S / 2:
            self._surface = self._surface._replace(vd_mps=0.0)
        return self._surface

    def _fault(self, now_s: float, pose: Pose, reading: Range) -> str:
        if self._changed is None:
            return ""
        last, then = self._changed
        if reading.distance_m == inf:  # above, that may be the sky
            was_near = self._sign > 0 and last.distance_m + then.down_m - pose.down_m < SURE_RANGE_SHARE * last.range_m
            on_the_ground = last.distance_m < 2 * STEP_M
            return "gets no return" if was_near and not on_the_ground and now_s - self._returned_s > SILENT_S else ""
        flown_m = abs(complex(*pose[1:3]) - complex(*then[1:3]))
        moved = abs(pose.down_m - then.down_m) > STUCK_CLIMB_M or flown_m > STUCK_FLOWN_M
        return "is stuck" if moved and now_s - last.time_s > STUCK_S else ""

    def _take(self, reading: Range, pose: Pose) -> None:
        time_s, levels = reading.time_s, self._levels
        down_m = pose.down_m + pose.vd_mps * (time_s - pose.time_s)
        level_m = down_m + self._sign * reading.distance_m * cos(pose.roll_rad) * cos(pose.pitch_rad)
        if self._surface and abs(level_m - self._surface.down_m) > STEP_M:
            self._stepped_s = min(self._stepped_s, time_s)
            if time_s - self._stepped_s < STEP_LASTS_S:
                return
            self._forget()
        self._stepped_s = inf
        levels.append((time_s, level_m))
        while time_s - levels[0][0] > FIT_S:
            levels.popleft()
        if len(levels) >= LEAST_FITTED and levels[0][0] < time_s:
            rate_mps, level_m = linear_regression([at_s - time_s for at_s, _ in levels], [each for _, each in levels])
        elif self._surface or (len(levels) > 1 and abs(level_m - levels[-2][1]) < STEP_M):
            rate_mps = 0.0
        else:  # one reading alone is not believed
            return
        gradient = self._gradient(complex(*pose[1:3]), level_m)
        # The fit lags a vehicle that speeds up along a slope. The slope itself tells at once how fast it comes nearer.
        by_slope_mps = (gradient.conjugate() * complex(pose.vn_mps, pose.ve_mps)).real
        if self._sign * by_slope_mps < min(self._sign * rate_mps, 0.0):
            rate_mps = by_slope_mps
        self._surface = Surface(level_m, min(max(rate_mps, -FASTEST_MPS), FASTEST_MPS), gradient)

    def _gradient(self, place: complex, level_m: float) -> complex:
        along = self._along
        if not along or abs(place - along[-1][0]) > SLOPE_OVER_M / 10:
            along.append((place, level_m))
        while len(along) > 1 and abs(place - along[1][0]) >= SLOPE_OVER_M:
            along.popleft()
        flown, fall_m = place - along[0][0], level_m - along[0][1]
        is_slope = abs(flown) >= SLOPE_OVER_M and abs(fall_m) > LEAST_SLOPE * abs(flown)
        return fall_m / flown.conjugate() if is_slope else 0j

    def _forget(self) -> None:
        self._surface = None
        self._levels.clear()
        self._along.clear()
