"""Flights without a fault, as the ground station, the flight log and the operating system see them."""

import asyncio
import re
from math import dist, nan

import numpy as np
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission import Mission, MissionItem, MissionPlan

from companion.service.statistics import read_statistics
from drivers.data.geodesy import to_global
from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from tests.live.flying import CLEARANCE_M, PILLAR, companion
from tests.live.supervision import GroundStation, Systemd

SECOND_PILLAR = {"circle": [13.2, 6], "radius_m": 0.6}
CORNER, LANDING = (13.0, 0.0), (13.0, 11.0)


def _upload(flight):
    """As a ground station's user does it, through mavsdk."""

    def item(place, action, camera=MissionItem.CameraAction.NONE):
        latitude_deg, longitude_deg, _ = to_global(flight.vehicle.aircraft.scenario_origin, *place)
        unused = ("speed_m_s", "gimbal_pitch_deg", "gimbal_yaw_deg", "loiter_time_s", "yaw_deg", "acceptance_radius_m")
        return MissionItem(
            latitude_deg=latitude_deg,
            longitude_deg=longitude_deg,
            relative_altitude_m=3.0,
            is_fly_through=True,
            camera_action=camera,
            camera_photo_interval_s=1.0,
            camera_photo_distance_m=nan,
            vehicle_action=action,
            **dict.fromkeys(unused, nan),
        )

    actions = MissionItem.VehicleAction
    photo = MissionItem.CameraAction.TAKE_PHOTO
    items = [item((0, 0), actions.TAKEOFF), item(CORNER, actions.NONE, photo), item(LANDING, actions.LAND)]
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as station:
        station.add_any_connection(flight.vehicle.ground_station_url.replace("udp:", "udpin:"))
        Mission(station.first_autopilot(30.0)).upload_mission(MissionPlan(items))


async def test_a_mission_uploaded_by_mavsdk_is_flown_round_obstacles_to_its_landing(stand, with_our_sensors):
    flight = await stand(with_our_sensors, [PILLAR, SECOND_PILLAR])
    flight.vehicle.start_service()
    await flight.until_told("Ready")
    assert "PX4 holds no mission" in (await flight.client.mission(1)).reason
    await asyncio.to_thread(_upload, flight)
    await flight.insist(flight.client.mission)
    await flight.until_reports(FlightState.LANDING)
    await flight.until(lambda: not flight.vehicle.ground.status.armed, "the landing")
    assert min(dist(place, CORNER) for place in flight.track) < 2.0
    assert dist(flight.place, LANDING) < 1.2
    assert abs(flight.vehicle.truth.down_m) < 0.3
    assert flight.least_clearance_m >= CLEARANCE_M
    assert Mode.MISSION not in flight.modes
    assert "Mission item 3: PX4's camera trigger" in flight.journal
    print(f"clearance {flight.least_clearance_m:.2f} m, landed {dist(flight.place, LANDING):.2f} m off")


async def test_a_flight_reaches_the_ground_station_replays_exactly_and_loads_nothing_heavy(stand, autopilot):
    flight = await stand(autopilot, [PILLAR])
    station, systemd = GroundStation(flight), Systemd(flight)
    flight.vehicle.environment["PYTHONPROFILEIMPORTTIME"] = "1"  # names every module, whenever it is loaded
    await flight.hover()
    station.heard = [message for message in station.heard if message.get_type() != "OBSTACLE_DISTANCE"]
    await flight.until(lambda: station.of_type("OBSTACLE_DISTANCE"), "OBSTACLE_DISTANCE")
    obstacles = station.of_type("OBSTACLE_DISTANCE")[-1]
    nearest = int(np.argmin(obstacles.distances))
    assert abs(obstacles.distances[nearest] / 100 - (dist(flight.place, PILLAR["circle"]) - PILLAR["radius_m"])) < 0.4
    assert abs((obstacles.angle_offset + nearest * obstacles.increment_f + 180) % 360 - 180) <= 12

    await flight.rig.go_to(1, CORNER)
    await flight.arrive(CORNER)
    await flight.until(lambda: "Arrived" in [message.text for message in station.of_type("STATUSTEXT")], "STATUSTEXT")
    assert station.of_type("HEARTBEAT")[-1].type == mavlink.MAV_TYPE_ONBOARD_CONTROLLER
    assert await flight.vehicle.stop_service() == 0
    assert "ERROR" not in flight.journal.partition("Ready")[0]
    assert {"READY=1", "WATCHDOG=1", "STOPPING=1"} <= set(systemd.take())

    modules = set(re.findall(r"^import time:.*\| +([\w.]+)$", flight.journal, re.MULTILINE))
    assert "companion.planning.navigator" in modules
    assert not {"sitl", "matplotlib", "aiohttp", "pymavlink.mavutil"} & modules
    statistics = read_statistics(flight.vehicle.config)
    assert statistics["scan_to_setpoint_ms"]["count"] > 10
    assert statistics["setpoint_gap_ms"]["count"] == flight.cable.setpoints - 1
    assert statistics["peak_memory_mb"] < 120

    status, output, errors = await companion("replay", next(flight.rig.directory.glob("*.mcap")), "--verify")
    assert (status, errors) == (0, ""), output
