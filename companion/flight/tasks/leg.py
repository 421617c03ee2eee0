"""One leg of a mission: a line to a place, at one height, and the heading to have on it."""

from dataclasses import dataclass, replace
from math import atan2, dist, radians
from typing import Self

from companion.flight.state.frame import Point
from companion.flight.state.georeference import Relocation
from companion.flight.tasks.task import GoTo, Intent, News, Progress
from companion.perception.frames import wrap

HEADING_TOLERANCE_RAD = radians(10)  # a little under PX4's default MIS_YAW_ERR
NEAREST_FACED_M = 2.0  # nearer than this, the bearing to a place swings with every gust
SKIPPED_AFTER_S = 2.0  # a passer-by may only be crossing the waypoint. A little later the guide would look again


@dataclass(frozen=True)
class Leg(GoTo):
    start: Point | None = None  # of the line
    radius_m: float | None = None  # within which the waypoint counts as reached. None is flight.waypoint_radius_m
    over_terrain: bool = False
    awaits_yaw: bool = False  # it is not reached until the nose points there
    faces: Point | None = None  # in place of `yaw_rad`
    gate: Point | None = None  # it is done on passing this place, on the way to its point
    may_skip: bool = False  # if its point lies in an obstacle
    blocked_s: float = 0.0

    @property
    def is_skipped(self) -> bool:
        return self.may_skip and self.blocked_s >= SKIPPED_AFTER_S

    def intent(self) -> Intent:
        return (
            super()
            .intent()
            ._replace(line_start=self.start, radius_m=self.radius_m, over_terrain=self.over_terrain, turns_gently=True)
        )

    def updated(self, news: News) -> Self:
        pose = news.vehicle.pose
        yaw_rad = bearing_rad(pose[1:3], self.faces) if pose and self.faces else None
        return self if yaw_rad is None else replace(self, yaw_rad=yaw_rad)

    def after(self, progress: Progress) -> "GoTo | None":
        if self.gate and self.point and _has_passed(progress.place, self.gate, self.point):
            return None
        if progress.goal_is_taken:
            if not (self.point and dist(progress.place, self.point) <= (self.radius_m or 0.0)):
                return replace(self, blocked_s=self.blocked_s + progress.elapsed_s)
            progress = progress._replace(reached=True)
        if self.awaits_yaw and abs(wrap(progress.yaw_rad - (self.yaw_rad or 0.0))) > HEADING_TOLERANCE_RAD:
            progress = progress._replace(reached=False)
        return GoTo.after(replace(self, blocked_s=0.0) if self.blocked_s else self, progress)

    def moved(self, relocation: Relocation) -> "Leg":
        point, start, faces, gate = (
            each and relocation.moved(each) for each in (self.point, self.start, self.faces, self.gate)
        )
        return replace(self, point=point, start=start, faces=faces, gate=gate)


def bearing_rad(place: Point, towards: Point) -> float | None:
    """None for a place that is too near to face."""
    return atan2(towards[1] - place[1], towards[0] - place[0]) if dist(place, towards) > NEAREST_FACED_M else None


def _has_passed(place: Point, gate: Point, goal: Point) -> bool:
    return ((complex(*place) - complex(*gate)) * (complex(*goal) - complex(*gate)).conjugate()).real > 0
