"""Putting the surroundings to the heading rule, and holding its sides from scan to scan."""

import cmath
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from companion.perception.frames import Indices, Points, wrap
from companion.planning.heading_rule import Decision, Situation, decide
from companion.planning.sigmoid import STEP_S
from companion.planning.task import PlanningTask
from companion.planning.trajectory import extended

FENCE_ID = 0  # tracks count from 1, and vehicles are negative
TURN_LAG_S = 0.4  # a small turn takes effect about this long after it begins
PROJECTION_S = 1.0  # the paper's scan period: a turn takes that long, however fast the lidar scans
SIDE_MEMORY_S = 1.0
MOST_JOINED_POINTS = 150


class Obstacles(NamedTuple):
    """The paper's matrix O."""

    points: Points
    ids: Indices
    velocities: dict[int, complex]


def pivot(task: PlanningTask, aim: complex) -> tuple[complex, float]:
    """Where a new turn would take effect, and the heading from which it is measured.

    Curves that are under way put the vehicle on a line beside the present one; the pivot lies on that line.
    """
    course = task.course
    if course.resting:
        return course.place, cmath.phase(aim - course.place)
    heading_rad = course.final_heading_rad
    direction = cmath.rect(1, heading_rad)
    aside_m = 0.0
    if (steps := course.heading.shape[1]) > 1:
        aside_m = float(np.sin(course.heading[0] - heading_rad).dot(extended(course.speed, steps)[0, :steps])) * STEP_S
    lead_m = min(course.speed.item(0, 0) * TURN_LAG_S, 0.3 * abs(aim - course.place))
    return course.place + complex(lead_m, aside_m) * direction, heading_rad


def gather(task: PlanningTask, place: complex, within_m: float) -> Obstacles:
    """Hits, fence, movers and the peers that we must go round, as far as `within_m` from `place`."""
    around, fence = task.around, task.fence.points_near(task.course.place)
    points, ids, counts = [around.still_hits, fence], [FENCE_ID], [len(fence)]
    velocities = {}
    for mover in around.movers:
        points.append(complex(*mover.position_m) + mover.outline)
        ids.append(mover.track_id)
        counts.append(len(mover.outline))
        velocities[mover.track_id] = complex(*mover.velocity_mps)
    peers = task.given_way_to
    if peers:
        points.append(np.array([contact.at(around.time_s) for contact in peers], complex))
        ids += [-contact.peer.vehicle_id for contact in peers]
        counts += [1] * len(peers)
        velocities |= {-contact.peer.vehicle_id: complex(*contact.peer.velocity_mps) for contact in peers}
    all_points = np.concatenate(points)
    near = (np.abs(all_points - place) < within_m).nonzero()[0]
    return Obstacles(
        all_points[near], np.concatenate((around.still_owners, np.array(ids).repeat(counts)))[near], velocities
    )


def joined(obstacles: Obstacles, place: complex, gap_m: float) -> Obstacles:
    """Obstacles closer than `gap_m` as one, under the name of the nearest. The rule assumes that every gap is open."""
    points, ids, velocities = obstacles
    names, firsts, members = np.unique(ids, return_index=True, return_inverse=True)
    if len(names) < 2:
        return obstacles
    sample = np.union1d(firsts, np.arange(0, len(ids), len(ids) // MOST_JOINED_POINTS + 1))
    left, right = (np.abs(points[sample, None] - points[sample]) < gap_m).nonzero()
    touching = np.zeros((len(names), len(names)), bool)
    touching[members[sample[left]], members[sample[right]]] = True
    groups = connected_components(touching, directed=False)[1][members]
    far_to_near = np.argsort(-np.abs(points - place))
    leaders = np.zeros(len(names), np.intp)
    leaders[groups[far_to_near]] = ids[far_to_near]
    return Obstacles(points, leaders[groups], velocities)


class Proposer:
    def __init__(self, fast_share: float) -> None:
        self._fast_share = fast_share
        self._sides: dict[int, tuple[int, float]] = {}  # the side, and when it was last in use
        self._moving: set[int] = set()

    def forget(self) -> None:
        self._sides.clear()

    def propose(
        self,
        task: PlanningTask,
        obstacles: Obstacles,
        place: complex,
        heading_rad: float,
        aim: complex,
        clearance_m: float,
    ) -> Decision:
        """The rule's turn, from the heading at which the course ends."""
        now_s = task.around.time_s
        set_off = obstacles.velocities.keys() - self._moving  # their sides were chosen before their speed was known
        self._moving = set(obstacles.velocities)
        self._sides = {
            key: held for key, held in self._sides.items() if now_s - held[1] <= SIDE_MEMORY_S and key not in set_off
        }
        situation = Situation(
            position=place,
            heading_rad=heading_rad,
            speed_mps=task.speed_mps,
            goal=aim,
            clearance_m=clearance_m,
            period_s=max(task.period_s, PROJECTION_S),
            fast_share=self._fast_share,
            points=obstacles.points,
            ids=obstacles.ids,
            velocities=obstacles.velocities,
            sides={key: side for key, (side, _) in self._sides.items()},
        )
        decision = decide(situation)
        self._sides |= {key: (side, now_s) for key, side in decision.sides.items()}
        if task.course.resting:
            return decision._replace(turn_rad=wrap(heading_rad + decision.turn_rad - task.course.final_heading_rad))
        return decision
