"""Tells whether PX4's work queues, the threads that run its estimator and controllers, have done their work.

PX4 means to answer a sensor sample only when they have, and counts that with a semaphore. But it also counts the
samples of its boot, which it does not answer, so it can later answer 10 or 15 samples too early. On a busy machine the
estimator then gets them as one, and takes their acceleration for the whole time but gravity for 20 ms at most. Its
vertical speed jumps. So we ask Linux about those threads ourselves. Other systems never report any work.
"""

import os
from contextlib import suppress
from pathlib import Path

_NAME_PREFIX = "wq:"
_BUSY_STATES = (b"R", b"D", b"t")  # runnable, waiting for the disk, or held by a debugger


class WorkQueues:
    """Those that process `pid` has when this is made."""

    def __init__(self, pid: int) -> None:
        self._stat_files: list[int] = []  # kept open, because they are read for every sample
        for thread in Path(f"/proc/{pid}/task").glob("*"):
            with suppress(OSError):  # the thread has ended
                if (thread / "comm").read_text().startswith(_NAME_PREFIX):
                    self._stat_files.append(os.open(thread / "stat", os.O_RDONLY))

    def busy(self) -> bool:
        return any(_state(each) in _BUSY_STATES for each in self._stat_files)

    def close(self) -> None:
        while self._stat_files:
            os.close(self._stat_files.pop())


def _state(stat_file: int) -> bytes:
    try:
        return os.pread(stat_file, 64, 0).rpartition(b") ")[2][:1]
    except ProcessLookupError:
        return b""
