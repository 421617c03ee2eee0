"""Fills in a mission command that means "the one stored on the autopilot"."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import replace

from companion.config.errors import InputError
from companion.config.missions import RawItem, mission_from_items
from companion.config.missions.assembly import renumbered
from drivers.data.command import DOWNLOAD_S, Answer, Command, Source
from drivers.mavlink.px4.exchange import LinkError, StoredItem
from drivers.mavlink.px4.link import Px4Link


class StoredMission:
    """Holds such a command back while the mission downloads. A later command cancels it, but not a program's."""

    def __init__(self, px4: Px4Link, refuse: Callable[[Answer], None]) -> None:
        self._px4, self._refuse = px4, refuse
        self._waiting: tuple[Command, asyncio.Task[Command]] | None = None

    def complete(self, commands: Iterable[Command]) -> tuple[Command, ...]:
        """The commands that the pilot can obey now."""
        ready = []
        for command in commands:
            if command.source is Source.PROGRAM and self._waiting and self._waiting[0].source is not Source.PROGRAM:
                self._refuse(Answer(command.command_id, False, "another's mission is about to start"))
                continue
            self.cancel("a later command took its place")
            if command.needs_download:
                self._waiting = command, asyncio.create_task(self._download(command))
            else:
                ready.append(command)
        if self._waiting and self._waiting[1].done():
            try:
                ready.append(self._waiting[1].result())
                self._waiting = None
            except (LinkError, InputError) as error:
                self.cancel(str(error))
            except TimeoutError:
                self.cancel(f"PX4 did not send the mission within {DOWNLOAD_S:g} s; send it as a file")
        return tuple(ready)

    def cancel(self, reason: str) -> None:
        """Refuses the command that waits, if there is one."""
        if self._waiting:
            (command, download), self._waiting = self._waiting, None
            if not download.cancel():
                download.exception()  # marks a failure as seen
            self._refuse(Answer(command.command_id, False, reason))

    async def _download(self, command: Command) -> Command:
        async with asyncio.timeout(DOWNLOAD_S):
            items = await self._px4.download_mission()
            if not items:
                raise InputError("PX4 holds no mission; upload one from the ground station")
            fence = await self._px4.download_fence()
        return replace(command, mission=await asyncio.to_thread(mission_from_items, _raw(items), _raw(fence)))


def _raw(items: list[StoredItem]) -> list[RawItem]:
    """Ground stations number items from 1, and MAVLink's jumps count from 0."""
    return renumbered([RawItem(*item) for item in items])
