"""A mission's progress as PX4 would report it, for a mission that the service flies in its place."""

from typing import Any

from drivers.data.command import CommandKind
from drivers.mavlink.framing import mavlink
from drivers.mavlink.gateway.orders import Situation

REPEATED_TICKS = 10


class MissionProgress:
    """Ground stations number items from 1, as the service does, and MAVLink from 0."""

    def __init__(self) -> None:
        self.replaces_px4s = False  # which stays at the first item
        self._item: int | None = None
        self._ticks = 0

    def news(self, situation: Situation) -> list[Any]:
        """Call it once a tick."""
        before, item = self._item, situation.mission_item
        self._item, self._ticks = item, self._ticks + 1
        self.replaces_px4s = item is not None
        news = []
        was_left = situation.doing not in (None, CommandKind.MISSION)
        if before is not None and item != before and not was_left:
            reached = range(before, max(item or 0, before + 1))  # a jump leads back
            news += [mavlink.MAVLink_mission_item_reached_message(each - 1) for each in reached]
        if item is not None and (item != before or self._ticks % REPEATED_TICKS == 0):
            news.append(mavlink.MAVLink_mission_current_message(item - 1))
        return news
