"""The serial port, with a deadline on every wait and one error for every way it fails."""

import errno
import select
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

import serial

from drivers.lidar.errors import LidarError

WRITE_TIMEOUT_S = 1.0
MAX_READ_BYTES = 1 << 18
WAKE_PERIOD_S = 0.1  # how soon a wait notices that it is cancelled

Found = TypeVar("Found")

_REMEDIES = {
    errno.ENOENT: "it does not exist; plug the lidar in, or set lidar.port to what `companion lidar scan` finds",
    errno.EACCES: "permission denied; add this user to the group dialout",
    errno.EAGAIN: "another program has it; stop the companion service first",
    errno.EBUSY: "another program has it; stop that one first",
}


class Port:
    """An open port. Setting `cancelled`, from any thread, ends a wait with LidarError."""

    def __init__(self, port: str, baud: int, cancelled: threading.Event) -> None:
        self.port = port
        self._cancelled = cancelled
        self._serial = serial.Serial(None, baud, timeout=0, write_timeout=WRITE_TIMEOUT_S, exclusive=True)
        self._serial.port = port
        self._serial.dtr = False  # lets the motor run, on every adapter board
        try:
            self._serial.open()
        except (OSError, termios.error, ValueError) as error:
            cause = _REMEDIES.get(getattr(error, "errno", None) or 0, f"{error}; check lidar.port and lidar.baud")
            raise LidarError(f"cannot open the lidar's port {port}: {cause}") from None

    def set_baud(self, baud: int) -> None:
        with self._unplugging():
            self._serial.baudrate = baud

    def set_dtr(self, level: bool) -> None:
        with suppress(OSError):  # a bare UART or a pseudo-terminal has no such line
            self._serial.dtr = level

    def send(self, data: bytes) -> None:
        with self._unplugging():
            self._serial.write(data)

    def receive(self, timeout_s: float) -> bytes:
        """All that is waiting, as soon as there is anything; nothing after `timeout_s`."""
        deadline_s = time.monotonic() + timeout_s
        received = b""
        with self._unplugging():
            while not select.select([self._serial], [], [], min(WAKE_PERIOD_S, timeout_s))[0]:
                self.pause(0)
                if (timeout_s := deadline_s - time.monotonic()) <= 0:
                    return received
            while len(received) < MAX_READ_BYTES and (more := self._serial.read(MAX_READ_BYTES)):
                received += more
        return received

    def pause(self, duration_s: float) -> None:
        if self._cancelled.wait(duration_s):
            raise LidarError("the lidar was stopped")

    def expect(self, find: Callable[[bytes], Found | None], timeout_s: float) -> Found | None:
        """What `find` makes of the bytes that come, or None if it has made nothing of them after `timeout_s`."""
        deadline_s = time.monotonic() + timeout_s
        received = b""
        while (left_s := deadline_s - time.monotonic()) > 0:
            self.pause(0)
            received = received[-1024:] + self.receive(left_s)
            if (found := find(received)) is not None:
                return found
        return None

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()

    @contextmanager
    def _unplugging(self) -> Iterator[None]:
        try:
            yield
        except (OSError, termios.error, ValueError) as error:
            raise LidarError(f"the lidar on {self.port} is unplugged; check its cable and power") from error
