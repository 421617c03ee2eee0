"""What a vehicle and a console have in common on the link: framing, the roster, and proofs of being alive."""

import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from drivers.fleet.codec.packing import MalformedError, Reader
from drivers.fleet.codec.wire import CONSOLE_SYSTEM, Kind, Packet, Wire
from drivers.fleet.session.capacity import COMMAND_SHARE, WIFI_BYTES_PER_S
from drivers.fleet.session.roster import Roster, Sender
from drivers.mavlink.allowance import Allowance

PROBE_PERIOD_S = 0.3
PROOF_WITHIN_MS = 3000
_FROM_CONSOLES = {Kind.LISTEN, Kind.COMMAND}


@dataclass(frozen=True)
class Setup:
    """All that a station takes from the world around it. Its times are on one steady clock, of any zero."""

    key: bytes | None
    session: int  # 32 random bits, new at every start
    started_s: float
    capacity_bytes_per_s: float = WIFI_BYTES_PER_S
    stream: bool = False
    signing_time: int = 0


class Station(ABC):
    """Bytes go in by `receive`; `poll`, called often, gives the frames to send. No clock, socket or randomness."""

    READS: ClassVar[set[Kind]]

    def __init__(self, system: int, setup: Setup) -> None:
        self.system = system
        self.setup = setup
        self.roster = Roster(trusting=setup.key is None)
        wanted = self.READS | {Kind.PROBE, Kind.PROOF}
        self._wire = Wire(system, setup.key, wanted, stream=setup.stream, signing_time=setup.signing_time)
        self.dropped = self._wire.dropped
        self._outbox: list[bytes] = []
        # Replayed frames can provoke probes and proofs, so these have a budget.
        self._proving = {
            kind: Allowance(setup.capacity_bytes_per_s * COMMAND_SHARE / 2, 1.0) for kind in (Kind.PROBE, Kind.PROOF)
        }

    def clock_ms(self, now_s: float) -> int:
        return max(0, round((now_s - self.setup.started_s) * 1000))

    def receive(self, data: bytes, now_s: float) -> bool:
        """Takes a datagram, or the next bytes of a serial line. True if they held a message that is believed."""
        believed = False
        for packet in self._wire.feed(data, now_s):
            if (packet.system, packet.session) == (self.system, self.setup.session):
                continue
            try:
                believed |= self._route(packet, now_s)
            except MalformedError:
                self.dropped["malformed"] += 1
        return believed

    def poll(self, now_s: float) -> list[bytes]:
        """The frames to send now, each a datagram."""
        self._send_what_is_due(now_s)
        return self.take_frames()

    def take_frames(self) -> list[bytes]:
        """The frames that are already waiting."""
        frames, self._outbox = self._outbox, []
        return frames

    def _send(self, kind: Kind, body: bytes, now_s: float, budget: Allowance | None = None) -> bool:
        if budget and not budget.has_room(now_s):
            return False
        self._outbox.append(self._wire.pack(kind, self.setup.session, self.clock_ms(now_s), body))
        if budget:
            budget.spend(now_s, len(self._outbox[-1]))
        return True

    def _route(self, packet: Packet, now_s: float) -> bool:
        if packet.kind is Kind.PROBE:
            if Reader(packet.body).take("BI") == (self.system, self.setup.session):
                echo = struct.pack("<IQ", packet.session, packet.clock_ms)
                self._send(Kind.PROOF, echo, now_s, self._proving[Kind.PROOF])
            return False
        if packet.kind is Kind.PROOF:
            session, asked_ms = Reader(packet.body).take("IQ")
            if session == self.setup.session and 0 <= self.clock_ms(now_s) - asked_ms <= PROOF_WITHIN_MS:
                self.roster.hear(packet, now_s, proof=True)
            return False
        if (packet.kind in _FROM_CONSOLES) != (packet.system == CONSOLE_SYSTEM):
            raise MalformedError("a console's message from a vehicle, or the reverse")
        return self._handle(packet, now_s)

    def _admit(self, packet: Packet, now_s: float) -> Sender | None:
        """The sender, if this frame is timely and speaks for its id. A doubtful sender is asked for proof."""
        sender, timely = self.roster.hear(packet, now_s)
        if timely and packet.system != self.system and self.roster.believes(sender, now_s):
            return sender
        if not (timely and sender.proven):
            # A console's first frames are always unproven, and are no sign of trouble.
            self.dropped["stale"] += not timely or packet.system != CONSOLE_SYSTEM
            body = struct.pack("<BI", sender.system, sender.session)
            if now_s - sender.probed_s >= PROBE_PERIOD_S:
                asked = self._send(Kind.PROBE, body, now_s, self._proving[Kind.PROBE])
                sender.probed_s = now_s if asked else sender.probed_s
        return None

    @abstractmethod
    def _handle(self, packet: Packet, now_s: float) -> bool:
        """Acts on a message of a kind in `READS`. May raise `MalformedError`, before it changes anything."""

    @abstractmethod
    def _send_what_is_due(self, now_s: float) -> None: ...
