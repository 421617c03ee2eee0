"""Which of PX4's messages a program gets, and how often.

The service has turned most of PX4's streams down, and it asks PX4 questions of its own. A program gets the streams
at PX4's usual rates or at those it asks for, and only the answers to its own questions.
"""

from collections import deque
from collections.abc import Mapping
from math import inf, isnan

from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.streams import ODOMETRY_BYTES, PX4_SHARE_OF_LINE, message_ids, pose_rate_hz

MOST_BYTES_PER_S = 60_000.0  # on any link: relaying them costs processor time
NEEDED_SHARE = 1.5  # of the poses' bytes, for all that the service itself needs
FRAMING_BYTES = 12
EARLY_SHARE = 0.25  # of a period, by which a message may come too soon
MADE_UP_PERIODS = 3  # messages that were held up come together
ANSWERED_WITHIN_S, LISTED_WITHIN_S = 5.0, 120.0
KEPT_QUESTIONS = 64
# PX4 v1.16's rates on an onboard link, for the streams that the service turns down.
USUAL_HZ = message_ids(
    {
        "LOCAL_POSITION_NED": 30,
        "GLOBAL_POSITION_INT": 50,
        "ATTITUDE": 100,
        "ATTITUDE_QUATERNION": 50,
        "ALTITUDE": 10,
        "VFR_HUD": 10,
        "SYS_STATUS": 5,
        "GPS_RAW_INT": 5,
        "RC_CHANNELS": 20,
        "HIGHRES_IMU": 50,
        "POSITION_TARGET_LOCAL_NED": 10,
        "POSITION_TARGET_GLOBAL_INT": 10,
        "ATTITUDE_TARGET": 10,
        "SERVO_OUTPUT_RAW": 10,
    }
)


class Telemetry:
    def __init__(self, capacity_bytes_per_s: float | None) -> None:
        needed = NEEDED_SHARE * pose_rate_hz(capacity_bytes_per_s) * ODOMETRY_BYTES
        self._spare_bytes_per_s = min((capacity_bytes_per_s or inf) * PX4_SHARE_OF_LINE - needed, MOST_BYTES_PER_S)
        self._asked_hz: dict[int, float] = {}
        self._due_s: dict[int, float] = {}
        self._parameters: deque[tuple[bytes, float]] = deque(maxlen=KEPT_QUESTIONS)  # each name, and until when
        self._listing_until_s = -inf
        self._timesyncs: deque[bytes] = deque(maxlen=KEPT_QUESTIONS)

    def rates_hz(self) -> dict[int, float]:
        """To ask PX4 for. On a slow line the usual rates share what those that were asked for have left."""
        usual_hz = {number: hz for number, hz in USUAL_HZ.items() if number not in self._asked_hz}
        share = min((self._spare_bytes_per_s - _bytes_per_s(self._asked_hz)) / max(_bytes_per_s(usual_hz), 1.0), 1.0)
        return {number: hz * share for number, hz in usual_hz.items() if hz * share >= 0.5} | self._asked_hz

    def set_interval(self, number: float, interval_us: float) -> str:
        """As MAV_CMD_SET_MESSAGE_INTERVAL: 0 is the usual rate, and below that is none. Gives the refusal, or ""."""
        if number not in mavlink.mavlink_map or number == mavlink.MAVLINK_MSG_ID_HEARTBEAT or isnan(interval_us):
            return f"message {number:g} has no rate that can be set"
        asked_hz = {each: hz for each, hz in self._asked_hz.items() if each != number}
        if interval_us:
            asked_hz[int(number)] = max(1e6 / interval_us, 0.0)
        if _bytes_per_s(asked_hz) > self._spare_bytes_per_s:
            return "the link to PX4 has no room for that rate"
        self._asked_hz, self._due_s = asked_hz, {}
        return ""

    def forget(self) -> None:
        """For the next program."""
        self._asked_hz = {}

    def let_through(self, number: float) -> None:
        """The next of these messages was asked for by itself."""
        if number in self._asked_hz:
            self._due_s[int(number)] = -inf

    def note_question(self, frame: Frame, now_s: float) -> None:
        if frame.message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC:
            self._timesyncs.append(_sent_stamp(frame))
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST:
            self._listing_until_s = now_s + LISTED_WITHIN_S
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_SET:
            self._parameters.append((_name(frame, 6), now_s + ANSWERED_WITHIN_S))
        elif frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ:
            index = frame.payload[:2].ljust(2, b"\0")
            self._parameters.append((_name(frame, 4) if index[1] >= 0x80 else index, now_s + ANSWERED_WITHIN_S))

    def passes(self, frame: Frame, now_s: float) -> bool:
        if frame.message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC:
            return _sent_stamp(frame) in self._timesyncs
        if frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            known_as = _name(frame, 8), frame.payload[6:8]
            asked = any(each in known_as and now_s < until_s for each, until_s in self._parameters)
            return asked or now_s < self._listing_until_s
        if (rate_hz := self._asked_hz.get(frame.message_id)) is None:
            return True
        period_s = 1 / rate_hz if rate_hz else inf
        due_s = self._due_s.get(frame.message_id, now_s if rate_hz else inf)
        if due_s == inf or now_s < due_s - EARLY_SHARE * period_s:
            return False
        self._due_s[frame.message_id] = max(due_s, now_s - MADE_UP_PERIODS * period_s) + period_s if rate_hz else inf
        return True


def _bytes_per_s(rates_hz: Mapping[int, float]) -> float:
    return float(sum(hz * (mavlink.mavlink_map[each].unpacker.size + FRAMING_BYTES) for each, hz in rates_hz.items()))


def _name(frame: Frame, at: int) -> bytes:
    return frame.payload[at : at + 16].partition(b"\0")[0]


def _sent_stamp(frame: Frame) -> bytes:
    return frame.payload[8:16].ljust(8, b"\0")
