"""Bytes from real devices, through the command line."""

import io

import numpy as np
import pytest
from typer.testing import CliRunner

from companion.cli.main import build_app
from companion.config.errors import InputError
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat
from drivers.rplidar.standard import SAMPLE
from tests.lidar.room import BEAMS, recording, wall_m

CAPSULES = [("express", "express_0x82"), ("ultra", "ultra_0x84")]


def run(path, name):
    return CliRunner().invoke(build_app("lidar"), ["lidar", "decode", str(path), "--format", name])


def decoded(tmp_path, data, name):
    (tmp_path / "bytes").write_bytes(data)
    result = run(tmp_path / "bytes", name)
    assert result.stdout.startswith("angle_deg,range_m\n")
    return np.loadtxt(io.StringIO(result.stdout), delimiter=",", skiprows=1)


def test_decode_prints_degrees_and_metres(tmp_path):
    angles_deg, ranges_m = decoded(tmp_path, recording(AnswerFormat.STANDARD), "standard").T
    assert len(ranges_m) == BEAMS
    assert ranges_m[ranges_m > 0] == pytest.approx(wall_m(np.radians(angles_deg))[ranges_m > 0], abs=0.002)


def test_decode_names_a_wrong_format_and_a_missing_file(tmp_path):
    (tmp_path / "bytes").write_bytes(recording(AnswerFormat.DENSE))
    for name, message in (("bytes", "holds no ultra samples; check --format"), ("absent", "No such file")):
        result = run(tmp_path / name, "ultra")
        assert isinstance(result.exception, InputError)
        assert message in str(result.exception)
        assert result.stdout == ""


@pytest.mark.external
@pytest.mark.parametrize(("name", "stem"), CAPSULES)
@pytest.mark.parametrize("noise", [b"", b"\xa5\x5a\xa0\x50 leading noise"])
def test_real_capsules(shared, tmp_path, name, stem, noise):
    expected = np.loadtxt(shared / "data" / f"{stem}_expected.csv", delimiter=",", skiprows=1)
    angles_deg, ranges_m = decoded(tmp_path, noise + (shared / "data" / f"{stem}.bin").read_bytes(), name).T
    assert np.abs((angles_deg - expected[:, 3] * 90 / 16384 + 180) % 360 - 180).max() < 0.05
    assert ranges_m == pytest.approx(expected[:, 4] / 4000, abs=0.002)


@pytest.mark.external
@pytest.mark.parametrize(("name", "stem"), [*CAPSULES, ("standard", "a3_standard_valid_data_1")])
def test_real_bytes_give_no_false_point_whichever_is_lost(shared, name, stem):
    data = (shared / "data" / f"{stem}.bin").read_bytes()[:2500]

    def points(data):
        samples = Decoder(AnswerFormat[name.upper()]).finish(data)
        return set((samples.angles_rad + 1j * samples.ranges_m).tolist())

    true_points = points(data)
    for at in range(len(data)):
        assert set() < points(data[:at] + data[at + 1 :]) <= true_points, at


@pytest.mark.external
def test_real_standard_samples(shared, tmp_path):
    rows = decoded(tmp_path, (shared / "data" / "a3_standard_valid_data_1.bin").read_bytes(), "standard")
    assert (len(rows), np.count_nonzero(rows[:, 1])) == (1800, 919)


@pytest.mark.external
def test_real_angles_that_step_back_are_not_taken_for_damage(shared):
    table = np.loadtxt(shared / "data" / "standard_stream.tsv", converters={0: lambda text: text == "True"})
    records = np.empty(len(table), SAMPLE)
    records["flags"] = 4 * table[:, 1] + 2 - table[:, 0]
    records["angle"], records["range"] = 128 * table[:, 2] + 1, 4 * table[:, 3]
    samples = Decoder(AnswerFormat.STANDARD).finish(records.tobytes())
    assert np.count_nonzero(samples.ranges_m) == np.count_nonzero(table[:, 3])
    assert samples.starts_turn.sum() == table[:, 0].sum()
