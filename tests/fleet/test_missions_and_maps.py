"""A mission's two wire forms, and the map that a vehicle keeps up to date on the consoles."""

from dataclasses import replace

import pytest

from companion.client import FleetClient
from drivers.data.command import Command, CommandKind, ItemKind, Mission, MissionItem, Source
from drivers.data.map import RoutePoint, VehicleMap, WallTile
from drivers.data.payload import PayloadKind
from drivers.data.report import LastCommand, PositionSource
from drivers.fleet.codec.commands import FULL_MISSION, decode_command, split_command
from drivers.fleet.codec.maps import join_map, split_map
from drivers.fleet.codec.packing import MalformedError
from drivers.fleet.codec.views import decode_view, encode_view
from drivers.fleet.session import capacity, command_queue
from tests.fleet.air import KEY, Air, mission, view
from tests.fleet.standins import free_link, standing_in

PLAIN = mission(3)
HEADED = replace(
    PLAIN, items=(replace(PLAIN.items[1], yaw_rad=0.0, radius_m=2.0), MissionItem(9, ItemKind.SPEED)), speed_mps=1.5
)
FULL = replace(
    HEADED,
    more_fences=PLAIN.keep_out,
    items=(
        *HEADED.items,
        MissionItem(10, ItemKind.CIRCLE, (47.0, 8.5), 4.0, above_terrain=True, radius_m=5.0, turn_rad=-6.25),
        MissionItem(11, ItemKind.PAYLOAD, payload=PayloadKind.WINCH, params=(1.0, None, 0.0, 0.0, None, None, 2.5)),
        MissionItem(12, ItemKind.JUMP, jump_to=0, repeats=3),
    ),
)
RING = tuple((47.0, (85_000_000 + 100 * index) / 1e7) for index in range(60))


def wall_map(tiles, fill=1):
    walls = tuple(WallTile((index, 3), (47.0, 8.5), bytes([fill]) * 128) for index in range(tiles))
    return VehicleMap(tuple(RoutePoint(index, place) for index, place in enumerate(RING)), (RING,), (RING[:3],), walls)


@pytest.mark.parametrize(
    ("flight", "form"), [(PLAIN, CommandKind.MISSION), (HEADED, FULL_MISSION), (FULL, FULL_MISSION)]
)
def test_a_mission_arrives_whole_in_the_oldest_form_that_holds_it(flight, form):
    data = b"".join(split_command(Command(0, CommandKind.MISSION, mission=flight)))
    assert data[0] == form and decode_command(data, 0) == Command(0, CommandKind.MISSION, mission=flight)
    for length in range(len(data)):
        with pytest.raises(MalformedError):
            decode_command(data[:length], 0)


async def test_an_older_vehicle_gets_the_plain_form_with_a_word_or_refuses_what_it_would_fly_wrongly(monkeypatch):
    def as_released(data, command_id):
        if data[0] > CommandKind.MISSION:
            raise MalformedError("no such CommandKind")
        return decode_command(data, command_id)

    monkeypatch.setattr(command_queue, "decode_command", as_released)
    url = free_link()
    async with standing_in(url, 1) as (vehicle,), FleetClient(url, KEY) as client:
        await client.wait_for(lambda: client.vehicles, 30)
        outcome = await client.mission(1, HEADED)
        assert outcome.accepted and "passes over the headings and acceptance radii" in outcome.reason
        for outcome in (await client.mission(1, FULL), await client.fence(1, PLAIN)):
            assert not outcome.accepted and "older release, which cannot do this" in outcome.reason
    (flown,) = vehicle.obeyed
    assert [item.speed_mps for item in flown.mission.items] == [1.5, None, 1.5]


def test_a_geofence_travels_alone():
    command = Command(0, CommandKind.FENCE, mission=Mission((), PLAIN.fence, PLAIN.keep_out))
    assert decode_command(b"".join(split_command(command)), 0) == command


def test_a_view_carries_home_position_source_voltage_and_the_last_command():
    last = LastCommand(-2.5, CommandKind.STEER, Source.PROGRAM, "height 3.0 m", False, "too windy")
    fields = {"home": (3.0, -4.0), "satellites": 0, "position_source": PositionSource.LIDAR, "voltage_v": 15.5}
    fields |= {"last_command": last, "last_mission_item": 12}
    heard = decode_view(encode_view(view(**fields)), 1, 0.0)
    assert {name: getattr(heard, name) for name in fields} == fields


def test_a_polygon_that_lacks_a_piece_is_not_drawn():
    pieces = split_map(wall_map(2))
    assert join_map(pieces) == wall_map(2)
    del pieces[1, 0, 1]
    assert join_map(pieces) == wall_map(2)._replace(fences=())


def test_the_map_arrives_over_a_lossy_link_and_what_the_vehicle_forgets_goes():
    air = Air(loss=0.3)
    vehicle, console = air.vehicle(1), air.console()
    for drawn in (wall_map(30), wall_map(5, fill=7), VehicleMap()):
        vehicle.publish_map(drawn)
        for _ in range(40):
            air.run(1)
            if 1 in console.heard and console.heard[1].map.map == drawn:
                break
        assert console.heard[1].map.map == drawn


def test_a_map_that_keeps_changing_stays_within_a_radios_budget_and_leaves_room_for_views():
    def flown(tiles):
        air = Air(capacity_bytes_per_s=4032)
        vehicle, _, console = air.vehicle(1), air.vehicle(2, north_m=9), air.console()
        views = set()
        for second in range(30):
            vehicle.publish_map(wall_map(tiles, fill=second) if tiles else VehicleMap())
            air.run(1)
            views.add(console.heard[1].view_ms)
        return sum(map(len, air.frames_of(vehicle))) / 30, len(views), console.heard[1].map.map

    (without, views_without, _), (with_map, views, drawn) = flown(0), flown(200)
    assert with_map < without + 0.03 * 4032 * capacity.VIEW_SHARE
    assert views >= 0.7 * views_without and len(drawn.route) == 60 and drawn.walls
