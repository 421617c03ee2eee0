"""Commands, a shutdown and other people's modes that arrive between two steady states of flight."""

import pytest

from companion.flight.tick import Fault, FaultKind
from drivers.data.command import CommandKind
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from tests.flight.bench import Bench, place

LAG_S = 0.3


def taking_off(height_m=10):
    bench = Bench(height_m=0)
    assert bench.command(CommandKind.TAKEOFF, height_m=height_m).accepted
    return bench


def climbing(past_m, height_m=10):
    bench = taking_off(height_m)
    bench.until(lambda: bench.height_m > past_m, 15)
    return bench


def unheard(bench, kind):
    """Runs until `kind` has gone to PX4, and keeps its effect from the service."""
    before = bench.requests.count(kind)
    bench.until(lambda: bench.requests.count(kind) > before, 15)
    bench.telemetry_held = True


def hear_again(bench):
    bench.run(LAG_S)
    bench.telemetry_held = False


def shut_down(bench):
    """As the service does, it ends in the first tick in which nothing depends on it."""
    bench.faults = (Fault(FaultKind.SHUTDOWN),)
    for step in range(100):
        bench.run(0.1)
        bench.telemetry_held &= step * 0.1 < LAG_S
        if not bench.output.in_control:
            bench.process_frozen = True
            return
    pytest.fail("it never let go")


def stop(bench, how):
    if how == "shutdown":
        shut_down(bench)
    else:
        assert bench.command(how).accepted


def highest_m(bench):
    return max(-pose.down_m for pose in bench.track)


def assert_down_for_good(bench):
    bench.until(lambda: not bench.autopilot.status().armed, 20)
    bench.run(1.5)
    assert bench.height_m < 0.05 and bench.mode is Mode.HOLD


@pytest.mark.parametrize("how", [CommandKind.HOLD, CommandKind.LAND, "shutdown"])
@pytest.mark.parametrize("phase", ["arming", "spool-up", "thrust ramp"])
def test_a_take_off_that_is_stopped_on_the_ground_stays_there(phase, how):
    bench = taking_off()
    if phase == "arming":
        bench.telemetry_held = True
    else:
        bench.run(0.3 if phase == "spool-up" else 1.3)
    assert bench.autopilot.status().in_air is (phase == "thrust ramp")
    stop(bench, how)
    hear_again(bench)
    assert_down_for_good(bench)
    assert highest_m(bench) < 0.05 and FlightState.RELEASED not in bench.states


def test_a_cancelled_take_off_stays_down_when_the_news_of_arming_is_lost():
    bench = taking_off()
    bench.telemetry_held = True
    bench.command(CommandKind.LAND)
    bench.run(5)
    assert highest_m(bench) < 0.05


def test_a_shutdown_waits_to_repeat_a_lost_request_to_land():
    bench = taking_off()
    bench.ignored_requests, bench.faults = {RequestKind.LAND}, (Fault(FaultKind.SHUTDOWN),)
    bench.run(0.5)
    bench.ignored_requests = set()
    shut_down(bench)
    assert_down_for_good(bench)


def test_a_second_take_off_waits_for_the_cancelling_of_the_first():
    bench = taking_off()
    bench.run(0.2)
    bench.command(CommandKind.LAND)
    assert "being cancelled" in bench.command(CommandKind.TAKEOFF).reason
    bench.run(1.2)
    assert bench.command(CommandKind.TAKEOFF).accepted
    bench.until_state(FlightState.HOLDING, 10)


@pytest.mark.parametrize("how", [CommandKind.HOLD, "shutdown"])
def test_a_climb_stops_at_once(how):
    bench = climbing(past_m=2)
    stop(bench, how)
    bench.run(5)
    assert 2 < bench.height_m <= highest_m(bench) < 2.9
    assert bench.mode is (Mode.HOLD if how == "shutdown" else Mode.OFFBOARD)


@pytest.mark.parametrize("shortfall_m", [0.0, 0.8])
def test_the_lowest_take_off_gets_clear_of_the_ground(shortfall_m):
    bench = Bench(height_m=0)
    bench.autopilot.parameters.takeoff_shortfall_m = shortfall_m
    bench.command(CommandKind.TAKEOFF, height_m=1)
    bench.until_state(FlightState.HOLDING, 10)
    bench.run(2)
    assert 0.95 < bench.height_m < 1.7


