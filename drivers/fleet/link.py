"""The fleet link as the on-board service uses it. Call it from the event loop's thread only."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from drivers.data.command import Answer, Command
from drivers.data.map import VehicleMap
from drivers.data.report import Event, FleetHealth, VehicleReport, VehicleView
from drivers.fleet.runner import StationRunner
from drivers.fleet.vehicle import VehicleStation

POLL_S = 0.25  # only a stand-by: what is due goes out after every tick, and each wake-up costs


class FleetLink:
    """Nothing here blocks, and nothing raises once it is made. A missing device shows in `health` and is retried.

    `clock` dates the peers' reports.
    """

    def __init__(
        self,
        vehicle_id: int,
        url: str,
        key: bytes | None,
        *,
        clock: Callable[[], float] = time.monotonic,
        capacity_bytes_per_s: float | None = None,
    ) -> None:
        self._runner = StationRunner(url, key, capacity_bytes_per_s)
        self._station = VehicleStation(vehicle_id, self._runner.setup)
        self._clock = clock
        self._reports: dict[int, VehicleReport] = {}

    async def open(self) -> None:
        self._runner.start(self._station, poll_s=POLL_S, keep_trying=True, on_news=self._date_reports)

    def close(self) -> None:
        self._runner.close()

    def publish(
        self, report: VehicleReport | None, answers: Iterable[Answer] = (), events: Iterable[Event] = ()
    ) -> None:
        """Call after every tick. Reports that the link has no room for are left out."""
        now_s = time.monotonic()
        if report is not None:
            self._station.publish_report(report, now_s)
        self._station.publish_answers(answers, now_s)
        self._station.publish_events(events, now_s)
        self._runner.flush()

    def wants_view(self) -> bool:
        """Whether a console listens and the link has room."""
        return self._station.wants_view(time.monotonic())

    def publish_view(self, view: VehicleView) -> None:
        self._station.publish_view(view, time.monotonic())
        self._runner.flush()

    def is_watched(self) -> bool:
        return self._station.is_watched(time.monotonic())

    def publish_map(self, vehicle_map: VehicleMap) -> None:
        """It goes out piece by piece, as the link has room."""
        self._station.publish_map(vehicle_map)

    def take_reports(self) -> tuple[VehicleReport, ...]:
        """Each peer's newest report since the last call."""
        reports, self._reports = self._reports, {}
        return tuple(reports.values())

    def take_commands(self) -> tuple[Command, ...]:
        """Signed, fresh commands, each once and in order. Answer each by its `command_id`."""
        return self._station.take_commands(time.monotonic())

    def health(self) -> FleetHealth:
        return replace(self._station.health(time.monotonic()), fault=self._runner.transport.error)

    def _date_reports(self) -> None:
        """Done on arrival, because `clock` may run faster than ours."""
        for report in self._station.take_reports(time.monotonic(), self._clock()):
            self._reports[report.vehicle_id] = report
