"""The console's source when it replays flight logs. Every open browser shares the one playback."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from companion.config.errors import InputError
from companion.console.picture import EVENTS_SHOWN, Chart, draw_event
from companion.console.recording import Recording
from companion.console.requests import Action, Playback, RequestError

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
            (entry_s + max(0.0, time_s - recording.start_s), recording.vehicle_id, event)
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
        # Of a vehicle's several logs, the last that has started.
        current = {
            recording.vehicle_id: (recording.start_s + max(0.0, at_s - entry_s), recording)
            for entry_s, recording in self._entries
            if entry_s <= max(at_s, TOGETHER_S)
        }
        events = [told for told in self._events if min(told[0], self._duration_s) <= at_s][-EVENTS_SHOWN:]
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
            },
            "vehicles": [
                self._chart.draw(recording.vehicle(time_s), recording.trail(time_s)) | {"command": None}
                for _, (time_s, recording) in sorted(current.items())
            ],
            "events": [draw_event(who, event, f"{when // 60:.0f}:{when % 60:04.1f}") for when, who, event in events],
        }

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
