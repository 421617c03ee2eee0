"""A vehicle's map as pieces, each of which fits one frame and can be drawn without the others.

Each layer, with the two numbers that name a piece, and its data:

- 0 route: 0, and the part. A u8 count of points: u16 item number and place.
- 1 fence, 2 keep-out: The polygon, and the part. u16 corners of the whole polygon, and a u8 count of places.
- 3 walls: The tile's row and column. The place of its south-west corner, and 32 by 32 bits for cells of 0.25 m: rows
  from the south, each from the west, most significant bit first. The nearest 200 tiles are sent.
"""

import struct
from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from drivers.data.map import TILE_CELLS, Place, RoutePoint, VehicleMap, WallTile
from drivers.fleet.codec.packing import MalformedError, Reader, pack_place

ROUTE_POINTS, CORNERS = 22, 27  # in one piece
TILE_BYTES = TILE_CELLS**2 // 8


class Layer(IntEnum):
    ROUTE = 0
    FENCE = 1
    KEEP_OUT = 2
    WALLS = 3


class PieceName(NamedTuple):
    """The numbers are a polygon's and that of its part, or a tile's row and column."""

    layer: int
    first: int
    second: int


def split_map(vehicle_map: VehicleMap) -> dict[PieceName, bytes]:
    pieces = {}
    route = [struct.pack("<H", number) + pack_place(*place) for number, place in vehicle_map.route]
    for part, start in enumerate(range(0, len(route), ROUTE_POINTS)):
        pieces[PieceName(Layer.ROUTE, 0, part)] = _counted(route[start : start + ROUTE_POINTS])
    for layer, polygons in ((Layer.FENCE, vehicle_map.fences), (Layer.KEEP_OUT, vehicle_map.keep_out)):
        for number, polygon in enumerate(polygons):
            for part, start in enumerate(range(0, len(polygon), CORNERS)):
                corners = [pack_place(*corner) for corner in polygon[start : start + CORNERS]]
                pieces[PieceName(layer, number, part)] = struct.pack("<H", len(polygon)) + _counted(corners)
    for (row, column), corner, cells in vehicle_map.walls:
        pieces[PieceName(Layer.WALLS, row % 65_536, column % 65_536)] = pack_place(*corner) + cells
    return pieces


def changed_pieces(before: Mapping[PieceName, bytes], after: Mapping[PieceName, bytes]) -> list[PieceName]:
    """Those that are new, differ or have gone."""
    return [name for name in {**after, **before} if after.get(name) != before.get(name)]


def join_map(pieces: Mapping[PieceName, bytes]) -> VehicleMap:
    """A polygon that lacks a part is left out, since it would show another area. So is a piece that makes no sense."""
    route: list[RoutePoint] = []
    walls = []
    polygons: dict[tuple[int, int, int], list[Place]] = defaultdict(list)  # by layer, number and size
    for (layer, first, second), data in sorted(pieces.items()):
        reader = Reader(data)
        try:
            if layer == Layer.ROUTE:
                route += [RoutePoint(reader.number("H"), reader.place()) for _ in range(reader.number())]
            elif layer == Layer.WALLS:
                walls.append(WallTile((first, second), reader.place(), *reader.take(f"{TILE_BYTES}s")))
            elif layer in (Layer.FENCE, Layer.KEEP_OUT):
                polygons[layer, first, reader.number("H")] += [reader.place() for _ in range(reader.number())]
        except MalformedError:
            continue
    fences, keep_out = (
        tuple(
            tuple(corners)
            for (its_layer, _, size), corners in polygons.items()
            if (its_layer, size) == (layer, len(corners))
        )
        for layer in (Layer.FENCE, Layer.KEEP_OUT)
    )
    return VehicleMap(tuple(route), fences, keep_out, tuple(walls))


def encode_piece(round_number: int, name: PieceName, data: bytes) -> bytes:
    """The body of a MAP. A piece with no data has gone."""
    return struct.pack("<IBHH", round_number, *name) + data


def decode_piece(body: bytes) -> tuple[int, PieceName, bytes]:
    reader = Reader(body)
    round_number, *name = reader.take("IBHH")
    return round_number, PieceName(*name), reader.rest()


def _counted(rows: Sequence[bytes]) -> bytes:
    return bytes([len(rows)]) + b"".join(rows)
