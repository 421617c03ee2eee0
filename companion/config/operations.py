"""Settings of the flight core and the flight log."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from companion.config.section import Section

MAX_DISTANCE_M = 100_000


class Flight(Section):
    takeoff_height_m: float = Field(default=3.0, ge=1, le=120)
    min_height_m: float = Field(default=1.0, ge=0.5, le=120)  # above the take-off point, and any measured floor
    ceiling_clearance_m: float = Field(default=0.7, ge=0.3, le=20)  # from an upward rangefinder
    follow_terrain: bool = False  # heights count from the ground under a downward rangefinder
    max_height_m: float = Field(default=120.0, ge=1, le=1000)
    max_distance_m: float = Field(default=2000.0, ge=1, le=MAX_DISTANCE_M)  # of any goal, from the take-off point
    waypoint_radius_m: float = Field(default=1.0, ge=0.1, le=50)  # turn to the next waypoint this close to one
    skip_blocked_waypoints: bool = False  # pass over a waypoint that lies in an obstacle, instead of holding
    handover_after_s: float = Field(default=12.0, ge=1, le=600)  # a fault that stays this long ends in PX4's Hold
    min_pose_rate_hz: float = Field(default=8.0, ge=2, le=100)
    max_position_error_m: float = Field(default=2.5, ge=0.1, le=100)  # as PX4's estimator states it
    slow_tracking_error_m: float = Field(default=1.2, ge=0.1, le=20)
    brake_tracking_error_m: float = Field(default=2.0, ge=0.2, le=40)
    low_battery_share: float = Field(default=0.25, ge=0, le=1)
    adopt_station_commands: bool = False  # fly a ground station's go-to, pause, mission and return with avoidance

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.min_height_m <= self.takeoff_height_m <= self.max_height_m:
            raise ValueError("takeoff_height_m must lie between min_height_m and max_height_m")
        if self.slow_tracking_error_m >= self.brake_tracking_error_m:
            raise ValueError("slow_tracking_error_m must be less than brake_tracking_error_m")
        return self


class Log(Section):
    directory: Path | None = Path("logs")  # None keeps no log
    quota_mb: float = Field(default=2000.0, ge=1)  # for this vehicle's logs together; the oldest go first

    @model_validator(mode="before")
    @classmethod
    def _blank_keeps_the_log(cls, data: Any) -> Any:
        """A value that was left out by accident must not cost the log of a flight. Only `null` turns it off."""
        is_blank = "directory" in getattr(data, "blank", ())
        return {key: value for key, value in data.items() if key != "directory"} if is_blank else data
