import math

import pytest

from drivers.data.geodesy import to_global, to_local
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import Mode
from sitl.autopilot.model import SCENARIO_ORIGIN, STEP_S, Autopilot, Parameters
from sitl.wind import WindField
from tests.sim.builders import QUAD_AIRFRAME

STILL = (0.0, 0.0, 0.0)


def run(autopilot, seconds, north_mps=None):
    """Let time pass; with a speed, stream setpoints that lead north from here."""
    start = autopilot.pose()
    for step in range(round(seconds / STEP_S)):
        if north_mps is not None:
            place = (start.north_m + north_mps * step * STEP_S, start.east_m, start.down_m)
            autopilot.set_setpoint(Setpoint(place, (north_mps, 0.0, 0.0), STILL, start.yaw_rad))
        autopilot.step()
    return autopilot.status()


def cruising(**parameters):
    autopilot = Autopilot(QUAD_AIRFRAME, hover_height_m=3.0, parameters=Parameters(**parameters))
    run(autopilot, 0.1, 0.0)
    assert autopilot.request(Request(RequestKind.OFFBOARD)) == ""
    run(autopilot, 4, 2.0)
    return autopilot


def test_it_takes_off_holds_lands_and_disarms_in_wind():
    autopilot = Autopilot(QUAD_AIRFRAME, (5.0, 7.0), wind=WindField((2.0, 0.0), 0.3))
    assert autopilot.request(Request(RequestKind.TAKEOFF, SCENARIO_ORIGIN.altitude_m + 4)) == ""
    assert not run(autopilot, 1).in_air
    assert autopilot.request(Request(RequestKind.ARM)) == ""
    assert run(autopilot, 1).mode is Mode.TAKEOFF
    status = run(autopilot, 8)
    assert (status.mode, status.in_air) == (Mode.HOLD, True)
    assert autopilot.pose()[1:4] == pytest.approx((0, 0, -4), abs=0.1)
    assert "not landed" in autopilot.disarm()
    autopilot.request(Request(RequestKind.LAND))
    status = run(autopilot, 10)
    assert (status.armed, status.in_air) == (False, False)
    assert autopilot.truth()[1:4] == pytest.approx((5, 7, 0), abs=0.1)


def test_armed_and_left_on_the_ground_it_disarms():
    autopilot = Autopilot(QUAD_AIRFRAME)
    autopilot.request(Request(RequestKind.ARM))
    assert run(autopilot, 9).armed
    assert not run(autopilot, 2).armed


@pytest.mark.parametrize(
    ("kinds", "height_m", "mode"),
    [
        ([RequestKind.HOLD], 4, Mode.HOLD),
        ([RequestKind.LAND], 0, Mode.TAKEOFF),
        ([RequestKind.HOLD, RequestKind.LAND], 0, Mode.HOLD),
    ],
)
def test_only_land_stops_a_take_off_in_the_spool_up_and_disarming_brings_back_the_mode_before(kinds, height_m, mode):
    autopilot = Autopilot(QUAD_AIRFRAME)
    autopilot.request(Request(RequestKind.TAKEOFF, SCENARIO_ORIGIN.altitude_m + 4))
    autopilot.request(Request(RequestKind.ARM))
    assert not run(autopilot, 0.8).in_air
    for kind in kinds:
        autopilot.request(Request(kind))
    status = run(autopilot, 12)
    assert (status.mode, status.armed) == (mode, height_m > 0)
    assert -autopilot.truth().down_m == pytest.approx(height_m, abs=0.1)


def test_offboard_needs_a_stream_except_when_disarmed_and_then_arming_is_refused():
    flying = Autopilot(QUAD_AIRFRAME, hover_height_m=3.0)
    flying.set_setpoint(Setpoint((math.nan, 0.0, -3.0), STILL, STILL, 0.0))
    assert "no offboard signal" in flying.request(Request(RequestKind.OFFBOARD))
    assert flying.status().mode is Mode.HOLD
    assert flying.status().refusal
    standing = Autopilot(QUAD_AIRFRAME)
    assert standing.request(Request(RequestKind.OFFBOARD)) == ""
    assert "no offboard signal" in standing.request(Request(RequestKind.ARM))


