"""RPLIDARs that get something wrong, or leave something out, while they are set up."""

import struct

import numpy as np
import pytest

from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError
from drivers.lidar.feed import LidarFeed
from drivers.lidar.rate import RateGauge
from drivers.lidar.turns import TurnAssembler
from drivers.rplidar import device as rplidar
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat, Opcode, Setting
from sitl.lidar_emulator import LidarEmulator
from sitl.lidar_emulator.rplidar import HQ, Firmware, Quirks
from tests.lidar.room import BEAMS, recording, turn, wait_for, worst_error_m

NO_CHECKSUM = "Standard mode has no checksum, so a damaged range can pass unnoticed"
NO_LIST = "it lists no scan mode that this driver reads"
NO_MODES = {Setting.MODE_COUNT: struct.pack("<H", 0)}


@pytest.fixture
def start(emulate, stack):
    def start(model, quirks=None, mode=None, **options):
        emulator = emulate(model, **options)
        emulator.firmware.quirks = quirks or Quirks()
        device = stack.enter_context(rplidar.LidarDevice(emulator.port, model=model, mode=mode))
        return device.start(), device, emulator.firmware

    return start


@pytest.mark.parametrize(
    ("model", "quirks", "mode", "warning"),
    [
        ("A1", Quirks(ignored_modes=(2,)), "Express", "Boost mode does not work (it ignores the request)"),
        ("A1", Quirks(settings=NO_MODES), "Express", NO_LIST),
        (
            "A1",
            Quirks(settings=NO_MODES, ignored_modes=(1,)),
            "Standard",
            f"Express mode does not work (it ignores the request); {NO_LIST}; {NO_CHECKSUM}",
        ),
        ("A1", Quirks(unanswered_requests=(Opcode.GET_SETTING,)), "Express", NO_LIST),
        ("A1", Quirks(unanswered_requests=(Opcode.GET_HEALTH,)), "Boost", "it does not report its health"),
        ("A2M8", Quirks(unanswered_requests=(Opcode.GET_INFO,)), "Boost", "it does not tell its model"),
        ("A2M8", Quirks(unanswered_requests=(Opcode.GET_ADAPTER,)), "Boost", ""),
        ("S2", Quirks(unanswered_settings=(Setting.MODE_NAME,)), "Mode1", ""),
        ("S2", Quirks(settings={Setting.TYPICAL_MODE: b"\x63\0", Setting.MODE_COUNT: b"\xff\xff"}), "DenseBoost", ""),
        ("S2", Quirks(settings={Setting.MODE_SAMPLE_TIME: bytes(4)}), "DenseBoost", ""),
    ],
)
def test_it_scans_in_the_next_way_that_works_and_says_why(start, model, quirks, mode, warning):
    info, device, _ = start(model, quirks, firmware_version=(1, 27))
    assert (info.mode, info.warning) == (mode, warning)
    assert worst_error_m(device.read_scan(20)) < 0.025


def test_a_device_with_no_mode_that_we_decode_gets_a_plain_scan(start):
    info, device, _ = start("S1", modes=[HQ])
    assert (info.answer, NO_CHECKSUM in info.warning) == (AnswerFormat.STANDARD, True)
    assert device.read_scan(20) is not None


def test_a_device_that_scans_in_no_mode_is_not_blamed_on_the_power(start, monkeypatch):
    monkeypatch.setattr(rplidar, "ANSWER_TIMEOUT_S", 0.1)
    with pytest.raises(LidarError, match=r"scans in no mode \(DenseBoost: it ignores the request, Standard: it ign"):
        start("S2", Quirks(ignored_modes=(0, 1)))


@pytest.mark.parametrize(
    ("wanted", "number", "warning"),
    [
        (None, 3, ""),
        ("stability", 4, ""),
        ("Standard", 0, NO_CHECKSUM),
        ("Sun", 3, "lidar.mode is Sun, but it offers only Sensitivity, Standard, Express, Boost, Stability"),
    ],
)
def test_an_a3s_mode_can_be_chosen(start, wanted, number, warning):
    info, _, firmware = start("A3", mode=wanted)
    assert (firmware.mode, info.warning) == (number, warning)


