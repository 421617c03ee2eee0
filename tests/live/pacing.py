"""Makes a flight on the built-in autopilot take the same course on a busy machine as on an idle one.

Between messages a service can only extrapolate the autopilot's time from the wall clock. At four times real time, a
pause of 125 ms in the rig or the service would look like a lost position. Two rules remove the wall clock:

1. Before each step the rig waits until every child process is idle, or has had the processor time that the step
   lasts on an idle machine. So a starved service is waited for, and one that is stopped, hung or too slow is not.
2. The children's wall clock is the rig's time over its speed. It stands still while the rig waits or is starved.
"""

import asyncio
import ctypes
import mmap
import os
import time
from contextlib import suppress
from pathlib import Path

from sitl.autopilot.model import STEP_S

POLL_S = 0.001
_BUSY_STATES = (b"R", b"D")  # running or ready to, and waiting for the disk
_LIBC = ctypes.CDLL(None)


class Pacer:
    """Child processes need `environment` to read its clock."""

    def __init__(self, path):
        path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            self._wall_s = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
        here = Path(__file__).resolve().parent
        search_path = os.pathsep.join(map(str, (here / "rig_clock", here.parents[1])))
        self.environment = {"RIG_CLOCK_FILE": str(path), "PYTHONPATH": search_path}
        self._used_s = {}  # each child's processor time at the last step

    def pace(self, rig, monkeypatch):
        for name, value in self.environment.items():
            monkeypatch.setenv(name, value)
        rig.before_step = lambda: self.next_step(STEP_S / rig.options.speed)

    async def next_step(self, duration_s):
        """Returns when a step of `duration_s` on the children's wall clock may begin."""
        children = _children()
        for child in children:
            with suppress(OSError):  # it has ended
                enough_s = self._used_s.get(child, 0.0) + duration_s
                while _processor_s(child) < enough_s and _is_busy(child):  # noqa: ASYNC110
                    await asyncio.sleep(POLL_S)
                self._used_s[child] = _processor_s(child)
        self._wall_s[0] += duration_s


def _children():
    return [int(word) for word in _read(f"/proc/self/task/{os.getpid()}/children").split()]


def _is_busy(process_id):
    threads = f"/proc/{process_id}/task"
    states = (_read(f"{threads}/{thread}/stat").rpartition(b") ")[2][:1] for thread in os.listdir(threads))  # noqa: PTH208
    return any(state in _BUSY_STATES for state in states)


def _processor_s(process_id):
    clock_id = ctypes.c_int()
    if error := _LIBC.clock_getcpuclockid(process_id, ctypes.byref(clock_id)):
        raise OSError(error, os.strerror(error))
    return time.clock_gettime(clock_id.value)


def _read(path):
    with open(path, "rb", buffering=0) as file:  # noqa: PTH123
        return file.read(4096)
