"""Commands of a mission that do not move the vehicle: for a camera, a gimbal, a gripper, or PX4's home."""

from enum import IntEnum
from typing import NamedTuple

Params = tuple[float | None, ...]  # MAVLink's seven; None is "not given"


class PayloadKind(IntEnum):
    """The values of MAV_CMD that PX4's own Mission mode sends on."""

    SET_HOME = 179
    SET_ACTUATOR = 187
    LOOK_AT_PLACE = 195
    LOOK_AHEAD = 196
    LOOK_AT_NOTHING = 197
    CONTROL_VIDEO = 200
    TAKE_PHOTO = 203
    CONFIGURE_MOUNT = 204
    POINT_MOUNT = 205
    TRIGGER_BY_DISTANCE = 206
    GRIPPER = 211
    TRIGGER_INTERVAL = 214
    OBLIQUE_SURVEY = 260
    CAMERA_MODE = 530
    CAMERA_ZOOM = 531
    CAMERA_FOCUS = 532
    CAMERA_SOURCE = 534
    POINT_GIMBAL = 1000
    CONFIGURE_GIMBAL = 1001
    START_PHOTOS = 2000
    STOP_PHOTOS = 2001
    SWITCH_TRIGGER = 2003
    START_VIDEO = 2500
    STOP_VIDEO = 2501
    WINCH = 42600

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


WITH_A_PLACE = (PayloadKind.SET_HOME, PayloadKind.LOOK_AT_PLACE)  # latitude, longitude and altitude above the sea


class PayloadCommand(NamedTuple):
    item: int | None  # the mission item's number; None for one that stops or restores what the mission began
    kind: PayloadKind
    params: Params = (0.0,) * 7
