"""Questions to PX4 that have an answer: parameters, and the stored mission and fence. Each has bounded retries."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from math import isclose, nan
from typing import Any, NamedTuple

from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.encoding import parameter_field, parameter_value
from drivers.mavlink.px4.messages import AUTOPILOT, parameter_request

ATTEMPTS = 6
ANSWER_S = 0.5
MOST_ITEMS = 2000
NOT_GIVEN = 2**31 - 1  # as an item's x or y
ANSWERS = (
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    mavlink.MAVLINK_MSG_ID_MISSION_ACK,
)


class StoredItem(NamedTuple):
    """One item of a mission or a fence, as the autopilot stores it."""

    sequence: int
    command: int  # MAV_CMD
    frame: int  # MAV_FRAME
    params: tuple[float, float, float, float]
    latitude_deg: float
    longitude_deg: float
    altitude_m: float  # in `frame`
    autocontinue: bool = True


class LinkError(Exception):
    """PX4 did not answer, or refused. The text is for the operator."""


class Exchanges:
    def __init__(self, send: Callable[[Any], object]) -> None:
        self._send = send
        self._waiting: dict[asyncio.Future[tuple[Frame, Any]], Callable[[Any], bool]] = {}
        self._transfer = asyncio.Lock()  # PX4 serves one mission transfer at a time

    def take(self, frame: Frame, message: Any) -> None:
        for answer, fits in self._waiting.items():
            if not answer.done() and fits(message):
                answer.set_result((frame, message))

    async def read_parameter(self, system: int, name: str) -> int | float:
        if not re.fullmatch(r"[A-Z0-9_]{1,16}", name):
            raise LinkError(f"{name!r} is not the name of a PX4 parameter")
        question = parameter_request(system, name)
        silence = f"PX4 did not give {name}; this firmware has no such parameter, or the link is down"
        return await self._ask_parameter(question, name, silence)

    async def write_parameter(self, system: int, name: str, value: int | float) -> None:
        whole = isinstance(await self.read_parameter(system, name), int)
        if not abs(value) < 2**31 or (whole and value != int(value)):
            raise LinkError(f"{name} takes {'a whole' if whole else 'a finite'} number, not {value}")
        field = parameter_field(int(value) if whole else float(value))
        question = mavlink.MAVLink_param_set_message(system, AUTOPILOT, name.encode(), *field)
        for _ in range(ATTEMPTS):  # a late answer to the read above looks like a refusal
            kept = await self._ask_parameter(question, name, f"PX4 did not confirm the change of {name}")
            if kept == value or (not whole and isclose(kept, value, rel_tol=1e-6)):
                return
        raise LinkError(f"PX4 kept {name} at {kept} instead of {value}")

    async def download(self, system: int, mission_type: int) -> list[StoredItem]:
        """PX4 keeps a transfer open until it is acknowledged, even one of no items.

        Meanwhile it may serve no other station, and after 5 s it reports a time-out to the pilot. So every way out
        of a transfer that PX4 may have opened ends in an acknowledgement.
        """

        def acknowledge(result: int) -> None:
            self._send(mavlink.MAVLink_mission_ack_message(system, AUTOPILOT, result, mission_type))

        async with self._transfer:
            question = mavlink.MAVLink_mission_request_list_message(system, AUTOPILOT, mission_type)
            count = None
            try:
                count = (await self._ask_mission(question, "MISSION_COUNT")).count
                items = await self._download_items(system, mission_type, count)
            except (LinkError, asyncio.CancelledError) as error:
                # A PX4 that ignored the question is serving someone else, and would report our answer as an error.
                if count is not None or not isinstance(error, LinkError):
                    acknowledge(mavlink.MAV_MISSION_OPERATION_CANCELLED)
                raise
            acknowledge(mavlink.MAV_MISSION_ACCEPTED)
            return items

    async def _download_items(self, system: int, mission_type: int, count: int) -> list[StoredItem]:
        if count > MOST_ITEMS:
            raise LinkError(f"PX4 holds {count} items, and the limit is {MOST_ITEMS}")
        items = []
        for sequence in range(count):
            question = mavlink.MAVLink_mission_request_int_message(system, AUTOPILOT, sequence, mission_type)
            item = await self._ask_mission(question, "MISSION_ITEM_INT")
            params = item.param1, item.param2, item.param3, item.param4
            # In a command that has no place, these two are plain parameters.
            scale = 1 if item.frame == mavlink.MAV_FRAME_MISSION else 1e7
            x, y = (nan if abs(value) >= NOT_GIVEN else value / scale for value in (item.x, item.y))
            items.append(StoredItem(sequence, item.command, item.frame, params, x, y, item.z, bool(item.autocontinue)))
        return items

    async def _ask_parameter(self, question: Any, name: str, silence: str) -> int | float:
        frame, answer = await self._ask(question, lambda message: getattr(message, "param_id", "") == name, silence)
        return parameter_value(frame, answer.param_type)

    async def _ask_mission(self, question: Any, kind: str) -> Any:
        def fits(message: Any) -> bool:
            if getattr(message, "mission_type", None) != question.mission_type:
                return False
            if message.get_type() == "MISSION_ACK":
                return bool(message.type != mavlink.MAV_MISSION_ACCEPTED)
            return bool(message.get_type() == kind and getattr(message, "seq", 0) == getattr(question, "seq", 0))

        _, answer = await self._ask(question, fits, "PX4 did not send its stored items; check the link and try again")
        if answer.get_type() != kind:
            raise LinkError(f"PX4 refused to send its stored items (MAV_MISSION_RESULT {answer.type}); try again")
        return answer

    async def _ask(self, question: Any, fits: Callable[[Any], bool], silence: str) -> tuple[Frame, Any]:
        answer: asyncio.Future[tuple[Frame, Any]] = asyncio.get_running_loop().create_future()
        self._waiting[answer] = fits
        try:
            for _ in range(ATTEMPTS):
                self._send(question)
                with suppress(TimeoutError):
                    async with asyncio.timeout(ANSWER_S):
                        return await asyncio.shield(answer)
        finally:
            del self._waiting[answer]
        raise LinkError(silence)
