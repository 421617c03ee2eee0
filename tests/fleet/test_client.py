"""The client and the vehicles' link on real sockets and a serial line."""

import asyncio
import math
import os
import sys
import tty

import pytest

from companion.client import FleetClient, Outcome
from companion.config.errors import InputError
from drivers.data.command import CommandKind
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState
from drivers.mavlink.address import parse_url
from tests.fleet.air import KEY, OTHER_KEY, mission
from tests.fleet.standins import free_link, standing_in, until

FLOOD = """
import os, socket, sys, time
sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
sender.bind(("127.0.0.1", 0))
for burst in range(4000):
    for _ in range(50):
        sender.sendto(os.urandom(200), ("127.255.255.255", int(sys.argv[1])))
    time.sleep(0.005)
"""


async def test_vehicles_find_each_other_and_the_client_commands_one():
    url = free_link()
    async with standing_in(url, 1, 2, clock=lambda: 500.0) as (first, second), FleetClient(url, KEY) as fleet:
        await fleet.wait_for(lambda: len([each for each in fleet.vehicles.values() if each.view]) == 2, 30)
        assert fleet.vehicles[2].state is FlightState.FLYING
        assert await fleet.move(2, 10.0, -5.0, 4.0) == Outcome(2, True, True)
        second.refusal = "too windy"
        assert (await fleet.land(2)).describe() == "refused: too windy"
        (peer,) = await until(first.link.take_reports)
    assert (peer.vehicle_id, peer.time_s) == (2, pytest.approx(500.0, abs=5))
    assert (first.obeyed, [command.kind for command in second.obeyed]) == ([], [CommandKind.GOTO, CommandKind.LAND])
    assert math.dist(to_local(second.report.position, GeoPoint(*second.obeyed[0].place))[:2], (10, -5)) < 0.03


async def test_a_move_waits_for_the_position_of_a_vehicle_that_has_only_just_been_heard():
    url = free_link()
    async with standing_in(url, 1) as (vehicle,):
        report, vehicle.report = vehicle.report, None
        await asyncio.sleep(0)
        async with FleetClient(url, KEY, timeout_s=30) as fleet:
            await fleet.wait_for(lambda: 1 in fleet.vehicles, 30)
            assert fleet.vehicles[1].report is None
            vehicle.report = report
            assert (await fleet.move(1, 1.0, 0.0)).accepted


async def test_a_silent_vehicle_gives_no_answer_and_turns_lost_where_it_was():
    url = free_link()
    async with FleetClient(url, KEY, timeout_s=0.5) as fleet:
        async with standing_in(url, 1):
            await fleet.wait_for(lambda: 1 in fleet.vehicles and fleet.vehicles[1].report, 30)
        outcome = await fleet.hold(1)
        assert (outcome.accepted, outcome.answered) == (False, False)
        await fleet.wait_for(lambda: fleet.vehicles[1].lost, 30)
        assert fleet.vehicles[1].position
        assert "position is not known" in (await fleet.move(1, 1.0, 0.0)).reason


@pytest.mark.parametrize(("vehicles_key", "advice"), [(OTHER_KEY, "another key"), (None, "unsigned")])
async def test_the_client_says_why_it_hears_nobody(vehicles_key, advice):
    url = free_link()
    async with standing_in(url, 1, key=vehicles_key), FleetClient(url, KEY) as fleet:
        await fleet.wait_for(fleet.diagnosis, 30)
        assert advice in (await fleet.takeoff(1)).reason


async def test_without_a_key_the_client_watches_and_cannot_command():
    url = free_link()
    async with standing_in(url, 1), FleetClient(url, None) as fleet:
        await fleet.wait_for(lambda: fleet.vehicles, 30)
        with pytest.raises(InputError, match="key"):
            await fleet.takeoff(1)


async def test_twins_can_be_stopped_and_not_launched():
    url = free_link()
    async with standing_in(url, 1, 1) as twins, FleetClient(url, KEY) as fleet:
        await fleet.wait_for(lambda: 1 in fleet.vehicles and fleet.vehicles[1].duplicate, 30)
        assert "two vehicles" in (await fleet.takeoff(1)).reason
        assert (await fleet.hold(1)).accepted
        await until(lambda: all(twin.link.health().duplicate_id for twin in twins))
    assert [[command.kind for command in twin.obeyed] for twin in twins] == [[CommandKind.HOLD]] * 2


async def test_a_mission_and_a_view_cross_a_serial_radio():
    ends = [os.openpty() for _ in range(2)]
    loop = asyncio.get_running_loop()
    for (near, device), (far, _) in zip(ends, ends[::-1], strict=True):
        tty.setraw(device)
        loop.add_reader(near, lambda near=near, far=far: os.write(far, os.read(near, 4096)))
    aloft, aground = (f"serial://{os.ttyname(device)}:57600" for _, device in ends)
    try:
        async with standing_in(aloft, 1) as (vehicle,), FleetClient(aground, KEY, timeout_s=30) as fleet:
            await fleet.wait_for(lambda: 1 in fleet.vehicles and fleet.vehicles[1].view, 30)
            assert (await fleet.mission(1, mission(25))).accepted
        assert [command.mission for command in vehicle.obeyed] == [mission(25)]
    finally:
        for near, device in ends:
            loop.remove_reader(near)
            os.close(near)
            os.close(device)


async def test_a_missing_radio_is_a_fault_on_board_and_an_error_on_the_ground(tmp_path):
    url = f"serial://{tmp_path}/radio:57600"
    async with standing_in(url, 1) as (vehicle,):
        assert "no such device" in await until(lambda: vehicle.link.health().fault)
    with pytest.raises(InputError, match="no such device"):
        await FleetClient(url, KEY).__aenter__()


async def test_a_command_gets_through_a_flood():
    url = free_link()
    async with standing_in(url, 1) as (vehicle,), FleetClient(url, KEY, timeout_s=20) as fleet:
        await fleet.wait_for(lambda: fleet.vehicles, 30)
        flood = await asyncio.create_subprocess_exec(sys.executable, "-c", FLOOD, str(parse_url(url).number))
        try:
            await until(lambda: dict(vehicle.link.health().dropped).get("flood", 0) > 2000)
            assert (await fleet.hold(1)).accepted
            assert flood.returncode is None
        finally:
            flood.kill()
            await flood.wait()


async def test_the_client_outwaits_a_vehicle_that_reads_its_stored_mission():
    url = free_link()
    async with standing_in(url, 1) as (vehicle,), FleetClient(url, KEY, timeout_s=0.2) as fleet:
        await fleet.wait_for(lambda: fleet.vehicles, 30)
        take_commands, vehicle.link.take_commands = vehicle.link.take_commands, tuple
        asyncio.get_running_loop().call_later(0.6, setattr, vehicle.link, "take_commands", take_commands)
        assert await fleet.mission(1) == Outcome(1, True, True)
