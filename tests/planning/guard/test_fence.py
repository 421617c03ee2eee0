"""The geofence as the guard and the guide see it."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from companion.planning.fence import Fence
from tests.planning.guard import plain
from tests.planning.guard.random_scenes import polygon
from tests.planning.guard.scenes import RESTING, Scene, box, straight

FIELD, HOUSE = box(-20, 20, -10, 10), box(5, 9, -2, 2)


@pytest.mark.parametrize(
    ("edge_m", "broken"),
    [(5.13, set()), (5.11, {"FENCE_MARGIN"}), (4.01, {"FENCE_MARGIN"}), (3.99, {"FENCE_MARGIN", "GEOFENCE"})],
)
def test_a_path_stays_inside_a_fence_and_out_of_a_keep_out_area_by_the_clearance_and_the_margin(edge_m, broken):
    assert Scene(fences=[box(-9, edge_m, -9, 9)]).broken(straight(1, 4)) == broken
    assert Scene(keep_out=[box(edge_m, 9, -9, 9)]).broken(straight(1, 4)) == broken


def test_the_way_back_in_may_lead_only_as_far_outside_as_is_allowed():
    assert "GEOFENCE" not in Scene(fences=[box(2, 9, -9, 9)], outside_m=2.01).broken(RESTING)
    assert "GEOFENCE" in Scene(fences=[box(2, 9, -9, 9)], outside_m=1.99).broken(RESTING)


def test_a_place_must_be_inside_every_fence_and_outside_every_keep_out_area():
    fence, places = Fence([FIELD, box(-5, 50, -50, 50)], [HOUSE]), [0j, 4, 6, -8, 120]
    assert [fence.allows(place) for place in places] == [True, True, False, False, False]
    assert [fence.depth_m(place, 3.0) for place in places] == pytest.approx([3, 1, -1, -3, -100])


def test_without_a_fence_every_place_is_allowed():
    fence = Fence()
    assert not fence
    assert fence.allows(1e6)
    assert fence.depth_m(1e6, 3.0) == 3.0
    assert len(fence.points_near(0j)) == 0


def test_a_place_in_line_with_a_corner_is_on_the_right_side():
    diamond = Fence([[(5, 0), (0, 5), (-5, 0), (0, -5)]])
    for place, inside in [(0j, True), (-9, False), (9, False), (-9 + 5j, False), (-9 - 5j, False)]:
        assert (diamond.depth_m(place, 9.0) > 0) == inside, place


@settings(phases=[Phase.generate])  # a smaller seed gives no simpler a case
@given(st.integers(0, 2**32))
def test_depths_agree_with_plain_geometry_in_any_polygon(seed):
    rng = np.random.default_rng(seed)
    fences, keep_out = [polygon(rng, 0, 20)], [polygon(rng, complex(*rng.normal(0, 5, 2)), 5)]
    places = complex(*rng.normal(0, 6, 2)) + rng.choice([0.2, 1, 6]) * rng.normal(size=40).view(complex)
    expected_m = [min(plain.depth_m(fences, keep_out, place), 2.0) for place in places.tolist()]
    assert Fence(fences, keep_out).depths_m(places, 2.0) == pytest.approx(expected_m)


@pytest.mark.parametrize(("place", "inside"), [(25 + 1j, 18 + 1j), (-13j, -8j), (5.5, 3), (-19.5, -18)])
def test_the_way_in_leads_to_the_nearest_place_with_nine_tenths_of_the_depth(place, inside):
    fence = Fence([FIELD], [HOUSE])
    found = fence.way_in(place, 2.0)
    assert fence.depth_m(found, 9.0) > 1.8
    assert abs(found - place) <= abs(inside - place) + 1e-9


def test_the_way_in_past_a_corner_is_deep_enough_from_both_edges():
    fence = Fence([FIELD])
    inside = fence.way_in(25 + 15j, 2.0)
    assert fence.depth_m(inside, 9.0) > 1.8
    assert abs(inside - (18 + 8j)) < 0.5


def test_the_way_into_a_narrow_strip_leads_to_its_middle():
    assert Fence([box(-50, 50, 0, 1)]).way_in(-4j, 2.0).imag == pytest.approx(0.5, abs=0.05)


def test_the_way_in_avoids_a_keep_out_area_on_the_nearest_edge():
    fence = Fence([FIELD], [box(15, 21, -3, 3)])
    assert fence.depth_m(fence.way_in(22 + 1j, 1.0), 9.0) > 0.9


def test_the_way_in_is_inside_where_a_round_keep_out_area_straddles_the_fence():
    circle = [(each.real, each.imag) for each in (20 + 6 * np.exp(2j * np.pi * np.arange(32) / 32)).tolist()]
    fence = Fence([box(-20, 20, -20, 20)], [circle])
    assert fence.depth_m(fence.way_in(27 + 0j, 1.2), 9.0) > 0


@pytest.mark.parametrize(("covered_m", "depth_m"), [(5, 1.0), (25, 1.0), (50, 2.0)])
def test_the_way_in_is_found_where_no_nearest_point_of_an_edge_borders_on_allowed_space(covered_m, depth_m):
    # The keep-out area covers the fence's four nearest edges, and its own edges are nearest outside the fence.
    tip = [(-2, -0.4), (-1, -0.2), (0, 0), (-1, 0.2), (-2, 0.4)]
    fence = Fence([[*tip, (-200, 40), (-200, -40)]], [box(-covered_m, 90, -90, 90)])
    assert fence.depth_m(fence.way_in(20 + 30j, depth_m), 9.0) > 0


def test_the_edges_become_points_30_cm_apart_all_the_way_round():
    points = Fence([FIELD], [HOUSE]).points_within(3 + 1j, 50.0)
    assert max(abs(plain.depth_m([FIELD], [HOUSE], point)) for point in points.tolist()) < 1e-9
    assert len(points) == 2 * (134 + 67) + 4 * 14
    for corner in FIELD + HOUSE:
        assert np.abs(points - complex(*corner)).min() < 1e-9


def test_only_the_70_m_round_the_vehicle_are_listed_and_again_after_5_m_of_flight():
    fence = Fence([box(-5000, 5000, -3, 5000)])
    for north_m, middle_m in [(100, 100), (104.9, 100), (105.1, 105.1)]:
        points = fence.points_near(complex(north_m))
        assert points.imag == pytest.approx(-3)
        assert (points.real.min(), points.real.max()) == pytest.approx((middle_m - 70, middle_m + 70), abs=0.3)


def test_the_way_into_a_fence_with_many_corners_is_through_the_nearest_edge():
    ring = 20 * np.exp(2j * np.pi * np.arange(64) / 64)
    assert abs(Fence([[(each.real, each.imag) for each in ring]]).way_in(25j, 2.0) - 18j) < 1


def test_the_points_of_a_slanting_edge_are_those_beside_the_vehicle():
    points = Fence([[(0, 0), (3000, 4000), (3000, 0)]]).points_within(300 + 400j, 10.0)
    assert (np.abs(points).min(), np.abs(points).max()) == pytest.approx((490, 510), abs=0.3)


def test_an_edge_at_the_far_end_of_a_path_across_the_origin_counts():
    assert "GEOFENCE" in Scene(fences=[box(-50, 6.9, -50, 50)]).broken(straight(2) - 3)


def test_the_way_in_is_near_where_a_keep_out_area_covers_the_tip_of_the_fence():
    fence, place = Fence([[(0, 0), (-200, 40), (-200, -40)]], [box(-25, 90, -90, 90)]), 20 + 30j
    assert fence.depth_m(-26.5 + 4j, 9.0) > 1  # 53 m away
    assert abs(fence.way_in(place, 1.0) - place) < 100
