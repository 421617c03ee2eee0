"""The pilot, PX4's failsafes and the operator win over a program, however often it repeats itself."""

from collections import deque

import pytest

from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem, Source
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from sitl.autopilot.model import STEP_S
from tests.flight.bench import Bench, place

NORTH = {"velocity_mps": (1, 0)}
KINDS = (
    CommandKind.STEER,
    CommandKind.ARM,
    CommandKind.TAKEOFF,
    CommandKind.GOTO,
    CommandKind.RETURN,
    CommandKind.LAND,
)


def repeats_change_nothing(bench, words, rounds=4):
    requests = len(bench.requests)
    for _ in range(rounds):
        for kind in (*KINDS, CommandKind.HOLD):
            assert words in bench.ask(kind, place=place(30, 0)).reason
        bench.run(2.5)
    assert not {RequestKind.OFFBOARD, RequestKind.ARM, RequestKind.TAKEOFF} & set(bench.requests[requests:])


def flying():
    bench = Bench.steered(by=NORTH)
    bench.run(2)
    return bench


def test_the_operators_hold_stands_until_the_operator_resumes():
    bench = flying()
    assert bench.command(CommandKind.HOLD).accepted
    repeats_change_nothing(bench, "the operator commanded hold: the operator must resume first")
    assert bench.speed_mps < 0.05 and bench.output.doing is None
    assert bench.command(CommandKind.RESUME).accepted
    bench.until(lambda: bench.speed_mps > 0.9, 3)


def test_a_program_that_sleeps_through_the_operators_hold_does_not_undo_it_later():
    bench = Bench.hovering()
    bench.command(CommandKind.HOLD)
    bench.run(15)
    assert not bench.ask(CommandKind.GOTO, place=place(9, 0)).accepted


def test_the_operators_goal_is_flown_to_its_end():
    bench = flying()
    bench.goto(0, 6)
    repeats_change_nothing(bench, "the operator commanded goto")
    bench.arrive((0, 6), 1)


@pytest.mark.parametrize("mode", [Mode.POSITION, Mode.HOLD])
def test_a_pilot_keeps_the_vehicle(mode):
    bench = flying()
    bench.autopilot.set_mode(mode)
    bench.run(0.2)
    repeats_change_nothing(bench, "took the vehicle")
    assert bench.mode is mode


@pytest.mark.parametrize("by", ["pilot", "operator", "battery"])
def test_after_anothers_landing_a_looping_program_does_not_take_off_again_but_a_new_one_may(by):
    bench = flying()
    if by == "pilot":
        bench.autopilot.set_mode(Mode.LAND)
    elif by == "operator":
        bench.command(CommandKind.LAND)
    else:
        bench.autopilot.battery_share = 0.05
    bench.until(lambda: not bench.autopilot.status().armed, 25)
    bench.autopilot.battery_share = 1.0
    bench.run(0.3)
    repeats_change_nothing(bench, "stop the program for 10 s first", rounds=5)
    bench.steer(None)
    bench.run(10.5)
    assert bench.ask(CommandKind.ARM).accepted
    bench.until(lambda: bench.autopilot.status().armed, 1)


def test_a_service_that_restarts_in_flight_is_not_taken_by_a_program():
    bench = flying()
    bench.autopilot.set_mode(Mode.HOLD)
    bench.run(3)
    bench.restart()
    bench.run(2)
    repeats_change_nothing(bench, "started in flight", rounds=1)


def launched_by_px4():
    bench = Bench(height_m=0)
    bench.run(1)
    assert bench.ask(CommandKind.ARM).accepted
    bench.run(0.2)
    bench.autopilot.set_mode(Mode.TAKEOFF)
    bench.steer(NORTH)
    return bench


def test_a_program_takes_a_vehicle_that_another_has_left_hovering_and_none_that_is_busy():
    bench = launched_by_px4()
    bench.until(lambda: bench.height_m > 1.2, 8)
    assert "takeoff mode" in bench.ask(CommandKind.STEER).reason
    bench.until(lambda: bench.mode is Mode.HOLD, 8)
    bench.run(0.2)
    assert bench.ask(CommandKind.STEER).accepted
    bench.until(lambda: bench.speed_mps > 0.9 and bench.mode is Mode.OFFBOARD, 4)


def test_a_program_cannot_arm_a_vehicle_that_may_not_take_off():
    bench = Bench(height_m=0)
    bench.edit_scan = lambda scan: None
    bench.run(2)
    assert "lidar" in bench.ask(CommandKind.ARM).reason
    assert bench.requests == []


def test_mavsdks_hold_before_a_go_to_does_not_cancel_its_take_off():
    bench = Bench(height_m=0)
    bench.run(1)
    assert bench.ask(CommandKind.TAKEOFF).accepted
    assert bench.ask(CommandKind.HOLD).accepted
    assert bench.ask(CommandKind.GOTO, place=place(5, 0), height_m=2.0, yaw_rad=1.0).accepted
    bench.arrive((5, 0))
    assert (bench.height_m, bench.autopilot.truth().yaw_rad) == pytest.approx((2, 1), abs=0.1)


def test_a_mission_that_is_started_again_goes_on_where_it_was_left():
    corners = [(4, 0), (4, 4), (0, 4)]
    mission = Mission(tuple(MissionItem(n, ItemKind.WAYPOINT, place(*at)) for n, at in enumerate(corners, start=1)))
    bench = Bench.hovering()
    bench.ask(CommandKind.MISSION, mission=mission)
    bench.until(lambda: bench.output.scene.mission_item == 3, 15)
    bench.run(0.2)
    bench.ask(CommandKind.GOTO, place=place(9, 9))
    bench.ask(CommandKind.MISSION, mission=mission)
    assert bench.output.scene.mission_item == 3
    bench.arrive((0, 4))
    bench.run(0.2)
    bench.ask(CommandKind.MISSION, mission=mission)
    assert bench.output.scene.mission_item == 1


