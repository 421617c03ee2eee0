from math import cos, dist, inf, nan, radians, sin

import numpy as np
import pytest

from companion.flight.setpoints.steering import FACING
from companion.flight.tick import Fault, FaultKind
from companion.perception.frames import wrap
from drivers.data.command import Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from tests.flight.bench import Bench, place

POLE = {"circle": (5, 0.2), "radius_m": 0.5}
FENCE = {"polygon_m": [(-4, -4), (-4, 4), (9, 4), (9, -4)]}


def test_takes_off_flies_round_a_pole_returns_lands_and_takes_off_again():
    bench = Bench([POLE], height_m=0)
    assert bench.output.ready and not bench.sent
    assert bench.command(CommandKind.TAKEOFF, height_m=2.5).accepted
    assert bench.goto(10, 0).accepted
    bench.arrive((10, 0))
    assert bench.requests == [RequestKind.TAKEOFF, RequestKind.ARM, RequestKind.OFFBOARD]
    assert bench.state is FlightState.HOLDING and bench.height_m == pytest.approx(2.5, abs=0.3)

    assert bench.command(CommandKind.RETURN).accepted
    bench.until_state(FlightState.IDLE, 40)
    assert dist(bench.here, (0, 0)) < 0.5 and bench.height_m < 0.05
    assert bench.least_clearance_m() > 0.9
    assert FlightState.RELEASED not in bench.states and not bench.output.in_control

    bench.run(3)
    assert bench.command(CommandKind.TAKEOFF).accepted
    bench.until_state(FlightState.HOLDING, 15)


def test_hold_stops_and_resume_carries_on():
    bench = Bench.cruising()
    assert bench.command(CommandKind.HOLD).accepted
    bench.run(4)
    stopped = bench.here
    bench.run(1)
    assert bench.state is FlightState.HOLDING and dist(stopped, bench.here) < 0.05 and stopped[0] < 7
    assert not bench.output.arrived
    assert bench.command(CommandKind.RESUME).accepted
    bench.arrive((12, 0))
    bench.assert_smooth()


def test_lands_only_after_braking_and_hold_stops_the_landing():
    bench = Bench.cruising(height_m=6)
    assert bench.command(CommandKind.LAND).accepted
    bench.until(lambda: bench.mode is Mode.LAND, 6)
    assert bench.speed_mps < 0.3
    bench.run(1)
    assert bench.output.reference is None
    assert "landing" in bench.goto(0, 0).reason
    assert bench.command(CommandKind.HOLD).accepted
    bench.until_state(FlightState.HOLDING, 3)
    bench.run(3)
    assert bench.mode is Mode.OFFBOARD and bench.height_m > 3


def test_a_stream_of_goals_that_reverse_stays_finite_and_within_limits():
    bench = Bench.cruising()
    for step in range(60):
        side = 1 if step // 7 % 2 else -1
        assert bench.goto(side * 9 * cos(step / 9), 9 * sin(step / 9)).accepted
    bench.goto(0, 0)
    bench.arrive((0, 0))
    bench.assert_smooth()
    velocities = np.array([setpoint.velocity_mps for _, setpoint in bench.sent])
    assert np.linalg.norm(velocities, axis=1).max() <= bench.config.limits.max_speed_mps * 1.01


def test_height_changes_only_at_rest_and_hold_stops_a_climb():
    bench = Bench.cruising()
    assert bench.goto(12, 0, height_m=9).accepted
    bench.until(lambda: bench.height_m > 4.5, 10)
    assert bench.output.report.plan == ()  # peers must not count on it to give way
    bench.command(CommandKind.HOLD)
    bench.run(3)
    assert bench.height_m < 6
    bench.command(CommandKind.RESUME)
    bench.arrive((12, 0))
    assert bench.height_m == pytest.approx(9, abs=0.2)
    assert all(each.velocity_mps[:2] == (0, 0) for _, each in bench.sent if each.velocity_mps[2])
    bench.assert_smooth()


def test_turns_a_masked_sector_away_at_a_limited_rate():
    bench = Bench.hovering(lidar={"range_m": 12, "masked_deg": [(120, 240)]})
    bench.goto(-6, 1)
    bench.arrive((-6, 1))
    yaws_rad = np.unwrap([setpoint.yaw_rad for _, setpoint in bench.sent])
    assert np.abs(np.diff(yaws_rad)).max() <= FACING.rate * 0.02 * 1.01
    assert abs(wrap(yaws_rad[-1] - radians(170))) < 0.7


