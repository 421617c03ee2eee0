"""systemd's notification protocol, sd_notify(3): readiness, status, and the watchdog."""

import math
import os
import socket
import time
from collections.abc import Callable, Mapping

FEEDS_PER_TIMEOUT = 4


class Notifier:
    """Talks to the service manager named in the environment, and does nothing where there is none.

    No method blocks or raises: a manager that does not listen must not disturb the flight.
    """

    def __init__(self, environment: Mapping[str, str] = os.environ, clock: Callable[[], float] = time.monotonic):
        self._clock = clock
        self._address = environment.get("NOTIFY_SOCKET", "")
        self._socket: socket.socket | None = None
        if self._address.startswith(("/", "@")):
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            self._socket.setblocking(False)
        if self._address.startswith("@"):  # Linux's abstract namespace
            self._address = "\0" + self._address[1:]
        timeout_us = environment.get("WATCHDOG_USEC", "")
        watched = timeout_us.isdecimal() and environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._feed_period_s = int(timeout_us) / 1e6 / FEEDS_PER_TIMEOUT if watched else None
        self._fed_s = -math.inf
        self._status: str | None = None

    def ready(self) -> None:
        self._send("READY=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """Sets the line that `systemctl status` shows. Only a change is sent."""
        line = " ".join(text.split())[:500]  # a line break would start another variable
        if line != self._status and self._send(f"STATUS={line}"):
            self._status = line

    def watchdog(self) -> None:
        """Call on every pass of the loop whose life it proves; it sends only as often as systemd needs."""
        now_s = self._clock()
        if self._feed_period_s is not None and now_s - self._fed_s >= self._feed_period_s and self._send("WATCHDOG=1"):
            self._fed_s = now_s

    def close(self) -> None:
        if self._socket:
            self._socket.close()
            self._socket = None

    def _send(self, message: str) -> bool:
        if self._socket is None:
            return False
        try:
            self._socket.sendto(message.encode(errors="replace"), self._address)
        except OSError:
            return False
        return True
