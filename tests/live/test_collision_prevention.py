"""A pilot flies real PX4 at a wall in Position mode, with the service only supplying OBSTACLE_DISTANCE."""

import cmath
import math

import pytest

from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from sitl.live.options import Options
from tests.px4.station import Station

KEPT_M = 2.0  # CP_DIST
LEAST_M = 1.0  # from the centre; PX4 brakes past CP_DIST, and the airframe's radius is 0.35 m
WALL_M = 9.0
# One in each eighth of the circle, on either side of a 5 degree sector's middle.
HEADINGS_DEG = (1, 47, 89, 136, 182, 223, 271, 317)
FULL_STICK = 1000


def wall_facing(heading_deg):
    """One side of a room round the start."""
    corners = (complex(WALL_M + depth_m, side_m) for depth_m, side_m in ((0, -4.5), (0, 4.5), (0.5, 4.5), (0.5, -4.5)))
    turned = (corner * cmath.rect(1, math.radians(heading_deg)) for corner in corners)
    return {"polygon": [[corner.real, corner.imag] for corner in turned]}


class Pilot:
    """Moves a joystick's sticks on every step of the rig."""

    def __init__(self, flight):
        self.heading_deg, self.pushes = HEADINGS_DEG[0], False
        self._vehicle = flight.vehicle
        flight.rig.on_step.append(self._move_sticks)

    @property
    def turn_deg(self):
        return math.remainder(self.heading_deg - math.degrees(self._vehicle.ground.pose.yaw_rad), 360)

    def _move_sticks(self):
        truth = self._vehicle.truth
        to_start_m = -complex(truth.north_m, truth.east_m) - 0.8 * complex(truth.vn_mps, truth.ve_mps)
        stick = FULL_STICK if self.pushes else 200 * to_start_m * cmath.rect(1, -truth.yaw_rad)
        yaw = 0 if abs(self.turn_deg) < 0.4 else math.copysign(130 + min(12 * abs(self.turn_deg), 400), self.turn_deg)
        forward, right = (round(max(-FULL_STICK, min(FULL_STICK, each))) for each in (stick.real, stick.imag))
        self._vehicle.ground.send(mavlink.MAVLink_manual_control_message(1, forward, right, 500, round(yaw), 0))


@pytest.mark.px4
async def test_a_pilot_who_holds_the_stick_at_a_wall_stops_clear_of_it(stand, px4_build):
    flight = await stand(Options(px4=px4_build, speed=2.0), map(wall_facing, HEADINGS_DEG))
    ground, station = flight.vehicle.ground, Station(flight.rig, flight.vehicle)
    flight.stack.callback(station.close)
    await ground.write_parameter("MPC_POS_MODE", await station.position_mode_with_collision_prevention())
    await flight.hover()
    off_bytes_per_s = await station.companion_bytes_per_s(10)
    await ground.write_parameter("CP_DIST", KEPT_M)  # in flight
    pilot = Pilot(flight)
    await flight.rig.sleep(1)
    ground.set_mode(Mode.POSITION)
    await flight.until(lambda: flight.mode is Mode.POSITION, "Position mode")
    flight.modes.clear()
    on_bytes_per_s = await station.companion_bytes_per_s(10)
    print(f"forwarded {off_bytes_per_s:.0f} bytes a second, and {on_bytes_per_s:.0f} with Collision Prevention")

    least_m, speeds_mps = {}, []
    flight.rig.on_step.append(lambda: speeds_mps.append(flight.speed_mps))
    for heading_deg in HEADINGS_DEG:
        pilot.heading_deg, pilot.pushes = heading_deg, False
        await flight.until(
            lambda: math.hypot(*flight.place) < 1.5 and abs(pilot.turn_deg) < 1 and flight.speed_mps < 0.5, "the start"
        )
        flight.track.clear()
        speeds_mps.clear()
        pilot.pushes = True
        await flight.until(lambda: flight.least_clearance_m < KEPT_M + 1.5 if flight.track else False, "the wall")
        await flight.rig.sleep(8)
        least_m[heading_deg] = flight.least_clearance_m
        print(f"heading {heading_deg}: up to {max(speeds_mps):.1f} m/s, least distance {least_m[heading_deg]:.2f} m")
    assert min(least_m.values()) > LEAST_M, least_m
    assert flight.modes == [Mode.POSITION]
    assert off_bytes_per_s <= 300 < on_bytes_per_s < 1200
