"""Checks of the places and heights that a command names."""

from math import dist

from companion.config.schema import Config
from companion.flight.authority.takeoff import TOLERANCE_M
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState

OVERHEAD_M = 0.3  # above the height that PX4 is asked for, which it reaches only if the service dies in the climb


class Refusal(Exception):
    """A command that cannot be obeyed. The message is the operator's answer."""


def locate(vehicle: VehicleState, place_deg: tuple[float, float]) -> Point:
    if not (abs(place_deg[0]) <= 90 and abs(place_deg[1]) <= 180):
        raise Refusal(f"{place_deg[0]:g}, {place_deg[1]:g} is no latitude and longitude")
    if vehicle.georeference is None:
        raise Refusal("PX4 has no global position")
    return vehicle.to_point(place_deg)


def out_of_reach(config: Config, vehicle: VehicleState, point: Point) -> str:
    """Why the point is too far, or ""."""
    distance_m, limit_m = dist(point, (vehicle.home or (0.0, 0.0))[:2]), config.flight.max_distance_m
    if distance_m <= limit_m:
        return ""
    return f"the goal is {distance_m:.0f} m from home, beyond flight.max_distance_m ({limit_m:g})"


def under_the_ceiling_m(config: Config, vehicle: VehicleState, height_m: float) -> float:
    """The height of a take-off, lowered to what a measured ceiling leaves."""
    if (ceiling := vehicle.surfaces.ceiling) is None or vehicle.pose is None:
        return height_m
    flight, room_m = config.flight, vehicle.pose.down_m - ceiling.down_m
    needed_m = flight.min_height_m + max(flight.ceiling_clearance_m, TOLERANCE_M + OVERHEAD_M)
    if room_m < needed_m:
        raise Refusal(
            f"the ceiling is {room_m:.1f} m up, and a take-off needs {needed_m:.1f}: lower flight.min_height_m"
        )
    return min(height_m, room_m - flight.ceiling_clearance_m)


def checked_height_m(config: Config, height_m: float) -> float:
    low_m, high_m = config.flight.min_height_m, config.flight.max_height_m
    if not height_m >= low_m:
        raise Refusal(f"a height of {height_m:.1f} m is below flight.min_height_m ({low_m:g})")
    if height_m > high_m:
        raise Refusal(f"a height of {height_m:.1f} m is above flight.max_height_m ({high_m:g})")
    return height_m
