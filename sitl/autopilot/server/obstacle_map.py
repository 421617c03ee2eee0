"""The obstacle map of PX4's Collision Prevention, as it is filled from OBSTACLE_DISTANCE. It brakes for nothing.

PX4 keeps the map only in Position mode with CP_DIST above 0. v1.16 keeps it with MPC_POS_MODE 4, and v1.14 and v1.15
with 0 or 3, so that parameter chooses which of them is imitated. Only the body frame is read.
"""

from collections.abc import Callable, Mapping
from math import ceil, inf, isfinite
from typing import Any

from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.obstacle_distance import SECTORS, UNKNOWN_CM

BIN_LIFE_S = 0.5
ACCELERATION_POSITION_MODE = 4


def bins_of_v1_16(message: Any) -> list[int]:
    """72 bins. Each takes the last known sector that overlaps it, even if an earlier one is nearer."""
    step_deg = _step_deg(message)
    sectors = [
        (*_edges_deg(number * step_deg + message.angle_offset, step_deg), distance_cm)
        for number, distance_cm in enumerate(message.distances[: ceil(360 / step_deg)])
        if distance_cm != UNKNOWN_CM
    ]
    return [
        next(
            (distance_cm for start, end, distance_cm in reversed(sectors) if start < upper and end > lower), UNKNOWN_CM
        )
        for lower, upper in (_edges_deg(centre_deg, 5) for centre_deg in range(0, 360, 5))
    ]


def bins_of_v1_15(message: Any) -> list[int]:
    """36 bins. Each takes the one sector that is centred on it, or else the next one clockwise."""
    numbers = (ceil((centre_deg - message.angle_offset) % 360 / _step_deg(message)) for centre_deg in range(0, 360, 10))
    return [message.distances[number] if number < SECTORS else UNKNOWN_CM for number in numbers]


class ObstacleMap:
    def __init__(self, parameters: Mapping[str, int | float]) -> None:
        self._parameters = parameters
        self._bins: dict[int, tuple[float, int]] = {}  # by bearing in degrees: when it was filled, and with what
        self._least_cm, self._most_cm = UNKNOWN_CM, 0

    def take(self, time_s: float, mode: Mode, message: Any) -> None:
        readable = 0 < _step_deg(message) < inf and isfinite(message.angle_offset)
        if not (self._is_kept(mode) and readable and message.frame == mavlink.MAV_FRAME_BODY_FRD):
            return
        bin_deg, read = self._layout()
        self._bins |= {number * bin_deg: (time_s, cm) for number, cm in enumerate(read(message)) if cm != UNKNOWN_CM}
        self._least_cm = min(self._least_cm, message.min_distance)
        self._most_cm = max(self._most_cm, message.max_distance)

    def message(self, time_s: float, mode: Mode) -> Any | None:
        """The map as PX4 streams it, or None while it keeps none."""
        if not self._is_kept(mode):
            return None
        bin_deg, _ = self._layout()
        bins = (self._bins.get(number * bin_deg, (-inf, UNKNOWN_CM)) for number in range(SECTORS))
        return mavlink.MAVLink_obstacle_distance_message(
            round(time_s * 1e6),
            mavlink.MAV_DISTANCE_SENSOR_LASER,
            [distance_cm if time_s - filled_s <= BIN_LIFE_S else UNKNOWN_CM for filled_s, distance_cm in bins],
            0,
            self._least_cm,
            self._most_cm,
            float(bin_deg),
            0.0,
            mavlink.MAV_FRAME_BODY_FRD,
        )

    def _is_kept(self, mode: Mode) -> bool:
        return mode is Mode.POSITION and self._parameters.get("CP_DIST", -1) > 0

    def _layout(self) -> tuple[int, Callable[[Any], list[int]]]:
        is_newer = self._parameters.get("MPC_POS_MODE", ACCELERATION_POSITION_MODE) == ACCELERATION_POSITION_MODE
        return (5, bins_of_v1_16) if is_newer else (10, bins_of_v1_15)


def _step_deg(message: Any) -> float:
    return float(message.increment_f if message.increment_f > 0 else message.increment)


def _edges_deg(centre_deg: float, width_deg: float) -> tuple[float, float]:
    """A span across the nose starts below zero. Like PX4, we do not see it overlap one that ends just short of 360."""
    upper_deg = (centre_deg + width_deg / 2) % 360
    return upper_deg - width_deg, upper_deg
