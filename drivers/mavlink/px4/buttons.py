"""Which of a ground station's buttons took PX4 out of offboard mode, if one did.

| Button | QGroundControl sends | We see |
|---|---|---|
| Start mission, Return | SET_MODE, which PX4 forwards | That, and then the mode |
| Go to, Change altitude | DO_REPOSITION, which it does not | Hold, with a goal that is not where PX4 would stop |
| Pause | DO_REPOSITION with no place | Hold, with a goal where PX4 would stop |

A switch on the remote control sends no message, and its Hold looks like the last two. So those count only if no channel
has moved.
The flight core decides whether to act, and never does in a failsafe.
"""

from itertools import count
from math import inf

from drivers.data.command import Command, CommandKind, Source
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint, Pose
from drivers.data.status import Mode
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.encoding import mode_of
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.messages import AUTOPILOT
from drivers.mavlink.px4.streams import is_slow, message_ids

WATCHED_HZ, SLOW_LINE_HZ = 20.0, 5.0  # the goal is sent only outside offboard mode, the channels only if there are any
GOAL_FACTOR = 2.5  # a goal that PX4 holds for less than this stream's period is missed
LEFT_WITHIN_S = 2.5  # later than this after offboard mode, the service has let go
CAUSE_WITHIN_S = 1.0  # a message or a switch that is older did not change the mode
REMOTE_GONE_S = 2.0
SAME_PLACE_M, SAME_HEIGHT_M = 0.6, 0.4
# With PX4's default limits, a stop from speed v takes v * (1.5 s + v / (6 m/s2)). These allow for gentler ones.
STOP_S, STOP_MPS2 = 2.0, 4.0
_KIND_OF_MODE = {Mode.HOLD: CommandKind.HOLD, Mode.MISSION: CommandKind.MISSION, Mode.RETURN: CommandKind.RETURN}


class ButtonWatch:
    def __init__(self, px4: Px4Link) -> None:
        self._px4 = px4
        self._ids = count(-2, -2)  # the fleet link's are positive, and the gateway's odd
        self._offboard_s = self._left_s = -inf
        self._left_at: Pose | None = None
        self._asked: tuple[float, Mode] = (-inf, Mode.OTHER)
        self._goal: tuple[float, GeoPoint] | None = None
        self._adopted: GeoPoint | None = None
        self._chose_mode = False
        self._ground_altitude_m: float | None = None
        self._late: list[tuple[float, Command]] = []
        px4.observers.append(self._take)
        rate_hz = SLOW_LINE_HZ if is_slow(px4.transport.capacity_bytes_per_s) else WATCHED_HZ
        px4.want_streams(
            "buttons", message_ids({"POSITION_TARGET_GLOBAL_INT": GOAL_FACTOR * rate_hz, "RC_CHANNELS": rate_hz})
        )

    def take_commands(self, ground_altitude_m: float | None) -> list[Command]:
        """Call it on every tick in which the service is in control."""
        status, now_s = self._px4.status, self._px4.clock.now()
        late, self._late, self._ground_altitude_m = self._late, [], ground_altitude_m
        if status is None or now_s - self._offboard_s > LEFT_WITHIN_S:
            return []
        if status.mode not in _KIND_OF_MODE:
            return [each for seen_s, each in late if status.mode is Mode.OFFBOARD and now_s - seen_s < CAUSE_WITHIN_S]
        asked_s, mode = self._asked
        if mode is status.mode and asked_s > self._left_s - CAUSE_WITHIN_S:
            self._asked, self._chose_mode = (-inf, Mode.OTHER), True
            # The vehicle is taken back at once, and holds while the mission is read from PX4.
            kinds = (CommandKind.HOLD, CommandKind.MISSION) if mode is Mode.MISSION else (_KIND_OF_MODE[mode],)
            return [Command(next(self._ids), kind, source=Source.STATION) for kind in kinds]
        if status.mode is Mode.HOLD and status.origin and ground_altitude_m is not None:
            return self._repositioned(status.origin, ground_altitude_m)
        return []

    def _repositioned(self, origin: GeoPoint, ground_altitude_m: float) -> list[Command]:
        if self._goal is None or self._goal[0] < self._left_s or self._left_at is None:
            return []
        goal, pose = self._goal[1], self._left_at
        if goal == self._adopted or not self._hands_off():
            return []
        north_m, east_m, down_m = to_local(origin, goal)
        elsewhere = not _is_a_stop(complex(north_m - pose.north_m, east_m - pose.east_m), complex(*pose[4:6]))
        height_m = goal.altitude_m - ground_altitude_m
        climbs = abs(down_m - pose.down_m) > SAME_HEIGHT_M + abs(pose.vd_mps) / 2
        if not (elsewhere or climbs) and self._chose_mode:
            return []
        self._adopted = goal
        kind = CommandKind.GOTO if elsewhere or climbs else CommandKind.HOLD
        place = goal[:2] if elsewhere else None
        return [Command(next(self._ids), kind, place, height_m if climbs else None, source=Source.STATION)]

    def _hands_off(self) -> bool:
        """With a remote control, that takes channels which were read after the mode had changed."""
        remote = self._px4.remote
        if remote.heard_s < self._left_s - REMOTE_GONE_S:
            return True
        return remote.heard_s > self._left_s and (remote.moved_s or -inf) < self._left_s - CAUSE_WITHIN_S

    def _take(self, frame: Frame) -> None:
        px4, now_s = self._px4, self._px4.clock.now()
        if frame.message_id == mavlink.MAVLINK_MSG_ID_SET_MODE and frame.system != px4.system_id:
            if (message := frame.decode()).target_system == px4.system_id:
                self._asked = now_s, mode_of(message.custom_mode >> 16 & 0xFF, message.custom_mode >> 24)
                px4.ask_for_heartbeat()
        elif (frame.system, frame.component) != (px4.system_id, AUTOPILOT):
            return
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT:
            message = frame.decode()
            self._goal = now_s, GeoPoint(message.lat_int / 1e7, message.lon_int / 1e7, message.alt)
            if self._left_at is None:
                px4.ask_for_heartbeat()
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT and (status := px4.status):
            if status.mode is Mode.OFFBOARD:
                # QGroundControl's Pause sends its altitude in a second command, just as we take the vehicle back.
                if self._adopted and status.origin and self._ground_altitude_m is not None:
                    self._late += [(now_s, each) for each in self._repositioned(status.origin, self._ground_altitude_m)]
                self._offboard_s, self._left_at, self._adopted, self._chose_mode = now_s, None, None, False
            elif self._left_at is None:
                self._left_s, self._left_at = now_s, px4.pose


def _is_a_stop(offset: complex, velocity: complex) -> bool:
    """Whether PX4 might come to rest there, from this velocity."""
    speed_mps = abs(velocity)
    reach_m = speed_mps * (STOP_S + speed_mps / STOP_MPS2)
    local = offset * (velocity.conjugate() / speed_mps if speed_mps else 1)
    return abs(local - min(max(local.real, 0.0), reach_m)) <= SAME_PLACE_M + reach_m / 5
