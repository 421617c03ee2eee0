"""The built-in autopilot's state as the messages that PX4 streams."""

from collections.abc import Callable
from math import degrees, hypot, nan
from typing import Any

from drivers.data.geodesy import to_global
from drivers.data.pose import GeoPoint, Pose, Vector
from drivers.data.status import AutopilotStatus, Mode, Range
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.encoding import MODE_NUMBERS, place_fields, quaternion_of
from sitl.autopilot.model import SCENARIO_ORIGIN

_SENSORS = (
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mavlink.MAV_SYS_STATUS_SENSOR_GPS
    | mavlink.MAV_SYS_STATUS_SENSOR_XY_POSITION_CONTROL
    | mavlink.MAV_SYS_STATUS_PREARM_CHECK
)
_CAPABILITIES = (
    mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
    | mavlink.MAV_PROTOCOL_CAPABILITY_SET_POSITION_TARGET_LOCAL_NED
    | mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
)
_INERTIAL_FLAGS = mavlink.ESTIMATOR_ATTITUDE | mavlink.ESTIMATOR_VELOCITY_VERT | mavlink.ESTIMATOR_POS_VERT_ABS
_POSITION_FLAGS = mavlink.ESTIMATOR_VELOCITY_HORIZ | mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS
EMPTY_MV, FULL_MV = 14_400, 16_200  # PX4's default for four cells
_IMITATED_VERSION = 1 << 24 | 16 << 16
_NO_COVARIANCE = [nan] * 21


def origin_of(status: AutopilotStatus) -> GeoPoint:
    return status.origin or SCENARIO_ORIGIN


def _heartbeat(_: Pose, status: AutopilotStatus) -> Any:
    main, sub = MODE_NUMBERS[status.mode]
    flags, state = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mavlink.MAV_STATE_STANDBY
    if status.armed:
        flags |= mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        state = mavlink.MAV_STATE_CRITICAL if status.failsafe else mavlink.MAV_STATE_ACTIVE
    kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4
    return mavlink.MAVLink_heartbeat_message(*kind, flags, main << 16 | sub << 24, state, 3)


def _odometry(pose: Pose, _: AutopilotStatus) -> Any:
    frame = mavlink.MAV_FRAME_LOCAL_NED
    motion = (*pose[1:4], quaternion_of(*pose[7:10]), *pose[4:7], 0.0, 0.0, 0.0)
    source = pose.reset_count, mavlink.MAV_ESTIMATOR_TYPE_AUTOPILOT
    return mavlink.MAVLink_odometry_message(
        round(pose.time_s * 1e6), frame, frame, *motion, _NO_COVARIANCE, _NO_COVARIANCE, *source
    )


def _local_position(pose: Pose, _: AutopilotStatus) -> Any:
    return mavlink.MAVLink_local_position_ned_message(round(pose.time_s * 1e3), *pose[1:7])


def _attitude(pose: Pose, _: AutopilotStatus) -> Any:
    return mavlink.MAVLink_attitude_message(round(pose.time_s * 1e3), *pose[7:10], 0.0, 0.0, 0.0)


def _global_position(pose: Pose, status: AutopilotStatus) -> Any | None:
    if status.origin is None:
        return None
    place = place_fields(to_global(origin_of(status), *pose[1:4]))
    velocity = (max(-32767, min(32767, round(speed_mps * 100))) for speed_mps in pose[4:7])
    heading = round(degrees(pose.yaw_rad) * 100) % 36000
    return mavlink.MAVLink_global_position_int_message(
        round(pose.time_s * 1e3), *place, round(-pose.down_m * 1e3), *velocity, heading
    )


def goal_message(pose: Pose, status: AutopilotStatus, goal_m: Vector | None) -> Any | None:
    if goal_m is None:
        return None
    goal = to_global(origin_of(status), *goal_m)
    return mavlink.MAVLink_position_target_global_int_message(
        round(pose.time_s * 1e3), mavlink.MAV_FRAME_GLOBAL_INT, 0, *place_fields(goal)[:2], goal.altitude_m, *[0.0] * 8
    )


