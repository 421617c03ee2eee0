"""Reads the missions that a page sends, and keeps them, so that what is started is what was shown."""

import hashlib
from dataclasses import replace
from typing import Any, NamedTuple

from companion.config.errors import InputError
from companion.config.missions.assembly import MAX_ITEMS, geofence_of, mission_of, renumbered
from companion.config.missions.fence import MAX_FENCE_ITEMS
from companion.config.missions.files import parse_document
from companion.config.missions.items import ENDLESS, converted
from companion.config.missions.raw import Document, Notes, RawItem
from companion.config.missions.saving import plan_of
from companion.config.text import text_of
from companion.console.requests import RequestError
from companion.flight.preview import Start, preview
from companion.flight.preview_text import item_text, summary
from drivers.data.command import ItemKind, Mission

PLANS_KEPT = 64
_FLATTENED = "its surveys are now single items, and are saved so: keep the file that you opened to change their areas"


class Checked(NamedTuple):
    """None is a part that cannot be sent."""

    name: str  # by which a page starts it
    mission: Mission | None
    geofence: Mission | None
    told: dict[str, Any]  # for the page


def check_plan(raw: bytes, start: Start | None) -> Checked:
    """It may take a second, so call it on a thread. Raises RequestError for a file that cannot be shown at all."""
    try:
        document = parse_document(text_of(raw, "the file"))
    except InputError as error:
        raise RequestError(str(error)) from None
    if len(document.items) > MAX_ITEMS or len(document.fence) > MAX_FENCE_ITEMS:
        raise RequestError(f"it has more than the limit of {MAX_ITEMS} items or {MAX_FENCE_ITEMS} corners")
    opened = [*document.notes, *[_FLATTENED] * document.has_patterns]
    document = replace(document, items=renumbered(document.items), notes=())
    name = hashlib.sha256(raw).hexdigest()
    told: dict[str, Any] = {
        "name": name,
        "plan": plan_of(document),
        "opened": opened,
        "labels": [*map(_label, document.items)],
    }
    geofence, fence_refusal = _geofence(document)
    told |= {"fence_refusal": fence_refusal, "preview": None, "refusal": ""}
    try:
        mission = mission_of(document)
        return Checked(name, mission, geofence, told | {"preview": summary(preview(mission, start=start))})
    except InputError as error:
        return Checked(name, None, geofence, told | {"refusal": str(error)})


class Plans:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[Mission | None, Mission | None]] = {}

    def keep(self, checked: Checked) -> None:
        self._kept.pop(checked.name, None)
        self._kept[checked.name] = checked.mission, checked.geofence
        if len(self._kept) > PLANS_KEPT:
            del self._kept[next(iter(self._kept))]

    def mission(self, name: str) -> Mission:
        return _present(self._kept.get(name, (None, None))[0])

    def geofence(self, name: str) -> Mission:
        return _present(self._kept.get(name, (None, None))[1])


def _present(mission: Mission | None) -> Mission:
    if mission is None:
        raise RequestError("Not sent: the console has not checked this plan, or refused it. Start it again.")
    return mission


def _geofence(document: Document) -> tuple[Mission | None, str]:
    try:
        return (geofence_of(document), "") if document.fence else (None, "the plan has no geofence")
    except InputError as error:
        return None, str(error)


def _label(raw: RawItem) -> str:
    try:
        items = converted(raw, Notes(), is_last=True)
    except ValueError as error:
        return f"REFUSED: {error}"
    if not items:
        return f"passed over (command {raw.command})"
    if items[0].kind is ItemKind.JUMP:
        repeats = "for ever" if items[0].repeats == ENDLESS else f"{items[0].repeats} times"
        return f"jump to {raw.params[0]:g}, {repeats}"
    return item_text(replace(items[0], place=None))
