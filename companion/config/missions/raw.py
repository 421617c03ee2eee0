"""Mission and fence items as MAVLink has them, and what a file holds beside them."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import isnan, nan
from typing import NamedTuple

Place = tuple[float, float]

# Values of MAV_FRAME.
ABOVE_SEA, ABOVE_HOME, ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
MOST_NUMBERS_SHOWN = 6


class MavCommand(IntEnum):
    """The values of MAV_CMD that mean something here."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    CONTINUE_TO_ALTITUDE = 30
    LOITER_TO_ALTITUDE = 31
    OLD_ROI = 80
    SPLINE_WAYPOINT = 82
    DELAY = 93
    PLACE_PAYLOAD = 94
    CONDITION_DELAY = 112
    CONDITION_ALTITUDE = 113
    CONDITION_DISTANCE = 114
    CONDITION_YAW = 115
    JUMP = 177
    CHANGE_SPEED = 178
    LAND_START = 189
    ROI = 201
    JUMP_TAG = 600
    JUMP_TO_TAG = 601
    GATE = 4501
    FENCE_RETURN_POINT = 5000
    FENCE_INSIDE_CORNER = 5001
    FENCE_OUTSIDE_CORNER = 5002
    FENCE_INSIDE_CIRCLE = 5003
    FENCE_OUTSIDE_CIRCLE = 5004
    RALLY_POINT = 5100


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

    def place_or_here(self) -> Place | None:
        """Ground stations write "here" as two zeros or as no values. Raises ValueError."""
        if all(value == 0 or isnan(value) for value in (self.latitude_deg, self.longitude_deg)):
            return None
        if self.frame not in ABOVE_SEA + ABOVE_HOME + ABOVE_TERRAIN:
            raise ValueError(f"frame {self.frame} is not supported; give its place as latitude and longitude")
        return self.place()

    def without_false_heading(self) -> "RawItem":
        """ArduPilot's tools write 0 for no heading, and 0 or 1 for other things where PX4 reads a heading."""
        flies = self.command <= MavCommand.LOITER_TO_ALTITUDE or self.command == MavCommand.SPLINE_WAYPOINT
        return self._replace(params=(*self.params[:3], nan)) if flies and self.params[3] in (0, 1) else self


class Notes:
    """What was changed or passed over. One sentence stands for all the items that it is true of."""

    def __init__(self) -> None:
        self._items: dict[str, dict[int, None]] = {}

    def add(self, text: str, *numbers: int) -> None:
        self._items.setdefault(text, {}).update(dict.fromkeys(numbers))

    def lines(self) -> tuple[str, ...]:
        return tuple(f"{_named(list(numbers))}: {text}" if numbers else text for text, numbers in self._items.items())


def _named(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"item {numbers[0]}"
    if len(numbers) > 2 and numbers == list(range(numbers[0], numbers[-1] + 1)):
        return f"items {numbers[0]} to {numbers[-1]}"
    more = len(numbers) - MOST_NUMBERS_SHOWN
    return "items " + ", ".join(map(str, numbers[:MOST_NUMBERS_SHOWN])) + (f" and {more} more" if more > 0 else "")


@dataclass
class Document:
    """A mission as it was saved, with its parameters as PX4 would read them."""

    items: list[RawItem] = field(default_factory=list)
    fence: list[RawItem] = field(default_factory=list)
    rally_points: list[tuple[float, float, float]] = field(default_factory=list)
    home: tuple[float, float, float] | None = None  # as planned, with its altitude above the sea; 0 is unknown
    speed_mps: float | None = None
    notes: tuple[str, ...] = ()
    has_patterns: bool = False  # surveys or corridor scans, which are now only their items
