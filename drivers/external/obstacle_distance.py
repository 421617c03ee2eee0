"""Scans as OBSTACLE_DISTANCE on a MAVLink link of their own."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from drivers.data.scan import Scan
from drivers.external.messages import read_obstacle_distance
from drivers.external.receiver import ScanReceiver
from drivers.lidar.errors import LidarError
from drivers.mavlink.framing import Deframer, Encoder, Frame, mavlink
from drivers.mavlink.transport import TransportError, make_transport

MOST_PARTS = 16
PART_KEPT_PERIODS = 1.5
HEARTBEAT_PERIOD_S = 1.0  # a router, or a program on MAVSDK, sends only to those whom it has heard
_OURS = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER


class _Part(NamedTuple):
    scan: Scan
    is_used: bool


class SectorMerger:
    """Joins the messages of several sensors, or of one that needs several for a turn, without I/O.

    A part is named by its sender and its first angle. A scan is complete as soon as every part that has lately come
    has come anew, or one has come twice. So a sensor that is alone waits for nothing, and one that fails is unseen.
    """

    def __init__(self, rate_hz: float) -> None:
        self._kept_s = PART_KEPT_PERIODS / rate_hz
        self._parts: dict[object, _Part] = {}

    def add(self, name: object, scan: Scan) -> Scan | None:
        kept = [(key, part) for key, part in self._parts.items() if 0 <= scan.end_s - part.scan.end_s < self._kept_s]
        parts = dict(kept[-MOST_PARTS:])
        came_twice = not parts.pop(name, _Part(scan, True)).is_used
        self._parts = parts = parts | {name: _Part(scan, False)}
        if not came_twice and any(part.is_used for part in parts.values()):
            return None
        self._parts = {key: part._replace(is_used=True) for key, part in parts.items()}
        scans = [part.scan for part in parts.values()]
        finest_rad = min(each.sector_rad for each in scans)
        pieces = [each.narrowed(finest_rad) for each in scans]
        columns = zip(*((each.angles_rad, each.ranges_m, each.times_s) for each in pieces), strict=True)
        angles_rad, ranges_m, times_s = map(np.concatenate, columns)
        return Scan(angles_rad, ranges_m, times_s, finest_rad, min(each.reach_m for each in scans))


class MavlinkScans(ScanReceiver):
    """The links belong to an event loop, so this runs one of its own while it is asked for a scan."""

    def __init__(
        self,
        url: str,
        rate_hz: float = 10.0,
        delay_s: float = 0.0,
        clock: Callable[[], float] = time.monotonic,
        heading_rad: Callable[[], float | None] = lambda: 0.0,
    ) -> None:
        super().__init__(url, "mavlink", delay_s, clock)
        self._heading_rad = heading_rad
        self._merger = SectorMerger(rate_hz)
        self._stamps: dict[object, int] = {}
        self._encoder = Encoder(1, _OURS)
        self._greeted_s = -inf

    def _open(self) -> None:
        self._transport = make_transport(self.port)
        self._deframer = Deframer(stream=self._transport.is_stream)
        self._loop = asyncio.new_event_loop()
        try:
            self._loop.run_until_complete(self._open_transport())
        except TransportError as error:
            self._loop.close()
            raise LidarError(str(error)) from None

    async def _open_transport(self) -> None:
        self._newest: Scan | None = None
        self._arrived = asyncio.Event()
        self._transport.open(self._take_bytes)

    def _receive(self, timeout_s: float) -> Scan | None:
        if time.monotonic() - self._greeted_s >= HEARTBEAT_PERIOD_S:
            self._greeted_s = time.monotonic()
            kind, state = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_STATE_ACTIVE
            heartbeat = mavlink.MAVLink_heartbeat_message(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, state, 3)
            self._transport.send(self._encoder.pack(heartbeat))
        with suppress(TimeoutError):
            self._loop.run_until_complete(asyncio.wait_for(self._arrived.wait(), timeout_s))
        self._arrived.clear()
        scan, self._newest = self._newest, None
        return scan

    def _close(self) -> None:
        self._transport.close()
        self._loop.close()

    def _take_bytes(self, data: bytes) -> None:
        for frame in self._deframer.feed(data):
            self._transport.keep_sender()
            if frame.message_id == mavlink.MAVLINK_MSG_ID_OBSTACLE_DISTANCE:
                try:
                    self._take(frame)
                except ValueError as error:
                    self._refuse(error)

    def _take(self, frame: Frame) -> None:
        if frame.component in (mavlink.MAV_COMP_ID_AUTOPILOT1, _OURS):
            # Behind a router, both would be our own scans again: we send them to PX4, and it sends its map of them.
            if not self._stamps:
                raise ValueError(f"component {frame.component} is PX4's or ours, so the sensor needs another id")
            return
        message = frame.decode()
        scan = read_obstacle_distance(message, self._measured_s(), self._heading_rad())
        is_turned = message.frame == mavlink.MAV_FRAME_BODY_FRD
        name = (frame.system, frame.component, round(message.angle_offset) if is_turned else None)
        if message.time_usec and self._stamps.get(name) == message.time_usec:
            raise ValueError("it repeats an old scan, with the same time_usec")
        self._stamps = dict(list(self._stamps.items())[-MOST_PARTS:]) | {name: message.time_usec}
        if merged := self._merger.add(name, scan):
            self._newest = merged
            self._arrived.set()
