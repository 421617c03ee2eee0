"""Messages in Foxglove's schemas, for viewers. Their frame, "map", is the steady frame as east, north and up."""

from math import pi, tau
from typing import Any

import numpy as np

from companion.flight.setpoints.reference import Reference
from companion.perception.surroundings import Surroundings
from companion.service.log.records import Topic
from drivers.data.pose import Pose
from drivers.data.report import Event, Severity
from drivers.mavlink.px4.encoding import quaternion_of

Json = dict[str, Any]

SCAN_SECTORS = 360
PATH_POINTS = 12
LEVELS = {Severity.INFO: 2, Severity.WARNING: 3, Severity.ERROR: 4, Severity.CRITICAL: 5}


def _record(**properties: Json) -> Json:
    return {"type": "object", "properties": properties}


def _list(items: Json) -> Json:
    return {"type": "array", "items": items}


_NUMBER, _INTEGER, _TEXT = {"type": "number"}, {"type": "integer"}, {"type": "string"}
_TIME = _record(sec=_INTEGER, nsec=_INTEGER) | {"title": "time"}
_POSE = _record(
    position=_record(**dict.fromkeys("xyz", _NUMBER)), orientation=_record(**dict.fromkeys("xyzw", _NUMBER))
)
SCHEMAS = {
    Topic.POSE: ("foxglove.PoseInFrame", _record(timestamp=_TIME, frame_id=_TEXT, pose=_POSE)),
    Topic.PATH: ("foxglove.PosesInFrame", _record(timestamp=_TIME, frame_id=_TEXT, poses=_list(_POSE))),
    Topic.SCAN: (
        "foxglove.LaserScan",
        _record(
            timestamp=_TIME,
            frame_id=_TEXT,
            pose=_POSE,
            start_angle=_NUMBER,
            end_angle=_NUMBER,
            ranges=_list(_NUMBER),
            intensities=_list(_NUMBER),
        ),
    ),
    Topic.EVENT: (
        "foxglove.Log",
        _record(timestamp=_TIME, level=_INTEGER, message=_TEXT, name=_TEXT, file=_TEXT, line=_INTEGER),
    ),
}


def nanoseconds(time_s: float) -> int:
    return max(0, round(time_s * 1e9))


def _stamp(time_s: float) -> Json:
    return dict(zip(("sec", "nsec"), divmod(nanoseconds(time_s), 10**9), strict=True))


def _placed(north_m: float, east_m: float, down_m: float, orientation: Json | None = None) -> Json:
    return {
        "position": {"x": round(east_m, 3), "y": round(north_m, 3), "z": round(-down_m, 3)},
        "orientation": orientation or {"x": 0, "y": 0, "z": 0, "w": 1},
    }


def pose_message(pose: Pose) -> Json:
    """The body's axes are forward, left and up."""
    w, x, y, z = quaternion_of(pose.roll_rad, -pose.pitch_rad, pi / 2 - pose.yaw_rad)
    orientation = {"x": x, "y": y, "z": z, "w": w}
    placed = _placed(pose.north_m, pose.east_m, pose.down_m, orientation)
    return {"timestamp": _stamp(pose.time_s), "frame_id": "map", "pose": placed}


def scan_message(seen: Surroundings, pose: Pose) -> Json:
    """The believed hits, levelled: the nearest in each degree, and zero where there is none."""
    points_m = seen.points_m
    north_m, east_m = points_m[:, 0] - pose.north_m, points_m[:, 1] - pose.east_m
    sectors = np.rint(np.arctan2(north_m, east_m) * (SCAN_SECTORS / tau)).astype(int) % SCAN_SECTORS
    ranges_m = np.full(SCAN_SECTORS, np.inf)
    np.minimum.at(ranges_m, sectors, np.hypot(north_m, east_m))
    ranges_m[np.isinf(ranges_m)] = 0
    return {
        "timestamp": _stamp(seen.time_s),
        "frame_id": "map",
        "pose": _placed(pose.north_m, pose.east_m, pose.down_m),
        "start_angle": 0,
        "end_angle": tau * (1 - 1 / SCAN_SECTORS),
        "ranges": ranges_m.round(2).tolist(),
        "intensities": [],
    }


def path_message(time_s: float, reference: Reference | None) -> Json:
    poses = []
    if reference:
        times_s = np.linspace(time_s, max(time_s, reference.rest_s), PATH_POINTS)
        places = zip(reference.trajectory.positions(times_s).tolist(), times_s.tolist(), strict=True)
        poses = [_placed(north_m, east_m, reference.down.sample(at_s)[0]) for (north_m, east_m), at_s in places]
    return {"timestamp": _stamp(time_s), "frame_id": "map", "poses": poses}


def event_message(event: Event) -> Json:
    level = LEVELS[event.severity]
    return {"timestamp": _stamp(event.time_s), "level": level, "message": event.text, "name": "", "file": "", "line": 0}
