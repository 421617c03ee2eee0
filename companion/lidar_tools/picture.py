"""The live scan as text for a terminal and as SVG for a browser: seen from above, with the nose up."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.frames import NO_POINTS, Points
from companion.perception.sectors import rate_hz, written
from companion.perception.sweep import WIDEST_BEAM_RAD, body_bearings_rad, masked
from drivers.data.scan import Scan
from drivers.lidar.source import LidarInfo

MOST_DOTS = 1500
_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # a character holds four rows of two dots


class Sight(NamedTuple):
    lines: list[str]  # the device, its rate, the mounting, and what is wrong
    points: Points  # forward + right * 1j, from the lidar
    masked_deg: tuple[tuple[float, float], ...]
    radius_m: float  # to the edge of the picture


def sight_of(scans: Sequence[Scan], info: LidarInfo | None, problem: str, lidar: Lidar, radius_m: float) -> Sight:
    lines, points = [f"{info.describe()} on {lidar.port}" if info else lidar.port], NO_POINTS
    if scans:
        beams = scans[-1].narrowed(WIDEST_BEAM_RAD)
        bearings_rad, hit = body_bearings_rad(beams.angles_rad, lidar), beams.ranges_m > 0
        places = beams.ranges_m * np.exp(1j * bearings_rad)
        points, counted = places[hit], places[hit & ~masked(bearings_rad, lidar)]
        text = (
            f"{rate_hz(scans[-20:]):.1f} scans a second of {len(scans[-1].ranges_m)} samples; {hit.mean():.0%} return"
        )
        if len(counted):
            nearest = counted[np.abs(counted).argmin()]
            text += f"; nearest {abs(nearest):.2f} m at {round(np.angle(nearest, deg=True)) % 360} degrees"
        lines.append(text)
    masks = f"masked {written(lidar.masked_deg)}, {lidar.masked_share:.0%}" if lidar.masked_deg else "no masks"
    lines.append(f"yaw_deg {lidar.yaw_deg:g}, {'inverted' if lidar.inverted else 'upright'}, {masks}")
    if info and info.modes:
        lines.append(f"modes: {', '.join(info.modes)}")
    if trouble := problem or (info and info.warning and f"warning: {info.warning}"):
        lines.append(trouble)
    return Sight(lines, points, lidar.masked_deg, radius_m)


def as_text(sight: Sight, columns: int, rows: int) -> str:
    """Braille dots are about square, and give eight to a character."""
    half = max(min(columns // 4, (rows - 1) // 2), 3)  # in rows
    cells = np.zeros((2 * half + 1, 4 * half + 1), int)
    dots = sight.points[np.abs(sight.points) <= sight.radius_m] * (4 * half / sight.radius_m)
    down, across = (4 * half + 2 - dots.real).astype(int), (4 * half + 1 + dots.imag).astype(int)
    np.bitwise_or.at(cells, (down // 4, across // 2), _DOT_BITS[down % 4, across % 2])
    letters = np.array([[chr(_BRAILLE + cell) if cell else " " for cell in row] for row in cells.tolist()])
    for start_deg, end_deg in sight.masked_deg:
        rim = np.exp(1j * np.radians(start_deg + np.linspace(0, (end_deg - start_deg) % 360, 360)))
        letters[np.rint(half * (1 - rim.real)).astype(int), np.rint(2 * half * (1 + rim.imag)).astype(int)] = "x"
    letters[half, 2 * half] = "^"
    heading = f"nose; {sight.radius_m:g} m to the edge".center(4 * half + 1)
    return "\n".join([heading, *("".join(row).rstrip() for row in letters.tolist())])


def as_svg(sight: Sight) -> str:
    """In a square of 200 units. The page's style sheet gives the colours."""

    def at(place: complex) -> str:
        return f"{place.imag:.1f} {-place.real:.1f}"

    shapes = []
    for start_deg, end_deg in sight.masked_deg:
        first, last = (100 * np.exp(1j * math.radians(each)) for each in (start_deg, end_deg))
        is_long = int((end_deg - start_deg) % 360 > 180)
        shapes.append(f'<path class="mask" d="M0 0L{at(first)}A100 100 0 {is_long} 1 {at(last)}Z"/>')
    for share in (0.25, 0.5, 0.75, 1):
        shapes.append(f'<circle r="{100 * share}"/><text x="{100 * share}" y="-1">{share * sight.radius_m:g} m</text>')
    dots = sight.points[np.abs(sight.points) <= sight.radius_m] * (100 / sight.radius_m)
    shapes.append(f'<path class="dots" d="{"".join(f"M{at(dot)}h0" for dot in dots[:: len(dots) // MOST_DOTS + 1])}"/>')
    shapes.append('<path class="nose" d="M0 -100V0M-2 3L0 -3L2 3Z"/><text x="5" y="-101">nose</text>')
    lines = "".join(f"<p>{escape(line)}</p>" for line in sight.lines)
    return f'<header>{lines}</header><svg viewBox="-105 -105 210 210" role="img">{"".join(shapes)}</svg>'
