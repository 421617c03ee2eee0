import json
import re
from contextlib import suppress
from math import dist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.reader import make_reader

from companion.config.errors import InputError
from companion.service.log.reader import FlightLog
from companion.service.log.records import pack_scan, unpack_scan
from companion.service.log.replay import replay
from companion.service.log.report import account_of
from companion.service.log.writer import LogWriter
from drivers.data.command import CommandKind
from drivers.data.report import FlightState
from drivers.data.scan import Scan
from tests.flight.bench import Bench, make_config
from tests.log.flights import FORMAT_1, rewrite


def read_everything(path):
    """Whatever the file holds, only InputError may come of it."""
    with suppress(InputError):
        log = FlightLog(path)
        for messages in (log.reports(), log.views(), log.events()):
            list(messages)
        account_of(log)
        assert log.wall_offset_s is None or np.isfinite(log.wall_offset_s)
        with suppress(InputError):
            assert log.streamed(np.arange(3.0)).shape == (3, 6)
        replay(path)


def test_gives_back_what_was_written(recorded):
    path, bench = recorded
    log = FlightLog(str(path))
    assert log.config == bench.config and log.wall_offset_s is None
    assert list(log.events()) == bench.events
    assert list(log.reports())[-1] == bench.output.report
    assert list(log.views())[-1] == bench.output.view()
    assert not log.warnings


def test_gives_the_streamed_reference_at_any_time(recorded):
    path, bench = recorded
    flown = bench.steady[30:-10]
    states = FlightLog(path).streamed(np.array([-5.0, *(time_s for time_s, _ in flown)]))
    assert states[1:] == pytest.approx(np.array([[*p[:2], *v[:2], *a[:2]] for _, (p, v, a, *_) in flown]), abs=1e-9)
    assert not states[0, 2:].any()

    times_s = np.arange(flown[0][0], flown[-1][0], 0.0537)
    velocity = FlightLog(path).streamed(times_s)[:, 2:4]
    assert np.hypot(*np.diff(velocity, 2, axis=0).T).max() / 0.0537**2 < bench.config.limits.max_jerk_mps3 * 1.01


def test_the_mcap_library_reads_it_and_the_viewers_topics_are_east_north_up(recorded):
    with recorded[0].open("rb") as file:
        messages = [(s and s.name, json.loads(m.data)) for s, _, m in make_reader(file, True).iter_messages()]
    assert {name for name, _ in messages} == {None} | {
        f"foxglove.{name}" for name in ("LaserScan", "PoseInFrame", "PosesInFrame", "Log")
    }
    pose = [message["pose"] for name, message in messages if name == "foxglove.PoseInFrame"][-1]
    assert dist(pose["position"].values(), (0, 10, 0)) < 0.5
    assert list(pose["orientation"].values()) == pytest.approx([0, 0, 0.707, 0.707], abs=0.03)  # the nose is north
    scan = [message for name, message in messages if name == "foxglove.LaserScan"][-1]
    assert max(scan["ranges"][268:273]) == pytest.approx(4.5, abs=0.4)  # the pole is south; single beams drop out
    assert not any(scan["ranges"][:180])


def test_the_streamed_reference_reaches_back_into_the_runs_earlier_files(tmp_path):
    first, second = tmp_path / "first.mcap", tmp_path / "second.mcap"
    with LogWriter(first, make_config()) as log:
        bench = Bench(log=log)
        bench.command(CommandKind.RESUME)
        bench.goto(20, 0)
        bench.until(lambda: bench.speed_mps > 1, 10)
    time_s, setpoint = bench.steady[-20]
    with LogWriter(second, make_config(), log.next_index, first.name) as bench.log:
        bench.run(1)
    assert FlightLog(second).streamed(np.array([time_s]))[0, :2] == pytest.approx(setpoint.position_m[:2])


