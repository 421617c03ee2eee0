"""The built-in autopilot on MAVLink. Its owner moves time, by calling `step`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import isfinite
from typing import Any

from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Pose
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import AutopilotStatus, Mode, Range
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.gateway.addressing import Address, target_of
from drivers.mavlink.gateway.commands import Asked
from drivers.mavlink.px4.encoding import mode_of
from drivers.mavlink.px4.messages import AUTOPILOT, status_texts
from drivers.mavlink.px4.streams import message_ids
from sitl.autopilot.model import STICKS_LOST_S, Autopilot
from sitl.autopilot.server.channel import Channel
from sitl.autopilot.server.forwarding import is_forwarded
from sitl.autopilot.server.missions import MissionStore
from sitl.autopilot.server.obstacle_map import ObstacleMap
from sitl.autopilot.server.parameters import ParameterStore
from sitl.autopilot.server.telemetry import BUILDERS, DEFAULT_RATES_HZ, distance_messages, goal_message, origin_of

Handler = Callable[[Channel, Frame, Any], None]

_RATES_HZ = DEFAULT_RATES_HZ | message_ids({"OBSTACLE_DISTANCE": 1, "POSITION_TARGET_GLOBAL_INT": 1, "RC_CHANNELS": 5})
_OF_PARAMETERS = ("PARAM_REQUEST_LIST", "PARAM_REQUEST_READ", "PARAM_SET")
_OF_MISSIONS = (
    "MISSION_COUNT",
    "MISSION_ITEM_INT",
    "MISSION_REQUEST_LIST",
    "MISSION_REQUEST_INT",
    "MISSION_ACK",
    "MISSION_CLEAR_ALL",
)
_YAW_BIT = 10


class AutopilotServer:
    """One channel for each of `urls`. As in PX4, what is not addressed to it is passed to the others."""

    def __init__(
        self,
        autopilot: Autopilot,
        system_id: int,
        urls: Sequence[str],
        parameters: Mapping[str, int | float] | None = None,
    ) -> None:
        self.autopilot, self.system_id = autopilot, system_id
        self.channels = [Channel(url, system_id, _RATES_HZ) for url in urls]
        self.parameters = ParameterStore(autopilot, parameters or {})
        self._missions = MissionStore(lambda: autopilot.time_s)
        self._channels: tuple[float, list[int]] | None = None  # of the remote control, and when they came
        self._obstacles = ObstacleMap(self.parameters.values)
        self._builders: dict[int, Callable[[Pose, AutopilotStatus], Any | None]] = {
            **BUILDERS,
            mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT: lambda pose, status: goal_message(
                pose, status, autopilot.goal_m
            ),
            mavlink.MAVLINK_MSG_ID_RC_CHANNELS: self._channels_message,
            mavlink.MAVLINK_MSG_ID_OBSTACLE_DISTANCE: lambda pose, status: self._obstacles.message(
                pose.time_s, status.mode
            ),
        }
        self._handlers: dict[str, Handler] = {
            **dict.fromkeys(_OF_PARAMETERS, partial(_reply, self.parameters.answer)),
            **dict.fromkeys(_OF_MISSIONS, partial(_reply, self._missions.answer)),
            "OBSTACLE_DISTANCE": self._take_obstacles,
            "ODOMETRY": self._take_odometry,
            "SET_GPS_GLOBAL_ORIGIN": self._take_origin,
            "MANUAL_CONTROL": lambda *_: autopilot.hear_sticks(),
            "TIMESYNC": self._take_timesync,
            "COMMAND_LONG": self._take_command,
            "COMMAND_INT": self._take_command,
            "SET_MODE": self._take_command,
            "RC_CHANNELS_OVERRIDE": self._take_channels,
            "SET_POSITION_TARGET_LOCAL_NED": self._take_setpoint,
        }

    def open(self) -> None:
        for channel in self.channels:
            channel.open(self._take)

    def close(self) -> None:
        for channel in self.channels:
            channel.transport.close()

    def step(self) -> None:
        self.autopilot.has_mission = self._missions.has_mission
        self.autopilot.step()
        pose, status = self.autopilot.pose(), self.autopilot.status()
        for channel in self.channels:
            for message_id in channel.due(pose.time_s):
                self._send_telemetry(channel, message_id, pose, status)
        if self._missions.drop_stale_download():
            self._tell_ground_stations("Mission download timeout")

    def _send_telemetry(self, channel: Channel, message_id: int, pose: Pose, status: AutopilotStatus) -> None:
        if (message := self._builders[message_id](pose, status)) is not None:
            channel.send(message)

    def _take(self, channel: Channel, frame: Frame) -> None:
        message = frame.decode()
        target = target_of(frame)
        handler = self._handlers.get(message.get_type())
        if handler and target.system in (0, self.system_id) and target.component in (0, AUTOPILOT):
            handler(channel, frame, message)
        for other in self.channels:
            if other is not channel and is_forwarded(target, Address(self.system_id, AUTOPILOT), other.heard):
                other.forward(frame.raw)

    def _take_obstacles(self, _channel: Channel, _frame: Frame, message: Any) -> None:
        self._obstacles.take(self.autopilot.time_s, self.autopilot.status().mode, message)

    def report_ranges(self, below: Range | None, above: Range | None) -> None:
        self.autopilot.ranges = below, above
        for channel in self.channels:
            for message in distance_messages(below, above):
                channel.send(message)

    def _take_odometry(self, _channel: Channel, _frame: Frame, message: Any) -> None:
        if int(self.parameters.values["EKF2_EV_CTRL"]) & 1 and isfinite(message.x + message.y + message.z):
            self.autopilot.estimator.take_position(message.time_usec * 1e-6, message.x, message.y)

    def _take_origin(self, _channel: Channel, _frame: Frame, message: Any) -> None:
        origin = GeoPoint(message.latitude / 1e7, message.longitude / 1e7, message.altitude / 1e3)
        self.autopilot.estimator.set_origin(origin)

    def _take_channels(self, _channel: Channel, _frame: Frame, message: Any) -> None:
        """They are only reported: no switch is mapped to a mode."""
        self._channels = self.autopilot.time_s, [getattr(message, f"chan{number}_raw") for number in range(1, 19)]

    def _channels_message(self, pose: Pose, _: AutopilotStatus) -> Any | None:
        if self._channels is None or pose.time_s - self._channels[0] > STICKS_LOST_S:
            return None
        return mavlink.MAVLink_rc_channels_message(round(pose.time_s * 1e3), 18, *self._channels[1], 255)

    def _take_timesync(self, channel: Channel, _: Frame, message: Any) -> None:
        if message.tc1 == 0:
            channel.send(mavlink.MAVLink_timesync_message(round(self.autopilot.time_s * 1e9), message.ts1))

    def _take_setpoint(self, _channel: Channel, _frame: Frame, message: Any) -> None:
        if message.coordinate_frame == mavlink.MAV_FRAME_LOCAL_NED:
            self.autopilot.set_setpoint(_setpoint_of(message, self.autopilot.pose()))

    def _take_command(self, channel: Channel, frame: Frame, message: Any) -> None:
        number, params, _ = Asked.of(message)
        if number in (mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL):
            result = self._serve_stream(channel, number, params[0], params[1])
        elif (refusal := self._obey(number, params)) is None:
            result = mavlink.MAV_RESULT_UNSUPPORTED
        else:
            result = mavlink.MAV_RESULT_TEMPORARILY_REJECTED if refusal else mavlink.MAV_RESULT_ACCEPTED
            self._tell_ground_stations(refusal)
        channel.send(mavlink.MAVLink_command_ack_message(number, result, 0, 0, frame.system, frame.component))

    def _serve_stream(self, channel: Channel, command: int, number: float, interval_us: float) -> Any:
        if number not in self._builders:
            return mavlink.MAV_RESULT_DENIED
        message_id = int(number)
        if command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            self._send_telemetry(channel, message_id, self.autopilot.pose(), self.autopilot.status())
        elif message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT or not isfinite(interval_us):
            return mavlink.MAV_RESULT_FAILED
        else:
            channel.rates_hz[message_id] = 1e6 / interval_us if interval_us else channel.default_rates_hz[message_id]
        return mavlink.MAV_RESULT_ACCEPTED

    def _obey(self, command: int, params: Sequence[float]) -> str | None:
        """The refusal, "" if accepted, or None for a command that we do not know."""
        autopilot, origin = self.autopilot, origin_of(self.autopilot.status())
        match command:
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                return autopilot.request(Request(RequestKind.ARM)) if params[0] == 1 else autopilot.disarm()
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                default_m = origin.altitude_m + self.parameters.values["MIS_TAKEOFF_ALT"]
                return autopilot.request(Request(RequestKind.TAKEOFF, params[6] if isfinite(params[6]) else default_m))
            case mavlink.MAV_CMD_NAV_LAND:
                return autopilot.set_mode(Mode.LAND)
            case mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH:
                return autopilot.set_mode(Mode.RETURN)
            case mavlink.MAV_CMD_DO_SET_MODE:
                return autopilot.set_mode(mode_of(*(int(each) if isfinite(each) else 0 for each in params[1:3])))
            case mavlink.MAV_CMD_DO_REPOSITION:
                if not any(map(isfinite, params[4:])):
                    return autopilot.set_mode(Mode.HOLD)
                pose = autopilot.pose()
                here = to_global(origin, pose.north_m, pose.east_m, pose.down_m)
                place = (new if isfinite(new) else old for new, old in zip(params[4:], here, strict=True))
                return autopilot.go_to(to_local(origin, GeoPoint(*place)))
        return None

    def _tell_ground_stations(self, text: str) -> None:
        for channel in self.channels:
            if text and channel.hears_ground_station:
                for message in status_texts(text, mavlink.MAV_SEVERITY_CRITICAL, 1):
                    channel.send(message)


def _reply(answer: Callable[[Frame, Any], list[Any]], channel: Channel, frame: Frame, message: Any) -> None:
    for reply in answer(frame, message):
        channel.send(reply)


def _setpoint_of(message: Any, pose: Pose) -> Setpoint:
    """A field that is masked or NaN asks for nothing: the present place or heading, and no motion."""

    def given(bit: int, value: float, otherwise: float = 0.0) -> float:
        return value if isfinite(value) and not message.type_mask >> bit & 1 else otherwise

    return Setpoint(
        (given(0, message.x, pose.north_m), given(1, message.y, pose.east_m), given(2, message.z, pose.down_m)),
        (given(3, message.vx), given(4, message.vy), given(5, message.vz)),
        (given(6, message.afx), given(7, message.afy), given(8, message.afz)),
        given(_YAW_BIT, message.yaw, pose.yaw_rad),
    )
