"""PX4's failsafes are never cancelled, whenever they begin and whatever the operator commands."""

import pytest

from companion.flight.tick import Fault, FaultKind
from drivers.data.command import Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from tests.flight.bench import Bench, place

CAUSES = {"remote control": Mode.LAND, "geofence": Mode.HOLD, "battery": Mode.LAND}  # and how each ends


def start_failsafe(bench, cause):
    parameters = bench.autopilot.parameters
    if cause == "remote control":
        parameters.remote_control_loss_mode, bench.sticks = Mode.LAND, False
    elif cause == "geofence":
        parameters.geofence_height_m = 0.2
    else:
        bench.autopilot.battery_share = 0.05


def near_the_top_of_the_climb():
    bench = Bench(height_m=0)
    bench.command(CommandKind.TAKEOFF, height_m=6)
    bench.until(lambda: bench.height_m > 4.7, 10)
    return bench


def resuming():
    bench = Bench(height_m=6)
    bench.ignored_requests = {RequestKind.OFFBOARD}  # so that it is still asking when the failsafe begins
    assert bench.command(CommandKind.RESUME).accepted
    return bench


def landing():
    bench = Bench.hovering(height_m=8)
    bench.command(CommandKind.LAND)
    bench.until(lambda: bench.mode is Mode.LAND, 2)
    return bench


def after_a_lost_stream():
    bench = Bench.cruising(height_m=6)
    bench.process_frozen = True
    bench.run(1.5)
    bench.process_frozen = False
    bench.run(2.5)
    assert bench.mode is Mode.HOLD and bench.autopilot.status().failsafe
    return bench


PHASES = {
    "take-off": near_the_top_of_the_climb,
    "cruise": lambda: Bench.cruising(height_m=6),
    "resume": resuming,
    "landing": landing,
    "not in control": lambda: Bench(height_m=6),
}


def assert_runs_its_course(bench, cause, requests):
    bench.run(6)
    assert (bench.mode, bench.autopilot.status().failsafe) == (CAUSES[cause], True)
    assert bench.requests[requests:] == [] and not bench.output.in_control


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("cause", CAUSES)
def test_no_mode_is_asked_for_in_a_failsafe_and_each_command_says_why(cause, phase):
    bench = PHASES[phase]()
    start_failsafe(bench, cause)
    bench.until(lambda: bench.autopilot.status().failsafe, 1)
    requests, bench.ignored_requests = len(bench.requests), set()
    bench.run(1.5)
    for kind in (CommandKind.HOLD, CommandKind.RESUME, CommandKind.LAND):
        answer = bench.command(kind)
        assert not answer.accepted and "failsafe" in answer.reason
    assert not bench.goto(5, 5).accepted and "px4_failsafe" in bench.notices
    assert_runs_its_course(bench, cause, requests)


@pytest.mark.parametrize("phase", PHASES)
def test_a_service_that_stops_as_a_failsafe_begins_leaves_it_alone(phase):
    bench = PHASES[phase]()
    bench.faults = (Fault(FaultKind.SHUTDOWN),)
    start_failsafe(bench, "battery")
    bench.step()
    assert_runs_its_course(bench, "battery", len(bench.requests))


def test_a_failsafe_in_the_spool_up_is_not_answered_with_land():
    bench = Bench(height_m=0)
    bench.command(CommandKind.TAKEOFF)
    bench.run(0.3)
    start_failsafe(bench, "battery")
    bench.run(4)
    assert bench.requests == [RequestKind.TAKEOFF, RequestKind.ARM] and bench.autopilot.status().failsafe


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("kind", [CommandKind.RESUME, CommandKind.LAND])
@pytest.mark.parametrize("cause", CAUSES)
def test_a_failsafe_that_hides_behind_that_of_the_lost_stream_is_found(cause, kind, restarted):
    bench = after_a_lost_stream()
    start_failsafe(bench, cause)
    if restarted:
        bench.restart()
    bench.run(0.7)
    requests = len(bench.requests)
    answer = bench.command(kind)
    assert not answer.accepted and "failsafe" in answer.reason
    assert_runs_its_course(bench, cause, requests)


@pytest.mark.parametrize("restarted", [False, True])
def test_after_only_a_lost_stream_hold_and_resume_work(restarted):
    bench = after_a_lost_stream()
    if restarted:
        bench.restart()
        bench.run(0.5)
    assert bench.command(CommandKind.HOLD).accepted and not bench.output.in_control
    assert bench.command(CommandKind.RESUME).accepted and bench.mode is Mode.OFFBOARD
    assert bench.goto(12, 0).accepted
    bench.arrive((12, 0))


def test_after_only_a_lost_stream_it_can_be_landed_with_a_dead_lidar():
    bench = after_a_lost_stream()
    bench.edit_scan = lambda _: None
    bench.run(1)
    here = bench.here
    assert bench.command(CommandKind.LAND).accepted
    bench.until_state(FlightState.IDLE, 20)
    assert bench.here == pytest.approx(here, abs=0.2)


@pytest.mark.parametrize("other", [False, True])
def test_commands_that_come_while_it_finds_out_keep_their_order(other):
    bench = after_a_lost_stream()
    if other:
        start_failsafe(bench, "geofence")
    bench.planner_stalled = True
    commands = (
        Command(70, CommandKind.RESUME),
        Command(71, CommandKind.GOTO, place(0, 9)),
        Command(72, CommandKind.HOLD),
    )
    bench.stream.offer(bench.now_s, bench.tick(*commands))
    bench.planner_stalled = False
    bench.until(lambda: bench.output.answers, 3)
    assert [(each.command_id, each.accepted) for each in bench.output.answers] == [(n, not other) for n in (70, 71, 72)]
    bench.run(2)
    assert bench.speed_mps < 0.1


def test_once_a_pilot_has_ended_the_failsafe_resume_works():
    bench = Bench.cruising(height_m=6)
    start_failsafe(bench, "geofence")
    bench.run(3)
    bench.autopilot.set_mode(Mode.POSITION)
    bench.run(0.2)
    assert bench.command(CommandKind.RESUME).accepted
    bench.arrive((12, 0))
