"""QGroundControl's `.plan` file, which is JSON. Keys that only its editor needs are passed over."""

import json
from collections.abc import Iterator
from math import nan
from typing import Annotated, Any

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from companion.config.document import dotted
from companion.config.errors import InputError
from companion.config.messages import explain
from companion.config.missions.raw import Document, MavCommand, Place, RawItem

PLAN_VERSION, MISSION_VERSION, FENCE_VERSION = 1, 2, 2
ARDUPILOT = 3  # MAV_AUTOPILOT

Code = Annotated[int, Field(ge=0, le=65_535)]
Finite = Annotated[float, Field(gt=-1e6, lt=1e6)]
Position = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)], Finite | None]
_POSITION: TypeAdapter[Position] = TypeAdapter(Position)


class _Item(BaseModel):
    command: Code | None = None
    frame: Code | None = None
    params: list[float | None] = Field(default=[])
    coordinate: list[float | None] = Field(default=[])  # older files keep the last three parameters here
    autocontinue: bool = Field(default=True, alias="autoContinue")
    number: Code | None = Field(default=None, alias="doJumpId")


class _Transects(BaseModel):
    items: list[_Item] = Field(default=[], alias="Items")


class _Entry(_Item):
    pattern: str | None = Field(default=None, alias="complexItemType")
    transects: _Transects = Field(default=_Transects(), alias="TransectStyleComplexItem")


class _Mission(BaseModel):
    version: int = Field(default=MISSION_VERSION, le=MISSION_VERSION)
    items: list[_Entry]
    firmware: int | None = Field(default=None, alias="firmwareType")
    speed_mps: Finite | None = Field(default=None, alias="hoverSpeed")
    home: Any = Field(default=None, alias="plannedHomePosition")  # only for the preview, so a bad one refuses nothing


class _Polygon(BaseModel):
    inclusion: bool
    polygon: list[Place] = Field(min_length=1)


class _Disc(BaseModel):
    center: Place
    radius: float


class _Circle(BaseModel):
    inclusion: bool
    circle: _Disc


class _Fence(BaseModel):
    version: int = Field(default=FENCE_VERSION, le=FENCE_VERSION)
    polygon: list[Place] = Field(default=[])  # version 1 has a single one, to stay inside
    polygons: list[_Polygon] = Field(default=[])
    circles: list[_Circle] = Field(default=[])


class _Plan(BaseModel):
    version: int = Field(default=PLAN_VERSION, le=PLAN_VERSION)
    mission: _Mission
    fence: _Fence = Field(default=_Fence(), alias="geoFence")
    rally: Any = Field(default=None, alias="rallyPoints")


def parse_plan(text: str) -> Document:
    """Raises InputError."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply, or has a number that is far too long") from None
    if not isinstance(document, dict) or document.get("fileType") != "Plan":
        raise InputError('its fileType is not "Plan"; open it in QGroundControl and save it as a .plan file')
    try:
        plan = _Plan.model_validate(document)
    except ValidationError as error:
        key, problem = next(explain(error.errors(include_url=False), _Plan))
        remedy = "upgrade reactive-companion" if key[-1] == "version" else "save the plan in QGroundControl again"
        raise InputError(f"{dotted(key)}: {problem.partition(';')[0]}; {remedy}") from None
    mission = plan.mission
    rally_points = plan.rally.get("points") if isinstance(plan.rally, dict) else None
    return Document(
        items=[
            item.without_false_heading() if mission.firmware == ARDUPILOT else item for item in _mission_items(mission)
        ],
        fence=list(_fence_items(plan.fence)),
        rally_points=list(filter(None, map(_position, rally_points))) if isinstance(rally_points, list) else [],
        home=_position(mission.home),
        speed_mps=mission.speed_mps if mission.speed_mps and mission.speed_mps > 0 else None,
        has_patterns=any(entry.pattern for entry in mission.items),
    )


def _position(value: object) -> tuple[float, float, float] | None:
    try:
        latitude_deg, longitude_deg, altitude_m = _POSITION.validate_python(value)
    except ValidationError:
        return None
    return (latitude_deg, longitude_deg, altitude_m or 0.0) if latitude_deg or longitude_deg else None


def _mission_items(mission: _Mission) -> Iterator[RawItem]:
    number = 0
    for entry in mission.items:
        if entry.pattern is not None and not entry.transects.items:
            raise InputError(
                f"item {number + 1}: the file holds no waypoints for the pattern {entry.pattern[:40]!r}; "
                "draw waypoints in its place"
            )
        for item in entry.transects.items or [entry]:
            number = item.number or number + 1
            values = [nan if value is None else value for value in item.params + item.coordinate]
            if item.command is None or item.frame is None or len(values) != 7:
                raise InputError(f"item {number}: it needs a command, a frame and seven parameters; save it again")
            first, second, third, fourth, latitude_deg, longitude_deg, altitude_m = values
            params = first, second, third, fourth
            yield RawItem(
                number, item.command, item.frame, params, latitude_deg, longitude_deg, altitude_m, item.autocontinue
            )


def _fence_items(fence: _Fence) -> Iterator[RawItem]:
    """Items are numbered by area, polygons first, as QGroundControl lists them."""
    areas: list[tuple[MavCommand, float, list[Place]]] = []
    if fence.polygon:
        areas.append((MavCommand.FENCE_INSIDE_CORNER, len(fence.polygon), fence.polygon))
    for polygon in fence.polygons:
        command = MavCommand.FENCE_INSIDE_CORNER if polygon.inclusion else MavCommand.FENCE_OUTSIDE_CORNER
        areas.append((command, len(polygon.polygon), polygon.polygon))
    for circle in fence.circles:
        command = MavCommand.FENCE_INSIDE_CIRCLE if circle.inclusion else MavCommand.FENCE_OUTSIDE_CIRCLE
        areas.append((command, circle.circle.radius, [circle.circle.center]))
    for number, (command, size, places) in enumerate(areas, start=1):
        for place in places:
            yield RawItem(number, command, 0, (size, 0, 0, 0), *place, 0.0)
