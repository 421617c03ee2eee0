"""Lines, headings, jumps, circles, terrain, the payload and the operator's geofence, as they are flown."""

from dataclasses import replace
from math import atan2, dist, pi, tau

import numpy as np
import pytest

from companion.flight.map import map_of
from companion.flight.preview import preview
from companion.perception.frames import wrap
from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem, Source
from drivers.data.geodesy import to_local
from drivers.data.map import TILE_CELLS, WALL_CELL_M
from drivers.data.payload import PayloadKind
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState
from drivers.data.status import Mode
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.flight.bench import Bench, place
from tests.flight.lines import off_the_lines_m
from tests.flight.test_missions import mission, polygon, waypoint
from tests.indoors.test_bench import with_rangefinders

POLE = {"circle": (6, 0), "radius_m": 0.4}
SKIPPING = {"flight": {"skip_blocked_waypoints": True}}


def item(kind, **fields):
    return MissionItem(0, kind, **fields)


def payload(kind, *params, **fields):
    return item(ItemKind.PAYLOAD, payload=kind, params=(*params, *[0.0] * (7 - len(params))), **fields)


def box(south, west, north, east):
    return {"polygon": [(south, west), (south, east), (north, east), (north, west)]}


def flying(*items, obstacles=(), fields=None, **sections):
    bench = Bench.hovering(obstacles, **sections)
    answer = bench.command(CommandKind.MISSION, mission=mission(*items, **fields or {}))
    assert answer.accepted, answer.reason
    return bench


def said(bench, words):
    return [event.text for event in bench.events if words in event.text]


def yaw_rad(bench):
    return bench.autopilot.truth().yaw_rad


def test_a_leg_is_left_only_near_an_obstacle_and_the_nose_points_along_it():
    corners = [(0, 0), (26, 0), (26, 7)]
    bench = flying(*(waypoint(*corner) for corner in corners[1:]), obstacles=[{"circle": (13, 0.2), "radius_m": 0.8}])
    bench.arrive(corners[-1])
    track = np.array(bench.track)
    clearances_m = bench.world.clearance_m(track[:, 0], track[:, 1:3])
    assert clearances_m.min() > 1
    assert off_the_lines_m(track[:, 1:3], corners)[clearances_m > 5.5].max() < 0.5
    assert yaw_rad(bench) == pytest.approx(pi / 2, abs=0.1)
    bench.assert_smooth()


def test_a_line_that_leads_into_a_dead_end_or_through_a_wide_keep_out_area_is_joined_again_beyond():
    cup = [box(12, -3, 12.3, 3), box(7, -3, 12, -2.7), box(7, 2.7, 12, 3)]
    flying(waypoint(22, 0), obstacles=cup).arrive((22, 0))
    flying(waypoint(28, 0), fields={"keep_out": (polygon(5, -6, 23, 7),)}).arrive((28, 0))


def test_a_waypoint_is_not_left_before_the_nose_points_as_it_says_and_a_turn_lasts_for_one_leg():
    turn = item(ItemKind.TURN, turn_rad=-1.25 * pi)
    bench = flying(waypoint(2, 0, yaw_rad=3.0), turn, waypoint(6, 0), waypoint(12, 0))
    bench.until(lambda: bench.output.scene.mission_item == 2, 15)
    assert yaw_rad(bench) == pytest.approx(3.0, abs=0.2)
    first = len(bench.track)
    bench.until(lambda: bench.output.scene.mission_item == 4, 20)
    turned = np.unwrap([pose.yaw_rad for pose in bench.track[first:]])
    assert turned[-1] - turned[0] == pytest.approx(-1.25 * pi, abs=0.25)
    bench.arrive((12, 0))
    assert yaw_rad(bench) == pytest.approx(0, abs=0.1)


