"""Blends: changes of velocity that begin from whatever the vehicle is doing.

A sigmoid begins gently and cannot be taken back, so a second dodge has to wait for the first. A *blend* is the cubic in
time from the present velocity and acceleration to a new, steady velocity. It replaces every change that is under way,
uses the jerk limit from its first moment, and can pass through a standstill. The fan, the brake and a program's
velocities fly blends. The heading rule flies sigmoids, except while a blend is still under way.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.perception.frames import Flags, Floats, Indices, Points
from companion.planning.envelope import Envelope
from companion.planning.sigmoid import STEP_S
from companion.planning.trajectory import Course, Trajectory, described

HEADROOM = 0.92  # of jerk and force, which are checked at only a few times before a blend is built
_STEPS = np.unique(np.geomspace(16, 1500, 52).round().astype(np.intp))  # the durations that are tried
_TRIED = 26  # of them at once. Only a feeble airframe needs the rest
_SHARES = np.array([0.25, 0.5, 0.7], np.float32)[:, None, None]


class Blends(NamedTuple):
    """Many at once. The arrays broadcast together."""

    velocity: Points
    acceleration: Points
    new_velocity: Points
    steps: Indices

    @classmethod
    def quickest(
        cls, envelope: Envelope, velocity: ArrayLike, acceleration: ArrayLike, new_velocity: ArrayLike
    ) -> "Blends":
        old, pull, new = np.broadcast_arrays(
            *(np.asarray(each, complex) for each in (velocity, acceleration, new_velocity))
        )
        rows = cls._make([*(each.reshape(-1, 1).astype(np.complex64) for each in (old, pull, new)), _STEPS])
        fits = _fit(envelope, rows._replace(steps=_STEPS[:_TRIED]))
        if not fits.any(axis=1).all():
            fits = _fit(envelope, rows)
            fits[:, -1] = True  # building it will fail
        return cls(old, pull, new, _STEPS[fits.argmax(axis=1)].reshape(old.shape))

    @property
    def duration_s(self) -> Floats:
        """Of the cubic. On the grid the jerk takes half a step more at each end, to have no step in it."""
        return np.asarray((self.steps - 1) * STEP_S)

    def only(self, index: Any) -> "Blends":
        return Blends._make(each[index] for each in self)

    def travel(self, times_s: Floats) -> Points:
        """How far each has come by these times, to within centimetres. It flies on at its new velocity."""
        duration_s = self.duration_s
        u = np.minimum(times_s / duration_s, 1)
        gained = duration_s * u**3 * (1 - u / 2) + np.maximum(times_s - duration_s, 0)
        pulled = (duration_s * u) ** 2 * (0.5 - u * (2 / 3 - u / 4))
        return np.asarray(
            self.velocity * times_s + (self.new_velocity - self.velocity) * gained + self.acceleration * pulled
        )

    def stopping(self, envelope: Envelope, times_s: Floats) -> "Blends":
        """The quickest stops that begin at these times."""
        duration_s = self.duration_s
        shares = np.minimum(times_s / duration_s, 1)
        return Blends.quickest(
            envelope, *_state(self.velocity, self.acceleration, self.new_velocity, duration_s, shares), 0
        )


def blended(
    course: Course, envelope: Envelope, velocity: complex, steps: int, hold_steps: int, top_mps: float
) -> Trajectory | None:
    """A blend to `velocity` over `steps`, with a stop from `hold_steps` on. None where that leaves the envelope."""
    change = _states(course.past[:, -1], velocity, steps)
    if np.abs(change[1]).max() > top_mps:
        return None
    steady = np.zeros((4, max(hold_steps - steps, 0) if velocity else 0), complex)
    steady[0], steady[1] = change[0, -1] + velocity * STEP_S * np.arange(1, steady.shape[1] + 1), velocity
    return with_stop(course, envelope, np.hstack((change, steady))[:, : hold_steps + 1], change[1])


def with_stop(course: Course, envelope: Envelope, flown: Points, unstopped: Points) -> Trajectory | None:
    """The states `flown`, from the course's start, and then the quickest stop. `unstopped` are the velocities that
    would be flown without it."""
    last, stop_steps = flown[:, -1], 0
    if last[1:].any():
        stop_steps = int(Blends.quickest(envelope, last[1], last[2], 0).steps)
    ahead = np.hstack((flown, _states(last, 0j, stop_steps)[:, 1:])) if stop_steps else flown
    if not envelope.allows(ahead[:, 1:]):
        return None
    start = course.past.shape[1] - 1
    heading, speed = described(unstopped)
    states = np.hstack((course.past[:, :-1], ahead))
    first_s = course.start_s - start * STEP_S
    return Trajectory(first_s, states, start, heading, speed, flown.shape[1] - 1, stop_steps, blended=True)


def _state(old: Points, pull: Points, new: Points, duration_s: Floats, u: Floats) -> tuple[Points, Points]:
    """Velocity and acceleration when the share `u` of the duration has gone."""
    change = new - old
    velocity = old + change * (u * u * (3 - 2 * u)) + pull * (duration_s * u * (1 - u) ** 2)
    return velocity, change * (6 * u * (1 - u) / duration_s) + pull * ((1 - u) * (1 - 3 * u))


def _fit(envelope: Envelope, tried: Blends) -> Flags:
    """By blend and duration: whether it keeps the jerk, which is greatest at an end, and the force."""
    (old, pull, new, _), duration_s = tried, tried.duration_s.astype(np.float32)
    change, pulled = 6 * (new - old), 2 * pull * duration_s
    jerk = np.maximum(np.abs(change - 2 * pulled), np.abs(change - pulled)) / duration_s**2
    velocity, acceleration = _state(old, pull, new, duration_s, _SHARES)
    forced = np.abs(acceleration) > HEADROOM * envelope.spare_acceleration_mps2(np.abs(velocity))
    return np.asarray((jerk <= HEADROOM * envelope.jerk_mps3) & ~forced.any(axis=0))


def _states(first: Points, velocity: complex, steps: int) -> Points:
    """Rows of position, velocity, acceleration and jerk. The jerk is a straight line between its first value, which
    the trajectory before has fixed, and 0; so the other rows are exact."""
    p0, v0, a0, j0 = first.tolist()
    count = steps - 1
    offsets = np.arange(1, steps) - steps / 2
    mean = -(a0 / STEP_S + j0 / 2) / count
    missing = (velocity - v0 - a0 * steps * STEP_S) / STEP_S**2 - j0 * (steps / 2 - 1 / 6)
    slope = (mean * count * steps / 2 - missing) / (offsets @ offsets)
    states = np.empty((4, steps + 1), complex)
    position, velocities, acceleration, jerk = states
    jerk[0], jerk[1:-1], jerk[-1] = j0, mean + slope * offsets, 0
    acceleration[:] = a0 + _integral(jerk)
    velocities[:] = v0 + _integral(acceleration) + (j0 - jerk) * (STEP_S**2 / 12)
    position[:] = p0 + _integral(velocities) + (a0 - acceleration) * (STEP_S**2 / 12)
    velocities[-1], acceleration[-1] = velocity, 0
    return states


def _integral(rates: Points) -> Points:
    """By the trapezoid rule."""
    return np.asarray((rates.cumsum() - (rates + rates[0]) / 2) * STEP_S)
