"""The fleet stays within what its link carries. `python -m tests.fleet.test_capacity` prints the figures."""

import pytest

from drivers.data.report import Event, Severity
from drivers.fleet.session import capacity
from drivers.fleet.session.capacity import WIFI_BYTES_PER_S, report_period_s
from tests.fleet.air import Air, report

RADIO_BYTES_PER_S = 57_600 / 10 * capacity.RADIO_USABLE_SHARE


def measure(vehicles, capacity_bytes_per_s, watched, duration_s=10):
    """Of one vehicle: reports a second and bytes a second. Then the whole link's bytes a second, and the air."""
    air = Air(capacity_bytes_per_s=capacity_bytes_per_s)
    first, *_ = [air.vehicle(number + 1) for number in range(vehicles)]
    air.console(watch=watched)
    air.run(2)
    air.tape.clear()
    air.run(duration_s)
    sizes = list(map(len, air.frames_of(first)))
    total_bytes = sum(len(frame) for _, frame in air.tape)
    return sizes.count(capacity.REPORT_BYTES) / duration_s, sum(sizes) / duration_s, total_bytes / duration_s, air


@pytest.mark.parametrize(
    ("vehicles", "link_bytes_per_s"),
    [(2, WIFI_BYTES_PER_S), (12, WIFI_BYTES_PER_S), (2, RADIO_BYTES_PER_S), (8, RADIO_BYTES_PER_S)],
)
def test_the_rate_follows_the_link_and_the_fleet(vehicles, link_bytes_per_s):
    rate_hz, _, total_bytes_per_s, air = measure(vehicles, link_bytes_per_s, watched=True)
    assert rate_hz == pytest.approx(1 / report_period_s(vehicles, link_bytes_per_s), abs=0.15)
    assert total_bytes_per_s < link_bytes_per_s * (1 - capacity.COMMAND_SHARE)
    assert all(heard.view for heard in air.stations[-1].heard.values())
    assert not air.stations[0].health(air.now_s).overloaded


def test_too_many_vehicles_for_a_radio_are_reported():
    air = measure(9, RADIO_BYTES_PER_S, watched=False, duration_s=1)[3]
    assert air.stations[0].health(air.now_s).overloaded


def test_with_no_console_only_reports_and_standard_messages_are_sent():
    rate_hz, bytes_per_s, *_ = measure(2, WIFI_BYTES_PER_S, watched=False)
    assert (rate_hz, bytes_per_s) == (10, 10 * capacity.REPORT_BYTES + capacity.STANDARD_BYTES_PER_S)


@pytest.mark.parametrize(("tick_hz", "hastened", "reports"), [(50, 1, 10), (40, 4, 40)])
def test_ten_reports_go_in_each_second_of_the_autopilots_clock(tick_hz, hastened, reports):
    vehicle = Air().vehicle(1)
    for start_s in (500.0, 0.0):  # the second run is after a reboot of the autopilot
        for tick in range(tick_hz * 10):
            vehicle.publish_report(report(1, start_s + hastened * tick / tick_hz), 1000 - start_s + tick / tick_hz)
        assert len(vehicle.take_frames()) == pytest.approx(10 * reports, abs=2)


def test_events_reach_a_late_console_once_each_and_dated():
    air = Air(loss=0.1)
    vehicle = air.vehicle(1)
    vehicle.publish_events([Event(0.0, Severity.ERROR, "before")], air.now_s)
    air.run(20)
    console = air.console()
    air.run(2)
    vehicle.publish_events([Event(0.0, Severity.INFO, "after")], air.now_s)
    air.run(5)
    assert [(who, event.text, round(event.time_s)) for who, event in console.events] == [
        (1, "before", 0),
        (1, "after", 22),
    ]


def test_events_keep_their_order_on_a_link_that_reorders():
    air = Air(delay_s=0.5)
    vehicle, console = air.vehicle(1), air.console()
    air.run(3)
    vehicle.publish_events([Event(0.0, Severity.INFO, letter) for letter in "abcdefgh"], air.now_s)
    air.run(3)
    assert "".join(event.text for _, event in sorted(console.events, key=lambda told: told[1].time_s)) == "abcdefgh"


def test_views_stop_when_the_console_leaves():
    air = Air()
    vehicle, console = air.vehicle(1), air.console()
    air.run(1)
    assert len(console.heard[1].view.returns) == 180
    air.stations.remove(console)
    air.run(4)
    air.tape.clear()
    air.run(2)
    assert max(map(len, air.frames_of(vehicle))) == capacity.REPORT_BYTES


if __name__ == "__main__":
    print("link vehicles reports/s bytes/s watched_bytes/s all_watched_bytes/s")
    for name, link, sizes in (("wifi", WIFI_BYTES_PER_S, (2, 32, 55)), ("radio", RADIO_BYTES_PER_S, (2, 4, 8))):
        for size in sizes:
            alone, watched = measure(size, link, False, 20), measure(size, link, True, 20)
            print(name, size, *(f"{value:.1f}" for value in (*alone[:2], *watched[1:3])))
