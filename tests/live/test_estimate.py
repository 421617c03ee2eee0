"""The running service, when PX4's estimate is corrected, is lost, or comes without ODOMETRY."""

from math import degrees, dist, radians, remainder

from drivers.data.geodesy import to_global, to_local
from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.live.flying import CLEARANCE_M, PILLAR, companion


async def test_after_a_correction_of_the_heading_it_arrives_where_it_was_sent(stand, with_our_sensors):
    flight = await stand(with_our_sensors)
    rig, vehicle, goal = flight.rig, flight.vehicle, (40.0, 0.0)

    def heading_error_deg():
        return degrees(remainder(vehicle.ground.pose.yaw_rad - vehicle.truth.yaw_rad, radians(360)))

    vehicle.aircraft.stand_on_iron(radians(15))
    flight.configure("flight", min_height_m=0.5)
    vehicle.start_service()
    await flight.until(lambda: vehicle.ground.pose and heading_error_deg() > 9, "the wrong heading")
    if with_our_sensors.px4:  # otherwise PX4 mends its heading little by little in the low hover
        await vehicle.ground.write_parameter("EKF2_MAG_NOISE", 0.5)
    await flight.insist(lambda vehicle_id: flight.client.takeoff(vehicle_id, 0.6))
    await flight.until_reports(FlightState.HOLDING)
    errors_deg = {}  # the last with each value of the reset counter
    rig.on_step.append(lambda: errors_deg.update({vehicle.ground.pose.reset_count: heading_error_deg()}))
    resets = vehicle.ground.pose.reset_count

    assert (await flight.client.goto(1, *to_global(SCENARIO_ORIGIN, *goal)[:2], 3.0)).accepted
    await flight.until(lambda: vehicle.ground.pose.reset_count != resets, "the correction")
    jump_deg = errors_deg[resets] - heading_error_deg()
    assert jump_deg > 5
    await rig.until(lambda: "Arrived" in flight.journal, 120, "the arrival")
    on_earth = to_global(vehicle.ground.status.origin, *vehicle.ground.pose[1:4])
    off_m = dist(to_local(SCENARIO_ORIGIN, on_earth)[:2], goal)
    print(f"the heading jumped by {jump_deg:.1f} degrees; it arrived {off_m:.2f} m from the goal")
    assert off_m < 0.6 and dist(flight.place, goal) < 1.0


async def test_with_no_satellites_it_fails_its_check_stays_down_and_brakes_in_flight(stand, with_our_sensors):
    flight = await stand(with_our_sensors)
    rig, vehicle = flight.rig, flight.vehicle
    vehicle.aircraft.set_fix(False)
    await rig.sleep(15)
    status, output, _ = await companion("check", vehicle.config_path)
    assert status == 1 and "PX4 has lost its position" in output
    vehicle.start_service()
    await flight.until(lambda: "Check fail: PX4 estimate: PX4 has lost" in flight.journal, "the service's own check")
    await flight.until_told("PX4 has lost its position")
    assert "lost its position" in (await flight.client.takeoff(1)).reason

    vehicle.aircraft.set_fix(True)
    await rig.take_off()
    await flight.cruise()
    vehicle.aircraft.set_fix(False)
    lost_s = rig.time_s
    await flight.until(lambda: flight.state is FlightState.BRAKING and "dead reckoning" in flight.notices, "braking")
    told_s = rig.time_s - lost_s
    assert flight.modes == [Mode.OFFBOARD]
    await flight.until(lambda: vehicle.ground.status.failsafe, "PX4's failsafe")
    print(f"told after {told_s:.1f} s; {flight.speed_mps:.2f} m/s at PX4's failsafe, after {rig.time_s - lost_s:.1f} s")
    assert flight.speed_mps < 0.8


async def test_a_board_without_odometry_flies_and_says_what_it_lacks(stand, autopilot):
    flight = await stand(autopilot, [PILLAR])
    flight.cable.lost_messages = {mavlink.MAVLINK_MSG_ID_ODOMETRY}
    flight.vehicle.start_service()
    await flight.until_told("no ODOMETRY")
    await flight.rig.take_off()
    await flight.rig.go_to(1, (13, 0))
    await flight.arrive((13, 0))
    assert flight.least_clearance_m > 0.75 * CLEARANCE_M
