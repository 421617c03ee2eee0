"""Other ways for a plan to end. Many are sketched at once to choose by, since building one is far slower."""

import math
from typing import Protocol

import numpy as np

from companion.perception.frames import Floats, Points
from companion.planning.blend import Blends
from companion.planning.envelope import Envelope
from companion.planning.manoeuvre import STOPS_APART_S, blend, brake, steer
from companion.planning.sigmoid import STEP_S
from companion.planning.trajectory import Course, Trajectory

RETREAT_MPS = 1.0  # nothing watches a retreat, so it is slow and short
RETREAT_S = 2.2
_DIRECTIONS = np.exp(1j * np.linspace(0, math.tau, 12, endpoint=False))


class Endings(Protocol):
    paths: Points  # by ending and time, to within decimetres

    def build(self, index: int) -> Trajectory | None: ...


class Stops:
    """Sooner and later stops on the same `course`. The last path is that of the trajectory itself."""

    def __init__(
        self, trajectory: Trajectory, course: Course, envelope: Envelope, ahead_s: Floats, first_s: float, last_s: float
    ) -> None:
        self._trajectory, self._course, self._envelope = trajectory, course, envelope
        own_s = trajectory.stop_s - course.start_s
        stop_s = max(trajectory.stop_steps, 1) * STEP_S  # it takes no time on a course that has come to a standstill
        holds_s = np.arange(first_s, max(last_s, own_s), STOPS_APART_S)
        self._holds_s = holds_s = np.append(holds_s[np.abs(holds_s - own_s) > STOPS_APART_S / 2], own_s)
        # A stop keeps to the course's path, and only takes longer to fly it.
        stopped = np.minimum(np.maximum((ahead_s - holds_s[:, None]) / stop_s, 0), 1)
        flown_s = np.minimum(ahead_s, holds_s[:, None]) + stop_s * stopped * (1 - stopped**2 * (1 - stopped / 2))
        steps = int((max(last_s, own_s) + stop_s) / STEP_S) + 1
        self.paths: Points = np.asarray(np.interp(flown_s / STEP_S, np.arange(steps), course.path(steps)))

    def build(self, index: int) -> Trajectory | None:
        course, hold_s = self._course, self._holds_s.item(index)
        if hold_s < self._holds_s[-1]:
            return brake(self._trajectory, course.start_s, self._envelope, hold_s)
        return steer(course, self._envelope, 0.0, course.final_speed_mps, hold_s)


class Retreats:
    """From `after_s` on, a short way in any direction and then a stop."""

    def __init__(
        self,
        trajectory: Trajectory,
        start_s: float,
        envelope: Envelope,
        ahead_s: Floats,
        after_s: float,
        top_mps: float,
    ) -> None:
        self._trajectory, self._envelope = trajectory, envelope
        self._course = course = trajectory.onward(min(start_s + after_s, trajectory.stop_s))
        self._velocities = min(RETREAT_MPS, top_mps) * _DIRECTIONS
        changes = Blends.quickest(envelope, course.velocity, course.acceleration, self._velocities[:, None])
        times_s = np.maximum(start_s + ahead_s - course.start_s, 0)
        self.paths: Points = changes.travel(np.minimum(times_s, RETREAT_S))
        self.paths += changes.stopping(envelope, np.array(RETREAT_S)).travel(np.maximum(times_s - RETREAT_S, 0))
        self.paths += trajectory.places(np.minimum(start_s + ahead_s, course.start_s))

    def build(self, index: int) -> Trajectory | None:
        retreat = blend(self._course, self._envelope, self._velocities.item(index), RETREAT_S)
        return retreat and self._trajectory.ending_in(retreat)
