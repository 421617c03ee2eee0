import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint
from drivers.data.setpoint import Setpoint
from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.encoding import euler_of, parameter_field, parameter_value, quaternion_of, rotate
from drivers.mavlink.px4.streams import ODOMETRY_BYTES, stream_intervals_us
from tests.px4.support import packed


def on_the_wire(message):
    (frame,) = Deframer(stream=False).feed(packed(message))
    return frame


@given(st.lists(st.floats(), min_size=10, max_size=10))
def test_a_setpoint_goes_out_finite_or_not_at_all(values):
    message = messages.position_target(4, 1e8, Setpoint(values[:3], values[3:6], values[6:9], values[9]))
    if not all(map(math.isfinite, values)):
        assert message is None
    if message is not None:
        sent = on_the_wire(message).decode()
        assert math.isfinite(sent.x + sent.y + sent.z + sent.vx + sent.vy + sent.vz + sent.afx + sent.afy + sent.afz)
        assert abs(sent.yaw) <= math.pi + 1e-6


def test_a_setpoint_gives_position_velocity_acceleration_and_yaw():
    sent = on_the_wire(messages.position_target(4, 2.0, Setpoint((1, 2, 3), (4, 5, 6), (7, 8, 9), 0.5))).decode()
    assert [sent.x, sent.y, sent.z, sent.vx, sent.vy, sent.vz, sent.afx, sent.afy, sent.afz] == list(range(1, 10))
    assert (sent.target_system, sent.coordinate_frame, sent.type_mask, sent.yaw) == (4, 1, 0, 0.5)


@pytest.mark.parametrize("length", [0, 50, 51, 100, 150, 400])
def test_a_long_text_is_chunked_and_ends_in_a_short_chunk(length):
    chunks = [on_the_wire(message).decode() for message in messages.status_texts("x" * length, 4, 9)]
    assert "".join(chunk.text for chunk in chunks) == "x" * min(length, 199)
    assert [chunk.chunk_seq for chunk in chunks] == list(range(len(chunks)))
    assert (chunks[0].id == 0) if length <= 50 else (chunks[0].id == 9 and len(chunks[-1].text) < 50)


@pytest.mark.parametrize("value", [0, 5, -1, 2**31 - 1, -(2**31), 0.25])
def test_a_parameter_survives_the_float_field(value):
    field, kind = parameter_field(value)
    back = parameter_value(on_the_wire(mavlink.MAVLink_param_set_message(1, 1, b"NAME", field, kind)), kind)
    assert (back, type(back)) == (value, type(value))


def test_poses_are_asked_for_at_a_rate_that_a_slow_line_carries():
    assert dict(stream_intervals_us(None))[mavlink.MAVLINK_MSG_ID_ODOMETRY] == 40_000
    pose_hz = 1e6 / dict(stream_intervals_us(11520))[mavlink.MAVLINK_MSG_ID_ODOMETRY]
    assert 8 < pose_hz < 5760 / ODOMETRY_BYTES


def test_attitudes_turn_the_right_way():
    assert euler_of(quaternion_of(0.3, -0.2, 2.0)) == pytest.approx((0.3, -0.2, 2.0))
    assert rotate(quaternion_of(0, 0, math.pi / 2), (1, 0, 0)) == pytest.approx((0, 1, 0))
    assert rotate(quaternion_of(0, 0.5, 0), (1, 0, 0))[2] < 0  # nose up


@given(st.floats(-85, 85), st.floats(-180, 180), st.floats(-5000, 5000), st.floats(-5000, 5000))
def test_local_and_global_places_agree(latitude_deg, longitude_deg, north_m, east_m):
    origin = GeoPoint(latitude_deg, longitude_deg, 400.0)
    assert to_local(origin, to_global(origin, north_m, east_m, -3)) == pytest.approx((north_m, east_m, -3), abs=1e-4)


@given(st.lists(st.floats(-1e5, 1e5, width=32), min_size=10, max_size=10), st.integers(0, 255))
def test_a_setpoint_has_the_very_bytes_that_pymavlink_makes(values, sequence):
    *vectors, rate = values
    ours, theirs = Encoder(4, 191), Encoder(4, 191)
    ours.mav.seq = theirs.mav.seq = sequence
    message = messages.position_target(4, 2.0, Setpoint(vectors[:3], vectors[3:6], vectors[6:], 0.5, rate))
    plain = mavlink.MAVLink_set_position_target_local_ned_message(2000, 4, 1, 1, 0, *vectors, 0.5, rate)
    assert ours.pack(message) == theirs.pack(plain)
