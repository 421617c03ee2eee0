"""A vehicle's commands: each signed one is obeyed at most once, only while fresh, and never out of order.

Freshness needs no wall clock. A command names the vehicle's session, which is new at every start, and the vehicle's
own clock as the console last knew it. Whatever could be replayed as fresh is still remembered here.
"""

from dataclasses import dataclass, field
from typing import Any

from drivers.data.command import Answer, Command, CommandKind
from drivers.fleet.codec.commands import Chunk, Reply, ReplyKind, decode_command
from drivers.fleet.codec.packing import MalformedError

FRESH_MS = 3000  # for the way here, and again for the wait until the pilot takes it
AHEAD_MS = 1000  # a console's estimate of our clock may run ahead by its drift
LONGEST_MS = 300_000  # from giving a command to its last retry: a large mission on a radio
MAX_CONSOLES = 1024
MAX_TRANSFERS = 4
MAX_WAITING = 64
REPLIES_KEPT = 16


@dataclass
class _Console:
    heard_ms: int
    newest: int = -1  # the highest sequence number decided
    replies: dict[int, Reply | None] = field(default_factory=dict)  # None: the pilot has not answered yet


class CommandQueue:
    def __init__(self) -> None:
        self._consoles: dict[int, _Console] = {}
        self._transfers: dict[tuple[int, int, int], dict[int, bytes]] = {}
        self._waiting: list[tuple[int, Command]] = []
        self._askers: dict[int, tuple[int, int]] = {}
        self._count = 0
        self._held_at_ms = -1
        self._held_by = -1
        self._overruled: set[int] = set()

    @staticmethod
    def is_fresh(chunk: Chunk, now_ms: int) -> bool:
        return -AHEAD_MS <= now_ms - chunk.sent_ms <= FRESH_MS and -AHEAD_MS <= now_ms - chunk.issued_ms <= LONGEST_MS

    def accept(self, session: int, chunk: Chunk, now_ms: int) -> Reply | None:
        """Takes a fresh piece from the console `session`. Returns what can be replied at once."""
        sequence = chunk.sequence
        console = self._console(session, now_ms)
        if console is None:
            return None
        if sequence in console.replies:
            return console.replies[sequence]
        if sequence <= console.newest:
            return Reply(session, sequence, ReplyKind.REFUSED, "a later command replaced it")
        pieces = self._gather(session, chunk)
        if len(pieces) < chunk.parts:
            return Reply(session, sequence, ReplyKind.INCOMPLETE, held=sum(1 << part for part in pieces))
        refusal = self._queue(session, chunk, b"".join(pieces[part] for part in range(chunk.parts)), now_ms)
        console.newest = sequence
        console.replies[sequence] = Reply(session, sequence, ReplyKind.REFUSED, refusal) if refusal else None
        _trim(console.replies, REPLIES_KEPT)
        return console.replies[sequence]

    def expire(self, now_ms: int) -> list[Answer]:
        """Refusals for the commands that the pilot has left waiting until they are no longer fresh."""
        late = [command for came_ms, command in self._waiting if now_ms - came_ms > FRESH_MS]
        del self._waiting[: len(late)]
        return [Answer(command.command_id, False, "the vehicle's planner is not responding") for command in late]

    def take(self) -> tuple[Command, ...]:
        waiting, self._waiting = self._waiting, []
        return tuple(command for _, command in waiting)

    def answer(self, answer: Answer) -> Reply | None:
        """Remembers the pilot's answer for the retries, and returns it as a reply."""
        if answer.command_id not in self._askers:
            return None
        session, sequence = self._askers.pop(answer.command_id)
        reply = Reply(session, sequence, ReplyKind.ACCEPTED if answer.accepted else ReplyKind.REFUSED, answer.reason)
        if session in self._consoles and sequence in self._consoles[session].replies:
            self._consoles[session].replies[sequence] = reply
        return reply

    def _console(self, session: int, now_ms: int) -> _Console | None:
        """None when memory is full of consoles that may still retry: forgetting one could repeat its command."""
        if session not in self._consoles and len(self._consoles) >= MAX_CONSOLES:
            oldest = next(iter(self._consoles))
            if now_ms - self._consoles[oldest].heard_ms <= LONGEST_MS + AHEAD_MS:
                return None
            del self._consoles[oldest]
        console = self._consoles[session] = self._consoles.pop(session, _Console(now_ms))
        console.heard_ms = now_ms
        return console

    def _gather(self, session: int, chunk: Chunk) -> dict[int, bytes]:
        name = (session, chunk.sequence, chunk.parts)
        pieces = self._transfers.pop(name, {})
        pieces[chunk.part] = chunk.data
        if len(pieces) < chunk.parts:
            self._transfers[name] = pieces
            _trim(self._transfers, MAX_TRANSFERS)
        return pieces

    def _queue(self, session: int, chunk: Chunk, data: bytes, now_ms: int) -> str:
        """Puts the command before the pilot, or says why not."""
        try:
            command = decode_command(data, self._count + 1)
        except MalformedError as error:
            return f"the vehicle cannot read this command: {error}"
        if refusal := self._respect_holds(session, command.kind, chunk.issued_ms):
            return refusal
        if len(self._waiting) >= MAX_WAITING + (command.kind is CommandKind.HOLD):
            return "the vehicle has too many commands waiting"
        self._count += 1
        self._waiting.append((now_ms, command))
        self._askers[self._count] = (session, chunk.sequence)
        _trim(self._askers, 4 * MAX_WAITING)
        return ""

    def _respect_holds(self, session: int, kind: CommandKind, issued_ms: int) -> str:
        """One console's hold must not be undone by another's late command, or by a program that keeps feeding goals."""
        if kind is CommandKind.HOLD:
            self._held_at_ms, self._held_by = max(self._held_at_ms, issued_ms), session
            self._overruled = self._consoles.keys() - {session}
        elif session != self._held_by and issued_ms < self._held_at_ms:
            return "another console ordered a hold after this command was given"
        elif kind in (CommandKind.GOTO, CommandKind.FOLLOW) and session in self._overruled:
            return "another console ordered a hold; resume first"
        elif kind in (CommandKind.RESUME, CommandKind.TAKEOFF):
            self._overruled = set()
        return ""


def _trim(entries: dict[Any, Any], size: int) -> None:
    while len(entries) > size:
        del entries[next(iter(entries))]
