"""The parameters that fit SIH, PX4's own simulated quadrotor, in each version of PX4.

SIH changed between v1.15 and v1.16. The two are told apart by the type of its latitude in the build's parameter
metadata: an integer of 1e-7 degrees before, and a float of degrees since.
"""

import json
import lzma
from pathlib import Path

from companion.config.errors import InputError
from drivers.data.pose import GeoPoint

PARAMETER_METADATA = "etc/extras/parameters.json.xz"
# Before v1.16, SIH's inertial sensors are as noisy on the ground as in flight, so PX4 never finds it at rest.
_ESTIMATOR_BEFORE_V1_16: dict[str, int | float] = {
    # No gravity fusion. With it, a vehicle that is not at rest takes half a minute or more to align its tilt, and until
    # then EKF2 uses no satellites and PX4 will not arm.
    "EKF2_IMU_CTRL": 3,
    # SIH's gyroscope (rad/s): noisy, but without bias. With the defaults the heading drifts by up to 20 degrees.
    "EKF2_GYR_NOISE": 0.06,
    "EKF2_GBIAS_INIT": 0.001,
    "EKF2_GPS_DELAY": 0,  # its fixes are not late, which v1.16's airframe file says by itself
}


def sih_parameters(build: Path, place: GeoPoint) -> dict[str, int | float]:
    """Those that start this build's SIH at `place`, fit to fly. Raises InputError if the metadata cannot be read.

    PX4's own PX4_HOME_* variables will not do: v1.15 cuts their degrees to an integer, and ignores the altitude.
    """
    degrees = {"SIH_LOC_LAT0": place.latitude_deg, "SIH_LOC_LON0": place.longitude_deg}
    if _is_before_v1_16(build):
        of_version = _ESTIMATOR_BEFORE_V1_16 | {name: round(value * 1e7) for name, value in degrees.items()}
    else:
        of_version = {name: round(value, 7) for name, value in degrees.items()}
    return of_version | {"SIH_LOC_H0": place.altitude_m}


def _is_before_v1_16(build: Path) -> bool:
    try:
        metadata = json.loads(lzma.decompress((build / PARAMETER_METADATA).read_bytes()))
        types: dict[str, str] = {each["name"]: each["type"] for each in metadata["parameters"]}
        return types["SIH_LOC_LAT0"] == "Int32"
    except FileNotFoundError:
        return False  # a build directory need not have it, and v1.16 is the default
    except (OSError, lzma.LZMAError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"--px4 {build}: {PARAMETER_METADATA} does not describe SIH; rebuild px4_sitl") from error
