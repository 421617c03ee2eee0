"""The console's source when it replays flight logs. Every open browser shares the one playback."""

import time
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from companion.config.errors import InputError
from companion.console.picture import EVENTS_SHOWN, Chart, draw_event, draw_last_command
from companion.console.recording import Recording
from companion.console.requests import Action, Playback, RequestError
from drivers.data.map import VehicleMap
from drivers.data.report import Event

TOGETHER_S = 1.0  # logs that start this soon are all in the first picture
_APART = "Some logs do not overlap by their computers' clocks, and play one after another."


class Replay:
    """Logs are lined up by their wall clocks, and the time that none of them covers is left out."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._chart = Chart()
        recordings = sorted((Recording(path, self._chart) for path in paths), key=lambda each: each.wall_start_s)
        self._warnings = [warning for recording in recordings for warning in recording.warnings]
        self._entries: list[tuple[float, Recording]] = []  # when each starts in the playback
        self._duration_s = 0.0
        zero_s = recordings[0].wall_start_s
        for recording in recordings:
            if recording.wall_start_s - zero_s > self._duration_s:
                zero_s = recording.wall_start_s - self._duration_s
                self._warnings.append(_APART)
            self._add(recording.wall_start_s - zero_s, recording)
        events = [
            (min(entry_s + max(0.0, time_s - recording.start_s), self._duration_s), recording.vehicle_id, event)
            for entry_s, recording in self._entries
            for time_s, event in recording.events
        ]
        self._events = sorted(events, key=lambda told: told[0])
        self._speed, self._playing = 1.0, False
        self._mark_s, self._marked_s = 0.0, time.monotonic()

    async def run(self) -> None:
        """A replay has no background work."""

    def picture(self) -> dict[str, Any]:
        at_s = self._position_s()
        current, past = self._current(at_s), bisect_right(self._events, at_s, key=lambda told: told[0])
        return {
            "time_s": time.monotonic(),
            "source": "these logs",
            "can_command": False,
            "warning": " ".join(dict.fromkeys(self._warnings)),
            "playback": {
                "position_s": at_s,
                "duration_s": self._duration_s,
                "speed": self._speed,
                "playing": self._playing and at_s < self._duration_s,
                "clocks_s": {vehicle_id: time_s for vehicle_id, (time_s, _) in current.items()},
                "coming": _drawn(self._events[past : past + EVENTS_SHOWN]),
            },
            "vehicles": [self._draw(time_s, recording) for _, (time_s, recording) in sorted(current.items())],
            "origin": self._chart.origin_deg,
            "events": _drawn(self._events[max(past - EVENTS_SHOWN, 0) : past]),
        }

    def map(self, vehicle_id: int) -> dict[str, Any]:
        found = self._current(self._position_s()).get(vehicle_id)
        return self._chart.draw_map(found[1].map(found[0]) if found else VehicleMap())

    async def read_plan(self, raw: bytes, vehicle_id: int | None) -> dict[str, Any]:
        raise RequestError("This is a replay: it plans no missions.")

    def act(self, action: Action) -> None:
        if not isinstance(action, Playback):
            raise RequestError("This is a replay: no vehicle can be commanded.")
        at_s = self._position_s()
        if at_s >= self._duration_s:
            self._playing = False
            at_s = 0.0 if action.playing else at_s
        if action.position_s is not None:
            at_s = min(max(action.position_s, 0.0), self._duration_s)
        self._mark_s, self._marked_s = at_s, time.monotonic()
        self._speed = action.speed or self._speed
        self._playing = self._playing if action.playing is None else action.playing

    def _current(self, at_s: float) -> dict[int, tuple[float, Recording]]:
        """Of each vehicle's logs the last that has started, with the time on its own clock."""
        return {
            recording.vehicle_id: (recording.start_s + max(0.0, at_s - entry_s), recording)
            for entry_s, recording in self._entries
            if entry_s <= max(at_s, TOGETHER_S)
        }

    def _draw(self, time_s: float, recording: Recording) -> dict[str, Any]:
        vehicle = recording.vehicle(time_s)
        more = {"command": draw_last_command(vehicle), "map_version": recording.map_version(time_s)}
        return self._chart.draw(vehicle, recording.trail(time_s)) | more

    def _add(self, entry_s: float, recording: Recording) -> None:
        for earlier_s, earlier in self._entries:
            if earlier.vehicle_id == recording.vehicle_id and entry_s - earlier_s < TOGETHER_S:
                problem = f"both start at the same moment with vehicle {earlier.vehicle_id}"
                raise InputError(f"{earlier.path} and {recording.path} {problem}; give the logs of one flight")
        self._entries.append((entry_s, recording))
        self._duration_s = max(self._duration_s, entry_s + recording.end_s - recording.start_s)

    def _position_s(self) -> float:
        played_s = (time.monotonic() - self._marked_s) * self._speed if self._playing else 0.0
        return min(self._mark_s + played_s, self._duration_s)


def _drawn(events: Sequence[tuple[float, int, Event]]) -> list[dict[str, Any]]:
    """Each with its time on its own log's clock, as `companion report` prints it, and its place in the playback."""
    return [draw_event(who, event, f"{event.time_s:.2f} s") | {"position_s": at_s} for at_s, who, event in events]
