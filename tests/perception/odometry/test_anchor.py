"""Which way the odometry's map lies. It truly lies along PX4's frame."""

from math import degrees, radians

import numpy as np
import pytest

from companion.perception.odometry.anchor import HeadingGauge

BOTH_WAYS = (1, 1j)


def test_a_compass_that_swings_after_the_track_was_measured_hardly_turns_the_map():
    gauge = HeadingGauge()
    gauge.read_compass(radians(2), by_lidar=True)
    for _ in range(50):
        gauge.add(0.1, 0.2j, 0.2j, BOTH_WAYS)
    gauge.read_compass(radians(-1.5), by_lidar=True)
    assert abs(degrees(gauge.turn_rad)) < 0.2


def test_after_a_minute_on_the_ground_a_compass_that_is_aligned_anew_is_believed():
    gauge, noise = HeadingGauge(), np.random.default_rng(1).normal(0, 0.02, (600, 2)) @ [1, 1j]
    gauge.read_compass(radians(25), by_lidar=True)
    for by_satellites in noise:
        gauge.add(0.1, by_satellites, 0j, BOTH_WAYS)
    gauge.read_compass(0.0, by_lidar=True)
    assert degrees(gauge.turn_rad) == pytest.approx(0, abs=0.1)
