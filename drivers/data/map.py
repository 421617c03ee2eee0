"""What a vehicle knows of the ground, for an operator's map. It changes slowly, and travels apart from the view."""

from typing import NamedTuple

Place = tuple[float, float]  # latitude and longitude
WALL_CELL_M = 0.25
TILE_CELLS = 32  # on each side


class WallTile(NamedTuple):
    key: tuple[int, int]  # its row and column in the vehicle's own frame
    corner: Place  # south-west
    cells: bytes  # a bit for each, most significant first: the southern row from west to east, and then the next


class RoutePoint(NamedTuple):
    number: int  # of the mission's item
    place: Place


class VehicleMap(NamedTuple):
    route: tuple[RoutePoint, ...] = ()
    fences: tuple[tuple[Place, ...], ...] = ()
    keep_out: tuple[tuple[Place, ...], ...] = ()
    walls: tuple[WallTile, ...] = ()
