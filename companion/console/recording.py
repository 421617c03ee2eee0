"""One flight log, ready to be shown at any moment of it."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from companion.client import Vehicle
from companion.config.errors import InputError
from companion.console.picture import TRAIL_POINTS, Chart, Point, extends_trail
from companion.service.log.reader import FlightLog
from drivers.data.map import VehicleMap
from drivers.fleet.codec.maps import PieceName, join_map
from drivers.fleet.codec.reports import decode_report, encode_report
from drivers.fleet.codec.views import decode_view, encode_view

_Value = TypeVar("_Value")
_Timed = list[tuple[float, _Value]]


def _in_order(rows: Iterable[tuple[float, _Value]]) -> _Timed[_Value]:
    return sorted((row for row in rows if math.isfinite(row[0])), key=lambda row: row[0])


def _until(rows: _Timed[_Value], time_s: float, most: int) -> _Timed[_Value]:
    end = bisect_right(rows, time_s, key=lambda row: row[0])
    return rows[max(0, end - most) : end]


class Recording:
    """Times are the log's own. Reports and views are kept in their wire form, which is far smaller."""

    def __init__(self, path: Path, chart: Chart) -> None:
        log = FlightLog(path)
        self.path = path
        self.vehicle_id = log.config.id
        self._reports = _in_order((report.time_s, encode_report(report)) for report in log.reports())
        self._views = _in_order((view.time_s, encode_view(view)) for view in log.views())
        self.events = _in_order((event.time_s, event) for event in log.timeline())
        self._pieces: dict[PieceName, _Timed[bytes]] = defaultdict(list)
        changes = _in_order((time_s, (name, data)) for time_s, name, data in log.map_changes())
        for time_s, (name, data) in changes:
            self._pieces[name].append((time_s, data))
        self._changes_s = [time_s for time_s, _ in changes]
        self.warnings = [f"{path.name}: {warning}" for warning in log.warnings]
        if not self._reports and not self._views:
            raise InputError(f"{path}: the log is cut off before its first whole tick, and holds nothing to show")
        # Before the first report the autopilot's clock may not have been known.
        self.start_s = (self._reports or self._views)[0][0]
        self.end_s = max(rows[-1][0] for rows in (self._reports, self._views) if rows)
        self.wall_start_s = self.start_s + (log.wall_offset_s or 0.0)
        self._trail: _Timed[Point] = []
        for time_s, body in self._reports:
            point = chart.place(decode_report(body, self.vehicle_id, time_s).position)
            if extends_trail(self._trail[-1][1] if self._trail else None, point):
                self._trail.append((time_s, point))

    def vehicle(self, time_s: float) -> Vehicle:
        """As a console would have seen it. After the log's end it turns lost."""
        reports = [decode_report(body, self.vehicle_id, at_s) for at_s, body in _until(self._reports, time_s, 1)]
        views = [decode_view(body, self.vehicle_id, at_s) for at_s, body in _until(self._views, time_s, 1)]
        report, view = next(iter(reports), None), next(iter(views), None)
        heard_s = max((each.time_s for each in (report, view) if each), default=time_s)
        return Vehicle(self.vehicle_id, time_s - heard_s, report, view)

    def map_version(self, time_s: float) -> str:
        return f"{self.start_s}-{bisect_right(self._changes_s, time_s)}"

    def map(self, time_s: float) -> VehicleMap:
        latest = {name: _until(rows, time_s, 1) for name, rows in self._pieces.items()}
        return join_map({name: rows[0][1] for name, rows in latest.items() if rows and rows[0][1]})

    def trail(self, time_s: float) -> list[Point]:
        return [point for _, point in _until(self._trail, time_s, TRAIL_POINTS)]
