"""Byte links for MAVLink on the asyncio loop: UDP, UDP broadcast, TCP and serial lines.

Once open, a link neither blocks nor queues without bound. What cannot be sent now is dropped, since a newer value
follows; each wake-up reads a bounded amount, so a flood cannot starve the loop's timers; a link that fails reopens by
itself. Opening one by a host name waits for the resolver.
"""

import asyncio
import errno
import os
import socket
import termios
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import serial

from drivers.mavlink.address import parse_url

REOPEN_S = 0.5
DATAGRAMS_PER_WAKE = 32
DATAGRAM_BYTES = 2048
STREAM_BYTES_PER_WAKE = 4096
SERIAL_BACKLOG_S = 0.1
KEPT_SENDERS = 8
SENDER_MEMORY_S = 10.0
TCP_BACKLOG_BYTES = 8192
TCP_PATIENCE_MS = 5000  # for bytes that the other end does not take
_REMEDIES = {
    errno.EADDRINUSE: "another program holds the port; stop it or choose another port",
    errno.EADDRNOTAVAIL: "this machine has no such address",
    errno.ECONNREFUSED: "nothing listens there; start the other end first",
    errno.ENOENT: "there is no such device; check the cable and the name",
    errno.EACCES: "permission denied; for a serial port, add the user to the dialout group",
    errno.EAGAIN: "another program holds the port; stop it",
}


class TransportError(OSError):
    """A link cannot be opened. The text gives the cause and the remedy."""


def make_transport(url: str) -> "Transport":
    """The link that `url` names, not yet open."""
    return _KINDS[parse_url(url).scheme](url)


class Transport(ABC):
    """One link. Use it from the event loop's thread only."""

    is_stream = False  # a message may come in pieces
    capacity_bytes_per_s: float | None = None

    def __init__(self, url: str) -> None:
        self.url = url
        self.endpoint = parse_url(url)
        self.error = f"{url} is not open"
        self.bytes_in = 0
        self.sender: tuple[str, int] | None = None  # within `on_bytes`, of a datagram
        self._descriptor: int | None = None
        self._retry: asyncio.TimerHandle | None = None

    @property
    def is_serial(self) -> bool:
        return self.endpoint.scheme == "serial"

    def open(self, on_bytes: Callable[[bytes], None], *, keep_trying: bool = False) -> None:
        """Raises TransportError, unless `keep_trying`: then `error` says why it is not open yet."""
        self._loop, self._on_bytes = asyncio.get_running_loop(), on_bytes
        self._try_open()
        if self.error and not keep_trying:
            self.close()
            raise TransportError(self.error)

    def send(self, data: bytes) -> bool:
        """Sends all of `data`, or drops it and returns False."""
        return self._descriptor is not None and self._write(data)

    def keep_sender(self) -> None:  # noqa: B027
        """Called within `on_bytes`, makes a listening link reply to the sender of those bytes."""

    def close(self) -> None:
        if self._retry:
            self._retry.cancel()
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            self._loop.remove_writer(self._descriptor)
            self._descriptor = None
            self._release()

    def _try_open(self) -> None:
        try:
            self._descriptor = self._acquire()
        except (OSError, ValueError) as error:
            self._fail_to_open(error)
        else:
            self.error = ""
            self._loop.add_reader(self._descriptor, self._read)

    def _fail_to_open(self, error: Exception) -> None:
        self._fail(f"cannot open {self.url}: {_REMEDIES.get(getattr(error, 'errno', 0), error)}")

    def _fail(self, reason: str) -> None:
        self.close()
        self.error = reason
        self._retry = self._loop.call_later(REOPEN_S, self._try_open)

    def _deliver(self, data: bytes) -> None:
        self.bytes_in += len(data)
        self._on_bytes(data)

    @abstractmethod
    def _acquire(self) -> int: ...
    @abstractmethod
    def _release(self) -> None: ...
    @abstractmethod
    def _read(self) -> None: ...
    @abstractmethod
    def _write(self, data: bytes) -> bool: ...


class _Datagrams(Transport):
    def __init__(self, url: str) -> None:
        super().__init__(url)
        self._targets: dict[tuple[str, int], float] = {}  # when each was last heard, oldest first

    def keep_sender(self) -> None:
        if self.endpoint.scheme != "udp" or self.sender is None:
            return
        now_s = time.monotonic()
        self._targets.pop(self.sender, None)
        others = list(self._targets.items())[1 - KEPT_SENDERS :]
        self._targets = {target: heard_s for target, heard_s in others if now_s - heard_s < SENDER_MEMORY_S}
        self._targets[self.sender] = now_s

    def _acquire(self) -> int:
        scheme, host, port = self.endpoint
        address = (socket.gethostbyname(host), port)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            if scheme == "broadcast":
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            on_loopback = address[0].startswith("127.")
            if scheme == "udpout":
                self._socket.bind(("127.0.0.1" if on_loopback else "", 0))
            elif scheme == "broadcast" and not on_loopback:
                self._socket.bind(("", port))  # works before the radio has joined its network
            else:
                self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise
        if scheme != "udp":
            self._targets = {address: 0.0}
        return self._socket.fileno()

    def _release(self) -> None:
        self._socket.close()

    def _read(self) -> None:
        for _ in range(DATAGRAMS_PER_WAKE):
            try:
                data, self.sender = self._socket.recvfrom(DATAGRAM_BYTES)
            except OSError:
                return
            self._deliver(data)

    def _write(self, data: bytes) -> bool:
        sent = False
        for target in self._targets:
            try:
                self._socket.sendto(data, target)
                sent, self.error = True, ""
            except BlockingIOError:
                pass
            except OSError as error:  # the socket stays good while the network is down
                self.error = f"cannot send on {self.url}: {error.strerror}"
        return sent


