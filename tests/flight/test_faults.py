"""How such systems fail in the field, one test for each way."""

import re
from math import dist, nan, radians

import numpy as np
import pytest

from companion.flight.tasks.geofence import Geofence
from companion.flight.tick import Fault, FaultKind
from companion.planning.navigator import Navigator
from drivers.data.command import Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from tests.flight.bench import Bench, place

POLE = {"circle": (7, 0.2), "radius_m": 0.5}
FENCE = [(-3, -7), (-3, 7), (16, 7), (16, -7)]
IMPATIENT = {"handover_after_s": 4}


def assert_stays_out(bench, mode=Mode.HOLD):
    sent, requests = len(bench.sent), len(bench.requests)
    bench.run(3)
    assert (len(bench.sent), len(bench.requests), bench.mode) == (sent, requests, mode)
    assert not bench.output.in_control


def assert_carries_on(bench):
    bench.arrive((12, 0))
    bench.assert_smooth()
    assert bench.least_clearance_m() > 0.9
    assert bench.requests == [RequestKind.OFFBOARD]


def test_offboard_refused_says_why_and_enters_once_it_can():
    bench = Bench()
    bench.ignored_requests, bench.status_changes = {RequestKind.OFFBOARD}, {"refusal": "no offboard signal"}
    bench.command(CommandKind.RESUME)
    bench.run(4)
    assert bench.state is FlightState.ENGAGING
    assert "no offboard signal" in bench.notices["px4_refuses"].text
    bench.ignored_requests = set()
    bench.until_state(FlightState.HOLDING, 2)


def test_a_pilot_who_changes_mode_while_offboard_is_refused_is_not_overridden():
    bench = Bench()
    bench.ignored_requests = {RequestKind.OFFBOARD}
    bench.command(CommandKind.RESUME)
    bench.run(1)
    bench.autopilot.set_mode(Mode.POSITION)
    bench.ignored_requests = set()
    bench.until_state(FlightState.RELEASED, 0.2)
    assert_stays_out(bench, Mode.POSITION)


def test_arming_refused_gives_up_and_leaves_take_off_mode():
    bench = Bench(height_m=0)
    bench.ignored_requests, bench.status_changes = {RequestKind.ARM}, {"refusal": "compass"}
    bench.command(CommandKind.TAKEOFF)
    bench.until_state(FlightState.IDLE, 20)
    assert bench.events[-1].text == "Take-off failed: compass"
    assert_stays_out(bench)


def test_never_arms_again_unasked():
    bench = Bench(height_m=0)
    bench.ignored_requests = {RequestKind.TAKEOFF}
    bench.command(CommandKind.TAKEOFF)
    bench.run(0.3)
    assert bench.autopilot.disarm() == ""
    bench.run(3)
    assert bench.state is FlightState.IDLE and bench.requests.count(RequestKind.ARM) == 1


def test_rides_out_a_short_gap_in_the_stream():
    bench = Bench.cruising()
    bench.process_frozen = True
    bench.run(0.3)
    bench.process_frozen = False
    bench.arrive((12, 0))
    assert bench.requests == [RequestKind.OFFBOARD]


def test_does_not_stream_again_after_a_gap_that_set_off_the_failsafe():
    bench = Bench.cruising()
    bench.process_frozen = True
    bench.run(1.5)
    bench.process_frozen, bench.telemetry_held = False, True  # it wakes before it has read the heartbeat
    assert bench.mode is Mode.HOLD
    bench.run(0.2)
    bench.telemetry_held = False
    assert bench.state is FlightState.HANDED_OVER
    assert any("held up" in event.text for event in bench.events)
    assert_stays_out(bench)
    assert bench.command(CommandKind.RESUME).accepted
    bench.arrive((12, 0))


def test_a_restarted_service_leaves_the_vehicle_in_hold():
    bench = Bench.cruising()
    bench.process_frozen = True
    bench.run(1.5)
    bench.restart()
    bench.process_frozen = False
    assert_stays_out(bench)


