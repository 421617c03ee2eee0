"""Blends: changes of velocity that begin from whatever the vehicle is doing.

A sigmoid begins gently and cannot be taken back, so a second dodge has to wait for the first. A *blend* is the cubic in
time from the present velocity and acceleration to a new, steady velocity. It replaces every change that is under way,
uses the jerk limit from its first moment, and can pass through a standstill. The fan, the brake and a program's
velocities fly blends. The heading rule flies sigmoids, except while a blend is still under way.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from companion.perception.frames import Flags, Floats, Indices, Points, all_of, as_rows, greatest
from companion.planning.envelope import Envelope
from companion.planning.sigmoid import STEP_S
from companion.planning.trajectory import Course, Trajectory, described

HEADROOM = 0.92  # of jerk and force, which are checked at only a few times before a blend is built
_STEPS = np.unique(np.geomspace(16, 1500, 52).round().astype(np.intp))  # the durations that are tried
_DURATIONS_S = ((_STEPS - 1) * STEP_S).astype(np.float32)
_SINGLE: Any = np.complex64  # twice as fast
_U = np.array([0.25, 0.5, 0.7], np.float32)[:, None, None]  # the shares of a duration at which the force is checked
_GAINED, _PULLED = _U * _U * (3 - 2 * _U), _U * (1 - _U) ** 2
_GAINING, _PULLING = 6 * _U * (1 - _U), (1 - _U) * (1 - 3 * _U)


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
        ends = np.empty((3, *np.broadcast(velocity, acceleration, new_velocity).shape), complex)
        ends[0], ends[1], ends[2] = velocity, acceleration, new_velocity
        old, pull, new = np.asarray(ends.reshape(3, -1, 1), _SINGLE)
        fits = _keeps_jerk(envelope, pull, new - old)
        fits[:, -1] = True  # building it will fail
        first = fits.argmax(axis=1)
        # The jerk nearly always decides, so the force is checked for the other durations only where it does not.
        if not all_of(kept := _keeps_force(envelope, old, pull, new - old, _DURATIONS_S[first, None])[:, 0]):
            old, pull, new = old[forced := ~kept], pull[forced], new[forced]
            fits = fits[forced] & _keeps_force(envelope, old, pull, new - old, _DURATIONS_S)
            fits[:, -1] = True
            first[forced] = fits.argmax(axis=1)
        return cls(ends[0], ends[1], ends[2], _STEPS[first].reshape(ends.shape[1:]))

    @property
    def duration_s(self) -> Floats:
        """Of the cubic. On the grid the jerk takes half a step more at each end, to have no step in it."""
        return np.asarray((self.steps - 1) * STEP_S)

    def only(self, index: Any) -> "Blends":
        return Blends._make(each[index] for each in self)

    def travel(self, times_s: Floats) -> Points:
        """How far each has come by these times, to within centimetres. It flies on at its new velocity."""
        duration_s = self.duration_s
        blending_s = np.minimum(times_s, duration_s)
        u = blending_s / duration_s
        gained = blending_s * (u * u * (1 - 0.5 * u) - 1) + times_s
        pulled = blending_s * blending_s * (0.5 - u * (2 / 3 - 0.25 * u))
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
    if greatest(np.abs(change[1])) > top_mps:
        return None
    flown = change[:, : hold_steps + 1]
    if velocity and hold_steps > steps:
        flown = np.zeros((4, hold_steps + 1), complex)
        flown[:, : steps + 1], flown[1, steps:] = change, velocity
        flown[0, steps:] = change[0, -1] + velocity * STEP_S * np.arange(hold_steps + 1 - steps)
    return with_stop(course, envelope, flown, change[1])


def with_stop(course: Course, envelope: Envelope, flown: Points, unstopped: Points) -> Trajectory | None:
    """The states `flown`, from the course's start, and then the quickest stop. `unstopped` are the velocities that
    would be flown without it."""
    last, stop_steps = flown[:, -1], 0
    if any(last[1:].tolist()):
        stop_steps = int(Blends.quickest(envelope, last[1], last[2], 0).steps)
    ahead = np.concatenate((flown, _states(last, 0j, stop_steps)[:, 1:]), axis=1) if stop_steps else flown
    if not envelope.allows(ahead[:, 1:]):
        return None
    start = course.past.shape[1] - 1
    heading, speed = described(unstopped)
    states = np.concatenate((course.past[:, :-1], ahead), axis=1)
    first_s = course.start_s - start * STEP_S
    return Trajectory(first_s, states, start, heading, speed, flown.shape[1] - 1, stop_steps, blended=True)


def _state(old: Points, pull: Points, new: Points, duration_s: Floats, u: Floats) -> tuple[Points, Points]:
    """Velocity and acceleration when the share `u` of the duration has gone."""
    change = new - old
    velocity = old + change * (u * u * (3 - 2 * u)) + pull * (duration_s * u * (1 - u) ** 2)
    return velocity, change * (6 * u * (1 - u) / duration_s) + pull * ((1 - u) * (1 - 3 * u))


def _keeps_jerk(envelope: Envelope, pull: Points, change: Points) -> Flags:
    """By blend and duration. The jerk is greatest at an end."""
    pulled = pull * (_DURATIONS_S / 3)
    nearer = change - pulled
    most = _DURATIONS_S * _DURATIONS_S * (HEADROOM * envelope.jerk_mps3 / 6)
    return np.asarray(np.maximum(np.abs(nearer - pulled), np.abs(nearer)) <= most)


def _keeps_force(envelope: Envelope, old: Points, pull: Points, change: Points, duration_s: Floats) -> Flags:
    """By blend and duration."""
    speed_mps = np.abs(old + change * _GAINED + pull * duration_s * _PULLED)
    acceleration_mps2 = np.abs(change / duration_s * _GAINING + pull * _PULLING)
    return np.asarray(
        np.logical_and.reduce(acceleration_mps2 <= HEADROOM * envelope.spare_acceleration_mps2(speed_mps))
    )


def _states(first: Points, velocity: complex, steps: int) -> Points:
    """Rows of position, velocity, acceleration and jerk, from the `first` of each to this steady velocity."""
    ends = as_rows(np.array((*first.tolist(), velocity)))
    return np.asarray(_weights(steps).dot(ends).view(complex).reshape(4, -1))


@lru_cache(maxsize=64)
def _weights(steps: int) -> Floats:
    """The states are linear in the five values at the ends. This has a column for each."""
    return np.array([_integrated(steps, *unit).ravel() for unit in np.eye(5).tolist()]).T


def _integrated(steps: int, p0: float, v0: float, a0: float, j0: float, velocity: float) -> Floats:
    """The jerk is a straight line between its first value, which the trajectory before has fixed, and 0; so the other
    rows are exact."""
    count = steps - 1
    offsets = np.arange(1, steps) - steps / 2
    mean = -(a0 / STEP_S + j0 / 2) / count
    missing = (velocity - v0 - a0 * steps * STEP_S) / STEP_S**2 - j0 * (steps / 2 - 1 / 6)
    slope = (mean * count * steps / 2 - missing) / (offsets @ offsets)
    states = np.empty((4, steps + 1))
    position, velocities, acceleration, jerk = states
    jerk[0], jerk[1:-1], jerk[-1] = j0, mean + slope * offsets, 0
    acceleration[:] = a0 + _integral(jerk)
    velocities[:] = v0 + _integral(acceleration) + (j0 - jerk) * (STEP_S**2 / 12)
    position[:] = p0 + _integral(velocities) + (a0 - acceleration) * (STEP_S**2 / 12)
    velocities[-1], acceleration[-1] = velocity, 0
    return states


def _integral(rates: Floats) -> Floats:
    """By the trapezoid rule."""
    return np.asarray((rates.cumsum() - (rates + rates[0]) / 2) * STEP_S)
