"""Gives each AutopilotClock in this process the rig's wall clock: see tests/live/pacing.py.

Python imports a module of this name at start-up, so the command under test stays the one that users run.
"""

import mmap
import os

from drivers.mavlink.px4 import clock

with open(os.environ["RIG_CLOCK_FILE"], "rb") as file:  # noqa: PTH123
    _wall_s = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)).cast("d")


class _OnRigTime(clock.AutopilotClock):
    def __init__(self):
        super().__init__(wall=lambda: _wall_s[0])


clock.AutopilotClock = _OnRigTime