def test_lets_go_when_the_battery_failsafe_lands():
    bench = Bench.cruising(height_m=8)
    bench.autopilot.battery_share = 0.05
    bench.until_state(FlightState.RELEASED, 0.3)
    assert "failsafe" in bench.command(CommandKind.RESUME).reason
    assert_stays_out(bench, Mode.HOLD)
    bench.until(lambda: bench.mode is Mode.LAND, 2)
    assert_stays_out(bench, Mode.LAND)


def test_hold_does_not_take_a_landing_from_the_battery_failsafe():
    bench = Bench.hovering(height_m=8)
    bench.command(CommandKind.LAND)
    bench.until(lambda: bench.mode is Mode.LAND, 3)
    bench.autopilot.battery_share = 0.05
    bench.run(0.2)
    assert "failsafe" in bench.command(CommandKind.HOLD).reason
    bench.until_state(FlightState.IDLE, 20)
    assert bench.requests == [RequestKind.OFFBOARD, RequestKind.LAND]


@pytest.mark.parametrize("stalled", [False, True])
def test_lets_go_at_once_for_a_pilot_and_resumes_from_the_new_place(stalled):
    bench = Bench.cruising()
    bench.planner_stalled = stalled
    bench.autopilot.set_mode(Mode.POSITION)
    sent = len(bench.sent)
    bench.run(0.5)
    bench.planner_stalled = False
    bench.autopilot.go_to((2.0, 6.0, -4.0))
    bench.run(2.5)
    assert "hover first" in bench.command(CommandKind.RESUME).reason
    bench.run(6)
    assert bench.state is FlightState.RELEASED and len(bench.sent) == sent

    assert bench.command(CommandKind.RESUME).accepted
    bench.arrive((12, 0))
    assert dist(bench.sent[sent][1].position_m, (2, 6, -4)) < 0.3


def test_a_stalled_planner_stops_along_its_plan_and_carries_on():
    bench = Bench.cruising([POLE])
    bench.planner_stalled = True
    bench.run(5)
    bench.planner_stalled = False
    bench.run(0.1)
    assert "planner_stalled" in bench.notices
    assert_carries_on(bench)


def test_a_dead_planner_ends_in_hold_and_stays_there_when_it_wakes():
    bench = Bench.cruising([POLE], flight=IMPATIENT)
    bench.planner_stalled = True
    bench.until(lambda: bench.mode is Mode.HOLD, 12)
    assert bench.speed_mps < 0.2 and not bench.autopilot.status().failsafe
    bench.run(0.5)
    bench.planner_stalled = False
    assert_stays_out(bench)
    assert bench.state is FlightState.HANDED_OVER and bench.least_clearance_m() > 0.9


@pytest.mark.parametrize("method", ["observe", "plan"])
def test_a_planner_that_raises_brakes_recovers_and_is_given_up_in_the_end(monkeypatch, method):
    bench = Bench.cruising(goal=(30, 0), flight=IMPATIENT)
    with monkeypatch.context() as patch:
        patch.setattr(Navigator, method, raise_on_purpose)
        bench.until_state(FlightState.BRAKING, 0.3)
        assert "ZeroDivisionError" in bench.notices["planner_failed"].text
    bench.until_state(FlightState.FLYING, 2)
    monkeypatch.setattr(Navigator, method, raise_on_purpose)
    bench.until(lambda: bench.mode is Mode.HOLD, 6)
    bench.assert_smooth()


def test_a_plan_that_comes_late_is_refused_and_the_next_joins_the_one_that_flies():
    bench = Bench.cruising()
    bench.planner_stalled = True
    flying, late = bench.stream.reference, bench.tick(Command(50, CommandKind.GOTO, place(0, 6)))
    bench.run(0.4)
    bench.stream.offer(bench.now_s, late)
    assert bench.stream.reference is flying is not late.reference
    bench.planner_stalled = False
    bench.arrive((0, 6))
    bench.assert_smooth()


def test_a_silent_lidar_brakes_and_carries_on():
    bench = Bench.cruising([POLE])
    bench.edit_scan = lambda _: None
    bench.until_state(FlightState.BRAKING, 0.6)
    bench.run(4)
    assert bench.speed_mps < 0.1 and "lidar_stale" in bench.notices
    bench.edit_scan = lambda scan: scan
    assert_carries_on(bench)


