import json
import subprocess
import sys
from itertools import combinations
from math import dist

import numpy as np
import pytest

from tests.live.faulty import ROOT
from tests.live.flying import CLEARANCE_M
from tests.live.namespaces import IDS, RADIUS_M, goal_of


def _unshare():
    """The command that runs another in a new network namespace, as root or as any user."""
    for command in (["unshare", "--net"], ["unshare", "--map-root-user", "--net"]):
        probe = "ip link add br0 type bridge && ip link add v0 type veth peer name v1"
        try:
            tried = subprocess.run([*command, "sh", "-c", probe], capture_output=True, text=True, check=False)
        except FileNotFoundError:
            pytest.skip("network namespaces cannot be made here: there is no unshare command")
        if tried.returncode == 0:
            return command
    pytest.skip(f"network namespaces cannot be made here: {tried.stderr.strip()}")


def test_three_services_in_their_own_namespaces_find_each_other_by_broadcast_and_pass(tmp_path):
    command = [*_unshare(), sys.executable, "-m", "tests.live.namespaces", str(tmp_path)]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=280, check=False)
    assert ended.returncode == 0, ended.stderr

    records = [json.loads((tmp_path / f"{vehicle_id}.json").read_text()) for vehicle_id in IDS]
    assert len({record["namespace"] for record in records}) == len(IDS)
    tracks = [np.array(record["track"]) for record in records]
    times_s = np.concatenate([track[:, 0] for track in tracks])
    places = [np.interp(times_s, track[:, 0], track[:, 1] + 1j * track[:, 2]) for track in tracks]
    separation_m = min(np.abs(one - other).min() for one, other in combinations(places, 2))
    print(f"clearance {separation_m:.2f} m")
    assert separation_m >= CLEARANCE_M
    for vehicle_id, track in zip(IDS, tracks, strict=True):
        assert dist(track[-1, 1:], goal_of(vehicle_id)) < 0.5
    # The three straight lines meet in the middle, so somebody must have left theirs.
    asides_m = [
        np.abs((place / complex(*goal_of(each))).imag).max() * RADIUS_M for each, place in zip(IDS, places, strict=True)
    ]
    assert max(asides_m) > 0.3
