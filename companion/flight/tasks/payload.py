"""What a mission has left running on the payload, so that it can stop while the mission is not being flown.

PX4 does the same when it leaves Mission mode: it pauses the trigger, stops a series of photos and levels the gimbal.
Like PX4, this lets a video run on.
"""

from typing import NamedTuple

from drivers.data.payload import PayloadCommand, PayloadKind

NEUTRAL = 2  # of GIMBAL_MANAGER_FLAGS
GIVE_UP_CONTROL, UNCHANGED = -3, -1  # in CONFIGURE_GIMBAL
_PAUSE_TRIGGER = PayloadCommand(None, PayloadKind.SWITCH_TRIGGER, (-1, 0, 1, 0, 0, 0, 0))
_UNPAUSE_TRIGGER = PayloadCommand(None, PayloadKind.SWITCH_TRIGGER, (-1, 0, 0, 0, 0, 0, 0))
_LEVEL_GIMBAL = (
    PayloadCommand(None, PayloadKind.POINT_GIMBAL, (None, None, None, None, NEUTRAL, 0, 0)),
    PayloadCommand(
        None, PayloadKind.CONFIGURE_GIMBAL, (GIVE_UP_CONTROL, GIVE_UP_CONTROL, UNCHANGED, UNCHANGED, 0, 0, 0)
    ),
)


class PayloadState(NamedTuple):
    """The commands whose effect lasts. None is "off"."""

    trigger: PayloadCommand | None = None
    photos: PayloadCommand | None = None
    gimbal: PayloadCommand | None = None
    interest: PayloadCommand | None = None

    def after(self, command: PayloadCommand) -> "PayloadState":
        first, _, third, *_ = (0.0 if value is None else value for value in command.params)
        match command.kind:
            case PayloadKind.TRIGGER_BY_DISTANCE | PayloadKind.OBLIQUE_SURVEY:
                return self._replace(trigger=command if first > 0 else None)
            case PayloadKind.SWITCH_TRIGGER if first >= 0 or third >= 0:
                return self._replace(trigger=None if first == 0 or third == 1 else command)
            case PayloadKind.START_PHOTOS if third != 1:
                return self._replace(photos=command)
            case PayloadKind.STOP_PHOTOS:
                return self._replace(photos=None)
            case PayloadKind.POINT_GIMBAL | PayloadKind.POINT_MOUNT:
                return self._replace(gimbal=command)
            case PayloadKind.LOOK_AT_PLACE | PayloadKind.LOOK_AHEAD:
                return self._replace(interest=command)
            case PayloadKind.LOOK_AT_NOTHING:
                return self._replace(interest=None)
        return self

    def stopped(self) -> list[PayloadCommand]:
        commands = [_PAUSE_TRIGGER] if self.trigger else []
        if self.photos:
            commands.append(PayloadCommand(None, PayloadKind.STOP_PHOTOS, (self.photos.params[0], 0, 0, 0, 0, 0, 0)))
        if self.interest:
            commands.append(PayloadCommand(None, PayloadKind.LOOK_AT_NOTHING))
        return [*commands, *(_LEVEL_GIMBAL if self.gimbal else ())]

    def restored(self) -> list[PayloadCommand]:
        """The gimbal first, so that no photo is taken before it points."""
        unpause = _UNPAUSE_TRIGGER if self.trigger and self.trigger.kind is PayloadKind.SWITCH_TRIGGER else None
        return [each for each in (self.gimbal, self.interest, self.photos, self.trigger, unpause) if each]