def test_a_lidar_that_stays_silent_ends_in_hold_and_can_still_be_landed():
    bench = Bench.cruising(flight=IMPATIENT)
    bench.edit_scan = lambda _: None
    bench.until(lambda: not bench.output.in_control, 6)
    assert any(event.text == "A fault has not cleared" for event in bench.events)
    assert_stays_out(bench)
    assert "No recent lidar scan" in bench.command(CommandKind.RESUME).reason
    assert bench.command(CommandKind.LAND).accepted
    bench.until_state(FlightState.IDLE, 15)


def test_late_telemetry_brakes_and_then_plans_from_the_newest_pose():
    bench = Bench.cruising([POLE])
    bench.telemetry_held = True
    bench.run(2)
    assert bench.state is FlightState.BRAKING and re.search(r"(1\.9|2\.0) s old", bench.notices["pose_stale"].text)
    assert bench.output.report is None
    bench.telemetry_held = False
    bench.run(0.1)
    assert bench.output.report.time_s > bench.now_s - 0.1
    assert_carries_on(bench)


@pytest.mark.parametrize("pilot_took_over", [False, True])
def test_a_cable_that_works_again_does_not_carry_on_past_the_failsafe(monkeypatch, pilot_took_over):
    bench = Bench.cruising()
    with monkeypatch.context() as cut:
        cut.setattr(bench.autopilot, "set_setpoint", lambda _: None)
        cut.setattr(bench, "telemetry_held", True)
        cut.setattr(bench, "pose_every", 1_000_000)
        bench.run(1.5)
        assert bench.mode is Mode.HOLD
        if pilot_took_over:
            bench.autopilot.set_mode(Mode.POSITION)
    bench.autopilot.set_setpoint(bench.stream.reference.setpoint(bench.now_s))  # gets through before any telemetry
    bench.run(0.3)
    assert (RequestKind.HOLD in bench.requests) != pilot_took_over
    assert_stays_out(bench, Mode.POSITION if pilot_took_over else Mode.HOLD)


def test_a_lost_link_brakes_and_then_leaves_the_vehicle_to_the_failsafe():
    bench = Bench.cruising()
    bench.telemetry_held = True
    bench.until(lambda: bench.mode is Mode.HOLD, 6)
    assert bench.speed_mps < 0.2 and "px4_link_lost" in bench.notices
    assert RequestKind.HOLD not in bench.requests  # blind, it might take the vehicle from a pilot
    bench.telemetry_held = False
    assert_stays_out(bench)


@pytest.mark.parametrize(
    ("shift_m", "yaw_deg", "announced", "stalled"),
    [((3, 0), 0, True, False), ((0, 0), 30, True, False), ((-2, 3), -30, False, False), ((0, 3), 30, True, True)],
)
def test_through_an_estimator_reset_it_keeps_its_way_its_goal_and_its_home(shift_m, yaw_deg, announced, stalled):
    calm = Bench.cruising([POLE])
    calm.planner_stalled = stalled
    calm.run(2)
    bench = Bench.cruising([POLE], fence={"polygon_m": FENCE} if stalled else {})
    if not announced:
        bench.edit_pose = lambda pose: pose._replace(reset_count=0)
    bench.planner_stalled = stalled
    bench.autopilot.reset_estimator(shift_m, radians(yaw_deg))
    bench.run(2)
    if stalled or not yaw_deg:  # otherwise it has slowed down, on purpose
        assert dist(bench.here, calm.here) < 0.15
    bench.planner_stalled = False
    assert_carries_on(bench)
    assert any("estimate jumped" in event.text for event in bench.events)
    if stalled:
        corners_m = [dist(corner, (0, 0)) for corner in bench.output.view().fence]
        assert corners_m == pytest.approx([dist(corner, bench.here) for corner in FENCE], abs=0.1)
        bench.command(CommandKind.RETURN)
        bench.until_state(FlightState.LANDING, 30)
        assert dist(bench.here, (0, 0)) < 0.5


def test_a_reset_that_moves_nothing_does_not_worry_the_operator():
    bench = Bench.cruising()
    bench.autopilot.reset_estimator((0.03, 0), 0.0)
    bench.arrive((12, 0))
    assert not any("estimate jumped" in event.text for event in bench.events)


