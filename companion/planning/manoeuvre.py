"""Turning a wish for a heading and a speed into a trajectory that the airframe can fly and that ends at rest."""

import cmath
import math
from functools import lru_cache

import numpy as np

from companion.planning.blend import Blends, blended, with_stop
from companion.planning.envelope import Envelope
from companion.planning.sigmoid import STEP_S
from companion.planning.trajectory import STRAIGHT, Course, Swerve, Trajectory

STRETCHES = (1.0, 1.3, 1.8, 2.6)
BRAKE_DELAYS_S = (0.0, 0.2, 0.5, 1.0)
STOPS_APART_S = 0.5
LONGEST_CHANGE_S = 30.0
SMALLEST_TURN_RAD = 1e-3
SAME_MPS = 0.01
SPEED_SLACK = 1.01  # overlapping speed curves may overshoot by this much


def steps_of(duration_s: float) -> int:
    return math.ceil(min(duration_s, LONGEST_CHANGE_S) / STEP_S - 1e-6)


def top_speed_mps(course: Course, new_speed_mps: float) -> float:
    """The speed that a change may not exceed: the wished one, unless the course is faster already."""
    return max(new_speed_mps * SPEED_SLACK, course.top_speed_mps + 1e-9)


def stopped(
    course: Course, envelope: Envelope, hold_steps: int, stop_steps: int, top_mps: float, swerve: Swerve = STRAIGHT
) -> Trajectory | None:
    """The course with a stop appended, or None where the summed curves leave the envelope."""
    if course.top_speed_mps > top_mps:  # the stop would hide it, but the next scan may drop the stop
        return None
    tables = course.with_stop(hold_steps, stop_steps, swerve)
    return course.finish(hold_steps, stop_steps, tables, swerve) if envelope.holds(*tables, top_mps) else None


@lru_cache(maxsize=1024)
def _durations_s(envelope: Envelope, turn_rad: float, old_mps: float, new_mps: float) -> tuple[float, float]:
    """Of a change, and of the stop after it."""
    change_s, stop_s = envelope.duration_s((turn_rad, 0.0), (old_mps, new_mps), (new_mps, 0.0)).tolist()
    return change_s, stop_s


def steer(
    course: Course,
    envelope: Envelope,
    turn_rad: float,
    speed_mps: float,
    hold_s: float,
    target: complex | None = None,
    longest_s: float = LONGEST_CHANGE_S,
) -> Trajectory | None:
    """Turn and change speed together, and stop after `hold_s`, or sooner to come to rest abreast of `target`.

    The curves start from Theorem 1's timespan and are stretched until their sum fits. None past `longest_s`.
    """
    if abs(turn_rad) < SMALLEST_TURN_RAD:
        turn_rad = 0.0
    if course.blending:
        return blend(course, envelope, cmath.rect(speed_mps, course.final_heading_rad + turn_rad), hold_s, target)
    change_s, stop_s = _durations_s(
        envelope,
        0.0 if course.resting else round(abs(turn_rad), 2),
        round(course.final_speed_mps, 2),
        round(speed_mps, 2),
    )
    top_mps = top_speed_mps(course, speed_mps)
    for stretch in STRETCHES:
        if change_s * stretch > longest_s:
            break
        steps, stop_steps = steps_of(change_s * stretch), steps_of(stop_s * math.sqrt(stretch))
        changed = course.changed(turn_rad, steps, speed_mps, steps)
        hold_steps = steps_of(hold_s)
        if target is not None:
            # A stop covers as much ground as half its time at full speed.
            passing = int(np.abs(changed.path(hold_steps + stop_steps // 2 + 1) - target).argmin())
            hold_steps = max(passing - stop_steps // 2, 0)
        if trajectory := stopped(changed, envelope, hold_steps, stop_steps, top_mps):
            return trajectory
    return None


def blend(
    course: Course,
    envelope: Envelope,
    velocity: complex,
    hold_s: float,
    target: complex | None = None,
    top_mps: float = 0.0,
) -> Trajectory | None:
    """As `steer`, but by a blend to `velocity`. On the way it may be as fast as `top_mps`."""
    change = Blends.quickest(envelope, course.velocity, course.acceleration, velocity)
    hold_steps, top_mps = steps_of(hold_s), top_speed_mps(course, max(abs(velocity), top_mps))
    if target is not None:
        holds_s = np.arange(0, hold_steps + 1, 2) * STEP_S
        stops = change.stopping(envelope, holds_s)
        ends = course.place + change.travel(holds_s) + stops.travel(stops.duration_s)
        hold_steps = 2 * int(np.abs(ends - target).argmin())
    # A blend that is given the same velocity again keeps its end, so that sigmoids can follow it.
    left = course.speed.shape[1] - 1
    goes_on = course.blending and left > 2 and abs(velocity - course.final_velocity) < SAME_MPS
    for steps in (left, int(change.steps)) if goes_on else (int(change.steps),):
        if trajectory := blended(course, envelope, velocity, steps, hold_steps, top_mps):
            return trajectory
    return None


def swerving(trajectory: Trajectory, start_s: float, envelope: Envelope, turn_rad: float) -> Trajectory | None:
    """The same up to its stop, which has not begun by `start_s` and now turns by `turn_rad`."""
    course = trajectory.onward(start_s)
    if course.blending:
        return None
    hold_steps, speed_mps = round((trajectory.stop_s - course.start_s) / STEP_S), round(course.final_speed_mps, 2)
    turn_s = _durations_s(envelope, round(abs(turn_rad), 2), speed_mps, speed_mps)[0]
    for stretch in STRETCHES[:2]:
        swerve = Swerve(turn_rad, steps_of(turn_s * stretch))
        if swerved := stopped(course, envelope, hold_steps, trajectory.stop_steps, top_speed_mps(course, 0.0), swerve):
            return swerved
    return None


def brake(flying: Trajectory, start_s: float, envelope: Envelope, after_s: float = 0.0) -> Trajectory:
    """The soonest stop that fits and begins no sooner than `after_s`; `flying` itself where that is no later."""
    course = flying.onward(start_s)
    if course.final_speed_mps == 0 and (course.resting or not flying.retreats):
        return flying
    if envelope.brisk:
        first = round((course.start_s - flying.first_s) / STEP_S)
        flown = flying.states[:, first : first + round(after_s / STEP_S) + 1]
        stop = with_stop(course, envelope, flown, flown[1])
        return stop if stop and stop.rest_s < flying.rest_s - STEP_S else flying
    stop_s = float(envelope.duration_s(0.0, course.final_speed_mps, 0.0))
    delays_s = [after_s + delay_s for delay_s in BRAKE_DELAYS_S]
    options = sorted((d + stop_s * stretch / 2, d, stop_s * stretch) for d in delays_s for stretch in STRETCHES)
    for _, delay_s, duration_s in options:
        if course.start_s + delay_s + duration_s > flying.rest_s - STEP_S:
            continue
        top_mps = top_speed_mps(course, 0.0)
        if trajectory := stopped(course, envelope, steps_of(delay_s), steps_of(duration_s), top_mps):
            return trajectory
    return flying
