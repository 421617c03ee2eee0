"""The commented configuration that `companion init` writes."""

import json
from dataclasses import dataclass
from pathlib import Path

from companion.config.links import Fleet
from companion.config.vehicle import Airframe, Limits
from drivers.lidar.models import UDEV_PORTS, Family, Model, Motor


@dataclass(frozen=True)
class Preset:
    description: str
    airframe: Airframe
    limits: Limits


PRESETS = {
    "quad-2kg": Preset(
        "a 2 kg quadrotor on a 500 mm frame",
        Airframe(mass_kg=2.0, max_thrust_n=40, drag_coefficient=1.0, drag_area_m2=0.1, radius_m=0.4),
        Limits(clearance_m=1.5),
    ),
    "paper": Preset(
        "the 0.54 kg quadrotor of Cole and Wickenheiser, arXiv 1703.00461, Section VI",
        Airframe(mass_kg=0.54, max_thrust_n=10.2, drag_coefficient=1.7, drag_area_m2=0.2, radius_m=0.25),
        Limits(clearance_m=2.0, max_speed_mps=1.83, min_turn_radius_m=0.5, max_obstacle_speed_mps=0.6, max_tilt_deg=60),
    ),
}

_COMMENT_COLUMN = 32
_TEMPLATE = """\
# Reactive Companion on {preset.description}.
# Measure your own aircraft and mounting, then run `companion limits` and `companion check` on this file.
# A line that is commented out shows an example. docs/configuration.md lists every key.
format: 1
id: {vehicle_id} | 1 to 250, and different on every vehicle

airframe:
  mass_kg: {airframe.mass_kg:g} | ready to fly, with battery and lidar
  max_thrust_n: {airframe.max_thrust_n:g} | all motors together, on a nearly empty battery; 1 kgf is 9.81 N
  drag_coefficient: {airframe.drag_coefficient:g}
  drag_area_m2: {airframe.drag_area_m2:g} | as seen from the side
  radius_m: {airframe.radius_m:g} | from the centre to the furthest propeller tip

limits:
  clearance_m: {limits.clearance_m:g} | from the vehicle's centre to any obstacle
  max_speed_mps: {limits.max_speed_mps:g} | thrust or the lidar's range may allow less
  min_turn_radius_m: {limits.min_turn_radius_m:g}
  max_wind_mps: {limits.max_wind_mps:g} | gusts included; do not fly in more
  max_obstacle_speed_mps: {limits.max_obstacle_speed_mps:g} | the fastest thing that may come at the vehicle
  max_tilt_deg: {limits.max_tilt_deg:g} | at most PX4's MPC_TILTMAX_AIR
  max_jerk_mps3: {limits.max_jerk_mps3:g}

lidar:
  model: {lidar.name} | {model_comment}
  port: {port} | {port_comment}
  range_m: {lidar.dark_range_m:g} | what it sees of dark things in daylight: measure it
  rate_hz: {lidar.rate_hz:g} | {rate_comment}
  yaw_deg: 0 | of the lidar's zero, clockwise from the nose; `companion lidar calibrate` finds it
  inverted: false | true if it hangs upside down
  offset_m: [0, 0, 0] | forward, right and down from the vehicle's centre
  # masked_deg: [[40, 50]] | where it sees legs or a mast: [from, to], clockwise from the nose

px4:
  url: serial:///dev/serial0:921600 | PX4's SITL is at udp://127.0.0.1:14540

fleet:
  # Other vehicles and the console. This address stays inside this computer: put your network's broadcast address
  # in its place, or name a radio, as in serial:///dev/ttyUSB1:57600
  url: {fleet.url}
  key_file: fleet.key | from `companion keygen`; a relative path starts at this file

# gateway:
#   url: udpout://127.0.0.1:14541 | your MAVSDK, pymavlink or MAVROS program connects here instead of to PX4

flight:
  takeoff_height_m: 3
  # adopt_station_commands: true | fly QGroundControl's Go to, Pause, Start mission and Return with avoidance

# odometry:
#   enabled: true | hold the position by lidar where there are no satellites; see docs/indoors.md

# fence:
#   polygon_m: [[-10, -20], [50, -20], [50, 20], [-10, 20]] | north and east of the take-off point

log:
  directory: {log_directory}
  quota_mb: 2000 | the oldest logs go first
"""


def render_config(
    preset: Preset, lidar: Model, vehicle_id: int = 1, log_directory: Path = Path("logs"), folder: Path = Path()
) -> str:
    """`folder` is where the file will lie."""
    has_set_speed = lidar.motor in (Motor.PWM, Motor.RPM)
    port, port_comment = _port(lidar, folder / log_directory)
    lines = []
    for line in _TEMPLATE.splitlines():
        setting, _, comment = (
            part.format(
                preset=preset,
                airframe=preset.airframe,
                limits=preset.limits,
                lidar=lidar,
                model_comment=f"{lidar.baud} baud" if lidar.is_serial else "another program sends the scans",
                port=port,
                port_comment=port_comment,
                fleet=Fleet(),
                vehicle_id=vehicle_id,
                log_directory=json.dumps(str(log_directory), ensure_ascii=False),
                rate_comment="turns a second" + ("" if has_set_speed else "; this model sets its own speed"),
            )
            for part in line.partition(" | ")
        )
        lines.append(f"{setting:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else setting)
    return "\n".join(lines) + "\n"


def _port(lidar: Model, log_directory: Path) -> tuple[str, str]:
    if lidar.family is Family.SOCKET:  # beside the logs, where the service may write
        path = log_directory.absolute().parent / "scans.sock"
        return json.dumps(str(path), ensure_ascii=False), "the service makes it; docs/lidar.md has the message"
    if lidar.family is Family.MAVLINK:
        return "udp://127.0.0.1:14560", "where OBSTACLE_DISTANCE arrives"
    return UDEV_PORTS[lidar.family], "made by the installer's udev rule; `companion lidar scan` finds another"
