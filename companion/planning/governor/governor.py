"""The speed for one scan: the least of named bounds.

*Limits* always hold. *Cautions* hold too, and so does a lower speed that was asked for, unless the vehicle must be
faster to get out of the way of a mover or a peer.
"""

import math
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Floats, Points, distance_m, least
from companion.planning.envelope import Envelope
from companion.planning.governor.shadows import ShadowBound
from companion.planning.guide.guidance import Guidance
from companion.planning.margins import CREEP_MPS
from companion.planning.task import PlanningTask

STEP_SHARE = 0.05  # of the cruise speed. Bounds are rounded down to this, or each scan would add a curve
HELD_S = 0.45  # a caution that comes and goes would pile up curves, whose sum sags to a standstill
LEAST_MPS = 0.2  # with no room left at all, the vehicle can still back away
ASTRAY_MPS = 0.15  # how fast a doubtful heading may carry the vehicle off its way, beside a wall
LEAST_DOUBT_RAD = 1e-3
SLIDING_MPS = 0.3  # how fast still things may seem to slide before they are dodged as movers, or passed too near
SLIDING_WITHIN_M = 8.0  # about the way in which a fast vehicle stops
SPARE_M = 0.1  # with less than this to spare on the way ahead, the vehicle slows
SLOWEST_SHARE = 0.35  # which it reaches when NARROWING_M more is lacking
NARROWING_M = 0.26
LEAD_S = 0.6  # a change of speed takes effect about this late
LONGEST_STOP_S = 5.0
MOVER_GAP_S = 3.0  # above CAUTIOUS_MPS, the nearest mover stays this far away in time
CAUTIOUS_MPS = 2.0
OUTRUNNING_SHARE = 1.3  # of max_obstacle_speed_mps
SILENT_GAP_S = 4.0
SILENT_CREEP_MPS = 0.6


class Bound(NamedTuple):
    speed_mps: float
    name: str  # as `limited_by` gives it; empty for the speed that was asked for


class Speeds(NamedTuple):
    limit: Bound
    cautious: Bound  # never above the limit


class Governor:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._cautions: deque[tuple[float, Bound]] = deque()  # the least of each recent scan, and its time

    def speeds(self, task: PlanningTask, guidance: Guidance, shadows: ShadowBound) -> Speeds:
        config, now_s = self._config, task.around.time_s
        astray = task.around.sweep.heading_doubt_rad >= LEAST_DOUBT_RAD
        limits = (
            Bound(_room_mps(task), "room"),
            Bound(_astray_mps(task, task.around.world.wide()) if astray else math.inf, "heading"),
            Bound(_silent_peers_mps(config, task), "mover"),
        )
        cautions = (
            Bound(_astray_mps(task, task.around.mapped) if astray else math.inf, "heading"),
            Bound(_skewed_mps(task), "heading"),
            Bound(_narrow_mps(task, guidance), "narrow"),
            Bound(_arriving_mps(task, guidance), "goal"),
            Bound(_shadow_mps(task, guidance, shadows), "shadow"),
            Bound(_among_movers_mps(config, task), "mover"),
        )
        self._cautions.append((now_s, min(cautions)))
        while not 0 <= now_s - self._cautions[0][0] < HELD_S:
            self._cautions.popleft()
        limit = _least(task, Bound(task.cruise_speed_mps if task.speed_mps else 0.0, ""), *limits)
        asked = limit if limit.speed_mps < task.speed_mps else Bound(task.speed_mps, "")
        return Speeds(limit, _least(task, asked, *(bound for _, bound in self._cautions)))


def _least(task: PlanningTask, first: Bound, *others: Bound) -> Bound:
    lowest = min(others)
    if lowest.speed_mps >= first.speed_mps:
        return first
    step_mps = STEP_SHARE * task.cruise_speed_mps
    return Bound(math.floor(lowest.speed_mps / step_mps + 1e-6) * step_mps or lowest.speed_mps, lowest.name)


def _room_mps(task: PlanningTask) -> float:
    """Inside the clearance, the speed falls with the room that is left between the body and the nearest still thing."""
    margins, room_m = task.margins, task.room_m
    if room_m >= margins.clearance_m:
        return math.inf
    share = (room_m - margins.body_m) / max(margins.clearance_m - margins.body_m, 1e-6)
    return max(share * task.cruise_speed_mps, LEAST_MPS)