def test_a_log_of_format_1_always_opens():
    log = FlightLog(FORMAT_1)
    ticks = list(log.ticks())
    assert log.config.airframe.mass_kg == 2.0
    assert [tick.number for tick in ticks] == list(range(len(ticks))) and len(ticks[0].input.scan.ranges_m) == 12
    assert [command.kind for tick in ticks for command in tick.input.commands] == [CommandKind.RESUME, CommandKind.GOTO]
    assert [event.text for event in log.events()][-1] == "In control"
    assert list(log.views())[-1].state is list(log.reports())[-1].state is FlightState.FLYING
    assert log.streamed(np.array([ticks[-2].input.now_s]))[0, 2] > 0
    assert not log.warnings


@given(st.lists(st.tuples(st.floats(), st.floats(), st.floats()), min_size=1, max_size=20))
def test_a_scan_keeps_every_bit(samples):
    columns = np.array(samples).T
    scan = unpack_scan(pack_scan(Scan(*columns)))
    assert np.array([scan.angles_rad, scan.ranges_m, scan.times_s]).tobytes() == columns.tobytes()


def test_damage_costs_only_the_part_that_it_hit(recorded, tmp_path):
    data, whole = bytearray(recorded[0].read_bytes()), len(list(FlightLog(recorded[0]).ticks()))
    data[:400] = bytes(8) + data[8:400]
    middle = len(data) // 2
    data[middle : middle + 2000] = bytes(2000)
    (tmp_path / "a.mcap").write_bytes(data)
    log = FlightLog(tmp_path / "a.mcap")
    assert whole - 8 <= len(list(log.ticks())) < whole
    assert log.warnings == ["a damaged part was skipped", "some ticks are missing"]


def test_a_log_without_its_configuration_is_read_but_not_replayed(recorded, tmp_path):
    path = rewrite(recorded[0], tmp_path / "a.mcap", lambda topic, payload: None if topic == "/header" else payload)
    assert list(FlightLog(path).events()) == recorded[1].events
    with pytest.raises(InputError, match="configuration"):
        replay(path)


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"format: 1\n", "not a flight"), (None, "No such")])
def test_other_files_are_refused_with_the_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        FlightLog(tmp_path / "a.mcap")
    with pytest.raises(InputError, match="not a file"):
        FlightLog(tmp_path)


def test_a_later_format_is_refused_by_name(tmp_path):
    path = rewrite(FORMAT_1, tmp_path / "a.mcap", lambda _, payload: payload.replace(b'{"format":1', b'{"format":2'))
    with pytest.raises(InputError, match="log format 2"):
        FlightLog(path)


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 300), st.binary(max_size=12)), min_size=1, max_size=4))
def test_any_damage_to_the_bytes_leaves_only_true_ticks(tmp_path_factory, edits):
    data, path = bytearray(FORMAT_1.read_bytes()), tmp_path_factory.getbasetemp() / "bytes.mcap"
    for share, removed, inserted in edits:
        at = int(share * len(data))
        data[at : at + removed] = inserted
    path.write_bytes(data)
    with suppress(InputError):
        true = [tick.output for tick in FlightLog(FORMAT_1).ticks()]
        assert all(tick.output == true[tick.number] for tick in FlightLog(path).ticks())


@given(st.integers(0, 10**6), st.sampled_from([b"NaN", b"1e308", b"-1e308", b"-1", b"0", b"null", b'""', b"[]", b"{"]))
def test_nonsense_under_a_true_checksum_is_survived(tmp_path_factory, choice, nonsense):
    def spoil(_, payload):
        numbers = list(re.finditer(rb"(?<=[:,\[])-?\d[\d.e-]*", payload))
        found = numbers[choice % len(numbers)]
        return payload[: found.start()] + nonsense + payload[found.end() :]

    with np.errstate(all="ignore"):
        read_everything(rewrite(FORMAT_1, tmp_path_factory.getbasetemp() / "sense.mcap", spoil))