ADOPTING = {"adopt_station_commands": True}


def pressed(bench, kind=CommandKind.GOTO):
    bench.autopilot.go_to((0, 20, -3))
    bench.run(0.2)
    return bench.command(kind, place=place(0, 20), source=Source.STATION)


@pytest.mark.parametrize("start", [Bench.hovering, Bench.cruising])
def test_a_stations_button_is_taken_back_with_no_alarm_and_locks_programs_out(start):
    bench = start(flight=ADOPTING)
    assert pressed(bench).accepted
    bench.until(lambda: bench.mode is Mode.OFFBOARD, 0.1)
    bench.arrive((0, 20))
    assert FlightState.RELEASED not in bench.states and bench.requests.count(RequestKind.OFFBOARD) == 2
    assert not any("no avoidance" in event.text or "has the vehicle" in event.text for event in bench.events)
    assert "ground station" in bench.ask(CommandKind.HOLD).reason


@pytest.mark.parametrize("why", ["off", "failsafe", "fault", "released", "late"])
def test_a_stations_button_is_left_to_px4_unless_the_service_was_flying_and_is_fit_to(why):
    bench = Bench.hovering(flight={} if why == "off" else ADOPTING)
    if why == "failsafe":
        bench.status_changes = {"failsafe": True}
    elif why == "fault":
        bench.edit_scan = lambda scan: None
    elif why in ("released", "late"):
        bench.autopilot.set_mode(Mode.POSITION if why == "released" else Mode.HOLD)
    bench.run(1)
    assert not pressed(bench).accepted
    bench.run(2)
    assert bench.mode is Mode.HOLD and bench.requests.count(RequestKind.OFFBOARD) == 1
    assert bench.state in (FlightState.RELEASED, FlightState.HANDED_OVER)


@pytest.mark.parametrize("change", ["mode", "switch"])
def test_a_pilot_who_acts_while_a_button_is_being_taken_back_keeps_the_vehicle(change):
    bench = Bench.hovering(flight=ADOPTING)
    bench.ignored_requests = {RequestKind.OFFBOARD}
    assert pressed(bench).accepted
    bench.run(0.1)
    if change == "mode":
        bench.autopilot.set_mode(Mode.POSITION)
    else:
        bench.status_changes = {"switched_s": bench.now_s}
    bench.run(0.1)
    bench.ignored_requests = set()
    bench.run(3)
    assert bench.state is FlightState.RELEASED and bench.mode is not Mode.OFFBOARD


def delay_requests(bench, late_steps):
    """From now on, each request reaches PX4 `late_steps` after it was sent."""
    obey, on_the_way = bench.autopilot.request, deque([[] for _ in range(late_steps)])
    bench.autopilot.request = lambda request: on_the_way[-1].append(request)
    step = bench.step

    def step_and_deliver():
        for request in on_the_way.popleft():
            obey(request)
        on_the_way.append([])
        step()

    bench.step = step_and_deliver


@pytest.mark.parametrize("late_steps", [1, 3, 7, 12])
def test_a_second_button_at_any_moment_of_the_taking_back_is_flown(late_steps):
    for after_steps in range(late_steps + 12):
        bench = Bench.hovering(flight=ADOPTING)
        delay_requests(bench, late_steps)
        assert pressed(bench).accepted
        bench.run(after_steps * STEP_S)
        bench.autopilot.go_to((0, -20, -3))
        assert bench.command(CommandKind.GOTO, place=place(0, -20), source=Source.STATION).accepted, after_steps
        bench.run(1.5)
        assert (bench.mode, bench.state) == (Mode.OFFBOARD, FlightState.FLYING), after_steps


@pytest.mark.parametrize(("after_s", "switched"), [(0.3, True), (2.0, False)])
def test_a_pilot_who_switches_out_of_offboard_mode_and_back_after_a_button_keeps_the_vehicle(after_s, switched):
    bench = Bench.hovering(flight=ADOPTING)
    assert pressed(bench).accepted
    bench.run(after_s)
    bench.status_changes = {"switched_s": bench.now_s} if switched else {}
    for mode in (Mode.HOLD, Mode.OFFBOARD):
        bench.autopilot.set_mode(mode)
        bench.run(0.2)
    assert bench.state is FlightState.RELEASED


def test_a_stations_goal_that_cannot_be_flown_leaves_the_vehicle_holding():
    bench = Bench.cruising(flight=ADOPTING | {"max_distance_m": 15})
    assert "max_distance_m" in pressed(bench).reason
    bench.run(4)
    assert (bench.state, bench.mode, bench.speed_mps < 0.1) == (FlightState.HOLDING, Mode.OFFBOARD, True)


def test_a_mission_that_has_landed_starts_from_its_first_item_in_the_next_flight():
    mission = Mission((MissionItem(1, ItemKind.WAYPOINT, place(3, 0)), MissionItem(2, ItemKind.LAND)))
    bench = Bench.hovering(height_m=1.5)
    bench.ask(CommandKind.MISSION, mission=mission)
    bench.until(lambda: not bench.autopilot.status().armed, 25)
    bench.run(1)
    assert bench.ask(CommandKind.TAKEOFF).accepted and bench.ask(CommandKind.MISSION, mission=mission).accepted
    assert bench.output.scene.mission_item == 1