def _astray_mps(task: PlanningTask, obstacles: Points) -> float:
    """With a wrong heading the vehicle flies at a slant to its scans, and so towards a wall that it means to pass."""
    doubt_rad, room_m = task.around.sweep.heading_doubt_rad, distance_m(task.course.place, obstacles)
    return max(ASTRAY_MPS * max(room_m / task.margins.clearance_m - 1, 1) / doubt_rad, LEAST_MPS)


def _skewed_mps(task: PlanningTask) -> float:
    """The vehicle is fast near things only once it has measured its compass's error, and turned its scans back."""
    around = task.around
    if around.skew_doubt_rad * task.cruise_speed_mps <= SLIDING_MPS:
        return math.inf
    return SLIDING_MPS / around.skew_doubt_rad * max(distance_m(task.course.place, around.mapped) / SLIDING_WITHIN_M, 1)


def _narrow_mps(task: PlanningTask, guidance: Guidance) -> float:
    """The margin grows with speed, so the vehicle slows before a gap that it would not fit at cruise speed."""
    lacking_m = task.margins.keep_m(task.cruise_speed_mps) + SPARE_M - guidance.room_ahead_m
    if lacking_m <= 0:
        return math.inf
    slowest_mps = min(SLOWEST_SHARE * task.cruise_speed_mps, CREEP_MPS)
    eased_mps = task.cruise_speed_mps * max(1 - (1 - SLOWEST_SHARE) * lacking_m / NARROWING_M, SLOWEST_SHARE)
    return eased_mps if task.margins.keep_m(eased_mps) <= guidance.room_ahead_m else slowest_mps


def _arriving_mps(task: PlanningTask, guidance: Guidance) -> float:
    """A goal that is near but round a corner comes into line too late to stop at from cruise speed."""
    if guidance.final or guidance.field is None:
        return math.inf
    left_m, cruise_mps = abs(guidance.field.end - task.course.place), task.cruise_speed_mps
    if left_m > cruise_mps * LONGEST_STOP_S:
        return math.inf
    return float(np.interp(left_m, *_stopping_m_by_speed(task.envelope, cruise_mps)))


@lru_cache(maxsize=8)
def _stopping_m_by_speed(envelope: Envelope, cruise_mps: float) -> tuple[Floats, Floats]:
    speeds_mps = np.linspace(min(CREEP_MPS, cruise_mps), cruise_mps, 8)
    return speeds_mps * (LEAD_S + envelope.duration_s(0.0, speeds_mps, 0.0) / 2), speeds_mps


def _shadow_mps(task: PlanningTask, guidance: Guidance, shadows: ShadowBound) -> float:
    if len(hiding := task.around.hiding) == 0:
        return math.inf
    place, velocity = task.course.place, task.course.velocity
    hiding = hiding[np.abs(hiding - place) < shadows.reach_m + LEAD_S * abs(velocity)]
    if len(hiding) == 0 or guidance.aim == place:
        return math.inf
    direction = (guidance.aim - place) / abs(guidance.aim - place)
    places = np.array([place, place + direction * LEAD_S * abs(velocity)])
    return least(shadows.at(places, np.array([direction, direction]), hiding))


def _among_movers_mps(config: Config, task: PlanningTask) -> float:
    """Where one thing moves, others may that are not yet known to. Never too slow to outrun them, though."""
    outrunning_mps = OUTRUNNING_SHARE * config.limits.max_obstacle_speed_mps
    return max(_nearest_mover_m(task) / MOVER_GAP_S, CAUTIOUS_MPS, outrunning_mps)


def _silent_peers_mps(config: Config, task: PlanningTask) -> float:
    """Two vehicles that dodge each other at speed, with no agreement, can dodge the same way."""
    around, limits = task.around, config.limits
    if not around.silent_peers:
        return math.inf
    least_mps = OUTRUNNING_SHARE * limits.max_obstacle_speed_mps if len(around.movers) > around.silent_peers else 0.0
    return max((_nearest_mover_m(task) - limits.clearance_m) / SILENT_GAP_S, SILENT_CREEP_MPS, least_mps)


def _nearest_mover_m(task: PlanningTask) -> float:
    """Silent peers count as movers."""
    around = task.around
    others = [complex(*mover.position_m) for mover in around.movers]
    others += [contact.at(around.time_s) for contact in around.contacts if not contact.heard]
    return min((abs(other - task.course.place) for other in others), default=math.inf)
