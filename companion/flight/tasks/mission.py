"""Turns a mission or a return into a route of tasks. A mission is checked whole before it starts."""

from dataclasses import replace
from itertools import pairwise
from math import inf, isfinite

from companion.config.schema import Config
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.limits import Refusal, checked_height_m
from companion.flight.tasks.task import GoTo, Land, Route, Task
from drivers.data.command import ItemKind, Mission, MissionItem
from drivers.data.pose import GeoPoint

MIN_SPEED_MPS = 0.1


def way_home(vehicle: VehicleState, geofence: Geofence, speed_mps: float = inf, item: int | None = None) -> Route:
    if vehicle.home is None:
        raise Refusal("the take-off point is unknown")
    geofence.check(vehicle.home[:2], "the take-off point")
    return Route.of((GoTo(vehicle.home[:2], speed_mps=speed_mps, item=item), Land(item=item)))


def _joined(task: Task, following: Task) -> Task:
    """A waypoint that leads straight on to another at its height is not stopped at."""
    if not (isinstance(task, GoTo) and isinstance(following, GoTo) and task.point and following.point):
        return task
    return replace(task, passes=not task.wait_s and following.down_m in (None, task.down_m))


class MissionPlan:
    """A mission from `height_m` as a route. Raises Refusal, naming the first item at fault."""

    def __init__(
        self, mission: Mission, config: Config, vehicle: VehicleState, geofence: Geofence, height_m: float
    ) -> None:
        self._tasks: list[Task] = []
        self.takeoff_height_m = height_m
        self._config, self._vehicle, self._geofence = config, vehicle, geofence
        self._down_m = vehicle.ground_down_m - height_m
        self._speed_mps = inf
        for item in mission.items:
            try:
                self._add(item)
            except Refusal as refusal:
                raise Refusal(f"item {item.number}: {refusal}") from None
        if not self._tasks:
            raise Refusal("the mission has nothing to fly")
        self.route = Route.of((*(_joined(*pair) for pair in pairwise(self._tasks)), self._tasks[-1]))

    def _add(self, item: MissionItem) -> None:
        if self._tasks and isinstance(self._tasks[-1], Land):
            raise Refusal("it comes after the landing")
        if not (isfinite(item.wait_s) and item.wait_s >= 0):
            raise Refusal(f"a wait of {item.wait_s:g} s is no length of time")
        match item.kind:
            case ItemKind.SPEED:
                if item.speed_mps is not None and not item.speed_mps >= MIN_SPEED_MPS:
                    raise Refusal(f"a speed of {item.speed_mps:g} m/s is below {MIN_SPEED_MPS:g} m/s")
                self._speed_mps = item.speed_mps or inf
            case ItemKind.TAKEOFF:
                self._down_m = self._down_of(item)
                if not self._tasks:
                    self.takeoff_height_m = self._vehicle.ground_down_m - self._down_m
                self._tasks.append(GoTo(down_m=self._down_m, item=item.number))
            case ItemKind.WAYPOINT | ItemKind.WAIT:
                self._go(item, self._down_of(item))
            case ItemKind.LAND:
                self._go(item, self._down_m)
                self._tasks.append(Land(item=item.number))
            case ItemKind.RETURN:
                self._tasks += way_home(self._vehicle, self._geofence, self._speed_mps, item.number).tasks

    def _go(self, item: MissionItem, down_m: float) -> None:
        """A leg is flown at the higher of its two ends."""
        point = self._geofence.goal(self._config, self._vehicle, item.place) if item.place else None
        if down_m > self._down_m and point:
            self._tasks.append(GoTo(point, self._down_m, speed_mps=self._speed_mps, item=item.number))
        self._tasks.append(GoTo(point, down_m, item.wait_s, speed_mps=self._speed_mps, item=item.number))
        self._down_m = down_m

    def _down_of(self, item: MissionItem) -> float:
        vehicle, height_m = self._vehicle, item.altitude_m
        if height_m is None:
            return self._down_m
        if item.above_sea:
            if vehicle.position is None:
                raise Refusal("PX4 has no global position")
            height_m = vehicle.ground_down_m - vehicle.to_steady(GeoPoint(*vehicle.position[:2], height_m))[2]
        return vehicle.ground_down_m - checked_height_m(self._config, height_m)