@pytest.mark.parametrize(("then", "height_m"), [(None, 3), (CommandKind.GOTO, 3), (CommandKind.HOLD, 2.2)])
def test_a_take_off_that_px4_ends_short_is_finished_unless_held(then, height_m):
    bench = Bench(height_m=0)
    bench.autopilot.parameters.takeoff_shortfall_m = 0.8
    bench.command(CommandKind.TAKEOFF, height_m=3)
    bench.until_state(FlightState.ENGAGING, 10)
    if then:
        assert bench.command(then, place=place(3, 0)).accepted
    bench.until_state(FlightState.HOLDING, 15)
    assert bench.height_m == pytest.approx(height_m, abs=0.15)
    assert bench.output.arrived is (then is CommandKind.GOTO)
    bench.run(2)
    assert bench.height_m == pytest.approx(height_m, abs=0.15)
    bench.assert_smooth()


def test_a_take_off_that_sags_after_its_end_is_no_takeover():
    bench = climbing(past_m=5.1, height_m=6)
    bench.autopilot.set_mode(Mode.HOLD)
    bench.edit_pose = lambda pose: pose._replace(vd_mps=0.3)  # too noisy to count as settled
    bench.autopilot.go_to((0, 0, -4.9))
    bench.run(4)
    bench.edit_pose = lambda pose: pose
    bench.run(0.5)
    bench.autopilot.go_to((0, 0, -5.2))
    bench.until_state(FlightState.HOLDING, 5)


def test_another_s_hold_in_the_spool_up_cancels_the_take_off():
    bench = taking_off()
    bench.run(0.3)
    bench.autopilot.set_mode(Mode.HOLD)
    assert_down_for_good(bench)
    assert highest_m(bench) < 0.05 and bench.requests.count(RequestKind.TAKEOFF) == 1


def test_a_pilot_who_switches_back_while_arming_is_refused_is_not_overruled():
    bench = Bench(height_m=0)
    bench.autopilot.set_mode(Mode.POSITION)
    bench.ignored_requests = {RequestKind.ARM}
    bench.command(CommandKind.TAKEOFF)
    bench.run(0.3)
    bench.autopilot.set_mode(Mode.POSITION)
    bench.run(3)
    assert bench.mode is Mode.POSITION and bench.state is FlightState.IDLE
    assert "Landed" not in [event.text for event in bench.events]


@pytest.mark.parametrize(("past_m", "goal_m"), [(2, (0, 0, -3.5)), (2, (30, 0, -6)), (4.5, (30, 0, -6))])
def test_a_ground_station_that_takes_over_the_climb_keeps_the_vehicle(past_m, goal_m):
    bench = climbing(past_m, height_m=6)
    bench.autopilot.go_to(goal_m)
    bench.run(3)
    assert bench.state is FlightState.RELEASED
    assert bench.command(CommandKind.HOLD).accepted is (bench.speed_mps < 1)
    bench.run(8)
    assert RequestKind.OFFBOARD not in bench.requests


def test_another_s_landing_during_the_climb_does_not_leave_px4_in_take_off_mode():
    bench = climbing(past_m=1)
    bench.autopilot.set_mode(Mode.LAND)
    assert_down_for_good(bench)

    bench.run(3)
    bench.autopilot.set_mode(Mode.TAKEOFF)  # a ground station's own take-off
    bench.run(2)
    assert bench.mode is Mode.TAKEOFF


def test_a_shutdown_that_crosses_the_news_of_offboard_mode_leaves_no_failsafe():
    bench = Bench()
    bench.command(CommandKind.RESUME)
    unheard(bench, RequestKind.OFFBOARD)
    shut_down(bench)
    bench.run(2)
    assert bench.mode is Mode.HOLD and not bench.autopilot.status().failsafe


