"""Poses and scans in, a position for PX4 out, with its error and whether it can tell at all. It is pure."""

import cmath
from collections import deque
from itertools import takewhile
from math import inf, radians, sqrt
from statistics import median
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import pair, wrap
from companion.perception.ground import GroundGauge
from companion.perception.odometry.anchor import Anchor, HeadingGauge
from companion.perception.odometry.matcher import FACING, HELD_TURN_RAD, Constraints, Match, ScanMatcher
from companion.perception.odometry.motion import Motion, place_at
from companion.perception.poses import PoseHistory
from companion.perception.surfaces import SurfaceGauge
from companion.perception.sweep import place
from drivers.data.odometry import Fix, Odometry
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from drivers.data.status import AutopilotStatus

STALE_POSE_S = 0.3
GAP_S = 0.25
LOST_AFTER_S = 1.0  # a hard stop tilts the lidar off distant things for less, and PX4 bridges that
LEAST_ERROR_M, LEAST_ERROR_RAD = 0.04, 0.01
DRIFT_M2_PER_M = 0.03**2  # 0.13 m in 20 m, which is 0.7%
DRIFT_RAD2_PER_M = 0.002**2
BLIND_MPS, BLIND_MPS2 = 0.1, 0.05  # with no match, the error grows at twice the rate of PX4's dead reckoning on SITL
AMPLE_SUPPORT = 3.0
SLIP_SCANS = 3
MOST_SLIP_MPS, MOST_SLIP_SHARE = 0.4, 0.1  # further from PX4's velocity, what was matched must itself be moving
AHEAD_M = (0.8, 1.3, 2.0, 3.0, 4.5, 7.0)  # the first is more than a vehicle at a creep needs to notice and stop
MOVING_MPS = 0.15
TURNING_MPS = 0.7  # a slower vehicle may be about to set off any way
FADING_S = 0.7  # in a doorway, one face of the wall is lost for about this long before the other is found


class _Step(NamedTuple):
    """Where the vehicle was at the end of a scan."""

    time_s: float
    on_map: complex
    guessed: complex  # by `Motion`
    by_px4: complex
    px4_resets: int


