"""The scenario file: a world, the vehicles in it, and what goes wrong. Pairs are north and east, in metres."""

import math
import re
from functools import partial
from itertools import combinations, pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from companion.config.document import KeyPath, Mapping
from companion.config.errors import InputError
from companion.config.indoors import FARTHEST_START_M, Indoors, Odometry
from companion.config.links import Fleet
from companion.config.operations import MAX_DISTANCE_M, Flight
from companion.config.polygon import MAX_CORNERS
from companion.config.reader import read_document, validate
from companion.config.schema import Config, Fence, Metres
from companion.config.section import BadKeyError, Section
from companion.config.vehicle import Airframe, Bearing, Lidar, Limits, Planner, PlannerName, check_vehicle
from drivers.data.report import MAX_VEHICLE_ID

DELAY_SHARES = (0.5, 1.5)  # of a link's delay: each message takes its own time, so one can overtake another
MAX_OBSTACLES = 20_000
MAX_FAULTS = 1_000
MAX_SECTION_KEYS = 100

Speed = Annotated[float, Field(ge=-100, le=100)]
Seconds = Annotated[float, Field(ge=-1e6, le=1e6)]
Height = Annotated[float, Field(ge=0, le=10_000)]  # above the ground
Slope = Annotated[float, Field(ge=-2, le=2)]
Point = tuple[Metres, Metres]
Polygon = Annotated[tuple[Point, ...], Field(min_length=3, max_length=MAX_CORNERS)]
ErrorLevel = Literal["none", "typical"]
FaultKind = Literal[
    "lidar_silent", "fleet_silent", "planner_stall", "estimator_reset", "rangefinder_silent", "rangefinder_stuck"
]


class Shelter(Section):
    """Still air inside a polygon. The wind fades over `transition_m` inwards from its edge."""

    polygon: Polygon
    transition_m: float = Field(default=2.0, gt=0, le=1000)


class Wind(Section):
    mean_mps: tuple[Speed, Speed] = (0.0, 0.0)  # the air's velocity
    turbulence_mps: float = Field(default=0.0, ge=0, le=20)  # the von Karman deviation
    sheltered: tuple[Shelter, ...] = Field(default=(), max_length=100)


class Area(Section):
    polygon: Polygon


class Plane(Section):
    """Ground or a ceiling."""

    polygon: Polygon
    height_m: Height  # at the first corner
    slope: tuple[Slope, Slope] = (0.0, 0.0)  # how far it rises for each metre north and east


class Rangefinders(Section):
    """The range of each that is fitted."""

    down_m: float | None = Field(default=None, ge=1, le=200)
    up_m: float | None = Field(default=None, ge=1, le=200)


class Link(Section):
    loss: float = Field(default=0.0, ge=0, le=1)
    delay_s: float = Field(default=0.0, ge=0, le=5)  # on average


class SimulatedLidar(Lidar):
    beams: int = Field(default=800, ge=8, le=100_000)  # in one turn
    noise_m: float = Field(default=0.0, ge=0, le=1)
    dropout: float = Field(default=0.0, ge=0, le=1)  # the share of beams lost
    speckle: float = Field(default=0.0, ge=0, le=1)  # the share of beams that give a false near return


class Defaults(Section):
    """Keys that every vehicle has unless it gives its own. They are checked as part of each vehicle."""

    airframe: dict[str, Any] = Field(default={})
    limits: dict[str, Any] = Field(default={})
    lidar: dict[str, Any] = Field(default={})
    planner: dict[str, Any] = Field(default={})
    flight: dict[str, Any] = Field(default={})
    odometry: dict[str, Any] = Field(default={})
    rangefinders: dict[str, Any] = Field(default={})


class Following(Section):
    vehicle: int = Field(ge=1, le=MAX_VEHICLE_ID)
    offset_m: Point


class HeightKeeping(Section):
    """The keys of a configuration's `flight` that a scenario may set."""

    min_height_m: float = Field(default=Flight().min_height_m, ge=0.5, le=120)
    ceiling_clearance_m: float = Field(default=Flight().ceiling_clearance_m, ge=0.3, le=20)
    follow_terrain: bool = False


class Vehicle(Section):
    """One vehicle, with the scenario's defaults filled in."""

    id: int = Field(ge=1, le=MAX_VEHICLE_ID)
    start: Point
    goal: Point
    goal_height_m: Height | None = None  # None keeps the height
    follow: Following | None = None  # then `goal` is only where it should end
    yaw_deg: Bearing = 0.0  # the nose at the start, clockwise from north
    airframe: Airframe
    limits: Limits
    lidar: SimulatedLidar
    planner: Planner = Planner()
    flight: HeightKeeping = HeightKeeping()
    odometry: Odometry = Odometry()
    rangefinders: Rangefinders = Rangefinders()

    @model_validator(mode="after")
    def _can_fly(self) -> Self:
        check_vehicle(self.airframe, self.limits, self.lidar)
        return self


