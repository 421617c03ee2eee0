"""Running a fuzzer from the command line."""

import sys
import time


def fuzz_for_the_seconds_given(fuzz_round):
    """`fuzz_round` takes a seed, and gives the number of inputs that it tried."""
    deadline_s, seed, inputs = time.monotonic() + float(sys.argv[1]), 0, 0
    while time.monotonic() < deadline_s:
        seed += 1
        inputs += fuzz_round(seed)
    print(f"{inputs} inputs in {seed} rounds, no failure")
