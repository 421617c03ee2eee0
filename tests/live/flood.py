"""Floods a loopback broadcast port for a while: python flood.py PORT SECONDS."""

import random
import socket
import sys
import time

MOST_DATAGRAMS = 2_000_000

if __name__ == "__main__":
    port, duration_s, chance = int(sys.argv[1]), float(sys.argv[2]), random.Random(1)
    noise = [chance.randbytes(chance.randrange(1, 1400)) for _ in range(64)]
    # Each start marker makes a parser try for a frame, which is its dearest path.
    datagrams = [*noise, *(b"\xfd" + each for each in noise), b"\xfd" * 1400, b"\xfd\0" * 700]
    deadline_s = time.monotonic() + duration_s
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        for count in range(MOST_DATAGRAMS):
            if time.monotonic() > deadline_s:
                break
            sender.sendto(datagrams[count % len(datagrams)], ("127.255.255.255", port))
