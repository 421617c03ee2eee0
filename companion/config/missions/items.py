"""MAVLink's mission items as the few kinds that the vehicle flies. Nothing that changes a flight is dropped."""

from collections.abc import Sequence
from math import isnan

from companion.config.errors import InputError
from companion.config.missions.fence import fence_from_items
from companion.config.missions.raw import MavCommand, Place, RawItem
from drivers.data.command import ItemKind, Mission, MissionItem

MAX_ITEMS = 1000
MAX_REFUSALS_SHOWN = 10
MAX_WAIT_S = 86_400
MAX_ALTITUDE_M = 10_000
MAX_SPEED_MPS = 1000
DEFAULT_SPEED = -2  # as the speed of CHANGE_SPEED

# Values of MAV_FRAME.
ABOVE_SEA, ABOVE_HOME, ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)

# QGroundControl adds these commands by itself and lists none as an item, so "remove it" would help nobody.
_PHOTOS = (
    "the service takes no pictures; in a survey, choose the Manual camera and set Trigger Dist to 0; "
    "elsewhere, remove the camera action"
)
_SETTINGS = "the service sets no camera or gimbal; untick Mode and Gimbal under Camera, in Mission Start and waypoints"
CAMERA_REMEDIES = {
    # Trigger by distance or time, photos, video, and the gate at which a survey switches its trigger.
    **dict.fromkeys((203, 206, 214, 2000, 2001, 2500, 2501, 4501), _PHOTOS),
    # The gimbal's angles, in the old and the new protocol, and the camera's mode.
    **dict.fromkeys((205, 1000, 530), _SETTINGS),
}


def mission_from_items(items: Sequence[RawItem], fence_items: Sequence[RawItem] = ()) -> Mission:
    """The mission, if every item can be flown. Raises InputError, which names the items that cannot."""
    if len(items) > MAX_ITEMS:
        raise InputError(f"the mission has {len(items)} items, and the limit is {MAX_ITEMS}")
    flown: list[MissionItem] = []
    refusals = []
    remedies = [CAMERA_REMEDIES.get(raw.command) for raw in items]
    for index, (raw, remedy) in enumerate(zip(items, remedies, strict=True)):
        if remedy:
            if remedies.index(remedy) == index:  # once, or a survey's dozens would hide every other refusal
                more = remedies.count(remedy) - 1
                others = f" and {more} more like it" if more else ""
                refusals.append(f"item {raw.number}: {_command_name(raw.command)}{others}: {remedy}")
            continue
        try:
            item = _convert(raw, is_last=index == len(items) - 1)
            if item and flown and flown[-1].kind in (ItemKind.LAND, ItemKind.RETURN):
                raise ValueError(f"it comes after the landing at item {flown[-1].number}; make it another mission")
            flown += [item] if item else []
        except ValueError as error:
            refusals.append(f"item {raw.number}: {error}")
    if refusals:
        more = len(refusals) - MAX_REFUSALS_SHOWN
        raise InputError("\n".join(refusals[:MAX_REFUSALS_SHOWN] + ([f"and {more} more items"] if more > 0 else [])))
    if all(item.kind is ItemKind.SPEED for item in flown):
        raise InputError("the mission has nothing to fly; add a take-off or a waypoint")
    return Mission(tuple(flown), *fence_from_items(fence_items))


def _convert(raw: RawItem, is_last: bool) -> MissionItem | None:
    """None is an item with no effect. Raises ValueError with the cause and the remedy."""
    if not raw.autocontinue and not is_last:
        raise ValueError("it waits for the operator before going on; turn its autocontinue on")
    match raw.command:
        case MavCommand.TAKEOFF:
            return _at_altitude(raw, ItemKind.TAKEOFF)
        case MavCommand.WAYPOINT | MavCommand.LOITER_TIME:
            return _at_altitude(raw, ItemKind.WAYPOINT, _wait_s(raw))
        case MavCommand.LOITER_UNLIMITED if not is_last:
            raise ValueError("an unlimited loiter never reaches the next item; give it a time, or make it the last")
        case MavCommand.LOITER_UNLIMITED | MavCommand.LOITER_TO_ALTITUDE:
            return _at_altitude(raw, ItemKind.WAYPOINT)
        case MavCommand.LAND:
            return MissionItem(raw.number, ItemKind.LAND, _place(raw))
        case MavCommand.RETURN_TO_LAUNCH:
            return MissionItem(raw.number, ItemKind.RETURN)
        case MavCommand.DELAY if raw.params[0] == -1:
            raise ValueError("it waits for a time of day, which the vehicle may not know; give a number of seconds")
        case MavCommand.DELAY:
            return MissionItem(raw.number, ItemKind.WAIT, wait_s=_wait_s(raw))
        case MavCommand.CHANGE_SPEED:
            return _speed(raw)
        case MavCommand.LAND_START:  # only a marker for PX4's own return
            return None
    raise ValueError(f"{_command_name(raw.command)} cannot be flown with avoidance; remove it")


def _at_altitude(raw: RawItem, kind: ItemKind, wait_s: float = 0.0) -> MissionItem:
    if raw.frame in ABOVE_TERRAIN:
        raise ValueError("its altitude is above terrain, which the vehicle cannot measure; make it relative to launch")
    if raw.frame not in ABOVE_SEA + ABOVE_HOME:
        raise ValueError(f"frame {raw.frame} is not supported; give its altitude relative to launch or above the sea")
    if abs(raw.altitude_m) > MAX_ALTITUDE_M:
        raise ValueError(f"an altitude of {raw.altitude_m:g} m is beyond the limit of {MAX_ALTITUDE_M} m")
    altitude_m = None if isnan(raw.altitude_m) else raw.altitude_m
    return MissionItem(raw.number, kind, _place(raw), altitude_m, raw.frame in ABOVE_SEA, wait_s=wait_s)


def _place(raw: RawItem) -> Place | None:
    """Ground stations write "here" as two zeros or as no values."""
    if all(value == 0 or isnan(value) for value in (raw.latitude_deg, raw.longitude_deg)):
        return None
    if raw.frame not in ABOVE_SEA + ABOVE_HOME + ABOVE_TERRAIN:
        raise ValueError(f"frame {raw.frame} is not supported; give its place as latitude and longitude")
    return raw.place()


def _wait_s(raw: RawItem) -> float:
    wait_s = 0.0 if isnan(raw.params[0]) else raw.params[0]
    if not 0 <= wait_s <= MAX_WAIT_S:
        raise ValueError(f"its wait must be from 0 to {MAX_WAIT_S} s, not {wait_s:g}")
    return wait_s


def _speed(raw: RawItem) -> MissionItem | None:
    speed_type, speed_mps, *_ = raw.params
    if speed_type >= 2:
        raise ValueError("it sets a climb or descent speed; remove it, and set limits.max_climb_mps instead")
    if speed_mps > MAX_SPEED_MPS:
        raise ValueError(f"{speed_mps:g} m/s is beyond the limit of {MAX_SPEED_MPS} m/s")
    if speed_mps == DEFAULT_SPEED:
        return MissionItem(raw.number, ItemKind.SPEED)
    return MissionItem(raw.number, ItemKind.SPEED, speed_mps=speed_mps) if speed_mps > 0 else None  # else "no change"


def _command_name(command: int) -> str:
    from pymavlink.dialects.v20.common import enums  # slow to import, and needed only for a refusal

    known = enums["MAV_CMD"].get(command)
    return f"{known.name.removeprefix('MAV_CMD_')} (command {command})" if known else f"command {command}"
