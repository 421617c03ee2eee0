"""Keeps two of our processes off one autopilot link or lidar."""

import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from companion.config.errors import InputError
from companion.config.schema import Config


@contextmanager
def claim_devices(config: Config) -> Iterator[None]:
    """Hold the configured link and lidar, or raise InputError because another process does.

    A claim is the name of an abstract socket. It needs no writable folder, reaches across systemd's
    sandbox, holds while the device is unplugged, and ends with the process however that dies.
    Where there are no such sockets, the devices' own exclusive opening is the only guard.
    """
    wanted = {"px4.url": config.px4.url, "lidar.port": os.path.normpath(config.lidar.port)}
    with ExitStack() as stack:
        for key, device in wanted.items() if sys.platform == "linux" else ():
            claim = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_STREAM))
            try:
                claim.bind(f"\0reactive-companion/{hashlib.sha256(device.encode()).hexdigest()}")
            except OSError:
                raise InputError(
                    f"{key}: {device} is in use by another `companion run` or `companion check`; "
                    "stop that one first (`sudo systemctl stop companion` for the installed service)"
                ) from None
        yield
