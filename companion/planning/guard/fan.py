"""A fan of heading and speed changes, each with a stop appended, rolled forward as one batch on a coarse grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.perception.frames import Floats, Indices, Points
from companion.planning.envelope import Envelope
from companion.planning.manoeuvre import stopped, top_speed_mps
from companion.planning.sigmoid import STEP_S, curve
from companion.planning.trajectory import Course, Trajectory

SAMPLES = 49
STRIDE = 2  # paths are kept at every second sample
HOLDS_S = (0.35, 1.3, 3.0)  # how long a change flies before its stop begins
TURNS_RAD = (0.0, *(side * turn for turn in (0.12, 0.3, 0.55, 0.9, 1.4, 2.1) for side in (1, -1)), 2.9)
FINE_FROM_MPS = 2.5  # above this the turns shrink with speed, so that the paths stay close enough to find a gap
SPEED_SHARES = (1.0, 0.7, 0.35, 0.0)
REVERSE_SHARES = (-0.85,)  # backing away from someone is much quicker than turning round
STRETCHES = (1.0, 1.6)
DODGING_STRETCHES = (2.4,)  # in the middle of a hard change, only a gentle one fits on top


def shortest_hold_s(scan_period_s: float) -> float:
    """The next scan must come before a stop begins, or the vehicle would stutter."""
    return max(HOLDS_S[0], 2.5 * scan_period_s)


class Horizon:
    """The times at which trajectories are judged: long enough for the longest hold and its stop."""

    def __init__(self, envelope: Envelope, cruise_speed_mps: float, scan_period_s: float, least_s: float = 0.0) -> None:
        self.stop_s = float(envelope.duration_s(0.0, cruise_speed_mps, 0.0))
        self.holds_s = tuple(max(hold_s, shortest_hold_s(scan_period_s)) for hold_s in HOLDS_S)
        span_s = max(self.holds_s[-1] + self.stop_s * math.sqrt(STRETCHES[-1]), least_s)
        self.grid_steps = math.ceil(span_s / (SAMPLES - 1) / STEP_S)
        self.step_s = self.grid_steps * STEP_S
        self.ahead_s = np.arange(SAMPLES) * self.step_s
        # Unit changes by their duration in samples. A delayed one is read from further left in the padding.
        samples = np.arange(-SAMPLES, SAMPLES)
        durations = np.maximum(np.arange(2 * SAMPLES), 1)[:, None]
        scale = (durations * self.step_s) ** np.arange(3)[:, None, None]
        self._curves = (curve(samples / durations) / scale).astype(np.float32)
        weights = np.tril(np.ones((SAMPLES, SAMPLES))) - np.eye(SAMPLES) / 2
        weights[:, 0] -= 0.5
        self.integral = (weights[::STRIDE].T * self.step_s).astype(np.float32)

    def samples(self, duration_s: Floats) -> Indices:
        return np.asarray(np.minimum(np.ceil(duration_s / self.step_s - 1e-6), 2 * SAMPLES - 1), np.intp)

    def curves(self, durations: Indices) -> NDArray[np.float32]:
        return self._curves[:, durations, SAMPLES:]

    def delayed_curves(self, durations: Indices, delays: Indices) -> NDArray[np.float32]:
        return self._curves[:, durations[..., None], np.arange(SAMPLES, 2 * SAMPLES) - delays[..., None]]

    def coarse(self, table: Floats) -> NDArray[np.float32]:
        columns = np.minimum(np.arange(SAMPLES) * self.grid_steps, table.shape[1] - 1)
        return table[:, columns].astype(np.float32)


class _Changes(NamedTuple):
    turns_rad: Floats  # by turn
    turn_samples: Indices  # by stretch and turn
    speeds_mps: Floats  # by speed
    speed_samples: Indices  # by stretch and speed
    stop_samples: Indices  # by stretch and speed
    hold_samples: Indices  # by hold


class Fan:
    """The changes that fit the envelope and come to rest within the horizon."""

    def __init__(
        self,
        course: Course,
        envelope: Envelope,
        horizon: Horizon,
        speed_mps: float,
        aim_turn_rad: float,
        dodging: bool = False,
    ) -> None:
        self._course, self._envelope, self._horizon = course, envelope, horizon
        self._top_mps = top_speed_mps(course, speed_mps)
        self._changes = changes = self._choose(speed_mps, aim_turn_rad, dodging and not course.resting)
        turns_rad, speeds_mps = changes.turns_rad.astype(np.float32), changes.speeds_mps.astype(np.float32)

        # Axes: derivative, stretch, turn, speed, hold, time.
        turning = horizon.curves(changes.turn_samples)
        if course.resting:
            turning = np.zeros_like(turning)
            turning[0] = 1
        heading = (horizon.coarse(course.heading)[:, None, None] + turns_rad[:, None] * turning)[:, :, :, None, None]
        gained = (speeds_mps - np.float32(course.final_speed_mps))[:, None] * horizon.curves(changes.speed_samples)
        lost = speeds_mps[:, None, None] * horizon.delayed_curves(changes.stop_samples[..., None], changes.hold_samples)
        unstopped = horizon.coarse(course.speed)[:, None, None] + gained
        speed = (unstopped[:, :, :, None] - lost)[:, :, None]

        usable = envelope.holds(heading, speed, self._top_mps) & (np.abs(speed[0, ..., -1]) < 1e-3)
        usable &= (np.abs(unstopped[0]).max(axis=-1) <= self._top_mps + 1e-5)[:, None, :, None]
        to_turn_rad = np.abs(course.final_heading_rad + turns_rad - course.heading[0, 0])
        usable &= (course.resting | (to_turn_rad <= np.maximum(math.pi, to_turn_rad[1])))[:, None, None]  # no loops
        stops_later = (speeds_mps == 0)[:, None] & (np.arange(len(changes.hold_samples)) > 0)  # by speed and hold
        usable &= ~stops_later  # they only repeat the stop
        self._index = stretch, turn, pace, hold = usable.nonzero()
        v, angle = speed[0, stretch, 0, pace, hold], heading[0, :, :, 0, 0]
        self.paths: Points = np.empty((len(turn), horizon.integral.shape[1]), complex)
        self.paths.real = (v * np.cos(angle)[stretch, turn]) @ horizon.integral
        self.paths.imag = (v * np.sin(angle)[stretch, turn]) @ horizon.integral
        self.paths += course.place
        self.turns_rad = changes.turns_rad[turn]
        self.durations_s = horizon.step_s * changes.turn_samples[stretch, turn]

    def _choose(self, speed_mps: float, aim_turn_rad: float, reverses: bool) -> _Changes:
        old_mps, horizon = self._course.final_speed_mps, self._horizon
        turns_rad = np.array((aim_turn_rad, *TURNS_RAD))
        turns_rad[1:] *= FINE_FROM_MPS / max(abs(self._course.velocity), FINE_FROM_MPS)
        if self._course.resting:
            turns_rad[1:] += aim_turn_rad
        speeds_mps = speed_mps * np.array(SPEED_SHARES + REVERSE_SHARES * reverses)
        turning_mps = np.full(len(turns_rad), max(self._course.top_speed_mps, 0.5 * speed_mps))
        none = np.zeros(len(speeds_mps))
        durations_s = self._envelope.duration_s(
            np.concatenate((turns_rad, none, none)),
            np.concatenate((turning_mps, none + old_mps, speeds_mps)),
            np.concatenate((turning_mps, speeds_mps, none)),
        )
        stretches = np.array(STRETCHES + DODGING_STRETCHES * reverses)[:, None]
        first, second = len(turns_rad), len(turns_rad) + len(speeds_mps)
        changing = horizon.samples(durations_s[:second] * stretches)
        stopping = horizon.samples(durations_s[second:] * np.sqrt(stretches))
        holds = np.minimum(horizon.samples(np.array(horizon.holds_s)), SAMPLES - 1)
        return _Changes(turns_rad, changing[:, :first], speeds_mps, changing[:, first:], stopping, holds)

    def build(self, index: int) -> Trajectory | None:
        """One candidate on the fine grid; None where that shows a peak which the coarse one missed."""
        stretch, turn, pace, hold = (int(axis[index]) for axis in self._index)
        changes, steps = self._changes, self._horizon.grid_steps
        changed = self._course.changed(
            float(changes.turns_rad[turn]),
            int(changes.turn_samples[stretch, turn]) * steps,
            float(changes.speeds_mps[pace]),
            int(changes.speed_samples[stretch, pace]) * steps,
        )
        hold_steps, stop_steps = (
            int(changes.hold_samples[hold]) * steps,
            int(changes.stop_samples[stretch, pace]) * steps,
        )
        return stopped(changed, self._envelope, hold_steps, stop_steps, self._top_mps)
