"""People among walls who turn, or turn round. The vehicle rests at the origin."""

import numpy as np
import pytest

from companion.perception.tracks import Track
from tests.planning.guard.scenes import RESTING, Scene, mover


def is_clear(walker, **known):
    return not Scene(movers=[walker._replace(among_walls=True)._replace(**known)]).broken(RESTING)


def test_one_who_is_turning_towards_the_vehicle_is_kept_clear_of_on_the_new_course():
    passing = mover(3.2 + 0j, 1j)
    assert is_clear(passing) and is_clear(passing, acceleration=1.5 - 1j)
    assert not is_clear(passing, acceleration=-1.5 - 1j)
    assert is_clear(passing, acceleration=-1.5 - 1j, among_walls=False)


def test_one_who_has_just_slowed_may_walk_on_at_the_old_pace():
    slow = mover(2.2 + 0j, 0.2j)
    assert is_clear(slow)
    assert not is_clear(slow, pace_mps=1.3)


def test_a_track_shows_a_turn_and_keeps_the_pace_through_it():
    track, place = Track(1, 0j, 0.25, 0.0, np.zeros(5, complex)), 0j

    def walk(speeds_mps):
        nonlocal place
        for speed_mps in speeds_mps:
            place += 0.1 * speed_mps
            track.predict(0.1)
            track.correct(place, 0.25)

    walk([1.2] * 20)
    assert abs(track.acceleration) < 0.1 and track.pace_mps == pytest.approx(1.2, abs=0.05)
    walk(np.linspace(1.0, -0.4, 8))
    assert abs(track.velocity) < 0.4
    assert track.acceleration.real < -1 and track.pace_mps > 0.9
