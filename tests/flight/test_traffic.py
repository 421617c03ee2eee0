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
from drivers.data.status import Accuracy, AutopilotStatus, Estimate, Mode
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.flight.bench import Bench, make_config

EXACT = Accuracy(0.0, 0.0)
PLAIN = Accuracy(1.2, 2.0)


def report(vehicle_id, north_m, east_m, height_m=3.0, origin=SCENARIO_ORIGIN, **fields):
    position = to_global(origin, north_m, east_m, -height_m)
    base = VehicleReport(vehicle_id, 0.0, position, (0.0, 0.0, 0.0), 0.0, height_m, FlightState.HOLDING, 2.0, 1.0, 0.35)
    return replace(base, **{"accuracy": EXACT} | fields)


def peers_of(reports, now_s=0.0, origin=SCENARIO_ORIGIN):
    tracker, traffic = StateTracker(), Traffic(make_config(), 20.0)
    status = AutopilotStatus(now_s, True, Mode.HOLD, True, origin=origin, estimate=Estimate(True, False, EXACT, EXACT))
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
    bench.until(lambda: bench.output.scene.frame.heading_rad, 0.2)
    own, pose = bench.output.report, bench.autopilot.pose()
    assert to_local(bench.autopilot.status().origin, own.position) == pytest.approx(pose[1:4], abs=1e-3)
    assert own.velocity_mps == pytest.approx(pose[4:7]) and own.yaw_rad == pytest.approx(pose.yaw_rad)
    assert own.plan[0] == pytest.approx((0.75 * pose.vn_mps, 0.75 * pose.ve_mps), abs=0.3)


def test_sectors_follow_a_reset_of_yaw():
    bench = Bench.hovering([{"circle": (4, 0), "radius_m": 0.3}], height_m=1.2)
    bench.autopilot.estimator.stand_on_iron(radians(90))
    bench.run(0.3)
    assert bench.output.surroundings.sectors_m[18] == pytest.approx(3.7, abs=0.1)


def test_does_not_climb_into_a_vehicle_that_the_planner_ignores():
    bench = Bench.hovering()
    bench.reports = (report(2, 0.3, 0, height_m=9.0),)
    bench.goto(0, 0, height_m=8)
    bench.run(3)
    assert bench.height_m < 3.1 and "vehicle 2 is above" in bench.notices["blocked"].text
    bench.reports = (report(2, 9, 0, height_m=9.0, time_s=bench.now_s),)
    bench.until(lambda: bench.height_m > 7.8, 10)


def pass_a_hovering_peer(told, obstacles=()):
    """It really hovers at (8, 0), at our height but outside the lidar's plane. Gives the least distance to it."""
    bench = Bench.hovering(obstacles)
    bench.goto(16, 0)
    while not bench.output.arrived:
        assert bench.now_s < 40
        bench.reports = (replace(told, time_s=bench.now_s),)
        bench.step()
    return min(dist(pose[1:3], (8, 0)) for pose in bench.track)


@pytest.mark.parametrize("accuracy", [PLAIN, None], ids=["stated", "an older vehicle"])
@pytest.mark.parametrize(("east_m", "height_m"), [(2.0, 3.0), (0.0, 7.5), (-1.5, -1.2)])
def test_a_peer_is_kept_clear_of_although_its_receiver_is_off_by_metres(east_m, height_m, accuracy):
    assert pass_a_hovering_peer(report(2, 8, east_m, height_m, accuracy=accuracy)) > 1.0


def test_a_pole_within_the_doubt_of_a_peer_is_not_taken_for_it():
    pole = {"circle": (8, 2.6), "radius_m": 0.15}
    assert pass_a_hovering_peer(report(2, 8, 1.0, accuracy=PLAIN), [pole]) > 1.0


def test_a_peer_that_is_surely_far_above_is_flown_under():
    assert pass_a_hovering_peer(report(2, 8, 0, 12.0, accuracy=PLAIN)) < 0.3


def test_a_moving_peer_that_the_lidar_finds_metres_from_its_report_is_one_object_in_the_right_place():
    bench = Bench.hovering([{"circle": (6, -6), "radius_m": 0.3, "velocity_mps": (0, 1.0)}])
    for _ in range(200):
        told = report(2, 7.8, -6 + bench.now_s, velocity_mps=(0.0, 1.0, 0.0), accuracy=PLAIN)
        bench.reports = (replace(told, time_s=bench.now_s),)
        bench.step()
    seen = bench.output.surroundings
    (contact,) = seen.contacts
    assert seen.movers == () and contact.doubt_m < 0.2
    assert abs(contact.at(seen.time_s) - complex(6, -6 + seen.time_s)) < 0.4


def test_does_not_climb_towards_a_peer_that_may_be_nearer_than_it_says():
    bench = Bench.hovering()
    bench.reports = (report(2, 2.5, 0, height_m=14.0, accuracy=PLAIN),)
    bench.goto(0, 0, height_m=8)
    bench.run(2)
    assert bench.height_m < 3.1 and "vehicle 2 is above" in bench.notices["blocked"].text
