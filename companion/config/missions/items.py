"""One of MAVLink's mission items as the kinds that the vehicle flies.

A latitude and longitude of zero means "here", and an altitude of zero "the present height".
"""

from dataclasses import replace
from math import copysign, isnan, radians, tau

from companion.config.missions.raw import ABOVE_HOME, ABOVE_SEA, ABOVE_TERRAIN, MavCommand, Notes, RawItem
from drivers.data.command import ItemKind, MissionItem
from drivers.data.payload import PayloadKind
from drivers.mavlink.framing import mavlink

MAX_WAIT_S = 86_400
MAX_ALTITUDE_M = 10_000
MAX_SPEED_MPS = 1000
MAX_RADIUS_M = 10_000
MAX_TURNS = 100
MAX_PARAMETER = 1e9  # of a payload's command, which travels as a 32-bit float
DEFAULT_SPEED = -2  # as the speed of CHANGE_SPEED
ENDLESS = -1  # as the repeats of a jump
ENDLESS_IN_PX4 = 65_535  # what PX4 makes of that
ROI_NONE, ROI_NEXT_WAYPOINT, ROI_PLACE = 0, 1, 3  # MAV_ROI

LAST_NAVIGATION_COMMAND, LAST_PLAIN_COMMAND = 95, 252  # of MAV_CMD's first block, which autopilots add their own to
# To pass over one of these would change where or whether the vehicle flies: set mode, terminate, change altitude, land
# at a rally point, reposition, pause, parachute, inverted flight, start mission, arm, and VTOL transition.
_CHANGE_THE_FLIGHT = (176, 185, 186, 190, 192, 193, 208, 210, 300, 400, 3000)
_PAYLOADS = frozenset(PayloadKind)


def converted(raw: RawItem, notes: Notes, is_last: bool) -> list[MissionItem]:
    """None, one, or one and a pause. Raises ValueError with the cause and the remedy."""
    item = _convert(raw, notes)
    items = [item] if item else []
    ends = is_last or (
        item is not None and item.kind in (ItemKind.LAND, ItemKind.RETURN, ItemKind.JUMP, ItemKind.PAUSE)
    )
    if ends or (raw.autocontinue and raw.command != MavCommand.LOITER_UNLIMITED):
        return items
    why = "an unlimited loiter" if raw.autocontinue else "autocontinue is off"
    notes.add(f"the mission waits there until you resume ({why})", raw.number)
    return [*items, MissionItem(raw.number, ItemKind.PAUSE)]


def _convert(raw: RawItem, notes: Notes) -> MissionItem | None:
    number, (first, second, _, fourth) = raw.number, raw.params
    match raw.command:
        case MavCommand.TAKEOFF:
            return replace(_at_altitude(raw, ItemKind.TAKEOFF, notes), yaw_rad=_yaw_rad(fourth))
        case MavCommand.WAYPOINT:
            return replace(_waypoint(raw, notes), wait_s=_wait_s(raw), radius_m=_radius_m(second))
        case MavCommand.SPLINE_WAYPOINT:
            notes.add("a spline is flown as a plain waypoint, on straight legs", number)
            return replace(_waypoint(raw, notes), wait_s=_wait_s(raw))
        case MavCommand.LOITER_TIME:  # PX4 gives back its last parameter as 0 or 1, which is for aeroplanes
            return replace(_waypoint(raw.without_false_heading(), notes), wait_s=_wait_s(raw))
        case MavCommand.LOITER_UNLIMITED:
            return _waypoint(raw, notes)
        case MavCommand.LOITER_TO_ALTITUDE:
            return _at_altitude(raw, ItemKind.WAYPOINT, notes)
        case MavCommand.CONTINUE_TO_ALTITUDE | MavCommand.CONDITION_ALTITUDE:
            notes.add("the height is changed in a hover, not on the way", number)
            return _at_altitude(raw._replace(latitude_deg=0, longitude_deg=0), ItemKind.WAYPOINT, notes)
        case MavCommand.PLACE_PAYLOAD:
            notes.add("flown as a waypoint. The payload is NOT set down: the vehicle cannot feel it touch", number)
            return _at_altitude(raw, ItemKind.WAYPOINT, notes)
        case MavCommand.LOITER_TURNS:
            return _circle(raw, notes)
        case MavCommand.LAND:
            if second > 0:
                notes.add("it lands at the place, without precision landing", number)
            return MissionItem(number, ItemKind.LAND, raw.place_or_here(), yaw_rad=_yaw_rad(fourth))
        case MavCommand.RETURN_TO_LAUNCH:
            return MissionItem(number, ItemKind.RETURN)
        case MavCommand.DELAY if first == -1:
            notes.add("the vehicle may not know the time of day, so it waits until you resume", number)
            return MissionItem(number, ItemKind.PAUSE)
        case MavCommand.DELAY | MavCommand.CONDITION_DELAY:
            if raw.command == MavCommand.CONDITION_DELAY:
                notes.add("the delay is spent in a hover, not on the way to the next waypoint", number)
            return MissionItem(number, ItemKind.WAIT, wait_s=_wait_s(raw))
        case MavCommand.GATE:
            return MissionItem(number, ItemKind.GATE, raw.place_or_here())
        case MavCommand.CONDITION_DISTANCE:
            return MissionItem(number, ItemKind.GATE, radius_m=_radius_m(first) or 0.0)
        case MavCommand.CONDITION_YAW:
            return _turn(raw, notes)
        case MavCommand.CHANGE_SPEED:
            return _speed(raw, notes)
        case MavCommand.JUMP | MavCommand.JUMP_TO_TAG:
            return _jump(raw, notes)
        case MavCommand.ROI | MavCommand.OLD_ROI:
            return _old_region_of_interest(raw, notes)
        case MavCommand.JUMP_TAG:
            return None
        case MavCommand.LAND_START:
            notes.add("passed over: it only marks where PX4's own return would join the mission", number)
            return None
    if raw.command in _PAYLOADS:
        return _payload(raw, notes)
    _pass_over(raw, notes)
    return None


