"""One scan placed in the world: what it hit, and how far it saw free space in each direction.

A beam with no return counts as free as far as it could have seen. That is weak evidence, so `free_m` is the least
over neighbouring beams, and those who clear things ask for it several times running.
"""

import math
from dataclasses import dataclass

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.frames import Flags, Floats, Indices, Points, squared_distances
from companion.perception.ground import GroundGauge
from companion.perception.poses import PoseHistory
from companion.perception.surfaces import UNMEASURED, Surfaces
from drivers.data.scan import Scan

MOST_BEAMS = 1000  # denser scans are thinned to the nearest return of each group
MOST_BINS = 360
WIDEST_BEAM_RAD = math.radians(1.0)  # a wider sector is split into beams, so that its return fills it
USABLE_HEIGHT_SHARE = 0.75  # the rest is for error in the height estimate, and for uneven ground
ATTITUDE_ERROR_RAD = 0.03
LEAST_HEIGHT_M = 0.7  # a landed vehicle must still see round itself
LEAST_HEADROOM_M = 0.4
LAYER_M = 3.0  # a beam further above or below says nothing, even of things as tall as a house
RISE_M = 0.1  # obstacles are taken to stand on the ground, and to reach at least this far above the lidar
SAME_HEIGHT_M = 0.05
BEARING_ERROR_RAD = 0.025
PLACEMENT_ERROR_M = 0.1
PLACEMENT_ERROR_PER_M = 0.015


@dataclass(frozen=True, eq=False)
class Sweep:
    time_s: float
    origin: complex
    down_m: float
    height_m: float  # above the ground
    speed_mps: float
    hits: Points  # in order of bearing, without the ground, the ceiling and the airframe
    hit_ranges_m: Floats
    beam_step_rad: float
    reach_m: Floats  # by bin of bearing, from -pi: how far the beams could have seen; 0 is unseen
    slopes: Floats  # by bin: how far the beams rose for each metre over the ground
    nearest_m: Floats  # by bin: the nearest hit in it or beside it
    free_m: Floats
    return_share: float
    heading_doubt_rad: float = 0.0  # after a jump of the heading, which may have been to a wrong one

    def locate(self, points: Points) -> tuple[Indices, Floats]:
        """The bin and the range of each point."""
        offsets = points - self.origin
        return bins_of(np.arctan2(offsets.imag, offsets.real), len(self.free_m)), np.abs(offsets)

    def sees_through(self, points: Points) -> Flags:
        """Which points lie in space that this scan saw to be free."""
        bins, ranges_m = self.locate(points)
        return padded(ranges_m) < self.free_m[bins]

    def beam_downs_m(self, points: Points) -> Floats:
        """The height at which this scan's beams reached each place."""
        bins, ranges_m = self.locate(points)
        return np.asarray(self.down_m - self.slopes[bins] * ranges_m)

    def passed_low(self, points: Points, hit_down_m: Floats) -> Flags:
        """Whether the beams passed low enough to have struck what was once hit at these heights."""
        highest_m = np.minimum(hit_down_m - SAME_HEIGHT_M, self.down_m - RISE_M)
        return np.asarray(self.beam_downs_m(points) > highest_m - PLACEMENT_ERROR_PER_M * np.abs(points - self.origin))

    def hit_chances(self, widths_m: Floats | float, ranges_m: Floats) -> Floats:
        """How many beams should strike things of these widths: less than one for those that fit between two."""
        return np.asarray(widths_m / np.maximum(ranges_m * self.beam_step_rad, 1e-6))

    def lacks(self, points: Points, hit_by: "Sweep") -> Indices:
        """Of another scan's hits, those that this one saw through, and that no error of pose or bearing could put on
        one of its own. A beam that passed over a hit proves nothing."""
        through = self.sees_through(points).nonzero()[0]
        if len(through):
            through = through[self.passed_low(points[through], hit_by.beam_downs_m(points[through]))]
        if len(through) == 0 or len(self.hits) == 0:
            return through
        offsets = points[through] - self.origin
        within_m = PLACEMENT_ERROR_M + BEARING_ERROR_RAD * np.abs(offsets)
        return through[squared_distances(self.hits - self.origin, offsets) > within_m * within_m]


def padded(ranges_m: Floats) -> Floats:
    """How far a beam must pass a point to show that it is gone."""
    return ranges_m * (1 + PLACEMENT_ERROR_PER_M) + PLACEMENT_ERROR_M


def bins_of(bearings_rad: Floats, count: int) -> Indices:
    return ((bearings_rad + math.pi) * (count / math.tau * (1 - 1e-9))).astype(np.intp)


def beam_reach_m(range_m: float, height_m: float, dips: Floats) -> Floats:
    """How far along itself a beam sees before it may meet the ground. `dips` are sines, and positive downwards."""
    depth_m = min(USABLE_HEIGHT_SHARE * height_m, LAYER_M)
    return np.asarray(np.minimum(range_m, depth_m / (np.abs(dips) + ATTITUDE_ERROR_RAD)))


def body_bearings_rad(angles_rad: Floats, lidar: Lidar) -> Floats:
    """The sensor's angles as bearings, clockwise from the nose."""
    return math.radians(lidar.yaw_deg) + (-angles_rad if lidar.inverted else angles_rad)


def masked(body_rad: Floats, lidar: Lidar) -> Flags:
    hidden = np.zeros(len(body_rad), bool)
    for from_deg, to_deg in lidar.masked_deg:
        hidden |= (np.degrees(body_rad) - from_deg) % 360 <= (to_deg - from_deg) % 360
    return hidden


