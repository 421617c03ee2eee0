"""truth.csv: where each vehicle really was, and where its plan said it should be."""

from array import array
from collections.abc import Sequence
from math import acos, cos
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from drivers.data.pose import Pose

COLUMNS = (
    *("t_s", "id", "north_m", "east_m"),
    *("ref_north_m", "ref_east_m", "ref_vn_mps", "ref_ve_mps", "ref_an_mps2", "ref_ae_mps2"),
    *("height_m", "vn_mps", "ve_mps", "tilt_rad", "yaw_rad"),
)
ROW = np.dtype([(name, np.float64) for name in COLUMNS])

Rows = NDArray[np.void]


class TruthLog:
    """Rows in the scenario's time and frame, in time order."""

    def __init__(self) -> None:
        self._values: dict[int, array[float]] = {}

    def add(self, t_s: float, vehicle_id: int, truth: Pose, reference: Sequence[float]) -> None:
        """`reference` is the plan's position, velocity and acceleration at exactly `t_s`, each north then east."""
        _, north_m, east_m, down_m, vn, ve, _, roll_rad, pitch_rad, yaw_rad, _ = truth
        if vehicle_id not in self._values:
            self._values[vehicle_id] = array("d")
        tilt_rad = acos(cos(roll_rad) * cos(pitch_rad))
        row = [t_s, vehicle_id, north_m, east_m, *reference, -down_m, vn, ve, tilt_rad, yaw_rad]
        self._values[vehicle_id].fromlist(row)

    def of(self, vehicle_id: int) -> Rows:
        """One vehicle's rows; index them by column name."""
        return np.array(self._values.get(vehicle_id, ()), dtype=np.float64).view(ROW)

    def write(self, path: Path) -> None:
        table = np.concatenate([np.empty(0), *self._values.values()]).reshape(-1, len(COLUMNS))
        line = ",".join("%d" if name == "id" else "%.6f" for name in COLUMNS) + "\n"
        with path.open("w", encoding="ascii") as file:
            file.write(",".join(COLUMNS) + "\n")
            file.writelines(line % tuple(row.tolist()) for row in table[table[:, 0].argsort(kind="stable")])
