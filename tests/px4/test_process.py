import signal
import sys
from pathlib import Path

from sitl.px4.process import Child, Ports
from tests.px4.support import eventually

LAUNCHER = """
import pathlib, sys, time
from sitl.px4.process import Child
print(Child(["/bin/sleep", "100"], pathlib.Path(sys.argv[1]), {}).pid, flush=True)
time.sleep(100)
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_launchers_never_share_a_port(monkeypatch):
    monkeypatch.setattr("random.sample", lambda slots, _: list(slots))  # all try the same block first
    blocks = [Ports() for _ in range(3)]
    assert len({port for block in blocks for port in range(block.service, block.radio + 1)}) == 21
    for block in blocks:
        block.release()


async def test_a_child_that_ignores_the_signal_is_killed_with_its_own_children(tmp_path):
    log = tmp_path / "log"
    child = Child(["/bin/sh", "-c", "trap '' TERM; /bin/sleep 100 & echo $!; wait"], log, {})
    await eventually(log.read_text)
    assert await child.stop(patience_s=0.1) == -signal.SIGKILL
    await eventually(lambda: not is_running(int(log.read_text())))


async def test_a_child_does_not_outlive_a_launcher_that_is_killed(tmp_path):
    log = tmp_path / "log"
    launcher = Child([sys.executable, "-c", LAUNCHER, str(tmp_path / "inner")], log, {})
    await eventually(log.read_text)
    assert is_running(int(log.read_text()))
    await launcher.stop(signal.SIGKILL)
    await eventually(lambda: not is_running(int(log.read_text())))
