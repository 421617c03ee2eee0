import cmath
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from companion.planning.heading_rule import Situation, decide
from companion.planning.heading_rule_plain import decide_plainly
from companion.planning.proposal import Obstacles, joined


def situation(obstacles, goal=30 + 0j, **changes):
    points = np.array([point for points in obstacles.values() for point in points], complex)
    ids = np.array([key for key, points in obstacles.items() for _ in points], np.intp)
    return Situation(0j, 0.0, 2.0, goal, 2.0, 1.0, 0.5, points, ids, {}, {})._replace(**changes)


def random_situation(seed):
    random = np.random.default_rng(seed)

    def scatter(spread, count=None):
        return random.normal(0, spread, count) + 1j * random.normal(0, spread, count)

    place = complex(scatter(50))
    ids = random.choice([-2, -1, 1, 2, 3, 4, 5], random.integers(0, 6), replace=False).tolist()
    return situation(
        {key: place + scatter(5) + scatter(0.6, random.integers(1, 20)) for key in ids},
        goal=place + complex(scatter(12)),
        position=place,
        heading_rad=random.uniform(-10, 10),
        clearance_m=random.uniform(0.5, 3),
        velocities={key: complex(scatter(1)) for key in ids if random.random() < 0.5},
        sides={key: int(random.choice([-1, 1])) for key in ids if random.random() < 0.3},
    )


@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_the_vectorised_rule_agrees_with_the_transcription(seed):
    fast, plain = decide(random_situation(seed)), decide_plainly(random_situation(seed))
    assert fast.turn_rad == pytest.approx(plain.turn_rad, abs=1e-7)
    assert fast[1:] == plain[1:]


def test_those_situations_reach_all_six_cases():
    cases = Counter(decide(random_situation(seed)).case for seed in range(400))
    assert all(cases[case] >= 3 for case in range(7))


@pytest.mark.parametrize("side", [1, -1])
def test_a_point_ahead_is_passed_on_the_nearer_side_at_the_tangent(side):
    point = complex(8, -0.5 * side)
    decision = decide(situation({1: [point]}))
    assert decision.sides == {1: side}
    assert abs((point / cmath.rect(1, decision.turn_rad)).imag) == pytest.approx(2.0)


def test_a_held_side_is_kept():
    assert decide(situation({1: [8 - 0.5j]}, sides={1: -1})).turn_rad < 0


def test_a_fast_crosser_is_passed_behind_and_a_slow_one_in_front():
    fast, slow = (decide(situation({1: [8 - 1j]}, velocities={1: speed * 1j})) for speed in (1.5, 0.3))
    assert fast.turn_rad < 0 < slow.turn_rad


def test_velocity_matching_keeps_pace_with_an_oncoming_obstacle_but_not_with_a_vehicle():
    obstacle, vehicle = (decide(situation({key: [8 - 0.1j]}, velocities={key: -0.5 + 0j})) for key in (1, -1))
    assert 2.0 * math.cos(obstacle.turn_rad) == pytest.approx(-0.5)
    assert 0 < vehicle.turn_rad < 0.4


def test_inside_the_clearance_it_moves_away():
    assert math.cos(decide(situation({1: [1 + 0.01j]})).turn_rad) < -0.5


def test_an_obstacle_that_has_been_passed_lets_go():
    assert decide(situation({1: [-5 + 0.5j]}, sides={1: 1})).turn_rad == 0


def test_obstacles_too_close_to_pass_between_become_one():
    apart = Obstacles(np.array([8 + 1.5j, 7 - 1.5j, 8 + 9j]), np.array([1, 2, 3]), {})
    assert joined(apart, 0j, 4.0).ids.tolist() == [2, 2, 3]
