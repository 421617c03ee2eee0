import errno
import os
import shutil
import time
from threading import Event

import pytest

from companion.config.errors import InputError
from companion.service.log import recorder as module
from companion.service.log.reader import FlightLog
from companion.service.log.recorder import Recorder
from companion.service.log.replay import replay
from tests.flight.bench import Bench, make_config

ROOM = [{"polygon": [(3, -9), (4, -9), (4, 9), (3, 9)]}, {"polygon": [(-3, -9), (-4, -9), (-4, 9), (-3, 9)]}]


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(module, "SYNC_PERIOD_S", 0.01)
    monkeypatch.setattr(module, "RETRY_S", 0.02)
    monkeypatch.setattr(module, "CLOSE_PATIENCE_S", 60)


def start(directory, **log):
    settings = {"directory": directory, **log}
    recorder = Recorder(make_config(log=settings))
    return recorder, Bench(ROOM, log=recorder)


def wait(happened, bench=None):
    deadline_s = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
        if bench:
            bench.run(0.1)


def ticks_in(path):
    try:
        return len(list(FlightLog(path).ticks())) if path else 0
    except InputError:
        return 0


def test_ticks_reach_the_disk_without_a_close(tmp_path):
    recorder, _ = start(tmp_path / "new" / "logs")
    wait(lambda: ticks_in(recorder.path) == 3)
    assert recorder.path.name == "vehicle-1-00001.mcap"
    assert FlightLog(recorder.path).wall_offset_s == pytest.approx(time.time(), abs=120)
    recorder.close()
    assert replay(recorder.path).warnings == [] and recorder.problem == ""


def test_without_a_directory_nothing_is_kept():
    recorder, _ = start(None)
    recorder.close()
    assert (recorder.path, recorder.problem) == (None, "")


def test_a_disk_that_hangs_does_not_hold_up_the_flight_or_grow_memory(tmp_path, monkeypatch):
    freed = Event()
    monkeypatch.setattr(os, "fsync", lambda _: freed.wait(60))
    monkeypatch.setattr(module, "QUEUED_TICKS", 10)
    recorder, bench = start(tmp_path)
    wait(lambda: recorder.path)
    bench.run(5)
    assert "too slow" in recorder.problem
    freed.set()
    recorder.close()
    assert 10 <= ticks_in(recorder.path) <= 20


@pytest.mark.parametrize("how", ["nearly full", "write fails"])
def test_a_full_disk_is_reported_and_the_log_goes_on_when_there_is_room(tmp_path, monkeypatch, how):
    def fail(_):
        raise OSError(errno.ENOSPC, "the disk is full")

    recorder, bench = start(tmp_path)
    wait(lambda: ticks_in(recorder.path) == 3)
    first, usage = recorder.path, shutil.disk_usage(tmp_path)
    with monkeypatch.context() as patch:
        if how == "nearly full":
            patch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
        else:
            patch.setattr(os, "fsync", fail)
        wait(lambda: "the disk is full" in recorder.problem, bench)
    wait(lambda: not recorder.problem, bench)
    recorder.close()
    assert ticks_in(first) >= 3 and recorder.path != first and ticks_in(recorder.path)


def test_a_directory_that_cannot_be_made_is_reported(tmp_path):
    (tmp_path / "logs").write_text("a file")
    recorder, _ = start(tmp_path / "logs")
    wait(lambda: "logs: File exists" in recorder.problem)
    recorder.close()


def test_the_quota_removes_only_this_vehicles_oldest_logs_and_a_run_replays_across_files(tmp_path):
    others = [tmp_path / name for name in ("vehicle-2-00001.mcap", "vehicle-1-keep.mcap", "notes.txt")]
    for path in (*others, tmp_path / "vehicle-1-00007.mcap"):
        path.write_bytes(bytes(600_000))
    recorder, bench = start(tmp_path, quota_mb=1)
    wait(lambda: recorder.path and recorder.path.name == "vehicle-1-00009.mcap", bench)
    recorder.close()

    assert all(path.exists() for path in others) and not (tmp_path / "vehicle-1-00007.mcap").exists()
    result = replay(recorder.path)
    assert result.ticks > ticks_in(recorder.path) and not result.differing
    (tmp_path / "vehicle-1-00008.mcap").unlink()
    with pytest.raises(InputError, match="continues vehicle-1-00008"):
        replay(recorder.path)