def test_a_short_gap_is_ridden_out():
    status = run(cruising(), 0.3)
    assert (status.mode, status.failsafe) == (Mode.OFFBOARD, False)


def test_a_lost_stream_runs_on_into_hold_and_a_resumed_one_takes_the_vehicle_back():
    autopilot = cruising()
    lost_at_m = autopilot.truth().north_m
    status = run(autopilot, 5)
    assert (status.mode, status.failsafe) == (Mode.HOLD, True)
    assert 2.5 < autopilot.truth().north_m - lost_at_m < 4
    assert abs(autopilot.truth().vn_mps) < 0.05
    status = run(autopilot, 0.1, 0.0)
    assert (status.mode, status.failsafe) == (Mode.OFFBOARD, False)


def test_commanding_hold_prevents_the_return_to_offboard():
    autopilot = cruising()
    run(autopilot, 2)
    autopilot.request(Request(RequestKind.HOLD))
    status = run(autopilot, 1, 0.0)
    assert (status.mode, status.failsafe) == (Mode.HOLD, False)


@pytest.mark.parametrize(("action", "north_m"), [(Mode.LAND, 11), (Mode.POSITION, 11), (Mode.RETURN, 0)])
def test_other_loss_actions_bring_it_down(action, north_m):
    autopilot = cruising(offboard_loss_mode=action)
    assert not run(autopilot, 25).armed
    assert autopilot.truth().north_m == pytest.approx(north_m, abs=0.5)


def test_a_pilot_or_a_ground_station_takes_the_vehicle_from_the_stream():
    autopilot = cruising()
    autopilot.set_mode(Mode.POSITION)
    assert run(autopilot, 4, 2.0).mode is Mode.POSITION
    assert abs(autopilot.truth().vn_mps) < 0.05
    assert autopilot.go_to((0.0, 5.0, -4.0)) == ""
    assert run(autopilot, 10, 2.0).mode is Mode.HOLD
    assert autopilot.pose()[1:4] == pytest.approx((0, 5, -4), abs=0.05)
    assert autopilot.set_mode(Mode.MISSION)


def test_an_empty_battery_lands_it_and_blocks_arming():
    autopilot = cruising(endurance_s=10.0)
    status = run(autopilot, 6, 0.0)
    assert (status.mode, status.failsafe) == (Mode.HOLD, True)
    status = run(autopilot, 5, 0.0)
    assert (status.mode, status.failsafe) == (Mode.LAND, True)
    assert not run(autopilot, 10).armed
    assert "battery" in autopilot.request(Request(RequestKind.ARM))


def test_a_reset_moves_the_estimate_and_not_the_vehicle():
    autopilot = cruising()
    run(autopilot, 5, 0.0)
    truth, before, origin = autopilot.truth(), autopilot.pose(), autopilot.status().origin
    autopilot.reset_estimator((3.0, -1.0), 0.5)
    after = autopilot.pose()
    assert (after.north_m - before.north_m, after.east_m - before.east_m) == pytest.approx((3, -1))
    assert after.yaw_rad - before.yaw_rad == pytest.approx(0.5)
    assert after.reset_count == before.reset_count + 1
    on_earth = to_global(autopilot.status().origin, *after[1:4])
    assert to_local(origin, on_earth) == pytest.approx(before[1:4], abs=1e-3)
    run(autopilot, 0.5)
    assert autopilot.truth()[1:4] == pytest.approx(truth[1:4], abs=0.03)
    run(autopilot, 4, 1.0)
    assert math.atan2(autopilot.truth().ve_mps, autopilot.truth().vn_mps) == pytest.approx(0, abs=0.02)
    assert abs(autopilot.pose().yaw_rad - autopilot.truth().yaw_rad) < 0.1


def test_vehicles_with_different_origins_agree_on_the_globe():
    autopilot = Autopilot(QUAD_AIRFRAME, (5.0, 7.0), hover_height_m=3.0, origin_m=(-40.0, 90.0))
    status, pose = autopilot.status(), autopilot.pose()
    assert status.home == (45, -83, 0)
    assert to_local(SCENARIO_ORIGIN, to_global(status.origin, *pose[1:4])) == pytest.approx((5, 7, -3), abs=0.01)
