"""The rig's own line to an autopilot, where it plays the ground station and reads SIH's true state."""

from collections.abc import Callable
from typing import Any

from drivers.data.pose import GeoPoint
from drivers.data.status import Mode
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.encoding import place_fields
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.streams import intervals_us

_RATES_HZ = {
    "ODOMETRY": 10,
    "EXTENDED_SYS_STATE": 5,
    "SYS_STATUS": 1,
    "GPS_GLOBAL_ORIGIN": 1,
    "HOME_POSITION": 1,
    "WIND_COV": 1,
}
_TRUTH_RATES_HZ = {"ODOMETRY": 100, "HIL_STATE_QUATERNION": 50}


class GroundLink(Px4Link):
    own_system = 254
    component = mavlink.MAV_COMP_ID_MISSIONPLANNER
    component_type = mavlink.MAV_TYPE_GCS
    min_pose_rate_hz = 2.0

    def __init__(self, url: str, on_truth: Callable[[float, Any], None] | None = None) -> None:
        """`on_truth` gets the autopilot's time and each HIL_STATE_QUATERNION."""
        super().__init__(url)
        self._on_truth = on_truth
        self._handlers[mavlink.MAVLINK_MSG_ID_HIL_STATE_QUATERNION] = self._take_truth

    def set_mode(self, mode: Mode) -> None:
        self._command(messages.mode_command(self._system(), mode), mode.value)

    def move_origin(self, origin: GeoPoint) -> None:
        """PX4 answers with an estimator reset."""
        self.send(mavlink.MAVLink_set_gps_global_origin_message(self._system(), *place_fields(origin)))

    def _take_truth(self, frame: Frame) -> None:
        if self._on_truth and self.pose:  # PX4 leaves this message unstamped, so it takes the newest pose's time
            self._on_truth(self.clock.boot_s(self.pose.time_s), frame.decode())

    def _stream_intervals_us(self) -> list[tuple[int, float]]:
        return intervals_us({**_RATES_HZ, **_TRUTH_RATES_HZ} if self._on_truth else _RATES_HZ)
