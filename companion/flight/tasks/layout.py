"""Lays a mission out as the tasks that fly it. The vehicle and the preview of a mission both use this."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import acos, atan2, ceil, cos, dist, inf, isfinite, radians, sin

from companion.config.missions.order import flown_order
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.leg import Leg, bearing_rad
from companion.flight.tasks.limits import Refusal, locate
from companion.flight.tasks.task import Land, Pause, Send, Task
from drivers.data.command import ItemKind, Mission, MissionItem
from drivers.data.payload import WITH_A_PLACE, PayloadCommand, PayloadKind
from drivers.data.pose import GeoPoint

MAX_TASKS = 6000
MIN_SPEED_MPS = 0.1
SAME_LEVEL_M = 0.05
TURN_STEP_RAD = radians(120)  # each step is turned the shorter way round
CIRCLE_ERROR_M = 0.1  # between a circle and the sides that it is flown by
CIRCLE_STEP_RAD = radians(30)  # at most
_RELEASES = (PayloadKind.GRIPPER, PayloadKind.WINCH, PayloadKind.SET_ACTUATOR)


class Layout:
    """From where `vehicle` is, at `height_m`. Raises Refusal, naming the item at fault.

    It does not check the places and heights against any limit.
    """

    def __init__(
        self, mission: Mission, vehicle: VehicleState, height_m: float, home: Point | None, skips: bool
    ) -> None:
        self.tasks: list[Task] = []
        self.takeoff_height_m = height_m
        self._mission, self._vehicle, self._home, self._skips = mission, vehicle, home, skips
        # How things stand after the last task:
        self._place: Point = vehicle.pose[1:3] if vehicle.pose else (0.0, 0.0)
        self._down_m, self._over_terrain = vehicle.ground_down_m - height_m, False
        self._heading_rad = vehicle.pose.yaw_rad if vehicle.pose else 0.0
        self._speed_mps = _checked_speed_mps(mission.speed_mps)
        self._interest: Point | None = None  # the region of interest
        self._aside_rad = 0.0  # of the nose from the leg
        self._keeps_heading = False  # on the next leg, after a turn
        self._gates: list[tuple[int, MissionItem]] = []  # with their places in `tasks`, until the next leg is known
        self._step = 0
        for self._step, item in enumerate(_in_order(mission)):
            with naming_item(item.number):
                self._add(item)
                if len(self.tasks) > MAX_TASKS:
                    raise Refusal(f"the mission has over {MAX_TASKS} legs by here; fly fewer circles or repeats")
        if not any(isinstance(task, Leg) for task in self.tasks):
            raise Refusal("the mission has nothing to fly")
        self._join_legs()

    def _add(self, item: MissionItem) -> None:
        if not (isfinite(item.wait_s) and item.wait_s >= 0):
            raise Refusal(f"a wait of {item.wait_s:g} s is no length of time")
        match item.kind:
            case ItemKind.SPEED:
                self._speed_mps = _checked_speed_mps(
                    self._mission.speed_mps if item.speed_mps is None else item.speed_mps
                )
            case ItemKind.TAKEOFF:
                is_first = not any(isinstance(task, Leg) for task in self.tasks)
                self._go(item, None)
                if is_first:
                    self.takeoff_height_m = self._vehicle.ground_down_m - self._down_m
            case ItemKind.WAYPOINT | ItemKind.WAIT:
                self._go(item, self._point_of(item), may_skip=self._skips)
            case ItemKind.CIRCLE:
                self._circle(item)
            case ItemKind.TURN:
                self._turn(item)
            case ItemKind.LAND | ItemKind.RETURN:
                if item.kind is ItemKind.RETURN and self._home is None:
                    raise Refusal("the take-off point is unknown")
                point = self._home if item.kind is ItemKind.RETURN else self._point_of(item)
                if point is None:
                    self._insist_on_last_place()
                self._go(replace(item, altitude_m=None, radius_m=None), point)
                self.tasks.append(Land(item=item.number, step=self._step))
            case ItemKind.GATE:
                self._gates.append((len(self.tasks), item))
            case ItemKind.PAUSE:
                self.tasks.append(Pause(item=item.number, step=self._step))
            case ItemKind.PAYLOAD:
                self._send(item)

    def _go(self, item: MissionItem, point: Point | None, may_skip: bool = False) -> None:
        """A leg is flown at the higher of its two ends, and over the terrain if either end is."""
        down_m = self._down_of(item)
        over_terrain = self._over_terrain if item.altitude_m is None else item.above_terrain
        leg = Leg(point, down_m, item.wait_s, self._speed_mps, item=item.number, step=self._step)
        leg = replace(leg, start=point and self._place, radius_m=item.radius_m, over_terrain=over_terrain)
        leg = self._headed(replace(leg, may_skip=may_skip and point is not None), item.yaw_rad)
        higher = replace(
            leg, down_m=min(down_m, self._down_m), over_terrain=over_terrain or self._over_terrain, wait_s=0.0
        )
        legs = [higher, leg] if point and not _at_one_level(higher, leg) else [leg]
        if point:
            self._place_gates(legs[0], point)
        self.tasks += legs
        self._place, self._down_m, self._over_terrain = point or self._place, down_m, over_terrain

    def _headed(self, leg: Leg, yaw_rad: float | None) -> Leg:
        """As in PX4, the nose points at a region of interest, or as the item says, or else along the leg."""
        if self._interest:
            leg, yaw_rad = replace(leg, faces=self._interest), bearing_rad(leg.point or self._place, self._interest)
        elif yaw_rad is not None:
            leg = replace(leg, yaw_rad=yaw_rad, awaits_yaw=True)
        elif leg.point and not self._keeps_heading and (along_rad := bearing_rad(self._place, leg.point)) is not None:
            leg = replace(leg, yaw_rad=(yaw_rad := along_rad + self._aside_rad))
        self._keeps_heading &= leg.point is None
        self._heading_rad = self._heading_rad if yaw_rad is None else yaw_rad
        return leg

    def _place_gates(self, leg: Leg, point: Point) -> None:
        """A gate is flown as the start of the leg that it lies on."""
        for index, item in reversed(self._gates):
            gate = self._point_of(item) or self._place
            if item.radius_m is not None:
                share = min(item.radius_m / max(dist(self._place, point), 1e-6), 1.0)
                gate = point[0] + share * (self._place[0] - point[0]), point[1] + share * (self._place[1] - point[1])
            self.tasks.insert(index, replace(leg, gate=gate, wait_s=0.0, awaits_yaw=False, item=item.number))
        self._gates = []

    def _turn(self, item: MissionItem) -> None:
        turn_rad = item.turn_rad or 0.0
        steps = _bounded_count(abs(turn_rad) / TURN_STEP_RAD)
        from_rad = self._heading_rad if item.yaw_rad is None else item.yaw_rad
        interest, self._interest = self._interest, None
        for step in range(1, steps + 1):
            self._go(MissionItem(item.number, item.kind, yaw_rad=from_rad + turn_rad * step / steps), None)
        self._interest, self._keeps_heading = interest, True

    def _circle(self, item: MissionItem) -> None:
        """Joins it at its nearest point, and faces its middle. A part that lies in an obstacle is gone round."""
        centre, radius_m, turn_rad = self._point_of(item) or self._place, item.radius_m or 0.0, item.turn_rad or 0.0
        if radius_m <= CIRCLE_ERROR_M:
            self._go(replace(item, radius_m=None), centre, may_skip=self._skips)
            self._turn(item)
            return
        steps = _bounded_count(abs(turn_rad) / min(2 * acos(1 - CIRCLE_ERROR_M / radius_m), CIRCLE_STEP_RAD))
        from_rad = atan2(self._place[1] - centre[1], self._place[0] - centre[0])
        interest, self._interest = self._interest, self._interest or centre
        side = replace(item, radius_m=None)
        for step in range(steps + 1):
            at_rad = from_rad + turn_rad * step / steps
            self._go(side, (centre[0] + radius_m * cos(at_rad), centre[1] + radius_m * sin(at_rad)), may_skip=True)
        self._interest = interest

    def _send(self, item: MissionItem) -> None:
        kind, params, point = item.payload, item.params, self._point_of(item) or self._place
        if kind is None or len(params) != 7:
            raise Refusal("its command is incomplete")
        if kind in WITH_A_PLACE:
            if (georeference := self._vehicle.georeference) is None:
                raise Refusal("PX4 has no global position")
            down_m = self._vehicle.ground_down_m if item.altitude_m is None else self._down_of(item)
            params = (0.0, 0.0, 0.0, None, *georeference.to_global((*point, down_m)))
        if kind in (PayloadKind.LOOK_AT_PLACE, PayloadKind.LOOK_AHEAD, PayloadKind.LOOK_AT_NOTHING):
            self._interest = point if kind is PayloadKind.LOOK_AT_PLACE else None
            self._aside_rad = radians(params[6] or 0.0) if kind is PayloadKind.LOOK_AHEAD else 0.0
        elif kind is PayloadKind.SET_HOME:
            self._home = point
        elif kind in _RELEASES:
            self._insist_on_last_place()
        home = point if kind is PayloadKind.SET_HOME else None
        self.tasks.append(Send(PayloadCommand(item.number, kind, params), home, item=item.number, step=self._step))

    def _insist_on_last_place(self) -> None:
        """Nothing is to be dropped, and no landing made, beside a waypoint that was skipped."""
        for index in reversed(range(len(self.tasks))):
            if isinstance(leg := self.tasks[index], Leg) and leg.point:
                if leg.point != self._place:
                    return
                self.tasks[index] = replace(leg, may_skip=False)

    def _join_legs(self) -> None:
        """A waypoint that leads straight on to another at its height is not stopped at, unless to release something."""
        following: Task | None = None
        for index in reversed(range(len(self.tasks))):
            task = self.tasks[index]
            if isinstance(task, Leg) and isinstance(following, Leg) and task.point and following.point:
                self.tasks[index] = replace(task, passes=not task.wait_s and _at_one_level(task, following))
            if not isinstance(task, Send) or task.command.kind in _RELEASES:
                following = task

    def _point_of(self, item: MissionItem) -> Point | None:
        return item.place and locate(self._vehicle, item.place)

    def _down_of(self, item: MissionItem) -> float:
        vehicle = self._vehicle
        if item.altitude_m is None:
            return self._down_m
        if not item.above_sea:
            return vehicle.ground_down_m - item.altitude_m
        if vehicle.position is None:
            raise Refusal("PX4 has no global position")
        return vehicle.to_steady(GeoPoint(*vehicle.position[:2], item.altitude_m))[2]


@contextmanager
def naming_item(number: int | None) -> Iterator[None]:
    """Puts the item's number before any Refusal that is raised within."""
    try:
        yield
    except Refusal as refusal:
        raise Refusal(f"item {number}: {refusal}") from None


def _in_order(mission: Mission) -> list[MissionItem]:
    try:
        order = flown_order(mission.items)
    except ValueError as error:
        raise Refusal(str(error)) from None
    if order and max(order) + 1 < len(mission.items):
        raise Refusal(f"item {mission.items[max(order) + 1].number}: it comes after the landing")
    return [mission.items[index] for index in order]


def _at_one_level(first: Leg, second: Leg) -> bool:
    apart_m = abs((first.down_m or 0.0) - (second.down_m or 0.0))
    return apart_m <= SAME_LEVEL_M and first.over_terrain == second.over_terrain


def _bounded_count(steps: float) -> int:
    if not steps <= MAX_TASKS:
        raise Refusal("it turns too often")
    return max(ceil(steps), 1)


def _checked_speed_mps(speed_mps: float | None) -> float:
    if speed_mps is not None and not speed_mps >= MIN_SPEED_MPS:
        raise Refusal(f"a speed of {speed_mps:g} m/s is below {MIN_SPEED_MPS:g} m/s")
    return speed_mps or inf
