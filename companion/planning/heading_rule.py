"""The paper's heading rule (Sections III-B and III-C), vectorised over points.

Angles are signed and clockwise. A side is the paper's z_phi: +1 passes to the right of an obstacle, -1 to its left.
`heading_rule_plain` is the same rule written point by point.
"""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Indices, Points, greatest, wrap


class Situation(NamedTuple):
    position: complex
    heading_rad: float
    speed_mps: float  # v_c
    goal: complex
    clearance_m: float  # r_c
    period_s: float  # Delta T_s
    fast_share: float  # K_o
    points: Points  # the rows of the matrix O
    ids: Indices  # negative for a vehicle
    velocities: Mapping[int, complex]  # of the obstacles that move
    sides: Mapping[int, int]  # those held from the scan before


class Decision(NamedTuple):
    turn_rad: float
    case: int  # which of the six cases chose it; 0 with nothing in view
    sides: dict[int, int]  # to hold for the next scan
    squeezed: bool = False  # between a vehicle and an obstacle: the one time that the paper changes speed


class Tangent(NamedTuple):
    obstacle_id: int
    side: int
    turn_rad: float  # Delta phi_l


def decide(situation: Situation) -> Decision:
    to_body = cmath.rect(1, -situation.heading_rad)
    to_goal = (situation.goal - situation.position) * to_body
    if len(situation.points) == 0:
        return Decision(cmath.phase(to_goal), 0, {})
    points = (situation.points - situation.position) * to_body
    ranges_m = np.abs(points)
    nearest = int(ranges_m.argmin())
    # O_aug: the least angle from the heading or its two offset vectors. The largest cosine finds it without arctan.
    across_m = np.abs(points.imag)
    across_m = np.where(
        points.real >= 0,
        np.minimum(across_m, np.abs(across_m - situation.clearance_m)),
        across_m + situation.clearance_m,
    )
    aligned = int((points.real / np.sqrt(points.real * points.real + across_m * across_m + 1e-18)).argmax())

    near_id, aligned_id = situation.ids.item(nearest), situation.ids.item(aligned)
    near = _tangent(situation, near_id, points[situation.ids == near_id])
    ahead = near if aligned_id == near_id else _tangent(situation, aligned_id, points[situation.ids == aligned_id])
    return _choose(situation, near, ahead, to_goal, ranges_m.item(nearest))


def _velocity(situation: Situation, obstacle_id: int) -> complex:
    return situation.velocities.get(obstacle_id, 0j) * cmath.rect(1, -situation.heading_rad)


def _tangent(situation: Situation, obstacle_id: int, points: Points) -> Tangent:
    """The turn that passes every present and projected point of one obstacle at the clearance."""
    velocity = _velocity(situation, obstacle_id)
    ranges_m = np.abs(points)
    closest = points.item(ranges_m.argmin())
    side = situation.sides.get(obstacle_id)
    if side is None:
        fast = abs(velocity) > situation.fast_share * situation.speed_mps
        side = 1 if (velocity if fast else closest).imag <= 0 else -1
    if velocity:
        points = np.concatenate((points, points + velocity * situation.period_s))
        ranges_m = np.abs(points)
    # Bearings run on from the closest point's, and one abeam on the wrong side has been passed.
    base_rad = wrap(side * cmath.phase(closest) + math.pi / 2) - math.pi / 2
    from_closest = points * closest.conjugate()
    bearings_rad = np.arctan2(side * from_closest.imag, from_closest.real)
    # Inside the clearance there is no tangent: the angle grows on from abeam, to straight away at the point itself.
    margins_rad = np.arcsin(situation.clearance_m / np.maximum(ranges_m, situation.clearance_m))
    if velocity or abs(closest) < situation.clearance_m:
        margins_rad += np.maximum(1 - ranges_m / situation.clearance_m, 0) * (math.pi / 2)
    return Tangent(obstacle_id, side, side * (base_rad + greatest(bearings_rad + margins_rad)))


def _matched_rad(situation: Situation, tangent: Tangent) -> float:
    """The turn with Delta phi_vo added, so as to keep pace with an obstacle that moves into the way."""
    velocity = _velocity(situation, tangent.obstacle_id)
    if tangent.obstacle_id < 0 or not velocity:
        return tangent.turn_rad
    apart_rad = wrap(cmath.phase(velocity) - tangent.turn_rad)
    extra_rad = abs(apart_rad) - math.acos(min(abs(velocity) / situation.speed_mps, 1))
    # Towards an obstacle that is being passed behind, matching would steer into it.
    return tangent.turn_rad + tangent.side * extra_rad if extra_rad > 0 < apart_rad * tangent.side else tangent.turn_rad


def _choose(situation: Situation, near: Tangent, ahead: Tangent, to_goal: complex, nearest_m: float) -> Decision:
    goal_rad = cmath.phase(to_goal)
    sides = {near.obstacle_id: near.side, ahead.obstacle_id: ahead.side}
    if abs(to_goal) < nearest_m:
        return Decision(goal_rad, 1, sides)
    if near.side == ahead.side:
        side = near.side
        widest = max(near, ahead, key=lambda tangent: side * tangent.turn_rad)
        turn_rad = _matched_rad(situation, widest) if side * widest.turn_rad > side * goal_rad else goal_rad
        return Decision(turn_rad, 2 if side > 0 else 3, sides)
    least_rad, most_rad = (near.turn_rad, ahead.turn_rad) if near.side > 0 else (ahead.turn_rad, near.turn_rad)
    if least_rad > most_rad:
        return Decision(near.turn_rad, 4, sides, squeezed=(near.obstacle_id < 0) != (ahead.obstacle_id < 0))
    if least_rad <= goal_rad <= most_rad:
        return Decision(goal_rad, 5, sides)
    return Decision(min(near.turn_rad, ahead.turn_rad, key=abs), 6, sides)
