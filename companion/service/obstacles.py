"""Offers each new scan to PX4 as OBSTACLE_DISTANCE, whoever flies. The link decides how many are sent."""

from math import inf

from companion.flight.tick import TickOutput
from companion.service.devices import Devices

# PX4 ignores the message's time stamp and trusts it for 0.5 s from its arrival. A scan that ended longer ago than
# that is held back, so that PX4 stops the vehicle instead of flying on it.
OLDEST_SCAN_S = 0.5


class ObstacleSender:
    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._offered_s = -inf

    def send(self, output: TickOutput) -> None:
        px4, config, seen = self._devices.px4, self._devices.config, output.surroundings
        if seen is None or px4.pose is None or seen.time_s == self._offered_s:
            return
        self._offered_s = seen.time_s
        ended_s = seen.time_s + 0.5 / config.lidar.rate_hz  # a scan has the time of its middle
        if px4.clock.now() - ended_s < OLDEST_SCAN_S and px4.wants_obstacles():
            ranges_m = config.airframe.radius_m, config.lidar.range_m
            px4.send_obstacles(seen.time_s, seen.sectors_m.tolist(), px4.pose.yaw_rad, *ranges_m)
