"""The task of an outside program in offboard mode: each of its setpoints becomes an intent."""

from dataclasses import dataclass
from math import dist, hypot, inf

from companion.flight.state.frame import Point, turned
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.limits import out_of_reach
from companion.flight.tasks.task import Ended, Intent, Land, News, Task
from drivers.data.target import Target

# Programs land by steering into the ground. PX4's Land takes over for that, once the program has insisted on it.
INSISTS_S = 1.0
ON_THE_GROUND_M = 0.3
AT_LEAST_HEIGHT_M = 0.3
SINKING_MPS = 0.05
OVERHEAD_M, HOVERING_MPS = 0.5, 0.3
TURN_BACK_S = 3.0  # a velocity is not flown if it would pass flight.max_distance_m within this time


@dataclass(frozen=True)
class Steer(Task):
    wish: Intent = Intent()  # noqa: RUF009
    lands_since_s: float = inf

    def intent(self) -> Intent:
        return self.wish

    def updated(self, news: News) -> Task | Ended:
        vehicle, target = news.vehicle, news.target
        if target is None or not target.is_fresh(vehicle.now_s):
            return Ended("The program's setpoints stopped: holding")
        if vehicle.pose is None:
            return self
        wish = _limited(news, _wish(target, vehicle))
        if not _asks_to_land(news, wish):
            return Steer(wish)
        since_s = min(self.lands_since_s, vehicle.now_s)
        return Land() if vehicle.now_s - since_s >= INSISTS_S else Steer(wish, since_s)


def _wish(target: Target, vehicle: VehicleState) -> Intent:
    """In the steady frame."""
    assert vehicle.pose is not None
    north_m, east_m, down_m = vehicle.frame.to_steady((*(target.position_m or (0.0, 0.0)), target.down_m or 0.0))
    return Intent(
        point=target.position_m and (north_m, east_m),
        down_m=None if target.down_m is None else down_m,
        velocity_mps=turned(*target.velocity_mps, vehicle.pose.yaw_rad) if target.in_body else target.velocity_mps,
        vd_mps=target.vd_mps,
        yaw_rad=target.yaw_rad,
        yaw_rate_radps=target.yaw_rate_radps,
        in_body=target.in_body,
    )


def _limited(news: News, wish: Intent) -> Intent:
    config, vehicle = news.config, news.vehicle
    assert vehicle.pose is not None and wish.velocity_mps is not None
    here, home = vehicle.pose[1:3], (vehicle.home or (0.0, 0.0))[:2]
    ahead_s = TURN_BACK_S * min(1.0, config.limits.max_speed_mps / max(hypot(*wish.velocity_mps), 1e-9))
    bound_for: Point = wish.point or (
        here[0] + ahead_s * wish.velocity_mps[0],
        here[1] + ahead_s * wish.velocity_mps[1],
    )
    if (too_far := out_of_reach(config, vehicle, bound_for)) and dist(bound_for, home) > dist(here, home):
        return wish._replace(point=None, velocity_mps=(0.0, 0.0), hindrance=too_far)
    height_m = vehicle.height_m - wish.vd_mps / 2 if wish.down_m is None else vehicle.ground_down_m - wish.down_m
    if wish.down_m is None and wish.vd_mps == 0:
        return wish
    if height_m < config.flight.min_height_m - SINKING_MPS:
        return wish._replace(hindrance="the program asks for less than flight.min_height_m")
    if height_m > config.flight.max_height_m + SINKING_MPS:
        return wish._replace(hindrance="the program asks for more than flight.max_height_m")
    return wish


def _asks_to_land(news: News, wish: Intent) -> bool:
    vehicle = news.vehicle
    assert vehicle.pose is not None and wish.velocity_mps is not None
    if (
        not news.offboard
        or vehicle.floor_down_m - vehicle.pose.down_m > news.config.flight.min_height_m + AT_LEAST_HEIGHT_M
    ):
        return False
    sinks = wish.vd_mps > SINKING_MPS if wish.down_m is None else wish.down_m > vehicle.ground_down_m - ON_THE_GROUND_M
    overhead = wish.point is None or dist(wish.point, vehicle.pose[1:3]) < OVERHEAD_M
    return sinks and overhead and max(vehicle.speed_mps, hypot(*wish.velocity_mps)) < HOVERING_MPS
