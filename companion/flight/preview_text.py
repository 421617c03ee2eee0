"""A mission's preview in words and as plain values, for the terminal and for the console."""

from math import degrees, tau
from typing import Any

from companion.flight.preview import HeightChange, Preview
from drivers.data.command import ItemKind, MissionItem, counted
from drivers.data.payload import WITH_A_PLACE, PayloadKind


def headline(preview: Preview) -> str:
    length = f"{preview.length_m:.0f} m" if preview.length_m < 1000 else f"{preview.length_m / 1000:.1f} km"
    minutes, seconds = divmod(round(preview.duration_s), 60)
    duration = f"{minutes} min" if minutes >= 10 else f"{minutes} min {seconds} s" if minutes else f"{seconds} s"
    height = f"up to {preview.greatest_height_m:.1f} m high" if preview.knows_heights else "at unknown heights"
    items = counted(len(preview.mission.items), "item")
    return f"{items}, {length}, about {duration} at up to {preview.speed_mps:.1f} m/s, {height}"


def item_text(item: MissionItem) -> str:
    above = "the sea" if item.above_sea else "terrain" if item.above_terrain else ""
    parts = [_what(item)]
    if item.place:
        parts.append(f"at {item.place[0]:.7f} {item.place[1]:.7f}")
    if item.altitude_m is not None:
        parts.append(f"{item.altitude_m:.1f} m {f'above {above}' if above else 'up'}")
    if item.yaw_rad is not None:
        parts.append(f"heading {degrees(item.yaw_rad):.0f}")
    if item.radius_m and item.kind is ItemKind.WAYPOINT:
        parts.append(f"within {item.radius_m:g} m")
    if item.wait_s:
        parts.append(f"for {item.wait_s:g} s")
    return ", ".join(parts)


def _what(item: MissionItem) -> str:
    turn_rad = item.turn_rad or 0.0
    way = "clockwise" if turn_rad > 0 else "anticlockwise"
    match item.kind:
        case ItemKind.TAKEOFF:
            return "take off"
        case ItemKind.RETURN:
            return "return and land"
        case ItemKind.PAUSE:
            return "wait for resume"
        case ItemKind.SPEED:
            return f"speed {item.speed_mps:g} m/s" if item.speed_mps else "back to the mission's speed"
        case ItemKind.JUMP:
            return f"jump to item {item.jump_to}, {counted(item.repeats, 'time')}"
        case ItemKind.CIRCLE:
            return f"circle {abs(turn_rad) / tau:.3g} times {way}, radius {item.radius_m or 0:g} m"
        case ItemKind.TURN if turn_rad:
            return f"turn {abs(degrees(turn_rad)):.0f} degrees {way}"
        case ItemKind.GATE if item.radius_m is not None:
            return f"gate {item.radius_m:g} m before the next waypoint"
        case ItemKind.PAYLOAD if item.payload is PayloadKind.TRIGGER_BY_DISTANCE:
            return f"photo every {item.params[0]:.3g} m" if (item.params[0] or 0) > 0 else "no more photos by distance"
        case ItemKind.PAYLOAD if item.payload:
            values = [f"{value or 0:g}" for value in item.params] if item.payload not in WITH_A_PLACE else []
            while values[-1:] == ["0"]:
                values.pop()
            return item.payload.words + (f" ({' '.join(values)})" if values else "")
    return item.kind.value


def climb_text(change: HeightChange, knows_heights: bool) -> str:
    where = "the take-off" if change.item is None else f"item {change.item}"
    verb = "climbs" if change.to_m > change.from_m else "descends"
    if knows_heights:
        return f"{where} {verb} from {change.from_m:.1f} to {change.to_m:.1f} m"
    if change.from_m and change.to_m:
        return f"{where} {verb} by {abs(change.to_m - change.from_m):.1f} m"
    return f"{where} {verb} by an unknown height"


def summary(preview: Preview) -> dict[str, Any]:
    """For JSON. None is "unknown"."""

    def height_m(value: float) -> float | None:
        return round(value, 2) + 0.0 if preview.knows_heights else None

    def place(point: tuple[float, float]) -> list[float]:
        return [round(each, 7) for each in preview.georeference.to_global((*point, 0.0))[:2]]

    return {
        "headline": headline(preview),
        "items": [
            {"number": item.number, "kind": item.kind, "text": item_text(item)} for item in preview.mission.items
        ],
        "length_m": round(preview.length_m, 1),
        "duration_s": round(preview.duration_s),
        "speed_mps": round(preview.speed_mps, 2),
        "greatest_height_m": height_m(preview.greatest_height_m),
        "lands": preview.lands,
        "blind_climbs": [
            {
                "item": change.item,
                "from_m": height_m(change.from_m),
                "to_m": height_m(change.to_m),
                "place": place(change.at),
                "text": climb_text(change, preview.knows_heights),
            }
            for change in preview.height_changes
        ],
        "notes": list(preview.notes),
        "route": [place(stop.at) for stop in preview.stops],
        "fences": len(preview.mission.fences),
        "keep_out": len(preview.mission.keep_out),
    }
