"""Scans from other programs: their messages, the socket, and OBSTACLE_DISTANCE."""

import json
import socket
import tempfile
from math import inf, nan, radians
from pathlib import Path

import numpy as np
import pytest
from pymavlink import mavutil

from drivers.data.scan import Scan
from drivers.external.messages import read_json, read_obstacle_distance
from drivers.external.obstacle_distance import SectorMerger
from drivers.lidar.errors import LidarError
from drivers.lidars import make_lidar
from drivers.mavlink.framing import mavlink
from sitl.px4.process import LOOPBACK, Ports

BODY, UNKNOWN = mavlink.MAV_FRAME_BODY_FRD, 65_535


def message(**fields):
    return json.dumps({"ranges_m": [1, 2, 3, 4], "step_deg": 90} | fields).encode()


def distances(values=(), *, stamp=0, step=5.0, offset=0.0, frame=BODY, most_cm=1000, rest=UNKNOWN):
    padded = [*values, *[rest] * (72 - len(values))]
    return mavlink.MAVLink_obstacle_distance_message(stamp, 0, padded, 0, 20, most_cm, step, offset, frame)


def test_the_sockets_message():
    ranges_m = [2, None, 0, inf, nan, 12, -inf]
    text = message(ranges_m=ranges_m, first_deg=10, step_deg=-5, max_range_m=12, duration_s=0.06, age_s=0.1)
    scan = read_json(text, 50.0)
    assert np.degrees(scan.angles_rad) == pytest.approx([10, 0, 355, 345, 340])
    assert scan.ranges_m == pytest.approx([2, 0, 0, 0, 0.01])
    assert scan.times_s == pytest.approx([49.84, 49.86, 49.87, 49.89, 49.9])
    assert (scan.sector_rad, scan.reach_m) == (radians(5), 12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"", "Invalid JSON"),
        (b'{"ranges_m": [1]}', "step_deg"),
        (message(ranges=[1]), "'ranges': Extra"),
        (message(ranges_m=["1"]), "ranges_m.0"),
        (message(ranges_m=[-1]), "negative"),
        (message(ranges_m=[None]), "every range in it is unknown"),
        (message(step_deg=0), "its step is 0 degrees"),
        (message(ranges_m=[1] * 8), "more than one turn"),
        (message(age_s=nan), "age_s"),
        (message(first_deg=nan), "first_deg"),
    ],
)
def test_a_bad_message_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_json(text, 0.0)


def test_obstacle_distance_as_mavlink_defines_it():
    scan = read_obstacle_distance(distances([250, UNKNOWN, 1001, 0], offset=-10), 5.0, None)
    assert np.degrees(scan.angles_rad) == pytest.approx([350, 0, 5])
    assert (*scan.ranges_m, scan.sector_rad, scan.reach_m) == pytest.approx((2.5, 0, 0.01, radians(5), 10))
    from_north = read_obstacle_distance(distances([250], frame=mavlink.MAV_FRAME_GLOBAL), 5.0, radians(30))
    assert np.degrees(from_north.angles_rad) == pytest.approx([330])
    assert read_obstacle_distance(distances([250] * 8, step=45, rest=0), 5.0, None).ranges_m.tolist() == [2.5] * 8


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"frame": mavlink.MAV_FRAME_GLOBAL}, "PX4 has given no heading"),
        ({"frame": mavlink.MAV_FRAME_LOCAL_ENU}, "its frame is 4"),
        ({"step": 0.0}, "its step"),
        ({"step": nan}, "its step"),
        ({"offset": inf}, "its first angle"),
        ({"most_cm": 0}, "max_distance"),
    ],
)
def test_a_bad_obstacle_distance_is_refused_with_its_cause(fields, cause):
    with pytest.raises(ValueError, match=cause):
        read_obstacle_distance(distances([100], **fields), 0.0, None)


def test_two_sensors_make_one_scan_and_one_that_fails_is_left_out():
    merger = SectorMerger(10)

    def add(name, time_s):
        angle_rad, width_rad = {"front": (0, 0.1), "rear": (3, 0.2)}[name]
        scan = merger.add(name, Scan(np.array([angle_rad]), np.array([2.0]), np.array([time_s]), width_rad))
        return scan and scan.angles_rad.round(2).tolist()

    assert [add("front", 0), add("rear", 0.05), add("front", 0.1)] == [[0], None, [2.95, 3.05, 0]]
    assert [add("rear", 0.15), add("front", 0.2)] == [None, [2.95, 3.05, 0]]
    assert [add("front", 0.31), add("front", 0.41)] == [[0], [0]]


@pytest.fixture
def path(stack):
    return Path(stack.enter_context(tempfile.TemporaryDirectory()), "scans.sock")  # a socket's path must be short


@pytest.fixture
def opened(stack):
    def opened(port, model, **options):
        source = make_lidar(str(port), model=model, **options)
        stack.callback(source.close)
        source.start()
        return source

    return opened


def test_the_socket_gives_the_newest_scan_and_tells_what_it_refuses(opened, path, stack):
    source = opened(path, "socket", clock=lambda: 9.0, delay_s=0.05)
    sender = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    sender.connect(str(path))
    assert path.stat().st_mode & 0o777 == 0o660
    assert (source.read_scan(0), source.silence.startswith("no scan arrives")) == (None, True)
    sender.send(message(step_deg=0))
    assert (source.read_scan(0), "its step is 0" in source.silence) == (None, True)
    source.start()  # as the feed does after a silence
    sender.send(message())
    sender.send(message(ranges_m=[7]))
    scan = source.read_scan(20)
    assert (scan.ranges_m.tolist(), scan.end_s, source.read_scan(0)) == ([7], 8.95, None)
    assert "some messages are refused" in source.info.warning
    source.close()
    assert not path.exists()


def test_only_a_dead_socket_is_replaced(opened, path):
    path.write_text("precious")
    with pytest.raises(LidarError, match="cannot make the socket"):
        opened(path, "socket")
    assert path.read_text() == "precious"
    path.unlink()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other:
        other.bind(str(path))
        with pytest.raises(LidarError, match="already in use"):
            opened(path, "socket")
    source = opened(path, "socket")
    path.unlink()
    with pytest.raises(LidarError, match="was removed"):
        source.read_scan(0)


@pytest.mark.parametrize(("ours", "theirs"), [("udpin", "udpout"), ("tcpin", "tcp")])
def test_a_pymavlink_script_feeds_it_but_px4s_echo_and_a_frozen_scan_do_not(opened, stack, ours, theirs):
    ports = Ports()
    stack.callback(ports.release)
    source = opened(f"{ours}:{LOOPBACK}:{ports.scans}", "mavlink")
    script = mavutil.mavlink_connection(f"{theirs}:{LOOPBACK}:{ports.scans}")
    stack.callback(script.close)

    def send(component, *values, stamp):
        script.write(distances(values, stamp=stamp).pack(mavlink.MAVLink(None, 1, component)))

    send(1, 100, stamp=1)
    assert source.read_scan(0.3) is None
    assert "component 1 is PX4's or ours" in source.silence
    send(93, 200, stamp=2)
    assert source.read_scan(20).ranges_m.tolist() == [2]
    send(93, 300, stamp=2)
    assert source.read_scan(0.3) is None
    assert "repeats an old scan" in source.silence


def test_a_piece_of_a_sector_just_below_zero_stays_within_the_turn():
    angles_rad = Scan(np.array([np.nextafter(0.1, 0)]), np.ones(1), np.zeros(1), 0.4).narrowed(0.2).angles_rad
    assert angles_rad == pytest.approx([0, 0.2])
