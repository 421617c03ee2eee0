"""Map tiles for the page, from an MBTiles file or from an address that the user gave. Only images are ever served."""

import asyncio
import hashlib
import re
import sqlite3
from abc import ABC, abstractmethod
from contextlib import closing, suppress
from importlib.metadata import version
from math import atan, degrees, pi, sinh
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiohttp

from companion.config.errors import InputError

MAX_ZOOM = 24
USUAL_MAX_ZOOM = 19
MAX_TILE_BYTES = 2_000_000
FETCH_S = 10.0
CONNECTIONS = 2  # what OpenStreetMap's policy has long asked of a client
_IMAGES = {rb"\x89PNG\r\n\x1a\n": "image/png", rb"\xff\xd8\xff": "image/jpeg", rb"RIFF....WEBP": "image/webp"}
_FIELDS = ("{z}", "{x}", "{y}")


def image_type(data: object) -> str | None:
    """By its first bytes. SVG is no such image, since it can hold a script."""
    if not isinstance(data, bytes) or len(data) > MAX_TILE_BYTES:
        return None
    return next((kind for start, kind in _IMAGES.items() if re.match(start, data, re.DOTALL)), None)


class Tiles(ABC):
    def __init__(self, name: str, credit: str, zooms: tuple[int, int], centre: tuple[float, float] | None) -> None:
        # The page puts the name's digest in each address, so that a browser does not keep another source's tiles.
        digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:12]
        self.told: dict[str, Any] = {"name": digest, "credit": credit, "zooms": zooms, "centre": centre}

    async def image(self, zoom: int, column: int, row: int) -> tuple[bytes, str] | None:
        """With its media type. Rows count from the north."""
        if not (zoom <= MAX_ZOOM and max(column, row) < 2**zoom):
            return None
        data = await self._read(zoom, column, row)
        return (data, kind) if data and (kind := image_type(data)) else None

    @abstractmethod
    async def _read(self, zoom: int, column: int, row: int) -> bytes | None: ...

    async def close(self) -> None:  # noqa: B027
        """Only some sources hold anything open."""


def open_tiles(source: str, credit: str = "") -> Tiles:
    """Nothing is fetched yet. Raises InputError."""
    return _Fetched(source, credit) if "://" in source else _Stored(Path(source), credit)


class _Stored(Tiles):
    def __init__(self, path: Path, credit: str) -> None:
        if not path.is_file():
            raise InputError(
                f"--tiles {path}: no such file; give an MBTiles file, or an address with {{z}}/{{x}}/{{y}}"
            )
        self._address = f"{path.resolve().as_uri()}?mode=ro"
        try:
            lowest, highest = self._query("SELECT min(zoom_level), max(zoom_level) FROM tiles")
            if not (isinstance(lowest, int) and isinstance(highest, int) and 0 <= lowest <= highest <= MAX_ZOOM):
                raise InputError(f"--tiles {path}: it holds no tiles")
            (sample,) = self._query("SELECT tile_data FROM tiles LIMIT 1")
            column, row = self._query("SELECT avg(tile_column), avg(tile_row) FROM tiles WHERE zoom_level = ?", highest)
        except sqlite3.Error as error:
            raise InputError(f"--tiles {path}: this is no MBTiles file ({error})") from None
        if image_type(sample) is None:
            raise InputError(f"--tiles {path}: its tiles are no PNG, JPEG or WebP images; export raster tiles")
        with suppress(sqlite3.Error):  # it is often HTML, and the page shows only text
            (stated,) = self._query("SELECT value FROM metadata WHERE name = 'attribution'") or ("",)
            credit = credit or re.sub(r"<[^>]*>", "", str(stated)[:1000]).replace("&copy;", "©")
        east, north = (min(max(((each or 0) + 0.5) / 2**highest, 0.0), 1.0) for each in (column, row))
        centre = degrees(atan(sinh(pi * (2 * north - 1)))), 360 * east - 180
        super().__init__(f"{self._address} {path.stat().st_mtime}", credit, (lowest, highest), centre)

    def _query(self, question: str, *values: int) -> Any:
        with closing(sqlite3.connect(self._address, uri=True)) as database:
            return database.execute(question, values).fetchone()

    async def _read(self, zoom: int, column: int, row: int) -> bytes | None:
        question = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        try:  # the file's rows count from the south
            found = await asyncio.to_thread(self._query, question, zoom, column, 2**zoom - 1 - row)
        except sqlite3.Error:
            return None
        return found[0] if found else None


class _Fetched(Tiles):
    """The console fetches them, so that a key in the address never reaches a browser. It follows no redirect."""

    def __init__(self, address: str, credit: str) -> None:
        try:
            parts = urlsplit(address)
        except ValueError as error:
            raise InputError(f"--tiles: this is no address: {error}") from None
        if parts.scheme not in ("http", "https") or not parts.hostname or not all(each in address for each in _FIELDS):
            raise InputError("--tiles: an address begins with http:// or https://, and holds {z}, {x} and {y}")
        if "{" in parts.netloc:
            raise InputError("--tiles: give one host, with a letter such as `a` in place of {s}")
        self._address = address
        self._session: aiohttp.ClientSession | None = None
        super().__init__(address, credit or parts.hostname, (0, USUAL_MAX_ZOOM), None)

    async def _read(self, zoom: int, column: int, row: int) -> bytes | None:
        address = self._address
        for field, value in zip(_FIELDS, (zoom, column, row), strict=True):
            address = address.replace(field, str(value))
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=CONNECTIONS),
            timeout=aiohttp.ClientTimeout(FETCH_S),
            headers={"User-Agent": f"reactive-companion/{version('reactive-companion')}"},
        )
        with suppress(aiohttp.ClientError, TimeoutError):
            async with self._session.get(address, allow_redirects=False) as response:
                data = b""
                while len(data) <= MAX_TILE_BYTES and (more := await response.content.readany()):
                    data += more
                return data if response.status == 200 else None
        return None

    async def close(self) -> None:
        if self._session:
            await self._session.close()
