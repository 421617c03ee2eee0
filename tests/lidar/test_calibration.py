"""Finding the mounting, and writing it into a configuration."""

import math

import numpy as np
import pytest
import typer

from companion.config.edit import set_values
from companion.config.errors import InputError
from companion.config.reader import load_config
from companion.config.vehicle import Lidar
from companion.lidar_tools.calibration import Calibration, CalibrationError
from companion.perception.sweep import masked
from drivers.lidar.models import find_model
from tests.commands import run
from tests.lidar.standing import Stand, person, random_stand

VALUES = {"yaw_deg": "-12", "inverted": "true", "masked_deg": "[[40, 50]]"}
HEAD = "airframe: {mass_kg: 2, max_thrust_n: 40, drag_coefficient: 1, drag_area_m2: 0.1}\nlimits: {clearance_m: 1}\n"


def calibrated(stand, ahead, right, **settings):
    random = np.random.default_rng(1)
    empty, first, second = ([stand.scan(random, discs) for _ in range(7)] for discs in ((), ahead, right))
    lidar = Lidar(range_m=8, offset_m=(stand.offset_m.real, stand.offset_m.imag, 0), **settings)
    calibration = Calibration(empty, lidar, 0.4)
    return calibration.mounting(calibration.find_person(first), calibration.find_person(second))


def assert_is_mounted_as(stand, found, legs_turned_deg=0):
    assert abs(math.remainder(found.yaw_deg - stand.yaw_deg, 360)) <= 3
    assert found.inverted == stand.inverted
    lidar = Lidar(range_m=8, masked_deg=found.masked_deg)
    assert masked(
        np.angle(0.25 * np.exp(1j * np.radians(stand.legs_deg)) - stand.offset_m) + np.radians(legs_turned_deg), lidar
    ).all()
    assert lidar.masked_share < 0.22


@pytest.mark.parametrize("seed", range(20))
def test_the_command_finds_a_random_mounting_on_the_emulator(emulate, tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    model = ("LD06", "S2", "A3", "STL-27L")[seed % 4]
    stand = random_stand(random, round(find_model(model).samples_per_s / 10) or 800)
    places = iter([(), *(person(towards, random.uniform(1, 1.6), on_legs=seed % 3 == 0) for towards in (1, 1j))])
    near = [()]
    emulator = emulate(model, lambda: stand.scan(random, near[0]))

    def step_into_place(*_, **__):
        near[0] = next(places)

    monkeypatch.setattr(typer, "prompt", step_into_place)
    path = tmp_path / "companion.yaml"
    run("init", path, "--lidar", model)
    set_values(path, "lidar", {"offset_m": f"[{stand.offset_m.real:.3f}, {stand.offset_m.imag:.3f}, 0]"})
    result = run("lidar", "calibrate", "--port", emulator.port, "--config", path, "--wait", "0", input="y\n")
    assert result.exit_code == 0, result.output
    found = load_config(path).lidar
    # The emulated A3 has no parallax, so the driver's correction for it turns things as near as a leg.
    assert_is_mounted_as(stand, found, (-5 if stand.inverted else 5) * (model == "A3"))
    print(f"{model}: {math.remainder(found.yaw_deg - stand.yaw_deg, 360):.1f} degrees off")


def test_a_place_that_a_leg_half_hides_is_not_used():
    stand = Stand(100, False, legs_deg=(9, 12))
    assert_is_mounted_as(stand, calibrated(stand, person(1), person(1j)))


def test_masks_that_were_set_by_hand_are_kept():
    found = calibrated(Stand(0, False, legs_deg=()), person(1), person(1j), masked_deg=[(170, 190)])
    assert found.masked_deg == [(170, 190)]


@pytest.mark.parametrize(
    ("stand", "ahead", "right", "cause"),
    [
        (Stand(0, False), (), person(1j), "nobody has come"),
        (Stand(0, False), person(1), person(1), "0 degrees apart, not 90"),
        (Stand(0, False), person(1), person(-1), "180 degrees apart, not 90"),
        (Stand(0, False), person(1) + person(-1j), person(1j), "more than one thing"),
        (Stand(0, False, legs_deg=(10, 100)), person(1), person(1j), "hides a part of you in both places"),
        (Stand(0, False, wall_m=0.2), person(1), person(1j), "uncover the lidar"),
    ],
)
def test_a_step_that_went_wrong_is_refused_and_not_guessed(stand, ahead, right, cause):
    with pytest.raises(CalibrationError, match=cause):
        calibrated(stand, ahead, right)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            "lidar:\n  range_m: 8 # far\n  yaw_deg: 0   # größe\n  # inverted: false\n\n# end\nid: 2\n",
            "lidar:\n  range_m: 8 # far\n  yaw_deg: -12   # größe\n  inverted: true\n  masked_deg: [[40, 50]]\n"
            "  # inverted: false\n\n# end\nid: 2\n",
        ),
        (
            "lidar:\r\n    masked_deg: # legs\r\n    - [1, 2] # left\r\n    - [3, 4] # right\r\n    range_m: 8",
            "lidar:\r\n    # legs\r\n    # left\r\n    masked_deg: [[40, 50]] # right\r\n    range_m: 8\r\n"
            "    yaw_deg: -12\r\n    inverted: true",
        ),
        (
            "lidar: {range_m: 8, yaw_deg: 3} # brief\n",
            "lidar: {masked_deg: [[40, 50]], inverted: true, range_m: 8, yaw_deg: -12} # brief\n",
        ),
        (
            "lidar:\n  inverted: no\n  yaw_deg: 1\n  masked_deg:\n  range_m: 8\n",
            "lidar:\n  inverted: true\n  yaw_deg: -12\n  masked_deg: [[40, 50]]\n  range_m: 8\n",
        ),
    ],
)
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_only_the_values_change_in_the_file(tmp_path, before, after, mark):
    path, link = tmp_path / "real.yaml", tmp_path / "link.yaml"
    path.write_bytes((mark + HEAD + before).encode())
    path.chmod(0o640)
    link.symlink_to(path)
    set_values(link, "lidar", VALUES)
    assert path.read_bytes().decode() == mark + HEAD + after
    assert (path.stat().st_mode & 0o777, link.is_symlink(), len(list(tmp_path.iterdir()))) == (0o640, True, 2)


@pytest.mark.parametrize(
    "content",
    [
        (HEAD + "lidar:\n  range_m: 8\n  yaw_deg: &same 3\nid: *same\n").encode(),
        (HEAD + "lidar: {range_m: 8}\n").encode("utf-16"),
    ],
)
def test_a_file_that_cannot_be_changed_safely_is_left_alone(tmp_path, content):
    (tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(InputError, match="change it by hand"):
        set_values(tmp_path / "a.yaml", "lidar", VALUES)
    assert (tmp_path / "a.yaml").read_bytes() == content
