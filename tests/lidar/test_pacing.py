"""When the emulator's paced packets leave. The source queues four at a time, every 20 ms."""

import numpy as np
import pytest

from sitl.lidar_emulator.device import LONGEST_QUEUED_S, leaves_s

PERIOD_S = 0.005


def departures_s(queued_s):
    left_s = [0.0]
    for each_s in queued_s:
        left_s.append(leaves_s(each_s, left_s[-1], PERIOD_S))
    return np.array(left_s[1:])


def test_packets_that_come_in_bursts_leave_evenly():
    assert np.diff(departures_s(np.repeat(np.arange(1, 50) * 0.02, 4))) == pytest.approx(PERIOD_S, rel=0.01)


def test_a_source_that_was_held_up_leaves_no_lasting_backlog():
    measured_s = np.repeat(np.arange(1, 200) * 0.02, 4)
    queued_s = np.where((measured_s > 1) & (measured_s < 2), 2.0, measured_s)
    assert (departures_s(queued_s) - measured_s)[measured_s >= 2].max() <= LONGEST_QUEUED_S + 1e-9
