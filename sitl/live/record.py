"""What really happened on the rig, joined with what each service's flight log says it asked for."""

from collections import defaultdict
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from companion.config.errors import InputError
from companion.service.log.reader import FlightLog
from companion.service.statistics import read_statistics
from drivers.data.geodesy import to_local
from drivers.data.pose import Pose
from drivers.data.report import Event
from sitl.live.rig import Rig
from sitl.live.vehicle import LiveVehicle
from sitl.output.summary import PilotRecord, Spread
from sitl.output.truth import TruthLog

ROW_S = 0.04
_YAW = Pose._fields.index("yaw_rad")


class Recording:
    """Keeps the true states from `begin` to `end`. `read` it once the services have closed their logs."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._truths: dict[int, list[Pose]] = defaultdict(list)
        self._origins_m: dict[int, tuple[float, float]] = {}  # of each autopilot's local frame, in the scenario's
        self._last_words: dict[int, str] = {}
        self._zero_s = self._duration_s = 0.0

    def begin(self) -> None:
        """Now is the scenario's time 0."""
        self._rig.zero_s = self._zero_s = self._rig.time_s
        for vehicle in self._rig.vehicles.values():
            status, scenario_origin = vehicle.ground.status, vehicle.aircraft.scenario_origin
            self._origins_m[vehicle.id] = to_local(scenario_origin, (status and status.origin) or scenario_origin)[:2]
        self._rig.on_step.append(self._sample)
        self._sample()

    def end(self) -> None:
        self._rig.on_step.remove(self._sample)
        self._duration_s = self._rig.time_s - self._zero_s
        self._last_words = {each: self._rig.describe(each).partition(": ")[2] for each in self._rig.vehicles}

    def read(self) -> tuple[TruthLog, dict[int, PilotRecord], str]:
        """The rows of truth.csv, what the pilots said, and what went wrong on board, if anything."""
        truth, pilots, trouble = TruthLog(), {}, ""
        times_s = np.arange(0.0, self._duration_s + 1e-6, ROW_S, dtype=np.float64)
        for vehicle_id, poses in self._truths.items():
            vehicle = self._rig.vehicles[vehicle_id]
            zero_s = self._zero_s + vehicle.clock_offset_s
            pilots[vehicle_id] = record = PilotRecord(last_word=self._last_words.get(vehicle_id, ""))
            try:
                log = _newest_log(vehicle)
                references = log.streamed(zero_s + times_s)
            except InputError as error:
                trouble = trouble or str(error)
                continue
            trouble = self._read_ticks(log, zero_s, record) or trouble
            references[:, :2] += self._origins_m[vehicle_id]
            for time_s, pose, reference in zip(times_s, _resampled(poses, zero_s + times_s), references, strict=True):
                truth.add(float(time_s), vehicle_id, pose, reference.tolist())
        return truth, pilots, trouble

    def step_ms(self) -> Spread | None:
        """The worst of the services' own tick times, in wall time. A killed service leaves none."""
        rows = []
        for vehicle_id in self._truths:
            with suppress(OSError):
                rows.append(read_statistics(self._rig.vehicles[vehicle_id].config)["tick_ms"])
        rows = [row for row in rows if row["count"]]
        return Spread(**{name: max(row[name] for row in rows) for name in Spread.model_fields}) if rows else None

    def _sample(self) -> None:
        for vehicle in self._rig.vehicles.values():
            kept = self._truths[vehicle.id]
            if not kept or vehicle.truth.time_s > kept[-1].time_s:
                kept.append(vehicle.truth)

    def _read_ticks(self, log: FlightLog, zero_s: float, record: PilotRecord) -> str:
        """Fills in `record`, and returns the first error of the planner."""
        error = ""
        for _, inputs, output in log.run_ticks():
            time_s = inputs.now_s - zero_s
            if time_s > self._duration_s:
                break
            record.events += [Event(each.time_s - zero_s, each.severity, each.text) for each in output.events]
            if time_s >= 0 and output.source:
                record.sources[output.source] += 1
                if output.limited_by:
                    record.limited_by[output.limited_by] += 1
            if output.error and not error:
                error = f"at {time_s:.2f} s the planner of vehicle {log.config.id} raised\n{output.error}"
        return error


def _newest_log(vehicle: LiveVehicle) -> FlightLog:
    paths = sorted(vehicle.aircraft.directory.glob(f"vehicle-{vehicle.id}-*.mcap"))
    if not paths:
        raise InputError(f"vehicle {vehicle.id} wrote no flight log; see {vehicle.log_path}")
    return FlightLog(paths[-1])


def _resampled(poses: list[Pose], times_s: NDArray[np.float64]) -> list[Pose]:
    table = np.array(poses)[:, : _YAW + 1]
    table[:, _YAW] = np.unwrap(table[:, _YAW])
    table = np.apply_along_axis(partial(np.interp, times_s, table[:, 0]), 0, table)
    table[:, _YAW] = np.angle(np.exp(1j * table[:, _YAW]))
    return [Pose(*row) for row in table.tolist()]