def _waypoint(raw: RawItem, notes: Notes) -> MissionItem:
    return replace(_at_altitude(raw, ItemKind.WAYPOINT, notes), yaw_rad=_yaw_rad(raw.params[3]))


def _at_altitude(raw: RawItem, kind: ItemKind, notes: Notes) -> MissionItem:
    if raw.frame not in ABOVE_SEA + ABOVE_HOME + ABOVE_TERRAIN:
        raise ValueError(f"frame {raw.frame} is not supported; give its altitude relative to launch or above the sea")
    if abs(raw.altitude_m) > MAX_ALTITUDE_M:
        raise ValueError(f"an altitude of {raw.altitude_m:g} m is beyond the limit of {MAX_ALTITUDE_M} m")
    if raw.altitude_m == 0 and kind is not ItemKind.PAYLOAD:
        notes.add("an altitude of 0 is taken to mean the present height", raw.number)
    altitude_m = None if isnan(raw.altitude_m) or raw.altitude_m == 0 else raw.altitude_m
    above_sea, above_terrain = raw.frame in ABOVE_SEA, raw.frame in ABOVE_TERRAIN and altitude_m is not None
    return MissionItem(raw.number, kind, raw.place_or_here(), altitude_m, above_sea, above_terrain=above_terrain)


def _given(value: float, limit: float, what: str) -> float:
    """0 for a value that was not given."""
    if abs(value) > limit:
        raise ValueError(f"{what} of {value:g} is beyond the limit of {limit:g}")
    return 0.0 if isnan(value) else value


def _yaw_rad(yaw_deg: float) -> float | None:
    return None if isnan(yaw_deg) else radians(_given(yaw_deg, 360 * MAX_TURNS, "a heading") % 360)


def _radius_m(radius_m: float) -> float | None:
    return max(_given(radius_m, MAX_RADIUS_M, "a radius"), 0.0) or None


def _wait_s(raw: RawItem) -> float:
    wait_s = 0.0 if isnan(raw.params[0]) else raw.params[0]
    if not 0 <= wait_s <= MAX_WAIT_S:
        raise ValueError(f"its wait must be from 0 to {MAX_WAIT_S} s, not {wait_s:g}")
    return wait_s


def _circle(raw: RawItem, notes: Notes) -> MissionItem:
    """A negative radius is flown anticlockwise."""
    turns, radius_m = (
        _given(raw.params[0], MAX_TURNS, "a number of turns"),
        _given(raw.params[2], MAX_RADIUS_M, "a radius"),
    )
    if radius_m == 0:
        notes.add("a circle with no radius is a turn on the spot", raw.number)
    item = _at_altitude(raw, ItemKind.CIRCLE, notes)
    return replace(item, radius_m=abs(radius_m), turn_rad=copysign(turns * tau, radius_m or 1))