class _Stream(Transport):
    """Sends a message whole or not at all, and holds back the rest of one at most."""

    is_stream = True
    _unsent = b""

    @property
    def _stream(self) -> int | None:
        """The descriptor that carries the bytes."""
        return self._descriptor

    @abstractmethod
    def _lose_stream(self, error: OSError | None) -> None: ...

    def _read(self) -> None:
        assert self._stream is not None
        try:
            data = os.read(self._stream, STREAM_BYTES_PER_WAKE)
        except BlockingIOError:
            return
        except OSError as error:
            self._lose_stream(error)
            return
        if data:
            self._deliver(data)
        else:
            self._lose_stream(None)

    def _write(self, data: bytes) -> bool:
        if self._unsent or self._stream is None:
            return False
        self._unsent = data
        self._flush()
        return self._stream is not None

    def _flush(self) -> None:
        stream = self._stream
        assert stream is not None
        try:
            self._unsent = self._unsent[os.write(stream, self._unsent) :]
        except BlockingIOError:
            pass
        except OSError as error:
            self._lose_stream(error)
            return
        if self._unsent:
            self._loop.add_writer(stream, self._flush)
        else:
            self._loop.remove_writer(stream)


class _SerialLine(_Stream):
    capacity_bytes_per_s: float

    def __init__(self, url: str) -> None:
        super().__init__(url)
        self.capacity_bytes_per_s = self.endpoint.number / 10  # a start and a stop bit a byte
        self._idle_at_s = 0.0

    def _acquire(self) -> int:
        try:
            self._port = serial.Serial(self.endpoint.address, self.endpoint.number, timeout=0, exclusive=True)
        except termios.error as error:  # pyserial lets it through, and it is no OSError
            raise OSError(*error.args) from error
        self._unsent = b""
        return self._port.fileno()

    def _release(self) -> None:
        self._port.close()

    def _lose_stream(self, error: OSError | None) -> None:
        self._fail(f"{self.url} went away; check the cable")

    def _write(self, data: bytes) -> bool:
        # The kernel would queue seconds of a slow line's traffic, and deliver it stale.
        now_s = time.monotonic()
        if self._unsent or self._idle_at_s - now_s > SERIAL_BACKLOG_S:
            return False
        self._idle_at_s = max(self._idle_at_s, now_s) + len(data) / self.capacity_bytes_per_s
        return super()._write(data)


class _TcpClient(_Stream):
    def _acquire(self) -> int:
        address = (socket.gethostbyname(self.endpoint.address), self.endpoint.number)
        self._socket, self._unsent = _tuned(socket.socket()), b""
        if (number := self._socket.connect_ex(address)) not in (0, errno.EINPROGRESS):
            self._socket.close()
            raise OSError(number, os.strerror(number))
        return self._socket.fileno()

    def _release(self) -> None:
        self._socket.close()

    def _lose_stream(self, error: OSError | None) -> None:
        if error and error.errno in (errno.ECONNREFUSED, errno.EHOSTUNREACH):
            self._fail_to_open(error)
        else:
            self._fail(f"the connection to {self.url} has ended; check the other end and the network")


class _TcpServer(_Stream):
    """Serves one client at a time. Others are turned away until it has gone."""

    _client: socket.socket | None = None

    @property
    def _stream(self) -> int | None:
        return self._client.fileno() if self._client else None

    def _acquire(self) -> int:
        self._socket = socket.create_server((self.endpoint.address, self.endpoint.number))
        self._socket.setblocking(False)
        return self._socket.fileno()

    def _release(self) -> None:
        self._lose_stream(None)
        self._socket.close()

    def _read(self) -> None:
        try:
            client, _ = self._socket.accept()
        except OSError:
            return
        if self._client:
            client.close()
        else:
            self._client, self._unsent = _tuned(client), b""
            self._loop.add_reader(client.fileno(), super()._read)

    def _lose_stream(self, error: OSError | None) -> None:
        client, self._client = self._client, None
        if client:
            self._loop.remove_reader(client.fileno())
            self._loop.remove_writer(client.fileno())
            client.close()


def _tuned(connection: socket.socket) -> socket.socket:
    """So that a message leaves at once, few wait behind a slow reader, and a dead one is noticed."""
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, TCP_BACKLOG_BYTES)
    if hasattr(socket, "TCP_USER_TIMEOUT"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, TCP_PATIENCE_MS)
    return connection


_KINDS: dict[str, Callable[[str], Transport]] = {
    "udp": _Datagrams,
    "udpout": _Datagrams,
    "broadcast": _Datagrams,
    "serial": _SerialLine,
    "tcp": _TcpClient,
    "tcpin": _TcpServer,
}
