"""What we say to PX4 and, through it, to a ground station."""

import struct
from math import hypot, nan, remainder, tau
from typing import Any, NamedTuple

from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import Mode
from drivers.mavlink.framing import frame_of, mavlink
from drivers.mavlink.px4.encoding import MODE_NUMBERS

AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
TEXT_CHUNK_BYTES = 50
TEXT_BYTES = 199
LARGEST_SETPOINT = 1e7  # nothing flown is this far or fast, and all below it fits a 32-bit float
_MODE_REQUESTS = {RequestKind.OFFBOARD: Mode.OFFBOARD, RequestKind.HOLD: Mode.HOLD, RequestKind.LAND: Mode.LAND}


class Packed(NamedTuple):
    """A message whose payload is packed already. pymavlink's own classes take several times as long to send."""

    message_id: int
    payload: bytes

    def pack(self, mav: Any) -> bytes:
        return frame_of(mav, self.message_id, self.payload)


def timesync(system: int, sent_ns: int, answered_ns: int = 0) -> Packed:
    """With the target fields that pymavlink lacks. Without them PX4 forwards it to the telemetry radio."""
    return Packed(mavlink.MAVLINK_MSG_ID_TIMESYNC, struct.pack("<qqBB", answered_ns, sent_ns, system, AUTOPILOT))


def parameter_request(system: int, name: str) -> Any:
    return mavlink.MAVLink_param_request_read_message(system, AUTOPILOT, name.encode(), -1)


def command(system: int, number: int, *params: float) -> Any:
    return mavlink.MAVLink_command_long_message(system, AUTOPILOT, number, 0, *params, *[0.0] * (7 - len(params)))


def mode_command(system: int, mode: Mode) -> Any:
    return command(system, mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *MODE_NUMBERS[mode])


def request_command(system: int, request: Request) -> Any:
    if request.kind is RequestKind.ARM:
        return command(system, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1.0)
    if request.kind is RequestKind.TAKEOFF:  # NaN is "here", and for the altitude PX4's own default
        altitude_m = request.altitude_m if abs(request.altitude_m) < LARGEST_SETPOINT else nan
        return command(system, mavlink.MAV_CMD_NAV_TAKEOFF, 0.0, 0.0, 0.0, nan, nan, nan, altitude_m)
    return mode_command(system, _MODE_REQUESTS[request.kind])


def position_target(system: int, boot_s: float, setpoint: Setpoint) -> Packed | None:
    """None unless every value is finite: PX4 reads a NaN as "leave this axis uncontrolled"."""
    values = (*setpoint.position_m, *setpoint.velocity_mps, *setpoint.acceleration_mps2)
    if not hypot(*values, *setpoint[3:]) < LARGEST_SETPOINT:
        return None
    yaw = remainder(setpoint.yaw_rad, tau), setpoint.yaw_rate_radps
    kind = mavlink.MAVLink_set_position_target_local_ned_message
    # In the order of the wire. The 0 says that no field is ignored.
    fields = int(boot_s * 1e3) % 2**32, *values, *yaw, 0, system, AUTOPILOT, mavlink.MAV_FRAME_LOCAL_NED
    return Packed(kind.id, kind.unpacker.pack(*fields))


def status_texts(text: str, severity: int, text_id: int) -> list[Any]:
    """`text` as STATUSTEXT. A long one goes in chunks, the last of which is shorter than the field."""
    data = text.encode("ascii", "replace")[:TEXT_BYTES]
    if len(data) <= TEXT_CHUNK_BYTES:
        return [mavlink.MAVLink_statustext_message(severity, data, 0, 0)]
    return [
        mavlink.MAVLink_statustext_message(severity, data[start : start + TEXT_CHUNK_BYTES], text_id, number)
        for number, start in enumerate(range(0, len(data) + 1, TEXT_CHUNK_BYTES))
    ]
