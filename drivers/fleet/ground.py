"""A console's side of the fleet link, without I/O: what the vehicles say, and commands with their retries."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import ClassVar

from drivers.data.command import Command, CommandKind
from drivers.data.report import Event, VehicleReport, VehicleView
from drivers.fleet.codec.commands import Chunk, Reply, ReplyKind, split_command
from drivers.fleet.codec.packing import MalformedError, Reader
from drivers.fleet.codec.reports import decode_report
from drivers.fleet.codec.views import decode_event, decode_view
from drivers.fleet.codec.wire import CONSOLE_SYSTEM, Kind, Packet
from drivers.fleet.session.capacity import COMMAND_SHARE
from drivers.fleet.session.map_pieces import MapReceiver
from drivers.fleet.session.roster import Sender
from drivers.fleet.session.station import Setup, Station
from drivers.mavlink.allowance import Allowance

LISTEN_PERIOD_S = 0.7
RETRY_S = 0.3
EVENTS_KEPT = 500


@dataclass
class Heard:
    """The latest from one run of one vehicle."""

    sender: Sender
    report: VehicleReport | None = None
    view: VehicleView | None = None
    view_ms: int = -1
    view_name: tuple[int, int] = (-1, 0)  # the number and the length of the view that is arriving
    view_pieces: dict[int, bytes] = field(default_factory=dict)
    event_times: deque[tuple[int, float]] = field(default_factory=lambda: deque(maxlen=128))
    map: MapReceiver = field(default_factory=MapReceiver)


@dataclass(eq=False)
class Delivery:
    """A command on its way. `reply` is set once the vehicle has decided."""

    sender: Sender
    sequence: int
    urgent: bool
    issued_ms: int
    pieces: list[bytes]
    progress_s: float  # when the vehicle last confirmed a new piece
    held: int = 0
    round: deque[int] = field(default_factory=deque)
    next_round_s: float = float("-inf")
    reply: Reply | None = None

    @property
    def share(self) -> float:
        """Of the command that the vehicle is known to hold."""
        return min(self.held.bit_count() / len(self.pieces), 1.0)


class GroundStation(Station):
    READS: ClassVar[set[Kind]] = {Kind.REPORT, Kind.HELLO, Kind.VIEW, Kind.EVENT, Kind.REPLY, Kind.MAP}

    def __init__(self, setup: Setup, *, watch: bool) -> None:
        super().__init__(CONSOLE_SYSTEM, setup)
        self.heard: dict[int, Heard] = {}
        self.events: deque[tuple[int, Event]] = deque(maxlen=EVENTS_KEPT)
        self._watch = watch
        self._listen_s = float("-inf")
        self._deliveries: dict[int, Delivery] = {}
        self._sequence = 0
        self._commanding = Allowance(setup.capacity_bytes_per_s * COMMAND_SHARE, 0.2)

    def deliver(self, sender: Sender, command: Command, now_s: float) -> Delivery:
        """Sends and repeats the command until `withdraw`. Raises ValueError for one that cannot be sent."""
        pieces = split_command(command)
        self._sequence += 1
        urgent = command.kind is CommandKind.HOLD
        delivery = Delivery(sender, self._sequence, urgent, sender.clock_now_ms(now_s), pieces, now_s)
        self._deliveries[self._sequence] = delivery
        return delivery

    def withdraw(self, delivery: Delivery) -> None:
        self._deliveries.pop(delivery.sequence, None)

    def _handle(self, packet: Packet, now_s: float) -> bool:
        if packet.kind is Kind.REPLY:
            return self._handle_reply(packet, now_s)
        report = decode_report(packet.body, packet.system, now_s) if packet.kind is Kind.REPORT else None
        sender = self._admit(packet, now_s)
        if sender is None:
            return False
        heard = self.heard.get(sender.system)
        if heard is None or heard.sender is not sender:
            heard = self.heard[sender.system] = Heard(sender)
            self._listen_s = now_s
        if report and packet.clock_ms > sender.report_ms:
            sender.report_ms, heard.report = packet.clock_ms, report
        elif packet.kind is Kind.VIEW:
            self._gather_view(heard, packet, now_s)
        elif packet.kind is Kind.MAP:
            heard.map.take(packet.body)
        elif packet.kind is Kind.EVENT:
            self._keep_event(heard, *decode_event(packet.body, now_s))
        return True

    def _keep_event(self, heard: Heard, number: int, event: Event) -> None:
        """Once, and dated so that delays on the link do not change the order in which things happened."""
        if any(number == other for other, _ in heard.event_times):
            return
        after_s = max((time_s for other, time_s in heard.event_times if other < number), default=-math.inf)
        before_s = min((time_s for other, time_s in heard.event_times if other > number), default=math.inf)
        gap_s = min(0.001, (before_s - after_s) / 2)
        time_s = min(max(event.time_s, after_s + gap_s), before_s - gap_s)
        heard.event_times.append((number, time_s))
        self.events.append((heard.sender.system, replace(event, time_s=time_s)))

    def _gather_view(self, heard: Heard, packet: Packet, now_s: float) -> None:
        reader = Reader(packet.body)
        number, part, parts = reader.take("HBB")
        if part >= parts:
            raise MalformedError("a piece beyond the view's end")
        if heard.view_name != (number, parts):
            if packet.clock_ms <= heard.view_ms:
                return
            heard.view_name, heard.view_pieces, heard.view_ms = (number, parts), {}, packet.clock_ms
        if part not in heard.view_pieces:
            heard.view_pieces[part] = reader.rest()
            if len(heard.view_pieces) == parts:
                body = b"".join(heard.view_pieces[index] for index in range(parts))
                heard.view = decode_view(body, packet.system, now_s)

    def _handle_reply(self, packet: Packet, now_s: float) -> bool:
        reply = Reply.decode(packet.body)
        delivery = self._deliveries.get(reply.sequence)
        if reply.session != self.setup.session or delivery is None or delivery.sender.session != packet.session:
            return False
        if reply.verdict is not ReplyKind.INCOMPLETE:
            delivery.reply = reply
            self.withdraw(delivery)
        elif reply.held != delivery.held:
            delivery.held, delivery.progress_s = reply.held, now_s
        return True

    def _send_what_is_due(self, now_s: float) -> None:
        if self._watch and now_s >= self._listen_s:
            self._listen_s = now_s + LISTEN_PERIOD_S
            self._send(Kind.LISTEN, b"", now_s)
        # Short commands go first, and a hold waits for nothing.
        for delivery in sorted(self._deliveries.values(), key=lambda each: (len(each.pieces), each.next_round_s)):
            self._send_pieces(delivery, now_s)

    def _send_pieces(self, delivery: Delivery, now_s: float) -> None:
        sender, parts = delivery.sender, len(delivery.pieces)
        if not delivery.round and now_s >= delivery.next_round_s:
            delivery.round.extend([part for part in range(parts) if not delivery.held >> part & 1] or [0])
        while delivery.round:
            part = delivery.round[0]
            times_ms = delivery.issued_ms, sender.clock_now_ms(now_s)
            chunk = Chunk(
                sender.system, sender.session, delivery.sequence, *times_ms, part, parts, delivery.pieces[part]
            )
            if not self._send(Kind.COMMAND, chunk.encode(), now_s, None if delivery.urgent else self._commanding):
                return
            delivery.round.popleft()
            delivery.next_round_s = now_s + RETRY_S