def test_a_repeated_command_acts_once():
    bench = Bench.hovering()
    command = Command(99, CommandKind.GOTO, place(9, 0))
    first = bench.send(command)
    bench.command(CommandKind.HOLD)
    assert bench.send(command) == first and bench.state is FlightState.HOLDING


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({}, "neither a place nor a height"),
        ({"place": (nan, 8.0)}, "no latitude"),
        ({"place": (91.0, 8.0)}, "no latitude"),
        ({"place": (0.0, 0.0)}, "max_distance_m"),
        ({"place": place(10, 0)}, "outside the fence"),
        ({"place": place(3, 0), "height_m": 0.2}, "min_height_m"),
        ({"height_m": nan}, "min_height_m"),
        ({"height_m": inf}, "max_height_m"),
    ],
)
def test_a_bad_goal_is_refused_and_the_old_one_stays(fields, reason):
    bench = Bench.hovering(fence=FENCE)
    bench.goto(8, 0)
    answer = bench.command(CommandKind.GOTO, **fields)
    assert not answer.accepted and reason in answer.reason
    assert dist(bench.output.view().goal, (8, 0)) < 0.1


def test_commands_that_need_control_are_refused_without_it():
    grounded, airborne = Bench(height_m=0), Bench()
    for kind in (CommandKind.GOTO, CommandKind.RETURN, CommandKind.RESUME):
        assert "take off first" in grounded.command(kind, place=place(1, 1)).reason
    assert "on the ground" in grounded.command(CommandKind.LAND).reason
    assert "resume first" in airborne.goto(1, 1).reason
    assert "in the air" in airborne.command(CommandKind.TAKEOFF).reason
    assert not (grounded.requests or airborne.requests or grounded.sent or airborne.sent)


def test_hold_before_arming_cancels_a_take_off_and_later_ends_it_low():
    bench = Bench(height_m=0)
    bench.ignored_requests = {RequestKind.ARM}
    bench.command(CommandKind.TAKEOFF)
    bench.command(CommandKind.HOLD)
    assert bench.state is FlightState.IDLE and bench.mode is Mode.HOLD

    bench.ignored_requests = set()
    bench.command(CommandKind.TAKEOFF, height_m=30)
    bench.until(lambda: bench.height_m > 2, 10)
    bench.command(CommandKind.HOLD)
    bench.until_state(FlightState.HOLDING, 3)
    bench.run(3)
    assert bench.height_m < 5


@pytest.mark.parametrize("how", ["land", "shutdown"])
@pytest.mark.parametrize("heard_of_takeoff_mode", [True, False])
def test_a_take_off_that_is_ended_while_the_motors_spin_up_does_not_climb(how, heard_of_takeoff_mode):
    bench = Bench(height_m=0)
    bench.status_changes = {"in_air": False} | ({} if heard_of_takeoff_mode else {"mode": Mode.HOLD})
    bench.command(CommandKind.TAKEOFF, height_m=10)
    bench.run(0.1)
    if how == "land":
        assert bench.command(CommandKind.LAND).accepted
    else:
        bench.faults = (Fault(FaultKind.SHUTDOWN),)
        bench.run(0.1)
    bench.status_changes = {}
    bench.run(5)
    assert bench.requests[2:] == [RequestKind.HOLD, RequestKind.LAND]  # real PX4 would lift off in Hold
    assert bench.height_m < 0.05 and not bench.output.in_control


def test_a_hold_that_crosses_the_news_of_arming_keeps_the_vehicle_down():
    bench = Bench(height_m=0)
    bench.status_changes = {"armed": False}
    bench.command(CommandKind.TAKEOFF, height_m=10)
    bench.command(CommandKind.HOLD)
    bench.status_changes = {}
    bench.until(lambda: bench.mode is Mode.LAND, 0.3)


def test_a_landing_during_the_climb_does_not_leave_px4_to_return_to_take_off_mode():
    bench = Bench(height_m=0)
    bench.command(CommandKind.TAKEOFF, height_m=10)
    bench.until(lambda: bench.height_m > 1, 5)
    bench.command(CommandKind.LAND)
    bench.until_state(FlightState.IDLE, 10)
    assert bench.requests[2:] == [RequestKind.HOLD, RequestKind.LAND] and FlightState.RELEASED not in bench.states


def test_a_lost_request_to_land_is_repeated_while_the_motors_spin_up():
    bench = Bench(height_m=0)
    bench.status_changes, bench.ignored_requests = {"in_air": False}, {RequestKind.LAND}
    bench.command(CommandKind.TAKEOFF, height_m=10)
    assert bench.command(CommandKind.LAND).accepted
    bench.status_changes, bench.ignored_requests = {}, set()
    bench.until(lambda: bench.mode is Mode.LAND, 1.5)


def test_the_view_gives_places_from_the_vehicle():
    bench = Bench.hovering([POLE], start_m=(1.0, 0.0), origin_m=(-30.0, 20.0), fence=FENCE)
    bench.goto(8, 3)
    bench.run(0.2)
    view = bench.output.view()
    assert dist(view.goal, (7, 3)) < 0.05 and dist(view.fence[0], (-4, -4)) < 0.05
    assert view.least_clearance_m == pytest.approx(3.5, abs=0.1)
    assert view.returns and all(abs(dist(hit, (4, 0.2)) - 0.5) < 0.15 for hit in view.returns)
    assert dist(view.path[0], (0, 0)) < 0.1 and view.speed_bound_mps == 2.0
