"""A lidar on a pseudo-terminal, for any client that speaks its serial protocol."""

import fcntl
import os
import select
import struct
import sys
import threading
import time
import tty
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Self

from drivers.data.scan import Scan
from drivers.lidar.models import Family, find_model
from sitl.lidar_emulator.ldrobot import LdrobotFirmware
from sitl.lidar_emulator.rplidar import Firmware, usual_modes

TCGETS2, TERMIOS2 = 0x802C542A, struct.Struct("40xI")  # Linux: the only call that tells any baud rate
PARTS_PER_TURN = 5
LONGEST_QUEUED_S = 0.04
Queued = tuple[float, bytes]  # when a packet was queued, and the packet
MISREAD = bytes(byte * 37 % 251 for byte in range(256))  # stands for the noise that a wrong baud rate makes of bytes


class LidarEmulator:
    """`link` points at the terminal while it is plugged in, as a udev link would. Methods may be called on any thread.

    Like a device it cannot be understood at a wrong baud rate, and drops what a client is too slow to read.
    `samples_per_s` is the rate that it reports: by default that of an LDROBOT model, and otherwise 8000.
    """

    def __init__(
        self,
        link: Path | str,
        model: str = "S2",
        samples_per_s: float | None = None,
        *,
        modes: Sequence[int] | None = None,
        firmware_version: tuple[int, int] = (1, 29),
    ) -> None:
        found = find_model(model)
        if not found.is_serial:
            raise ValueError(f"{found.name} is no device on a serial port")
        rate = samples_per_s or found.samples_per_s or 8000.0
        self.firmware: Firmware | LdrobotFirmware = (
            LdrobotFirmware(found, rate)
            if found.family is Family.LDROBOT
            else Firmware(found, rate, modes or usual_modes(found), firmware_version)
        )
        self.port = str(link)
        self.silent = False  # it neither sends nor answers
        self._lock = threading.Lock()
        self._bytes_to_lose = 0
        self._unsent: SimpleQueue[Queued | None] | None = None  # packets that wait for their time
        self._terminal: tuple[int, int] | None = None  # our end, and the client's, held so that it may come and go
        self._listener: tuple[threading.Thread, int] | None = None  # and the pipe whose closing ends it
        self._spinner: threading.Thread | None = None
        self._closed = threading.Event()
        self.plug()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def scanning(self) -> bool:
        return self.firmware.measuring

    def send(self, scan: Scan) -> None:
        """Sends these samples now, if a client has started the scan: a turn, or the next part of one. Never blocks."""
        with self._lock:
            if self.firmware.encoder and self.firmware.measuring:
                data = self.firmware.encoder.encode(scan.angles_rad, scan.ranges_m)
                lost = min(self._bytes_to_lose, len(data) // 2)
                self._bytes_to_lose -= lost
                data = data[: len(data) // 2] + data[len(data) // 2 + lost :]
                if self._unsent is None:
                    self._write(data)
                    return
                for start in range(0, len(data), self._packet_bytes):
                    self._unsent.put((time.monotonic(), data[start : start + self._packet_bytes]))

    def pace(self, packet_bytes: int, packets_per_s: float) -> None:
        """From now on `send` only queues. The packets leave evenly in real time, as those of a device do."""
        self._unsent, self._packet_bytes = SimpleQueue(), packet_bytes
        threading.Thread(target=self._drain, args=(self._unsent, packets_per_s), name="lidar line", daemon=True).start()

    def spin(self, source: Callable[[], Scan], rate_hz: float = 10.0) -> None:
        """Until closed, sends a turn from `source` `rate_hz` times a second of real time."""
        self._spinner = threading.Thread(target=self._spin, args=(source, rate_hz), name="lidar head", daemon=True)
        self._spinner.start()

    def lose_bytes(self, count: int = 1) -> None:
        """Drops `count` bytes from the middle of the next samples."""
        with self._lock:
            self._bytes_to_lose += count

    def plug(self) -> None:
        if self._terminal:
            return
        link = Path(self.port)
        if link.is_symlink():
            link.unlink()
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        link.symlink_to(os.ttyname(theirs))
        self._terminal = ours, theirs
        woken, wake = os.pipe()
        thread = threading.Thread(target=self._listen, args=(ours, woken), name="lidar firmware", daemon=True)
        self._listener = thread, wake
        thread.start()

    def unplug(self) -> None:
        """The port vanishes under its client, and the device loses power."""
        with self._lock:
            terminal, listener = self._terminal, self._listener
            self._terminal = self._listener = None
        if terminal and listener:
            os.close(listener[1])
            listener[0].join()
            self.firmware.lose_power()
            Path(self.port).unlink(missing_ok=True)
            for descriptor in terminal:
                os.close(descriptor)

    def close(self) -> None:
        self._closed.set()
        if self._unsent:
            self._unsent.put(None)
        if self._spinner:
            self._spinner.join()
        self.unplug()

    def _listen(self, terminal: int, woken: int) -> None:
        poll = select.poll()
        poll.register(terminal, select.POLLIN)
        poll.register(woken, select.POLLIN)
        while woken not in dict(poll.poll()):
            with self._lock, suppress(BlockingIOError):
                received = os.read(terminal, 4096)
                if not self.silent and self._client_has_our_baud(terminal):
                    self._write(self.firmware.receive(received))
        os.close(woken)

    def _client_has_our_baud(self, terminal: int) -> bool:
        if sys.platform != "linux":
            return True
        baud: int = TERMIOS2.unpack(fcntl.ioctl(terminal, TCGETS2, bytes(TERMIOS2.size)))[0]
        return baud == self.firmware.model.baud

    def _write(self, data: bytes) -> None:
        if self._terminal and not self._client_has_our_baud(self._terminal[0]):
            data = data.translate(MISREAD)
        with suppress(BlockingIOError):
            while data and self._terminal and not self.silent:
                data = data[os.write(self._terminal[0], data) :]

    def _drain(self, unsent: SimpleQueue[Queued | None], packets_per_s: float) -> None:
        due_s = 0.0
        while queued := unsent.get():
            queued_s, packet = queued
            due_s = leaves_s(queued_s, due_s, 1 / packets_per_s)
            time.sleep(max(due_s - time.monotonic(), 0.0))
            with self._lock:
                self._write(packet)

    def _spin(self, source: Callable[[], Scan], rate_hz: float) -> None:
        due_s = time.monotonic()
        while True:
            scan = source()
            for index in range(PARTS_PER_TURN):
                due_s += 1 / rate_hz / PARTS_PER_TURN
                if self._closed.wait(due_s - time.monotonic()):
                    return
                part = slice(*(len(scan.ranges_m) * edge // PARTS_PER_TURN for edge in (index, index + 1)))
                self.send(Scan(scan.angles_rad[part], scan.ranges_m[part], scan.times_s[part]))


def leaves_s(queued_s: float, last_left_s: float, period_s: float) -> float:
    """When a paced packet is due. The pace is slightly fast, which makes up for a small delay at the source.

    After a larger one, packets leave in a burst. The driver could not tell a lasting backlog from a timely scan.
    """
    return min(max(last_left_s + 0.999 * period_s, queued_s), queued_s + LONGEST_QUEUED_S)