class Odometer:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._motion, self._poses = Motion(), PoseHistory(config.lidar)
        self._ground, self._surfaces = GroundGauge(), SurfaceGauge()
        self._matcher = ScanMatcher(config.lidar.range_m)
        self._anchor: Anchor | None = None
        self._heading = HeadingGauge()
        self._steps: deque[_Step] = deque(maxlen=SLIP_SCANS + 1)
        self._ground_down_m: float | None = None
        self._matched_s = self._placed_s = -inf  # the second by the lidar or by satellites
        self._flown_m = self._blind_m2 = 0.0  # since the anchor was set
        self._ample_s = -inf
        self._aheads_m: deque[float] = deque(maxlen=3)

    def add_pose(self, pose: Pose) -> None:
        if np.isfinite(pose).all():
            self._poses.add(self._motion.add(pose))

    def measure(self, scan: Scan, status: AutopilotStatus | None) -> tuple[Odometry, bool] | None:
        """Also says whether its fix is a measurement. None while nothing recent has come from PX4."""
        pose, raw, time_s = self._motion.pose, self._motion.raw, scan.end_s
        if pose is None or raw is None or status is None or time_s - pose.time_s > STALE_POSE_S:
            return None
        match, hit_share = self._match(scan, pose, raw, status)
        step = _Step(
            time_s,
            self._matcher.to_map(place_at(pose, time_s)),
            place_at(pose, time_s),
            place_at(raw, time_s),
            raw.reset_count,
        )
        before = self._steps[-1] if self._steps else step
        self._steps.append(step)
        self._flown_m += abs(step.on_map - before.on_map)
        guessed_mps, slip_mps = complex(pose.vn_mps, pose.ve_mps) * match.turn, self._slip_mps(match)
        slips = abs(slip_mps) > MOST_SLIP_MPS + MOST_SLIP_SHARE * abs(guessed_mps)
        directions = () if slips else match.inliers.fixed_directions()
        map_yaw_rad = pose.yaw_rad + cmath.phase(match.turn)

        anchor = self._anchor or Anchor(step.on_map, step.by_px4, self._first_yaw_rad(raw, status) - map_yaw_rad)
        if measured := len(directions) == 2:
            # Landmarks from before a gap undo what it has drifted. With only new ones, that error stays.
            old = match.inliers.only(match.inliers.known_s <= self._placed_s)
            if time_s - self._placed_s > GAP_S and len(old.fixed_directions()) < 2:
                self._blind_m2 += self._unplaced_m2(time_s, status)
            self._anchor, self._matched_s, self._placed_s = anchor, time_s, time_s
        if by_satellites := status.estimate and status.estimate.by_satellites:
            along = () if slips else match.inliers.fixed_directions(HELD_TURN_RAD)  # so one thick tree is enough
            self._anchor = anchor = self._follow_satellites(anchor, before, step, raw.yaw_rad - map_yaw_rad, along)
            self._placed_s, self._flown_m, self._blind_m2 = time_s, 0.0, 0.0

        here, velocity = anchor.to_local(step.on_map), (guessed_mps + slip_mps) * cmath.rect(1, anchor.turn_rad)
        error_m2 = (
            LEAST_ERROR_M**2 + DRIFT_M2_PER_M * self._flown_m + self._blind_m2 + self._unplaced_m2(time_s, status)
        )
        errors = sqrt(error_m2), sqrt(LEAST_ERROR_RAD**2 + DRIFT_RAD2_PER_M * self._flown_m)
        fix = Fix(time_s, *pair(here), wrap(map_yaw_rad + anchor.turn_rad), *errors, anchor.reset_count)
        if not by_satellites:  # with them it would bend the very track that the heading is measured against
            fix = fix._replace(velocity_mps=pair(velocity))
        ahead_m = self._ahead_m(match, guessed_mps)
        may_turn = MOVING_MPS < abs(guessed_mps) < TURNING_MPS
        self._aheads_m.append(self._ahead_m(match, 0j) if may_turn else ahead_m)
        if ahead_m:
            self._ample_s = time_s
        lost = _why_lost(match, hit_share, slips) if time_s - self._matched_s > LOST_AFTER_S else ""
        towards = _towards_scarcest(match.inliers) * cmath.rect(1, anchor.turn_rad) * measured
        outlook = time_s - self._ample_s > FADING_S, median(self._aheads_m), pair(towards) if towards else None
        return Odometry(fix, lost, *outlook), measured

    def _match(self, scan: Scan, pose: Pose, raw: Pose, status: AutopilotStatus) -> tuple[Match, float]:
        """Also gives the share of the beams that hit something."""
        if not status.in_air:
            self._ground_down_m = pose.down_m
        elif self._ground_down_m is None:  # started in flight
            self._ground_down_m = pose.down_m - raw.down_m + (status.home[2] if status.home else 0.0)
        config, surfaces = self._config, self._surfaces.update(scan.end_s, pose, status)
        body_m = config.airframe.radius_m
        sweep = place(scan, self._poses, self._ground, config.lidar, body_m, self._ground_down_m, surfaces)
        return self._matcher.match(sweep, pose.yaw_rad), len(sweep.hits) * sweep.beam_step_rad / cmath.tau

    def _slip_mps(self, match: Match) -> complex:
        """How much faster than PX4's velocity the last scans found the vehicle to move."""
        first, last = self._steps[0], self._steps[-1]
        slip_m = last.on_map - first.on_map - (last.guessed - first.guessed) * match.turn
        return slip_m / max(last.time_s - first.time_s, GAP_S)

    def _follow_satellites(
        self, anchor: Anchor, before: _Step, step: _Step, compass_turn_rad: float, directions: tuple[complex, ...]
    ) -> Anchor:
        step_s = step.time_s - before.time_s
        self._heading.read_compass(compass_turn_rad, by_lidar=bool(directions))
        if 0 < step_s < GAP_S and step.px4_resets == before.px4_resets:
            self._heading.add(step_s, step.by_px4 - before.by_px4, step.on_map - before.on_map, directions)
        return anchor.moved(step.on_map, step.by_px4, self._heading.turn_rad)

    def _unplaced_m2(self, time_s: float, status: AutopilotStatus) -> float:
        blind_s = time_s - self._placed_s if self._anchor and status.in_air else 0.0
        return (BLIND_MPS * blind_s + BLIND_MPS2 * blind_s**2) ** 2

    def _first_yaw_rad(self, raw: Pose, status: AutopilotStatus) -> float:
        """A PX4 that has no origin yet has just started, and so stands as configured."""
        heading_deg = self._config.indoors.start_heading_deg
        return raw.yaw_rad if heading_deg is None or status.origin else radians(heading_deg)

    def _ahead_m(self, match: Match, velocity: complex) -> float:
        """Along the velocity, or with none in any direction."""
        direction = velocity / abs(velocity) if abs(velocity) > MOVING_MPS else 0j

        def is_ample(ahead_m: float) -> bool:
            ranges_m = np.abs(match.fitting.arms - direction * ahead_m) + (0.0 if direction else ahead_m)
            return match.fitting.only(ranges_m < self._config.lidar.range_m).weakest()[0] >= AMPLE_SUPPORT

        if is_ample(AHEAD_M[-1]):
            return inf
        return max(takewhile(is_ample, AHEAD_M), default=0.0)


def _towards_scarcest(inliers: Constraints) -> complex:
    """The direction of what fixes the position in its worst direction. 0 where that is too little."""
    support, weak = inliers.weakest()
    middle = complex(inliers.arms[np.abs((inliers.normals / weak).real) > FACING].sum())
    return middle / abs(middle) if support >= AMPLE_SUPPORT and middle else 0j


def _why_lost(match: Match, hit_share: float, slips: bool) -> str:
    if hit_share < 0.02:
        return "almost nothing is in the lidar's range"
    if slips or match.inliers.weights.sum() < 4 * AMPLE_SUPPORT:
        return "too little of what the lidar sees stands still"
    return "what the lidar sees looks the same as the vehicle moves, as in a bare corridor"
