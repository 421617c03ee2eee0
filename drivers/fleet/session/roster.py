"""Who is on the link, and which of the senders that claim one id is believed.

A sender is one run of one program: an id and a random session. Anyone can record signed frames and send them again,
so a session that competes with a known one counts only once it has answered a probe. The first session of an id is
believed at once, because a phantom obstacle is safer than a missed one.
"""

from dataclasses import dataclass

from drivers.fleet.codec.wire import CONSOLE_SYSTEM, Packet

HEARD_S = 3.0  # silent for longer is lost
HANDOVER_S = 1.5  # a proven newcomer replaces a sender that has been silent this long
VACANT_S = 15.0  # after this an id is as free as one never heard
LATEST_S = 5.0  # a frame that took longer than the quickest one by this much is a replay
DRIFT = 0.002  # seconds a second that two clocks may run apart
SESSIONS_PER_VEHICLE = 4
CONSOLE_SESSIONS = 32


@dataclass
class Sender:
    system: int
    session: int
    first_heard_s: float
    heard_s: float
    clock_ms: int
    offset_s: float  # our clock less theirs, by the quickest frame so far
    proven: bool
    probed_s: float = float("-inf")
    report_ms: int = -1

    def lateness_s(self, clock_ms: int, now_s: float) -> float:
        return now_s - self.offset_s - clock_ms / 1000

    def clock_now_ms(self, now_s: float) -> int:
        """What the sender's clock reads, at least."""
        return max(0, round((now_s - self.offset_s) * 1000))


class Roster:
    """Bounded in size. Without a key no proof is worth anything, so `trusting` takes every sender as proven."""

    def __init__(self, *, trusting: bool) -> None:
        self._trusting = trusting
        self._senders: dict[int, dict[int, Sender]] = {}
        self.believed: dict[int, Sender] = {}

    def hear(self, packet: Packet, now_s: float, *, proof: bool = False) -> tuple[Sender, bool]:
        """Notes a frame. Returns its sender, and whether the frame is timely."""
        sender = self._sender_of(packet, now_s)
        sender.proven |= proof
        late_s = sender.lateness_s(packet.clock_ms, now_s)
        if packet.clock_ms <= sender.clock_ms:
            return sender, late_s <= LATEST_S
        if late_s > LATEST_S:
            if not (proof or self._trusting):
                return sender, False
            sender.offset_s += late_s  # it is alive, so its clock stood still: a laptop that slept
        else:
            sender.offset_s += min(late_s, DRIFT * (now_s - sender.heard_s))
        sender.heard_s, sender.clock_ms = now_s, packet.clock_ms
        return sender, True

    def believes(self, sender: Sender, now_s: float) -> bool:
        """Whether this sender speaks for its id. It takes the id over here when it has earned that."""
        if sender.system == CONSOLE_SYSTEM:
            return sender.proven
        holder = self.believed.setdefault(sender.system, sender)
        silence_s = sender.heard_s - holder.heard_s
        takes_over = silence_s > VACANT_S or (sender.proven and (silence_s > HANDOVER_S or not holder.proven))
        if takes_over and now_s - sender.heard_s < HEARD_S:
            self.believed[sender.system] = sender
        return self.believed[sender.system] is sender

    def live(self, system: int, now_s: float) -> list[Sender]:
        """The proven senders of this id that are heard now."""
        senders = self._senders.get(system, {}).values()
        return [sender for sender in senders if sender.proven and now_s - sender.heard_s < HEARD_S]

    def is_duplicated(self, system: int, now_s: float) -> bool:
        """Two runs overlap in time, which tells two vehicles from one that restarted."""
        live = self.live(system, now_s)
        newest_start_s = max((sender.first_heard_s for sender in live), default=0.0)
        return sum(sender.heard_s > newest_start_s for sender in live) > 1

    def heard_ids(self, now_s: float) -> list[int]:
        return sorted(system for system, sender in self.believed.items() if now_s - sender.heard_s < HEARD_S)

    def _sender_of(self, packet: Packet, now_s: float) -> Sender:
        senders = self._senders.setdefault(packet.system, {})
        if packet.session not in senders:
            if len(senders) >= (CONSOLE_SESSIONS if packet.system == CONSOLE_SYSTEM else SESSIONS_PER_VEHICLE):
                spare = [sender for sender in senders.values() if sender is not self.believed.get(packet.system)]
                live = self.live(packet.system, now_s)
                del senders[min(spare, key=lambda sender: (sender in live, sender.heard_s)).session]
            offset_s = now_s - packet.clock_ms / 1000
            senders[packet.session] = Sender(
                packet.system, packet.session, now_s, now_s, packet.clock_ms, offset_s, self._trusting
            )
        return senders[packet.session]
