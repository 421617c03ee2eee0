"""A plain pymavlink program that streams a global position 12 m north: python with_pymavlink.py PORT.

As MAVROS programs do, it speaks as component 191, and asks for offboard mode and arming until it has them.
"""

import sys
from math import degrees

from pymavlink import mavutil

link = mavutil.mavlink_connection(f"udpin:127.0.0.1:{sys.argv[1]}", source_system=1, source_component=191)
link.wait_heartbeat()
mavlink, goal, asked_ms = mavutil.mavlink, None, 0
link.mav.command_long_send(
    1, 1, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 100_000, 0, 0, 0, 0, 0
)
times_ms = []
while True:
    here = link.recv_match(type="GLOBAL_POSITION_INT", blocking=True)
    goal = goal or (here.lat + round(degrees(12 / 6_371_000) * 1e7), here.lon)
    times_ms.append(here.time_boot_ms)
    if here.lat > goal[0] - 30:
        break
    frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT
    link.mav.set_position_target_global_int_send(0, 1, 1, frame, 2552, *goal, 3.0, *[0.0] * 8)
    if here.time_boot_ms - asked_ms > 1000:
        asked_ms = here.time_boot_ms
        if link.flightmode != "OFFBOARD":
            link.mav.set_mode_send(1, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, 6 << 16)
        elif not link.motors_armed():
            link.arducopter_arm()
print(f"rate {50_000 / (times_ms[-1] - times_ms[-51]):.1f} Hz")
