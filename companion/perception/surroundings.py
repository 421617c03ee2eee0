"""Perception as a whole: poses, scans and peers' reports in, one picture of the surroundings out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import (
    NO_POINTS,
    Flags,
    Floats,
    Indices,
    Pair,
    Points,
    as_rows,
    distance_m,
    pair,
    squared_distances,
)
from companion.perception.fronts import Front, FrontFinder
from companion.perception.ground import GroundGauge
from companion.perception.lone_hits import LoneHits
from companion.perception.peers import Contact, Peer, PeerFusion
from companion.perception.poses import PoseHistory
from companion.perception.possible import turned_back, unmoved
from companion.perception.segments import believed
from companion.perception.skew import SkewGauge
from companion.perception.surfaces import UNMEASURED, Surfaces
from companion.perception.sweep import Sweep, bins_of, place
from companion.perception.tracks import GROUP_RADII_M, RECOGNITION_S, Track, Tracker
from companion.perception.world.free_space import FREE_FOR_S
from companion.perception.world.model import WorldModel
from companion.perception.world.shadows import HidingMemory, hidden_by_leaders, hiding_places
from drivers.data.pose import Pose
from drivers.data.scan import Scan

SECTORS = 72
RAY_STEPS = 32
CLEAR_RANGE_SHARE = 0.95  # even a slight tilt shortens a beam's reach over the ground
FRONT_DOUBT_MPS = 0.3
BESIDE_WALL_M = 3.5  # as far as the middle of a room
AMONG_WALLS_S = 8.0  # from then on: time to cross a hall, or for the walls to be mapped again after a heading jump
SCREEN_M = 0.9  # of a thing that stands: wider than one person or a post
MOVING_SCREEN_M = 3.0  # of anything else: wider than a few who walk abreast
SCREEN_STRIDE = 2  # a scan's hits lie far closer together than finding a screen needs


class Mover(NamedTuple):
    track_id: int
    position_m: Pair
    velocity_mps: Pair
    radius_m: float
    outline: Points  # its hits, from its position
    unseen_s: float
    velocity_doubt_mps: float  # one standard deviation
    is_front: bool = False  # of something large, whose body fills the space that it has passed
    among_walls: bool = False
    pace_mps: float = 0.0  # its greatest speed of late
    acceleration: complex = 0j
    spreading_mps: float = 0.0  # how fast the ends of a group move away from its middle


@dataclass(frozen=True, eq=False)
class Surroundings:
    sweep: Sweep
    hits: Points  # all that are believed
    still_hits: Points
    still_owners: Indices  # the track of each still hit
    mapped: Points  # the still obstacles in and just beyond range, these hits included
    possible: Points  # where still obstacles may stand, though the map has none
    hiding: Points  # where a person could step out of a shadow
    movers: tuple[Mover, ...]
    contacts: tuple[Contact, ...]
    silent_peers: int  # this many movers may be vehicles that cannot hear us either
    world: WorldModel  # changes with the next scan
    speckled: bool  # the lidar returns so much from empty air that thin things are seen late
    range_m: float  # of the lidar
    skew_doubt_rad: float = 0.0  # how far the scans may still be turned against the positions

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
        return distance_m(self.sweep.origin, self.hits)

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
        """How far along each bearing every place has lately been looked over."""
        step_m = self.range_m / RAY_STEPS
        rays = self.sweep.origin + np.exp(1j * bearings_rad)[:, None] * (step_m * np.arange(1, RAY_STEPS + 1))
        looked = self.world.free.looked_ago_s(rays) < FREE_FOR_S
        return np.asarray(step_m * np.logical_and.accumulate(looked, axis=1).sum(axis=1))


class Perception:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._poses = PoseHistory(config.lidar)
        self._ground = GroundGauge()
        self.world, self._tracker = WorldModel(config), Tracker()
        self._beside_wall_s: dict[int, float] = {}  # by track: when it last was
        self._start_afresh()

    def add_pose(self, pose: Pose) -> None:
        self._poses.add(pose)

    def note_heading_jump(self, time_s: float, jump_rad: float) -> None:
        """Whatever stood still before would seem to have moved, so it is forgotten."""
        self._poses.note_heading_jump(time_s, jump_rad)
        self._tracker.note_heading_jump(self._poses.place, jump_rad)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.world.forget()
        self._lone_hits, self._skew = LoneHits(), SkewGauge()
        self._hiding = HidingMemory()
        self._fronts = FrontFinder(self._config.limits.max_obstacle_speed_mps)
        self._fusion = PeerFusion(self._config.fleet.max_delay_s)

    def expected(self, time_s: float, down_m: float, peers: Sequence[Peer]) -> tuple[Contact, ...]:
        """The peers by their reports alone, for when no scan comes."""
        return tuple(self._fusion.expect(time_s, peer) for peer in self._level_with(down_m, peers))

    def observe(
        self,
        scan: Scan,
        ground_down_m: float,
        peers: Sequence[Peer],
        surfaces: Surfaces = UNMEASURED,
        unplaced_peers: int = 0,
    ) -> Surroundings:
        """`unplaced_peers` fly in another frame than ours, so any mover may be one."""
        config = self._config
        self._poses.skew_rad, self._poses.skew_left_rad = self._skew.applied_rad, self._skew.left_rad
        sweep = place(scan, self._poses, self._ground, config.lidar, config.airframe.radius_m, ground_down_m, surfaces)
        self.world.begin(sweep)
        segments = believed(sweep, self._lone_hits)
        in_view = self._tracker.update(sweep, segments, self.world.settled(sweep.time_s))
        level = self._level_with(sweep.down_m, peers)
        contacts, claimed = self._fusion.update(sweep.time_s, level, in_view)

        tracks = self._tracker.tracks
        not_still = {track.track_id for track in tracks if track.moving} | claimed
        owners = np.array([track.track_id for track in in_view], np.intp).repeat(segments.counts)
        widths_m = np.array([2 * track.radius_m for track in in_view]).repeat(segments.counts)
        still: slice | Flags = slice(None)
        if not_still:
            still = np.array([track.track_id not in not_still for track in in_view], bool).repeat(segments.counts)
        still_hits, still_owners = segments.points[still], owners[still]
        self.world.update(sweep, still_hits, still_owners, widths_m[still], not_still, self._lone_hits.doubtful)
        self._skew.update(sweep, still_hits)

        reported = self._fusion.tracks_of(contacts)
        movers = self._movers(sweep, [t for t in tracks if t.track_id in not_still and t.track_id not in reported])
        movers += tuple(map(_front_mover, self._fronts.update(sweep, in_view)))
        silent = unplaced_peers + len(level) - sum(contact.heard for contact in contacts)
        hiding = NO_POINTS
        if config.limits.max_obstacle_speed_mps > 0:
            standing = self.world.walls(SCREEN_M, RECOGNITION_S)
            screens = np.concatenate((standing, segments.points[widths_m > MOVING_SCREEN_M][::SCREEN_STRIDE]))
            hiding = hiding_places(sweep, self.world.free, self.world.occupied, screens)
            hiding = self._hiding.with_recent(sweep, self.world.free, hiding)
            if movers:
                courses = np.array([(complex(*each.position_m), complex(*each.velocity_mps)) for each in movers]).T
                leaders = hidden_by_leaders(sweep.origin, self.world.free, self.world.occupied, *courses)
                hiding = np.concatenate((hiding, leaders))
        wide = [each for each in movers if 2 * each.radius_m > SCREEN_M and not (each.unseen_s or each.is_front)]
        outlines = [complex(*each.position_m) + each.outline for each in wide]
        possible = unmoved(sweep, self.world.free, outlines), turned_back(sweep, still_hits, self._poses.jump_left_rad)
        return Surroundings(
            sweep=sweep,
            hits=segments.points,
            still_hits=still_hits,
            still_owners=still_owners,
            mapped=self.world.occupied,
            possible=np.concatenate(possible),
            hiding=hiding,
            movers=movers,
            contacts=tuple(contacts),
            silent_peers=silent,
            world=self.world,
            speckled=self._lone_hits.speckled,
            range_m=config.lidar.range_m,
            skew_doubt_rad=self._skew.doubt_rad,
        )

    def suspected(self, last: Sweep) -> tuple[Mover, ...]:
        """Those who seem to move, for when no scan comes to confirm it.

        No evidence is asked for. Someone who walks into space that has only just come into view gives none at first.
        """
        return self._movers(last, [track for track in self._tracker.tracks if track.seems_brisk])

    def _movers(self, sweep: Sweep, tracks: Sequence[Track]) -> tuple[Mover, ...]:
        now_s = sweep.time_s
        lately = {each: was_s for each, was_s in self._beside_wall_s.items() if abs(now_s - was_s) < AMONG_WALLS_S}
        if tracks and len(walls := self.world.walls()):
            places = np.array([track.centre for track in tracks])
            beside = (squared_distances(walls - sweep.origin, places - sweep.origin) < BESIDE_WALL_M**2).tolist()
            lately |= {track.track_id: now_s for track in compress(tracks, beside)}
        self._beside_wall_s = lately
        return tuple(_mover(track, now_s, track.track_id in lately) for track in tracks)

    def _level_with(self, down_m: float, peers: Sequence[Peer]) -> list[Peer]:
        separation_m = self._config.planner.vertical_separation_m
        return [peer for peer in peers if abs(peer.down_m - down_m) < separation_m + peer.height_doubt_m]


def _mover(track: Track, now_s: float, among_walls: bool) -> Mover:
    place, velocity, doubt_mps = pair(track.centre), pair(track.velocity), math.sqrt(track.velocity_var)
    seen = track.track_id, place, velocity, track.radius_m, track.outline, now_s - track.seen_s, doubt_mps
    mover = Mover(*seen, among_walls=among_walls, pace_mps=track.pace_mps, acceleration=track.acceleration)
    is_group = track.spreading_mps and track.radius_m > GROUP_RADII_M[0]
    return mover._replace(spreading_mps=track.spreading_mps) if is_group else mover


def _front_mover(front: Front) -> Mover:
    middle = complex(front.points.mean())
    outline = front.points - middle
    radius_m = float(np.abs(outline).max())
    return Mover(
        front.track_id, pair(middle), pair(front.velocity), radius_m, outline, 0.0, FRONT_DOUBT_MPS, is_front=True
    )
