# A file as the first release reads it. Do not update it: it proves that such files still load.
format: 1
name: café
seed: 11
altitude_m: 4
time_limit_s: 120
wind:
  mean_mps: [-1.5, 0.5]
  turbulence_mps: 0.2
  sheltered: [{polygon: [[20, -5], [30, -5], [30, 5]], transition_m: 1}]
link: {loss: 0.1, delay_s: 0.4}
fence: {polygon_m: [[-10, -20], [50, -20], [50, 20], [-10, 20]]}
notes: {purpose: [compatibility]}
defaults:
  airframe: {mass_kg: 1.5, max_thrust_n: 32, drag_coefficient: 1.1, drag_area_m2: 0.08}
  limits: {clearance_m: 1.2, max_speed_mps: 2.5}
  lidar: {range_m: 9, beams: 400, noise_m: 0.01, dropout: 0.05}
vehicles:
  - {id: 4, start: [0, 0], goal: [40, 2]}
  - {id: 9, start: [40, 6], goal: [0, 6], yaw_deg: 180, limits: {max_speed_mps: 1}}
obstacles:
  - {circle: [12, 1], radius_m: 0.8, velocity_mps: [0, -0.3]}
  - {polygon: [[18, -3], [19, -3], [19, 3], [18, 3]]}
  - {track: [[-2, 25, -8], [14, 25, 8]], radius_m: 0.3}
faults:
  - {at_s: 6, vehicle: 4, kind: lidar_silent, for_s: 2}
  - {at_s: 9, vehicle: 9, kind: estimator_reset, shift_m: [0, 2], yaw_deg: 20}