def test_a_landing_that_crosses_the_news_of_offboard_mode_is_no_takeover():
    bench = Bench()
    bench.command(CommandKind.RESUME)
    unheard(bench, RequestKind.OFFBOARD)
    bench.ignored_requests = {RequestKind.LAND}
    bench.command(CommandKind.LAND)
    bench.ignored_requests = set()
    hear_again(bench)
    bench.until_state(FlightState.IDLE, 10)
    assert FlightState.RELEASED not in bench.states


def test_a_hold_that_crosses_the_news_of_landing_stops_it():
    bench = Bench.hovering()
    bench.command(CommandKind.LAND)
    unheard(bench, RequestKind.LAND)
    assert bench.command(CommandKind.HOLD).accepted
    hear_again(bench)
    bench.run(4)
    assert (bench.state, bench.mode) == (FlightState.HOLDING, Mode.OFFBOARD) and bench.height_m > 2.5


def test_a_shutdown_that_crosses_the_news_of_landing_lets_it_land():
    bench = Bench.hovering()
    bench.command(CommandKind.LAND)
    unheard(bench, RequestKind.LAND)
    shut_down(bench)
    bench.until(lambda: bench.height_m < 0.05, 10)


def test_a_shutdown_just_after_a_hold_does_not_let_it_land():
    bench = Bench.hovering()
    bench.command(CommandKind.LAND)
    bench.until(lambda: bench.height_m < 2.7, 5)
    bench.command(CommandKind.HOLD)
    shut_down(bench)
    bench.run(3)
    assert bench.mode is Mode.HOLD and bench.height_m > 2


def test_a_landing_that_is_chosen_again_after_a_hold_is_not_fought():
    bench = Bench.hovering()
    bench.command(CommandKind.LAND)
    bench.until(lambda: bench.height_m < 2.7, 5)
    bench.command(CommandKind.HOLD)
    bench.run(0.2)
    bench.autopilot.set_mode(Mode.LAND)
    bench.run(2)
    assert (bench.state, bench.mode) == (FlightState.RELEASED, Mode.LAND)


@pytest.mark.parametrize("kind", [CommandKind.HOLD, CommandKind.RESUME])
@pytest.mark.parametrize(("at_m", "accepted"), [(1.9, True), (1.2, False)])
def test_a_landing_is_stopped_only_above_the_least_height(kind, at_m, accepted):
    bench = Bench.hovering()
    if kind is CommandKind.HOLD:
        bench.command(CommandKind.LAND)
    else:
        bench.autopilot.set_mode(Mode.LAND)
    bench.until(lambda: bench.height_m < at_m, 8)
    assert bench.command(kind).accepted is accepted
    bench.run(4)
    assert bench.height_m > 1 if accepted else bench.height_m < 0.05


def test_a_take_off_straight_after_touchdown_does_not_start_from_a_sagging_estimate():
    bench = Bench.hovering(height_m=1.5)
    bench.command(CommandKind.LAND)
    bench.until(lambda: bench.height_m < 0.05, 8)
    sag_m = 1.6
    bench.edit_pose = lambda pose: pose._replace(down_m=pose.down_m + sag_m)
    for step in range(1, 17):  # gradually, or it would count as a reset
        sag_m = step / 10
        bench.step()
    bench.until_state(FlightState.IDLE, 2)
    assert bench.command(CommandKind.TAKEOFF, height_m=3).accepted
    for step in reversed(range(16)):
        sag_m = step / 10
        bench.run(0.1)
    bench.until_state(FlightState.HOLDING, 15)
    assert bench.height_m == pytest.approx(3, abs=0.2)


def test_control_is_not_taken_at_ground_level():
    assert "too low" in Bench(height_m=0.2).command(CommandKind.RESUME).reason


@pytest.mark.parametrize("least_m", [2.5, 10.0])
def test_a_px4_that_takes_off_higher_than_asked_is_stopped_and_brought_to_the_height(least_m):
    bench = Bench(height_m=0)
    bench.autopilot.parameters.least_takeoff_height_m = least_m
    bench.command(CommandKind.TAKEOFF, height_m=2)
    bench.until_state(FlightState.HOLDING, 15)
    assert highest_m(bench) < 2.7 and bench.height_m == pytest.approx(2, abs=0.2)