def distance_messages(below: Range | None, above: Range | None) -> list[Any]:
    """A reading of no return is one of the whole range."""
    return [
        mavlink.MAVLink_distance_sensor_message(
            round(each.time_s * 1e3),
            1,
            round(each.range_m * 100),
            round(min(each.distance_m, each.range_m) * 100),
            mavlink.MAV_DISTANCE_SENSOR_LASER,
            number,
            orientation,
            0,
        )
        for number, (each, orientation) in enumerate(
            ((below, mavlink.MAV_SENSOR_ROTATION_PITCH_270), (above, mavlink.MAV_SENSOR_ROTATION_PITCH_90))
        )
        if each
    ]


def _satellites(pose: Pose, status: AutopilotStatus) -> Any:
    place = place_fields(to_global(origin_of(status), *pose[1:4]))
    speed = min(round(hypot(pose.vn_mps, pose.ve_mps) * 100), 0xFFFF)
    fix = (
        mavlink.GPS_FIX_TYPE_3D_FIX
        if status.estimate and status.estimate.by_satellites
        else mavlink.GPS_FIX_TYPE_NO_FIX
    )
    return mavlink.MAVLink_gps_raw_int_message(round(pose.time_s * 1e6), fix, *place, 70, 110, speed, 0xFFFF, 12)


def _estimator_status(pose: Pose, status: AutopilotStatus) -> Any:
    assert status.estimate is not None
    flags = _INERTIAL_FLAGS | (_POSITION_FLAGS if status.estimate.valid else 0)
    flags |= mavlink.ESTIMATOR_PRED_POS_HORIZ_ABS if status.estimate.by_satellites else 0
    test_ratios = (0.0,) * 6
    return mavlink.MAVLink_estimator_status_message(
        round(pose.time_s * 1e6), flags, *test_ratios, *status.estimate.accuracy
    )


def _landed_state(_: Pose, status: AutopilotStatus) -> Any:
    moving = {Mode.TAKEOFF: mavlink.MAV_LANDED_STATE_TAKEOFF, Mode.LAND: mavlink.MAV_LANDED_STATE_LANDING}
    aloft = moving.get(status.mode, mavlink.MAV_LANDED_STATE_IN_AIR)
    state = aloft if status.in_air else mavlink.MAV_LANDED_STATE_ON_GROUND
    return mavlink.MAVLink_extended_sys_state_message(mavlink.MAV_VTOL_STATE_UNDEFINED, state)


def _system_status(_: Pose, status: AutopilotStatus) -> Any:
    percent = -1 if status.battery_share is None else round(status.battery_share * 100)
    millivolts = round(EMPTY_MV + (FULL_MV - EMPTY_MV) * max(percent, 0) / 100)
    return mavlink.MAVLink_sys_status_message(
        _SENSORS, _SENSORS, _SENSORS, 0, millivolts, -1, percent, 0, 0, 0, 0, 0, 0
    )


def _origin(_: Pose, status: AutopilotStatus) -> Any:
    return status.origin and mavlink.MAVLink_gps_global_origin_message(*place_fields(status.origin))


def _home(_: Pose, status: AutopilotStatus) -> Any:
    home = status.home or (0.0, 0.0, 0.0)
    place = place_fields(to_global(origin_of(status), *home))
    return mavlink.MAVLink_home_position_message(*place, *home, (1.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0)


def _version(_pose: Pose, _status: AutopilotStatus) -> Any:
    no_hash = bytes(8)
    return mavlink.MAVLink_autopilot_version_message(
        _CAPABILITIES, _IMITATED_VERSION, 0, 0, 0, no_hash, no_hash, no_hash, 0, 0, 0
    )


_STREAMS: dict[str, tuple[Callable[[Pose, AutopilotStatus], Any], float]] = {  # with the rate before anyone asks
    "HEARTBEAT": (_heartbeat, 1),
    "ODOMETRY": (_odometry, 0),
    "LOCAL_POSITION_NED": (_local_position, 5),
    "ATTITUDE": (_attitude, 5),
    "GLOBAL_POSITION_INT": (_global_position, 5),
    "GPS_RAW_INT": (_satellites, 1),
    "EXTENDED_SYS_STATE": (_landed_state, 2),
    "ESTIMATOR_STATUS": (_estimator_status, 0.5),
    "SYS_STATUS": (_system_status, 1),
    "GPS_GLOBAL_ORIGIN": (_origin, 0.5),
    "HOME_POSITION": (_home, 0.5),
    "AUTOPILOT_VERSION": (_version, 0),
}
BUILDERS = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): build for name, (build, _) in _STREAMS.items()}
DEFAULT_RATES_HZ = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): rate_hz for name, (_, rate_hz) in _STREAMS.items()}
