"""Scans whose samples are sectors, and that may leave directions out."""

import numpy as np
import pytest

from companion.perception.surroundings import Perception
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from tests.perception.rig import config


def observe(angles_deg, ranges_m, sector_deg, reach_m=np.inf):
    perception = Perception(config())
    perception.add_pose(Pose(0.0, 0.0, 0.0, -3.0))
    scan = Scan(np.radians(angles_deg) % (2 * np.pi), ranges_m, 0 * ranges_m, np.radians(sector_deg), reach_m)
    return perception.observe(scan, 0.0, ())


def at(range_m, *bearings_deg):
    return range_m * np.exp(1j * np.radians(bearings_deg))


@pytest.mark.parametrize("sector_deg", [5, 10, 45])
def test_a_return_fills_its_sector_and_is_believed_at_once(sector_deg):
    angles_deg = np.arange(0, 360, sector_deg)
    seen = observe(angles_deg, np.where(angles_deg == 0, 4.0, 0), sector_deg)
    anywhere = at(4, *np.linspace(-sector_deg / 2, sector_deg / 2, 9))
    assert np.abs(seen.hits[:, None] - anywhere).min(axis=0).max() < 0.05
    assert not seen.sweep.sees_through(1.2 * anywhere).any()
    assert seen.sweep.sees_through(at(5, sector_deg / 2 + 5)).all()


@pytest.mark.parametrize("sector_deg", [0.05, 1, 5])
def test_what_no_sector_covers_is_unseen_and_so_is_what_lies_beyond_the_senders_range(sector_deg):
    angles_deg = np.arange(-40, 40.01, sector_deg)
    sweep = observe(angles_deg, np.zeros(len(angles_deg)), sector_deg, reach_m=6).sweep
    assert sweep.sees_through(at(5, *range(-38, 39))).all()
    assert not sweep.sees_through(np.append(at(1, *range(46, 315)), at(6.5, 0))).any()
