"""Our OBSTACLE_DISTANCE as each PX4 version reads it. The conformance tests hold these readers to real PX4."""

import math

import pytest

from drivers.mavlink.framing import Deframer, mavlink
from drivers.mavlink.px4.obstacle_distance import obstacle_distance
from sitl.autopilot.server.obstacle_map import bins_of_v1_15, bins_of_v1_16
from tests.px4.support import packed

CLEAR, UNKNOWN = 1201, 65535
every_version = pytest.mark.parametrize("read", [bins_of_v1_15, bins_of_v1_16])


def sent(ranges_m, yaw_deg=0.0):
    sectors_m = [ranges_m.get(number, math.inf) for number in range(72)]
    message = obstacle_distance(1.5, sectors_m, math.radians(yaw_deg), 0.2, 12.0)
    return Deframer(stream=False).feed(packed(message))[0].decode()


def bearings_deg(bins, distance_cm):
    return [number * 360 / len(bins) for number, each in enumerate(bins) if each == distance_cm]


def test_the_fields_follow_the_specification():
    message = sent({19: 3.21, 41: math.nan, 50: 12.4})
    assert (message.frame, message.increment, message.increment_f) == (mavlink.MAV_FRAME_BODY_FRD, 5, 5.0)
    assert (message.time_usec, message.min_distance, message.max_distance) == (1_500_000, 20, 1200)
    assert [message.distances[number] for number in (19, 41, 50, 0)] == [321, UNKNOWN, CLEAR, CLEAR]


@every_version
@pytest.mark.parametrize(("range_m", "distance_cm"), [(3.21, 321), (math.nan, UNKNOWN)])
def test_a_pole_or_a_blind_sector_reaches_px4s_map_at_every_heading(read, range_m, distance_cm):
    for yaw_deg in range(-180, 181, 7):
        for from_nose in (0, 1, 18, 71):
            sector = (round(yaw_deg / 5) + from_nose) % 72
            found_deg = bearings_deg(read(sent({sector: range_m}, yaw_deg)), distance_cm)
            assert found_deg, (yaw_deg, from_nose)
            assert all(abs(math.remainder(yaw_deg + each - 5 * sector, 360)) <= 7.5 for each in found_deg)


@every_version
def test_a_pole_is_hidden_neither_by_a_wall_behind_it_nor_by_a_blind_sector_beside_it(read):
    assert 300 in read(sent({0: 9.0, 1: 3.0, 2: 9.0}))
    assert 300 in read(sent({0: math.nan, 1: 3.0, 2: math.nan}))


@pytest.mark.parametrize("range_m", [0.0, 0.1, 0.2, 0.204])
def test_an_obstacle_within_the_least_distance_is_sent_as_one_that_px4_heeds(range_m):
    message = sent({0: range_m})
    assert message.distances[0] == message.min_distance + 1


def test_without_a_heading_nothing_is_known():
    assert set(sent({}, math.nan).distances) == {UNKNOWN}
