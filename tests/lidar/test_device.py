"""The driver against the emulator, over a real pseudo-terminal."""

import time

import numpy as np
import pytest
import serial
from rplidar import RPLidar

from drivers.lidar.errors import LidarError
from drivers.lidar.feed import LidarFeed
from drivers.lidar.models import MODELS, find_model
from drivers.lidar.port import Port
from drivers.lidar.turns import TurnAssembler
from drivers.rplidar.device import LidarDevice
from drivers.rplidar.protocol import AnswerFormat, DeviceHealth, Opcode, request
from drivers.rplidar.series import model_name
from sitl.lidar_emulator import LidarEmulator
from sitl.lidar_emulator.rplidar import HQ
from tests.lidar.room import BEAMS, turn, wait_for, wall_m, worst_error_m

STANDARD, EXPRESS, ULTRA, DENSE, ULTRA_DENSE = AnswerFormat


@pytest.fixture
def connect(stack):
    return lambda emulator, **options: stack.enter_context(LidarDevice(emulator.port, **options))


@pytest.mark.parametrize(
    ("model", "options", "answer", "motor_setting"),
    [
        ("A1", {"firmware_version": (1, 15)}, STANDARD, 0),
        ("A2M8", {"firmware_version": (1, 20)}, EXPRESS, 720),
        ("A2M12", {"modes": (STANDARD, ULTRA, EXPRESS)}, EXPRESS, 792),
        ("A3", {}, ULTRA, 792),
        ("C1", {}, DENSE, 0),
        ("S1", {"modes": (STANDARD, HQ)}, STANDARD, 720),
        ("S2", {"modes": (STANDARD, DENSE, STANDARD)}, DENSE, 720),
        ("S3", {}, ULTRA_DENSE, 720),
    ],
)
def test_each_model_starts_scans_and_stops(emulate, connect, model, options, answer, motor_setting):
    emulator = emulate(model, **options)
    device = connect(emulator, model=model, rate_hz=12)
    info = device.start()
    assert (info.answer, info.baud) == (answer, MODELS[model].baud)
    assert "no checksum" in info.warning if answer is STANDARD else info.warning == ""
    assert find_model(info.model).name == model
    assert emulator.firmware.motor_setting == motor_setting
    scan = device.read_scan(20)
    assert abs(len(scan.ranges_m) - BEAMS) <= 1
    assert worst_error_m(scan) < 0.025
    assert scan.end_s <= time.monotonic()
    device.close()
    wait_for(lambda: emulator.firmware.encoder is None and emulator.firmware.motor_setting == 0)


def test_an_a1_is_started_and_stopped_by_dtr(emulate, connect, monkeypatch):
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: levels.append(port.dtr))
    device = connect(emulate("A1"))
    device.start()
    assert levels == [False]
    device.close()
    assert levels == [False, True]


def test_sample_times_are_on_the_given_clock(stack, tmp_path, connect):
    emulator, now_s = stack.enter_context(LidarEmulator(tmp_path / "lidar")), 500.0
    device = connect(emulator, model="S2", clock=lambda: now_s)
    device.start()
    emulator.send(turn(3))
    scan = device.read_scan(20)
    assert (scan.times_s[0], scan.end_s) == pytest.approx((now_s - 0.2, now_s - 0.1), abs=0.003)
    assert device.read_scan(0.05) is None


def test_the_baud_rate_is_found_and_a_wrong_model_is_named(emulate, connect):
    info = connect(emulate("A3"), model="A1").start()
    assert (info.baud, info.warning) == (256_000, "lidar.model is A1 but the device is A3M1")


def test_a_wrong_baud_setting_is_diagnosed(emulate, connect):
    with pytest.raises(LidarError, match=r"answers at 115200 baud, not 256000; set lidar\.baud to 115200"):
        connect(emulate("A1"), baud=256_000).start()


def test_a_port_where_nothing_answers_is_given_up(emulate, connect):
    emulator = emulate()
    emulator.silent = True
    with pytest.raises(LidarError, match=r"no lidar answers .* at 115200, 256000, 460800, 1000000 baud"):
        connect(emulator).start()


