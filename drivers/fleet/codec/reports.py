"""The wire form of a vehicle's report: one frame that holds all that a peer needs.

Its bytes, with their units:

- 8: Place.
- 1: State: 0 idle, 1 taking off, 2 engaging, 3 holding, 4 flying, 5 braking, 6 landing, 7 handed over, 8 released.
- 4: Altitude above sea level, i32. mm.
- 2: Height above the take-off point, i16. 5 cm.
- 6: Velocity north, east and down, i16. cm/s.
- 2: Yaw, i16. 0.1 mrad.
- 2: Cruise speed for ranking, u16. cm/s.
- 4: Clearance and radius, u16. cm.
- 1: Flags: 1 a plan follows, 2 an aim follows, 4 an accuracy follows.
- 24: Plan: six offsets, 0.75 s apart, i16. cm.
- 4: Aim: one offset, i16, drawn in along its bearing to at most 320 m. cm.
- 2: Accuracy: one standard deviation of the position's error, horizontal and vertical, u8. It is the worse of the
  estimator's and the receiver's. 255 is that much or more, or no valid position. Both at 255 mean a frame of its own.
  0.1 m.
"""

import math
import struct

from drivers.data.pose import GeoPoint
from drivers.data.report import PLAN_POINTS, FlightState, Offset, VehicleReport
from drivers.data.status import Accuracy
from drivers.fleet.codec.packing import Reader, fixed, pack_place

_MOTION = "ihhhhhHHHB"
_HAS_PLAN, _HAS_AIM, _HAS_ACCURACY = 1, 2, 4
_ACCURACY_UNIT_M = 0.1
_OFFSET_UNIT_M = 0.01
_REACH_M = 320.0  # of 16 bits of centimetres


def _within_reach(offset: Offset) -> Offset:
    """A far aim is drawn in along its bearing; saturating each axis would turn it."""
    scale = _REACH_M / max(_REACH_M, math.hypot(*offset))
    return offset[0] * scale, offset[1] * scale


def encode_report(report: VehicleReport) -> bytes:
    """The body of a REPORT. A plan that is not `PLAN_POINTS` long is left out."""
    plan = report.plan if len(report.plan) == PLAN_POINTS else ()
    offsets = plan if report.aim is None else (*plan, _within_reach(report.aim))
    motion = struct.pack(
        f"<B{_MOTION}{2 * len(offsets)}h",
        report.state,
        fixed(report.position.altitude_m, 0.001, -(2**31), 2**31 - 1),
        fixed(report.height_m, 0.05),
        *[fixed(speed_mps, 0.01) for speed_mps in report.velocity_mps],
        fixed((report.yaw_rad + math.pi) % math.tau - math.pi, 1e-4),
        *[fixed(value, 0.01, 0, 0xFFFF) for value in (report.rank_speed_mps, report.clearance_m, report.radius_m)],
        (_HAS_PLAN if plan else 0)
        | (0 if report.aim is None else _HAS_AIM)
        | (_HAS_ACCURACY if report.accuracy else 0),
        *[fixed(value, _OFFSET_UNIT_M) for offset in offsets for value in offset],
    )
    accuracy = bytes(fixed(error_m, _ACCURACY_UNIT_M, 0, 0xFF) for error_m in report.accuracy or ())
    return pack_place(report.position.latitude_deg, report.position.longitude_deg) + motion + accuracy


def decode_report(body: bytes, vehicle_id: int, time_s: float) -> VehicleReport:
    reader = Reader(body)
    place, state = reader.place(), reader.member(FlightState)
    altitude, height, vn, ve, vd, yaw, rank, clearance, radius, flags = reader.take(_MOTION)
    planned = PLAN_POINTS if flags & _HAS_PLAN else 0
    values = reader.take(f"{2 * planned + (2 if flags & _HAS_AIM else 0)}h")
    offsets = tuple((north / 100, east / 100) for north, east in zip(values[::2], values[1::2], strict=True))
    return VehicleReport(
        vehicle_id=vehicle_id,
        time_s=time_s,
        position=GeoPoint(*place, altitude / 1000),
        velocity_mps=(vn / 100, ve / 100, vd / 100),
        yaw_rad=yaw / 10_000,
        height_m=height / 20,
        state=state,
        rank_speed_mps=rank / 100,
        clearance_m=clearance / 100,
        radius_m=radius / 100,
        plan=offsets[:planned],
        aim=offsets[planned] if flags & _HAS_AIM else None,
        accuracy=Accuracy(*(steps / 10 for steps in reader.take("BB"))) if flags & _HAS_ACCURACY else None,
    )


def over_the_wire(report: VehicleReport, received_s: float) -> VehicleReport:
    """The report as a peer holds it after receiving it at `received_s`."""
    return decode_report(encode_report(report), report.vehicle_id, received_s)
