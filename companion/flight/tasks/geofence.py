"""Where the vehicle may fly: polygons to stay inside, and polygons to stay out of."""

from dataclasses import dataclass

from companion.config.polygon import Polygon, contains, crosses, edges
from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.georeference import Relocation
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.limits import Refusal, locate, out_of_reach
from drivers.data.command import Mission


@dataclass(frozen=True)
class Geofence:
    """In the steady frame. The vehicle stays inside every fence."""

    fences: tuple[Polygon, ...] = ()
    keep_out: tuple[Polygon, ...] = ()

    @classmethod
    def configured(cls, config: Config, vehicle: VehicleState) -> "Geofence":
        fences = []
        if config.fence.polygon_m:
            north_m, east_m, _ = vehicle.home or (0.0, 0.0, 0.0)
            fences.append(tuple((north_m + north, east_m + east) for north, east in config.fence.polygon_m))
        if config.fence.polygon_deg and vehicle.georeference:
            fences.append(tuple(vehicle.to_point(corner) for corner in config.fence.polygon_deg))
        return cls(tuple(fences))

    def with_mission(self, mission: Mission, vehicle: VehicleState) -> "Geofence":
        def polygon(corners: Polygon) -> Polygon:
            if len(set(corners)) < 3:
                raise Refusal("a fence polygon has fewer than three corners")
            return tuple(locate(vehicle, corner) for corner in corners)

        return Geofence(
            (*map(polygon, mission.fences), *self.fences), (*map(polygon, mission.keep_out), *self.keep_out)
        )

    def moved(self, relocation: Relocation) -> "Geofence":
        return Geofence(
            *(tuple(tuple(map(relocation.moved, each)) for each in kind) for kind in (self.fences, self.keep_out))
        )

    def allows(self, point: Point) -> bool:
        return not self._breach(point)

    def bars(self, start: Point, end: Point) -> bool:
        """Whether the line between them crosses an edge."""
        return any(crosses(start, end, *edge) for each in (*self.fences, *self.keep_out) for edge in edges(each))

    def check(self, point: Point, what: str) -> None:
        if breach := self._breach(point):
            raise Refusal(f"{what} is {breach}")

    def _breach(self, point: Point) -> str:
        if not all(contains(fence, point) for fence in self.fences):
            return "outside the fence"
        return "inside a keep-out area" if any(contains(polygon, point) for polygon in self.keep_out) else ""

    def goal(self, config: Config, vehicle: VehicleState, place_deg: tuple[float, float]) -> Point:
        point = locate(vehicle, place_deg)
        self.check_goal(config, vehicle, point)
        return point

    def check_goal(self, config: Config, vehicle: VehicleState, point: Point) -> None:
        if too_far := out_of_reach(config, vehicle, point):
            raise Refusal(too_far)
        self.check(point, "the goal")
