"""Settings of the links to PX4 and to the fleet."""

from pathlib import Path

from pydantic import Field

from companion.config.section import Section


class Px4(Section):
    url: str = "udp://127.0.0.1:14540"  # where we listen, or serial:///dev/serial0:921600


class Fleet(Section):
    url: str | None = "broadcast://127.255.255.255:14600"  # or serial:///dev/ttyUSB0:57600; None flies alone
    key_file: Path | None = None
    max_delay_s: float = Field(default=0.3, ge=0, le=5)  # how old a report may be when it arrives
