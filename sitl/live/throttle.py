"""Makes a process as slow as on a weaker processor: python -m sitl.live.throttle PID FACTOR.

The process runs for a millisecond at a time and is stopped in between. That slows each step alike, where a quota of the
kernel would let a short step finish at full speed. This ends when the process does.
"""

import os
import signal
import sys
import time
from contextlib import suppress

RUN_S = 0.001


def throttle(pid: int, factor: float) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with suppress(ProcessLookupError):
        process = os.pidfd_open(pid)  # so that another process which later gets that number is left alone
        try:
            while True:
                began_s = time.monotonic()
                time.sleep(RUN_S)
                signal.pidfd_send_signal(process, signal.SIGSTOP)
                time.sleep((factor - 1) * min(time.monotonic() - began_s, 2 * RUN_S))
                signal.pidfd_send_signal(process, signal.SIGCONT)
        finally:
            signal.pidfd_send_signal(process, signal.SIGCONT)


if __name__ == "__main__":
    throttle(int(sys.argv[1]), float(sys.argv[2]))
