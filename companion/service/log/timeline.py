"""A flight's events, with the commands that it was given among them."""

from collections.abc import Iterable

from companion.service.log.records import LoggedOutput
from drivers.data.command import Answer, Command, Source
from drivers.data.report import Event, Severity

STREAM_S = 1.5  # goals that follow each other this closely are one entry


class Timeline:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self._unanswered: dict[int, Command] = {}
        self._stream: tuple[object, ...] = ()  # what the last entry's commands have in common
        self._count, self._last_s = 0, 0.0

    def add(self, now_s: float, commands: Iterable[Command], output: LoggedOutput) -> None:
        """Takes each tick, in order."""
        self._unanswered |= {command.command_id: command for command in commands}
        for answer in output.answers:
            if command := self._unanswered.pop(answer.command_id, None):
                self._add_command(now_s, command, answer)
        if output.events:
            self.events += output.events
            self._stream = ()

    def _add_command(self, now_s: float, command: Command, answer: Answer) -> None:
        stream = (command.kind, command.source, answer.reason)
        goes_on = stream == self._stream and now_s - self._last_s <= STREAM_S
        self._stream, self._count, self._last_s = stream, self._count + 1 if goes_on else 1, now_s
        by = "" if command.source is Source.OPERATOR else f" of the {command.source}"
        text = f"Command{by}: {command.kind.name.lower()}"
        text += (
            f" {self._count} times, the last" if goes_on and command.arguments else f" {self._count} times" * goes_on
        )
        text += f" ({command.arguments})" if command.arguments else ""
        text += "" if answer.accepted else f", refused: {answer.reason}"
        began_s = self.events.pop().time_s if goes_on else now_s
        self.events.append(Event(began_s, Severity.INFO if answer.accepted else Severity.WARNING, text))
