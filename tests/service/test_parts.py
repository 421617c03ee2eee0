"""The service's small parts, without processes."""

import asyncio
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from companion.service.inbox import WAITING_POSES, Inbox
from companion.service.journal import journal, logger
from companion.service.statistics import Durations, Statistics
from companion.service.stored_mission import StoredMission
from drivers.data.command import Command, CommandKind
from drivers.data.pose import Pose
from drivers.mavlink.px4.exchange import LinkError, StoredItem

STORED, HOLD = Command(1, CommandKind.MISSION), Command(2, CommandKind.HOLD)


def test_quantiles_agree_with_numpy():
    values_s, durations = np.random.default_rng(1).lognormal(-4, 1, 5000), Durations()
    for value_s in values_s:
        durations.add(value_s)
    expected = dict(zip(("median", "p99", "worst"), 1000 * np.quantile(values_s, [0.5, 0.99, 1]), strict=True))
    assert durations.summary_ms() == pytest.approx(expected | {"count": 5000}, rel=0.02)


def test_a_late_setpoint_is_a_gap_and_time_on_the_ground_is_not():
    statistics = Statistics()
    statistics.sent(1.0, 0.02)
    statistics.ticked(0.005, scanned_s=1.1)
    statistics.sent(1.15, 0.02)
    statistics.silent()
    statistics.sent(60.0, 0.02)
    summary = statistics.summary()
    worst = [summary[name]["worst"] for name in ("setpoint_gap_ms", "setpoint_jitter_ms", "scan_to_setpoint_ms")]
    assert worst == pytest.approx([150, 130, 50])
    assert summary["streamed_s"] == pytest.approx(0.15)


def test_late_plans_are_counted_while_setpoints_flow():
    statistics = Statistics()
    statistics.ticked(0.1, None, late=True)
    statistics.sent(1.0, 0.02)
    for late in (True, False, True):
        statistics.ticked(0.1, None, late)
    assert statistics.summary()["late_plans"] == 2


async def test_after_a_stall_the_inbox_holds_only_the_newest():
    inbox = Inbox()
    for number in range(1000):
        inbox.add_pose(Pose(number, 0, 0, 0))
        inbox.add_scan(f"scan {number}")
    scan, poses = await inbox.take(60.0)
    assert (scan, len(poses), poses[-1].time_s) == ("scan 999", WAITING_POSES, 999)
    assert await inbox.take(0.001) == (None, ())


def test_the_journal_gets_a_priority_on_every_line(capfd, monkeypatch):
    monkeypatch.setenv("JOURNAL_STREAM", "8:1")
    with journal():
        logger.error("one\ntwo")
        logger.info("three")
    assert capfd.readouterr().err == "<3>one\n<3>two\n<6>three\n"


def test_a_reader_that_is_stuck_blocks_neither_logging_nor_the_exit():
    script = "from companion.service.journal import *\nwith journal(): [logger.info('x' * 1000) for _ in range(3000)]"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        assert process.wait(60) == 0
        assert 0 < process.stderr.read().count(b"\n") < 3000


def _stored_mission(download):
    async def no_fence():
        return []

    refused = []
    return StoredMission(SimpleNamespace(download_mission=download, download_fence=no_fence), refused.append), refused


async def _one_waypoint():
    return [StoredItem(0, 16, 3, (0, 0, 0, 0), 47.0, 8.0, 5.0, True)]


async def test_a_hold_sent_during_the_download_cancels_the_mission():
    missions, refused = _stored_mission(_one_waypoint)
    assert missions.complete([STORED]) == ()
    await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()})  # it has come, but no tick has taken it yet
    assert missions.complete([HOLD]) == (HOLD,)
    assert missions.complete([]) == ()
    assert [(answer.command_id, answer.accepted) for answer in refused] == [(1, False)]


@pytest.mark.parametrize(("error", "words"), [(LinkError("PX4 is silent"), "silent"), (TimeoutError(), "as a file")])
async def test_a_failed_download_is_refused_with_its_cause(error, words):
    async def download():
        raise error

    missions, refused = _stored_mission(download)
    missions.complete([STORED])
    await asyncio.sleep(0)
    assert missions.complete([]) == ()
    assert words in refused[0].reason
