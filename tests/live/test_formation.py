"""Three real services cross a stand of trees in a wedge."""

import numpy as np
import pytest

from sitl.live.flight import fly
from sitl.live.options import Options
from tests.sim.builders import scenario

OFFSETS_M = {2: (-4, -4), 3: (-4, 4)}
TREES = [(6, 0.5), (5, -4.2), (8, 4.3), (11, -1.5), (12, -5.5), (12.5, 2.5)]


@pytest.mark.px4
async def test_a_wedge_breaks_for_trees_and_forms_again(px4_build, tmp_path):
    leader = {"id": 1, "start": [0, 0], "goal": [40, 0], "limits": {"max_speed_mps": 1.3}}
    followers = [
        {
            "id": number,
            "start": offset,
            "goal": [40 + offset[0], offset[1]],
            "follow": {"vehicle": 1, "offset_m": offset},
        }
        for number, offset in OFFSETS_M.items()
    ]
    trees = [{"circle": at, "radius_m": 0.15} for at in TREES]
    made = scenario(vehicles=[leader, *followers], obstacles=trees, time_limit_s=90)
    summary = await fly(made, tmp_path, Options(px4=px4_build, physics="ours"), plot=False)
    assert summary.passed, summary.line()

    rows = np.genfromtxt(tmp_path / made.name / "truth.csv", delimiter=",", names=True)
    times_s, places = rows["t_s"], rows["north_m"] + 1j * rows["east_m"]
    out_s = times_s[places.real < 12.5].max()
    at = {each: np.interp(out_s + 10, times_s[rows["id"] == each], places[rows["id"] == each]) for each in (1, 2, 3)}
    errors_m = [abs(at[each] - at[1] - complex(*offset)) for each, offset in OFFSETS_M.items()]
    print(summary.line(), f"; 10 s after the last tree, {max(errors_m):.2f} m from their places")
    assert max(errors_m) < 0.5
