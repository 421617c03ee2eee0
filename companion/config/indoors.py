"""Settings for flight without satellites."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from companion.config.section import BadKeyError, Section
from companion.config.vehicle import Bearing

FARTHEST_START_M = 400

Offset = Annotated[float, Field(ge=-FARTHEST_START_M, le=FARTHEST_START_M)]


class Odometry(Section):
    enabled: bool = False  # give PX4 a position from the lidar


class Indoors(Section):
    no_satellites: bool = False  # not even at the start, so the service gives PX4 its origin
    # The default is PX4 SITL's home. PX4 looks up the earth's magnetic field by it.
    origin_deg: tuple[Annotated[float, Field(ge=-85, le=85)], Annotated[float, Field(ge=-180, le=180)]] = (
        47.397742,
        8.545594,
    )
    start_m: tuple[Offset, Offset] | None = None  # north and east of the origin, where the vehicle stands as PX4 starts
    start_heading_deg: Bearing | None = None  # of its nose then

    @model_validator(mode="after")
    def _start_needs_no_satellites(self) -> Self:
        for key in ("start_m", "start_heading_deg"):
            if getattr(self, key) is not None and not self.no_satellites:
                raise BadKeyError("satellites give the place and the compass the heading; set no_satellites", key)
        return self

    @property
    def shares_frame(self) -> bool:
        """Whether this vehicle's latitude and longitude mean the same as other vehicles'."""
        return not self.no_satellites or self.start_m is not None
