"""What is given in latitude and longitude stays there, and "Arrived" is true by PX4's own global position."""

from math import dist, radians

import pytest

from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.flight.bench import Bench, place

CORNERS = [(-5, -6), (-5, 6), (30, 6), (30, -6)]


def global_m(bench):
    """Where PX4 says that it is on the earth, in the scenario's metres."""
    return to_local(SCENARIO_ORIGIN, to_global(bench.autopilot.status().origin, *bench.autopilot.pose()[1:4]))[:2]


def shown_m(bench, offset):
    view = bench.output.view()
    return to_local(SCENARIO_ORIGIN, to_global(view.position, *offset))[:2]


def assert_arrives(bench, goal):
    bench.until(lambda: bench.output.arrived, 60)
    assert dist(global_m(bench), goal) < 0.55


UPSETS = {
    "heading": lambda estimator: estimator.reset((0, 0), radians(10)),
    "heading and origin": lambda estimator: estimator.reset((3, -2), radians(-25)),
    "a better fix": lambda estimator: estimator.shift_fix((2, -3)),
}


@pytest.mark.parametrize("upset", UPSETS)
@pytest.mark.parametrize("moving", [False, True])
def test_mission_geofence_and_home_stay_on_the_earth(upset, moving):
    bench = Bench.hovering(origin_m=(-20.0, 15.0))
    items = tuple(MissionItem(n, ItemKind.WAYPOINT, place(*at)) for n, at in enumerate([(12, 0), (24, 1)], start=1))
    mission = Mission(items, fence=tuple(place(*corner) for corner in CORNERS))
    assert bench.command(CommandKind.MISSION, mission=mission).accepted
    bench.until(lambda: bench.here[0] > 5, 10)
    if not moving:
        bench.command(CommandKind.HOLD)
        bench.run(4)
    UPSETS[upset](bench.autopilot.estimator)
    bench.run(1)
    bench.command(CommandKind.RESUME)
    assert_arrives(bench, (24, 1))
    for corner, offset in zip(CORNERS, bench.output.view().fence, strict=True):
        assert dist(shown_m(bench, offset), corner) < 0.05
    bench.assert_smooth()

    bench.command(CommandKind.RETURN)
    bench.until_state(FlightState.LANDING, 40)
    assert dist(global_m(bench), (0, 0)) < 0.55


def test_the_correction_of_a_heading_taken_on_iron_leaves_the_goal_and_the_nose():
    bench = Bench(height_m=1.2)
    bench.autopilot.estimator.stand_on_iron(radians(10))
    bench.run(4)
    bench.command(CommandKind.RESUME)
    bench.until_state(FlightState.HOLDING, 3)
    nose_rad = bench.autopilot.truth().yaw_rad
    assert bench.goto(20, 0, height_m=3).accepted
    assert_arrives(bench, (20, 0))
    assert bench.autopilot.pose().reset_count == 1 and dist(bench.here, (20, 0)) < 0.55
    assert bench.autopilot.truth().yaw_rad == pytest.approx(nose_rad, abs=0.02)


@pytest.mark.parametrize("late", ["origin", "pose"])
def test_a_new_origin_that_is_out_of_step_with_the_pose_moves_nothing(late):
    bench = Bench.cruising(goal=(20, 0))
    before = bench.autopilot.status().origin
    if late == "origin":
        bench.status_changes = {"origin": before}
        bench.autopilot.reset_estimator((0, 5))
    else:
        bench.status_changes = {"origin": GeoPoint(*place(0, -5), before.altitude_m)}
    for _ in range(4):
        bench.run(0.1)
        assert dist(to_local(SCENARIO_ORIGIN, bench.output.report.position)[:2], bench.here) < 0.3
    if late == "pose":
        bench.autopilot.reset_estimator((0, 5))
    bench.status_changes = {}
    assert_arrives(bench, (20, 0))
    assert max(abs(pose.east_m) for pose in bench.track) < 0.1


def test_it_does_not_say_arrived_as_the_global_position_jumps():
    bench = Bench.hovering()
    bench.goto(4, 0)
    bench.until(lambda: bench.output.reference.rest_s < bench.now_s + 0.3 and bench.here[0] > 3, 10)
    bench.autopilot.estimator.shift_fix((0, 3))
    assert_arrives(bench, (4, 0))


def test_it_does_not_say_arrived_while_the_vehicle_is_still_off_its_plan(monkeypatch):
    bench = Bench.cruising(goal=(8, 0))
    obey, begun_s = bench.autopilot.set_setpoint, bench.now_s

    def blown_aside(setpoint):
        north_m, east_m, down_m = setpoint.position_m
        obey(setpoint._replace(position_m=(north_m, east_m + min(0.9, bench.now_s - begun_s), down_m)))

    with monkeypatch.context() as wind:
        wind.setattr(bench.autopilot, "set_setpoint", blown_aside)
        bench.run(10)
        assert not bench.output.arrived
    assert_arrives(bench, (8, 0))


def test_a_jump_of_the_heading_slows_the_flight_and_leaves_no_false_movers():
    wall = {"polygon": [(-10, 3), (40, 3), (40, 4), (-10, 4)]}
    bench = Bench([wall, {"circle": (6, -3), "radius_m": 0.3}], height_m=1.2)
    bench.autopilot.estimator.stand_on_iron(radians(20))
    bench.run(4)
    bench.command(CommandKind.RESUME)
    bench.run(3)
    bench.autopilot.estimator.reset((0, 0), radians(-20))
    bench.goto(30, 0)
    for _ in range(30):
        bench.run(0.1)
        assert bench.output.surroundings.movers == ()
    assert "20 degrees" in bench.notices["heading_reset"].text and bench.speed_mps < 1.1
