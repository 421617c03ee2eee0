"""A fan of blends to new velocities, each with a stop appended, rolled forward as one batch on a coarse grid."""

import math

import numpy as np

from companion.perception.frames import Points
from companion.planning.blend import Blends, blended
from companion.planning.envelope import Envelope
from companion.planning.manoeuvre import steps_of, top_speed_mps
from companion.planning.sigmoid import STEP_S
from companion.planning.trajectory import Course, Trajectory

SAMPLES = 49
STRIDE = 2  # paths are kept at every second sample
HOLDS_S = (0.35, 1.3, 3.0)  # how long a change flies before its stop begins
STOP_SHARE = 1.26  # a stop that overlaps a turn takes this much longer
TURNS_RAD = (0.0, *(side * turn for turn in (0.12, 0.3, 0.55, 0.9, 1.3, 1.75, 2.2, 2.7) for side in (1, -1)), math.pi)
FINE_FROM_MPS = 2.5  # above this the turns shrink with speed, so that the paths stay close enough to find a gap
SPEED_SHARES = (1.0, 0.7, 0.35)
_SPEED_SHARES = np.append(np.repeat(SPEED_SHARES, 1 + len(TURNS_RAD)), 0)  # each with every turn, and then a stop


def shortest_hold_s(scan_period_s: float) -> float:
    """The next scan must come before a stop begins, or the vehicle would stutter."""
    return max(HOLDS_S[0], 2.5 * scan_period_s)


class Horizon:
    """The times at which trajectories are judged: long enough for the longest hold and its stop."""

    def __init__(self, envelope: Envelope, cruise_speed_mps: float, scan_period_s: float, least_s: float = 0.0) -> None:
        self.stop_s = float(envelope.duration_s(0.0, cruise_speed_mps, 0.0))
        self.holds_s = tuple(max(hold_s, shortest_hold_s(scan_period_s)) for hold_s in HOLDS_S)
        span_s = max(self.holds_s[-1] + self.stop_s * STOP_SHARE, least_s)
        self.ahead_s = np.arange(SAMPLES) * (math.ceil(span_s / (SAMPLES - 1) / STEP_S) * STEP_S)


class Fan:
    """Each array has one entry for each path. All come to rest within the horizon."""

    def __init__(
        self, course: Course, envelope: Envelope, horizon: Horizon, speed_mps: float, aim_turn_rad: float
    ) -> None:
        self._course, self._envelope, self._top_mps = course, envelope, top_speed_mps(course, speed_mps)
        spread = FINE_FROM_MPS / max(abs(course.velocity), FINE_FROM_MPS)
        turns = [aim_turn_rad, *[spread * turn_rad + aim_turn_rad * course.resting for turn_rad in TURNS_RAD]]
        turns_rad, speeds_mps = np.array([*turns * len(SPEED_SHARES), 0.0]), speed_mps * _SPEED_SHARES
        velocities = speeds_mps * np.exp(1j * (course.final_heading_rad + turns_rad))

        # Axes: velocity, hold, time.
        changes = Blends.quickest(envelope, course.velocity, course.acceleration, velocities[:, None])
        holds_s = np.array(horizon.holds_s)
        stops = changes.stopping(envelope, holds_s)
        usable = holds_s + stops.duration_s < horizon.ahead_s[-1] - 2 * STEP_S
        usable[speeds_mps == 0, 1:] = False  # they only repeat the stop
        change, hold = usable.nonzero()
        self._changes, self.holds_s, self.turns_rad = changes.only(change), holds_s[hold], turns_rad[change]
        self.velocities: Points = velocities[change]
        times_s, held_s = horizon.ahead_s[::STRIDE], self.holds_s[:, None]
        self.paths: Points = course.place + self._changes.travel(np.minimum(times_s, held_s))
        self.paths += stops.only((change, hold, None)).travel(np.maximum(times_s - held_s, 0))

    def build(self, index: int) -> Trajectory | None:
        """One candidate on the fine grid; None where that shows a peak which the coarse one missed."""
        velocity, steps = complex(self.velocities[index]), int(self._changes.steps[index, 0])
        return blended(self._course, self._envelope, velocity, steps, steps_of(self.holds_s[index]), self._top_mps)
