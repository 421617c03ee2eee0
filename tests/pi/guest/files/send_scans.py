"""send_scans.py SECONDS: sends scans to the service's socket, as the example in docs/lidar.md does."""

import json
import socket
import sys
import time

with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
    for _ in range(10 * int(sys.argv[1])):
        scan = {"first_deg": 0, "step_deg": 1, "ranges_m": [4.2] * 360}
        link.sendto(json.dumps(scan).encode(), "/var/lib/companion/scans.sock")
        time.sleep(0.1)
