"""What the launcher tells each version of PX4."""

from math import hypot

import pytest

from companion.config.errors import InputError
from drivers.data.pose import GeoPoint
from sitl.live.rig import Rig
from sitl.px4.launch import SIH_MODEL, check_build, launch
from sitl.px4.process import Ports
from tests.px4.builds import stand_in_build
from tests.px4.support import eventually, options_for, short_scenario

PLACE = GeoPoint(-33.8567844, 151.2152967, 21.5)
# The parts of PX4's start-up that the launcher takes part in, in a build that has no replay module.
START_UP = """
param() { echo "$2 $3"; }
mavlink() { :; }
mkdir -p etc/init.d-posix
echo '[ -z "$PX4_HOME_LAT" ] || param set SIH_LOC_LAT0 "$PX4_HOME_LAT"' > etc/init.d-posix/px4-rc.simulator
. px4-rc.simulator
. px4-rc.mavlink
replay trystart
"""


async def started(build, scratch):
    """The start-up's exit status, and the last value that it gave each parameter."""
    ports, log = Ports(), scratch / "log"
    try:
        px4 = launch(
            build, scratch, log, model=SIH_MODEL, system_id=1, place=PLACE, ports=ports, parameters={}, speed=1
        )
        await eventually(lambda: px4.returncode is not None)
    finally:
        ports.release()
    return px4.returncode, dict(line.split(" ", 1) for line in log.read_text().splitlines())


@pytest.mark.parametrize(
    ("latitude_type", "latitude", "longitude"),
    [("Int32", "-338567844", "1512152967"), ("Float", "-33.8567844", "151.2152967")],
    ids=["v1.15", "v1.16"],
)
async def test_sih_is_placed_in_the_units_of_its_version(tmp_path, latitude_type, latitude, longitude):
    _, values = await started(stand_in_build(tmp_path / "build", START_UP, latitude_type), tmp_path)
    assert [values.get(f"SIH_LOC_{name}") for name in ("LAT0", "LON0", "H0")] == [latitude, longitude, "21.5"]


@pytest.mark.px4
async def test_sih_stands_at_its_start_with_an_estimate_that_stays_there(tmp_path):
    async with Rig(short_scenario(), tmp_path, options_for("sih", speed=4), services=False) as rig:
        vehicle, drifts_m = rig.vehicles[3], []
        assert vehicle.truth[1:4] == pytest.approx((4, -2, 0), abs=0.5)
        rig.on_step.append(lambda: drifts_m.append(hypot(*vehicle.ground.pose[1:3])))
        await rig.sleep(20)
    assert max(drifts_m) < 2


async def test_a_build_without_the_replay_module_starts(tmp_path):
    status, _ = await started(stand_in_build(tmp_path / "build", START_UP), tmp_path)
    assert status == 0


async def test_damaged_parameter_metadata_is_named(tmp_path):
    build = stand_in_build(tmp_path / "build", START_UP)
    (build / "etc/extras/parameters.json.xz").write_text("cut short")
    with pytest.raises(InputError, match=r"parameters\.json\.xz"):
        await started(build, tmp_path)


async def test_a_build_without_parameter_metadata_is_taken_for_v1_16(tmp_path):
    build = stand_in_build(tmp_path / "build", START_UP)
    (build / "etc/extras/parameters.json.xz").unlink()
    check_build(build)
    assert (await started(build, tmp_path))[1]["SIH_LOC_LAT0"] == "-33.8567844"
