"""Trajectories as summed sigmoids in heading and speed (Section III-D), tabulated on a fixed grid.

Invariants: a trajectory is immutable and ends at rest. A successor equals it up to the successor's start, and adds
only curves that begin there or later. The final stop, with any turn that is part of it, is kept apart, so that a
successor can drop it until it begins.

A trajectory may instead be made of blends (see `blend`). Its tables then only describe it, and no sigmoid can be
added to them until the blend has ended.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Floats, Pair, Points, as_rows, greatest, pair
from companion.planning.sigmoid import STEP_S, tabulated

PAST_STEPS = 50  # kept before the start, for whoever samples a little behind


class PlanarState(NamedTuple):
    north_m: float
    east_m: float
    vn_mps: float
    ve_mps: float
    an_mps2: float
    ae_mps2: float


class Swerve(NamedTuple):
    """A turn that begins with the final stop."""

    turn_rad: float = 0.0
    steps: int = 0


STRAIGHT = Swerve()


@dataclass(frozen=True, eq=False)
class Trajectory:
    first_s: float
    states: Points  # rows of position, velocity, acceleration and jerk; the last column is at rest
    start: int  # the column of `states` at which `heading` and `speed` begin
    heading: Floats  # rows of the value and two derivatives
    speed: Floats  # likewise, without the final stop
    stop: int  # steps from `start` to the beginning of the final stop
    stop_steps: int
    swerve: Swerve = STRAIGHT
    blended: bool = False
    retreats: bool = False  # its final stop leaves the course, and first flies a little way elsewhere

    @classmethod
    def at_rest(cls, time_s: float, point: Pair) -> "Trajectory":
        states = np.array([[complex(*point)], [0], [0], [0]])
        return cls(time_s, states, 0, np.zeros((3, 1)), np.zeros((3, 1)), 0, 0)

    @property
    def rest_s(self) -> float:
        return self.first_s + (int(self.states.shape[1]) - 1) * STEP_S

    @property
    def rest_point(self) -> Pair:
        return pair(self.states.item(0, -1))

    @property
    def stop_s(self) -> float:
        """When the final stop begins."""
        return self.first_s + (self.start + self.stop) * STEP_S

    def sample(self, time_s: float) -> PlanarState:
        """The state at any time. Each row is interpolated with the next as its slope, so none has a corner."""
        steps = max((time_s - self.first_s) / STEP_S, 0.0)
        if steps >= self.states.shape[1] - 1:
            return PlanarState(*self.rest_point, 0.0, 0.0, 0.0, 0.0)
        index = int(steps)
        u = steps - index
        (p0, p1), (v0, v1), (a0, a1), (j0, j1) = self.states[:, index : index + 2].tolist()
        blend, lead, trail = u * u * (3 - 2 * u), STEP_S * u * (1 - u) ** 2, STEP_S * u * u * (u - 1)
        p = p0 + blend * (p1 - p0) + lead * v0 + trail * v1
        v = v0 + blend * (v1 - v0) + lead * a0 + trail * a1
        a = a0 + blend * (a1 - a0) + lead * j0 + trail * j1
        return PlanarState(p.real, p.imag, v.real, v.imag, a.real, a.imag)

    def places(self, times_s: Floats) -> Points:
        """Positions at many times, to within a millimetre."""
        return np.asarray(np.interp(times_s - self.first_s, _grid_s(self.states.shape[1]), self.states[0]))

    def positions(self, times_s: Floats) -> Floats:
        """`places` as rows of north and east."""
        return as_rows(self.places(times_s))

    def ending_in(self, retreat: "Trajectory") -> "Trajectory":
        """With a successor in the place of its final stop. A later successor can still drop it until it begins."""
        cut = round((retreat.first_s - self.first_s) / STEP_S) + retreat.start
        states = np.concatenate((self.states[:, :cut], retreat.states[:, retreat.start :]), axis=1)
        steps = states.shape[1] - 1 - cut
        return replace(self, states=states, stop=cut - self.start, stop_steps=steps, swerve=STRAIGHT, retreats=True)

    def onward(self, start_s: float) -> "Course":
        """What is already under way at the first grid point from `start_s`."""
        cut = max(math.ceil((start_s - self.first_s) / STEP_S - 1e-6), self.start)
        start_s = self.first_s + cut * STEP_S
        last = self.states.shape[1] - 1
        if cut >= last:
            past = self.states[:, np.minimum(np.arange(max(cut - PAST_STEPS, 0), cut + 1), last)]
            return Course(start_s, past, self.heading[:, -1:], np.zeros((3, 1)), resting=True)
        past = self.states[:, max(cut - PAST_STEPS, 0) : cut + 1]
        gone = cut - self.start
        heading, speed = self.heading, self.speed
        if gone > self.stop and (self.blended or self.retreats):
            return Course(start_s, past, *described(self.states[1, cut:]), resting=False, blending=True)
        if gone > self.stop:
            heading = added(heading, self.swerve.turn_rad, self.stop, self.swerve.steps)
            speed = added(speed, -speed[0, -1], self.stop, self.stop_steps)
        heading, speed = _from(heading, gone), _from(speed, gone)
        # A brake cuts a blend short, and then no table is left to show that the velocity is still changing.
        blending = self.blended and (speed.shape[1] > 1 or any(past[2:, -1].tolist()))
        return Course(start_s, past, heading, speed, resting=False, blending=blending)


@dataclass(frozen=True, eq=False)
class Course:
    """A trajectory from `start_s` on, without a stop. Each table ends with its last curve and is constant after."""

    start_s: float
    past: Points  # states up to and including `start_s`
    heading: Floats
    speed: Floats
    resting: bool  # then there is no heading yet, and a turn takes no time
    blending: bool = False

    @property
    def place(self) -> complex:
        return self.past.item(0, -1)

    @property
    def velocity(self) -> complex:
        return self.past.item(1, -1)

    @property
    def acceleration(self) -> complex:
        return self.past.item(2, -1)

    @property
    def final_velocity(self) -> complex:
        return cmath.rect(self.final_speed_mps, self.final_heading_rad)

    @property
    def final_heading_rad(self) -> float:
        return self.heading.item(0, -1)

    @property
    def final_speed_mps(self) -> float:
        return self.speed.item(0, -1)

    @property
    def top_speed_mps(self) -> float:
        return greatest(np.abs(self.speed[0]))

    def changed(self, turn_rad: float, turn_steps: int, new_speed_mps: float, speed_steps: int) -> "Course":
        """With one more curve in heading and one in speed. Both are measured from where the present ones end."""
        if self.resting:
            heading = np.array([[self.final_heading_rad + turn_rad], [0.0], [0.0]])
        else:
            heading = added(self.heading, turn_rad, 0, turn_steps)
        speed = added(self.speed, new_speed_mps - self.final_speed_mps, 0, speed_steps)
        return Course(self.start_s, self.past, heading, speed, resting=False)

    def path(self, steps: int) -> Points:
        """The positions at the next `steps` grid points, to within centimetres."""
        velocity = extended(self.speed, steps)[0, :steps] * np.exp(1j * extended(self.heading, steps)[0, :steps])
        return np.asarray(self.place + (velocity.cumsum() - (velocity + velocity[0]) / 2) * STEP_S)

    def with_stop(self, hold_steps: int, stop_steps: int, swerve: Swerve = STRAIGHT) -> tuple[Floats, Floats]:
        """Heading and speed tables of one length, the speed ending at zero."""
        speed = added(self.speed, -self.final_speed_mps, hold_steps, stop_steps)
        heading = added(self.heading, swerve.turn_rad, hold_steps, swerve.steps)
        return extended(heading, speed.shape[1])[:, : speed.shape[1]], speed

    def finish(
        self, hold_steps: int, stop_steps: int, tables: tuple[Floats, Floats], swerve: Swerve = STRAIGHT
    ) -> Trajectory:
        """Integrate what `with_stop` gave."""
        heading, speed = tables
        v, turn_rate = speed[0], heading[1]
        start = self.past.shape[1] - 1
        states = np.empty((4, start + len(v)), complex)
        states[:, :start] = self.past[:, :-1]
        position, velocity, acceleration, jerk = ahead = states[:, start:]
        velocity[:] = v
        acceleration.real, acceleration.imag = speed[1], v * turn_rate
        jerk.real, jerk.imag = speed[2] - v * turn_rate**2, 2 * speed[1] * turn_rate + v * heading[2]
        ahead[1:] *= np.exp(1j * heading[0])
        # The trapezoid rule with its end correction, which is exact for the cubic that `sample` draws.
        position[:] = (velocity.cumsum() - (velocity + velocity[0]) / 2) * STEP_S
        position += self.place + (acceleration[0] - acceleration) * (STEP_S**2 / 12)
        first_s = self.start_s - start * STEP_S
        return Trajectory(first_s, states, start, self.heading, self.speed, hold_steps, stop_steps, swerve)


def described(velocities: Points) -> tuple[Floats, Floats]:
    """Heading and speed tables that hold the values alone. A standstill at the end keeps the heading before it."""
    heading, speed = np.zeros((2, 3, len(velocities)))
    heading[0], speed[0] = np.arctan2(velocities.imag, velocities.real), np.abs(velocities)
    if len(velocities) > 1 and velocities[-1] == 0:
        heading[0, -1] = heading[0, -2]
    return heading, speed


def extended(table: Floats, length: int) -> Floats:
    """A copy of at least `length` columns."""
    known = table.shape[1]
    longer = np.zeros((3, max(known, length)))
    longer[:, :known] = table
    longer[0, known:] = table[0, -1]
    return longer


def added(table: Floats, change: float, delay_steps: int, steps: int) -> Floats:
    """`table` plus one sigmoid."""
    if change == 0:
        return table
    end = delay_steps + steps + 1
    total = extended(table, end)
    total[:, delay_steps:end] += change * tabulated(steps)
    total[0, end:] += change
    return total


@lru_cache(maxsize=512)
def _grid_s(count: int) -> Floats:
    return np.arange(count) * STEP_S


def _from(table: Floats, column: int) -> Floats:
    return table[:, min(column, table.shape[1] - 1) :]
