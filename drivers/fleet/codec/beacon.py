"""The standard messages by which an ordinary ground station on the fleet link plots a vehicle."""

import math
from typing import Any

from drivers.data.report import FlightState, VehicleReport
from drivers.fleet.codec.packing import fixed
from drivers.mavlink.framing import mavlink

_INT32_MAX = 2**31 - 1


def standard_messages(report: VehicleReport | None, clock_ms: int) -> list[Any]:
    """HEARTBEAT, and GLOBAL_POSITION_INT when there is a position."""
    state = report.state if report else FlightState.IDLE
    status = mavlink.MAV_STATE_STANDBY if state is FlightState.IDLE else mavlink.MAV_STATE_ACTIVE
    kind, autopilot = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_GENERIC
    heartbeat = mavlink.MAVLink_heartbeat_message(kind, autopilot, 0, int(state), status, 3)
    if report is None:
        return [heartbeat]
    values = zip((*report.position, report.height_m), (1e-7, 1e-7, 1e-3, 1e-3), strict=True)
    latitude, longitude, altitude, height = (fixed(value, unit, -_INT32_MAX, _INT32_MAX) for value, unit in values)
    north, east, down = (fixed(speed_mps, 0.01) for speed_mps in report.velocity_mps)
    heading = fixed(math.degrees(report.yaw_rad) % 360, 0.01, 0, 35_999)
    position = mavlink.MAVLink_global_position_int_message(
        clock_ms % 2**32, latitude, longitude, altitude, height, north, east, down, heading
    )
    return [heartbeat, position]
