"""Whose failsafe PX4 is in.

PX4 takes any change of mode during a failsafe for a pilot's takeover, and cancels the failsafe. So we ask for none.
Its heartbeat says that there is a failsafe, but not why, and most begin with the same Hold as the one for our own
lost stream. A second failsafe that begins during that Hold does not show at all.

There is one sure test, and it needs no request. PX4 ends the failsafe for a lost stream by itself when setpoints come
again, and goes back to offboard mode, unless another failsafe is pending. So on `resume` or `land` we stream the
present place and watch (`State.RECOVERING`). What is noted here only spares that test where it cannot succeed.
"""

from enum import Enum, auto

from drivers.data.status import AutopilotStatus, Mode


class FailsafeCause(Enum):
    NONE = auto()
    STREAM_LOST = auto()  # it began after our stream had stopped, or before this process started
    UNKNOWN = auto()  # it began in offboard mode while we streamed, though our setpoints may not have arrived
    OTHER = auto()

    def after(self, before: AutopilotStatus | None, status: AutopilotStatus, streaming: bool) -> "FailsafeCause":
        if not status.failsafe:
            return FailsafeCause.NONE
        if status.mode is not Mode.HOLD:  # whatever the cause, PX4 is taking the vehicle home or down
            return FailsafeCause.OTHER
        if self is not FailsafeCause.NONE:
            return self
        if before is not None and before.mode is not Mode.OFFBOARD:
            return FailsafeCause.OTHER
        return FailsafeCause.UNKNOWN if streaming else FailsafeCause.STREAM_LOST
