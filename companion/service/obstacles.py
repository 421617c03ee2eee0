"""Sends the lidar's nearest returns to PX4, and through it to a ground station, as OBSTACLE_DISTANCE."""

from math import inf

from companion.flight.tick import TickOutput
from companion.service.devices import Devices

OBSTACLE_PERIOD_S = 0.18  # every second scan, also when they jitter


class ObstacleSender:
    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._sent_s = -inf

    def send(self, output: TickOutput) -> None:
        px4, config, seen = self._devices.px4, self._devices.config, output.surroundings
        if seen is None or px4.pose is None or seen.time_s - self._sent_s < OBSTACLE_PERIOD_S:
            return
        if (sectors_m := output.sectors_m()) is not None:
            self._sent_s = seen.time_s
            ranges_m = config.airframe.radius_m, config.lidar.range_m
            px4.send_obstacles(seen.time_s, sectors_m.tolist(), px4.pose.yaw_rad, *ranges_m)