class Obstacle(Section):
    """Exactly one of `circle`, `polygon` and `track` is set. `radius_m` is zero only for a polygon."""

    circle: Point | None = None
    polygon: Polygon | None = None
    track: Annotated[tuple[tuple[Seconds, Metres, Metres], ...], Field(min_length=2)] | None = None
    radius_m: float = Field(default=0.0, ge=0, le=1000)
    velocity_mps: tuple[Speed, Speed] = (0.0, 0.0)
    heights_m: tuple[Height, Height] | None = None  # bottom and top; None is taller than any flight

    @field_validator("heights_m", mode="before")
    @classmethod
    def _is_a_pair(cls, heights_m: Any) -> Any:
        if heights_m is not None and not (isinstance(heights_m, list | tuple) and len(heights_m) == 2):
            raise ValueError("needs [bottom, top], in metres above the ground")
        return heights_m

    @model_validator(mode="after")
    def _top_is_above_bottom(self) -> Self:
        if self.heights_m and self.heights_m[1] <= self.heights_m[0]:
            bottom_m, top_m = self.heights_m
            raise BadKeyError(f"the top, {top_m:g} m, is not above {bottom_m:g} m; write [bottom, top]", "heights_m")
        return self

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if (self.circle, self.polygon, self.track).count(None) != 2:
            raise BadKeyError("needs exactly one of circle, polygon and track")
        if self.polygon and self.radius_m:
            raise BadKeyError("a polygon has no radius; remove it", "radius_m")
        if not self.polygon and not self.radius_m:
            raise BadKeyError("a circle or a track needs a radius above 0", "radius_m")
        if self.track and any(self.velocity_mps):
            raise BadKeyError("a track sets its own velocity; remove it", "velocity_mps")
        for index, (before, after) in enumerate(pairwise(self.track or ()), start=1):
            if after[0] <= before[0]:
                raise BadKeyError(f"times must grow, but {after[0]:g} s follows {before[0]:g} s", "track", index)
        return self


class Fault(Section):
    at_s: float = Field(ge=0, le=1e6)
    vehicle: int
    kind: FaultKind
    for_s: float = Field(default=0.0, ge=0, le=1e6)  # every kind but estimator_reset
    shift_m: Point = (0.0, 0.0)  # estimator_reset
    yaw_deg: Bearing = 0.0  # estimator_reset

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind == "estimator_reset":
            if self.for_s:
                raise BadKeyError("an estimator_reset takes no time; remove it", "for_s")
        elif not self.for_s:
            raise BadKeyError(f"say for how many seconds {self.kind} lasts", "for_s")
        elif any(self.shift_m) or self.yaw_deg:
            raise BadKeyError("only an estimator_reset has it; remove it", "yaw_deg" if self.yaw_deg else "shift_m")
        return self


