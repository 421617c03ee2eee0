from dataclasses import replace
from math import dist, nan, radians

import pytest

from companion.flight.state.traffic import Traffic
from companion.flight.state.vehicle import StateTracker
from companion.flight.tick import TickInput
from companion.perception.peers import PEER_MEMORY_S
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Pose
from drivers.data.report import FlightState, VehicleReport
from drivers.data.status import AutopilotStatus, Mode
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.flight.bench import Bench, make_config


def report(vehicle_id, north_m, east_m, height_m=3.0, origin=SCENARIO_ORIGIN, **fields):
    position = to_global(origin, north_m, east_m, -height_m)
    base = VehicleReport(vehicle_id, 0.0, position, (0.0, 0.0, 0.0), 0.0, height_m, FlightState.HOLDING, 2.0, 1.0, 0.35)
    return replace(base, **fields)


def peers_of(reports, now_s=0.0, origin=SCENARIO_ORIGIN):
    tracker, traffic = StateTracker(), Traffic(make_config(), 20.0)
    status = AutopilotStatus(now_s, True, Mode.HOLD, True, origin=origin)
    vehicle = tracker.update(TickInput(now_s, poses=(Pose(now_s, 0.0, 0.0, -3.0),), status=status), False)
    traffic.hear(reports)
    return {peer.vehicle_id: peer for peer in traffic.peers(vehicle)}


def test_only_near_airborne_others_with_finite_reports_are_peers():
    reports = [
        report(1, 2, 0),  # our own echo
        report(2, 5, 5),
        report(3, 0, 21),
        report(4, 1, 0, height_m=0.0, state=FlightState.IDLE),
        report(5, 4, 0, state=FlightState.IDLE),  # flown by hand
        report(6, 1, 0, height_m=0.0, state=FlightState.TAKING_OFF),
        report(7, 3, 0, velocity_mps=(nan, 0.0, 0.0)),
    ]
    assert peers_of(reports).keys() == {2, 5, 6}


def test_a_silent_peer_is_kept_for_a_while_and_an_older_report_does_not_replace_a_newer():
    assert 2 in peers_of([report(2, 5, 5)], PEER_MEMORY_S - 0.1)
    assert not peers_of([report(2, 5, 5)], PEER_MEMORY_S + 0.1)
    assert dist(peers_of([report(2, 5, 5), report(2, 9, 9, time_s=-1.0)])[2].position_m, (5, 5)) < 1e-3


def test_a_peer_across_the_date_line_is_near():
    origin = GeoPoint(-16.8, 179.99999, 10.0)
    peer = peers_of([report(2, 0, 8, origin=origin, plan=((1.0, 0.0),), aim=(0.0, 2.0))], origin=origin)[2]
    assert [*peer.position_m, *peer.plan_m[0], *peer.aim_m] == pytest.approx([0, 8, 1, 8, 0, 10], abs=1e-3)


def test_vehicles_with_their_own_origins_pass_each_other_by_report_alone():
    first = Bench.hovering(id=1)
    second = Bench.hovering(id=2, start_m=(12.0, 0.1))
    first.goto(12, 0)
    second.goto(0, 0)
    least_m = 12.0
    while not (first.output.arrived and second.output.arrived):
        assert first.now_s < 40
        first.reports, second.reports = (second.output.report,), (first.output.report,)
        first.step()
        second.step()
        least_m = min(least_m, dist(first.here, second.here))
    assert least_m > 0.9


def test_the_own_report_is_in_the_estimators_frame_after_a_reset():
    bench = Bench.cruising()
    bench.autopilot.reset_estimator((3, 0), radians(90))
    bench.until(lambda: bench.output.scene.frame.yaw_rad, 0.2)
    own, pose = bench.output.report, bench.autopilot.pose()
    assert to_local(SCENARIO_ORIGIN, own.position) == pytest.approx(pose[1:4], abs=1e-3)
    assert own.velocity_mps == pytest.approx(pose[4:7]) and own.yaw_rad == pytest.approx(pose.yaw_rad)
    assert own.plan[0] == pytest.approx((0.75 * pose.vn_mps, 0.75 * pose.ve_mps), abs=0.3)


def test_sectors_follow_a_reset_of_yaw():
    bench = Bench.hovering([{"circle": (4, 0), "radius_m": 0.3}])
    bench.autopilot.reset_estimator((0, 0), radians(90))
    bench.run(0.3)
    assert bench.output.sectors_m()[18] == pytest.approx(3.7, abs=0.1)


def test_does_not_climb_into_a_vehicle_that_the_planner_ignores():
    bench = Bench.hovering()
    bench.reports = (report(2, 0.3, 0, height_m=9.0),)
    bench.goto(0, 0, height_m=8)
    bench.run(3)
    assert bench.height_m < 3.1 and "vehicle 2 is above" in bench.notices["blocked"].text
    bench.reports = (report(2, 9, 0, height_m=9.0, time_s=bench.now_s),)
    bench.until(lambda: bench.height_m > 7.8, 10)
