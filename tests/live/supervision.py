"""The other ends of the service's one-way messages: systemd's socket and a ground station."""

import socket
import tempfile
from contextlib import suppress

from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.mavlink.transport import make_transport


class Systemd:
    """Make it before the service starts."""

    def __init__(self, flight):
        path = f"{flight.stack.enter_context(tempfile.TemporaryDirectory())}/notify"  # a socket's path must be short
        self._socket = flight.stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._socket.bind(path)
        self._socket.setblocking(False)
        self._lines = []
        flight.vehicle.environment |= {"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "400000"}
        flight.rig.on_step.append(self._read)

    def take(self):
        """The lines since the last call."""
        self._read()
        lines, self._lines = self._lines, []
        return lines

    def _read(self):
        with suppress(BlockingIOError):
            while True:
                self._lines += self._socket.recv(4096).decode().splitlines()


class GroundStation:
    """Keeps what the on-board computer says through the autopilot."""

    def __init__(self, flight):
        self.heard = []
        self._encoder, self._deframer = Encoder(255, mavlink.MAV_COMP_ID_MISSIONPLANNER), Deframer(stream=False)
        self._transport = make_transport(flight.vehicle.ground_station_url)
        self._transport.open(self._take)
        flight.stack.callback(self._transport.close)

    def of_type(self, name):
        return [message for message in self.heard if message.get_type() == name]

    def _take(self, data):
        self._transport.keep_sender()
        for frame in self._deframer.feed(data):
            if frame.component == mavlink.MAV_COMP_ID_ONBOARD_COMPUTER:
                self.heard.append(frame.decode())
            elif frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                kind = mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID
                self._transport.send(self._encoder.pack(mavlink.MAVLink_heartbeat_message(*kind, 0, 0, 0, 3)))
