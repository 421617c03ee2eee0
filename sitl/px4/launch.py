"""Starts a PX4 SITL instance with its own ports, place and scratch directory. It sends to loopback only."""

import json
import lzma
import os
from collections.abc import Mapping
from pathlib import Path

from companion.config.errors import InputError
from drivers.data.pose import GeoPoint
from sitl.px4.process import LOOPBACK, Child, Ports, RigError

SIH_MODEL, OUTSIDE_MODEL = "sihsim_quadx", "none_iris"
FIRST_SIMULATOR_PORT = 4560  # TCP, plus the instance number
BYTES_PER_S = 4_000_000
PARAMETER_METADATA = "etc/extras/parameters.json.xz"
_LEAN = {"SDLOG_MODE": -1, "EKF2_MULTI_IMU": 1}  # no ULog, and one estimator


def check_build(build: Path) -> None:
    """Raises InputError unless `build` is a PX4 SITL build directory."""
    for part in ("bin/px4", "etc/init.d-posix/rcS", PARAMETER_METADATA):
        if not (build / part).is_file():
            raise InputError(f"--px4 {build}: it has no {part}; give PX4's build/px4_sitl_default directory")
    if not os.access(build / "bin/px4", os.X_OK):
        raise InputError(f"--px4 {build}: bin/px4 is not executable; run chmod +x on it")


def sih_degrees(angle_deg: float, *, integer: bool) -> int | float:
    """A latitude or longitude as SIH's parameters hold it: an integer of 1e-7 degrees up to v1.15, then degrees."""
    return round(angle_deg * 1e7) if integer else round(angle_deg, 7)


def sih_location(build: Path, place: GeoPoint) -> dict[str, int | float]:
    """The parameters that start this build's SIH at `place`.

    PX4's own PX4_HOME_* variables will not do: v1.15 cuts the degrees to an integer, and ignores the altitude.
    """
    path = build / PARAMETER_METADATA
    try:
        types = {each["name"]: each["type"] for each in json.loads(lzma.decompress(path.read_bytes()))["parameters"]}
        integer = types["SIH_LOC_LAT0"] == "Int32"
    except (OSError, lzma.LZMAError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"--px4 {build}: {PARAMETER_METADATA} does not describe SIH; rebuild px4_sitl") from error
    return {
        "SIH_LOC_LAT0": sih_degrees(place.latitude_deg, integer=integer),
        "SIH_LOC_LON0": sih_degrees(place.longitude_deg, integer=integer),
        "SIH_LOC_H0": place.altitude_m,
    }


def launch(
    build: Path,
    scratch: Path,
    log_path: Path,
    *,
    model: str,
    system_id: int,
    place: GeoPoint,
    ports: Ports,
    parameters: Mapping[str, int | float],
    speed: float,
) -> Child:
    location = sih_location(build, place) if model == SIH_MODEL else {}
    values = {**_LEAN, **location, **parameters, "MAV_SYS_ID": system_id}
    # PX4's start-up script sources the first of each of these files on the PATH. It comes to the simulator's after
    # it has set its own parameters, and before it starts the modules that read them.
    settings = [f"param set {name} {value}" for name, value in values.items()]
    (scratch / "px4-rc.simulator").write_text("\n".join([*settings, ". etc/init.d-posix/px4-rc.simulator\n"]))
    script = []
    for own, theirs, mode in (
        (ports.service_peer, ports.service, " -m onboard"),
        (ports.station_peer, ports.station, ""),
        (ports.ground_peer, ports.ground, " -m custom"),
    ):
        script.append(f"mavlink start -x -f -r {BYTES_PER_S} -t {LOOPBACK} -u {own} -o {theirs}{mode}")
    # The start-up script ends by calling the replay module, and PX4 exits if that fails, as in a build without it.
    script.append("alias replay=true")
    (scratch / "px4-rc.mavlink").write_text("\n".join(script) + "\n")
    environment = {
        "PATH": f"{scratch}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PX4_SIM_MODEL": model,
        "PX4_SIM_SPEED_FACTOR": f"{speed:g}",
    }
    build = build.resolve()
    command = [str(build / "bin/px4"), "-d", "-i", str(ports.slot), "-w", str(scratch), str(build / "etc")]
    try:
        return Child(command, log_path, environment, scratch)
    except OSError as error:
        raise RigError(f"cannot start {command[0]}: {error.strerror}") from error
