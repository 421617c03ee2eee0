"""Keeps each new reference continuous with the one that really flies.

The planner and the stream run on different threads, so a reference takes effect a little after the tick that made it,
and the stream refuses one that comes too late to join. Each tick therefore starts from the reference that the stream
reports, and makes its changes from `start_s` on.
"""

from dataclasses import replace
from itertools import count
from math import inf

from companion.flight.setpoints.move import Move
from companion.flight.setpoints.reference import Reference
from companion.flight.setpoints.slew import Axis
from companion.flight.tick import StreamReport
from companion.planning.trajectory import Trajectory
from drivers.data.pose import Pose


class ReferenceChain:
    def __init__(self) -> None:
        self.newest: Reference | None = None
        self.start_s = -inf
        self.late_plans = 0  # refused in a row
        self._flying: Reference | None = None
        self._serials = count(1)

    def begin_tick(self, stream: StreamReport, start_s: float) -> bool:
        """Whether the stream refused the last tick's reference, which is then dropped."""
        self.start_s = max(self.start_s, start_s)
        if self.newest is None or self.newest is self._flying:
            return False
        if stream.serial == self.newest.serial:
            self._flying, self.late_plans = self.newest, 0
        elif self._flying:
            self.newest, self.late_plans = self._flying, self.late_plans + 1
            return True
        return False

    def anchor(self, pose: Pose, yaw_rad: float, engagement: int) -> None:
        """Starts afresh, at rest where the vehicle is."""
        if self._flying and self._flying.engagement != engagement:
            self._flying = None
        at_rest = Trajectory.at_rest(pose.time_s, (pose.north_m, pose.east_m))
        self.newest = Reference(at_rest, Move(pose.down_m), Move(yaw_rad), next(self._serials), engagement, None)

    def extend(self, trajectory: Trajectory | None = None, down: Axis | None = None, yaw: Axis | None = None) -> None:
        old = self.newest
        assert old is not None
        trajectory, serial = trajectory or old.trajectory, next(self._serials)
        self.newest = Reference(trajectory, down or old.down, yaw or old.yaw, serial, old.engagement, self.start_s)

    def engage(self, engagement: int) -> None:
        """Offers the reference anew, to a stream that fell silent when PX4 left offboard mode."""
        if self.newest and self.newest.engagement != engagement:
            self.newest = replace(self.newest, serial=next(self._serials), engagement=engagement)

    def end(self) -> None:
        self.newest, self._flying, self.late_plans = None, None, 0