def _turn(raw: RawItem, notes: Notes) -> MissionItem:
    angle_deg, rate_degps, direction, relative = raw.params
    angle_deg = _given(angle_deg, 360 * MAX_TURNS, "an angle")
    if rate_degps > 0:
        notes.add("it turns at the vehicle's own rate", raw.number)
    if relative == 1:
        return MissionItem(raw.number, ItemKind.TURN, turn_rad=radians(-angle_deg if direction < 0 else angle_deg))
    if abs(direction) > 0:
        notes.add("it turns to the heading the shorter way round", raw.number)
    return MissionItem(raw.number, ItemKind.TURN, yaw_rad=_yaw_rad(angle_deg))


def _speed(raw: RawItem, notes: Notes) -> MissionItem | None:
    speed_type, speed_mps, *_ = raw.params
    if speed_type >= 2:
        notes.add("passed over: climbs and descents keep to limits.max_climb_mps", raw.number)
    elif speed_mps > MAX_SPEED_MPS:
        raise ValueError(f"{speed_mps:g} m/s is beyond the limit of {MAX_SPEED_MPS} m/s")
    elif speed_mps == DEFAULT_SPEED or speed_mps > 0:
        return MissionItem(raw.number, ItemKind.SPEED, speed_mps=speed_mps if speed_mps > 0 else None)
    else:
        notes.add("passed over: it gives no speed", raw.number)
    return None


def _jump(raw: RawItem, notes: Notes) -> MissionItem | None:
    """Its target is filled in once all items are known."""
    repeats = int(_given(raw.params[1], ENDLESS_IN_PX4, "a number of repeats"))
    if repeats == 0:
        notes.add("passed over: a jump with no repeats is never taken", raw.number)
        return None
    return MissionItem(raw.number, ItemKind.JUMP, repeats=repeats if 0 < repeats < ENDLESS_IN_PX4 else ENDLESS)


def _old_region_of_interest(raw: RawItem, notes: Notes) -> MissionItem | None:
    """Mission Planner gives the place with mode 0, and ends it with a place of zeros."""
    mode = 0 if isnan(raw.params[0]) else raw.params[0]
    if mode not in (ROI_NONE, ROI_NEXT_WAYPOINT, ROI_PLACE):
        notes.add(f"passed over: PX4 has no region of interest of mode {mode:g}", raw.number)
        return None
    if mode == ROI_NEXT_WAYPOINT:
        return MissionItem(raw.number, ItemKind.PAYLOAD, payload=PayloadKind.LOOK_AHEAD, params=(0.0,) * 7)
    return _payload(raw._replace(command=PayloadKind.LOOK_AT_PLACE, params=(0, 0, 0, 0)), notes)


def _payload(raw: RawItem, notes: Notes) -> MissionItem:
    kind = PayloadKind(raw.command)
    values = (*raw.params, raw.latitude_deg, raw.longitude_deg, raw.altitude_m)
    params = tuple(None if isnan(value) else _given(value, MAX_PARAMETER, "a parameter") for value in values)
    item = MissionItem(raw.number, ItemKind.PAYLOAD, payload=kind, params=params)
    if kind is PayloadKind.SET_HOME:
        notes.add("a return goes to this home, but heights still count from the take-off point", raw.number)
        if raw.params[0] == 1:  # "where the vehicle is"
            return item
        if raw.place_or_here() is None:
            raise ValueError("it sets the home to no place; give one, or set its first parameter to 1")
    elif kind is not PayloadKind.LOOK_AT_PLACE:
        return item
    elif raw.place_or_here() is None:
        return replace(item, payload=PayloadKind.LOOK_AT_NOTHING)
    if raw.frame in ABOVE_TERRAIN:
        notes.add("its altitude is taken as above the take-off point, since the terrain there is unknown", raw.number)
    placed = _at_altitude(raw, ItemKind.PAYLOAD, notes)
    return replace(placed, payload=kind, params=params, above_terrain=False)


def _pass_over(raw: RawItem, notes: Notes) -> None:
    """Raises ValueError unless the flight is the same without it."""
    known = mavlink.enums["MAV_CMD"].get(raw.command)
    name = f"{known.name.removeprefix('MAV_CMD_')} (command {raw.command})" if known else f"command {raw.command}"
    moves = raw.command <= LAST_NAVIGATION_COMMAND or raw.command in _CHANGE_THE_FLIGHT or name.startswith("NAV_")
    if moves or not (known or raw.command <= LAST_PLAIN_COMMAND):
        raise ValueError(f"{name} cannot be flown with avoidance; remove it")
    remedy = ". For a servo or a relay, use DO_SET_ACTUATOR" if "SERVO" in name or "RELAY" in name else ""
    notes.add(f"passed over: PX4's missions have no {name}{remedy}", raw.number)
