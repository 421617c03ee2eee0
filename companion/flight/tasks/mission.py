"""Checks a mission whole, before it starts, and makes the routes of a mission and of a return."""

from collections.abc import Callable, Iterator, Sequence
from math import inf

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.layout import naming_item
from companion.flight.tasks.leg import Leg
from companion.flight.tasks.limits import Refusal, checked_height_m
from companion.flight.tasks.payload import PayloadState
from companion.flight.tasks.task import GoTo, Land, Route, Send, Task
from companion.perception.surfaces import SILENT_S, SURE_RANGE_SHARE
from drivers.data.command import ItemKind, Mission


def way_home(home: Point | None, geofence: Geofence) -> Route:
    if home is None:
        raise Refusal("the take-off point is unknown")
    geofence.check(home, "the take-off point")
    return Route.of((GoTo(home), Land()))


def check_places(tasks: Sequence[Task], check: Callable[[Point], None]) -> None:
    """Each place once. The Refusal that `check` raises gets the item's number."""
    checked = set()
    for task in tasks:
        point = task.point if isinstance(task, Leg) else task.home if isinstance(task, Send) else None
        if point and point not in checked:
            checked.add(point)
            with naming_item(task.item):
                check(point)


def check_heights(tasks: Sequence[Task], config: Config, ground_down_m: float, first_height_m: float) -> None:
    """The height at which the vehicle begins is not the mission's to answer for."""
    for task in tasks:
        if isinstance(task, Leg) and task.down_m not in (None, ground_down_m - first_height_m):
            with naming_item(task.item):
                checked_height_m(config, ground_down_m - (task.down_m or 0.0))


def check_terrain(tasks: Sequence[Task], vehicle: VehicleState) -> None:
    below = vehicle.status.below if vehicle.status else None
    for task in tasks:
        if not (isinstance(task, Leg) and task.over_terrain):
            continue
        if below is None or vehicle.now_s - below.time_s > SILENT_S:
            raise Refusal(f"item {task.item}: its height is above terrain, and PX4 reports no downward rangefinder")
        height_m, most_m = vehicle.ground_down_m - (task.down_m or 0.0), SURE_RANGE_SHARE * below.range_m
        if height_m > most_m:
            raise Refusal(
                f"item {task.item}: {height_m:.1f} m above terrain is more than the {most_m:.1f} m "
                "that the rangefinder is sure to measure"
            )


def capped_speeds(mission: Mission, cruise_mps: float) -> Iterator[str]:
    """A note, if the mission asks for more than the vehicle flies."""
    asked = [mission.speed_mps, *(item.speed_mps for item in mission.items if item.kind is ItemKind.SPEED)]
    if (fastest_mps := max((each for each in asked if each), default=-inf)) > cruise_mps + 0.05:
        yield f"the mission asks for {fastest_mps:g} m/s, and the vehicle flies at most {cruise_mps:.1f}"


def route_from(tasks: Sequence[Task], step: int) -> Route:
    """The rest of a mission that was left at `step`, with the payload set as the earlier items had set it."""
    payload = PayloadState()
    for task in tasks:
        if task.step < step and isinstance(task, Send):
            payload = payload.after(task.command)
    rest = [task for task in tasks if task.step >= step]
    return Route.of((*(Send(each, item=rest[0].item, step=step) for each in payload.restored()), *rest))
