"""A vehicle's side of the fleet link, without I/O. `now_s` is the link's steady clock, not the autopilot's."""

import struct
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

from drivers.data.command import Answer, Command
from drivers.data.map import VehicleMap
from drivers.data.report import Event, FleetHealth, VehicleReport, VehicleView
from drivers.fleet.codec.beacon import standard_messages
from drivers.fleet.codec.commands import Chunk, Reply, ReplyKind
from drivers.fleet.codec.maps import split_map
from drivers.fleet.codec.reports import decode_report, encode_report
from drivers.fleet.codec.views import MAX_RETURNS, encode_event, encode_view
from drivers.fleet.codec.wire import MAX_BODY_BYTES, Kind, Packet
from drivers.fleet.session import capacity
from drivers.fleet.session.command_queue import CommandQueue
from drivers.fleet.session.consoles import ConsoleWatch
from drivers.fleet.session.map_pieces import MapSender
from drivers.fleet.session.roster import HEARD_S
from drivers.fleet.session.station import Setup, Station
from drivers.mavlink.allowance import Allowance

BEACON_PERIOD_S = 1.0
PROGRESS_PERIOD_S = 0.25
EVENTS_KEPT = 32
EVENT_REPEATS = 3  # nobody acknowledges an event
EVENT_REPEAT_S = 0.7
VIEW_PIECE_BYTES = MAX_BODY_BYTES - 4
FEWEST_RETURNS = 24
_NEVER = float("-inf")


@dataclass
class _Told:
    number: int
    event: Event
    happened_s: float
    repeats: int = EVENT_REPEATS
    due_s: float = _NEVER


