"""The slow part of the operator's view: the mission's route, the geofence, and the walls that are remembered."""

from collections.abc import Sequence

import numpy as np

from companion.flight.state.frame import Point
from companion.flight.state.georeference import Georeference
from companion.flight.view import Scene
from companion.perception.world.obstacles import Hits
from drivers.data.command import ItemKind
from drivers.data.map import TILE_CELLS, WALL_CELL_M, Place, RoutePoint, VehicleMap, WallTile

MAP_PERIOD_S = 2.0
MOST_TILES = 200  # the nearest; 13,000 square metres, and a millisecond or two
STOOD_S = 0.5  # a walker leaves a cell sooner
_ON_THE_ROUTE = (ItemKind.WAYPOINT, ItemKind.CIRCLE, ItemKind.LAND)


def map_of(scene: Scene) -> VehicleMap:
    georeference = scene.georeference
    if georeference is None or scene.pose is None:
        return VehicleMap()

    def places(polygons: Sequence[Sequence[Point]]) -> tuple[tuple[Place, ...], ...]:
        return tuple(tuple(georeference.to_global((*corner, 0.0))[:2] for corner in each) for each in polygons)

    items = scene.mission.items if scene.mission else ()
    route = tuple(RoutePoint(item.number, item.place) for item in items if item.place and item.kind in _ON_THE_ROUTE)
    walls = _tiles(scene.remembered, complex(*scene.pose[1:3]), georeference) if scene.remembered else ()
    return VehicleMap(route, places(scene.fences), places(scene.keep_out), walls)


def _tiles(remembered: Sequence[Hits], here: complex, georeference: Georeference) -> tuple[WallTile, ...]:
    points = np.concatenate([hits.points[hits.hit_s - hits.born_s >= STOOD_S] for hits in remembered])
    tile_rows, rows = np.divmod(np.floor(points.real / WALL_CELL_M).astype(np.int64), TILE_CELLS)
    tile_columns, columns = np.divmod(np.floor(points.imag / WALL_CELL_M).astype(np.int64), TILE_CELLS)
    _, firsts, tiles = np.unique((tile_rows << 32) + tile_columns, return_index=True, return_inverse=True)
    cells = np.zeros((len(firsts), TILE_CELLS * TILE_CELLS), bool)
    cells[tiles, rows * TILE_CELLS + columns] = True
    packed, side_m = np.packbits(cells, axis=1), TILE_CELLS * WALL_CELL_M
    result = []
    for tile in np.argsort(np.abs(points[firsts] - here))[:MOST_TILES]:
        row, column = int(tile_rows[firsts[tile]]), int(tile_columns[firsts[tile]])
        corner = georeference.to_global((row * side_m, column * side_m, 0.0))[:2]
        result.append(WallTile((row, column), corner, packed[tile].tobytes()))
    return tuple(result)
