"""The link to one PX4.

Invariants: only the autopilot component of one system changes our state, and all we ask is addressed to it, never to
system 0, which every vehicle obeys. Nothing repeats a setpoint: when the caller stops, the stream stops.
A message without an address goes through `Broadcasts`, since PX4 forwards it to the telemetry radio.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import Any, Self

from drivers.data.pose import Pose
from drivers.data.setpoint import Request, Setpoint
from drivers.data.status import AutopilotStatus
from drivers.mavlink.framing import Deframer, Encoder, Frame, mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.broadcasts import Broadcasts
from drivers.mavlink.px4.clock import AutopilotClock
from drivers.mavlink.px4.diagnosis import explain_absence, explain_trouble
from drivers.mavlink.px4.exchange import ANSWERS, Exchanges, LinkError, StoredItem
from drivers.mavlink.px4.obstacle_distance import obstacle_distance
from drivers.mavlink.px4.remote import RemoteWatch
from drivers.mavlink.px4.state import AutopilotState
from drivers.mavlink.px4.streams import StreamRequests, stream_intervals_us
from drivers.mavlink.transport import make_transport

POLL_S = 0.2
POLLS_PER_HEARTBEAT = 5
STREAM_RETRY_S = 5.0
RIVAL_MEMORY_S = 10.0
KEPT_DISTANCE = "CP_DIST"  # above 0, Collision Prevention is on
KEPT_DISTANCE_REREAD_S = 0.5


class Px4Link:
    """Use it on the event loop's thread. With no `system_id`, the first PX4 heard is ours."""

    own_system: int | None = None  # None: part of the aircraft, with the autopilot's id
    component = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
    component_type = mavlink.MAV_TYPE_ONBOARD_CONTROLLER
    min_pose_rate_hz = 8.0

    def __init__(
        self, url: str, *, system_id: int | None = None, on_pose: Callable[[Pose], None] | None = None
    ) -> None:
        if system_id is not None and not 1 <= system_id <= 255:
            raise ValueError(f"a system id is from 1 to 255, not {system_id}")
        self.transport = make_transport(url)
        self.clock = AutopilotClock()
        self.system_id: int | None = None
        self.observers: list[Callable[[Frame], None]] = []  # get every frame, once the link has taken it in
        self._wanted_id, self._on_pose = system_id, on_pose
        self._state = AutopilotState(self.clock)
        self._exchanges = Exchanges(self.send)
        self._broadcasts = Broadcasts()
        self._encoder = Encoder(self.own_system or system_id or 1, self.component)
        self._handlers: dict[int, Callable[[Frame], None]] = {
            **dict.fromkeys(self._state.handlers, self._take_status),
            **dict.fromkeys(ANSWERS, self._take_answer),
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._take_heartbeat,
            mavlink.MAVLINK_MSG_ID_ODOMETRY: self._take_odometry,
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._take_attitude,
            mavlink.MAVLINK_MSG_ID_TIMESYNC: self._take_timesync,
            mavlink.MAVLINK_MSG_ID_COMMAND_ACK: self._take_acknowledgement,
        }
        self._deframer = Deframer(stream=self.transport.is_stream)
        self._other_autopilots: dict[int, float] = {}
        self._streams = StreamRequests()
        self._streams_asked_s = self._kept_distance_asked_s = -inf
        self._timesyncs_ns: deque[int] = deque(maxlen=100)
        self._asked: dict[int, str] = {}
        self._heartbeat_callback: Callable[[], None] | None = None
        self._polls = 0
        self._timer: asyncio.TimerHandle | None = None

    async def __aenter__(self) -> Self:
        self.open()
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()

    def open(self, *, keep_trying: bool = False) -> None:
        """Raises TransportError, unless `keep_trying`."""
        self.transport.open(self.feed, keep_trying=keep_trying)
        self._poll()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._send_all(self._broadcasts.last_texts(self.clock.now()))
        self.transport.close()

    @property
    def pose(self) -> Pose | None:
        """The newest estimate, stamped when it was measured."""
        return self._state.pose

    @property
    def status(self) -> AutopilotStatus | None:
        return self._state.status

    @property
    def pose_rate_hz(self) -> float:
        return self._state.pose_rate_hz

    @property
    def remote(self) -> RemoteWatch:
        return self._state.remote

    @property
    def lacks_odometry(self) -> bool:
        return self._state.has_odometry is False

    def on_next_heartbeat(self, callback: Callable[[], None]) -> None:
        """Asks for one now. The callback, which replaces any that waits, runs when `status` has it."""
        self._heartbeat_callback = callback
        self.ask_for_heartbeat()

    def ask_for_heartbeat(self) -> None:
        if self.system_id is not None:
            self._ask_for(mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def want_streams(self, who: str, rates_hz: Mapping[int, float]) -> None:
        """By message id, and in place of what `who` wanted before. None runs slower for it than the link needs."""
        was_idle = not self._streams
        self._streams.want(who, rates_hz)
        if was_idle and self._streams_asked_s > -inf:
            self._set_next_stream()

    def send(self, message: Any) -> bool:
        return self.transport.send(self._encoder.pack(message))

    def send_setpoint(self, setpoint: Setpoint) -> bool:
        """False, and nothing is sent, if no autopilot is known or a value is not finite."""
        if self.system_id is None:
            return False
        message = messages.position_target(self.system_id, self.clock.boot_s(self.clock.now()), setpoint)
        return message is not None and self.send(message)

    def request(self, request: Request) -> None:
        """Sends it once. Its effect, or the refusal, shows in `status`."""
        if self.system_id is not None:
            self._command(messages.request_command(self.system_id, request), request.kind.value)

    def send_text(self, text: str, severity: int = mavlink.MAV_SEVERITY_INFO) -> None:
        """It may wait for its turn."""
        self._broadcasts.add_text(self.clock.now(), text, severity)
        if self.system_id is not None:
            self._send_all(self._broadcasts.texts(self.clock.now()))

    def wants_obstacles(self) -> bool:
        """Whether `send_obstacles` would send any now. Ask on every scan: most need not be worked out."""
        if self.system_id is None:
            return False
        now_s = self.clock.now()
        if now_s - self._kept_distance_asked_s >= KEPT_DISTANCE_REREAD_S:  # a user may change it at any time
            self._kept_distance_asked_s = now_s
            self.send(messages.parameter_request(self.system_id, KEPT_DISTANCE))
        return self._broadcasts.obstacles_are_due(now_s)

    def send_obstacles(
        self, time_s: float, sectors_m: Iterable[float], yaw_rad: float, min_range_m: float, max_range_m: float
    ) -> None:
        """`sectors_m`: 72 ranges clockwise from north, where infinity is clear and NaN unseen."""
        if self.wants_obstacles():
            message = obstacle_distance(self.clock.boot_s(time_s), sectors_m, yaw_rad, min_range_m, max_range_m)
            self._send_all(self._broadcasts.obstacles(self.clock.now(), message))

    def diagnose(self) -> str:
        """The cause and the remedy if the link is not fit to fly on, else an empty text."""
        if self.transport.error:
            return self.transport.error
        wall_s = self.clock.wall()
        others = [system for system, heard_s in self._other_autopilots.items() if wall_s - heard_s < RIVAL_MEMORY_S]
        if self.system_id is None:
            return explain_absence(self.transport, self._deframer, self._wanted_id, others)
        rivals = [] if self._wanted_id else others
        return explain_trouble(self.transport, self.clock, self._state, self.min_pose_rate_hz, rivals)

    async def read_parameter(self, name: str) -> int | float:
        """Raises LinkError, as do the three methods below."""
        return await self._exchanges.read_parameter(self._system(), name)

    async def write_parameter(self, name: str, value: int | float) -> None:
        await self._exchanges.write_parameter(self._system(), name, value)

    async def download_mission(self) -> list[StoredItem]:
        return await self._exchanges.download(self._system(), mavlink.MAV_MISSION_TYPE_MISSION)

    async def download_fence(self) -> list[StoredItem]:
        return await self._exchanges.download(self._system(), mavlink.MAV_MISSION_TYPE_FENCE)

    def feed(self, data: bytes) -> None:
        """Takes bytes from the transport."""
        for frame in self._deframer.feed(data):
            if frame.component == messages.AUTOPILOT:
                self._take(frame)
            for observe in self.observers:
                observe(frame)

    def _take(self, frame: Frame) -> None:
        if frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            # A router may bring back our own fleet heartbeat, which has PX4's system and component ids.
            if frame.decode().autopilot != mavlink.MAV_AUTOPILOT_PX4:
                return
            if frame.system not in (0, self.system_id):
                self._meet(frame)
        if frame.system == self.system_id and (handler := self._handlers.get(frame.message_id)):
            handler(frame)

    def _send_all(self, batch: Iterable[Any]) -> None:
        for message in batch:
            self.send(message)

    def _system(self) -> int:
        if self.system_id is None:
            raise LinkError(self.diagnose())
        return self.system_id

    def _meet(self, heartbeat: Frame) -> None:
        if self.system_id is None and self._wanted_id in (None, heartbeat.system):
            self.system_id = heartbeat.system
            self._encoder.mav.srcSystem = self.own_system or heartbeat.system
        else:
            self._other_autopilots[heartbeat.system] = self.clock.wall()

    def _is_ours(self, message: Any) -> bool:
        target = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
        return target[0] in (0, self._encoder.mav.srcSystem) and target[1] in (0, self.component)

    def _take_status(self, frame: Frame) -> None:
        self.transport.keep_sender()
        self._state.take_status(frame)

    def _take_heartbeat(self, frame: Frame) -> None:
        self._take_status(frame)
        callback, self._heartbeat_callback = self._heartbeat_callback, None
        if callback:
            callback()

    def _take_answer(self, frame: Frame) -> None:
        if self._is_ours(message := frame.decode()):
            self._exchanges.take(frame, message)
        if frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_VALUE and message.param_id == KEPT_DISTANCE:
            self._broadcasts.collision_prevention = message.param_value > 0

    def _take_odometry(self, frame: Frame) -> None:
        if self.lacks_odometry:  # it was only late, as when the estimator is slow to start
            self._streams_asked_s = -inf
        before, pose = self.pose, self._state.take_odometry(frame)
        if pose and before and pose.reset_count != before.reset_count:
            self._ask_for(mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)  # sent only on change, so it may have been lost
        if pose and self._on_pose:
            self._on_pose(pose)

    def _take_attitude(self, frame: Frame) -> None:
        if (pose := self._state.take_attitude(frame)) and self._on_pose:
            self._on_pose(pose)

    def _take_timesync(self, frame: Frame) -> None:
        message, reboots = frame.decode(), self.clock.reboots
        if message.tc1 > 0 and message.ts1 in self._timesyncs_ns:
            self.clock.answer(message.ts1 * 1e-9, message.tc1 * 1e-9)
        if self.clock.reboots != reboots:
            self._state.forget()
            self._streams.clear()
            self._streams_asked_s = -inf

    def _take_acknowledgement(self, frame: Frame) -> None:
        if not self._is_ours(message := frame.decode()):
            return
        if message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and self._streams:
            self._streams.acknowledged()
            self._set_next_stream()
        elif message.command in self._asked:
            self._state.take_result(self._asked[message.command], message.result)
            self._ask_for(mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def _command(self, message: Any, name: str) -> None:
        self._asked[message.command] = name
        self.send(message)

    def _ask_for(self, message_id: int) -> None:
        self.send(messages.command(self._system(), mavlink.MAV_CMD_REQUEST_MESSAGE, message_id))

    def _stream_intervals_us(self) -> list[tuple[int, float]]:
        return stream_intervals_us(self.transport.capacity_bytes_per_s, odometry=not self.lacks_odometry)

    def _set_next_stream(self) -> None:
        if request := self._streams.next():
            self.send(messages.command(self._system(), mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, *request))

    def _poll(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(min(self.clock.wall_s(POLL_S), POLL_S), self._poll)
        slow_turn, self._polls = self._polls % POLLS_PER_HEARTBEAT == 0, self._polls + 1
        if slow_turn:
            kind = self.component_type, mavlink.MAV_AUTOPILOT_INVALID
            self.send(mavlink.MAVLink_heartbeat_message(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE, 3))
        if self.system_id is None:
            return
        wall_s = self.clock.wall()
        self._timesyncs_ns.append(round(wall_s * 1e9))
        self.send(messages.timesync(self.system_id, self._timesyncs_ns[-1]))
        self._send_all(self._broadcasts.texts(self.clock.now()))
        # PX4 fixes its heartbeat at 1 Hz, which is too slow to notice that the pilot has taken over.
        self._ask_for(mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        if slow_turn and (self._state.origin is None or self._polls % (10 * POLLS_PER_HEARTBEAT) == 1):
            self._ask_for(mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        starved = wall_s - self._streams_asked_s > STREAM_RETRY_S and self.pose_rate_hz < self.min_pose_rate_hz
        if self._streams_asked_s == -inf or (starved and not self._streams):
            if self._streams_asked_s > -inf:
                self._state.do_without_odometry()
            self._streams.restart(self._stream_intervals_us())
            self._streams_asked_s = wall_s
            self._set_next_stream()
        elif slow_turn:
            self._set_next_stream()
