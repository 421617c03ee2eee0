"""A vehicle's configuration file."""

from typing import Literal

from pydantic import Field

from companion.config.links import Fleet, Px4
from companion.config.operations import Flight, Log
from companion.config.section import Section
from companion.config.vehicle import Airframe, Lidar, Limits, Planner


class Fence(Section):
    """A polygon to stay inside: metres north and east of the take-off point, or latitude and longitude."""

    polygon_m: tuple[tuple[float, float], ...] = ()
    polygon_deg: tuple[tuple[float, float], ...] = ()


class Config(Section):
    format: Literal[1]
    id: int = Field(default=1, ge=1, le=250)
    airframe: Airframe
    limits: Limits
    lidar: Lidar
    planner: Planner = Planner()
    fence: Fence = Fence()
    px4: Px4 = Px4()
    fleet: Fleet = Fleet()
    flight: Flight = Flight()
    log: Log = Log()
