"""What PX4's estimator is given in place of satellites: a position, a velocity and a heading, and an origin."""

from math import nan

from drivers.data.odometry import Fix
from drivers.data.pose import GeoPoint
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.encoding import place_fields, quaternion_of
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.messages import AUTOPILOT, timesync
from drivers.mavlink.px4.streams import is_slow, message_ids

UNMEASURED = 1e4  # the variance of height, roll and pitch. PX4 drops a whole position or attitude that has a NaN
SPEED_ERROR_MPS = 0.1
CLIMB_ERROR_MPS = 2.0  # it is sent as 0, and PX4 may reset to that, so it must not be boundless
TIMESYNC_HZ, SLOW_TIMESYNC_HZ = 20.0, 5.0
_NORTH, _EAST, _DOWN, _ROLL, _PITCH, _YAW = 0, 6, 11, 15, 18, 20  # the diagonal, in the covariance's upper triangle


class Aiding:
    def __init__(self, px4: Px4Link, sends_fixes: bool) -> None:
        self._px4 = px4
        # Whether PX4 has satellites, and a global position without them.
        rates_hz = {"GPS_RAW_INT": 5.0, "GLOBAL_POSITION_INT": 1.0}
        if sends_fixes:
            # PX4 believes a time stamp only after 500 answers to its TIMESYNC. Until then it takes the time of arrival.
            px4.observers.append(self._answer_timesync)
            rates_hz["TIMESYNC"] = SLOW_TIMESYNC_HZ if is_slow(px4.transport.capacity_bytes_per_s) else TIMESYNC_HZ
        px4.want_streams("aiding", message_ids(rates_hz))

    def send(self, fix: Fix) -> None:
        covariance = [0.0] * 21
        covariance[_NORTH] = covariance[_EAST] = fix.error_m**2
        covariance[_DOWN] = covariance[_ROLL] = covariance[_PITCH] = UNMEASURED
        covariance[_YAW] = fix.yaw_error_rad**2
        rates = [0.0] * 21
        rates[_NORTH], rates[_EAST], rates[_DOWN] = SPEED_ERROR_MPS**2, SPEED_ERROR_MPS**2, CLIMB_ERROR_MPS**2
        stamp_us = round(self._px4.clock.boot_s(fix.time_s) * 1e6)
        frames = mavlink.MAV_FRAME_LOCAL_NED, mavlink.MAV_FRAME_LOCAL_NED
        pose = fix.north_m, fix.east_m, 0.0, quaternion_of(0.0, 0.0, fix.yaw_rad)
        motion = *(fix.velocity_mps or (nan, nan)), 0.0, nan, nan, nan
        source = fix.reset_count, mavlink.MAV_ESTIMATOR_TYPE_VISION  # PX4 refuses the type LIDAR
        self._px4.send(mavlink.MAVLink_odometry_message(stamp_us, *frames, *pose, *motion, covariance, rates, *source))

    def set_origin(self, origin: GeoPoint) -> None:
        if system := self._px4.system_id:
            self._px4.send(mavlink.MAVLink_set_gps_global_origin_message(system, *place_fields(origin)))

    def _answer_timesync(self, frame: Frame) -> None:
        px4 = self._px4
        from_px4 = (frame.system, frame.component) == (px4.system_id, AUTOPILOT)
        if from_px4 and frame.message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC and (asked := frame.decode()).tc1 == 0:
            px4.send(timesync(frame.system, asked.ts1, round(px4.clock.boot_s(px4.clock.now()) * 1e9)))
