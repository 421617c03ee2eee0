"""Perception and planning behind one door: scans in, trajectories out."""

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Pair, pair, wrap
from companion.perception.peers import Peer
from companion.perception.surroundings import Perception, Surroundings
from companion.planning.envelope import Envelope
from companion.planning.fence import FencePoints
from companion.planning.guard import least_room_m
from companion.planning.guarded import GuardedPlanner
from companion.planning.limits import rank_speed_mps, speed_bounds
from companion.planning.manoeuvre import brake
from companion.planning.paper import PaperPlanner
from companion.planning.plan import Plan
from companion.planning.right_of_way import is_in_play, must_give_way
from companion.planning.task import PlanningTask
from companion.planning.trajectory import Trajectory
from drivers.data.pose import Pose
from drivers.data.scan import Scan

TIMING_SCANS = 9  # period and latency are medians: one late scan is the health monitor's business
ERROR_FADES_S = 4.0
MOST_ERROR_M = 1.5  # beyond this the flight core brakes, and a wider margin would only trap the vehicle
PEER_WARNING_S = 5.0
BRAKE_FORESIGHT_S = 5.0


class Navigator:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._perception = Perception(config)
        self._planner = PaperPlanner(config) if config.planner.name == "paper" else GuardedPlanner(config)
        self._fence = FencePoints()
        self._rank_speed_mps = rank_speed_mps(config)
        self._open_rad = _widest_view_rad(config.lidar.masked_deg)
        self._envelope = Envelope.of(config.airframe, config.limits, config.limits.max_wind_mps)
        self._periods_s: deque[float] = deque([1 / config.lidar.rate_hz], maxlen=TIMING_SCANS)
        self._latencies_s: deque[float] = deque(maxlen=TIMING_SCANS)
        self._around: Surroundings | None = None
        self._pose: Pose | None = None
        self._error_m, self._planned_s = 0.0, -math.inf
        closing_m = 2 * config.limits.max_speed_mps * PEER_WARNING_S + config.limits.clearance_m
        self.peer_range_m = max(config.lidar.range_m, closing_m)

    def add_pose(self, pose: Pose) -> None:
        self._pose = pose
        self._perception.add_pose(pose)

    def set_fence(self, inside: Sequence[Pair], keep_out: Sequence[Sequence[Pair]] = ()) -> None:
        """An empty `inside` is no outer fence."""
        self._fence = FencePoints(inside, keep_out)

    def forget(self) -> None:
        """Drop the map and the route, and keep the fence."""
        self._perception.forget()
        self._planner.forget()

    def forget_bearings(self) -> None:
        """Drop all that was placed by a heading that has since jumped."""
        self._perception.forget_bearings()
        self._planner.forget()

    def observe(self, scan: Scan, ground_down_m: float, peers: Sequence[Peer]) -> Surroundings:
        """Take in one scan. At least one pose must have come before it."""
        before = self._around
        self._around = self._perception.observe(scan, ground_down_m, peers)
        if before is not None and self._around.time_s > before.time_s:
            self._periods_s.append(self._around.time_s - before.time_s)
        return self._around

    def plan(
        self,
        start_s: float,
        flying: Trajectory,
        goal: Pair,
        *,
        speed_cap_mps: float = math.inf,
        wind_mps: float | None = None,
    ) -> Plan:
        """Plan on the last scan observed. The result equals `flying` up to `start_s`. A hold is a goal too."""
        config, around = self._config, self._around
        if around is None:
            raise ValueError("there is no scan to plan on")
        self._latencies_s.append(max(start_s - around.time_s, 0.0))
        period_s, wind_mps = _median(self._periods_s), max(config.limits.max_wind_mps, wind_mps or 0.0)
        bounds = speed_bounds(
            config.airframe, config.limits, config.lidar.range_m, period_s, _median(self._latencies_s), wind_mps
        )
        if wind_mps != self._envelope.wind_mps:
            self._envelope = Envelope.of(config.airframe, config.limits, wind_mps)
        self._measure_error(start_s, flying)

        course, target = flying.onward(start_s), complex(*goal)
        speed_mps = max(min(bounds.cruise_speed_mps, speed_cap_mps), 0.0)
        blocked = f"no speed is safe: {bounds.remedy}" if bounds.remedy else ""
        if not (allowed := self._fence.allows(target)):
            blocked, target = "the goal is outside the fence", complex(*self.brake(start_s, flying).rest_point)
        giving_way = [not c.heard or must_give_way(config.id, self._rank_speed_mps, c.peer) for c in around.contacts]
        task = PlanningTask(
            flying=flying,
            course=course,
            goal=target,
            around=around,
            fence=self._fence.points_near(course.place),
            giving_way=giving_way,
            envelope=self._envelope,
            cruise_speed_mps=bounds.cruise_speed_mps,
            speed_mps=speed_mps,
            period_s=period_s,
            margin_m=config.planner.margin_m + min(self._error_m, MOST_ERROR_M),
        )
        choice = self._planner.choose(task)

        arrived = choice.arrived and allowed
        yaw_rad = None
        if self._open_rad is not None and choice.aim is not None and abs(choice.aim - course.place) > 0.5:
            yaw_rad = wrap(cmath.phase(choice.aim - course.place) - self._open_rad)
        return Plan(
            trajectory=choice.trajectory,
            source=choice.source,
            arrived=arrived,
            blocked="" if arrived else blocked or choice.blocked,
            limited_by=choice.limited_by or ("speed_cap" if speed_mps < bounds.cruise_speed_mps else bounds.decided_by),
            bounds=bounds,
            aim_m=None if choice.aim is None else pair(choice.aim),
            yields_to=tuple(
                contact.peer.vehicle_id
                for contact in task.given_way_to
                if is_in_play(contact, start_s, course.place, complex(course.past[1, -1]))
            ),
            tracking_error_m=self._error_m,
            yaw_rad=yaw_rad,
        )

    def brake(self, start_s: float, flying: Trajectory) -> Trajectory:
        """The soonest stop, unless that is less clear of what was last seen than `flying` is. It needs no scan."""
        stopping = brake(flying, start_s, self._envelope)
        if stopping is flying or self._around is None:
            return stopping
        still = np.concatenate((self._perception.mapped, self._fence.points_near(complex(*flying.rest_point))))
        wanted_m = self._config.limits.clearance_m + self._config.planner.margin_m
        # Slowing in a turn tightens it, and stopping short can leave the vehicle in someone's way.
        times_s = np.linspace(start_s, max(flying.rest_s, start_s + BRAKE_FORESIGHT_S), 50)
        soon_m, late_m = (
            least_room_m(each.places(times_s), times_s, still, self._around) for each in (stopping, flying)
        )
        return stopping if soon_m >= min(wanted_m, late_m - 0.02) else flying

    def _measure_error(self, start_s: float, flying: Trajectory) -> None:
        """The tracking error's peak, fading."""
        if (pose := self._pose) is None:
            return
        planned = flying.sample(pose.time_s)
        error_m = math.hypot(pose.north_m - planned.north_m, pose.east_m - planned.east_m)
        faded_m = self._error_m * math.exp(-abs(start_s - self._planned_s) / ERROR_FADES_S)
        self._error_m, self._planned_s = max(error_m, faded_m), start_s


def _median(values: deque[float]) -> float:
    return sorted(values)[len(values) // 2]


def _widest_view_rad(masked_deg: tuple[Pair, ...]) -> float | None:
    """The middle of the widest unmasked sector, clockwise from the nose."""
    views = []
    for _, opens_deg in masked_deg:
        if not any(0 < (opens_deg - start) % 360 < (end - start) % 360 for start, end in masked_deg):
            width_deg = min((start - opens_deg) % 360 for start, _ in masked_deg)
            views.append((width_deg, -abs(wrap(math.radians(opens_deg + width_deg / 2))), opens_deg + width_deg / 2))
    return math.radians(max(views)[2]) if views else None
