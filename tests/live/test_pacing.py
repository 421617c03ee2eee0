"""The pacing that the other tests here rely on."""

import os
import signal
import sys
import time

import pytest

from sitl.px4.process import Child
from tests.live.pacing import Pacer
from tests.px4.support import eventually

WORK = "import time\nwhile time.process_time() < 0.3: pass\nprint('done', flush=True)\ntime.sleep(100)"
HANG = "import time\nwhile time.process_time() < 100: pass"


@pytest.fixture
async def start(tmp_path):
    children = []

    def start(script, environment):
        children.append(Child([sys.executable, "-c", script], tmp_path / "log", environment))
        return children[-1]

    yield start
    for child in children:
        await child.stop(signal.SIGKILL)


async def test_a_step_waits_for_work_that_fits_in_it(start, tmp_path):
    child = start(WORK, {})
    await Pacer(tmp_path / "clock").next_step(50.0)
    assert child.log_path.read_text() == "done\n"


async def test_a_step_does_not_wait_for_a_process_that_hangs_or_is_stopped(start, tmp_path):
    child, pacer = start(HANG, {}), Pacer(tmp_path / "clock")
    await pacer.next_step(0.01)
    child.send_signal(signal.SIGSTOP)
    await pacer.next_step(1000.0)
    assert child.returncode is None


async def test_a_childs_clock_moves_only_by_the_steps(start, tmp_path):
    pacer = Pacer(tmp_path / "clock")
    await pacer.next_step(7.5)
    script = "from drivers.mavlink.px4.link import Px4Link\nprint(Px4Link('udp://127.0.0.1:1').clock.wall())"
    child = start(script, os.environ | pacer.environment)
    await eventually(lambda: child.returncode is not None)
    assert child.log_path.read_text() == "7.5\n"


async def test_pauses_of_the_rig_do_not_reach_the_service(stand):
    flight = await stand()
    await flight.cruise()
    before = flight.journal
    for _ in range(2):
        time.sleep(0.4)  # noqa: ASYNC251
        await flight.rig.sleep(1.0)
    assert "No recent" not in flight.journal.removeprefix(before)
