"""What the health monitor tells the later stages of a tick."""

from enum import IntEnum
from typing import NamedTuple

from drivers.data.report import Notice


class Action(IntEnum):
    WARN = 0
    SLOW = 1
    BRAKE = 2
    HAND_OVER = 3
    LET_GO = 4


class Health(NamedTuple):
    action: Action = Action.WARN  # the most severe
    notices: tuple[Notice, ...] = ()  # of every condition that holds, the most severe first
    blocks_takeoff: str = ""  # why not, or ""
    blocks_control: str = ""
    stopped_by: frozenset[str] = frozenset()  # the conditions that brake the vehicle, or do more

    def holds(self, name: str) -> bool:
        return any(notice.name == name for notice in self.notices)
