"""Which messages the built-in autopilot passes from one of its links to the others, by PX4's rule."""

from collections.abc import Collection
from typing import Any, NamedTuple

from drivers.mavlink.framing import Frame, mavlink

_TIMESYNC_TARGET = slice(16, 18)  # extension fields, which pymavlink does not decode


class Address(NamedTuple):
    """Zero means all."""

    system: int
    component: int


def target_of(frame: Frame, message: Any) -> Address:
    if frame.message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC:
        return Address(*frame.payload[_TIMESYNC_TARGET].ljust(2, b"\0"))
    if frame.message_id == mavlink.MAVLINK_MSG_ID_MANUAL_CONTROL:
        return Address(message.target, 0)
    return Address(getattr(message, "target_system", 0), getattr(message, "target_component", 0))


def is_forwarded(target: Address, autopilot: Address, heard: Collection[Address]) -> bool:
    """Whether a message goes out on a link from which the components `heard` have spoken."""
    return target != autopilot and any(
        target.system == 0 or (target.system == each.system and target.component in (0, each.component))
        for each in heard
    )
