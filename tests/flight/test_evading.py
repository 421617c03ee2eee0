"""What the vehicle gives up to get out of someone's way, and what the operator is told of it."""

import pytest

from tests.flight.watched import Watched, alone, block, walker

BODY_M = 0.35


def test_fleeing_a_walker_it_does_not_back_into_a_wall_that_its_mask_hides():
    passage = [block(-3, 14, 1.5, 1.8), block(-3, 14, -1.8, -1.5)]
    hidden_wall = block(-1.6, -1.3, -1.5, 1.5)
    comes_and_stands = {"track": [[0, 9, 0], [6.5, 0.6, 0], [60, 0.6, 0]], "radius_m": 0.25}
    made = alone((2, 0), [*passage, hidden_wall, comes_and_stands], lidar={"masked_deg": [[100, 260]]})
    flight = Watched(made, seconds=8)
    assert flight.places.real.min() > -1.3 + 2 * BODY_M
    assert "collided" not in flight.summary.problems
    assert flight.told_s("Evading: a moving obstacle")


@pytest.mark.parametrize("half_width_m", [1.9, 2.2])
def test_a_passage_is_shared_between_a_walker_and_the_wall(half_width_m):
    """A turn that the walker could make must not count for more than the wall that is there."""
    sides = [block(-3, 10, half_width_m, half_width_m + 0.3), block(-3, 10, -half_width_m - 0.3, -half_width_m)]
    coming = walker((8, 0.1), (-1.2, 0))
    made = alone((9, 0), [*sides, block(-3.3, -3, -2.5, 2.5), coming], limits={"clearance_m": 1.5})
    flight = Watched(made, seconds=10)
    assert half_width_m - abs(flight.places.imag).max() > 2 * BODY_M
    assert flight.nearest_m(coming) > 1.5 * BODY_M


def test_it_leaves_a_fenced_lane_sooner_than_be_hit_and_says_so_and_comes_back():
    lane = {"polygon_m": block(-1.8, 14, -1.25, 1.25)["polygon"]}
    two_abreast = walker((11, 0), (-1.45, 0)) | {"radius_m": 0.45}
    flight = Watched(alone((8, 0), [two_abreast], fence=lane))
    assert flight.summary.problems == ["left_fence"]
    warned_s, outside_s = flight.told_s("it leaves the geofence"), flight.told_s("is outside the geofence")
    assert warned_s[0] < outside_s[0]
    assert outside_s[-1] - outside_s[0] < 7


def test_started_outside_the_geofence_it_says_so_and_takes_the_short_way_in():
    flight = Watched(alone((12, 6), fence={"polygon_m": block(-4, 16, 3, 9)["polygon"]}))
    assert flight.summary.problems == ["left_fence"]
    entered = int((flight.places.imag > 3).argmax())
    assert abs(flight.places[entered].real) < 2  # the straight way to the goal enters at 6 m
    assert flight.places[entered:].imag.min() > 3
    told_s = flight.told_s("is outside the geofence")
    assert told_s[0] <= 0 < flight.times_s[entered] < told_s[-1] < flight.times_s[-1] - 2
