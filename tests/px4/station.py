"""A ground station on the autopilot's telemetry link, which keeps all that it hears."""

from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.transport import make_transport

COMPANION = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER


class Station:
    def __init__(self, rig, vehicle):
        self.heard = []  # the rig's time, and the frame
        self.tap = lambda _: None  # gets all that arrives
        self._rig, self._system = rig, vehicle.id
        self._encoder, self._deframer = Encoder(255, mavlink.MAV_COMP_ID_MISSIONPLANNER), Deframer(stream=False)
        self._transport = make_transport(vehicle.ground_station_url)
        self._transport.open(self._take)

    def close(self):
        self._transport.close()

    def send(self, message):
        self._transport.send(self._encoder.pack(message))

    def send_bytes(self, data):
        self._transport.send(data)

    def frames(self, component, since_s=0.0):
        return [frame for time_s, frame in self.heard if frame.component == component and time_s >= since_s]

    def messages(self, component, name, since_s=0.0):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        return [frame.decode() for frame in self.frames(component, since_s) if frame.message_id == number]

    async def connect(self):
        await self._rig.until(lambda: self.messages(COMPANION, "HEARTBEAT"), 60, "the companion's heartbeat")

    async def upload_items(self, items):
        """Each is the fields of MISSION_ITEM_INT, from its frame to its altitude."""

        def requested():
            names = "MISSION_REQUEST", "MISSION_REQUEST_INT"
            return [each.seq for name in names for each in self.messages(messages.AUTOPILOT, name)]

        self.send(mavlink.MAVLink_mission_count_message(self._system, 1, len(items), 0))
        for number, item in enumerate(items):
            await self._rig.until(lambda wanted=number: wanted in requested(), 60, "a request")
            self.send(mavlink.MAVLink_mission_item_int_message(self._system, 1, number, *item, 0))
        await self._rig.until(lambda: self.messages(messages.AUTOPILOT, "MISSION_ACK"), 60, "the upload")
        await self._rig.sleep(1.5)

    async def companion_bytes_per_s(self, duration_s):
        since_s = self._rig.time_s
        await self._rig.sleep(duration_s)
        return sum(len(frame.raw) for frame in self.frames(COMPANION, since_s)) / (self._rig.time_s - since_s)

    async def position_mode_with_collision_prevention(self):
        """The value of MPC_POS_MODE that this autopilot's version needs."""
        await self._rig.until(lambda: self.heard, 30, "the autopilot")
        self.send(
            messages.command(self._system, mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
        )
        await self._rig.until(lambda: self.messages(messages.AUTOPILOT, "AUTOPILOT_VERSION"), 30, "the version")
        version = self.messages(messages.AUTOPILOT, "AUTOPILOT_VERSION")[-1].flight_sw_version
        return 4 if (version >> 24, version >> 16 & 0xFF) >= (1, 16) else 3

    def _take(self, data):
        self._transport.keep_sender()
        self.tap(data)
        for frame in self._deframer.feed(data):
            self.heard.append((self._rig.time_s, frame))
            if (frame.component, frame.message_id) == (messages.AUTOPILOT, mavlink.MAVLINK_MSG_ID_HEARTBEAT):
                self.send(
                    mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
                )
