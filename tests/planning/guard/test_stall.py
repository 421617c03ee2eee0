"""Where a plan stops, in case the planner stalls."""

import pytest

from tests.flight.watched import Watched, alone, block, campaign_flight, walker


@pytest.mark.parametrize("stalls_s", [4.6, 4.8, 5.0])
def test_the_last_plan_before_a_stall_stops_short_of_a_walker_s_way(stalls_s):
    stall = [{"at_s": stalls_s, "vehicle": 1, "kind": "planner_stall", "for_s": 6}]
    person = walker((15, 11.9), (0, -1.4))
    assert Watched(alone((30, 0), [person], faults=stall), seconds=10).nearest_m(person) > 1.0


HALL = [block(-5, 40, 4, 4.4), block(-5, 40, -4.4, -4)]
STALL = [{"at_s": 5, "vehicle": 1, "kind": "planner_stall", "for_s": 3}]


def turning_at(north_m):
    """Someone who comes the other way, and turns into the vehicle's way just as the planner stalls."""
    turn = complex(north_m, 2.6)
    end = turn + 6 * (5.5 - turn) / abs(5.5 - turn)
    return {"track": [[-1, north_m + 7.2, 2.6], [5, north_m, 2.6], [10, end.real, end.imag]], "radius_m": 0.25}


def slowly(*obstacles):
    return alone((9, 0), [*HALL, *obstacles], limits={"clearance_m": 0.8, "max_speed_mps": 0.8}, faults=STALL)


@pytest.mark.parametrize("north_m", [5, 6])
def test_the_last_plan_before_a_stall_backs_away_from_someone_who_could_turn_into_its_way(north_m):
    flight = Watched(slowly(turning_at(north_m)))
    assert flight.summary.least_clearance_m > 0.55
    assert set(flight.summary.problems) <= {"too_close"}  # it arrives, within its limits of force and jerk
    assert flight.speeds_mps[(flight.times_s > 5) & (flight.times_s < 8)].max() < 1.1


def test_in_a_crowd_where_no_plan_keeps_the_margin_the_last_one_still_ends_out_of_the_way():
    assert Watched(campaign_flight("crowd", 707, 9), seconds=19).summary.clearance_share > 0.6


def test_a_plan_that_slows_to_wait_for_someone_backs_away_too_if_it_is_the_last():
    assert Watched(campaign_flight("people", 719, 69), seconds=22).summary.clearance_share > 0.9


def test_with_nobody_near_a_stalled_vehicle_keeps_to_its_way():
    flight = Watched(slowly(walker((16, 2.6), (-0.5, 0))), seconds=8)
    assert not any(plan.trajectory.retreats for plan in flight.plans)
    assert abs(flight.places.imag).max() < 0.1


def test_a_vehicle_with_a_peer_near_plans_no_retreat_that_would_mislead_it():
    made = slowly(turning_at(5))
    assert any(plan.trajectory.retreats for plan in Watched(made, seconds=5).plans)
    peer = made.vehicles[0].model_copy(update={"id": 2, "start": (-3, -2), "goal": (-3, -2)})
    together = Watched(made.model_copy(update={"vehicles": [*made.vehicles, peer]}), seconds=5)
    assert not any(plan.trajectory.retreats for plan in together.plans)


@pytest.mark.parametrize("stalls_s", [4.0, 4.2, 4.4])
@pytest.mark.parametrize("others", [[], [walker((8, -7), (0.5, 0))]], ids=["alone", "with a distant walker"])
def test_a_stalled_vehicle_with_nothing_to_get_clear_of_stops_within_4_m(stalls_s, others):
    stall = [{"at_s": stalls_s, "vehicle": 1, "kind": "planner_stall", "for_s": 6}]
    flight = Watched(alone((40, 0), others, faults=stall), seconds=9.5)
    assert abs(flight.places[-1] - flight.place_at(stalls_s)) < 4.1
