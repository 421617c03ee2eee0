"""Perception as a whole: poses, scans and peers' reports in, one picture of the surroundings out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Floats, Indices, Pair, Points, as_rows, pair
from companion.perception.fronts import Front, FrontFinder
from companion.perception.ground import GroundGauge
from companion.perception.local_map import ObstacleMap, SeenSpace
from companion.perception.peers import Contact, Peer, PeerFusion
from companion.perception.poses import PoseHistory
from companion.perception.segments import Segmenter
from companion.perception.sweep import Sweep, bins_of, place
from companion.perception.tracks import Track, Tracker
from drivers.data.pose import Pose
from drivers.data.scan import Scan

SECTORS = 72
RAY_STEPS = 32
CLEAR_RANGE_SHARE = 0.95  # even a slight tilt shortens a beam's reach over the ground
FRONT_DOUBT_MPS = 0.3
SURVEY_EVERY_S = 0.15  # free space that is noted a scan late only makes the guard more careful
OTHER_LEVEL_M = 1.5  # this far above or below, the map is of another plane


class Mover(NamedTuple):
    track_id: int
    position_m: Pair
    velocity_mps: Pair
    radius_m: float
    outline: Points  # its hits, from its position
    unseen_s: float
    velocity_doubt_mps: float  # one standard deviation
    is_front: bool = False  # of something large, whose body fills the space that it has passed


@dataclass(frozen=True, eq=False)
class Surroundings:
    sweep: Sweep
    hits: Points  # all that are believed
    still_hits: Points
    still_owners: Indices  # the track of each still hit
    mapped: Points  # every still obstacle remembered, these hits included
    movers: tuple[Mover, ...]
    contacts: tuple[Contact, ...]
    silent_peers: int  # this many movers may be vehicles that cannot hear us either
    seen: SeenSpace  # changes with the next scan
    range_m: float  # of the lidar

    @property
    def time_s(self) -> float:
        return self.sweep.time_s

    @property
    def return_share(self) -> float:
        return self.sweep.return_share

    @property
    def points_m(self) -> Floats:
        return as_rows(self.hits)

    @cached_property
    def nearest_m(self) -> float:
        return float(np.abs(self.hits - self.sweep.origin).min(initial=np.inf))

    @property
    def sectors_m(self) -> Floats:
        """How far it is free in each 5 degrees, clockwise and the first centred on north: inf is clear, NaN unseen.

        That is the nearest hit, or else the end of the space that was seen: a tilted scan meets the ground, or
        passes over things, well short of the lidar's range.
        """
        width_rad = math.tau / SECTORS
        middles_rad = np.arange(SECTORS) * width_rad
        across_rad = (middles_rad[:, None] + np.linspace(-0.4, 0.4, 5) * width_rad + math.pi) % math.tau - math.pi
        reach_m = self.sweep.reach_m[bins_of(across_rad, len(self.sweep.reach_m))].min(axis=1)
        # Earlier scans count, or each brief tilt would put up a wall that makes the vehicle brake and tilt again.
        free_m = np.maximum(reach_m, self._lately_seen_m(middles_rad))
        sectors_m = np.where((free_m < CLEAR_RANGE_SHARE * self.range_m) & (reach_m > 0), free_m, np.inf)
        offsets = self.hits - self.sweep.origin
        np.minimum.at(sectors_m, np.rint(np.angle(offsets) / width_rad).astype(int) % SECTORS, np.abs(offsets))
        sectors_m[(reach_m == 0) & np.isinf(sectors_m)] = np.nan
        return sectors_m

    def _lately_seen_m(self, bearings_rad: Floats) -> Floats:
        """How far along each bearing every place has lately been seen to be free."""
        step_m = self.range_m / RAY_STEPS
        rays = self.sweep.origin + np.exp(1j * bearings_rad)[:, None] * (step_m * np.arange(1, RAY_STEPS + 1))
        return np.asarray(step_m * np.logical_and.accumulate(self.seen.holds(rays), axis=1).sum(axis=1))


class Perception:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._poses = PoseHistory(config.lidar)
        self._ground = GroundGauge()
        self._segmenter = Segmenter()
        self._tracker = Tracker()
        self._fronts = FrontFinder(config.limits.max_obstacle_speed_mps)
        self._fusion = PeerFusion(config.fleet.max_delay_s)
        self._map = ObstacleMap()
        self._seen = SeenSpace(config.lidar.range_m, config.limits.clearance_m)
        self._surveyed_s = -math.inf
        self._level_m = math.inf

    @property
    def mapped(self) -> Points:
        return self._map.points

    def add_pose(self, pose: Pose) -> None:
        self._poses.add(pose)

    def forget(self) -> None:
        self._map.clear()
        self._seen.clear()
        self._surveyed_s = -math.inf
        self._level_m = math.inf

    def forget_bearings(self) -> None:
        """After the heading has jumped: whatever was seen before would seem to have moved."""
        self.forget()
        self._segmenter, self._tracker = Segmenter(), Tracker()
        self._fronts = FrontFinder(self._config.limits.max_obstacle_speed_mps)
        self._fusion = PeerFusion(self._config.fleet.max_delay_s)

    def observe(self, scan: Scan, ground_down_m: float, peers: Sequence[Peer]) -> Surroundings:
        config = self._config
        sweep = place(scan, self._poses, self._ground, config.lidar, config.airframe.radius_m, ground_down_m)
        if abs(sweep.down_m - self._level_m) > OTHER_LEVEL_M:
            self.forget()
            self._level_m = sweep.down_m
        segments = self._segmenter.update(sweep)
        in_view = self._tracker.update(sweep, segments, self._map.settled(sweep.time_s))
        level = [
            p for p in peers if abs(p.down_m - sweep.down_m) < config.planner.vertical_separation_m + p.height_doubt_m
        ]
        contacts, claimed = self._fusion.update(sweep.time_s, level, in_view)

        tracks = self._tracker.tracks
        not_still = {track.track_id for track in tracks if track.moving} | claimed
        ids = np.array([track.track_id for track in in_view], np.intp)
        still = np.repeat(np.array([track.track_id not in not_still for track in in_view], bool), segments.counts)
        still_hits, still_owners = segments.points[still], ids.repeat(segments.counts)[still]
        self._map.update(sweep, still_hits, still_owners, not_still)
        if abs(sweep.time_s - self._surveyed_s) >= SURVEY_EVERY_S:
            self._surveyed_s = sweep.time_s
            self._seen.update(sweep)

        reported = self._fusion.tracks_of(contacts)
        movers = tuple(
            _mover(t, sweep.time_s) for t in tracks if t.track_id in not_still and t.track_id not in reported
        )
        movers += tuple(map(_front_mover, self._fronts.update(sweep, in_view)))
        silent = len(level) - sum(contact.heard for contact in contacts)
        return Surroundings(
            sweep,
            segments.points,
            still_hits,
            still_owners,
            self._map.points,
            movers,
            tuple(contacts),
            silent,
            self._seen,
            config.lidar.range_m,
        )


def _mover(track: Track, now_s: float) -> Mover:
    place, velocity, doubt_mps = pair(track.centre), pair(track.velocity), math.sqrt(track.velocity_var)
    return Mover(track.track_id, place, velocity, track.radius_m, track.outline, now_s - track.seen_s, doubt_mps)


def _front_mover(front: Front) -> Mover:
    middle = complex(front.points.mean())
    outline = front.points - middle
    radius_m = float(np.abs(outline).max())
    return Mover(
        front.track_id, pair(middle), pair(front.velocity), radius_m, outline, 0.0, FRONT_DOUBT_MPS, is_front=True
    )
