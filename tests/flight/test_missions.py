from dataclasses import replace
from math import dist, nan

import numpy as np
import pytest

from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem
from drivers.data.report import FlightState
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.flight.bench import Bench, place


def polygon(south, west, north, east):
    return place(south, west), place(south, east), place(north, east), place(north, west)


def mission(*items, **fences):
    return Mission(tuple(replace(item, number=number) for number, item in enumerate(items, 1)), **fences)


def waypoint(north_m, east_m, altitude_m=None, **fields):
    return MissionItem(0, ItemKind.WAYPOINT, place(north_m, east_m), altitude_m, **fields)


def test_flies_every_kind_of_item_from_the_ground_to_its_landing():
    bench = Bench([{"circle": (4, 0.2), "radius_m": 0.4}], height_m=0)
    flight = mission(
        MissionItem(0, ItemKind.TAKEOFF, altitude_m=2.0),
        waypoint(8, 0, SCENARIO_ORIGIN.altitude_m + 4, above_sea=True),
        MissionItem(0, ItemKind.SPEED, speed_mps=1.0),
        waypoint(8, 5, 2.0, wait_s=2.0),
        MissionItem(0, ItemKind.SPEED),
        MissionItem(0, ItemKind.WAIT, wait_s=1.0),
        MissionItem(0, ItemKind.RETURN),
    )
    assert bench.command(CommandKind.MISSION, mission=flight).accepted

    def fly_item(number):
        bench.until(lambda: bench.output.scene.mission_item == number, 20)
        first = len(bench.track)
        bench.until(lambda: bench.output.scene.mission_item != number, 30)
        return np.array(bench.track[first:])

    there, across, waiting = fly_item(2), fly_item(4), fly_item(6)
    for leg, end in ((there, (8, 0)), (across, (8, 5))):
        moving = np.hypot(leg[:, 4], leg[:, 5]) > 0.4
        assert -leg[moving, 3] == pytest.approx(4, abs=0.25)  # the higher of the leg's ends
        assert dist(leg[-1, 1:3], end) < 1.1
    assert np.hypot(across[100:, 4], across[100:, 5]).max() < 1.15
    assert -across[-100:, 3] == pytest.approx(2, abs=0.2)
    assert 1.0 <= waiting[-1, 0] - waiting[0, 0] < 1.4
    bench.until_state(FlightState.IDLE, 30)
    assert dist(bench.here, (0, 0)) < 0.5 and bench.least_clearance_m() > 0.9
    assert [event.text for event in bench.events if "item" in event.text] == [
        f"Mission item {number} done" for number in (1, 2, 4, 6)
    ]
    bench.assert_smooth()


def test_passes_waypoints_without_stopping_and_holds_and_resumes_between_them():
    bench = Bench.hovering()
    landing = MissionItem(0, ItemKind.LAND, place(16, 2))
    bench.command(CommandKind.MISSION, mission=mission(waypoint(7, 0), waypoint(14, 0), landing))
    bench.until(lambda: bench.here[0] > 7, 15)
    assert bench.speed_mps > 0.5
    bench.command(CommandKind.HOLD)
    bench.run(4)
    assert bench.speed_mps < 0.1 and bench.output.view().mission_item == 2
    bench.command(CommandKind.RESUME)
    bench.until_state(FlightState.LANDING, 25)
    assert dist(bench.here, (16, 2)) < 0.5


def test_a_mission_given_during_a_take_off_starts_from_the_height_of_that_take_off():
    bench = Bench(height_m=0)
    bench.command(CommandKind.TAKEOFF, height_m=4)
    bench.until(lambda: bench.height_m > 0.3, 5)
    assert bench.command(CommandKind.MISSION, mission=mission(waypoint(4, 0))).accepted
    bench.arrive((4, 0))
    assert bench.height_m == pytest.approx(4, abs=0.2)


def test_keeps_out_of_a_keep_out_area_and_inside_both_fences():
    """The short way round the area lies outside the configured fence, though inside the mission's."""
    bench = Bench.hovering(fence={"polygon_m": [(-4, -2.5), (-4, 12), (16, 12), (16, -2.5)]})
    flight = mission(waypoint(11, 0), fence=polygon(-9, -9, 20, 9), keep_out=(polygon(4, -1.5, 7, 3.5),))
    assert bench.command(CommandKind.MISSION, mission=flight).accepted
    bench.arrive((11, 0))
    beside = [pose.east_m for pose in bench.track if 4 < pose.north_m < 7]
    assert min(beside) > 4.3


@pytest.mark.parametrize(
    ("item", "reason"),
    [
        (waypoint(30, 0), "item 2: the goal is outside the fence"),
        (waypoint(5, 5), "item 2: the goal is inside a keep-out area"),
        (waypoint(5, 0, 0.4), "item 2: a height of 0.4 m is below"),
        (waypoint(5, 0, 30.0, above_sea=True), "item 2: a height of -458.0 m is below"),
        (waypoint(5, 0, 500.0), "item 2: a height of 500.0 m is above"),
        (waypoint(5000, 0), "item 2: the goal is 5000 m from home"),
        (waypoint(5, 0, wait_s=nan), "item 2: a wait of nan"),
        (MissionItem(0, ItemKind.SPEED, speed_mps=0.0), "item 2: a speed of 0"),
        (MissionItem(0, ItemKind.LAND), "item 3: it comes after the landing"),
    ],
)
def test_an_item_that_cannot_be_flown_is_refused_by_number_before_take_off(item, reason):
    bench = Bench(height_m=0)
    flight = mission(waypoint(2, 0), item, waypoint(3, 0), fence=polygon(-9, -9, 9, 9), keep_out=(polygon(4, 4, 6, 6),))
    answer = bench.command(CommandKind.MISSION, mission=flight)
    assert not answer.accepted and answer.reason.startswith(reason)
    assert bench.state is FlightState.IDLE and not bench.requests and not bench.output.view().fence


@pytest.mark.parametrize(
    ("flight", "reason"),
    [
        (None, "no mission"),
        (mission(), "nothing to fly"),
        (mission(waypoint(5, 5), fence=polygon(2, 2, 9, 9)), "the vehicle is outside the fence"),
        (mission(waypoint(5, 5), fence=(place(0, 0), place(1, 1))), "fewer than three corners"),
    ],
)
def test_a_mission_that_cannot_start_is_refused(flight, reason):
    assert reason in Bench(height_m=0).command(CommandKind.MISSION, mission=flight).reason


@pytest.mark.parametrize("when", [lambda bench: bench.height_m > 1, lambda bench: bench.speed_mps > 1.5])
def test_a_corrected_heading_leaves_waypoints_home_and_fence_at_their_places_on_the_earth(when):
    """With satellite navigation PX4 resets its heading alone, and routinely does so during take-off."""
    bench = Bench(height_m=0)
    flight = mission(waypoint(12, 0, wait_s=1), MissionItem(0, ItemKind.RETURN), fence=polygon(-3, -3, 15, 3))
    bench.command(CommandKind.MISSION, mission=flight)
    bench.until(lambda: when(bench), 20)
    bench.edit_pose = lambda pose: pose._replace(yaw_rad=pose.yaw_rad + 0.3, reset_count=1)
    bench.until(lambda: bench.output.scene.mission_item == 2, 30)
    assert dist(bench.here, (12, 0)) < 0.5 and dist(bench.output.view().fence[0], (-15, -3)) < 0.5
    bench.until_state(FlightState.LANDING, 30)
    assert dist(bench.here, (0, 0)) < 0.5
