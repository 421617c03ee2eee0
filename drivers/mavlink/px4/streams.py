"""Which telemetry we ask PX4 for, and which we turn down to spare the line and the processor."""

from collections.abc import Mapping
from typing import TypeVar

from drivers.data.pose import POSE_RATE_HZ
from drivers.mavlink.framing import mavlink

ODOMETRY_BYTES = 245
PX4_SHARE_OF_LINE = 0.5  # what MAV_n_RATE allows by default
POSE_SHARE = 0.6  # of that; with more, PX4 throttles every stream and the pose rate wavers

SLOW_LINE_BYTES_PER_S = 20_000

_NEEDED_HZ = {
    "EXTENDED_SYS_STATE": 5,
    "ESTIMATOR_STATUS": 4,
    "SYS_STATUS": 1,
    "GPS_GLOBAL_ORIGIN": 5,
    "HOME_POSITION": 1,
    "GPS_RAW_INT": 1,
    "WIND_COV": 1,
    "DISTANCE_SENSOR": 10,  # sent only if there is one
}
# A router may share this link with a ground station, so what such a station shows keeps coming, slowly.
_SHOWN_HZ = 2.0
_SHOWN = (
    "ATTITUDE",
    "ATTITUDE_QUATERNION",
    "GLOBAL_POSITION_INT",
    "LOCAL_POSITION_NED",
    "VFR_HUD",
    "ALTITUDE",
    "RC_CHANNELS",
)
_UNUSED = (
    "HIGHRES_IMU",
    "ATTITUDE_TARGET",
    "POSITION_TARGET_LOCAL_NED",
    "POSITION_TARGET_GLOBAL_INT",
    "TIMESYNC",
    "SERVO_OUTPUT_RAW",
    "NAV_CONTROLLER_OUTPUT",
    "OBSTACLE_DISTANCE",
)
_ESC_INFO, _ESC_STATUS = 290, 291  # unused too; pymavlink has no names for them

Value = TypeVar("Value")


def pose_rate_hz(capacity_bytes_per_s: float | None) -> float:
    """What we ask for on a line of this capacity."""
    if capacity_bytes_per_s is None:
        return POSE_RATE_HZ
    return min(POSE_RATE_HZ, capacity_bytes_per_s * PX4_SHARE_OF_LINE * POSE_SHARE / ODOMETRY_BYTES)


def is_slow(capacity_bytes_per_s: float | None) -> bool:
    return capacity_bytes_per_s is not None and capacity_bytes_per_s < SLOW_LINE_BYTES_PER_S


def stream_intervals_us(capacity_bytes_per_s: float | None, odometry: bool = True) -> list[tuple[int, float]]:
    """Message ids and their intervals for MAV_CMD_SET_MESSAGE_INTERVAL, the most needed first; -1 stops one."""
    pose_hz = pose_rate_hz(capacity_bytes_per_s)
    rates_hz = {"ODOMETRY": pose_hz, **_NEEDED_HZ, **dict.fromkeys(_UNUSED, 0.0)}
    rates_hz |= dict.fromkeys(_SHOWN, _SHOWN_HZ if pose_hz == POSE_RATE_HZ else 0.0)
    if not odometry:
        rates_hz |= dict.fromkeys(("LOCAL_POSITION_NED", "ATTITUDE"), pose_hz)
    return [*intervals_us(rates_hz), (_ESC_INFO, -1.0), (_ESC_STATUS, -1.0)]


def intervals_us(rates_hz: Mapping[str, float]) -> list[tuple[int, float]]:
    return [(number, 1e6 / hz if hz else -1.0) for number, hz in message_ids(rates_hz).items()]


def message_ids(by_name: Mapping[str, Value]) -> dict[int, Value]:
    return {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): value for name, value in by_name.items()}


class StreamRequests:
    """The intervals that are still to be set. They go one at a time, since an acknowledgement names no stream."""

    def __init__(self) -> None:
        self._own_us: dict[int, float] = {}
        self._wanted_hz: dict[str, Mapping[int, float]] = {}
        self._unset: dict[int, None] = {}  # in order
        self._sent: tuple[int, float] | None = None

    def __bool__(self) -> bool:
        return bool(self._unset)

    def restart(self, own_us: list[tuple[int, float]]) -> None:
        """All are to be set again: the link's own, and those that others want."""
        self._own_us, self._sent = dict(own_us), None
        self._unset = dict.fromkeys([*self._own_us, *(each for rates in self._wanted_hz.values() for each in rates)])

    def clear(self) -> None:
        self._unset, self._sent = {}, None

    def want(self, who: str, rates_hz: Mapping[int, float]) -> None:
        """A stream runs as fast as anybody wants it."""
        before = {number: self._interval_us(number) for number in (*self._wanted_hz.get(who, ()), *rates_hz)}
        self._wanted_hz[who] = rates_hz
        self._unset |= {number: None for number, was_us in before.items() if self._interval_us(number) != was_us}

    def next(self) -> tuple[int, float] | None:
        """The message id and the interval to ask for now."""
        self._sent = next(((number, self._interval_us(number)) for number in self._unset), None)
        return self._sent

    def acknowledged(self) -> None:
        if self._sent and self._sent[1] == self._interval_us(self._sent[0]):
            self._unset.pop(self._sent[0], None)

    def _interval_us(self, number: int) -> float:
        """0 is PX4's default."""
        own_us = self._own_us.get(number, 0.0)
        running_us = [1e6 / hz for rates in self._wanted_hz.values() if (hz := rates.get(number, 0.0)) > 0]
        return min([*running_us, own_us] if own_us > 0 else running_us, default=own_us)
