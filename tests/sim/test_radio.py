from itertools import pairwise

import pytest

from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState, VehicleReport
from drivers.fleet.session.capacity import report_period_s
from sitl.scenario import Link
from sitl.stepped.radio import Radio

TICKS = 1000


def heard(link, vehicles=3, cut_off=()):
    """When and what 1, 2 and 3 get of vehicle 1's reports, one a tick, each with its tick's number as the altitude."""
    radio, inboxes = Radio(link, range(1, vehicles + 1), [0]), {1: [], 2: [], 3: []}
    radio.cut_off.update(cut_off)
    for step in range(5 * TICKS):
        now_s = step * 0.02
        if step % 5 == 0:
            place = GeoPoint(47.0, 8.0, step // 5)
            radio.publish(now_s, VehicleReport(1, now_s, place, (1.23456, 0, 0), 0, 3, FlightState.FLYING, 2, 1, 0.3))
        radio.deliver(now_s)
        for listener, inbox in inboxes.items():
            inbox += [(now_s, report) for report in radio.take_reports(listener)]
    return inboxes


def test_a_perfect_link_carries_every_report_to_every_peer_in_the_wires_precision():
    inboxes = heard(Link())
    assert [len(inbox) for inbox in inboxes.values()] == [0, TICKS, TICKS]
    assert inboxes[2][0][1].velocity_mps[0] == 1.23


def test_a_poor_link_loses_delays_and_reorders():
    inboxes = heard(Link(loss=0.3, delay_s=0.2))
    ticks = [report.position.altitude_m for _, report in inboxes[2]]
    delays_s = [now_s - 0.1 * report.position.altitude_m for now_s, report in inboxes[2]]
    assert [report.time_s for _, report in inboxes[2]] == pytest.approx([0.1 * tick + 0.1 for tick in ticks])
    assert len(ticks) / TICKS == pytest.approx(0.7, abs=0.07)
    assert (min(delays_s), max(delays_s)) == pytest.approx((0.1, 0.3), abs=0.021)
    assert any(later < earlier for earlier, later in pairwise(ticks))
    assert inboxes[2] != inboxes[3]


def test_a_large_fleet_reports_at_the_real_links_slower_rate():
    assert len(heard(Link(), vehicles=100)[2]) == pytest.approx(0.1 * TICKS / report_period_s(100), rel=0.02)
    assert report_period_s(100) > 0.15


def test_a_vehicle_that_is_cut_off_neither_hears_nor_is_heard():
    assert [len(inbox) for inbox in heard(Link(), cut_off=[2]).values()] == [0, 0, TICKS]
    assert not any(heard(Link(), cut_off=[1]).values())
