"""The default planner in whole simulated flights."""

import numpy as np
import pytest

from sitl.stepped.runner import Simulation, fly
from tests.perception.rig import wall
from tests.sim.builders import scenario


def lone(goal=(14, 0), obstacles=(), time_limit_s=60, fence=None, **vehicle):
    vehicles = [{"id": 1, "start": [0, 0], "goal": list(goal), **vehicle}]
    return scenario(vehicles=vehicles, obstacles=list(obstacles), time_limit_s=time_limit_s, fence=fence or {})


def box(north, east, half):
    corners = [(north + a * half, east + b * half) for a, b in ((-1, -1), (-1, 1), (1, 1), (1, -1))]
    return [wall(start, end) for start, end in zip(corners, corners[1:] + corners[:1], strict=True)]


def passing(made, planner=None):
    flight = fly(made, planner)
    assert flight.summary.passed, flight.summary.line()
    return flight


def speeds_mps(rows):
    return np.hypot(rows["ref_vn_mps"], rows["ref_ve_mps"])


def plans(made, seconds):
    simulation, seen = Simulation(made), []
    simulation.fleet[0].on_tick = lambda tick, output: seen.append(output.plan)
    while simulation.time_s < seconds:
        simulation.step()
    return [plan for plan in seen if plan is not None], simulation.fleet[0].autopilot.truth()


@pytest.mark.parametrize("planner", ["guarded", "paper"])
def test_it_commits_to_one_side_of_an_obstacle_dead_ahead(planner):
    made = lone((16, 0), [{"circle": [8, 0], "radius_m": 1.0}], limits={"max_obstacle_speed_mps": 0})
    rows = passing(made, planner).truth.of(1)
    assert min(rows["east_m"].max(), -rows["east_m"].min()) < 0.15
    assert speeds_mps(rows)[(rows["north_m"] > 2) & (rows["north_m"] < 14)].min() > 1.5


def test_speckle_costs_a_sidestep_at_most_and_a_thin_pole_is_given_the_clearance():
    swerves_m = [
        np.abs(passing(lone(obstacles=poles, lidar={"speckle": 0.025})).truth.of(1)["east_m"]).max()
        for poles in ([], [{"circle": [8, 0], "radius_m": 0.02}])
    ]
    assert swerves_m[0] < 0.5  # a place that it strikes three times by chance is unknown, and the body stays off it
    assert swerves_m[1] > 1


def test_it_leaves_a_cup_that_it_starts_in():
    passing(lone((10, 0), [wall((3, -4), (3, 4)), wall((3, 4), (-5, 4)), wall((-5, -4), (3, -4))]))


@pytest.mark.parametrize(
    ("obstacles", "reason"),
    [
        ([{"circle": [9, 0], "radius_m": 1.0}], "inside an obstacle"),
        (box(0, 0, 4), "no route"),
        ([{"circle": [9, 0], "radius_m": 3.0}], "no route"),
    ],
)
def test_it_holds_clear_and_says_why_when_the_goal_cannot_be_reached(obstacles, reason):
    seen, truth = plans(lone((9, 0), obstacles, limits={"max_obstacle_speed_mps": 0}), 40)
    assert all(reason in plan.blocked and plan.source == "rest" for plan in seen[-50:])
    assert np.hypot(truth.north_m - 9, truth.east_m) > 1.95


def test_a_fence_is_gone_round_like_a_wall():
    notched = [[-4, -4], [6, -4], [6, 3], [8, 3], [8, -4], [18, -4], [18, 9], [-4, 9]]
    rows = passing(lone(fence={"polygon_m": notched})).truth.of(1)
    assert rows["east_m"][np.abs(rows["north_m"] - 7) < 1].min() > 4


def test_it_slows_when_the_lidar_sees_less():
    def top_speed_mps(range_m):
        limits = {"max_speed_mps": 4, "min_turn_radius_m": 6, "max_obstacle_speed_mps": 0}
        return speeds_mps(passing(lone((20, 0), limits=limits, lidar={"range_m": range_m})).truth.of(1)).max()

    assert top_speed_mps(4) < 3 < top_speed_mps(20)


def test_it_turns_its_blind_side_away_before_it_flies_there():
    made = lone((-12, 0), [{"circle": [-4, 0], "radius_m": 0.5}], lidar={"masked_deg": [[110, 250]]})
    passing(made)
    assert "unseen" in {plan.limited_by for plan in plans(made, 2)[0]}


def test_a_holding_vehicle_steps_aside_for_a_walker_and_comes_back():
    made = lone((0, 0), [{"circle": [9, 0.1], "radius_m": 0.25, "velocity_mps": [-1.4, 0]}])
    simulation, gaps_m = Simulation(made), []
    while simulation.time_s < 14:
        simulation.step()
        truth = simulation.fleet[0].autopilot.truth()
        gaps_m.append(np.hypot(truth.north_m - 9 + 1.4 * simulation.time_s, truth.east_m - 0.1) - 0.25)
    assert min(gaps_m) > 1
    assert np.hypot(truth.north_m, truth.east_m) < 0.3


def test_every_committed_trajectory_ends_clear_of_a_wall_across_the_way():
    made = lone((20, 0), [wall((10, 30), (10, -30))])
    simulation, ends_m = Simulation(made), []
    aircraft = simulation.fleet[0]
    while simulation.time_s < 8:
        simulation.step()
        if aircraft.output is not None and aircraft.output.plan is not None:
            ends_m.append(aircraft.autopilot.estimator.to_world(*aircraft.output.plan.trajectory.rest_point)[0])
    assert 5 < max(ends_m) < 9


def test_a_lidar_fault_does_not_stop_the_vehicle_in_a_walkers_way():
    walker = {"circle": [8.4, -10.4], "radius_m": 0.25, "velocity_mps": [0, 1.3]}
    faults = [{"at_s": 3.4, "vehicle": 1, "kind": "lidar_silent", "for_s": 6}]
    passing(scenario(vehicles=[{"id": 1, "start": [0, 0], "goal": [20, 0]}], obstacles=[walker], faults=faults))


@pytest.mark.parametrize(
    "large",
    [
        {"polygon": [[14, -22], [16.5, -22], [16.5, -12], [14, -12]], "velocity_mps": [0, 1.4]},
        {"polygon": [[22, -5], [23, -5], [23, 5], [22, 5]], "velocity_mps": [-0.9, 0]},
    ],
)
def test_it_keeps_clear_of_a_bus_that_crosses_and_a_wall_that_advances(large):
    passing(lone((24, 0), [large]))


def test_a_goal_that_only_just_keeps_the_clearance_is_reached():
    seen, truth = plans(lone((8, 0), [wall((9.02, 5), (9.02, -5))]), 9)
    assert seen[-1].arrived
    assert 7.6 < truth.north_m < 8


def test_a_slow_mover_does_not_herd_it_into_a_corner():
    mover = {"circle": [9, -5], "radius_m": 0.6, "velocity_mps": [0, 0.5]}
    made = lone((18, -5), [mover, *box(13, 3, 1.8)], limits={"clearance_m": 2})
    assert passing(made).summary.duration_s < 20


def test_a_goal_many_kilometres_away_has_a_route():
    seen, truth = plans(lone((12_000, 0), [{"circle": [7, 0], "radius_m": 1.0}]), 15)
    assert not any(plan.blocked for plan in seen)
    assert truth.north_m > 10
