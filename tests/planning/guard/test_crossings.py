import cmath
import math

import numpy as np
import pytest

from companion.planning.guard.crossings import way_rad

NOISE = np.random.default_rng(0).normal(0, 0.02, (400, 2)) @ [1, 1j]


@pytest.mark.parametrize("walls_deg", [0, 20, -109, 179])
@pytest.mark.parametrize("swerve_deg", [0, 35, -35, 100])
def test_the_way_is_the_direction_of_the_walls_that_is_nearest_to_the_heading(walls_deg, swerve_deg):
    corner = np.concatenate((np.linspace(-4 + 3j, 6 + 3j, 250), np.linspace(9 + 8j, 9 - 2j, 150)))
    hits = (corner + NOISE) * cmath.rect(1, math.radians(walls_deg))
    found_deg = math.degrees(way_rad(math.radians(walls_deg + swerve_deg), hits))
    assert found_deg == pytest.approx(walls_deg + 90 * round(swerve_deg / 90), abs=2)


@pytest.mark.parametrize("count", [0, 5, 400])
def test_without_straight_walls_it_is_the_heading(count):
    round_wall = 6 * np.exp(1j * np.linspace(0, math.pi, 400)) + NOISE
    assert way_rad(0.5, round_wall[:count]) == 0.5
