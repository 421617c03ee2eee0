import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.mavlink.framing import Deframer, Encoder, mavlink
from tests.px4.support import heartbeat, odometry, packed


def signed(message):
    encoder = Encoder(7, 1)
    encoder.mav.signing.secret_key, encoder.mav.signing.sign_outgoing = bytes(32), True
    return encoder.pack(message)


FRAMES = [
    packed(odometry(1.0)),
    heartbeat().pack(mavlink.MAVLink(None, 2, 1), force_mavlink1=True),
    signed(heartbeat()),
    packed(mavlink.MAVLink_statustext_message(6, b"\xfd\xfe markers")),
]


@pytest.mark.parametrize("step", [1, 7, 10_000])
def test_frames_of_both_versions_are_found_however_the_bytes_are_cut(step):
    data, deframer = b"".join(FRAMES) + b"\xfd\x05", Deframer(stream=True)
    found = [frame for at in range(0, len(data), step) for frame in deframer.feed(data[at : at + step])]
    assert [frame.raw for frame in found] == FRAMES
    assert [(frame.system, frame.signed) for frame in found] == [(1, False), (2, False), (7, True), (1, False)]
    assert found[0].decode().time_usec == 1_000_000
    assert (deframer.bad_frames, deframer.noise_bytes) == (0, 0)


def test_unwanted_messages_are_counted_and_not_returned():
    deframer = Deframer([mavlink.MAVLINK_MSG_ID_ODOMETRY], stream=False)
    assert [frame.raw for frame in deframer.feed(b"".join(FRAMES))] == FRAMES[:1]
    assert deframer.good_frames == len(FRAMES)


def test_a_lost_byte_costs_only_its_own_frame():
    for lost in range(len(FRAMES[0])):
        data = FRAMES[0][:lost] + FRAMES[0][lost + 1 :] + b"".join(FRAMES) + bytes(300)
        assert [frame.raw for frame in Deframer(stream=True).feed(data)] == FRAMES


def test_a_cut_datagram_does_not_spoil_the_next():
    deframer = Deframer(stream=False)
    assert deframer.feed(FRAMES[0][:-5]) == []
    assert [frame.raw for frame in deframer.feed(FRAMES[2])] == [FRAMES[2]]
    assert deframer.bad_frames >= 1


@given(st.lists(st.binary(max_size=60) | st.sampled_from([b"\xfd" * 9, b"\xfe\xff\0\0\0\0"]), min_size=4, max_size=4))
def test_noise_between_frames_hides_none_of_them(noises):
    data = b"".join(noise + frame for noise, frame in zip(noises, FRAMES, strict=True)) + bytes(300)
    assert [frame.raw for frame in Deframer(stream=True).feed(data)] == FRAMES


def test_noise_is_not_hoarded():
    deframer, noise = Deframer(stream=True), random.Random(1).randbytes(100_000)
    assert deframer.feed(noise) == []
    assert deframer.noise_bytes > len(noise) - 280
