"""Reads the parameters that the checks judge, without waiting for those that this PX4 lacks.

A request for a missing parameter ends only in a time-out of some seconds. So the reader first asks for the markers of
the releases, and stops as soon as the answers name one. It then asks for what that release has. Each answer counts as
it comes, so a parameter that was left out of one board's firmware holds up nothing else.
"""

import asyncio
from collections.abc import Awaitable, Callable

from companion.service.checks.collision_prevention import COLLISION_PREVENTION_NAMES
from companion.service.checks.evidence import Parameters
from companion.service.checks.failsafes import failsafe_names
from companion.service.checks.parameters import rules_of
from companion.service.checks.releases import MARKER_NAMES, Release, release_of
from companion.service.checks.wind import WIND_NAMES
from drivers.mavlink.px4.exchange import LinkError

SPACING_S = 0.015  # between unanswered requests: PX4 drops an answer for which a serial line has no room


def names_of(release: Release) -> list[str]:
    """What the checks judge on `release`."""
    required = [rule.parameter for rule in rules_of(release)]
    return list(dict.fromkeys([*required, *failsafe_names(release), *WIND_NAMES, *COLLISION_PREVENTION_NAMES]))


class ParameterReader:
    def __init__(self, read: Callable[[str], Awaitable[float]], more: Callable[[], list[str]] = list) -> None:
        """`read` raises LinkError when PX4 does not answer. `more` names those that this vehicle's set-up adds."""
        self._read, self._more = read, more
        self._values: dict[str, float | None] = {}

    @property
    def values(self) -> Parameters:
        """During a refresh, a value stands until its new answer or its time-out."""
        return dict(self._values)

    @property
    def complete(self) -> bool:
        """Whether every parameter of the release has had its answer or its time-out."""
        release = release_of(self._values)
        return release is not None and all(name in self._values for name in names_of(release) + self._more())

    def forget(self) -> None:
        self._values = {}

    async def refresh(self) -> None:
        """A link that dies meanwhile costs one time-out, since the requests overlap."""
        markers = await self._read_markers()
        release = release_of(markers)
        names = names_of(release) + self._more() if release else []
        self._values = {name: value for name, value in self._values.items() if name in names} | markers
        async with asyncio.TaskGroup() as group:
            for name in names:
                if name not in markers:
                    await asyncio.wait([group.create_task(self._ask(name, self._values))], timeout=SPACING_S)

    async def _read_markers(self) -> dict[str, float | None]:
        markers: dict[str, float | None] = {}
        unasked = list(MARKER_NAMES)
        waiting: set[asyncio.Task[None]] = set()
        async with asyncio.TaskGroup() as group:
            while (unasked or waiting) and release_of(markers) is None:
                if unasked:
                    waiting.add(group.create_task(self._ask(unasked.pop(0), markers)))
                timeout_s = SPACING_S if unasked else None
                _, waiting = await asyncio.wait(waiting, timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED)
            for request in waiting:
                request.cancel()
        return markers

    async def _ask(self, name: str, answers: dict[str, float | None]) -> None:
        try:
            answers[name] = await self._read(name)
        except LinkError:
            answers[name] = None
