# A file as the first release reads it. Do not update it: it proves that such files still load.
format: 1
id: 3
airframe:
  mass_kg: 0.54
  max_thrust_n: 10.2
  drag_coefficient: 1.7
  drag_area_m2: 0.2
limits:
  clearance_m: 2
  max_speed_mps: 1.8
lidar:
  model: A2M12
  range_m: 10
  yaw_deg: -90  # 90° to the left
  inverted: true
  offset_m: [0.05, 0, -0.1]
  masked_deg: [[170, 190]]
fence:
  polygon_m: [[-10, -20], [50, -20], [50, 20], [-10, 20]]
px4: {url: "serial:///dev/serial0:921600"}
fleet: {key_file: keys/fleet.key}
flight: {takeoff_height_m: 2.5}
log: {directory: /var/lib/companion/logs, quota_mb: 500}
