# Reactive Companion on a 2 kg quadrotor on a 500 mm frame.
# Measure your own aircraft and mounting, then run `companion limits` and `companion check` on this file.
# A line that is commented out shows an example. docs/configuration.md lists every key.
format: 1
id: 1                           # 1 to 250, and different on every vehicle

airframe:
  mass_kg: 2                    # ready to fly, with battery and lidar
  max_thrust_n: 40              # all motors together, on a nearly empty battery; 1 kgf is 9.81 N
  drag_coefficient: 1
  drag_area_m2: 0.1             # as seen from the side
  radius_m: 0.4                 # from the centre to the furthest propeller tip

limits:
  clearance_m: 1.5              # from the vehicle's centre to any obstacle
  max_speed_mps: 2              # thrust or the lidar's range may allow less
  min_turn_radius_m: 1
  max_wind_mps: 3               # gusts included; do not fly in more
  max_obstacle_speed_mps: 1.5   # the fastest thing that may come at the vehicle
  max_tilt_deg: 35              # at most PX4's MPC_TILTMAX_AIR
  max_jerk_mps3: 8

lidar:
  model: A2M12                  # 256000 baud
  port: /dev/rplidar            # made by the installer's udev rule; `companion lidar scan` finds another
  range_m: 8                    # what it sees of dark things in daylight: measure it
  rate_hz: 10                   # turns a second
  yaw_deg: 0                    # of the lidar's zero, clockwise from the nose; `companion lidar calibrate` finds it
  inverted: false               # true if it hangs upside down
  offset_m: [0, 0, 0]           # forward, right and down from the vehicle's centre
  # masked_deg: [[40, 50]]      # where it sees legs or a mast: [from, to], clockwise from the nose

px4:
  url: serial:///dev/serial0:921600  # PX4's SITL is at udp://127.0.0.1:14540

fleet:
  # Other vehicles and the console. This address stays inside this computer: put your network's broadcast address
  # in its place, or name a radio, as in serial:///dev/ttyUSB1:57600
  url: broadcast://127.255.255.255:14600
  key_file: fleet.key           # from `companion keygen`; a relative path starts at this file

# gateway:
#   url: udpout://127.0.0.1:14541  # your MAVSDK, pymavlink or MAVROS program connects here instead of to PX4

flight:
  takeoff_height_m: 3
  # adopt_station_commands: true  # fly QGroundControl's Go to, Pause, Start mission and Return with avoidance

# odometry:
#   enabled: true               # hold the position by lidar where there are no satellites; see docs/indoors.md

# fence:
#   polygon_m: [[-10, -20], [50, -20], [50, 20], [-10, 20]]  # north and east of the take-off point

log:
  directory: "logs"
  quota_mb: 2000                # the oldest logs go first
