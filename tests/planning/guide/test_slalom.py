"""The chain of legs that a fast vehicle flies through scattered obstacles."""

import numpy as np

from companion.planning.guide.slalom import FAST_MPS, slalom
from tests.planning.guide.maps import KEEP_M, outline, searched
from tests.planning.tasks import task

SPEED_MPS = 5.0


def chain(obstacles, goal=50 + 0j, speed_mps=SPEED_MPS):
    """For a vehicle at the origin that flies north."""
    field = searched(0, goal, obstacles, mps=speed_mps)
    return slalom(task(goal, flying_mps=speed_mps, cruise_mps=speed_mps), goal, field, obstacles, KEEP_M)


def test_among_trees_every_leg_keeps_the_distance_and_leads_nearer_to_the_goal():
    found = 0
    for seed in range(15):
        random = np.random.default_rng(seed)
        trees = random.uniform(7, 35, 22) + 1j * random.uniform(-12, 12, 22)
        corners = chain(trees)
        if corners is not None:
            found += 1
            assert np.abs(outline(*corners)[:, None] - trees).min() > KEEP_M - 0.01, seed
            assert np.diff(np.abs(np.append(0, corners) - 50)).max() < 0, seed
    assert found >= 10


def test_a_tree_dead_ahead_is_passed_with_gentle_turns():
    corners = chain(np.array([11 + 0j]))
    way = outline(*corners)
    assert np.abs(way - 11).min() > KEEP_M
    assert np.abs(np.angle(np.diff(corners))).max() < 0.5


def test_it_offers_no_chain_that_flies_on_away_from_a_goal_behind():
    assert chain(np.array([-10 + 0j]), goal=-50 + 0j) is None


def test_it_offers_no_chain_before_a_wall_that_is_too_near_to_turn_from():
    assert chain(outline(6 - 15j, 6 + 15j)) is None


def test_a_slow_vehicle_and_one_near_its_goal_get_no_chain():
    tree = np.array([11 + 3j])
    assert chain(tree) is not None
    assert chain(tree, speed_mps=0.8 * FAST_MPS) is None
    assert chain(tree, goal=8 + 0j) is None
