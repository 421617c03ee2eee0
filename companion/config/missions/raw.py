"""A mission or fence item as MAVLink has it."""

from enum import IntEnum
from typing import NamedTuple

Place = tuple[float, float]


class MavCommand(IntEnum):
    """The values of MAV_CMD that mean something here."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALTITUDE = 31
    DELAY = 93
    CHANGE_SPEED = 178
    LAND_START = 189
    FENCE_RETURN_POINT = 5000
    FENCE_INSIDE_CORNER = 5001
    FENCE_OUTSIDE_CORNER = 5002
    FENCE_INSIDE_CIRCLE = 5003
    FENCE_OUTSIDE_CIRCLE = 5004


class RawItem(NamedTuple):
    """NaN is a value that was not given."""

    number: int  # as the user's file or ground station shows it
    command: int  # MAV_CMD
    frame: int  # MAV_FRAME
    params: tuple[float, float, float, float]
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    autocontinue: bool = True

    def place(self) -> Place:
        """Raises ValueError unless the item lies on the Earth."""
        if not (abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 180):
            raise ValueError(f"{self.latitude_deg:g}, {self.longitude_deg:g} is no latitude and longitude in degrees")
        return self.latitude_deg, self.longitude_deg
