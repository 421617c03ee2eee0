"""Another program that sends scans to the service, on its socket or as OBSTACLE_DISTANCE."""

import json
import socket
from contextlib import suppress
from math import degrees, tau

import numpy as np

from drivers.data.scan import Scan
from drivers.mavlink.address import parse_url
from drivers.mavlink.framing import Encoder, mavlink

SECTORS = 72
LEAST_CM = 10


def in_sectors(scan: Scan, count: int = SECTORS) -> Scan:
    """The nearest return in each of `count` sectors, the first of which is centred on the sensor's zero."""
    nearest_m, hit = np.full(count, np.inf), scan.ranges_m > 0
    np.minimum.at(nearest_m, np.rint(scan.angles_rad[hit] * count / tau).astype(int) % count, scan.ranges_m[hit])
    ranges_m = np.where(np.isfinite(nearest_m), nearest_m, 0)
    return Scan(np.arange(count) * tau / count, ranges_m, np.full(count, scan.end_s), tau / count)


class ScanSender:
    """Has what the rig uses of a `LidarEmulator`. `port` is the service's `lidar.port`: a path, or a UDP address."""

    scanning = True

    def __init__(self, port: str, beams: int, range_m: float) -> None:
        self.port, self.silent = port, False
        self._beams, self._range_m = beams, range_m
        self._is_path = port.startswith("/")
        self._socket = socket.socket(socket.AF_UNIX if self._is_path else socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._encoder = Encoder(1, mavlink.MAV_COMP_ID_OBSTACLE_AVOIDANCE)
        self._turn = np.empty((3, 0))

    def send(self, scan: Scan) -> None:
        """`scan` is a turn, or the next part of one. A message leaves as each turn is complete."""
        is_new = self._turn.size and scan.angles_rad[0] < self._turn[0, -1]
        self._turn = np.hstack([self._turn[:, : 0 if is_new else None], [scan.angles_rad, scan.ranges_m, scan.times_s]])
        if self._turn.shape[1] == self._beams and not self.silent:
            turn = Scan(self._turn[0], self._turn[1], self._turn[2])
            with suppress(OSError):  # the service is not running, or is behind
                if self._is_path:
                    self._socket.sendto(self._as_json(turn), self.port)
                else:
                    self._socket.sendto(self._as_mavlink(turn), parse_url(self.port)[1:])

    def close(self) -> None:
        self._socket.close()

    def _as_json(self, turn: Scan) -> bytes:
        message = {
            "first_deg": degrees(turn.angles_rad[0]),
            "step_deg": 360 / self._beams,
            "ranges_m": turn.ranges_m.round(3).tolist(),
            "duration_s": turn.end_s - float(turn.times_s[0]),
        }
        return json.dumps(message).encode()

    def _as_mavlink(self, turn: Scan) -> bytes:
        most_cm, ranges_m = round(100 * self._range_m), in_sectors(turn).ranges_m
        distances_cm = np.where(ranges_m > 0, np.rint(100 * ranges_m), most_cm + 1).astype(int).tolist()
        message = mavlink.MAVLink_obstacle_distance_message(
            round(1e6 * turn.end_s), mavlink.MAV_DISTANCE_SENSOR_LASER, distances_cm, 360 // SECTORS, LEAST_CM, most_cm,
            frame=mavlink.MAV_FRAME_BODY_FRD,
        )  # fmt: skip
        return self._encoder.pack(message)
