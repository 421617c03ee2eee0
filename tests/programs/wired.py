"""A gateway and the link to PX4, with lists in place of their sockets and a clock that is moved by hand."""

from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.mavlink.gateway.gateway import Gateway
from drivers.mavlink.gateway.orders import Situation
from drivers.mavlink.px4.encoding import MODE_NUMBERS
from drivers.mavlink.px4.link import Px4Link
from tests.px4.support import heartbeat, packed

ORIGIN = (470_000_000, 80_000_000, 400_000)
HOVERING = Situation(FlightState.HOLDING, refusal="", ground_altitude_m=400.0, down_m=-3.0)
PARKED = HOVERING._replace(state=FlightState.IDLE, down_m=0.0)


class Wired:
    def __init__(self, situation=HOVERING, key=None, px4_url="udpout://127.0.0.1:9"):
        self.now_s, self.to_px4, self.to_program, self.warnings = 100.0, [], [], []
        self.px4 = Px4Link(px4_url)
        self.px4.clock.now = self.px4.clock.wall = lambda: self.now_s
        self.px4.transport.send = lambda data: self.to_px4.extend(Deframer(stream=False).feed(data))
        self.gateway = Gateway("udpout://127.0.0.1:9", key, self.px4, self.warnings.append)
        self.gateway.transport.send = lambda data: self.to_program.extend(Deframer(stream=False).feed(data))
        self.px4.observers.append(self.gateway._relay)
        self.program = Encoder(245, 190)
        self.beat(armed=situation.state is not FlightState.IDLE, in_air=situation.state is not FlightState.IDLE)
        self.from_px4(mavlink.MAVLink_gps_global_origin_message(*ORIGIN))
        self.from_px4(mavlink.MAVLink_home_position_message(*ORIGIN, 0, 0, 0.5, (1, 0, 0, 0), 0, 0, 0))
        self.gateway.publish(situation)
        self.send(heartbeat())
        self.to_px4.clear()
        self.to_program.clear()

    def beat(self, mode=Mode.OFFBOARD, armed=True, in_air=True):
        """The mode that the program is shown."""
        main, sub = MODE_NUMBERS[mode]
        beat = heartbeat(base_mode=1 | 128 * armed, custom_mode=main << 16 | sub << 24)
        self.from_px4(beat)
        self.from_px4(mavlink.MAVLink_extended_sys_state_message(0, 2 if in_air else 1))
        self.from_px4(beat)
        shown = self.heard("HEARTBEAT")[-1].custom_mode
        return next(mode for mode, (main, sub) in MODE_NUMBERS.items() if shown == main << 16 | sub << 24)

    def from_px4(self, message, system=1, component=1):
        self.px4.feed(packed(message, system, component))

    def send(self, message, sender=("127.0.0.1", 1)):
        self.feed(self.program.pack(message), sender)

    def feed(self, data, sender=("127.0.0.1", 1), after_s=0.02):
        self.now_s += after_s
        self.gateway.transport.sender = sender
        self.gateway.feed(data)

    def heard(self, name):
        number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        return [frame.decode() for frame in self.to_program if frame.message_id == number]

    @property
    def results(self):
        return [each.result for each in self.heard("COMMAND_ACK")]

    @property
    def passed_on(self):
        return [frame for frame in self.to_px4 if frame.component == 192]


def local(mask, position=(0, 0, 0), velocity=(0, 0, 0), acceleration=(0, 0, 0), yaw=(0, 0), frame=1, system=1):
    return mavlink.MAVLink_set_position_target_local_ned_message(
        0, system, 1, frame, mask, *position, *velocity, *acceleration, *yaw
    )
