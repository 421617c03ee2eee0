"""The aircraft of the generated worlds, as a scenario's `defaults`."""

from typing import Any

Document = dict[str, Any]

# The paper's Section VI, with a gimballed lidar because it tilts by up to 60 degrees.
PAPER: Document = {
    "airframe": {"mass_kg": 0.54, "max_thrust_n": 10.2, "drag_coefficient": 1.7, "drag_area_m2": 0.2, "radius_m": 0.25},
    "limits": {
        "clearance_m": 2.0,
        "max_speed_mps": 1.83,
        "min_turn_radius_m": 0.5,
        "max_wind_mps": 3.0,
        "max_obstacle_speed_mps": 0.9,
        "max_tilt_deg": 60,
        "max_jerk_mps3": 8,
    },
    "lidar": {"range_m": 10, "stabilised": True, "beams": 720, "noise_m": 0.01},
}

# A 2 kg quadrotor with a cheap lidar fixed to its body.
QUAD: Document = {
    "airframe": {"mass_kg": 2.0, "max_thrust_n": 40, "drag_coefficient": 1.0, "drag_area_m2": 0.1, "radius_m": 0.35},
    "limits": {
        "clearance_m": 1.0,
        "max_speed_mps": 2.0,
        "max_wind_mps": 3.0,
        "max_obstacle_speed_mps": 1.5,
        "max_tilt_deg": 35,
        "max_jerk_mps3": 8,
    },
    "lidar": {"range_m": 12, "beams": 800, "noise_m": 0.02, "dropout": 0.1},
}

# The same for fast flight among still obstacles. Theorem 2 allows this speed with a wider turn and a better lidar.
FAST_QUAD: Document = QUAD | {
    "limits": QUAD["limits"] | {"max_speed_mps": 5.0, "min_turn_radius_m": 6.0, "max_obstacle_speed_mps": 0.0},
    "lidar": QUAD["lidar"] | {"range_m": 20, "beams": 1600},
}
