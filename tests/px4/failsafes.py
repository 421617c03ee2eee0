"""Starts PX4's failsafes as a ground station can, on the built-in autopilot and on real PX4 alike."""

from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink

ENDS_IN = {"remote control": Mode.LAND, "geofence": Mode.HOLD, "battery": Mode.LAND}


class Failsafes:
    def __init__(self, ground):
        self.sticks, self._ground = True, ground

    @classmethod
    async def prepare(cls, rig, ground):
        """Connects a joystick, with its sticks at rest."""
        self = cls(ground)
        await ground.write_parameter("NAV_RCL_ACT", 3)
        rig.on_step.append(self._send_sticks)
        await rig.sleep(1.0)
        return self

    async def start(self, cause):
        if cause == "remote control":
            self.sticks = False
        elif cause == "geofence":
            await self._ground.write_parameter("GF_MAX_VER_DIST", 0.5)
        else:
            await self._ground.write_parameter("BAT_CRIT_THR", 1.0)

    def _send_sticks(self):
        if self.sticks:
            self._ground.send(mavlink.MAVLink_manual_control_message(self._ground.system_id, 0, 0, 500, 0, 0))
