"""The operator's view of a tick. It costs more than the rest of the pilot, so it is made only when asked for."""

from collections.abc import Iterable, Sequence
from math import isfinite
from typing import NamedTuple

import numpy as np

from companion.flight.setpoints.reference import Reference
from companion.flight.state.frame import Point, SteadyFrame
from companion.flight.state.georeference import Georeference
from companion.perception.frames import NO_POINTS, Points
from companion.perception.surroundings import Surroundings
from companion.perception.sweep import bins_of
from companion.perception.world.obstacles import Hits
from companion.planning.plan import Plan
from drivers.data.command import Mission
from drivers.data.pose import GeoPoint, Pose
from drivers.data.report import FlightState, LastCommand, Notice, Offset, PositionSource, VehicleView
from drivers.data.status import AutopilotStatus

PATH_POINTS = 16
RETURN_SECTORS = 180
_PATH_SHARES = np.linspace(0, 1, PATH_POINTS)


class Scene(NamedTuple):
    """What the pilot knew at the end of a tick, in the steady frame."""

    vehicle_id: int
    frame: SteadyFrame
    pose: Pose | None
    position: GeoPoint | None
    status: AutopilotStatus | None
    surroundings: Surroundings | None
    plan: Plan | None  # the latest, while it applies
    goal: Point | None
    fences: tuple[tuple[Point, ...], ...]
    keep_out: tuple[tuple[Point, ...], ...]
    mission_item: int | None
    mission: Mission | None = None  # while it is the task
    home: Point | None = None
    position_source: PositionSource | None = None
    last_command: LastCommand | None = None
    georeference: Georeference | None = None
    remembered: tuple[Hits, ...] = ()


def offsets(points: Iterable[Sequence[float]], pose: Pose) -> tuple[Offset, ...]:
    """Places in the steady frame as metres north and east of the vehicle."""
    return tuple((point[0] - pose.north_m, point[1] - pose.east_m) for point in points)


def offsets_of(points: Points, pose: Pose) -> tuple[Offset, ...]:
    """The same for an array."""
    points = points - complex(pose.north_m, pose.east_m)
    return tuple(zip(points.real.tolist(), points.imag.tolist(), strict=True))


def _thinned(points: Points, pose: Pose) -> Points:
    """The nearest point of each sector: thinning must not hide what is close."""
    apart = points - complex(pose.north_m, pose.east_m)
    far_to_near, nearest = np.abs(apart).argsort()[::-1], np.full(RETURN_SECTORS, -1)
    nearest[bins_of(np.arctan2(apart.imag, apart.real), RETURN_SECTORS)[far_to_near]] = far_to_near
    return np.asarray(points[nearest[nearest >= 0]])


def view_of(
    scene: Scene, time_s: float, state: FlightState, reference: Reference | None, notices: tuple[Notice, ...]
) -> VehicleView:
    status, plan, seen = scene.status, scene.plan, scene.surroundings
    pose = scene.pose or Pose(time_s, 0.0, 0.0, 0.0)
    path = NO_POINTS
    if reference and reference.trajectory.rest_s > time_s:
        path = reference.trajectory.places(time_s + (reference.trajectory.rest_s - time_s) * _PATH_SHARES)
    return VehicleView(
        vehicle_id=scene.vehicle_id,
        time_s=time_s,
        state=state,
        mode=status.mode if status else None,
        armed=status.armed if status else None,
        battery_share=status.battery_share if status else None,
        position=scene.position,
        speed_bound_mps=plan.bounds.cruise_speed_mps if plan else None,
        least_clearance_m=float(seen.nearest_m) if seen and isfinite(seen.nearest_m) else None,
        limited_by=plan.limited_by if plan else "",
        yields_to=plan.yields_to if plan else (),
        goal=offsets([scene.goal], pose)[0] if scene.goal else None,
        path=offsets_of(path, pose),
        returns=offsets_of(_thinned(seen.hits, pose), pose) if seen else (),
        movers=tuple(
            (*offsets([mover.position_m], pose)[0], *mover.velocity_mps, mover.radius_m)
            for mover in (seen.movers if seen else ())
        ),
        fence=offsets(scene.fences[0] if scene.fences else (), pose),
        notices=notices,
        mission_item=scene.mission_item,
        last_mission_item=max(item.number for item in scene.mission.items) if scene.mission else None,
        home=offsets([scene.home], pose)[0] if scene.home else None,
        satellites=status.satellites if status else None,
        position_source=scene.position_source if status else None,
        voltage_v=status.voltage_v if status else None,
        last_command=scene.last_command,
    )
