"""Log lines for a terminal or systemd's journal, written so that a stuck reader cannot delay flight."""

import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Full, Queue

from drivers.data.report import Severity

logger = logging.getLogger("companion")

LEVEL_OF_SEVERITY = {
    Severity.CRITICAL: logging.CRITICAL,
    Severity.ERROR: logging.ERROR,
    Severity.WARNING: logging.WARNING,
    Severity.INFO: logging.INFO,
}
WAITING_LINES = 1000
LAST_WRITE_S = 1.0


class _JournalFormatter(logging.Formatter):
    """Starts each line with its syslog priority, which is also its MAVLink severity. The journal adds the time."""

    def format(self, record: logging.LogRecord) -> str:
        priority = next((s for s, level in LEVEL_OF_SEVERITY.items() if record.levelno >= level), Severity.INFO)
        return "\n".join(f"<{priority:d}>{line}" for line in super().format(record).splitlines())


class _BackgroundHandler(logging.Handler):
    """Writes to a file descriptor from its own thread, and drops lines while that is stuck."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor
        self._lines: Queue[str | None] = Queue(WAITING_LINES)
        self._thread = threading.Thread(target=self._write, name="journal", daemon=True)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(Full):
            self._lines.put_nowait(self.format(record))

    def finish(self) -> None:
        with suppress(Full):
            self._lines.put_nowait(None)
        self._thread.join(LAST_WRITE_S)

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError):
                os.write(self._descriptor, f"{line}\n".encode(errors="replace"))


@contextmanager
def journal() -> Iterator[None]:
    """Send the process's log records to standard error."""
    handler = _BackgroundHandler(sys.stderr.fileno())
    if "JOURNAL_STREAM" in os.environ and not sys.stderr.isatty():
        handler.setFormatter(_JournalFormatter())
    else:
        handler.setFormatter(logging.Formatter("%(asctime)s.%(msecs)03d %(levelname)-8s %(message)s", "%H:%M:%S"))
    logger.setLevel(logging.INFO)
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        handler.finish()
