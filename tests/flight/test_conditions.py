from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from companion.flight.health.conditions import CONDITIONS, Blocks
from companion.flight.tick import Fault, FaultKind
from drivers.data.command import CommandKind
from drivers.data.report import FlightState
from tests.flight.bench import Bench

WALL = {"polygon": [(-10, 3), (20, 3), (20, 4), (-10, 4)]}
BLOCKS = {Blocks.NOTHING: "", Blocks.TAKEOFF: "take-off", Blocks.CONTROL: "take-off, resume"}


def all_ranges(range_m):
    return lambda scan: replace(scan, ranges_m=np.full_like(scan.ranges_m, range_m))


def table_row(condition):
    action = condition.action.name.lower().replace("_", " ")
    clears = f"{condition.clear_after_s:g} s" if condition.clear_after_s else "at once"
    return f"| {condition.text} | {action} | {BLOCKS[condition.blocks]} | {clears} | {condition.remedy} |"


def test_the_safety_page_shows_the_table():
    page = (Path(__file__).parents[2] / "docs" / "safety.md").read_text()
    assert "|\n" + "\n".join(map(table_row, CONDITIONS)) + "\n\n" in page


def test_every_fault_of_the_shell_has_one_row():
    names = [condition.name for condition in CONDITIONS]
    assert len(set(names)) == len(names)
    assert {condition.name for condition in CONDITIONS if condition.check is None} == set(FaultKind)


@pytest.mark.parametrize(
    ("kind", "takes_off", "resumes", "flies_on"),
    [
        (FaultKind.LIDAR_UNPLUGGED, False, False, False),
        (FaultKind.SHUTDOWN, False, False, False),
        (FaultKind.PREFLIGHT_FAILED, False, False, True),
        (FaultKind.STARTING, False, True, True),
        (FaultKind.DUPLICATE_ID, False, True, True),
        (FaultKind.LOG_FAILED, True, True, True),
        (FaultKind.PREFLIGHT_WARNING, True, True, True),
        (FaultKind.FLEET_LINK_LOST, True, True, True),
        (FaultKind.CONSOLE_LOST, True, True, True),
    ],
)
def test_what_each_fault_of_the_shell_allows(kind, takes_off, resumes, flies_on):
    grounded, airborne, flying = Bench(height_m=0), Bench(), Bench.hovering()
    for bench in (grounded, airborne, flying):
        bench.faults = (Fault(kind, "one", "mend it"), Fault(kind, "two"))
    assert grounded.command(CommandKind.TAKEOFF).accepted == takes_off == grounded.output.ready
    assert airborne.command(CommandKind.RESUME).accepted == resumes
    flying.goto(9, 0)
    assert (flying.state is FlightState.FLYING) == flies_on
    notice = flying.notices[kind]
    assert notice.text.endswith(": one; two") and (notice.remedy, notice.blocks_takeoff) == ("mend it", not takes_off)


def test_what_is_missing_is_an_event_only_once_the_start_is_over():
    bench, failed = Bench(height_m=0), Fault(FaultKind.PREFLIGHT_FAILED, "no lidar yet")
    bench.faults = (Fault(FaultKind.STARTING), failed)
    bench.run(5)
    assert bench.events == []
    bench.faults = (failed,)
    bench.run(0.2)
    assert [event.text for event in bench.events] == ["A preflight check failed: no lidar yet"]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("battery_low", {"battery_share": 0.2}),
        ("wind_high", {"wind_mps": 3.5}),
        ("px4_failsafe", {"failsafe": True}),
        ("no_global_position", {"origin": None}),
        ("px4_link_lost", {"time_s": -5.0}),
    ],
)
def test_what_px4_reports_blocks_take_off_until_it_is_gone(name, change):
    bench = Bench(height_m=0)
    bench.status_changes = change
    answer = bench.command(CommandKind.TAKEOFF)
    assert not answer.accepted and answer.reason == bench.notices[name].text and not bench.requests
    bench.status_changes = {}
    assert bench.command(CommandKind.TAKEOFF).accepted


def test_a_strong_wind_slows_the_flight():
    bench = Bench.cruising(goal=(40, 0))
    bench.status_changes = {"wind_mps": 3.5}
    bench.run(4)
    assert bench.state is FlightState.FLYING and 0.5 < bench.speed_mps < 1.1


def test_a_flickering_fault_is_one_event_and_clears_only_after_its_time():
    bench = Bench.hovering()
    for _ in range(5):
        bench.faults = (Fault(FaultKind.LIDAR_UNPLUGGED),)
        bench.run(0.1)
        bench.faults = ()
        bench.run(0.2)
        assert bench.state is FlightState.BRAKING
    bench.run(0.3)
    assert bench.state is FlightState.HOLDING
    texts = [event.text for event in bench.events if "lidar" in event.text]
    assert texts == ["The lidar is not connected", "Cleared: The lidar is not connected"]


def test_the_most_severe_action_wins():
    bench = Bench.hovering()
    bench.faults = tuple(Fault(kind) for kind in (FaultKind.LOG_FAILED, FaultKind.SHUTDOWN, FaultKind.LIDAR_UNPLUGGED))
    bench.until_state(FlightState.HANDED_OVER, 0.5)
    assert bench.output.notices[0].name == FaultKind.SHUTDOWN


def test_an_empty_scan_in_open_air_is_no_fault():
    bench = Bench.hovering()
    bench.edit_scan = all_ranges(0.0)
    bench.goto(5, 0)
    bench.arrive((5, 0))
    assert FlightState.BRAKING not in bench.states


@pytest.mark.parametrize(("range_m", "cause"), [(0.0, "vanished"), (0.1, "inside the airframe")])
def test_a_lidar_that_is_covered_or_loses_a_near_wall_is_blind(range_m, cause):
    bench = Bench.cruising([WALL])
    bench.edit_scan = all_ranges(range_m)
    bench.run(2)
    assert bench.state is FlightState.BRAKING and cause in bench.notices["lidar_blind"].text
    bench.edit_scan = lambda scan: scan
    bench.until_state(FlightState.FLYING, 1)


def test_a_goal_inside_an_obstacle_is_reported():
    bench = Bench.hovering([{"circle": (5, 0), "radius_m": 0.6}])
    bench.goto(4.8, 0)
    bench.until(lambda: "blocked" in bench.notices, 15)
    assert not bench.output.arrived and bench.least_clearance_m() > 0.9


def test_plans_that_are_always_late_are_reported():
    bench = Bench.hovering()
    bench.goto(9, 0)
    bench.stream.offer = lambda *_: ()
    bench.run(1)
    assert "planner_late" in bench.notices