def test_an_acceptance_radius_cuts_the_corner_and_counts_a_waypoint_in_an_obstacle_as_reached():
    bench = flying(waypoint(8, 0, radius_m=4.0), waypoint(8, 8))
    bench.until(lambda: bench.output.scene.mission_item == 2, 15)
    assert bench.here[0] == pytest.approx(4, abs=0.4)
    bench = flying(waypoint(6, 0, radius_m=3.0), obstacles=[POLE])
    bench.until(lambda: bench.output.arrived, 20)
    assert not said(bench, "Skipped")


def test_jumps_repeat_as_often_as_they_say_at_the_missions_own_speed():
    jump = item(ItemKind.JUMP, jump_to=1, repeats=2)
    bench = flying(waypoint(3, 0), waypoint(3, 3), jump, fields={"speed_mps": 1.0})
    assert bench.output.view().last_mission_item == 3
    bench.arrive((3, 3))
    assert [text.split()[2] for text in said(bench, "done")] == list("121212")
    assert max(np.hypot(pose.vn_mps, pose.ve_mps) for pose in bench.track) < 1.15


def test_a_speed_above_the_cruise_speed_is_not_capped_silently():
    assert said(flying(waypoint(3, 0), fields={"speed_mps": 5.0}), "asks for 5 m/s, and the vehicle flies at most 2.0")


def test_a_circle_is_flown_on_its_radius_in_its_direction_facing_its_middle():
    bench = flying(item(ItemKind.CIRCLE, place=place(5, 0), radius_m=5.0, turn_rad=-0.5 * tau))
    bench.arrive((10, 0))
    track = np.array(bench.track)
    assert np.abs(np.hypot(track[:, 1] - 5, track[:, 2]) - 5).max() < 0.4
    assert track[:, 2].max() > 4.5 > -track[:, 2].min()  # from the south, anticlockwise leads east
    assert max(abs(wrap(pose.yaw_rad - atan2(-pose.east_m, 5 - pose.north_m))) for pose in bench.track) < 0.35


def test_the_payload_is_commanded_at_its_places_without_a_stop():
    gate, near = item(ItemKind.GATE, place=place(11, 0)), item(ItemKind.GATE, radius_m=3.0)
    on, off, photo = (
        payload(PayloadKind.TRIGGER_BY_DISTANCE, 2),
        payload(PayloadKind.TRIGGER_BY_DISTANCE),
        payload(PayloadKind.TAKE_PHOTO),
    )
    bench = flying(waypoint(6, 0), on, gate, off, near, photo, waypoint(20, 0))
    bench.arrive((20, 0))
    assert [(command.item, round(pose.north_m)) for pose, command in bench.payload] == [(2, 5), (4, 11), (6, 17)]
    assert min(pose.vn_mps for pose in bench.track if 3 < pose.north_m < 17) > 0.8


@pytest.mark.parametrize("interruption", ["hold", "pilot", "program"])
def test_the_payload_stops_while_the_mission_is_not_flown_and_goes_on_with_it(interruption):
    items = (
        payload(PayloadKind.POINT_GIMBAL, -90),
        payload(PayloadKind.TRIGGER_BY_DISTANCE, 2),
        waypoint(2, 0),
        waypoint(9, 0),
    )
    bench, source = Bench.hovering(), Source.PROGRAM if interruption == "program" else Source.OPERATOR
    bench.command(CommandKind.MISSION, mission=mission(*items), source=source)
    bench.until(lambda: bench.here[0] > 3, 10)

    def sent():
        bench.run(0.8)
        commands, bench.payload = [(command.kind.name, command.params[2]) for _, command in bench.payload], []
        return commands

    begun = sent()
    assert begun == [("POINT_GIMBAL", 0), ("TRIGGER_BY_DISTANCE", 0)]
    if interruption == "pilot":
        bench.autopilot.set_mode(Mode.POSITION)
    else:
        bench.command(CommandKind.HOLD, source=source)
    stopped = [("SWITCH_TRIGGER", 1), ("POINT_GIMBAL", None), ("CONFIGURE_GIMBAL", -1)]
    assert sent() == stopped
    if interruption == "program":
        assert bench.ask(CommandKind.MISSION, mission=mission(*items)).accepted
    else:
        assert bench.command(CommandKind.RESUME).accepted
    assert sent() == begun
    assert bench.output.scene.mission_item == 4
    bench.arrive((9, 0))
    assert sent() == stopped


