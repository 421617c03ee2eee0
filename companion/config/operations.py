"""Settings of the supervisor and the flight log."""

from pathlib import Path

from pydantic import Field

from companion.config.section import Section


class Flight(Section):
    takeoff_height_m: float = Field(default=3.0, ge=1, le=120)


class Log(Section):
    directory: Path | None = Path("logs")  # None keeps no log
    quota_mb: float = Field(default=2000.0, gt=0)
