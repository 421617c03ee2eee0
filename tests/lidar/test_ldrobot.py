"""LDROBOT's packets and devices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.ldrobot.decoder import PACKET, LdrobotDecoder, crcs_of
from drivers.lidar.errors import LidarError
from drivers.lidar.feed import LidarFeed
from drivers.lidar.samples import Samples
from drivers.lidars import make_lidar
from sitl.lidar_emulator.ldrobot import LdrobotEncoder
from tests.lidar.room import turn, wait_for, worst_error_m

SIZE = PACKET.itemsize


def decode(data, step=None):
    decoder, step = LdrobotDecoder(), step or len(data) + 1
    parts = [decoder.feed(data[at : at + step]) for at in range(0, len(data), step)] + [decoder.finish()]
    return Samples(
        *map(np.concatenate, zip(*(part for part in parts if len(part[0]) or part is parts[-1]), strict=True))
    )


def points(data):
    samples = decode(data)
    return set((samples.angles_rad + 1j * samples.ranges_m).tolist())


def packets(turns=1):
    scan = turn(turns, beams=450)
    return LdrobotEncoder(4500).encode(scan.angles_rad, scan.ranges_m)


def sealed(first_deg, last_deg, speed_dps=3600):
    packet = np.frombuffer(packets()[:SIZE], PACKET).copy()
    packet["first_cdeg"], packet["last_cdeg"], packet["speed_dps"] = 100 * first_deg, 100 * last_deg, speed_dps
    packet["crc"] = crcs_of(packet.view(np.uint8)[None])
    return packet.tobytes()


@pytest.fixture
def capture(shared):
    return (shared / "data" / "ld06.bin").read_bytes()


@pytest.mark.external
def test_every_packet_of_a_real_ld06_decodes_whole_and_byte_by_byte(capture):
    whole, bytewise = decode(capture), decode(capture, step=1)
    assert len(whole.ranges_m) == 8441 * 12
    for one, other in zip(whole, bytewise, strict=True):
        np.testing.assert_array_equal(one, other)
    assert 440 <= np.median(np.diff(np.flatnonzero(whole.starts_turn))) <= 460


@pytest.mark.external
def test_no_flipped_bit_or_lost_byte_of_a_real_ld06_gives_a_false_point(capture):
    data = capture[:600]
    true_points = points(data)
    for at in range(len(data)):
        assert set() < points(data[:at] + data[at + 1 :]) <= true_points, at
        for bit in range(8):
            assert set() < points(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :]) <= true_points, (at, bit)


def test_a_room_decodes_to_its_walls():
    samples = decode(packets(turns=4), step=61)
    assert len(samples.ranges_m) == 1800
    assert worst_error_m(samples) < 0.002
    assert set(np.diff(np.flatnonzero(samples.starts_turn))) <= {449, 450, 451}


@pytest.mark.parametrize("more", [0, 1, 2, 30])
def test_a_recording_may_end_anywhere_after_a_packet(more):
    assert [len(decode(packets()[: count * SIZE + more]).ranges_m) for count in (1, 2)] == [12, 24]


def test_a_loss_that_the_crc_misses_gives_no_false_point():
    first, second = sealed(10, 18.8), sealed(19.6, 28.4)
    passes_crc = first + second[1:]  # as if a packet had lost a byte, and took the next one's first for its CRC
    assert len(decode(passes_crc).ranges_m) == 0


@pytest.mark.parametrize(("first_deg", "last_deg", "speed_dps"), [(10, 28.4, 3600), (10, 9, 3600), (400, 408.8, 3600)])
def test_angles_that_do_not_suit_the_speed_are_not_believed(first_deg, last_deg, speed_dps):
    assert len(decode(sealed(10, 18.8)).ranges_m) == 12
    assert len(decode(sealed(first_deg, last_deg, speed_dps)).ranges_m) == 0


@pytest.mark.parametrize("step", [1, None])
def test_a_step_back_across_zero_begins_no_second_turn(step):
    data = sealed(342, 350.8) + sealed(351.6, 0.4) + sealed(359.9, 8.7) + sealed(300, 308.8) + sealed(5, 13.8)
    assert np.flatnonzero(decode(data, step).starts_turn).tolist() == [23, 48]


@given(noise=st.binary(max_size=200), tail=st.binary(max_size=100))
def test_noise_around_a_stream_adds_no_point(noise, tail):
    clean, noisy = points(packets()), points(noise + packets() + tail)
    assert noisy <= clean
    assert len(noisy) >= len(clean) - 12


@pytest.mark.parametrize(
    ("emulated", "configured", "named", "warning"),
    [
        ("LD06", "LD06", "LD06", ""),
        ("LD19", None, "LD06 or LD19", ""),
        ("STL-27L", "stl27l", "STL-27L", ""),
        ("STL-27L", "LD19", "STL-27L", "lidar.model is LD19 but the device is STL-27L"),
        ("LD06", "A2M12", "LD06 or LD19", "lidar.model is A2M12 but the device is LD06 or LD19"),
        ("A3", "LD06", "A3M1", "lidar.model is LD06 but the device is A3M1"),
    ],
)
def test_the_family_and_baud_rate_are_found_whatever_is_configured(
    emulate, stack, emulated, configured, named, warning
):
    device = make_lidar(emulate(emulated).port, model=configured)
    stack.callback(device.close)
    info = device.start()
    assert (info.model, info.warning) == (named, warning)
    assert worst_error_m(device.read_scan(20)) < 0.025


def test_a_wrong_baud_setting_is_diagnosed(emulate):
    with pytest.raises(LidarError, match="answers at 230400 baud, not 115200"):
        make_lidar(emulate("LD06").port, model="LD06", baud=115_200).start()


def test_another_family_may_be_plugged_in_while_the_feed_runs(emulate, stack):
    first = emulate("LD06")
    feed = LidarFeed(make_lidar(first.port), lambda _: None)
    stack.callback(feed.stop)
    feed.start()
    wait_for(lambda: not feed.problem)
    first.close()
    wait_for(lambda: "does not exist" in feed.problem)
    emulate("A1")
    wait_for(lambda: not feed.problem and feed.info.model == "A1M8")
