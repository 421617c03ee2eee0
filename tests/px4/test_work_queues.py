import asyncio
import ctypes
import os
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from sitl.live.options import Options
from sitl.live.rig import Rig
from sitl.px4 import lockstep
from sitl.px4.process import Child
from sitl.px4.sensors import SAMPLE_S
from sitl.px4.work_queues import WorkQueues
from tests.px4.support import eventually, short_scenario

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000
SPINS_UNDER_A_NAME = """
import pathlib, sys
pathlib.Path("/proc/self/comm").write_text(sys.argv[1])
print("named", flush=True)
while True:
    pass
"""


@pytest.mark.parametrize(("name", "counts"), [("wq:INS0", True), ("mavlink_if0", False)])
async def test_only_a_work_queue_counts_and_only_while_it_lives(name, counts, tmp_path):
    child = Child([sys.executable, "-c", SPINS_UNDER_A_NAME, name], tmp_path / "log", {})
    try:
        await eventually(lambda: "named" in child.last_words())
        with closing(WorkQueues(child.pid)) as queues:
            await eventually(lambda: queues.busy() is counts)
            await child.stop()
            assert not queues.busy()
    finally:
        await child.stop()


@contextmanager
def held(pid, name):
    """Stops one thread of a child process, as a busy machine may."""
    ptrace = ctypes.CDLL(None).ptrace
    (thread,) = (
        int(each.name) for each in Path(f"/proc/{pid}/task").iterdir() if (each / "comm").read_text().strip() == name
    )
    assert ptrace(PTRACE_SEIZE, thread, 0, 0) == ptrace(PTRACE_INTERRUPT, thread, 0, 0) == 0
    os.waitpid(thread, WAIT_FOR_THREADS)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH, thread, 0, 0)


@pytest.mark.px4
async def test_time_waits_for_an_estimator_that_gets_no_processor(px4_build, tmp_path, monkeypatch):
    async with Rig(short_scenario(), tmp_path, Options(px4=px4_build, physics="ours"), services=False) as rig:
        aircraft = rig.vehicles[3].aircraft
        await rig.sleep(0.5)
        monkeypatch.setattr(lockstep, "ANSWER_S", 1000.0)
        await rig.sleep(0.1)
        with held(aircraft.process.pid, "wq:INS0"):
            before_s = aircraft._lockstep.time_s
            await asyncio.sleep(0.3)
            assert aircraft._lockstep.time_s - before_s < 1.5 * SAMPLE_S
        await rig.sleep(0.1)
