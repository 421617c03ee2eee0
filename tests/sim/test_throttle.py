"""The stand-in for a slower processor."""

import os
import signal
import subprocess
import sys

import pytest

from companion.config.errors import InputError
from sitl.live.options import Options
from tests.live.flying import scenario_with


@pytest.fixture
def throttled():
    with (
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process,
        subprocess.Popen([sys.executable, "-m", "sitl.live.throttle", str(process.pid), "20"]) as throttle,
    ):
        try:
            os.waitid(os.P_PID, process.pid, os.WSTOPPED)
            yield process, throttle
        finally:
            throttle.kill()
            process.kill()


def echoes(process):
    process.stdin.write(b"?")
    return process.stdout.read(1) == b"?"


def test_the_process_is_stopped_but_gets_on_and_is_left_running(throttled):
    process, throttle = throttled
    assert echoes(process)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)
    throttle.send_signal(signal.SIGTERM)
    assert throttle.wait() == 0
    assert echoes(process)


def test_it_ends_with_the_process(throttled):
    process, throttle = throttled
    process.kill()
    process.wait()
    assert throttle.wait() == 0


@pytest.mark.parametrize("slowdown", [0.5, 21, float("nan")])
def test_a_factor_out_of_range_is_refused(slowdown):
    with pytest.raises(InputError, match="--slowdown"):
        Options(slowdown=slowdown).check(scenario_with())
