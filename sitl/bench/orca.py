"""ORCA (pyrvo) as a yardstick. It knows every obstacle exactly, and has no wind, inertia, lidar or radio."""

import numpy as np
import pyrvo
from scipy.spatial import ConvexHull

from drivers.data.pose import Pose
from sitl.output.truth import TruthLog
from sitl.scenario import Scenario
from sitl.stepped.runner import LEAST_ROWS, Flight
from sitl.world.geometry import Places, World

STEP_S = 0.04
HORIZON_S, STILL_HORIZON_S = 3.0, 1.0
MOST_NEIGHBOURS = 30
NUDGE_MPS = 0.02  # breaks the exact symmetry in which ORCA stalls
ARRIVED_M = 0.1
FAR_AWAY_M = 1e5
SIDES = 12


def fly_orca(scenario: Scenario) -> Flight:
    """Fly a generated scenario: all vehicles have one clearance, and only discs move."""
    world, vehicles, truth = World(scenario.obstacles), scenario.vehicles, TruthLog()
    random = np.random.default_rng(scenario.seed)
    # ORCA keeps bodies from overlapping, so every body grows by half the clearance, with our planner's margin.
    half_m = (vehicles[0].limits.clearance_m + vehicles[0].planner.margin_m) / 2
    orca = pyrvo.RVOSimulator()
    orca.set_time_step(STEP_S)
    for vehicle in vehicles:
        horizons = (vehicle.lidar.range_m, MOST_NEIGHBOURS, HORIZON_S, STILL_HORIZON_S)
        orca.add_agent(vehicle.start, *horizons, half_m, vehicle.limits.max_speed_mps)
    movers = []
    for obstacle in scenario.obstacles:
        alone = World([obstacle])
        if obstacle.track or any(obstacle.velocity_mps):
            movers.append((orca.add_agent((0.0, 0.0), 0.0, 0, 1.0, 1.0, obstacle.radius_m + half_m, 100.0), alone))
        elif obstacle.circle:
            orca.add_obstacle(_grown(np.array([complex(*obstacle.circle)]), obstacle.radius_m + half_m))
    for start_m, _, span_m in zip(*world.walls_at(0.0), strict=True):
        orca.add_obstacle(_grown(np.array([start_m, start_m + span_m]), half_m))
    orca.process_obstacles()

    goals_m = np.array([complex(*vehicle.goal) for vehicle in vehicles])
    places_m = np.array([complex(*vehicle.start) for vehicle in vehicles])
    velocities_mps = before_mps = np.zeros(len(vehicles), dtype=complex)
    for step in range(max(round(scenario.time_limit_s / STEP_S), LEAST_ROWS)):
        time_s = step * STEP_S
        for agent, vehicle in enumerate(vehicles):
            place, velocity = _pair(places_m[agent]), _pair(velocities_mps[agent])
            acceleration = _pair((velocities_mps[agent] - before_mps[agent]) / STEP_S)
            pose = Pose(time_s, *place, -scenario.altitude_m, *velocity)
            truth.add(time_s, vehicle.id, pose, (*place, *velocity, *acceleration))
            way_m = goals_m[agent] - places_m[agent]
            wanted_mps = way_m * min(5.0, vehicle.limits.max_speed_mps / (abs(way_m) + 1e-9))
            orca.set_agent_pref_velocity(agent, _pair(wanted_mps + complex(*random.normal(0, NUDGE_MPS, 2))))
        if step >= LEAST_ROWS and np.abs(goals_m - places_m).max() < ARRIVED_M:
            break
        for agent, alone in movers:
            centres_m, mover_mps, _ = alone.discs_at(time_s, STEP_S)
            orca.set_agent_position(agent, _pair(centres_m[0] if len(centres_m) else FAR_AWAY_M))
            orca.set_agent_velocity(agent, _pair(mover_mps.sum()))
        orca.do_step()
        moved_m = np.array([complex((at := orca.get_agent_position(agent)).x, at.y) for agent in range(len(vehicles))])
        before_mps, velocities_mps, places_m = velocities_mps, (moved_m - places_m) / STEP_S, moved_m
    return Flight(scenario, "orca", truth, {})


def _grown(places_m: Places, radius_m: float) -> list[tuple[float, float]]:
    """The anticlockwise outline of a polygon that holds all within `radius_m` of the places."""
    ring_m = radius_m / np.cos(np.pi / SIDES) * np.exp(2j * np.pi * np.arange(SIDES) / SIDES)
    corners_m = (places_m[:, None] + ring_m).ravel()
    return [_pair(corners_m[index]) for index in ConvexHull(np.column_stack([corners_m.real, corners_m.imag])).vertices]


def _pair(value: complex) -> tuple[float, float]:
    return float(value.real), float(value.imag)