class VehicleStation(Station):
    READS: ClassVar[set[Kind]] = {Kind.REPORT, Kind.HELLO, Kind.LISTEN, Kind.COMMAND}

    def __init__(self, vehicle_id: int, setup: Setup) -> None:
        super().__init__(vehicle_id, setup)
        self._commands = CommandQueue()
        self._peer_reports: dict[int, VehicleReport] = {}
        self._report: VehicleReport | None = None
        self._events: deque[_Told] = deque(maxlen=EVENTS_KEPT)
        self._view_pieces: deque[bytes] = deque()
        self._views = 0
        self._listener_sessions: deque[int] = deque(maxlen=8)
        self._reported_s = self._beacon_s = self._viewed_s = self._listened_s = self._progress_s = _NEVER
        self._consoles = ConsoleWatch()
        self._vehicles = 1
        self._flight_pace = Allowance(1 / capacity.FASTEST_REPORT_S, capacity.FASTEST_REPORT_S)
        self._link_pace = Allowance(1.0, capacity.FASTEST_REPORT_S)
        self._detail, self._telling = Allowance(1.0, 0.1), Allowance(1.0, 0.1)
        self._map, self._mapping = MapSender(), Allowance(1.0, 0.3)
        self._repeats = Allowance(setup.capacity_bytes_per_s * capacity.COMMAND_SHARE, 1.0)
        self._count_vehicles(setup.started_s)

    def publish_report(self, report: VehicleReport, now_s: float) -> None:
        """Sends the report if one is due. The top rate goes by the report's own time, which a simulator may hasten."""
        if self._report and not report.time_s >= self._report.time_s:
            self._flight_pace = Allowance(1 / capacity.FASTEST_REPORT_S, capacity.FASTEST_REPORT_S)
        self._report = report
        if self._flight_pace.has_room(report.time_s) and self._link_pace.has_room(now_s):
            self._flight_pace.spend(report.time_s, 1)
            self._link_pace.spend(now_s, 1)
            self._send(Kind.REPORT, encode_report(report), now_s)
            self._reported_s = now_s

    def publish_answers(self, answers: Iterable[Answer], now_s: float) -> None:
        for answer in answers:
            if reply := self._commands.answer(answer):
                self._send(Kind.REPLY, reply.encode(), now_s)

    def publish_events(self, events: Iterable[Event], now_s: float) -> None:
        for event in events:
            self._events.append(_Told(self._events[-1].number + 1 if self._events else 0, event, now_s))

    def wants_view(self, now_s: float) -> bool:
        # Slightly early, so that a tick that jitters does not halve the rate.
        due = now_s - self._viewed_s >= 0.9 * capacity.FASTEST_VIEW_S
        return due and self.is_watched(now_s) and not self._view_pieces and self._detail.has_room(now_s)

    def publish_view(self, view: VehicleView, now_s: float) -> None:
        """On a slow link the lidar's returns are thinned to what half a second of our share carries."""
        body = encode_view(view, int(min(max(self._detail.rate_per_s / 8, FEWEST_RETURNS), MAX_RETURNS)))
        starts = range(0, len(body), VIEW_PIECE_BYTES)
        self._views, self._viewed_s = (self._views + 1) % 65536, now_s
        self._view_pieces = deque(
            struct.pack("<HBB", self._views, part, len(starts)) + body[start : start + VIEW_PIECE_BYTES]
            for part, start in enumerate(starts)
        )

    def publish_map(self, vehicle_map: VehicleMap) -> None:
        self._map.update(split_map(vehicle_map))

    def take_reports(self, now_s: float, holder_now_s: float) -> tuple[VehicleReport, ...]:
        """Each peer's newest report since the last call, dated on the clock that now reads `holder_now_s`."""
        reports, self._peer_reports = self._peer_reports.values(), {}
        return tuple(replace(report, time_s=holder_now_s - (now_s - report.time_s)) for report in reports)

    def take_commands(self, now_s: float) -> tuple[Command, ...]:
        self.publish_answers(self._commands.expire(self.clock_ms(now_s)), now_s)
        return self._commands.take()

    def health(self, now_s: float) -> FleetHealth:
        period_s = capacity.report_period_s(self._vehicles, self.setup.capacity_bytes_per_s)
        return FleetHealth(
            peers=tuple(self.roster.heard_ids(now_s)),
            duplicate_id=bool(self.roster.live(self.system, now_s)),
            console_age_s=self._consoles.age_s(now_s),
            overloaded=period_s > capacity.SLOWEST_SAFE_REPORT_S,
            dropped=tuple(sorted((+self.dropped).items())),
        )

    def _handle(self, packet: Packet, now_s: float) -> bool:
        if packet.kind is Kind.COMMAND:
            return self._handle_command(packet, now_s)
        report = decode_report(packet.body, packet.system, now_s) if packet.kind is Kind.REPORT else None
        sender = self._admit(packet, now_s)
        if sender is None:
            return False
        if packet.kind is Kind.LISTEN:
            self._welcome(sender.session, sender.heard_s)
        elif report and packet.clock_ms > sender.report_ms:
            sender.report_ms = packet.clock_ms
            late_s = max(0.0, sender.lateness_s(packet.clock_ms, now_s))
            self._peer_reports[sender.system] = replace(report, time_s=now_s - late_s)
        return True

    def _handle_command(self, packet: Packet, now_s: float) -> bool:
        chunk = Chunk.decode(packet.body)
        if self.setup.key is None:
            self.dropped["unsigned"] += 1
            return False
        if chunk.vehicle_id != self.system:
            return False
        if chunk.session != self.setup.session or not CommandQueue.is_fresh(chunk, self.clock_ms(now_s)):
            self.dropped["stale"] += 1
            return False
        self._consoles.commanded(packet.session, chunk.sequence, now_s)
        if reply := self._commands.accept(packet.session, chunk, self.clock_ms(now_s)):
            self._send_reply(reply, now_s)
        return True

    def _send_reply(self, reply: Reply, now_s: float) -> None:
        if reply.verdict is ReplyKind.INCOMPLETE:
            if now_s - self._progress_s < PROGRESS_PERIOD_S:
                return
            self._progress_s = now_s
        self._send(Kind.REPLY, reply.encode(), now_s, self._repeats)

    def _welcome(self, session: int, heard_s: float) -> None:
        """A console that is new, or back, is told the recent events again."""
        if session not in self._listener_sessions or not self.is_watched(heard_s):
            self._listener_sessions.append(session)
            self._map.begin_round()
            for told in self._events:
                told.repeats = max(told.repeats, 2)
        self._listened_s = max(self._listened_s, heard_s)
        self._consoles.listened(session, heard_s)

    def is_watched(self, now_s: float) -> bool:
        return now_s - self._listened_s < HEARD_S

    def _count_vehicles(self, now_s: float) -> None:
        self._vehicles = 1 + len(self.roster.heard_ids(now_s))
        self._link_pace.rate_per_s = capacity.reports_per_s(self._vehicles, self.setup.capacity_bytes_per_s)
        self._detail.rate_per_s = self.setup.capacity_bytes_per_s * capacity.VIEW_SHARE / self._vehicles
        self._mapping.rate_per_s = self._detail.rate_per_s * capacity.MAP_PART
        self._telling.rate_per_s = self.setup.capacity_bytes_per_s * capacity.EVENT_SHARE / self._vehicles

    def _send_what_is_due(self, now_s: float) -> None:
        self.publish_answers(self._commands.expire(self.clock_ms(now_s)), now_s)
        if now_s - self._beacon_s >= BEACON_PERIOD_S:
            self._beacon_s = now_s
            self._count_vehicles(now_s)
            reporting = now_s - self._reported_s <= 1.5 * capacity.SLOWEST_REPORT_S
            if not reporting:
                self._send(Kind.HELLO, b"", now_s)
            messages = standard_messages(self._report if reporting else None, self.clock_ms(now_s))
            self._outbox += map(self._wire.pack_standard, messages)
        if self.is_watched(now_s):
            self._send_detail(now_s)
            self._send_map(now_s)
        else:
            self._view_pieces.clear()

    def _send_map(self, now_s: float) -> None:
        """It is paid for out of the views' share too."""
        while self._mapping.has_room(now_s) and (body := self._map.due(now_s)):
            self._send(Kind.MAP, body, now_s, self._mapping)
            self._detail.spend(now_s, len(self._outbox[-1]))
            self._map.sent()

    def _send_detail(self, now_s: float) -> None:
        while self._view_pieces and self._send(Kind.VIEW, self._view_pieces[0], now_s, self._detail):
            self._view_pieces.popleft()
        due = [told for told in reversed(self._events) if told.repeats and now_s >= told.due_s]
        for told in sorted(due, key=lambda told: -told.repeats):
            body = encode_event(told.number, now_s - told.happened_s, told.event)
            if not self._send(Kind.EVENT, body, now_s, self._telling):
                return
            told.repeats, told.due_s = told.repeats - 1, now_s + EVENT_REPEAT_S
