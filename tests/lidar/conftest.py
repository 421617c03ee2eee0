from contextlib import ExitStack

import pytest

from drivers.lidar.models import find_model
from sitl.lidar_emulator import LidarEmulator
from tests.lidar.room import BEAMS, turn


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def emulate(stack, tmp_path):
    def emulate(model="S2", source=None, link="lidar", **options):
        emulator = stack.enter_context(LidarEmulator(tmp_path / link, model, **options))
        beams = round(find_model(model).samples_per_s / 10) or BEAMS
        emulator.spin(source or (lambda: turn(beams=beams)))
        return emulator

    return emulate
