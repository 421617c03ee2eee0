"""Child processes that never outlive the launcher, and ports that no other launcher is using."""

import asyncio
import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

LOOPBACK = "127.0.0.1"
SLOTS = range(10, 250)  # also PX4 instance numbers; those below are left to the user
FIRST_PORT = 21_000  # all below the ports that the kernel hands out by itself
PORTS_PER_SLOT = 9


class RigError(Exception):
    """A simulated flight cannot go on. The text says what failed and where its output is."""


class Ports:
    """A block of UDP ports, ours for as long as we hold its first one."""

    def __init__(self) -> None:
        for self.slot in random.sample(SLOTS, len(SLOTS)):
            first = FIRST_PORT + self.slot * PORTS_PER_SLOT
            sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(PORTS_PER_SLOT)]
            try:
                for offset, probe in enumerate(sockets):
                    probe.bind((LOOPBACK, first + offset))
            except OSError:
                continue
            else:
                self._claim = sockets.pop(0)
            finally:
                for probe in sockets:
                    probe.close()
            self.service, self.service_peer, self.ground, self.ground_peer = range(first + 1, first + 5)
            self.station, self.station_peer, self.radio, self.scans = range(first + 5, first + PORTS_PER_SLOT)
            return
        raise RigError(f"no free block of UDP ports from {FIRST_PORT}; fly fewer vehicles at once")

    def release(self) -> None:
        self._claim.close()


class Child:
    """A process in a group of its own, with its output appended to `log_path`."""

    def __init__(
        self, command: Sequence[str], log_path: Path, environment: Mapping[str, str], directory: Path | None = None
    ) -> None:
        self.log_path = log_path
        with log_path.open("ab") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=directory,
                start_new_session=True,
            )
        self.pid = self._process.pid
        # If we are killed outright, this shell's input closes and it ends the group.
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -s KILL -- -{self.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def returncode(self) -> int | None:
        status = self._process.poll()
        if status is not None and self._guard.returncode is None:
            self._guard.communicate()  # at once, before the group's number can be given to another
        return status

    def send_signal(self, number: int) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def last_words(self) -> str:
        lines = self.log_path.read_text(errors="replace").strip().splitlines()
        return f"{lines[-1] if lines else 'it printed nothing'} (see {self.log_path})"

    async def stop(self, number: int = signal.SIGTERM, patience_s: float = 20.0) -> int:
        """Sends the signal, and kills the group once `patience_s` is over or the wait is cancelled."""
        self.send_signal(number)
        deadline_s = time.monotonic() + patience_s
        try:
            while self.returncode is None and time.monotonic() < deadline_s:  # noqa: ASYNC110
                await asyncio.sleep(0.02)
        finally:
            if self._guard.returncode is None:
                self._guard.communicate()
        return self._process.wait()