def test_ports_that_cannot_be_used(emulate, connect, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(LidarError, match="does not exist; plug the lidar in"):
        LidarDevice(str(tmp_path / "absent")).start()
    with pytest.raises(LidarError, match=r"check lidar\.port"):
        LidarDevice(str(tmp_path / "file")).start()
    emulator = emulate()
    first = connect(emulator, model="S2")
    first.start()
    with pytest.raises(LidarError, match="another program has it"):
        connect(emulator).start()
    assert first.read_scan(20) is not None


def test_a_device_left_scanning_is_taken_over(emulate, connect):
    emulator = emulate()
    with serial.Serial(emulator.port, 1_000_000, timeout=20) as port:
        port.write(request(Opcode.SCAN))
        assert len(port.read(500)) == 500
    device = connect(emulator, model="S2")
    assert device.start().answer is DENSE
    assert worst_error_m(device.read_scan(20)) < 0.002


@pytest.mark.parametrize("model", ["A3", "S2"], ids=["with a banner", "without"])
def test_a_protection_stop_is_reset_or_reported(emulate, connect, model):
    emulator = emulate(model)
    emulator.firmware.health, emulator.firmware.reset_heals = DeviceHealth.PROTECTION_STOP, False
    device = connect(emulator, model=model)
    with pytest.raises(LidarError, match="protection stop 0x0102 and a reset does not clear it"):
        device.start()
    emulator.firmware.reset_heals = True
    assert "a reset cleared" in device.start().warning
    assert device.read_scan(20) is not None


class RememberingFeed(LidarFeed):
    """Keeps every problem, since the feed mends some sooner than a starved test would look."""

    problems = ()

    @property
    def problem(self):
        return self.problems[-1]

    @problem.setter
    def problem(self, text):
        self.problems += (text,)


def test_the_feed_survives_a_lost_byte_a_stopped_scan_and_an_unplug(emulate, connect, stack):
    emulator, scans = emulate(), []
    feed = RememberingFeed(connect(emulator, model="S2"), scans.append, restart_after_s=0.6)
    stack.callback(feed.stop)
    feed.start()

    def expect_more_scans():
        wanted = len(scans) + 2
        wait_for(lambda: len(scans) >= wanted and feed.problem == "")

    expect_more_scans()
    emulator.lose_bytes(1)
    wait_for(lambda: any(len(scan.ranges_m) < BEAMS - 30 for scan in scans))
    before = len(feed.problems)
    emulator.firmware.encoder, emulator.firmware.health = None, DeviceHealth.PROTECTION_STOP
    wait_for(lambda: any("sends no scans" in problem for problem in feed.problems[before:]))
    expect_more_scans()
    emulator.unplug()
    wait_for(lambda: "does not exist" in feed.problem)
    emulator.plug()
    expect_more_scans()
    feed.stop()
    wait_for(lambda: not emulator.scanning)
    assert max(map(worst_error_m, scans)) < 0.002


def test_rplidar_roboticia_reads_the_emulator(emulate, stack, monkeypatch):
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda _: None)  # a pseudo-terminal has no DTR
    client = RPLidar(emulate("A2M8").port, timeout=20)
    stack.callback(client.disconnect)
    assert (client.get_info()["model"], client.get_health()) == (0x28, ("Good", 0))
    scans = client.iter_scans(max_buf_meas=False)
    next(scans)
    _, angles_deg, ranges_mm = np.array(next(scans)).T
    assert len(ranges_mm) == np.count_nonzero(turn().ranges_m)
    assert ranges_mm / 1000 == pytest.approx(wall_m(np.radians(angles_deg)), abs=0.002)


def test_model_names():
    assert [model_name(byte) for byte in (0x2C, 0x41, 0x71, 0xC1)] == ["A2M12", "C1M1", "S2M1", "unknown model 0xC1"]
    assert find_model(" a1m8").name == "A1"
    with pytest.raises(ValueError, match="choose one of A1, A2M8, A2M12"):
        find_model("A2")


def test_a_turn_whose_end_the_adapter_holds_back_is_decoded_in_one_call(emulate, connect, monkeypatch):
    device = connect(emulate(), model="S2")
    device.start()
    lumps, decoded = [bytes(1344), bytes(336)], []
    monkeypatch.setattr(Port, "receive", lambda _, timeout_s: lumps.pop(0) if lumps and timeout_s else b"")
    monkeypatch.setattr(TurnAssembler, "quiet_s", 0.085)
    monkeypatch.setattr(TurnAssembler, "feed", lambda _, received, now_s: decoded.append(len(received)) or [turn()])
    device.read_scan(20)
    assert decoded == [1680]
