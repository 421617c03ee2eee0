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
_NO_SLOPE = -1e6
_UNSEEN = np.array([[0.0], [_NO_SLOPE], [np.inf]])  # the reach, the slope and the nearest hit of a bin without a beam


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
    astray_mps: float = 0.0  # how fast that, or a skew, may lately have made still things slide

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

    def passed_low(self, bins: Indices, ranges_m: Floats, hit_down_m: Floats) -> Flags:
        """Whether the beams passed these places low enough to have struck what was once hit at these heights."""
        rise_m = np.maximum((self.down_m + SAME_HEIGHT_M) - hit_down_m, RISE_M)
        return np.asarray((self.slopes[bins] - PLACEMENT_ERROR_PER_M) * ranges_m < rise_m)

    def hit_chances(self, widths_m: Floats | float, ranges_m: Floats) -> Floats:
        """How many beams should strike things of these widths: less than one for those that fit between two."""
        return np.asarray(widths_m / np.maximum(ranges_m * self.beam_step_rad, 1e-6))

    def lacks(self, points: Points, hit_by: "Sweep") -> Indices:
        """Of another scan's hits, those that this one saw through, and that no error of pose or bearing could put on
        one of its own. A beam that passed over a hit proves nothing."""
        bins, ranges_m = self.locate(points)
        through = (padded(ranges_m) < self.free_m[bins]).nonzero()[0]
        if len(through) and len(self.hits):
            within_m = PLACEMENT_ERROR_M + BEARING_ERROR_RAD * ranges_m[through]
            apart_m2 = squared_distances(self.hits - self.origin, points[through] - self.origin)
            through = through[apart_m2 > within_m * within_m]
        if len(through):
            through = through[self.passed_low(bins[through], ranges_m[through], hit_by.beam_downs_m(points[through]))]
        return through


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
    sighted = (ranges_m >= own_body_m) | ~returned
    if lidar.masked_deg:
        sighted &= ~masked(body_rad, lidar)

    floor, ceiling, _ = surfaces
    estimated_m = max((floor.down_m if floor else ground_down_m) - beams.down_m, LEAST_HEIGHT_M)
    height_m = ground.height_m(scan.end_s, estimated_m, ranges_m * beams.dips)
    # A surface that slopes towards the scan's plane is met as soon as a level one is by a steeper beam.
    rises = -beams.dips
    dips = beams.dips + _closing(-floor.gradient, beams.directions) if floor else beams.dips
    between = ranges_m * (dips + ATTITUDE_ERROR_RAD) < USABLE_HEIGHT_SHARE * height_m
    reach_m = beam_reach_m(min(lidar.range_m, scan.reach_m), height_m, np.maximum(dips, rises))
    if ceiling:
        usable_m = USABLE_HEIGHT_SHARE * max(beams.down_m - ceiling.down_m, LEAST_HEADROOM_M)
        closing = np.maximum(_closing(ceiling.gradient, beams.directions) + rises + ATTITUDE_ERROR_RAD, 1e-6)
        between &= ranges_m * closing < usable_m
        reach_m = np.minimum(reach_m, usable_m / closing)
    struck = (returned & between & sighted & (ranges_m <= lidar.range_m)).nonzero()[0]
    level_shares = np.abs(beams.directions)

    middle = len(ranges_m) // 2
    origin = beams.origins.item(middle)
    hits = (beams.origins + beams.directions * ranges_m)[struck]
    offsets = hits - origin
    bearings_rad, hit_ranges_m = np.arctan2(offsets.imag, offsets.real), np.abs(offsets)
    order = bearings_rad.argsort(kind="stable")

    # Each row is a ring of bins, with room at both ends for a copy of the other end.
    count = min(MOST_BINS, max(8, turn_beams // 2))
    rings = _UNSEEN.repeat(count + 2, axis=1)
    bin_reach_m, slopes, nearest_m = rings[0, 1:-1], rings[1, 1:-1], rings[2, 1:-1]
    beam_bins = bins_of(np.arctan2(beams.directions.imag, beams.directions.real), count)
    np.maximum.at(bin_reach_m, beam_bins, reach_m * level_shares * sighted)
    np.maximum.at(slopes, beam_bins, rises / np.maximum(level_shares, 1e-6))
    # The sensor moved while it turned: a shadow lies along the beam that cast it, as well as behind the hit.
    np.minimum.at(nearest_m, beam_bins[struck], hit_ranges_m)
    np.minimum.at(nearest_m, bins_of(bearings_rad, count), hit_ranges_m)
    rings[:, 0], rings[:, -1] = rings[:, -2], rings[:, 1]
    before, after = rings[:, :-2], rings[:, 2:]
    # Real angles are uneven, so a lone bin without a beam is no blind sector.
    slopes = np.where(slopes == _NO_SLOPE, np.maximum(before[1], after[1]), slopes)
    bin_reach_m = np.maximum(bin_reach_m, np.minimum(before[0], after[0]))
    nearest_m = np.minimum(nearest_m, np.minimum(before[2], after[2]))
    return Sweep(
        time_s=times_s.item(middle),
        origin=origin,
        down_m=beams.down_m,
        height_m=height_m,
        speed_mps=poses.speed_mps,
        hits=hits[order],
        hit_ranges_m=hit_ranges_m[order],
        beam_step_rad=math.tau / turn_beams,
        reach_m=bin_reach_m,
        slopes=slopes,
        nearest_m=nearest_m,
        free_m=np.minimum(bin_reach_m, nearest_m),
        return_share=np.count_nonzero(returned) / len(returned),
        heading_doubt_rad=poses.heading_doubt_rad,
        astray_mps=poses.astray_mps,
    )


def _closing(gradient: complex, directions: Points) -> Floats:
    return np.asarray(np.maximum((directions * gradient.conjugate()).real, 0.0))


def _thinned(scan: Scan) -> tuple[Floats, Floats, Floats]:
    count = len(scan.ranges_m)
    if count <= MOST_BEAMS:
        return scan.angles_rad, scan.ranges_m, scan.times_s
    group = -(-count // MOST_BEAMS)
    ranges_m = np.full(-(-count // group) * group, np.inf)
    np.copyto(ranges_m[:count], scan.ranges_m, where=scan.ranges_m > 0)
    kept = ranges_m.reshape(-1, group).argmin(axis=1) + np.arange(0, count, group)
    return scan.angles_rad[kept], scan.ranges_m[kept], scan.times_s[kept]
