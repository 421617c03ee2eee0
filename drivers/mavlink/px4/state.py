"""One autopilot's messages, gathered into a pose and a status. No I/O; values that cannot be true are dropped."""

import struct
from collections import deque
from collections.abc import Callable
from math import hypot, inf, isfinite
from typing import Any

from drivers.data.pose import GeoPoint, Pose, Vector
from drivers.data.status import AutopilotStatus, Range
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.clock import AutopilotClock
from drivers.mavlink.px4.encoding import euler_of, mode_of, rotate
from drivers.mavlink.px4.estimate import EstimateWatch
from drivers.mavlink.px4.plain_pose import plain_pose
from drivers.mavlink.px4.remote import RemoteWatch

SLOW_VALUE_LIFE_S = 10.0
RATE_WINDOW_S = 2.0
TEXT_NEAR_REFUSAL_S = 2.0
STATUS_KEPT_S = 0.09
_OUTDATED = -inf, None
RESET_COUNTS = 256
UNKNOWN_MILLIVOLTS, UNKNOWN_SATELLITES = 65_535, 255
# ODOMETRY is most of the traffic, and most of it is covariance: unpack only time, pose, velocity, frames and counter.
_ODOMETRY = struct.Struct("<Q10f180x3B")
_IN_TROUBLE = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_EMERGENCY, mavlink.MAV_STATE_FLIGHT_TERMINATION)
_RESULTS = {
    mavlink.MAV_RESULT_TEMPORARILY_REJECTED: "is not possible now",
    mavlink.MAV_RESULT_DENIED: "is denied",
    mavlink.MAV_RESULT_UNSUPPORTED: "is not supported",
    mavlink.MAV_RESULT_FAILED: "failed",
}
_HEALTH_BITS = {
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO: "gyroscope",
    mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL: "accelerometer",
    mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG: "compass",
    mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE: "barometer",
    mavlink.MAV_SYS_STATUS_SENSOR_GPS: "GPS",
    mavlink.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS: "motors",
    mavlink.MAV_SYS_STATUS_SENSOR_BATTERY: "battery",
    mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER: "remote control",
    mavlink.MAV_SYS_STATUS_AHRS: "attitude estimate",
}
NO_SIGNAL = 1  # of DISTANCE_SENSOR; 0 is "not stated"
_USUAL_CAUSES = {
    "offboard": "it needs a setpoint stream and a valid position estimate",
    "arm": "a preflight check fails; QGroundControl lists it",
}


