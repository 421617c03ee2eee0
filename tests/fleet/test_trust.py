"""What may change a vehicle's picture of its peers."""

import gc
import random
import tracemalloc

import pytest

from drivers.data.geodesy import to_local
from drivers.fleet.codec import wire
from drivers.fleet.codec.reports import encode_report
from drivers.fleet.codec.wire import Kind, Wire
from drivers.mavlink.framing import Encoder, mavlink
from tests.fleet.air import KEY, ORIGIN, OTHER_KEY, Air, report


def seen(air, station):
    """Peers by id, and how far north each is."""
    reports = station.take_reports(air.now_s, air.now_s)
    return {each.vehicle_id: round(to_local(ORIGIN, each.position)[0]) for each in reports}


def report_frame(vehicle_id=2, session=5, clock_ms=0, key=KEY):
    sender = Wire(vehicle_id, key, set(), stream=False, signing_time=0)
    return sender.pack(Kind.REPORT, session, clock_ms, encode_report(report(vehicle_id)))


def record(air, vehicle_id, north_m, duration_s):
    """The frames of a run that is now over."""
    vehicle = air.vehicle(vehicle_id, north_m=north_m)
    air.run(duration_s)
    air.stations.remove(vehicle)
    return air.frames_of(vehicle)


@pytest.mark.parametrize("key", [KEY, None])
def test_vehicles_on_one_link_are_kept_apart_and_echoes_are_ignored(key):
    air = Air()
    first, *_ = [air.vehicle(number, key, north_m=10.0 * number) for number in (1, 2, 3)]
    air.run(2)
    assert seen(air, first) == {2: 20, 3: 30}
    health = first.health(air.now_s)
    assert (health.peers, health.duplicate_id, health.dropped) == ((2, 3), False, ())


@pytest.mark.parametrize(("key", "cause"), [(OTHER_KEY, "bad_signature"), (None, "unsigned")])
def test_a_wrong_key_or_none_changes_nothing_and_is_counted(key, cause):
    air = Air()
    ours = air.vehicle(1)
    air.vehicle(1, key), air.vehicle(2, key), air.console(key)
    air.run(2)
    health = ours.health(air.now_s)
    assert (seen(air, ours), health.peers, health.duplicate_id, health.console_age_s) == ({}, (), False, None)
    assert dict(health.dropped).keys() == {cause}


def test_no_truncated_or_altered_frame_is_believed():
    air, frame = Air(), report_frame()
    ours = air.vehicle(1)
    for index in range(len(frame)):
        air.inject(frame[:index], frame[:index] + bytes([frame[index] ^ 0x10]) + frame[index + 1 :])
        air.run(0.02)
    assert seen(air, ours) == {}
    assert ours.dropped["malformed"] + ours.dropped["bad_signature"] == 2 * len(frame) - 1
    air.inject(frame)
    assert seen(air, ours) == {2: 0}


def test_an_unknown_version_is_counted_and_an_unknown_kind_or_longer_body_is_tolerated(monkeypatch):
    air = Air()
    ours, sender = air.vehicle(1), Wire(2, KEY, set(), stream=False, signing_time=0)
    with monkeypatch.context() as patch:
        patch.setattr(wire, "VERSION", 2)
        future = report_frame()
    air.inject(future, sender.pack(99, 5, 0, b"new"))
    assert (seen(air, ours), +ours.dropped) == ({}, {"unknown_version": 1})
    air.inject(sender.pack(Kind.REPORT, 5, 0, encode_report(report(2)) + b"added later\0"))
    assert seen(air, ours) == {2: 0}


def test_an_autopilots_traffic_on_the_link_is_no_peer():
    air = Air()
    ours = air.vehicle(1)
    air.inject(Encoder(2, 1).pack(mavlink.MAVLink_global_position_int_message(1, 2, 3, 4, 5, 6, 7, 8, 9)))
    assert (seen(air, ours), ours.health(0.0).peers) == ({}, ())


@pytest.mark.parametrize("key", [KEY, None])
@pytest.mark.parametrize("north_m", [5.0, None], ids=["placed", "without a position"])
def test_a_duplicate_id_is_reported_to_both_and_to_the_console_until_one_leaves(key, north_m):
    air = Air()
    first, console, bystander = air.vehicle(1, key), air.console(key), air.vehicle(2, key)
    air.run(1)
    second = air.vehicle(1, key, north_m)
    air.run(4)
    assert [each.health(air.now_s).duplicate_id for each in (first, second, bystander)] == [True, True, False]
    assert console.roster.is_duplicated(1, air.now_s)
    assert seen(air, first) == {2: 0}
    air.stations.remove(second)
    air.run(4)
    assert not first.health(air.now_s).duplicate_id
    assert not console.roster.is_duplicated(1, air.now_s)


