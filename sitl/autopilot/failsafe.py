"""PX4's failsafes, as far as they decide which mode runs.

A failsafe changes the mode that runs, and not the mode that was chosen. Of all that are pending, the worst action
wins. One that would return or land starts with a few seconds of Hold. Choosing any mode during a failsafe counts as a
pilot's takeover, and ends it although its cause remains.

A lost offboard stream or position is different: it acts at once, only while the chosen mode needs what was lost, and
ends as soon as that is back. So the vehicle returns to offboard mode by itself when setpoints resume.
"""

from collections.abc import Mapping
from enum import Enum, auto
from math import inf

from drivers.data.status import Mode

_SEVERITY = (Mode.HOLD, Mode.RETURN, Mode.LAND)


class Cause(Enum):
    REMOTE_CONTROL = auto()
    GEOFENCE = auto()
    BATTERY = auto()


class Failsafes:
    def __init__(self) -> None:
        self._pending: dict[Cause, Mode] = {}  # each stays until its cause is gone and a mode is chosen
        self._present: Mapping[Cause, Mode] = {}
        self._holds_until_s = -inf
        self._taken_over = False

    def mode_chosen(self) -> None:
        self._pending = {cause: action for cause, action in self._pending.items() if cause in self._present}
        self._taken_over = bool(self._pending)

    def action(self, now_s: float, present: Mapping[Cause, Mode], fallback: Mode | None, hold_s: float) -> Mode | None:
        """The mode that a failsafe forces now. `fallback` is the one that runs because the chosen mode cannot."""
        if not (present or self._pending):
            self._present = present
            return fallback
        if present.keys() - self._pending.keys():
            self._taken_over = False
            if now_s >= self._holds_until_s and all(action is Mode.HOLD for action in self._pending.values()):
                self._holds_until_s = now_s + hold_s
        self._present = present
        self._pending |= present
        if self._taken_over:
            self._pending = dict(present)
        actions = [] if self._taken_over else list(self._pending.values())
        if now_s < self._holds_until_s:
            actions = [Mode.HOLD for _ in actions]
        return max([*actions, fallback] if fallback else actions, key=_SEVERITY.index, default=None)