@pytest.mark.parametrize(
    ("quirks", "cause"),
    [(Quirks(mute_modes=(2,)), "nothing comes"), (Quirks(garbled_modes=(2,)), "what comes is not valid samples")],
)
def test_a_mode_that_starts_but_gives_no_scan_is_left_for_the_next(start, quirks, cause, monkeypatch):
    monkeypatch.setattr(rplidar, "FAIR_TRIAL_S", 1.0)
    _, device, _ = start("A1", quirks)
    assert device.read_scan(rplidar.FAIR_TRIAL_S) is None
    assert f"sends no scans: {cause}; " in device.silence
    assert device.start().warning == f"Boost mode does not work ({cause})"
    assert device.read_scan(20) is not None


def test_the_feed_moves_on_to_the_next_mode_by_itself(emulate, stack):
    emulator = emulate("A1")
    emulator.firmware.quirks = Quirks(mute_modes=(2,))
    feed = LidarFeed(rplidar.LidarDevice(emulator.port), lambda _: None)
    stack.callback(feed.stop)
    feed.start()
    wait_for(lambda: not feed.problem)
    assert feed.info.mode == "Express"


def test_a_mode_that_has_worked_is_kept_through_a_silence(start, monkeypatch):
    monkeypatch.setattr(rplidar, "FAIR_TRIAL_S", 0.1)
    _, device, firmware = start("A1")
    assert device.read_scan(20) is not None
    firmware.quirks = Quirks(mute_modes=(2,))
    device.start()
    assert device.read_scan(0.2) is None
    assert (device.start().mode, device.info.warning) == ("Boost", "")


def test_a_head_that_stops_short_of_a_turn_is_named(stack, tmp_path):
    emulator = stack.enter_context(LidarEmulator(tmp_path / "lidar"))
    device = stack.enter_context(rplidar.LidarDevice(emulator.port, model="S2"))
    device.start()
    for part in np.linspace(0, 6, 6000).reshape(6, -1):
        emulator.send(Scan(part, np.ones(len(part)), np.zeros(len(part))))
        assert device.read_scan(0.05) is None
    wait_for(lambda: device.read_scan(0.05) or "its angle does not advance" in device.silence)


def test_the_motors_are_driven_as_slamtecs_sdk_drives_them(start, monkeypatch):
    heard = []
    obey = Firmware._obey
    monkeypatch.setattr(Firmware, "_obey", lambda self, *request: heard.append(request[0]) or obey(self, *request))
    _, device, _ = start("C1")
    assert Opcode.GET_ADAPTER in heard
    assert not {Opcode.SET_PWM, Opcode.SET_RPM} & set(heard)
    device.close()
    _, device, _ = start("S2", link="second")
    device.read_scan(20)
    wait_for(lambda: heard[-3:] == [Opcode.SET_RPM, Opcode.EXPRESS_SCAN, Opcode.SET_RPM])


@pytest.mark.parametrize("reported_share", [0.25, 0.5, 2, 4])
def test_a_misreported_rate_is_measured_and_samples_get_their_true_times(reported_share):
    answer, bytes_per_s = AnswerFormat.DENSE, 10 * BEAMS * 84 / 40
    turns = TurnAssembler(answer, lambda: Decoder(answer), RateGauge(reported_share * bytes_per_s), 1_000_000)
    data, time_s, taken, scans = recording(answer, 50), 0.0, 0, []
    while time_s < 4.5:
        time_s += max(turns.quiet_s, 0.013)
        sent = int(time_s * bytes_per_s) // 84 * 84
        scans += turns.feed(data[taken:sent], time_s)
        taken = sent
    assert turns.bytes_per_s == pytest.approx(bytes_per_s, rel=0.03)
    assert np.abs((scans[-1].times_s - scans[-1].angles_rad / (20 * np.pi) + 0.05) % 0.1 - 0.05).max() < 0.012


def test_one_pause_does_not_change_the_rate():
    gauge = RateGauge(1000)
    for step in range(40):
        gauge.add(0.11 * step + 0.45 * (step >= 5), 110 * step)
        assert gauge.bytes_per_s == 1000


def test_a_misreported_rate_is_warned_of(stack, tmp_path):
    emulator, now_s = stack.enter_context(LidarEmulator(tmp_path / "lidar", samples_per_s=16_000)), 0.0
    device = stack.enter_context(rplidar.LidarDevice(emulator.port, model="S2", clock=lambda: now_s))
    device.start()
    emulator.send(turn(3))
    for _ in range(15):
        assert device.read_scan(20) is not None
        now_s += 0.101
        emulator.send(turn())
    assert device.info.samples_per_s == pytest.approx(8000, rel=0.02)
    assert "samples a second, not 16000" in device.info.warning
