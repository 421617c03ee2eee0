"""Any mission as a `.plan` file of simple items, with the keys that QGroundControl and MAVSDK require."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from companion.config.missions.assembly import renumbered
from companion.config.missions.plan import FENCE_VERSION, MISSION_VERSION, PLAN_VERSION
from companion.config.missions.raw import ABOVE_HOME, ABOVE_SEA, ABOVE_TERRAIN, Document, MavCommand, RawItem
from drivers.data.payload import WITH_A_PLACE

PX4, QUADROTOR = 12, 2  # MAV_AUTOPILOT and MAV_TYPE
AREA_VERSION, RALLY_VERSION = 1, 2
NO_PLACE_FRAME = 2  # MAV_FRAME_MISSION. PX4 accepts a command that has no place in no other
# QGroundControl's AltitudeMode, by frame.
_ALTITUDE_MODES = {
    frame: mode for mode, frames in ((1, ABOVE_HOME), (2, ABOVE_SEA), (4, ABOVE_TERRAIN)) for frame in frames
}
_PLACED = (*WITH_A_PLACE, MavCommand.ROI, MavCommand.GATE, MavCommand.PLACE_PAYLOAD, MavCommand.CONDITION_ALTITUDE)


def plan_of(document: Document) -> dict[str, Any]:
    """Plain values for JSON. The items are numbered from 1."""
    mission: dict[str, Any] = {
        "version": MISSION_VERSION,
        "firmwareType": PX4,
        "vehicleType": QUADROTOR,
        "plannedHomePosition": list(document.home or (0.0, 0.0, 0.0)),
        "items": [_item(raw) for raw in renumbered(document.items)],
    }
    return {
        "fileType": "Plan",
        "version": PLAN_VERSION,
        "groundStation": "Reactive Companion",
        "mission": mission | ({"hoverSpeed": document.speed_mps} if document.speed_mps else {}),
        "geoFence": _geofence(document.fence),
        "rallyPoints": {"version": RALLY_VERSION, "points": [list(point) for point in document.rally_points]},
    }


def _item(raw: RawItem) -> dict[str, Any]:
    values = [_plain(value) for value in (*raw.params, raw.latitude_deg, raw.longitude_deg, raw.altitude_m)]
    flies = raw.command < MavCommand.DELAY and raw.command != MavCommand.RETURN_TO_LAUNCH
    frame = raw.frame if flies or raw.command in _PLACED else NO_PLACE_FRAME
    item = {
        "type": "SimpleItem",
        "doJumpId": raw.number,
        "command": raw.command,
        "frame": frame,
        "params": values,
        "autoContinue": raw.autocontinue,
    }
    if frame in _ALTITUDE_MODES and values[-1] is not None:
        item |= {"Altitude": values[-1], "AltitudeMode": _ALTITUDE_MODES[frame], "AMSLAltAboveTerrain": None}
    return item


def _geofence(items: Sequence[RawItem]) -> dict[str, Any]:
    polygons: list[dict[str, Any]] = []
    circles = []
    corners_left = 0.0
    for item in items:
        inside = item.command in (MavCommand.FENCE_INSIDE_CORNER, MavCommand.FENCE_INSIDE_CIRCLE)
        place = [_plain(item.latitude_deg), _plain(item.longitude_deg)]
        if item.command in (MavCommand.FENCE_INSIDE_CIRCLE, MavCommand.FENCE_OUTSIDE_CIRCLE):
            circle = {"center": place, "radius": _plain(item.params[0])}
            circles.append({"version": AREA_VERSION, "inclusion": inside, "circle": circle})
        elif item.command != MavCommand.FENCE_RETURN_POINT:
            if not corners_left > 0:
                polygons.append({"version": AREA_VERSION, "inclusion": inside, "polygon": []})
                corners_left = item.params[0]
            polygons[-1]["polygon"].append(place)
            corners_left -= 1
    return {"version": FENCE_VERSION, "polygons": polygons, "circles": circles}


def _plain(value: float) -> float | None:
    return value if isfinite(value) else None
