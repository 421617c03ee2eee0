"""Time moves by hand here: a link with chosen delays joins the clock to an autopilot with a chosen pace."""

import heapq
import itertools

import pytest

from drivers.mavlink.px4.clock import AutopilotClock

TICK_S = 0.002


class Link:
    def __init__(self, rate=1.0, down_s=0.004):
        self.wall_s, self.boot_s, self.rate, self.down_s = 1000.0, 50.0, rate, down_s
        self.up_open_s = self.down_open_s = 0.0  # a stalled direction delivers nothing before this
        self.clock = AutopilotClock(lambda: self.wall_s)
        self.readings, self.ages = [], []
        self._queue, self._order, self._ticks = [], itertools.count(), 0

    def run(self, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            self._ticks += 1
            self.wall_s += TICK_S
            self.boot_s += TICK_S * self.rate
            if self._ticks % 10 == 0:
                self._down(self._stamp, self.boot_s)
            if self._ticks % 100 == 0:
                self._post(max(self.wall_s + TICK_S, self.up_open_s), self._reply, self.wall_s)
            while self._queue and self._queue[0][0] <= self.wall_s:
                _, _, action, arguments = heapq.heappop(self._queue)
                action(*arguments)
                self.readings.append(self.clock.now())
        assert self.readings == sorted(self.readings)
        return self.clock.now() - self.boot_s

    def _post(self, due_s, action, *arguments):
        heapq.heappush(self._queue, (due_s, next(self._order), action, arguments))

    def _down(self, action, *arguments):
        self._post(max(self.wall_s + self.down_s, self.down_open_s), action, *arguments)

    def _reply(self, sent_s):
        self._down(self.clock.answer, sent_s, self.boot_s)

    def _stamp(self, boot_s):
        time_s = self.clock.stamp(boot_s)
        self.ages.append(self.clock.now() - time_s)


@pytest.mark.parametrize("rate", [0.5, 1.0, 1.0002, 4.0])
def test_it_follows_an_autopilot_at_any_pace(rate):
    link = Link(rate)
    assert abs(link.run(20)) < 0.01 * rate
    assert link.clock.rate == pytest.approx(rate, rel=0.01)


def test_poses_held_up_for_two_seconds_show_their_age():
    link = Link()
    link.run(5)
    link.down_open_s, before = link.wall_s + 2, len(link.ages)
    assert abs(link.run(1.9)) < 0.02
    assert abs(link.run(0.5)) < 0.02
    assert max(link.ages[before:]) == pytest.approx(2, abs=0.05)
    assert link.ages[-1] < 0.02


def test_a_delay_that_was_always_there_is_found():
    link = Link(down_s=1.5)
    assert abs(link.run(6)) < 0.02
    assert link.ages[-1] == pytest.approx(1.5, abs=0.03)


def test_a_stalled_uplink_does_not_age_fresh_poses():
    link = Link()
    link.run(5)
    link.up_open_s, before = link.wall_s + 3, len(link.ages)
    link.run(6)
    assert max(link.ages[before:]) < 0.03


def test_a_simulator_that_pauses_is_waited_for():
    link = Link()
    link.run(5)
    link.rate = 0.0
    link.run(0.6)
    link.rate = 1.0
    assert abs(link.run(5)) < 0.02
    assert link.clock.reboots == 0


def test_time_runs_on_over_a_reboot():
    link = Link()
    link.run(5)
    before_s, link.boot_s = link.clock.now(), 0.0
    link.run(3)
    assert link.clock.reboots == 1
    assert link.clock.now() - before_s == pytest.approx(3, abs=0.03)
    assert link.clock.boot_s(link.clock.now()) == pytest.approx(3, abs=0.03)
    assert link.ages[-1] < 0.02


def test_a_wild_stamp_does_not_move_it():
    link = Link()
    link.run(2)
    assert link.clock.stamp(1e9) is None
    assert abs(link.run(0.1)) < 0.02
