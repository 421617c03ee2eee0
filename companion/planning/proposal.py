"""Putting the surroundings to the heading rule, and holding its sides from scan to scan."""

import cmath

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import wrap
from companion.planning.heading_rule import Decision, Situation, decide
from companion.planning.task import Task

FENCE_ID = 0  # tracks count from 1
TURN_LAG_S = 0.4  # a small turn takes effect about this long after it begins
SIDE_MEMORY_S = 1.0


def pivot(task: Task, aim: complex) -> tuple[complex, float]:
    """Where a new turn would take effect, and the heading from which it is measured.

    Curves that are under way put the vehicle on a line beside the present one; the pivot lies on that line.
    """
    course = task.course
    if course.resting:
        return course.place, cmath.phase(aim - course.place)
    heading_rad = course.final_heading_rad
    direction = cmath.rect(1, heading_rad)
    aside_m = ((complex(course.path(course.heading.shape[1])[-1]) - course.place) / direction).imag
    lead_m = min(float(course.speed[0, 0]) * TURN_LAG_S, 0.3 * abs(aim - course.place))
    return course.place + complex(lead_m, aside_m) * direction, heading_rad


class Proposer:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._sides: dict[int, tuple[int, float]] = {}  # the side, and when it was last in use

    def forget(self) -> None:
        self._sides.clear()

    def propose(
        self, task: Task, place: complex, heading_rad: float, aim: complex, clearance_m: float, within_m: float
    ) -> Decision:
        """The rule's turn from the course's final heading, given what lies within `within_m` of `place`."""
        around = task.around
        fence = task.fence[np.abs(task.fence - place) < self._config.lidar.range_m]
        points, ids = [around.still_hits, fence], [around.still_owners, np.full(len(fence), FENCE_ID)]
        velocities = {}
        for mover in around.movers:
            points.append(complex(*mover.position_m) + mover.outline)
            ids.append(np.full(len(mover.outline), mover.track_id))
            velocities[mover.track_id] = complex(*mover.velocity_mps)
        peers = [contact for contact, ours in zip(around.contacts, task.giving_way, strict=True) if ours]
        points.append(np.array([contact.at(around.time_s) for contact in peers], complex))
        ids.append(np.array([-contact.peer.vehicle_id for contact in peers], np.intp))
        velocities |= {-contact.peer.vehicle_id: complex(*contact.peer.velocity_mps) for contact in peers}

        all_points, all_ids = np.concatenate(points), np.concatenate(ids)
        near = np.abs(all_points - place) < within_m
        self._sides = {key: held for key, held in self._sides.items() if around.time_s - held[1] <= SIDE_MEMORY_S}
        decision = decide(
            Situation(
                position=place,
                heading_rad=heading_rad,
                speed_mps=task.speed_mps,
                goal=aim,
                clearance_m=clearance_m,
                period_s=task.period_s,
                fast_share=self._config.planner.fast_obstacle_share,
                points=all_points[near],
                ids=all_ids[near],
                velocities=velocities,
                sides={key: side for key, (side, _) in self._sides.items()},
            )
        )
        self._sides |= {key: (side, around.time_s) for key, side in decision.sides.items()}
        if task.course.resting:
            return decision._replace(turn_rad=wrap(heading_rad + decision.turn_rad - task.course.final_heading_rad))
        return decision