def place(
    scan: Scan,
    poses: PoseHistory,
    ground: GroundGauge,
    lidar: Lidar,
    body_radius_m: float,
    ground_down_m: float,
    surfaces: Surfaces = UNMEASURED,
) -> Sweep:
    beamed = scan.narrowed(WIDEST_BEAM_RAD)
    angles_rad, ranges_m, times_s = _thinned(beamed)
    turn_share = beamed.sector_rad * len(beamed.ranges_m) / math.tau or 1.0
    turn_beams = round(len(ranges_m) / turn_share)
    body_rad = body_bearings_rad(angles_rad, lidar)
    beams = poses.beams(body_rad, times_s)

    returned = ranges_m > 0
    own_body_m = body_radius_m - math.hypot(*lidar.offset_m[:2])
    blind = masked(body_rad, lidar) | (returned & (ranges_m < own_body_m))

    floor, ceiling, _ = surfaces
    estimated_m = max((floor.down_m if floor else ground_down_m) - beams.down_m, LEAST_HEIGHT_M)
    height_m = ground.height_m(scan.end_s, estimated_m, ranges_m * beams.dips)
    # A surface that slopes towards the scan's plane is met as soon as a level one is by a steeper beam.
    dips = beams.dips + _closing(-floor.gradient, beams.directions) if floor else beams.dips
    between = ranges_m * (dips + ATTITUDE_ERROR_RAD) < USABLE_HEIGHT_SHARE * height_m
    reach_m = beam_reach_m(min(lidar.range_m, scan.reach_m), height_m, np.maximum(dips, -beams.dips))
    if ceiling:
        usable_m = USABLE_HEIGHT_SHARE * max(beams.down_m - ceiling.down_m, LEAST_HEADROOM_M)
        rises = np.maximum(_closing(ceiling.gradient, beams.directions) - beams.dips + ATTITUDE_ERROR_RAD, 1e-6)
        between &= ranges_m * rises < usable_m
        reach_m = np.minimum(reach_m, usable_m / rises)
    is_hit = returned & between & ~blind & (ranges_m <= lidar.range_m)
    level_shares = np.abs(beams.directions)
    reach_m = reach_m * level_shares * ~blind

    middle = len(ranges_m) // 2
    origin = complex(beams.origins[middle])
    struck = is_hit.nonzero()[0]
    hits = beams.origins[struck] + beams.directions[struck] * ranges_m[struck]
    offsets = hits - origin
    bearings_rad = np.arctan2(offsets.imag, offsets.real)
    order = bearings_rad.argsort(kind="stable")
    hits, bearings_rad, hit_ranges_m = hits[order], bearings_rad[order], np.abs(offsets)[order]

    count = min(MOST_BINS, max(8, turn_beams // 2))
    bin_reach_m, nearest_m = np.zeros(count), np.full(count, np.inf)
    beam_bins = bins_of(np.angle(beams.directions), count)
    np.maximum.at(bin_reach_m, beam_bins, reach_m)
    slopes = np.full(count, -np.inf)
    np.maximum.at(slopes, beam_bins, -beams.dips / np.maximum(level_shares, 1e-6))
    slopes = np.maximum(np.where(np.isinf(slopes), np.maximum(*_neighbours(slopes)), slopes), -1e6)
    # The sensor moved while it turned: a shadow lies along the beam that cast it, as well as behind the hit.
    np.minimum.at(nearest_m, beam_bins[struck[order]], hit_ranges_m)
    np.minimum.at(nearest_m, bins_of(bearings_rad, count), hit_ranges_m)
    # Real angles are uneven, so a lone bin without a beam is no blind sector.
    bin_reach_m = np.maximum(bin_reach_m, np.minimum(*_neighbours(bin_reach_m)))
    nearest_m = np.minimum(nearest_m, np.minimum(*_neighbours(nearest_m)))
    return Sweep(
        time_s=float(times_s[middle]),
        origin=origin,
        down_m=beams.down_m,
        height_m=height_m,
        speed_mps=poses.speed_mps,
        hits=hits,
        hit_ranges_m=hit_ranges_m,
        beam_step_rad=math.tau / turn_beams,
        reach_m=bin_reach_m,
        slopes=slopes,
        nearest_m=nearest_m,
        free_m=np.minimum(bin_reach_m, nearest_m),
        return_share=np.count_nonzero(returned) / len(returned),
        heading_doubt_rad=poses.heading_doubt_rad,
    )


def _closing(gradient: complex, directions: Points) -> Floats:
    return np.asarray(np.maximum((directions * gradient.conjugate()).real, 0.0))


def _neighbours(ring: Floats) -> tuple[Floats, Floats]:
    wrapped = np.concatenate((ring[-1:], ring, ring[:1]))
    return wrapped[:-2], wrapped[2:]


def _thinned(scan: Scan) -> tuple[Floats, Floats, Floats]:
    count = len(scan.ranges_m)
    if count <= MOST_BEAMS:
        return scan.angles_rad, scan.ranges_m, scan.times_s
    group = -(-count // MOST_BEAMS)
    ranges_m = np.full(-(-count // group) * group, np.inf)
    np.copyto(ranges_m[:count], scan.ranges_m, where=scan.ranges_m > 0)
    kept = ranges_m.reshape(-1, group).argmin(axis=1) + np.arange(0, count, group)
    return scan.angles_rad[kept], scan.ranges_m[kept], scan.times_s[kept]
