"""How a mission would be flown, worked out with no vehicle from the same layout that a vehicle flies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import dist, hypot
from typing import NamedTuple

from companion.config.errors import InputError
from companion.config.operations import MAX_DISTANCE_M, Flight
from companion.config.schema import Config
from companion.config.vehicle import Limits
from companion.flight.setpoints.follower import HEIGHT_TOLERANCE_M
from companion.flight.setpoints.move import climb_limits
from companion.flight.state.frame import Point, SteadyFrame
from companion.flight.state.georeference import Georeference
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.layout import Layout
from companion.flight.tasks.leg import Leg
from companion.flight.tasks.limits import Refusal
from companion.flight.tasks.mission import capped_speeds, check_heights, check_places
from companion.flight.tasks.task import Land, Task
from companion.planning.governor.open_air import cruise_bounds
from drivers.data.command import ItemKind, Mission
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint, Pose

# What each of these adds to the time at full speed, as flown on the built-in autopilot.
START_S, STOP_S, CORNER_S, CLIMB_S = 2.0, 2.0, 0.5, 0.7
LANDING_MPS = 0.7  # PX4's default MPC_LAND_SPEED
OTHER_PLACE_M = 5.0


class Start(NamedTuple):
    """A real vehicle that would fly it."""

    position: GeoPoint
    height_m: float  # above its take-off point; 0 on the ground
    cruise_mps: float
    home: tuple[float, float] | None = None


class HeightChange(NamedTuple):
    """Made in a hover, with nothing to look above or below."""

    item: int | None  # None is a take-off that the mission has no item for
    from_m: float
    to_m: float
    at: Point


class Stop(NamedTuple):
    """The end of a leg."""

    item: int | None
    at: Point
    height_m: float
    flown_m: float


@dataclass(frozen=True)
class Preview:
    """Points are metres north and east of where the flight begins."""

    mission: Mission
    georeference: Georeference
    stops: tuple[Stop, ...]
    height_changes: tuple[HeightChange, ...]
    geofence: Geofence
    duration_s: float
    speed_mps: float  # the most that it is taken to fly at
    lands: bool
    knows_heights: bool  # not if they are above the sea, and the ground's altitude is unknown
    notes: tuple[str, ...]

    @property
    def length_m(self) -> float:
        return self.stops[-1].flown_m

    @property
    def greatest_height_m(self) -> float:
        return max(stop.height_m for stop in self.stops)


def preview(mission: Mission, config: Config | None = None, start: Start | None = None) -> Preview:
    """With a `config`, its limits are checked too. Raises InputError for a mission that would be refused."""
    flight = config.flight if config else Flight()
    ground, knows_heights = _ground(mission, start, flight)
    georeference, from_m = Georeference(ground, SteadyFrame()), start.height_m if start else 0.0
    vehicle = VehicleState(pose=Pose(0.0, 0.0, 0.0, -from_m), home=(0.0, 0.0, 0.0), georeference=georeference)
    home = vehicle.to_point(start.home) if start and start.home and from_m else (0.0, 0.0)
    height_m = from_m or flight.takeoff_height_m
    try:
        layout = Layout(mission, vehicle, height_m, home, skips=False)
        geofence = (Geofence.configured(config, vehicle) if config else Geofence()).with_mission(mission, vehicle)
        check = partial(geofence.check_goal, config, vehicle) if config else partial(geofence.check, what="the goal")
        check_places(layout.tasks, check)
        if config and knows_heights:
            check_heights(layout.tasks, config, 0.0, height_m)
    except Refusal as refusal:
        raise InputError(str(refusal)) from None

    default = {name: field.default for name, field in Limits.model_fields.items()}
    cruise_mps = start.cruise_mps if start else cruise_bounds(config).cruise_speed_mps if config else None
    speed_mps = max(default["max_speed_mps"] if cruise_mps is None else cruise_mps, 0.01)
    climb_mps = climb_limits(config)[0] if config else default["max_climb_mps"]
    flown = _Flown(layout, from_m, speed_mps, climb_mps)
    notes = [*mission.notes, *_remarks(mission, vehicle, layout.tasks, geofence, start)]
    notes += (
        f"{note}{' by default (limits.max_speed_mps)' * (cruise_mps is None)}"
        for note in capped_speeds(mission, speed_mps)
    )
    if not knows_heights:
        notes.append("its altitudes are above the sea, and the file does not give the ground's, so heights are unknown")
    if config is None:
        notes += _beyond_default_limits(flown.stops, flight, knows_heights)
    lands = isinstance(layout.tasks[-1], Land)
    stops, changes = tuple(flown.stops), tuple(flown.height_changes)
    fastest_mps = flown.fastest_mps or speed_mps
    return Preview(
        mission, georeference, stops, changes, geofence, flown.time_s, fastest_mps, lands, knows_heights, tuple(notes)
    )


class _Flown:
    """Goes through the tasks in open air."""

    def __init__(self, layout: Layout, from_m: float, cruise_mps: float, climb_mps: float) -> None:
        self.stops, self.time_s = [Stop(None, (0.0, 0.0), from_m, 0.0)], 0.0 if from_m else START_S
        self.height_changes: list[HeightChange] = []
        self.fastest_mps = 0.0
        legs = [task for task in layout.tasks if isinstance(task, Land) or (isinstance(task, Leg) and not task.gate)]
        if not from_m and not (
            isinstance(legs[0], Leg) and legs[0].down_m == -layout.takeoff_height_m and not legs[0].point
        ):
            self._change_height(None, layout.takeoff_height_m, climb_mps)
        for task in legs:
            if not isinstance(task, Leg):
                self._change_height(task.item, 0.0, LANDING_MPS)
                continue
            self._change_height(task.item, -(task.down_m or 0.0), climb_mps)
            self.time_s += task.wait_s
            if task.point and (length_m := dist((last := self.stops[-1]).at, task.point)):
                speed_mps = min(task.speed_mps, cruise_mps)
                self.fastest_mps = max(self.fastest_mps, speed_mps)
                self.time_s += length_m / speed_mps + (CORNER_S if task.passes else STOP_S)
                self.stops.append(Stop(task.item, task.point, last.height_m, last.flown_m + length_m))

    def _change_height(self, item: int | None, to_m: float, rate_mps: float) -> None:
        last = self.stops[-1]
        if abs(to_m - last.height_m) > HEIGHT_TOLERANCE_M:
            self.time_s += abs(to_m - last.height_m) / rate_mps + CLIMB_S
            self.height_changes.append(HeightChange(item, last.height_m, to_m, last.at))
            self.stops.append(last._replace(item=item, height_m=to_m))


def _ground(mission: Mission, start: Start | None, flight: Flight) -> tuple[GeoPoint, bool]:
    """Where the flight begins, and whether heights can be told from it."""
    if start:
        return start.position._replace(altitude_m=start.position.altitude_m - start.height_m), True
    flown = [item for item in mission.items if item.kind is not ItemKind.PAYLOAD]
    first = next((item.place for item in flown if item.place and item.kind is not ItemKind.TAKEOFF), None)
    ground = GeoPoint(*(mission.planned_home or next((item.place for item in flown if item.place), (0.0, 0.0))))
    if first and hypot(*to_local(ground, GeoPoint(*first))[:2]) > MAX_DISTANCE_M:  # a home left over from elsewhere
        ground = GeoPoint(*first)
    first_m = next((item.altitude_m for item in flown if item.above_sea and item.altitude_m is not None), None)
    if first_m is None or ground.altitude_m:
        return ground, True
    return ground._replace(altitude_m=first_m - flight.takeoff_height_m), False


def _remarks(
    mission: Mission, vehicle: VehicleState, tasks: Sequence[Task], geofence: Geofence, start: Start | None
) -> Iterator[str]:
    takeoff = next((item for item in mission.items if item.kind is ItemKind.TAKEOFF), None)
    takeoff = None if start and start.height_m else takeoff  # in the air it is only a change of height
    if takeoff and takeoff.place and (apart_m := dist(vehicle.to_point(takeoff.place), (0, 0))) > OTHER_PLACE_M:
        yield f"item {takeoff.number}: it climbs where it is, and not at the item's place {apart_m:.0f} m away"
    first = next(task for task in tasks if isinstance(task, Leg))
    if takeoff and first.item != takeoff.number:
        yield f"item {first.item}: it comes before the take-off, but is flown after one to flight.takeoff_height_m"
    if not geofence.allows((0.0, 0.0)):
        yield "it begins where the geofence does not allow, and a vehicle that is there refuses it"
    legs = [task for task in tasks if isinstance(task, Leg) and not task.gate]
    if crossing := next((leg for leg in legs if leg.start and leg.point and geofence.bars(leg.start, leg.point)), None):
        yield f"item {crossing.item}: its leg crosses the geofence, so the way round is longer than is shown"
    if terrain := next((task for task in tasks if isinstance(task, Leg) and task.over_terrain), None):
        yield f"item {terrain.item}: heights above terrain need a downward rangefinder. This takes it for flat"
    if not isinstance(tasks[-1], Land):
        yield "it has no landing, and ends in a hover"


def _beyond_default_limits(stops: Sequence[Stop], flight: Flight, knows_heights: bool) -> Iterator[str]:
    refuses = "a vehicle with the default {} refuses it: item {} is {:.0f} m {}".format
    flown = [stop for stop in stops if stop.item is not None]
    if far := next((stop for stop in flown if dist(stop.at, (0, 0)) > flight.max_distance_m), None):
        yield refuses("flight.max_distance_m", far.item, dist(far.at, (0, 0)), "away")
    if knows_heights and (high := next((stop for stop in flown if stop.height_m > flight.max_height_m), None)):
        yield refuses("flight.max_height_m", high.item, high.height_m, "up")
    low = next((stop for stop in flown if stop.height_m and stop.height_m < flight.min_height_m), None)
    if knows_heights and low:
        yield refuses("flight.min_height_m", low.item, abs(low.height_m), "up" if low.height_m > 0 else "underground")
