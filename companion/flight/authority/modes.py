"""Tells the modes that we asked PX4 for from those that somebody else chose."""

from math import dist
from typing import NamedTuple

from companion.flight.state.frame import Point
from drivers.data.pose import Pose
from drivers.data.status import Mode

LED_AWAY_M = 3.0


class ExpectedModes(NamedTuple):
    """The mode last heard, then those asked for since, in order. A heartbeat may lag behind by several of them."""

    modes: tuple[Mode, ...] = ()
    hold_point: Point | None = None  # where PX4 was first heard to be in Hold

    def then(self, *modes: Mode) -> "ExpectedModes":
        return self._replace(modes=(*self.modes, *modes))

    def after_hearing(self, mode: Mode, pose: Pose | None) -> "ExpectedModes":
        """PX4 does not go back to an earlier mode by itself."""
        modes = self.modes[self.modes.index(mode) :] if mode in self.modes else self.modes
        if mode is not Mode.HOLD:
            return ExpectedModes(modes)
        return ExpectedModes(modes, self.hold_point or (pose and (pose.north_m, pose.east_m)))

    def led_away(self, pose: Pose | None) -> bool:
        """A ground station's "go to" flies in Hold, so only the motion shows it."""
        return bool(pose and self.hold_point and dist(self.hold_point, (pose.north_m, pose.east_m)) > LED_AWAY_M)
