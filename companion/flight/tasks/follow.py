"""Keeping an offset from another vehicle."""

from dataclasses import dataclass, replace
from math import hypot

from companion.flight.state.frame import Point
from companion.flight.tasks.limits import Refusal, out_of_reach
from companion.flight.tasks.task import Intent, News, Task
from companion.perception.frames import pair
from companion.perception.peers import Peer
from drivers.data.report import PLAN_STEP_S

LEADER_LOST_S = 2.0  # two of the slowest reports
SPARE_M = 0.6  # beyond the clearance: what the guard adds for both vehicles' errors
ANSWER_S = 0.5  # from a report to the velocity that it asks for
LATE_S = 0.1  # a report is about this old when it is heard and planned on, over a quick link


@dataclass(frozen=True)
class Follow(Task):
    """The offset is north and east, however the leader turns. While the leader is not heard, the vehicle holds."""

    leader: int
    offset_m: Point
    down_m: float | None = None
    wish: Intent = Intent()  # noqa: RUF009

    @classmethod
    def checked(cls, leader: int, offset_m: Point, down_m: float | None, news: News) -> "Follow":
        if leader == news.config.id:
            raise Refusal("a vehicle cannot follow itself")
        peer = news.traffic.peer(leader, news.vehicle)
        if peer is None or news.vehicle.now_s - peer.time_s > LEADER_LOST_S:
            raise Refusal(f"vehicle {leader} is not heard")
        least_m = max(peer.clearance_m, news.config.limits.clearance_m) + SPARE_M
        if not least_m <= hypot(*offset_m) <= news.config.flight.max_distance_m:
            raise Refusal(f"the offset must be from {least_m:.1f} m, for the clearance, to flight.max_distance_m")
        return cls(leader, offset_m, down_m).updated(news)

    def intent(self) -> Intent:
        return self.wish

    def updated(self, news: News) -> "Follow":
        peer = news.traffic.peer(self.leader, news.vehicle)
        if peer is None or (age_s := news.vehicle.now_s - peer.time_s) > LEADER_LOST_S:
            return replace(self, wish=Intent(hindrance=f"its leader, vehicle {self.leader}, is not heard"))
        (north_m, east_m), (vn_mps, ve_mps) = peer.position_m, peer.velocity_mps
        ahead_s = age_s + LATE_S
        point = (north_m + self.offset_m[0] + vn_mps * ahead_s, east_m + self.offset_m[1] + ve_mps * ahead_s)
        if too_far := out_of_reach(news.config, news.vehicle, point):
            return replace(self, wish=Intent(hindrance=too_far))
        return replace(self, wish=Intent(point, self.down_m, velocity_mps=_coming_velocity_mps(peer)))


def _coming_velocity_mps(leader: Peer) -> Point:
    """By its plan, the velocity that it will have when ours takes effect. Without that we would overrun its stops."""
    if len(leader.plan_m) < 2:
        return leader.velocity_mps
    now = complex(*leader.velocity_mps)
    planned = (complex(*leader.plan_m[1]) - complex(*leader.plan_m[0])) / PLAN_STEP_S
    return pair(now + (planned - now) * ANSWER_S / (1.5 * PLAN_STEP_S))
