"""Worlds without satellites, and with floors and ceilings."""

from importlib.resources import files

import numpy as np

from sitl.scenario import Area, Scenario, load_scenario
from tests.sim.builders import document

ODOMETRY = {"enabled": True}
RANGEFINDERS = {"down_m": 8, "up_m": 8}


def box(south, west, north, east):
    return [[south, west], [north, west], [north, east], [south, east]]


def walls(south, west, north, east):
    sides = (south - 0.3, west, south, east), (north, west, north + 0.3, east)
    return [
        {"polygon": box(*each)} for each in (*sides, (south, west - 0.3, north, west), (south, east, north, east + 0.3))
    ]


def world(vehicle, **keys):
    return Scenario.model_validate(document(vehicles=[{"id": 1, "start": [0, 0]} | vehicle], **keys))


def without_satellites(scenario, where=True):
    """The same, with lidar odometry on every vehicle. `where` is a polygon, or True for everywhere."""
    vehicles = [each.model_dump() | {"odometry": ODOMETRY} for each in scenario.vehicles]
    areas = where if where is True else [Area(polygon=where)]
    return Scenario.model_validate(scenario.model_dump() | {"vehicles": vehicles, "no_satellites": areas})


def demo(seed):
    building = load_scenario(files("sitl") / "demo" / "building.yaml").model_copy(update={"seed": seed})
    return without_satellites(building, building.wind.sheltered[0].polygon)


def room(goal=(8, 2), **keys):
    obstacles = [*walls(-3, -4, 11, 5), {"circle": [4, 0.8], "radius_m": 0.3}]
    return without_satellites(world({"goal": goal}, **{"obstacles": obstacles, "altitude_m": 1.5} | keys))


def corridor(**keys):
    """Bare for 60 m, and at an angle to north."""
    turned = [
        {"polygon": [(z.real, z.imag) for z in np.array(each["polygon"]) @ [1, 1j] * (0.8 + 0.6j)]}
        for each in walls(-3, -1.8, 60, 1.8)
    ]
    return without_satellites(world({"goal": [40, 30]}, **{"obstacles": turned, "time_limit_s": 20} | keys))


def open_air(**keys):
    """A few posts and a shed round the start, and then nothing."""
    things = [{"polygon": box(-6, -3, -3, 2)}, *({"circle": at, "radius_m": 0.1} for at in ([2, 4], [3, -4], [6, 3]))]
    return without_satellites(world({"goal": [50, 0]}, **{"obstacles": things, "time_limit_s": 22} | keys))


def slope(flight=(), **keys):
    """It rises by 15% from 6 m north to 30 m, and is level beyond."""
    ground = [
        {"polygon": box(6, -40, 30, 40), "height_m": 0, "slope": [0.15, 0]},
        {"polygon": box(30, -40, 60, 40), "height_m": 3.6},
    ]
    vehicle = {"goal": [34, 0], "rangefinders": RANGEFINDERS, "flight": dict(flight)}
    return world(vehicle, **{"ground": ground, "altitude_m": 2, "time_limit_s": 60} | keys)


def falling_ceiling(lowest_m=2.2, **keys):
    """From 4.2 m at 4 m north to `lowest_m` at 24 m."""
    ceilings = [
        {"polygon": box(-20, -40, 4, 40), "height_m": 4.2},
        {"polygon": box(4, -40, 24, 40), "height_m": 4.2, "slope": [(lowest_m - 4.2) / 20, 0]},
        {"polygon": box(24, -40, 60, 40), "height_m": lowest_m},
    ]
    return world({"goal": [28, 0], "rangefinders": RANGEFINDERS}, **{"ceilings": ceilings, "time_limit_s": 50} | keys)


def table(**keys):
    """It follows the terrain at 1.5 m, over a table 0.75 m high and 2 m long."""
    vehicle = {"goal": [14, 0], "rangefinders": RANGEFINDERS, "flight": {"follow_terrain": True}}
    top = {"polygon": box(6, -1, 8, 1), "height_m": 0.75}
    return world(vehicle, **{"ground": [top], "altitude_m": 1.5} | keys)
