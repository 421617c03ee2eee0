"""Perception over two real laser recordings. `python -m tests.perception.recordings DATA_DIR OUT.png` draws them.

Neither has labels. Walls are model-labelled: cells of an occupancy map of the whole recording that stopped most of
the beams which reached them.
"""

import gzip
import math
import sys
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags.highlevel import AnyReader
from scipy.ndimage import binary_dilation

from companion.perception.surroundings import Perception
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from tests.perception.rig import config

RANGE_M = 12.0
CELL_M = 0.1


class Frame(NamedTuple):
    pose: Pose
    first_rad: float  # anticlockwise, as ROS and CARMEN count
    step_rad: float
    ranges_m: np.ndarray


def freiburg(data):
    with gzip.open(data / "freiburg-079-corrected.log.gz", "rt") as lines:
        for words in (line.split() for line in lines if line.startswith("FLASER")):
            count = int(words[1])
            x, y, theta = map(float, words[count + 2 : count + 5])
            pose = Pose(float(words[-1]), x, -y, -3.0, yaw_rad=-theta)
            yield Frame(pose, -math.pi / 2, math.pi / count, np.array(words[2 : count + 2], float))


def walkers(data):
    with AnyReader([data / "people-walking.bag"]) as bag:
        lasers = [link for link in bag.connections if link.msgtype.endswith("LaserScan")]
        for link, stamp_ns, raw in bag.messages(lasers):
            scan = bag.deserialize(raw, link.msgtype)
            pose = Pose((stamp_ns - bag.start_time) / 1e9, 0.0, 0.0, -3.0)
            ranges_m = np.where(scan.ranges >= scan.range_min, scan.ranges, 0.0)
            yield Frame(pose, scan.angle_min, scan.angle_increment, np.nan_to_num(ranges_m, posinf=0.0))


def config_of(frame):
    """The part of the turn that the laser lacks is a masked sector."""
    last_rad = frame.first_rad + frame.step_rad * (len(frame.ranges_m) - 1)
    blind_deg = (math.degrees(-frame.first_rad) + 0.1, 360 - math.degrees(last_rad) - 0.1)
    sees_m = min(RANGE_M, float(frame.ranges_m.max()))
    return config(lidar={"range_m": sees_m, "inverted": True, "masked_deg": [blind_deg]})


def scan_of(frame):
    turn_m = np.zeros(round(math.tau / frame.step_rad))
    turn_m[: len(frame.ranges_m)] = frame.ranges_m
    angles_rad = (frame.first_rad + frame.step_rad * np.arange(len(turn_m))) % math.tau
    return Scan(angles_rad, turn_m, np.full(len(turn_m), frame.pose.time_s))


def perceive(frames, most=None):
    """The surroundings after each frame."""
    perception = None
    for frame in islice(frames, most):
        perception = perception or Perception(config_of(frame))
        perception.add_pose(frame.pose)
        yield perception.observe(scan_of(frame), 0.0, ())


class Findings(NamedTuple):
    scans: int
    walls: np.ndarray
    movers: np.ndarray  # rows of position, velocity and whether it is on a wall
    wall_tracks: int  # sightings of tracks on walls, moving or not

    @property
    def wall_rate(self):
        return self.movers[:, 2].real.sum() / self.wall_tracks

    @property
    def free_speeds_mps(self):
        return np.abs(self.movers[self.movers[:, 2] == 0, 1])


def examine(frames, most=None):
    views = [(a.sweep, a.hits, a.still_hits, a.still_owners, a.movers) for a in perceive(frames, most)]
    everything = np.concatenate([view[1] for view in views])
    corner = complex(everything.real.min() - 1, everything.imag.min() - 1)

    def cells(points):
        return ((points - corner).real / CELL_M).astype(int), ((points - corner).imag / CELL_M).astype(int)

    hit = np.zeros([axis.max() + 10 for axis in cells(everything)])
    for view in views:
        hit[cells(view[1])] += 1
    touched = hit.nonzero()
    centres = corner + (touched[0] + 0.5 + 1j * (touched[1] + 0.5)) * CELL_M
    passed = 3 * sum(view[0].sees_through(centres).astype(int) for view in views[::3])
    is_wall = np.zeros(hit.shape, bool)
    is_wall[touched] = (hit[touched] >= 10) & (hit[touched] > passed)
    near_wall = binary_dilation(is_wall)

    rows, wall_tracks = [], 0
    for _, _, still, owners, movers in views:
        on_wall = near_wall[cells(still)]
        wall_tracks += sum(on_wall[owners == owner].mean() > 0.5 for owner in np.unique(owners))
        for mover in (mover for mover in movers if mover.unseen_s == 0):
            place = complex(*mover.position_m)
            walled = near_wall[cells(place + mover.outline)].mean() > 0.5
            rows.append((place, complex(*mover.velocity_mps), walled))
            wall_tracks += walled
    return Findings(len(views), centres[is_wall[touched]], np.array(rows, complex).reshape(-1, 3), wall_tracks)


def main(data, out):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(18, 12), layout="tight")
    for (plan, speeds), source in zip(figure.subplots(2, 2, width_ratios=(2.5, 1)), (walkers, freiburg), strict=True):
        found = examine(source(data))
        places, velocities, walled = found.movers.T
        plan.plot(found.walls.real, found.walls.imag, "k.", ms=2)
        plan.quiver(places.real, places.imag, velocities.real, velocities.imag, color=np.where(walled, "r", "g"),
                    angles="xy", scale_units="xy", scale=5, width=0.001)  # fmt: skip
        plan.set(aspect=1, title=f"{source.__name__}: moving tracks, red on walls")
        speeds.hist(found.free_speeds_mps, np.arange(0, 3, 0.1))
        speeds.set(xlabel="speed of moving tracks away from walls, m/s")
        print(
            f"{source.__name__}: {found.scans} scans; {int(walled.real.sum())} of {found.wall_tracks} on walls "
            f"moved ({found.wall_rate:.2%}); {len(found.free_speeds_mps)} moving sightings elsewhere, "
            f"at a median of {np.median(found.free_speeds_mps):.2f} m/s"
        )
    figure.savefig(out, dpi=75)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
