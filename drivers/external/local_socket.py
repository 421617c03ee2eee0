"""Scans as JSON on a Unix datagram socket."""

import select
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from drivers.data.scan import Scan
from drivers.external.messages import read_json
from drivers.external.receiver import ScanReceiver
from drivers.lidar.errors import LidarError

MOST_BYTES = 1 << 18
MOST_SKIPPED = 1000  # of a backlog in one read, so that a flood cannot hold the reader
OWNER_AND_GROUP = 0o660  # whoever may write to it can hide obstacles from the aircraft


class SocketScans(ScanReceiver):
    def __init__(self, path: str, delay_s: float = 0.0, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(path, "socket", delay_s, clock)

    def _open(self) -> None:
        path = Path(self.port)
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        try:
            self._remove_stale(path)
            self._socket.bind(self.port)
            path.chmod(OWNER_AND_GROUP)
            self._socket.setblocking(False)
            self._made = path.stat().st_ino
        except (OSError, ValueError) as error:
            self._socket.close()
            cause = getattr(error, "strerror", None) or error
            raise LidarError(
                f"cannot make the socket {path}: {cause}; set lidar.port to a new name in a folder that this user owns"
            ) from None

    @staticmethod
    def _remove_stale(path: Path) -> None:
        """Only a socket that nobody listens on, such as a killed service leaves. Anything else stays."""
        if path.is_socket():
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
                try:
                    probe.connect(str(path))
                except ConnectionRefusedError:
                    path.unlink()

    def _receive(self, timeout_s: float) -> Scan | None:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            if not self._is_ours():
                raise LidarError(f"the socket {self.port} was removed; keep other programs from deleting it")
            return None
        datagram = b""
        with suppress(BlockingIOError):
            for _ in range(MOST_SKIPPED):
                datagram = self._socket.recv(MOST_BYTES)
        try:
            return read_json(datagram, self._measured_s())
        except ValueError as error:
            self._refuse(error)
            return None

    def _close(self) -> None:
        if self._is_ours():
            with suppress(OSError):
                Path(self.port).unlink()
        self._socket.close()

    def _is_ours(self) -> bool:
        try:
            return Path(self.port).stat().st_ino == self._made
        except OSError:
            return False
