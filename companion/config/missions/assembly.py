"""A saved mission as one that the vehicle flies. Whatever is changed or passed over on the way gets a note."""

from collections.abc import Sequence
from dataclasses import replace

from companion.config.errors import InputError
from companion.config.missions.fence import fence_from_items
from companion.config.missions.items import ENDLESS, converted
from companion.config.missions.order import MAX_STEPS, flown_order
from companion.config.missions.raw import Document, MavCommand, Notes, RawItem
from drivers.data.command import ItemKind, Mission, MissionItem, counted

MAX_ITEMS = 1000
MAX_REFUSALS_SHOWN = 10
MOST_ENDLESS_REPEATS = 100
_NOT_FLOWN = (ItemKind.SPEED, ItemKind.JUMP, ItemKind.PAUSE, ItemKind.PAYLOAD, ItemKind.GATE)


def mission_from_items(items: Sequence[RawItem], fence_items: Sequence[RawItem] = ()) -> Mission:
    return mission_of(Document(list(items), list(fence_items)))


def mission_of(document: Document) -> Mission:
    """Raises InputError, which names the items that cannot be flown."""
    if len(document.items) > MAX_ITEMS:
        raise InputError(f"the mission has {len(document.items)} items, and the limit is {MAX_ITEMS}")
    notes = Notes()
    raws = _uniquely_numbered(document.items, notes)
    try:
        items = _reached(_bounded(_with_jumps_resolved(_all_converted(raws, notes), raws), notes), notes)
    except ValueError as error:
        raise InputError(str(error)) from None
    if all(item.kind in _NOT_FLOWN for item in items):
        raise InputError("the mission has nothing to fly; add a take-off or a waypoint")
    if document.rally_points:
        notes.add(f"passed over: {counted(len(document.rally_points), 'rally point')}. A return goes home")
    return replace(
        geofence_of(document),
        items=tuple(items),
        speed_mps=document.speed_mps,
        notes=(*document.notes, *notes.lines()),
        planned_home=document.home,
    )


def geofence_of(document: Document) -> Mission:
    """A mission of no items. Raises InputError."""
    fences, keep_out = fence_from_items(document.fence)
    return Mission((), fences[0] if fences else (), keep_out, fences[1:])


def jump_target(jump: RawItem, raws: Sequence[RawItem]) -> int | None:
    """The index of the item that it names, by number or by tag."""
    wanted = jump.params[0]
    if jump.command == MavCommand.JUMP_TO_TAG:
        named = (raw.command == MavCommand.JUMP_TAG and raw.params[0] == wanted for raw in raws)
    else:
        named = (raw.number == wanted for raw in raws)
    # In a waypoint file, item 0 is the home, and a jump there means the start.
    return next((index for index, is_named in enumerate(named) if is_named), 0 if wanted == 0 else None)


def renumbered(raws: Sequence[RawItem]) -> list[RawItem]:
    """From 1, in order. Jumps go to the same items, and one that names no item still names none."""
    result = []
    for number, raw in enumerate(raws, start=1):
        if raw.command == MavCommand.JUMP:
            target = jump_target(raw, raws)
            raw = raw._replace(params=(-1 if target is None else target + 1, *raw.params[1:]))
        result.append(raw._replace(number=number))
    return result


def _uniquely_numbered(raws: Sequence[RawItem], notes: Notes) -> Sequence[RawItem]:
    if len({raw.number for raw in raws}) == len(raws):
        return raws
    notes.add("the file gives several items the same number, so they are numbered from 1 in their order")
    return renumbered(raws)


def _all_converted(raws: Sequence[RawItem], notes: Notes) -> list[MissionItem]:
    items: list[MissionItem] = []
    refusals = []
    for raw in raws:
        try:
            items += converted(raw, notes, is_last=raw is raws[-1])
        except ValueError as error:
            refusals.append(f"item {raw.number}: {error}")
    if refusals:
        more = len(refusals) - MAX_REFUSALS_SHOWN
        raise InputError("\n".join(refusals[:MAX_REFUSALS_SHOWN] + ([f"and {more} more items"] if more > 0 else [])))
    return items


def _with_jumps_resolved(items: list[MissionItem], raws: Sequence[RawItem]) -> list[MissionItem]:
    """A jump to an item that was passed over goes to the next one that was kept."""
    by_number, kept = {raw.number: raw for raw in raws}, {item.number for item in items}

    def resolved(item: MissionItem) -> MissionItem:
        target = jump_target(by_number[item.number], raws)
        number = next((raw.number for raw in raws[target:] if raw.number in kept), None) if target is not None else None
        if number is None:
            raise ValueError(f"item {item.number}: it jumps to no item that can be flown; choose another")
        return replace(item, jump_to=number)

    return [resolved(item) if item.kind is ItemKind.JUMP else item for item in items]


def _bounded(items: list[MissionItem], notes: Notes) -> list[MissionItem]:
    """Each endless jump gets an equal share of the steps that a mission may have."""
    endless = [item.number for item in items if item.repeats == ENDLESS]
    if not endless:
        return items
    repeats = max(min(MOST_ENDLESS_REPEATS, (MAX_STEPS // len(items) - 1) // len(endless)), 1)
    notes.add(
        f"a jump that repeats for ever is taken {counted(repeats, 'time')}, and then the mission goes on", *endless
    )
    return [replace(item, repeats=repeats) if item.repeats == ENDLESS else item for item in items]


def _reached(items: list[MissionItem], notes: Notes) -> list[MissionItem]:
    order = flown_order(items)
    reached = set(order)
    last = items[order[-1]] if order else None
    for index, item in enumerate(items):
        if index in reached:
            continue
        if last and last.kind in (ItemKind.LAND, ItemKind.RETURN) and index > order[-1]:
            why = f"the mission ends with the landing at item {last.number}. Save the rest as another mission"
        else:
            why = "a jump leads past"
        notes.add(f"NOT FLOWN: {why}", item.number)
    return [item for index, item in enumerate(items) if index in reached]