def test_a_restarted_peer_is_believed_again_and_is_never_a_duplicate():
    air = Air()
    ours, console = air.vehicle(1), air.console()
    for north_m in (10, 20, 30):
        peer = air.vehicle(2, north_m=north_m)
        for _ in range(100):
            air.run(0.02)
            assert not console.roster.is_duplicated(2, air.now_s)
        assert seen(air, ours) == {2: north_m}
        air.stations.remove(peer)


@pytest.mark.parametrize("silent", [False, True], ids=["peer heard", "peer cut off"])
def test_a_recording_of_an_earlier_run_does_not_displace_a_peer(silent):
    air = Air()
    recording = record(air, 2, 99.0, 8) + record(air, 1, 99.0, 1)
    ours, peer = air.vehicle(1), air.vehicle(2, north_m=10.0)
    air.run(1)
    if silent:
        air.stations.remove(peer)
        seen(air, ours)
    for start in range(0, len(recording), 12):
        air.play(recording[start : start + 12], 1.0)
        assert seen(air, ours) == ({} if silent else {2: 10})
        assert not ours.health(air.now_s).duplicate_id
    assert ours.dropped["stale"] > 80


def test_the_real_vehicle_displaces_a_recording_that_came_first():
    air = Air()
    recording = record(air, 2, 99.0, 4)
    ours = air.vehicle(1)
    air.play(recording[:24], 2.0)
    air.vehicle(2, north_m=10.0)
    air.play(recording[24:36], 1.0)
    assert seen(air, ours) == {2: 10}


def test_a_peers_own_old_reports_neither_move_it_back_nor_keep_it_alive():
    air = Air()
    ours = air.vehicle(1)
    recording = record(air, 2, 10.0, 2)
    seen(air, ours)
    air.play(recording, 4.0)
    assert (seen(air, ours), ours.health(air.now_s).peers) == ({}, ())


def test_a_report_that_was_held_up_is_dated_back_and_one_held_too_long_is_dropped():
    air = Air()
    ours = air.vehicle(1)
    air.inject(report_frame(clock_ms=0))
    air.run(2)
    air.inject(report_frame(clock_ms=500))
    assert ours.take_reports(air.now_s, 100.0)[0].time_s == pytest.approx(98.5, abs=0.01)
    air.run(6)
    air.inject(report_frame(clock_ms=600))
    assert seen(air, ours) == {}


def test_a_recorded_console_does_not_count_as_one():
    air = Air()
    earlier, console = air.vehicle(1), air.console()
    air.run(15)
    assert earlier.health(air.now_s).console_age_s < 1
    air.stations.clear()
    ours = air.vehicle(1)
    air.play(air.frames_of(console), 15.0)
    assert (ours.health(air.now_s).console_age_s, ours.wants_view(air.now_s)) == (None, False)


def test_a_flood_of_noise_is_mostly_not_even_read_and_peers_are_still_heard():
    air = Air()
    ours, _ = air.vehicle(1), air.vehicle(2, north_m=10.0)
    noise = [random.Random(1).randbytes(1400), b"\xfe\x00\x00\x00\x00\x00" * 340]
    for _ in range(10):
        air.play(noise * 500, 0.1)
        assert seen(air, ours) == {2: 10}
    assert ours.dropped["malformed"] < 50
    assert ours.dropped["flood"] + ours.dropped["malformed"] >= 10_000


def test_a_flood_of_recorded_runs_grows_neither_memory_nor_traffic():
    air = Air(capacity_bytes_per_s=4032)
    ours, _ = air.vehicle(1), air.vehicle(2, north_m=10.0)
    air.run(0.2)
    frames = [report_frame(1 + session % 3, session + 5000) for session in range(3000)]
    tracemalloc.start()
    air.play(frames, 3.0)
    gc.collect()  # or the interpreter's spare tuples count, by as many as earlier tests left room for
    grown_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown_bytes < 150_000
    assert sum(map(len, air.frames_of(ours))) < 4032 * 3 / 2
    assert seen(air, ours)[2] == 10
