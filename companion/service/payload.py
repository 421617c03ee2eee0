"""Joins the pilot's payload commands to the link to PX4."""

from collections.abc import Iterable

from drivers.data.payload import PayloadCommand
from drivers.mavlink.framing import Frame
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.payload import PayloadSender


class PayloadRelay:
    def __init__(self, px4: Px4Link) -> None:
        self._px4, self._sender = px4, PayloadSender(px4.send, px4.component)
        px4.observers.append(self._hear)

    def send(self, commands: Iterable[PayloadCommand]) -> list[str]:
        """Call it after every tick. Gives what to warn the operator of."""
        now_s, system = self._px4.clock.now(), self._px4.system_id
        for command in commands if system else ():
            self._sender.command(system or 0, command, now_s)
        return self._sender.poll(now_s)

    def _hear(self, frame: Frame) -> None:
        if frame.system == self._px4.system_id:
            self._sender.take(frame)