def test_the_nose_follows_a_region_of_interest_and_a_return_goes_to_the_home_that_was_set():
    look = payload(PayloadKind.LOOK_AT_PLACE, place=place(3, 10), altitude_m=2.0)
    bench = flying(look, waypoint(6, 0), payload(PayloadKind.SET_HOME, 1), item(ItemKind.PAUSE), waypoint(6, -4))
    bench.until(lambda: said(bench, "waits at item 4"), 15)
    bench.run(1)
    assert bench.state is FlightState.HOLDING and yaw_rad(bench) == pytest.approx(atan2(10, -3), abs=0.1)
    (_, interest), (_, home), _ = bench.payload
    assert to_local(SCENARIO_ORIGIN, GeoPoint(*interest.params[4:])) == pytest.approx((3, 10, -2), abs=0.1)
    assert to_local(SCENARIO_ORIGIN, GeoPoint(*home.params[4:])) == pytest.approx((6, 0, 0), abs=0.1)
    bench.command(CommandKind.RESUME)
    bench.arrive((6, -4))
    bench.command(CommandKind.RETURN)
    bench.until_state(FlightState.LANDING, 20)
    assert dist(bench.here, (6, 0)) < 0.5


def test_a_waypoint_in_an_obstacle_holds_unless_it_may_be_skipped():
    items = waypoint(6, 0, 2.0), waypoint(6, 6, 2.0)
    bench = flying(*items, obstacles=[POLE])
    bench.run(14)
    assert bench.output.scene.mission_item == 1 and said(bench, "inside an obstacle")
    bench = flying(*items, obstacles=[POLE], **SKIPPING)
    bench.arrive((6, 6))
    assert said(bench, "Skipped a waypoint of item 1") and bench.least_clearance_m() > 1
    assert min(-pose.down_m for pose in bench.track if pose.east_m < 5) > 2.8  # it does not descend beside the pole


def test_a_waypoint_inside_a_building_is_skipped_once_no_way_in_is_found():
    bench = flying(waypoint(8, 0), waypoint(14, 0), obstacles=[box(5.5, -2.5, 10.5, 2.5)], **SKIPPING)
    bench.arrive((14, 0), 50)
    assert said(bench, "Skipped a waypoint of item 1")


@pytest.mark.parametrize("there", [payload(PayloadKind.GRIPPER, 1, 0), item(ItemKind.LAND)], ids=["drop", "landing"])
def test_a_waypoint_at_which_something_is_dropped_or_the_vehicle_lands_is_never_skipped(there):
    bench = flying(waypoint(6, 0), there, obstacles=[POLE], **SKIPPING)
    bench.run(14)
    assert bench.output.scene.mission_item == 1 and not bench.payload


def test_heights_above_terrain_follow_the_rangefinder_on_their_legs_alone():
    over = waypoint(10, 0, 3.0, above_terrain=True)
    bench = Bench.hovering()
    assert (
        "item 1: its height is above terrain, and PX4 reports no"
        in bench.command(CommandKind.MISSION, mission=mission(over)).reason
    )
    with_rangefinders(bench, floor_m=lambda: 0.12 * min(max(bench.here[0] - 1, 0), 9))
    too_high = mission(replace(over, altitude_m=7.0))
    assert "more than the 5.6 m" in bench.command(CommandKind.MISSION, mission=too_high).reason
    assert bench.command(CommandKind.MISSION, mission=mission(replace(over, wait_s=1.0), waypoint(14, 0, 3.0))).accepted
    bench.until(lambda: bench.output.scene.mission_item == 2, 25)
    assert bench.height_m == pytest.approx(4.05, abs=0.2)
    bench.until(lambda: bench.here[0] > 13, 15)
    assert bench.height_m == pytest.approx(4.05, abs=0.2)
    bench.arrive((14, 0))
    assert bench.height_m == pytest.approx(3, abs=0.2)


