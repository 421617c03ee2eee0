"""Flies an ideal vehicle round a pillar with `companion.avoidance`."""

import numpy as np

from companion.avoidance import Avoider, Config, Goal, Pose, Scan

AIRFRAME = {"mass_kg": 2.0, "max_thrust_n": 40, "drag_coefficient": 1.0, "drag_area_m2": 0.1}
config = Config.model_validate({"airframe": AIRFRAME, "limits": {"clearance_m": 1.0}, "lidar": {"range_m": 12}})
PILLAR, RADIUS_M = complex(6, 0.2), 0.5  # north + east * 1j
ANGLES_RAD = np.linspace(0, 2 * np.pi, 720, endpoint=False)


def scan_from(pose: Pose) -> Scan:
    """Your lidar's driver goes here. A range of 0 is no return."""
    centre = (PILLAR - complex(pose.north_m, pose.east_m)) * np.exp(-1j * ANGLES_RAD)
    ranges_m = centre.real - np.sqrt(np.maximum(RADIUS_M**2 - centre.imag**2, 0))
    hit = (np.abs(centre.imag) < RADIUS_M) & (centre.real > 0)
    return Scan(ANGLES_RAD, np.where(hit, ranges_m, 0.0), np.full(len(ANGLES_RAD), pose.time_s))


avoider, pose, least_m = Avoider(config), Pose(0.0, 0.0, 0.0, -3.0), np.inf
for now_s in np.arange(0, 30, 0.1):
    avoider.add_pose(pose)
    advice = avoider.step(now_s, scan_from(pose), Goal(12.0, 0.0))
    if advice.arrived:
        break
    setpoint = avoider.setpoint(now_s + 0.1)  # send these to your autopilot
    pose = Pose(now_s + 0.1, *setpoint.position_m, *setpoint.velocity_mps)
    least_m = min(least_m, abs(complex(pose.north_m, pose.east_m) - PILLAR) - RADIUS_M)
print(f"arrived: {advice.arrived} after {now_s:.1f} s; least distance: {least_m:.2f} m")
