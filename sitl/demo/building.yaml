# After Section VI of Cole and Wickenheiser, "Reactive Trajectory Generation in an Unknown Environment": two of the
# paper's vehicles fly out of a 2 m/s wind into a building, past moving obstacles, to different goals.
# The paper gives no floor plan, turn radius or obstacle speeds; these are our own. Pairs are [north, east] in metres.
format: 1
name: building
seed: 1
altitude_m: 3
time_limit_s: 120
wind:
  mean_mps: [1.6, 1.2]
  turbulence_mps: 0.3
  sheltered:
    - {polygon: [[-16, 18], [16, 18], [16, 50], [-16, 50]], transition_m: 4}
defaults:
  airframe: {mass_kg: 0.54, max_thrust_n: 10.2, drag_coefficient: 1.7, drag_area_m2: 0.2, radius_m: 0.25}
  limits: {clearance_m: 2.0, max_speed_mps: 1.83, min_turn_radius_m: 0.5, max_wind_mps: 3.0,
           max_obstacle_speed_mps: 0.6, max_tilt_deg: 60, max_jerk_mps3: 8}
  lidar: {range_m: 10, rate_hz: 10, stabilised: true, beams: 720, noise_m: 0.01}
vehicles:
  - {id: 1, start: [-11, 0], goal: [10, 44]}
  - {id: 2, start: [10, 2], goal: [-10, 44]}
obstacles:
  # The walls, with a door 9 m wide on the west side.
  - {polygon: [[4.5, 18], [16, 18], [16, 50], [-16, 50], [-16, 18], [-4.5, 18],
               [-4.5, 18.5], [-15.5, 18.5], [-15.5, 49.5], [15.5, 49.5], [15.5, 18.5], [4.5, 18.5]]}
  # A tree outside; a column and two stacks inside.
  - {circle: [-7.5, 8], radius_m: 0.9}
  - {circle: [0, 30], radius_m: 1.5}
  - {polygon: [[9, 25], [12, 25], [12, 28], [9, 28]]}
  - {polygon: [[-1.5, 41], [1.5, 41], [1.5, 45], [-1.5, 45]]}
  # Two movers that give way to nobody, and then stand.
  - {track: [[-10, 14.5, 37], [3, 14, 37], [45, -4, 37], [86400, -4, 37]], radius_m: 0.6}
  - {track: [[-10, -13, 37], [0, -12.5, 36.5], [34, -1, 25], [44, 3, 23], [60, 11, 21.5], [86400, 11, 21.5]], radius_m: 0.6}
