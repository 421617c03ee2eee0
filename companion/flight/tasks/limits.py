"""Checks of the places and heights that a command names."""

from math import dist

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState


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


def checked_height_m(config: Config, height_m: float) -> float:
    low_m, high_m = config.flight.min_height_m, config.flight.max_height_m
    if not height_m >= low_m:
        raise Refusal(f"a height of {height_m:.1f} m is below flight.min_height_m ({low_m:g})")
    if height_m > high_m:
        raise Refusal(f"a height of {height_m:.1f} m is above flight.max_height_m ({high_m:g})")
    return height_m
