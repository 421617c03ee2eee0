import json

import pytest
from matplotlib.image import imread

from companion.service.log.reader import FlightLog
from companion.service.log.replay import replay
from companion.service.log.report import HIT_CELL_M, account_of
from tests.log.flights import FORMAT_1, companion, rewrite


def editing_tick(number, change):
    def edit(topic, payload):
        if topic != "/tick" or (tick := json.loads(payload))["index"] != number:
            return payload
        return json.dumps(tick).encode() if change(tick) is not False else None

    return edit


def test_a_replay_gives_the_same_outputs(recorded):
    result = replay(recorded[0])
    assert result.ticks == len(list(FlightLog(recorded[0]).ticks())) > 100
    assert (result.differing, result.stopped, result.warnings) == (0, "", [])
    assert [event for event in result.events if not event.text.startswith("Command")] == recorded[1].events


def test_a_log_cut_short_verifies_with_a_warning(recorded, tmp_path):
    data = recorded[0].read_bytes()
    (tmp_path / "cut.mcap").write_bytes(data[: len(data) // 2])
    done = companion("replay", tmp_path / "cut.mcap", "--verify")
    assert done.returncode == 0 and "same outputs" in done.stdout and "cut short" in done.stderr
    assert "damaged" not in done.stderr


def test_verify_fails_and_says_where_an_output_differs(recorded, tmp_path):
    def nudge(tick):
        tick["output"]["reference"][1][0][1] += 0.001

    done = companion("replay", rewrite(recorded[0], tmp_path / "a.mcap", editing_tick(100, nudge)), "--verify")
    assert done.returncode == 1
    assert done.stdout.startswith("1 of ") and "tick 100" in done.stdout
    assert "output.reference[1].position_m[1]" in done.stdout


def test_a_replay_really_runs_the_planner(recorded, tmp_path):
    def widen(_, payload):
        return payload.replace(b'"clearance_m":1.0,"max_speed_mps":2.0', b'"clearance_m":1.0,"max_speed_mps":1.5')

    assert replay(rewrite(recorded[0], tmp_path / "a.mcap", widen)).differing > 50


def test_a_replay_stops_where_a_tick_is_missing(recorded, tmp_path):
    result = replay(rewrite(recorded[0], tmp_path / "a.mcap", editing_tick(20, lambda _: False)))
    assert (result.ticks, result.differing) == (20, 0) and "missing" in result.stopped


def test_the_report_lists_events_and_draws_the_flight(recorded, tmp_path):
    done = companion("report", recorded[0], "--out", tmp_path / "flight.png")
    assert done.returncode == 0, done.stderr
    for text in (
        "Command: goto (47.3977690, 8.5456339), refused: on the ground",
        "The lidar is not connected: gone",
        "Landed",
    ):
        assert text in done.stdout
    assert imread(tmp_path / "flight.png").std() > 0.05


def test_the_report_keeps_an_obstacle_in_one_place_through_a_reset(recorded):
    account = account_of(FlightLog(recorded[0]))
    off_m = [abs(complex(north, east) * HIT_CELL_M - (5 + 0.2j)) - 0.5 for north, east in account.hits]
    assert sum(abs(each) < 0.2 for each in off_m) > 0.9 * len(off_m) > 30
    assert account.fence[2] == pytest.approx((14, 5), abs=0.05)


def test_the_report_reads_an_older_log_whose_frame_turned_with_the_heading():
    log = FlightLog(FORMAT_1.with_name("format-1-turned.mcap"))
    account = account_of(log)
    off_m = [abs(complex(north, east) * HIT_CELL_M - (5 + 0.2j)) - 0.5 for north, east in account.hits]
    assert len(off_m) > 10 and max(map(abs, off_m)) < 0.2
    assert account.goals == {(2.0, 1.0)} and log.warnings == []
    assert replay(log.path).ticks == len(account.flown)


def test_the_report_never_overwrites_the_log(recorded):
    before = recorded[0].read_bytes()
    done = companion("report", recorded[0], "--out", recorded[0])
    assert done.returncode == 2 and "Traceback" not in done.stderr and recorded[0].read_bytes() == before
