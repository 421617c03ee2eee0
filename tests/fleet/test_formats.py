"""Messages survive the wire, and other MAVLink software can read the frames."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common

from drivers.data.command import Command, CommandKind
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import Event, FlightState, Notice, Severity, VehicleView
from drivers.data.status import Accuracy
from drivers.fleet.codec.commands import Reply, ReplyKind, decode_command, split_command
from drivers.fleet.codec.reports import decode_report, encode_report, over_the_wire
from drivers.fleet.codec.views import decode_event, decode_view, encode_event, encode_view
from drivers.fleet.codec.wire import MAX_BODY_BYTES
from drivers.fleet.session import capacity
from drivers.fleet.session.station import Setup
from drivers.fleet.vehicle import VehicleStation
from tests.fleet.air import KEY, Air, mission, report, view


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-400, 9000), st.floats(-20, 20), st.integers(0, 2000))
def test_a_report_keeps_centimetres_anywhere_on_earth(latitude, longitude, altitude, yaw, rank_cmps):
    sent = report(position=GeoPoint(latitude, longitude, altitude), yaw_rad=yaw, rank_speed_mps=rank_cmps / 100)
    got = over_the_wire(sent, 5.0)
    assert math.hypot(*to_local(sent.position, got.position)) < 0.01
    assert abs(math.remainder(got.yaw_rad - yaw, math.tau)) < 1e-4
    assert got == replace(sent, position=got.position, yaw_rad=got.yaw_rad, time_s=5.0)


@pytest.mark.parametrize("missing", [{"plan": ()}, {"aim": None}, {"plan": (), "aim": None}])
def test_plan_and_aim_are_optional(missing):
    sent = report(**missing)
    got = over_the_wire(sent, 0.0)
    assert (got.plan, got.aim) == (sent.plan, sent.aim)


def test_the_accuracy_only_follows_what_older_vehicles_send_and_read():
    new, old = encode_report(report()), encode_report(report(accuracy=None))
    flags_at = 29
    assert new[:-2] == old[:flags_at] + bytes([old[flags_at] | 4]) + old[flags_at + 1 :]
    assert decode_report(old, 1, 0.0).accuracy is None
    assert over_the_wire(report(accuracy=Accuracy(math.inf, 0.26)), 0.0).accuracy == (25.5, 0.3)


def test_a_far_aim_keeps_its_bearing():
    north, east = over_the_wire(report(aim=(4000.0, 1000.0)), 0.0).aim
    assert north / east == pytest.approx(4, rel=1e-3)


@given(st.floats())
def test_no_number_stops_a_vehicle_from_sending(number):
    station = VehicleStation(1, Setup(KEY, 1, 0.0))
    pair, position = (number, number), GeoPoint(number, number, number)
    station.publish_report(report(position=position, yaw_rad=number, aim=pair, plan=(pair,) * 6, height_m=number), 0.0)
    assert len(station.poll(0.0)) == 3
    body = encode_view(view(position=position, goal=pair, returns=(pair,), battery_share=number))
    assert all(map(math.isfinite, decode_view(body, 1, 0.0).goal))


def test_a_view_survives():
    sent, got = view(), decode_view(encode_view(view()), 1, 0.0)
    for name in ("path", "returns", "movers"):
        np.testing.assert_allclose(getattr(got, name), getattr(sent, name), atol=0.011)
    assert got == replace(sent, path=got.path, returns=got.returns, movers=got.movers)


def test_unknown_values_stay_unknown():
    empty = VehicleView(3, 1.0, FlightState.IDLE)
    assert decode_view(encode_view(empty), 3, 1.0) == empty


def test_thinning_keeps_the_nearest_return_and_every_reason_not_to_fly():
    returns = [(8.0, 0.1 * step) for step in range(500)]
    returns[251] = (0.5, 0.0)
    notices = [Notice(str(number), Severity.WARNING, "", "", number == 30) for number in range(40)]
    got = decode_view(encode_view(view(returns=tuple(returns), notices=tuple(notices)), max_returns=24), 1, 0.0)
    assert len(got.returns) == 24
    assert (0.5, 0.0) in got.returns
    assert got.notices[0].blocks_takeoff


def test_long_text_is_cut_between_characters_to_fit_one_frame():
    body = encode_event(7, 2.0, Event(0.0, Severity.ERROR, "x" + "é" * 500))
    assert len(body) <= MAX_BODY_BYTES
    assert decode_event(body, 10.0) == (7, Event(8.0, Severity.ERROR, "x" + "é" * 109))
    assert len(Reply(1, 1, ReplyKind.REFUSED, "é" * 500).encode()) <= MAX_BODY_BYTES


@pytest.mark.parametrize(
    "command",
    [
        Command(9, CommandKind.HOLD),
        Command(9, CommandKind.GOTO, (-33.8567844, 151.213108), 0.0),
        Command(9, CommandKind.MISSION),
        Command(9, CommandKind.MISSION, mission=mission(1000)),
    ],
)
def test_a_command_survives(command):
    assert decode_command(b"".join(split_command(command)), 9) == command


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"place": (91.0, 0.0)}, "no latitude"),
        ({"place": (math.nan, 0.0)}, "no latitude"),
        ({"height_m": math.nan}, "no usable"),
        ({"height_m": 1e300}, "no usable"),
        ({"mission": mission(3000)}, "the link carries 51000"),
    ],
)
def test_a_command_that_would_change_on_the_way_is_not_sent(fields, cause):
    with pytest.raises(ValueError, match=cause):
        split_command(Command(0, CommandKind.GOTO, **fields))


def test_pymavlink_accepts_every_signature_and_reads_the_position():
    air = Air()
    vehicle = air.vehicle(7, north_m=10.0)
    air.console()
    air.run(3)
    other = common.MAVLink(None)
    other.signing.secret_key = KEY
    messages = [other.decode(bytearray(frame)) for _, frame in air.tape]
    assert other.signing.goodsig_count == len(messages)
    assert {message.get_type() for message in messages} == {"HEARTBEAT", "GLOBAL_POSITION_INT", "V2_EXTENSION"}
    position = next(message for message in messages if message.get_type() == "GLOBAL_POSITION_INT")
    assert (position.get_srcSystem(), position.get_srcComponent()) == (7, 1)
    assert position.lat / 1e7 == pytest.approx(report(north_m=10.0).position.latitude_deg, abs=1e-7)
    assert (position.alt, position.relative_alt, position.vx, position.hdg) == (491_000, 3000, 199, 1719)
    assert capacity.REPORT_BYTES in map(len, air.frames_of(vehicle))


@pytest.mark.parametrize("piece_bytes", [1, 7, 10_000])
def test_a_serial_line_is_read_in_any_pieces_and_after_noise(piece_bytes):
    air = Air()
    sender = air.vehicle(2)
    air.run(1)
    frames = air.frames_of(sender)
    line = b"\xfd\x20noise" + frames[2][:40] + b"".join(frames) + b"\xfd\x05"
    receiver = VehicleStation(1, Setup(KEY, 1, 0.0, stream=True))
    for start in range(0, len(line), piece_bytes):
        receiver.receive(line[start : start + piece_bytes], start / 1000)
    assert [got.vehicle_id for got in receiver.take_reports(2.0, 2.0)] == [2]
    assert receiver.roster.believed[2].report_ms == 1000
