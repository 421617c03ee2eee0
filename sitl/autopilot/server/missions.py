"""Stores a mission, a fence and rally points by MAVLink's mission protocol. It does not fly them."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from drivers.mavlink.framing import Frame, mavlink

MOST_ITEMS = 2000
DOWNLOAD_TIMEOUT_S = 5.0
KINDS = (mavlink.MAV_MISSION_TYPE_MISSION, mavlink.MAV_MISSION_TYPE_FENCE, mavlink.MAV_MISSION_TYPE_RALLY)


class _Download(NamedTuple):
    """It stays open until the station acknowledges it, even if the list is empty."""

    station: tuple[int, int]
    kind: int
    asked_s: float


class MissionStore:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._download: _Download | None = None
        self._stored: dict[int, list[Any]] = {kind: [] for kind in KINDS}
        self._uploads: dict[int, tuple[int, list[Any]]] = {}  # the count announced, and the items so far

    @property
    def has_mission(self) -> bool:
        return bool(self._stored[mavlink.MAV_MISSION_TYPE_MISSION])

    def drop_stale_download(self) -> bool:
        """True, once, when a station has left a download open for too long."""
        stale = self._download is not None and self._clock() - self._download.asked_s > DOWNLOAD_TIMEOUT_S
        if stale:
            self._download = None
        return stale

    def answer(self, frame: Frame, message: Any) -> list[Any]:
        sender, kind = (frame.system, frame.component), message.mission_type

        def acknowledge(result: int) -> list[Any]:
            return [mavlink.MAVLink_mission_ack_message(*sender, result, kind)]

        continues_download = self._download is not None and self._download[:2] == (sender, kind)
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_ACK:
            if continues_download:
                self._download = None
            return []
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_CLEAR_ALL:
            for cleared in KINDS:
                if kind in (cleared, mavlink.MAV_MISSION_TYPE_ALL):
                    self._stored[cleared] = []
            return acknowledge(mavlink.MAV_MISSION_ACCEPTED)
        if kind not in KINDS:
            return acknowledge(mavlink.MAV_MISSION_UNSUPPORTED)
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_LIST:
            self._download = _Download(sender, kind, self._clock())
            return [mavlink.MAVLink_mission_count_message(*sender, len(self._stored[kind]), kind)]
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_INT:
            if continues_download:
                self._download = _Download(sender, kind, self._clock())
            if message.seq >= len(self._stored[kind]):
                return acknowledge(mavlink.MAV_MISSION_INVALID_SEQUENCE)
            item = copy(self._stored[kind][message.seq])
            item.target_system, item.target_component = sender
            return [item]
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_COUNT:
            if message.count > MOST_ITEMS:
                return acknowledge(mavlink.MAV_MISSION_NO_SPACE)
            self._uploads[kind] = message.count, []
        elif kind not in self._uploads:
            return acknowledge(mavlink.MAV_MISSION_ERROR)
        count, items = self._uploads[kind]
        if frame.message_id == mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT and message.seq == len(items) < count:
            items.append(message)
        if len(items) < count:
            return [mavlink.MAVLink_mission_request_int_message(*sender, len(items), kind)]
        self._stored[kind] = items
        return acknowledge(mavlink.MAV_MISSION_ACCEPTED)