def test_the_operators_geofence_holds_through_a_take_off_and_a_mission_until_it_is_lifted():
    bench, fence = Bench(height_m=0), Mission((), polygon(-5, -5, 5, 5))
    elsewhere = Mission((), polygon(2, 2, 9, 9))
    assert bench.command(CommandKind.FENCE, mission=elsewhere).reason == "the vehicle is outside the fence"
    assert bench.command(CommandKind.FENCE, mission=fence).accepted
    bench.run(2.5)
    assert "outside the fence" in bench.command(CommandKind.MISSION, mission=mission(waypoint(8, 0))).reason
    assert bench.command(CommandKind.MISSION, mission=mission(waypoint(2, 0), fence=polygon(-9, -9, 9, 9))).accepted
    assert "outside the fence" in bench.goto(7, 0).reason
    assert bench.command(CommandKind.FENCE, mission=Mission(())).accepted
    assert bench.goto(7, 0).accepted
    assert "outside the fence" in bench.goto(12, 0).reason


def test_the_preview_tells_the_time_and_the_length_that_are_then_flown():
    takeoff = item(ItemKind.TAKEOFF, altitude_m=3.0)
    flight = mission(takeoff, waypoint(12, 0), waypoint(12, 8, 5.0, wait_s=2.0), item(ItemKind.RETURN))
    bench = Bench(height_m=0)
    seen, began_s = preview(replace(flight, planned_home=tuple(SCENARIO_ORIGIN)), bench.config), bench.now_s
    bench.command(CommandKind.MISSION, mission=flight)
    bench.until(lambda: bench.state is FlightState.LANDING and bench.height_m < 0.1, 80)
    track = np.array(bench.track)
    assert seen.duration_s == pytest.approx(bench.now_s - began_s, rel=0.12)
    assert seen.length_m == pytest.approx(np.hypot(*np.diff(track[:, 1:3], axis=0).T).sum(), rel=0.08)
    assert seen.greatest_height_m == pytest.approx(-track[:, 3].min(), abs=0.2)


def test_the_map_holds_the_route_the_fences_and_a_wall_that_is_out_of_sight_and_the_view_the_last_command():
    fences = {"fence": polygon(-9, -9, 40, 9), "keep_out": (polygon(4, -8, 6, -6),)}
    bench = flying(waypoint(22, 0), obstacles=[box(-3, 4, 3, 4.3)], fields=fences)
    bench.until(lambda: bench.here[0] > 20, 20)
    view, drawn = bench.output.view(), map_of(bench.output.scene)
    assert not view.returns
    assert [point.number for point in drawn.route] == [1]
    assert np.allclose(drawn.fences, [fences["fence"]]) and np.allclose(drawn.keep_out, fences["keep_out"])
    cells = np.vstack(
        [
            to_local(SCENARIO_ORIGIN, GeoPoint(*tile.corner))[:2]
            + (np.argwhere(np.unpackbits(np.frombuffer(tile.cells, np.uint8)).reshape(TILE_CELLS, -1)) + 0.5)
            * WALL_CELL_M
            for tile in drawn.walls
        ]
    )
    assert len(cells) >= 20 and (np.abs(cells - (0, 4.15)).max(axis=0) < (3.3, 0.45)).all()
    assert (view.last_command.kind, view.last_command.arguments) == (CommandKind.MISSION, "1 item, 2 geofence areas")
    assert view.home == pytest.approx((-bench.here[0], 0), abs=0.3) and view.position_source == "satellites"


def test_a_vehicle_that_stays_beside_its_setpoints_is_still_put_on_the_line():
    bench = flying(waypoint(24, 0))
    stream = bench.autopilot.set_setpoint
    bench.autopilot.set_setpoint = lambda given: stream(
        given._replace(position_m=np.add(given.position_m, (0, 0.7, 0)))
    )
    bench.until(lambda: bench.here[0] > 17, 20)
    assert abs(bench.here[1]) < 0.2
