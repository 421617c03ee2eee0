"""Tells the modes that we asked PX4 for from those that somebody else chose."""

from math import dist

from companion.flight.frame import Point
from drivers.data.pose import Pose
from drivers.data.status import Mode

LED_AWAY_M = 3.0


class ExpectedModes:
    """The mode last heard, then those asked for since, in order. A heartbeat may lag behind by several of them."""

    def __init__(self) -> None:
        self._modes: list[Mode] = []
        self._hold_point: Point | None = None

    def __contains__(self, mode: Mode) -> bool:
        return mode in self._modes

    def restart(self, *modes: Mode) -> None:
        self._modes, self._hold_point = list(modes), None

    def add(self, *modes: Mode) -> None:
        self._modes += modes

    def hear(self, mode: Mode, pose: Pose | None) -> None:
        """PX4 does not go back to an earlier mode by itself."""
        if mode in self._modes:
            del self._modes[: self._modes.index(mode)]
        if mode is not Mode.HOLD:
            self._hold_point = None
        elif pose and self._hold_point is None:
            self._hold_point = (pose.north_m, pose.east_m)

    def led_away(self, pose: Pose | None) -> bool:
        """A ground station's "go to" flies in Hold, so only the motion shows it."""
        return bool(pose and self._hold_point and dist(self._hold_point, (pose.north_m, pose.east_m)) > LED_AWAY_M)
