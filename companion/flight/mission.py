"""Every task, from a single goal to a mission, is a list of steps. A mission is checked whole before it starts."""

from dataclasses import dataclass
from math import inf, isfinite

from companion.config.schema import Config
from companion.flight.area import Area, Refusal, checked_height_m
from companion.flight.frame import Point
from companion.flight.senses import Senses
from drivers.data.command import ItemKind, Mission, MissionItem
from drivers.data.pose import GeoPoint

MIN_SPEED_MPS = 0.1


@dataclass(frozen=True)
class Step:
    """In this order: reach the height, at rest; fly to the point; wait; land. None is "as it is"."""

    point: Point | None = None
    down_m: float | None = None
    wait_s: float = 0.0
    lands: bool = False
    speed_mps: float = inf
    number: int | None = None  # of the mission item


def steps_home(senses: Senses, area: Area, speed_mps: float = inf, number: int | None = None) -> list[Step]:
    if senses.home is None:
        raise Refusal("the take-off point is unknown")
    area.check(senses.home[:2], "the take-off point")
    return [Step(senses.home[:2], speed_mps=speed_mps, number=number), Step(lands=True, number=number)]


class Itinerary:
    """A mission from `height_m` as steps in the steady frame. Raises Refusal, naming the first item at fault."""

    def __init__(self, mission: Mission, config: Config, senses: Senses, area: Area, height_m: float) -> None:
        self.steps: list[Step] = []
        self.takeoff_height_m = height_m
        self._config, self._senses, self._area = config, senses, area
        self._down_m = senses.ground_down_m - height_m
        self._speed_mps = inf
        for item in mission.items:
            try:
                self._add(item)
            except Refusal as refusal:
                raise Refusal(f"item {item.number}: {refusal}") from None
        if not self.steps:
            raise Refusal("the mission has nothing to fly")

    def _add(self, item: MissionItem) -> None:
        if self.steps and self.steps[-1].lands:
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
                if not self.steps:
                    self.takeoff_height_m = self._senses.ground_down_m - self._down_m
                self.steps.append(Step(down_m=self._down_m, number=item.number))
            case ItemKind.WAYPOINT | ItemKind.WAIT:
                self._go(item, self._down_of(item))
            case ItemKind.LAND:
                self._go(item, self._down_m)
                self.steps.append(Step(lands=True, number=item.number))
            case ItemKind.RETURN:
                self.steps += steps_home(self._senses, self._area, self._speed_mps, item.number)

    def _go(self, item: MissionItem, down_m: float) -> None:
        """A leg is flown at the higher of its two ends."""
        point = self._area.goal(self._config, self._senses, item.place) if item.place else None
        if down_m > self._down_m and point:
            self.steps.append(Step(point, self._down_m, speed_mps=self._speed_mps, number=item.number))
        self.steps.append(Step(point, down_m, item.wait_s, speed_mps=self._speed_mps, number=item.number))
        self._down_m = down_m

    def _down_of(self, item: MissionItem) -> float:
        senses, height_m = self._senses, item.altitude_m
        if height_m is None:
            return self._down_m
        if item.above_sea:
            if senses.position is None:
                raise Refusal("PX4 has no global position")
            height_m = senses.ground_down_m - senses.to_steady(GeoPoint(*senses.position[:2], height_m))[2]
        return senses.ground_down_m - checked_height_m(self._config, height_m)
