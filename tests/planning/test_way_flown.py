"""The shape of the way that is flown to a goal."""

import numpy as np

from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem
from sitl.demo import DEMO_SCENARIO
from sitl.scenario import load_scenario
from tests.flight.bench import Bench, place
from tests.flight.watched import Watched, alone, block


def test_after_an_obstacle_it_returns_to_its_line():
    places = Watched(alone((150, 0), [{"circle": (8, 0.3), "radius_m": 2.2}]), seconds=28).places
    assert np.abs(places.imag).max() > 2.5
    assert places[-1].real > 35
    assert abs(places[-1].imag) < 0.7


def test_on_a_missions_second_leg_it_returns_to_the_line_between_the_waypoints():
    bench = Bench.hovering([{"circle": (8.2, 8), "radius_m": 2.0}])
    items = (MissionItem(1, ItemKind.WAYPOINT, place(8, 0)), MissionItem(2, ItemKind.WAYPOINT, place(8, 150)))
    assert bench.command(CommandKind.MISSION, mission=Mission(items)).accepted
    bench.until(lambda: bench.here[1] > 42, 45)
    assert max(abs(pose.north_m - 8) for pose in bench.track if pose.east_m > 5) > 2.5
    assert abs(bench.here[0] - 8) < 0.5


def test_the_demos_first_vehicle_flies_no_loop():
    flight = Watched(load_scenario(DEMO_SCENARIO)).passed()
    headings_rad = np.unwrap(np.angle(flight.velocities[flight.speeds_mps > 0.5]))
    assert np.degrees(np.ptp(headings_rad)) < 200


def test_along_a_long_wall_it_keeps_to_one_direction_and_says_that_the_goal_gets_no_nearer():
    flight = Watched(alone((10, 0), [block(5, 5.3, -120, 120)]), seconds=38)
    aside_m = np.abs(flight.places.imag)
    assert (np.maximum.accumulate(aside_m) - aside_m).max() < 3
    assert aside_m[-1] > 50
    assert flight.told_s("The goal is getting no nearer")[0] > 20
