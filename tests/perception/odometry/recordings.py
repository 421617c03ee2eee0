"""Scan matching on two real recordings: `python -m tests.perception.odometry.recordings DATA_DIR`.

Each matcher gets the recorded steps, with noise on each, as its guesses. kiss-icp is compared where it is installed.
"""

import cmath
import sys
import time
from importlib.util import find_spec
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from companion.perception.ground import GroundGauge
from companion.perception.odometry.matcher import ScanMatcher
from companion.perception.poses import PoseHistory
from companion.perception.sweep import place
from tests.perception.recordings import RANGE_M, config_of, freiburg, scan_of, walkers

STEP_NOISE_M, STEP_NOISE_RAD = 0.03, np.radians(0.5)
STRETCH_M = 20.0


def noisy(frames, seed):
    """The frames with poses that are the sums of noisy steps."""
    random, here, yaw_rad = np.random.default_rng(seed), complex(*frames[0].pose[1:3]), frames[0].pose.yaw_rad
    yield frames[0]
    for before, after in pairwise(frames):
        step = (complex(*after.pose[1:3]) - complex(*before.pose[1:3])) * cmath.rect(1, yaw_rad - before.pose.yaw_rad)
        here += step + complex(*random.normal(0, STEP_NOISE_M, 2))
        yaw_rad += after.pose.yaw_rad - before.pose.yaw_rad + random.normal(0, STEP_NOISE_RAD)
        yield after._replace(pose=after.pose._replace(north_m=here.real, east_m=here.imag, yaw_rad=yaw_rad))


def unmatched(frames):
    for frame in frames:
        yield complex(*frame.pose[1:3]), frame.pose.yaw_rad


def ours(frames):
    config, ground = config_of(frames[0]), GroundGauge()
    matcher = ScanMatcher(config.lidar.range_m)
    for frame in frames:
        poses = PoseHistory(config.lidar)
        poses.add(frame.pose)
        match = matcher.match(place(scan_of(frame), poses, ground, config.lidar, 0.1, 0.0), frame.pose.yaw_rad)
        yield match.place, frame.pose.yaw_rad + cmath.phase(match.turn)


def kiss(frames):
    from kiss_icp.config import KISSConfig
    from kiss_icp.kiss_icp import KissICP

    def matrix(pose):
        cosine, sine = np.cos(pose.yaw_rad), np.sin(pose.yaw_rad)
        return np.array([[cosine, -sine, 0, pose.north_m], [sine, cosine, 0, pose.east_m], [0, 0, 1, 0], [0, 0, 0, 1]])

    settings = KISSConfig()
    settings.data.max_range, settings.data.deskew, settings.mapping.voxel_size = RANGE_M, False, 0.1
    settings.registration.max_num_threads, settings.adaptive_threshold.fixed_threshold = 1, 0.1
    icp = KissICP(settings)
    for before, frame in pairwise([frames[0], *frames]):
        points = frame.ranges_m * np.exp(-1j * (frame.first_rad + frame.step_rad * np.arange(len(frame.ranges_m))))
        icp.last_delta = np.linalg.inv(matrix(before.pose)) @ matrix(frame.pose)
        icp.register_frame(np.column_stack((points.real, points.imag, 0 * points.real)), np.empty(0))
        yield complex(*icp.last_pose[:2, 3]), np.arctan2(icp.last_pose[1, 0], icp.last_pose[0, 0])


def track(matcher, frames, seed=0):
    """Places, headings, and the processor time for each scan."""
    frames, started_s = list(noisy(frames, seed)), time.process_time()
    places, yaws_rad = np.array(list(matcher(frames))).T
    return places, yaws_rad.real, (time.process_time() - started_s) / len(frames)


def error_shares(frames, places, yaws_rad):
    """For each scan: how wrong the next STRETCH_M of travel come out, seen from that scan, as a share of them."""
    true, true_rad = np.array([(complex(*frame.pose[1:3]), frame.pose.yaw_rad) for frame in frames]).T
    travelled_m = np.append(0, np.abs(np.diff(true)).cumsum())
    ends = travelled_m.searchsorted(travelled_m + STRETCH_M)
    starts = np.flatnonzero(ends < len(true))
    found = (places[ends[starts]] - places[starts]) * np.exp(-1j * yaws_rad[starts])
    return np.abs(found - (true[ends[starts]] - true[starts]) * np.exp(-1j * true_rad[starts])) / STRETCH_M


def main(data, most=None):
    building, room = list(islice(freiburg(data), most)), list(islice(walkers(data), most))
    for matcher in (unmatched, ours, *([kiss] if find_spec("kiss_icp") else [])):
        *poses, scan_s = track(matcher, building)
        median, p95 = np.percentile(error_shares(building, *poses), [50, 95])
        moved_m = np.abs(track(matcher, room)[0]).max()
        print(f"{matcher.__name__}: {median:.2%} / {p95:.2%}, {scan_s * 1e3:.1f} ms; fixed laser {moved_m:.3f} m")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
