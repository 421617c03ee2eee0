"""A vehicle's configuration file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from companion.config.indoors import Indoors, Odometry
from companion.config.links import Fleet, Gateway, Px4
from companion.config.operations import Flight, Log
from companion.config.polygon import polygon_problem
from companion.config.section import BadKeyError, Section
from companion.config.vehicle import Airframe, Lidar, Limits, Planner, check_vehicle
from drivers.data.report import MAX_VEHICLE_ID
from drivers.mavlink.address import parse_url

Metres = Annotated[float, Field(ge=-1e6, le=1e6)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class Fence(Section):
    """A polygon to stay inside: metres north and east of the take-off point, or latitude and longitude."""

    polygon_m: tuple[tuple[Metres, Metres], ...] = ()
    polygon_deg: tuple[tuple[Latitude, Longitude], ...] = ()

    @model_validator(mode="after")
    def _outlines_one_area(self) -> Self:
        if self.polygon_m and self.polygon_deg:
            raise BadKeyError("give the fence in metres or in degrees, not both", "polygon_deg")
        for key, corners in (("polygon_m", self.polygon_m), ("polygon_deg", self.polygon_deg)):
            if corners and (problem := polygon_problem(corners)):
                raise BadKeyError(problem, key)
        return self


class Config(Section):
    format: Literal[1] = 1
    id: int = Field(default=1, ge=1, le=MAX_VEHICLE_ID)
    airframe: Airframe
    limits: Limits
    lidar: Lidar
    planner: Planner = Planner()
    fence: Fence = Fence()
    px4: Px4 = Px4()
    fleet: Fleet = Fleet()
    gateway: Gateway = Gateway()
    flight: Flight = Flight()
    odometry: Odometry = Odometry()
    indoors: Indoors = Indoors()
    log: Log = Log()

    @model_validator(mode="after")
    def _can_fly(self) -> Self:
        check_vehicle(self.airframe, self.limits, self.lidar)
        if self.indoors.start_heading_deg is not None and not self.odometry.enabled:
            raise BadKeyError("only the lidar odometry uses it; set odometry.enabled", "indoors", "start_heading_deg")
        taken = (parse_url(url)[1:] for url in (self.px4.url, self.fleet.url) if url)
        if self.gateway.url and parse_url(self.gateway.url)[1:] in taken:
            raise BadKeyError("px4.url or fleet.url has this address; give the gateway its own port", "gateway", "url")
        return self
