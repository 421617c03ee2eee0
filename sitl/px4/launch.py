"""Starts a PX4 SITL instance with its own ports, place and scratch directory. It sends to loopback only."""

import os
from collections.abc import Mapping
from pathlib import Path

from companion.config.errors import InputError
from drivers.data.pose import GeoPoint
from sitl.px4.process import LOOPBACK, Child, Ports, RigError
from sitl.px4.sih import sih_parameters

SIH_MODEL, OUTSIDE_MODEL = "sihsim_quadx", "none_iris"
FIRST_SIMULATOR_PORT = 4560  # TCP, plus the instance number
BYTES_PER_S = 4_000_000
_LEAN = {"SDLOG_MODE": -1, "EKF2_MULTI_IMU": 1}  # no ULog, and one estimator


def check_build(build: Path) -> None:
    """Raises InputError unless `build` is a PX4 SITL build directory."""
    for part in ("bin/px4", "etc/init.d-posix/rcS"):
        if not (build / part).is_file():
            raise InputError(f"--px4 {build}: it has no {part}; give PX4's build/px4_sitl_default directory")
    if not os.access(build / "bin/px4", os.X_OK):
        raise InputError(f"--px4 {build}: bin/px4 is not executable; run chmod +x on it")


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
    of_model = sih_parameters(build, place) if model == SIH_MODEL else {}
    values = {**_LEAN, **of_model, **parameters, "MAV_SYS_ID": system_id}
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
