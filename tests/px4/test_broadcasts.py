"""What the link sends without an address, and PX4 therefore forwards, on a clock that the test moves."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from companion.service.obstacles import ObstacleSender
from drivers.mavlink.framing import Deframer, mavlink
from drivers.mavlink.gateway.addressing import target_of
from drivers.mavlink.px4.link import Px4Link
from tests.perception.rig import Rig
from tests.px4.support import heartbeat, odometry, packed

CRITICAL, INFO = mavlink.MAV_SEVERITY_CRITICAL, mavlink.MAV_SEVERITY_INFO


class Bench:
    def __init__(self, monkeypatch):
        self.link, self.time_s, self.kept_distance_m = Px4Link("udp://127.0.0.1:1"), 0.0, -1.0
        self.forwarded = []  # time, size and message
        self._steps = 0
        monkeypatch.setattr(self.link.clock, "now", lambda: self.time_s)
        monkeypatch.setattr(self.link.transport, "send", self._take)
        self.link.feed(packed(heartbeat()))

    def run(self, duration_s, scan_hz=10.0):
        """The event loop gets no turn, so the link's timer is served here."""
        for _ in range(round(duration_s * 100)):
            if self._steps % 20 == 0:
                self.link._poll()
                self.link._timer.cancel()
            if int(self._steps * scan_hz / 100) != int((self._steps + 1) * scan_hz / 100):
                self.link.send_obstacles(self.time_s, [5.0] * 72, 0.0, 0.2, 12.0)
            self._steps += 1
            self.time_s = self._steps / 100

    def times_s(self, name, since_s=0.0):
        return [time_s for time_s, _, message in self.forwarded if message.get_type() == name and time_s >= since_s]

    def texts(self):
        return [message.text for *_, message in self.forwarded if message.get_type() == "STATUSTEXT"]

    def busiest_second_bytes(self, since_s=0.0):
        starts_s = [time_s for time_s, *_ in self.forwarded if time_s >= since_s]
        return max(sum(size for at_s, size, _ in self.forwarded if 0 <= at_s - each < 0.999) for each in starts_s)

    def _take(self, data):
        (frame,) = Deframer(stream=False).feed(data)
        message = frame.decode()
        if target_of(frame) != (1, 1):
            self.forwarded.append((self.time_s, len(data), message))
        elif message.get_type() == "PARAM_REQUEST_READ" and message.param_id == "CP_DIST":
            self.link.feed(packed(mavlink.MAVLink_param_value_message(b"CP_DIST", self.kept_distance_m, 9, 1, 0)))
        return True


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


async def test_no_second_takes_more_than_a_quarter_of_the_radio_and_no_critical_text_is_lost(bench):
    critical = [f"Critical {number}" for number in range(30)]
    for number in range(300):
        bench.link.send_text(f"{number} " + "x" * number, INFO)
        if number % 10 == 0:
            bench.link.send_text(critical[number // 10], CRITICAL)
        bench.run(0.02)
    bench.run(25)
    assert bench.busiest_second_bytes() <= 300
    assert [text for text in bench.texts() if text.startswith("Critical")] == critical
    assert bench.times_s("OBSTACLE_DISTANCE", since_s=25)


async def test_a_critical_text_overtakes_a_backlog_whose_stale_end_is_dropped(bench):
    for number in range(60):
        bench.link.send_text(f"{number:<190}.", INFO)
    bench.link.send_text("Critical", CRITICAL)
    bench.run(1.3)
    assert "Critical" in bench.texts()
    bench.run(30)
    assert bench.times_s("STATUSTEXT")[-1] < 15


async def test_critical_texts_wait_for_as_long_as_it_takes(bench):
    for number in range(30):
        bench.link.send_text(f"{number:<198}.", CRITICAL)
    bench.run(40)
    assert len(bench.texts()) == 30 * 4


async def test_a_critical_text_that_waits_is_sent_when_the_link_closes(bench):
    for words, severity in (("x" * 199, INFO), ("Stopping", INFO), ("Could not stop", CRITICAL)):
        bench.link.send_text(words, severity)
    assert len(bench.texts()) == 4
    bench.link.close()
    assert bench.texts()[4:] == ["Could not stop"]


@pytest.mark.parametrize("scan_hz", [5.5, 7, 10, 20])
async def test_obstacles_follow_collision_prevention_being_switched_on_and_off(bench, scan_hz):
    bench.run(4.2, scan_hz)
    bench.kept_distance_m = 2.0
    for number in range(20):
        bench.link.send_text(f"{number:<190}.", CRITICAL)
    bench.run(11, scan_hz)
    times_s = bench.times_s("OBSTACLE_DISTANCE", since_s=4.2)
    assert times_s[0] < 5.2
    assert max(later - earlier for earlier, later in pairwise(times_s)) < 0.4
    assert len(times_s) == pytest.approx(5 * (15.2 - times_s[0]), abs=2)

    bench.kept_distance_m = -1.0
    bench.run(20, scan_hz)
    assert bench.busiest_second_bytes(since_s=16) <= 300


async def test_each_scan_is_offered_once_and_a_late_one_not_at_all(bench, monkeypatch):
    rig, offered_s = Rig(), []
    bench.link.feed(packed(odometry(1.0)))
    monkeypatch.setattr(bench.link, "send_obstacles", lambda time_s, *_: offered_s.append(time_s))
    sender = ObstacleSender(SimpleNamespace(px4=bench.link, config=rig.config))
    first, late, third = rig.run(0.3)
    for seen, age_s in ((first, 0.1), (first, 0.2), (late, 0.7), (third, 0.1)):
        bench.time_s = seen.time_s + age_s
        sender.send(SimpleNamespace(surroundings=seen))
    assert offered_s == [first.time_s, third.time_s]


async def test_sectors_are_worked_out_only_for_a_message_that_is_sent(bench):
    assert bench.link.wants_obstacles()
    bench.run(0.5)
    assert bench.times_s("OBSTACLE_DISTANCE") and not bench.link.wants_obstacles()
