"""A room whose range is known at every angle, so that any decoded point can be checked."""

import time

import numpy as np

from drivers.data.scan import Scan
from sitl.lidar_emulator.codec import Encoder

BEAMS = 800


def wall_m(angles_rad):
    return 5 + 2 * np.sin(angles_rad) + 0.5 * np.cos(3 * angles_rad)


def turn(turns=1, beams=BEAMS):
    angles_rad = np.tile(np.linspace(0, 2 * np.pi, beams, endpoint=False), turns)
    ranges_m = np.where(np.arange(len(angles_rad)) % 7 == 3, 0, wall_m(angles_rad))
    return Scan(angles_rad, ranges_m, np.zeros(len(angles_rad)))


def recording(answer, turns=1):
    scan = turn(turns)
    return Encoder(answer).encode(scan.angles_rad, scan.ranges_m)


def worst_error_m(samples):
    hit = samples.ranges_m > 0
    assert hit.sum() > 0.8 * len(hit)
    return np.abs(samples.ranges_m[hit] - wall_m(samples.angles_rad[hit])).max()


def wait_for(condition, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "the condition never held"
        time.sleep(0.01)
