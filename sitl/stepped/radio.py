"""The fleet link of a stepped flight: it loses, delays and reorders reports."""

import heapq
from collections.abc import Sequence
from itertools import count

import numpy as np

from drivers.data.report import VehicleReport
from drivers.fleet.codec.reports import over_the_wire
from drivers.fleet.session.capacity import report_period_s
from sitl.scenario import DELAY_SHARES, Link


class Radio:
    """One broadcast medium. Reports go at the real link's rate and in its wire form; each listener loses its own."""

    def __init__(self, link: Link, vehicle_ids: Sequence[int], seed: Sequence[int]) -> None:
        self._link = link
        self._random = np.random.default_rng(seed)
        self._period_s = report_period_s(len(vehicle_ids))
        self._due_s = dict.fromkeys(vehicle_ids, -np.inf)
        self._inboxes: dict[int, dict[int, VehicleReport]] = {vehicle_id: {} for vehicle_id in vehicle_ids}
        self._in_the_air: list[tuple[float, int, VehicleReport]] = []
        self._numbers = count()
        self.cut_off: set[int] = set()  # vehicles that neither send nor hear

    def publish(self, now_s: float, report: VehicleReport) -> None:
        """Offer a report after every tick; it is sent when the sender's turn has come."""
        sender = report.vehicle_id
        if len(self._inboxes) == 1 or sender in self.cut_off or now_s < self._due_s[sender] - 1e-6:
            return
        self._due_s[sender] = max(self._due_s[sender], now_s - self._period_s / 2) + self._period_s
        arrival_s = now_s + self._link.delay_s * self._random.uniform(*DELAY_SHARES)
        # The real link learns from the sender's clock how much later than its quickest a report is, and no more.
        dated_s = now_s + self._link.delay_s * DELAY_SHARES[0]
        heapq.heappush(self._in_the_air, (arrival_s, next(self._numbers), over_the_wire(report, dated_s)))

    def deliver(self, now_s: float) -> None:
        while self._in_the_air and self._in_the_air[0][0] <= now_s:
            _, _, report = heapq.heappop(self._in_the_air)
            heard = (self._random.random(len(self._inboxes)) >= self._link.loss).tolist()
            for hears, (listener, inbox) in zip(heard, self._inboxes.items(), strict=True):
                if hears and listener != report.vehicle_id and listener not in self.cut_off:
                    waiting = inbox.get(report.vehicle_id)
                    if waiting is None or waiting.time_s < report.time_s:
                        inbox[report.vehicle_id] = report

    def take_reports(self, listener: int) -> tuple[VehicleReport, ...]:
        """The newest report from each peer among those that came since the last call."""
        reports = tuple(self._inboxes[listener].values())
        self._inboxes[listener].clear()
        return reports