class Scenario(Section):
    format: Literal[1] = 1
    name: str  # of the output folder
    seed: int = Field(default=0, ge=0, lt=2**63)
    altitude_m: float = Field(default=3.0, ge=1, le=120)
    time_limit_s: float = Field(gt=0, le=86_400)
    errors: ErrorLevel = "none"
    wind: Wind = Wind()
    link: Link = Link()
    fence: Fence = Fence()  # polygon_m, in the scenario's frame
    no_satellites: bool | Annotated[tuple[Area, ...], Field(max_length=100)] = False  # everywhere, or in these areas
    ground: tuple[Plane, ...] = Field(default=(), max_length=100)
    ceilings: tuple[Plane, ...] = Field(default=(), max_length=100)
    notes: Any = None
    defaults: Defaults = Field(default=Defaults(), exclude=True)
    vehicles: tuple[Vehicle, ...] = Field(min_length=1)
    obstacles: tuple[Obstacle, ...] = ()
    faults: tuple[Fault, ...] = ()

    def with_errors(self, errors: ErrorLevel | None) -> Self:
        """The same scenario with another `errors`. None keeps its own."""
        if errors not in (None, *get_args(ErrorLevel)):
            raise InputError(f"errors: {errors!r} is not one of {', '.join(get_args(ErrorLevel))}")
        return self.model_copy(update={"errors": errors}) if errors else self

    def config_for(self, vehicle: Vehicle, planner: PlannerName | None = None) -> Config:
        """The configuration file that `vehicle` would carry. Its take-off point is `vehicle.start`."""
        north_m, east_m = vehicle.start
        reach_m = min(max(Flight().max_distance_m, 2 * math.dist(vehicle.start, vehicle.goal)), MAX_DISTANCE_M)
        indoors = Indoors()
        if self.no_satellites is True:
            heading_deg = vehicle.yaw_deg if vehicle.odometry.enabled else None
            indoors = Indoors(no_satellites=True, start_m=vehicle.start, start_heading_deg=heading_deg)
        return Config(
            id=vehicle.id,
            airframe=vehicle.airframe,
            limits=vehicle.limits,
            lidar=Lidar(**{key: getattr(vehicle.lidar, key) for key in Lidar.model_fields}),
            planner=vehicle.planner.model_copy(update={"name": planner or vehicle.planner.name}),
            fence=Fence(polygon_m=tuple((north - north_m, east - east_m) for north, east in self.fence.polygon_m)),
            fleet=Fleet(max_delay_s=min(5.0, max(Fleet().max_delay_s, 1.5 * self.link.delay_s))),
            flight=Flight(takeoff_height_m=self.altitude_m, max_distance_m=reach_m, **dict(vehicle.flight)),
            odometry=vehicle.odometry,
            indoors=indoors,
        )

    @model_validator(mode="before")
    @classmethod
    def _fill_in_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, limit in (("vehicles", MAX_VEHICLE_ID), ("obstacles", MAX_OBSTACLES), ("faults", MAX_FAULTS)):
            if isinstance(data.get(key), list | tuple) and len(data[key]) > limit:  # before any work on each
                raise BadKeyError(f"has more than the limit of {limit:,} {key}", key)
        if not isinstance(vehicles := data.get("vehicles"), list | tuple):
            return data
        return {**data, "vehicles": [_inherit(vehicle, data.get("defaults")) for vehicle in vehicles]}

    @field_validator("errors", mode="before")
    @classmethod
    def _null_is_none(cls, errors: Any) -> Any:
        """The file reader takes an unquoted `none` for null."""
        return "none" if errors is None else errors

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        if not re.fullmatch(r"\w[^/\\\n\t]*", name) or len(name.encode()) > 200:
            raise ValueError("names the output folder: start with a letter or digit, use no slash, keep to 200 bytes")
        return name

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for (first, one), (second, other) in combinations(enumerate(self.vehicles), 2):
            if one.id == other.id:
                raise BadKeyError(f"vehicles[{first}] has id {one.id} too; give each its own", "vehicles", second, "id")
            if math.dist(one.start, other.start) < one.airframe.radius_m + other.airframe.radius_m:
                raise BadKeyError(f"touches vehicle {one.id}; start them apart", "vehicles", second, "start")
        ids = [vehicle.id for vehicle in self.vehicles]
        leaders = {each.id: each.follow.vehicle for each in self.vehicles if each.follow}
        for index, vehicle in enumerate(self.vehicles):
            first = vehicle.id
            for _ in ids:
                first = leaders.get(first, first)
            if first not in ids or first in leaders:
                problem = "its leaders follow each other" if first in ids else f"no vehicle has id {first}"
                raise BadKeyError(f"{problem}; one of {ids} must fly to a goal", "vehicles", index, "follow", "vehicle")
            self._check_indoors(index, vehicle)
        for index, fault in enumerate(self.faults):
            if fault.vehicle not in ids:
                raise BadKeyError(f"no vehicle has this id; the ids are {ids}", "faults", index, "vehicle")
        if self.fence.polygon_deg:
            raise BadKeyError("a scenario has no latitude or longitude; use polygon_m", "fence", "polygon_deg")
        return self

    def _check_indoors(self, index: int, vehicle: Vehicle) -> None:
        if self.no_satellites is True and not vehicle.odometry.enabled:
            raise BadKeyError("with no satellites at all it needs odometry.enabled", "vehicles", index)
        if self.no_satellites is True and max(map(abs, vehicle.start)) > FARTHEST_START_M:
            raise BadKeyError(
                f"with no satellites it must be within {FARTHEST_START_M} m of 0", "vehicles", index, "start"
            )
        for key, height_m in (("altitude_m", self.altitude_m), ("goal_height_m", vehicle.goal_height_m)):
            if height_m is not None and not vehicle.flight.min_height_m <= height_m <= Flight().max_height_m:
                where = ("vehicles", index, key) if key == "goal_height_m" else (key,)
                raise BadKeyError(f"must be from flight.min_height_m to {Flight().max_height_m:g}", *where)


def load_scenario(path: Path | str) -> Scenario:
    """The scenario in the file at `path`. Raises InputError naming the line and key."""
    path = Path(path)
    document = read_document(path)
    if "airframe" in document and "vehicles" not in document:
        raise InputError(
            f"{path}:{document.lines['airframe']}: airframe: this is a vehicle's configuration, which `companion run` "
            "takes; a scenario lists `vehicles`, and `companion generate` writes some"
        )
    return validate(document, Scenario, path, partial(_written_at, document))


def _inherit(vehicle: Any, defaults: Any) -> Any:
    if not isinstance(vehicle, dict) or not isinstance(defaults, dict):
        return vehicle
    merged = dict(vehicle)
    for section in Defaults.model_fields:
        shared, own = defaults.get(section), vehicle.get(section)
        if isinstance(shared, dict) and len(shared) > MAX_SECTION_KEYS:  # every vehicle would report each one
            raise BadKeyError("has far more keys than the section knows", "defaults", section)
        if isinstance(shared, dict) and isinstance(own, dict | None):
            merged[section] = shared | (own or {})
    return merged


def _written_at(document: Mapping, key: KeyPath) -> KeyPath:
    """Where the user must look for `key`: under `defaults`, if the vehicle does not set it itself."""
    match key:
        case ("vehicles", int(index), str(section), *rest) if section in Defaults.model_fields:
            own = document["vehicles"][index].get(section)
            if "defaults" in document and (own is None or (isinstance(own, dict) and rest and rest[0] not in own)):
                return ("defaults", section, *rest)
    return key
