"""Keeps the flight log on a thread of its own, so that a slow, full or failing disk never holds up the flight."""

import errno
import re
import shutil
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread

from companion.config.schema import Config
from companion.flight.tick import TickInput, TickOutput
from companion.service.log.writer import LogWriter

QUEUED_TICKS = 100
SYNC_PERIOD_S = 0.4
RETRY_S = 5.0
CLOSE_PATIENCE_S = 3.0
FILES_PER_QUOTA = 4
LARGEST_FILE_BYTES = 100_000_000  # a file's index stays in memory until it is closed, at 4% of its size
SPARE_DISK_BYTES = 20_000_000  # the rest of the system needs some too


class Recorder:
    """A long run goes on in further files, and the oldest of this vehicle's files make room within the quota."""

    def __init__(self, config: Config) -> None:
        self.path: Path | None = None
        self._config = config
        self._quota_bytes = config.log.quota_mb * 1e6
        self._file_bytes = min(self._quota_bytes / FILES_PER_QUOTA, LARGEST_FILE_BYTES)
        self._queue: deque[tuple[int, TickInput, TickOutput, float]] = deque()
        self._ticks = 0
        self._writer: LogWriter | None = None
        self._failure = ""
        self._overflowing = False
        self._retry_s = 0.0
        self._closing = Event()
        self._thread: Thread | None = None
        if config.log.directory is not None:
            self._thread = Thread(target=self._run, args=(config.log.directory,), name="flight log", daemon=True)
            self._thread.start()

    @property
    def problem(self) -> str:
        """Why ticks are being lost, or ""."""
        return self._failure or ("the disk is too slow" if self._overflowing else "")

    def write(self, tick: TickInput, output: TickOutput) -> None:
        """Never blocks or raises."""
        if self._thread is None:
            return
        self._overflowing = len(self._queue) >= QUEUED_TICKS
        if not self._overflowing:
            self._queue.append((self._ticks, tick, output, time.time()))
        self._ticks += 1

    def close(self) -> None:
        """Writes what is queued, but does not wait long for a disk that hangs."""
        self._closing.set()
        if self._thread:
            self._thread.join(CLOSE_PATIENCE_S)

    def _run(self, directory: Path) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(SYNC_PERIOD_S)
            if time.monotonic() < self._retry_s:
                self._queue.clear()
                continue
            try:
                self._write_queued(directory)
                if closing:
                    self._end_file()
            except Exception as error:  # whatever it is, the operator hears of it and the flight goes on
                cause = error.strerror if isinstance(error, OSError) and error.strerror else repr(error)
                self._failure, self._retry_s = f"{directory}: {cause}", time.monotonic() + RETRY_S
                with suppress(Exception):
                    self._end_file()

    def _write_queued(self, directory: Path) -> None:
        if not self._queue:
            return
        directory.mkdir(parents=True, exist_ok=True)
        if shutil.disk_usage(directory).free < SPARE_DISK_BYTES:
            raise OSError(errno.ENOSPC, "the disk is full")
        for _ in range(len(self._queue)):
            index, tick, output, wall_s = self._queue.popleft()
            if self._writer and self._writer.size_bytes >= self._file_bytes:
                self._end_file()
            self._writer = self._writer or self._begin_file(directory, index)
            self._writer.next_index = index
            self._writer.write(tick, output, wall_s)
        if self._writer:
            self._writer.sync()
        self._failure = ""

    def _begin_file(self, directory: Path, index: int) -> LogWriter:
        """Files are numbered, not dated, because a Pi has no clock."""
        pattern = re.compile(rf"vehicle-{self._config.id}-(\d{{5,}})\.mcap")
        ours = sorted((int(found[1]), path) for path in directory.iterdir() if (found := pattern.fullmatch(path.name)))
        sizes = [path.stat().st_size for _, path in ours]
        excess_bytes = sum(sizes) + self._file_bytes - self._quota_bytes
        for (_, path), size in zip(ours, sizes, strict=True):
            if excess_bytes > 0:
                path.unlink()
                excess_bytes -= size
        earlier = self.path.name if self.path else None
        path = directory / f"vehicle-{self._config.id}-{ours[-1][0] + 1 if ours else 1:05}.mcap"
        path.touch(exist_ok=False)
        self.path = path
        return LogWriter(path, self._config, index, earlier)

    def _end_file(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()
