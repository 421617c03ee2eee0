"""Which messages the built-in autopilot passes from one of its links to the others, by PX4's rule."""

from collections.abc import Collection

from drivers.mavlink.gateway.addressing import Address


def is_forwarded(target: Address, autopilot: Address, heard: Collection[Address]) -> bool:
    """Whether a message goes out on a link from which the components `heard` have spoken."""
    return target != autopilot and any(
        target.system == 0 or (target.system == each.system and target.component in (0, each.component))
        for each in heard
    )