class AutopilotState:
    def __init__(self, clock: AutopilotClock) -> None:
        self._clock = clock
        self.remote = RemoteWatch()
        self._text = ""  # the latest STATUSTEXT, which a further chunk may continue
        self.handlers: dict[int, Callable[[Any], None]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._system_status,
            mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: self._global_origin,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self._home_position,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mavlink.MAVLINK_MSG_ID_WIND_COV: self._wind,
            mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: self._estimator_status,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._receiver,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: lambda _: self._estimate.take_global_position(clock.now()),
            mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: self._distance,
            mavlink.MAVLINK_MSG_ID_STATUSTEXT: self._status_text,
            mavlink.MAVLINK_MSG_ID_RC_CHANNELS: lambda message: self.remote.take(clock.now(), message),
        }
        self.forget()

    def forget(self) -> None:
        """Drops all that a reboot makes untrue."""
        self._status: tuple[float, AutopilotStatus | None] = _OUTDATED  # and when it was gathered
        self.pose: Pose | None = None
        self.has_odometry: bool | None = None  # None: none has come yet, and we still wait for it
        self._position: Any = None
        self.origin: GeoPoint | None = None
        self._beat: tuple[float, Any] | None = None
        self._in_air: bool | None = None
        self._home: Vector | None = None
        self._battery = self._wind_speed = self._voltage = self._satellites = (-inf, 0.0)  # when, and what
        self._unhealthy: tuple[str, ...] = ()
        self._estimate = EstimateWatch()
        self._ranges: dict[int, Range] = {}  # by orientation
        self._refused: tuple[float, str, int] | None = None
        self._warning = (-inf, "")
        self._arrivals_s: deque[float] = deque(maxlen=512)

    @property
    def status(self) -> AutopilotStatus | None:
        """Every setpoint asks for it, so it is kept until a message changes it or its values may have aged."""
        if (now_s := self._clock.now()) - self._status[0] >= STATUS_KEPT_S:
            self._status = now_s, self._gather_status()
        return self._status[1]

    def take_status(self, frame: Frame) -> None:
        """For a message that `handlers` names."""
        self.handlers[frame.message_id](frame.decode())
        self._status = _OUTDATED

    def _gather_status(self) -> AutopilotStatus | None:
        if self._beat is None:
            return None
        time_s, beat = self._beat
        armed = bool(beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        return AutopilotStatus(
            time_s=time_s,
            armed=armed,
            mode=mode_of(beat.custom_mode >> 16 & 0xFF, beat.custom_mode >> 24),
            in_air=armed if self._in_air is None else self._in_air,
            failsafe=beat.system_status in _IN_TROUBLE,
            battery_share=self._if_fresh(*self._battery),
            origin=self.origin,
            home=self._home,
            wind_mps=self._if_fresh(*self._wind_speed),
            refusal=self._refusal(),
            estimate=self._estimate.estimate(self._clock.now()),
            unhealthy=self._unhealthy,
            switched_s=self.remote.moved_s,
            below=self._ranges.get(mavlink.MAV_SENSOR_ROTATION_PITCH_270),
            above=self._ranges.get(mavlink.MAV_SENSOR_ROTATION_PITCH_90),
            satellites=None if (count := self._if_fresh(*self._satellites)) is None else int(count),
            voltage_v=self._if_fresh(*self._voltage),
        )

    @property
    def pose_rate_hz(self) -> float:
        now_s = self._clock.now()
        if not self._arrivals_s:
            return 0.0
        window_s = min(max(now_s - self._arrivals_s[0], RATE_WINDOW_S / 4), RATE_WINDOW_S)
        return sum(arrival_s > now_s - window_s for arrival_s in self._arrivals_s) / window_s

    def take_odometry(self, frame: Frame) -> Pose | None:
        """The new pose, or None if it is old, not finite or not north-east-down."""
        self.has_odometry = True
        stamp_us, *values, pose_frame, velocity_frame, resets = _ODOMETRY.unpack_from(
            frame.payload.ljust(_ODOMETRY.size, b"\0")
        )
        north, east, down, w, x, y, z, vx, vy, vz = values
        if pose_frame != mavlink.MAV_FRAME_LOCAL_NED or not isfinite(sum(values)) or abs(hypot(w, x, y, z) - 1) > 0.01:
            return None
        if velocity_frame == mavlink.MAV_FRAME_BODY_FRD:
            vx, vy, vz = rotate((w, x, y, z), (vx, vy, vz))
        elif velocity_frame != mavlink.MAV_FRAME_LOCAL_NED:
            return None
        return self._take_pose(Pose(stamp_us * 1e-6, north, east, down, vx, vy, vz, *euler_of((w, x, y, z)), resets))

    def do_without_odometry(self) -> None:
        """Until some comes, if none has."""
        self.has_odometry = bool(self.has_odometry)

    def take_attitude(self, frame: Frame) -> Pose | None:
        """The new pose, if we do without ODOMETRY."""
        if self.has_odometry is not False or self._position is None:
            return None
        pose = plain_pose(self._position, frame.decode())
        return pose and self._take_pose(pose)

    def take_result(self, asked: str, result: int) -> None:
        """Notes how PX4 answered the request named `asked`."""
        self._refused = (self._clock.now(), asked, result) if result in _RESULTS else None
        self._status = _OUTDATED

    def _take_pose(self, pose: Pose) -> Pose | None:
        """`pose` is stamped with the time since boot."""
        time_s = self._clock.stamp(pose.time_s)
        if time_s is None or (self.pose and time_s <= self.pose.time_s):
            return None
        reset_count = pose.reset_count + RESET_COUNTS * self._clock.reboots  # a reboot is a reset too
        self.pose = Pose._make((time_s, *pose[1:-1], reset_count))
        self._arrivals_s.append(self._clock.now())
        return self.pose

    def _refusal(self) -> str:
        if self._refused is None:
            return ""
        time_s, asked, result = self._refused
        # PX4 sends its own words only on links where it hears a ground station, which we must not pretend to be.
        if abs(self._warning[0] - time_s) < TEXT_NEAR_REFUSAL_S:
            cause = self._warning[1]
        elif self._unhealthy:
            cause = "not healthy: " + ", ".join(self._unhealthy)
        else:
            cause = _USUAL_CAUSES.get(asked, "QGroundControl shows why")
        return f"{asked} {_RESULTS[result]}: {cause}"

    def _if_fresh(self, time_s: float, value: float) -> float | None:
        return value if self._clock.now() - time_s < SLOW_VALUE_LIFE_S else None

    def _heartbeat(self, message: Any) -> None:
        self._beat = self._clock.now(), message

    def _landed_state(self, message: Any) -> None:
        known = message.landed_state != mavlink.MAV_LANDED_STATE_UNDEFINED
        self._in_air = message.landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND if known else None

    def _system_status(self, message: Any) -> None:
        percent = message.battery_remaining
        self._battery = (self._clock.now(), percent / 100) if 0 <= percent <= 100 else (-inf, 0.0)
        if 0 < message.voltage_battery < UNKNOWN_MILLIVOLTS:
            self._voltage = self._clock.now(), message.voltage_battery / 1e3
        failing = message.onboard_control_sensors_enabled & ~message.onboard_control_sensors_health
        self._unhealthy = tuple(name for bit, name in _HEALTH_BITS.items() if failing & bit)

    def _global_origin(self, message: Any) -> None:
        origin = GeoPoint(message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1e3)
        if abs(origin.latitude_deg) <= 90 and abs(origin.longitude_deg) <= 180:
            self.origin = origin

    def _home_position(self, message: Any) -> None:
        if isfinite(message.x + message.y + message.z):
            self._home = message.x, message.y, message.z

    def _local_position(self, message: Any) -> None:
        self._position = message

    def _wind(self, message: Any) -> None:
        if isfinite(speed_mps := hypot(message.wind_x, message.wind_y)):
            self._wind_speed = self._clock.now(), speed_mps

    def _estimator_status(self, message: Any) -> None:
        self._estimate.take_estimator_status(self._clock.now(), message)

    def _receiver(self, message: Any) -> None:
        self._estimate.take_receiver(self._clock.now(), message)
        if message.satellites_visible < UNKNOWN_SATELLITES:
            self._satellites = self._clock.now(), message.satellites_visible

    def _distance(self, message: Any) -> None:
        returned = message.min_distance <= message.current_distance < message.max_distance
        usable = returned and message.current_distance > 0 and message.signal_quality != NO_SIGNAL
        distance_m = message.current_distance / 100 if usable else inf
        self._ranges[message.orientation] = Range(self._clock.now(), distance_m, message.max_distance / 100)

    def _status_text(self, message: Any) -> None:
        text = "".join(letter for letter in message.text if letter.isprintable())
        self._text = (self._text + text)[:500] if message.chunk_seq else text
        if message.severity <= mavlink.MAV_SEVERITY_WARNING:
            self._warning = self._clock.now(), self._text
