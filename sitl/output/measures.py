"""What a flight's ground truth says about each vehicle, row by row."""

from dataclasses import dataclass

import numpy as np

from sitl.output.truth import Rows, TruthLog
from sitl.scenario import Scenario, Vehicle
from sitl.world.building import Building
from sitl.world.geometry import Floats, Places, World, as_places, polygon_distance_m

TOUCHING_M = 0.15  # from the vehicle's centre to raised ground or a ceiling


@dataclass(frozen=True, eq=False)
class Measures:
    """One value for each row of the truth. Distances are infinite where there is nothing to measure to."""

    vehicle: Vehicle
    times_s: Floats
    places_m: Places
    planned_velocities_mps: Places
    clearance_m: Floats  # centre to the nearest obstacle's surface or other vehicle's centre
    clearance_share: Floats  # over the clearance asked for; between vehicles, the larger of their two
    body_gap_m: Floats  # not positive in a collision
    outside_fence_m: Floats  # negative inside
    force_n: Floats  # planar force that the plan needs, flying into the strongest wind allowed for
    jerk_mps3: Floats  # of the plan
    tracking_error_m: Floats
    off_goal_height_m: float = 0.0  # at the end

    @property
    def force_limit_n(self) -> float:
        return self.vehicle.airframe.planar_force_n(self.vehicle.limits.max_tilt_deg)


def measure(scenario: Scenario, truth: TruthLog) -> list[Measures]:
    """Measures of the vehicles that have at least three rows."""
    world, building = World(scenario.obstacles), Building(scenario)
    flown = [(vehicle, rows) for vehicle in scenario.vehicles if len(rows := truth.of(vehicle.id)) >= 3]
    paths = [(vehicle, rows["t_s"].copy(), _pair(rows, "north_m", "east_m")) for vehicle, rows in flown]
    fence_m = as_places(scenario.fence.polygon_m)
    measures = []
    for (vehicle, rows), (_, times_s, places_m) in zip(flown, paths, strict=True):
        airframe, limits = vehicle.airframe, vehicle.limits
        clearance_m = world.clearance_m(times_s, places_m.view(np.float64), rows["height_m"])
        share, gap_m = clearance_m / limits.clearance_m, clearance_m - airframe.radius_m
        heights_m, floor_m = rows["height_m"], building.floor_m(places_m)
        between_m = np.minimum(
            building.ceiling_m(places_m) - heights_m, heights_m - np.where(floor_m > 0, floor_m, -np.inf)
        )
        gap_m = np.minimum(gap_m, between_m - TOUCHING_M)
        wanted_m = vehicle.goal_height_m and vehicle.goal_height_m + floor_m[-1] * vehicle.flight.follow_terrain
        for other, other_times_s, other_places_m in paths:
            if other is not vehicle:
                apart_m = np.abs(places_m - np.interp(times_s, other_times_s, other_places_m))
                clearance_m = np.minimum(clearance_m, apart_m)
                share = np.minimum(share, apart_m / max(limits.clearance_m, other.limits.clearance_m))
                gap_m = np.minimum(gap_m, apart_m - airframe.radius_m - other.airframe.radius_m)

        # The stated acceleration is checked against the velocity's own slope, so a step in either shows.
        velocities_mps, stated_mps2 = _pair(rows, "ref_vn_mps", "ref_ve_mps"), _pair(rows, "ref_an_mps2", "ref_ae_mps2")
        slopes_mps2 = np.diff(velocities_mps) / np.diff(times_s)
        acceleration_mps2 = np.maximum(np.abs(stated_mps2), np.pad(np.abs(slopes_mps2), (1, 0)))
        jerk_mps3 = np.maximum(
            np.pad(np.abs(np.diff(stated_mps2)) / np.diff(times_s), (1, 0)),
            np.pad(2 * np.abs(np.diff(slopes_mps2)) / (times_s[2:] - times_s[:-2]), 1),
        )
        drag_n = airframe.drag_kgm * (np.abs(velocities_mps) + limits.max_wind_mps) ** 2
        measures.append(
            Measures(
                vehicle=vehicle,
                times_s=times_s,
                places_m=places_m,
                off_goal_height_m=abs(heights_m[-1] - wanted_m) if wanted_m else 0.0,
                planned_velocities_mps=velocities_mps,
                clearance_m=clearance_m,
                clearance_share=share,
                body_gap_m=gap_m,
                outside_fence_m=polygon_distance_m(fence_m, places_m) if len(fence_m) else np.full(len(rows), -np.inf),
                force_n=airframe.mass_kg * acceleration_mps2 + drag_n,
                jerk_mps3=jerk_mps3,
                tracking_error_m=np.abs(places_m - _pair(rows, "ref_north_m", "ref_east_m")),
            )
        )
    return measures


def _pair(rows: Rows, north: str, east: str) -> Places:
    return as_places(np.column_stack([rows[north], rows[east]]))