def test_poses_that_are_not_finite_or_out_of_order_change_nothing():
    bench = Bench.cruising()
    spoil = [lambda pose: pose._replace(north_m=nan), lambda pose: pose._replace(time_s=0.0, east_m=50.0), lambda p: p]
    bench.edit_pose = lambda pose: spoil[round(pose.time_s * 50) % 3](pose)
    bench.arrive((12, 0))
    assert np.isfinite([setpoint.position_m for _, setpoint in bench.sent]).all()
    assert FlightState.BRAKING not in bench.states


def test_too_few_poses_block_take_off_and_stop_a_flight():
    grounded, flying = Bench(height_m=0), Bench.cruising()
    for bench in (grounded, flying):
        bench.pose_every = 10
        bench.run(2.5)
    assert "Too few positions from PX4: 5.0 Hz" in grounded.command(CommandKind.TAKEOFF).reason
    assert flying.state is FlightState.BRAKING


def test_shutdown_brakes_commands_hold_and_only_then_goes_silent():
    bench = Bench.cruising()
    bench.faults = (Fault(FaultKind.SHUTDOWN),)
    bench.until(lambda: bench.mode is Mode.HOLD, 5)
    assert bench.speed_mps < 0.3 and bench.output.in_control
    bench.until(lambda: not bench.output.in_control, 0.3)
    assert bench.state is FlightState.HANDED_OVER and not bench.autopilot.status().failsafe
    bench.assert_smooth()


def test_a_large_tracking_error_slows_then_brakes_and_re_anchors():
    bench = Bench.cruising(goal=(30, 0))
    begun_s = bench.now_s

    def drift(limit_m):
        return lambda pose: pose._replace(east_m=pose.east_m + min(limit_m, pose.time_s - begun_s))

    bench.edit_pose = drift(1.5)
    bench.run(5)
    assert bench.state is FlightState.FLYING and "tracking_poor" in bench.notices and bench.speed_mps < 1.2
    begun_s = bench.now_s - 1.5
    bench.edit_pose = drift(2.5)
    bench.until_state(FlightState.BRAKING, 1)
    bench.until(lambda: bench.events[-1].text.startswith("Planning afresh"), 4)
    assert dist(bench.output.reference.setpoint(bench.now_s).position_m, bench.output.scene.pose[1:4]) < 0.01
    bench.assert_smooth()


def test_a_vehicle_that_keeps_drifting_is_handed_over():
    bench = Bench.hovering(flight=IMPATIENT)
    begun_s = bench.now_s
    bench.edit_pose = lambda pose: pose._replace(east_m=1.0 * (pose.time_s - begun_s), ve_mps=0.9)
    bench.until_state(FlightState.HANDED_OVER, 30)
    assert sum(event.text.startswith("Planning afresh") for event in bench.events) == 3


def test_a_fault_while_it_waits_to_arm_cancels_the_take_off():
    bench = Bench(height_m=0)
    bench.ignored_requests = {RequestKind.ARM}
    bench.command(CommandKind.TAKEOFF)
    bench.faults, bench.ignored_requests = (Fault(FaultKind.LIDAR_UNPLUGGED),), set()
    bench.run(3)
    assert bench.state is FlightState.IDLE and not bench.autopilot.status().armed


def raise_on_purpose(*_, **__):
    raise ZeroDivisionError("on purpose")


def test_a_command_that_made_a_tick_raise_is_not_carried_out_later(monkeypatch):
    bench = Bench.hovering()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Geofence, "goal", raise_on_purpose)
        bench.tick(Command(50, CommandKind.GOTO, place(9, 0)), Command(51, CommandKind.LAND))
    bench.run(2)
    assert bench.state is FlightState.HOLDING and bench.speed_mps < 0.1


def test_a_request_of_a_tick_that_raised_is_not_sent_after_a_pilot_has_taken_over(monkeypatch):
    bench = Bench()
    bench.command(CommandKind.RESUME)
    bench.planner_stalled = True
    bench.run(0.6)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Geofence, "__eq__", raise_on_purpose)
        bench.tick()
    bench.autopilot.set_mode(Mode.POSITION)
    bench.planner_stalled = False
    bench.run(1)
    assert bench.requests == [] and bench.mode is Mode.POSITION
