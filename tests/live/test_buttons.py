"""QGroundControl's buttons, sent as its PX4FirmwarePlugin.cc and Vehicle.cc send them, with a wall in the way."""

from math import dist, nan

import pytest

from drivers.data.geodesy import to_global
from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.encoding import MODE_NUMBERS
from tests.flight.watched import block
from tests.live.flying import CLEARANCE_M
from tests.px4.station import COMPANION, Station

WALL = [block(6, 6.3, -2.5, 2)]
BEHIND = (12, 0)
REPOSITION, CHANGE_MODE = mavlink.MAV_CMD_DO_REPOSITION, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE


class Buttons(Station):
    def __init__(self, flight):
        super().__init__(flight.rig, flight.vehicle)
        self._flight, self.unguarded_m, self._last = flight, 0.0, None
        flight.stack.callback(self.close)

    @property
    def altitude_m(self):
        return self.messages(messages.AUTOPILOT, "GLOBAL_POSITION_INT")[-1].alt / 1e3

    @property
    def texts(self):
        return " | ".join(each.text for each in self.messages(COMPANION, "STATUSTEXT"))

    def watch(self):
        """Adds up the way flown in PX4's own modes, by every heartbeat that the rig can get."""

        def step():
            self._flight.vehicle.ground.ask_for_heartbeat()
            here = self._flight.vehicle.truth[1:4]
            if (
                self._last
                and self._flight.mode not in (Mode.OFFBOARD, Mode.LAND)
                and self._flight.state is not FlightState.IDLE
            ):
                self.unguarded_m += dist(here, self._last)
            self._last = here

        self._flight.rig.on_step.append(step)

    def _degrees_e7(self, place):
        return (round(each * 1e7) for each in to_global(self._flight.vehicle.aircraft.scenario_origin, *place)[:2])

    def go_to(self, place):
        head = (1, 1, mavlink.MAV_FRAME_GLOBAL, REPOSITION, 0, 0, -1, CHANGE_MODE, 0, nan)
        self.send(mavlink.MAVLink_command_int_message(*head, *self._degrees_e7(place), self.altitude_m))

    def pause(self, altitude_m=nan):
        self.send(messages.command(1, REPOSITION, -1, CHANGE_MODE, 0, nan, nan, nan, altitude_m))

    def set_mode(self, mode):
        main, sub = MODE_NUMBERS[mode]
        self.send(mavlink.MAVLink_set_mode_message(1, 129, main << 16 | sub << 24))

    async def upload(self, *places):
        head = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, mavlink.MAV_CMD_NAV_WAYPOINT, 0, 1, 0, 0, 0, nan
        await self.upload_items([(*head, *self._degrees_e7(place), 3.0) for place in places])

    def hold_remote_control(self, switch_us):
        """Its channels, as PX4 would get them from a receiver. `switch_us` gives the fifth."""
        channels = lambda: mavlink.MAVLink_rc_channels_override_message(1, 1, *[1500] * 4, switch_us(), *[1500] * 3)  # noqa: E731
        self._flight.rig.on_step.append(lambda: self.send(channels()))


@pytest.fixture
async def ready(stand, autopilot):
    flight = await stand(autopilot, WALL)
    flight.configure("flight", adopt_station_commands=True)
    buttons = Buttons(flight)
    await flight.hover()
    await buttons.connect()
    await flight.rig.sleep(2)
    buttons.watch()
    return flight, buttons


async def adopted(flight, buttons, name, most_m=1.0):
    await flight.until(lambda: f"Adopted with avoidance: {name}" in buttons.texts, "the word to the station")
    print(f"{name}: unguarded {buttons.unguarded_m:.2f} m, least clearance {flight.least_clearance_m:.2f} m")
    assert buttons.unguarded_m <= most_m and flight.least_clearance_m > 0.9 * CLEARANCE_M
    assert "has the vehicle" not in flight.journal
    buttons.unguarded_m = 0.0


async def test_go_to_change_altitude_and_return(ready):
    flight, buttons = ready
    buttons.go_to(BEHIND)
    await flight.arrive(BEHIND)
    await adopted(flight, buttons, "Go to")

    height_m = -flight.vehicle.truth.down_m
    buttons.heard[:] = buttons.heard[-100:]
    buttons.pause(buttons.altitude_m + 2)
    await flight.until(
        lambda: -flight.vehicle.truth.down_m > height_m + 1.5 and flight.state is FlightState.HOLDING, "the climb"
    )
    await adopted(flight, buttons, "Change altitude")

    buttons.set_mode(Mode.RETURN)
    await flight.until_reports(FlightState.LANDING)
    assert dist(flight.place, (0, 0)) < 1.2
    await adopted(flight, buttons, "Return")


async def test_start_mission_pause_and_go_on(ready):
    flight, buttons = ready
    await buttons.upload((0, -4), (0, 0), BEHIND)
    buttons.set_mode(Mode.MISSION)
    await flight.until(lambda: flight.view.mission_item == 3 and flight.speed_mps > 1.5, "the last leg")
    await adopted(flight, buttons, "Start mission")

    buttons.heard[:] = buttons.heard[-100:]
    buttons.pause()
    await flight.until(lambda: flight.state is FlightState.HOLDING and flight.speed_mps < 0.3, "the pause")
    await adopted(flight, buttons, "Pause", most_m=1.5)
    assert flight.mode is Mode.OFFBOARD

    buttons.set_mode(Mode.MISSION)
    await flight.arrive(BEHIND)
    await adopted(flight, buttons, "Start mission")
    assert flight.journal.count("Mission item 1 done") == 1


async def test_a_second_go_to_at_cruise_speed(ready):
    flight, buttons = ready
    buttons.go_to((-30, 0))
    await flight.until(lambda: flight.speed_mps > 1.8 and flight.place[0] < -3, "cruise speed")
    buttons.unguarded_m = 0.0
    buttons.go_to(BEHIND)
    await flight.until(lambda: flight.place[0] > 8, "the way round the wall")
    await adopted(flight, buttons, "Go to", most_m=1.5)


@pytest.mark.parametrize("px4_is_in", [Mode.HOLD, Mode.OFFBOARD])
async def test_a_pause_whose_altitude_comes_while_the_vehicle_is_being_taken_back(ready, px4_is_in):
    """QGroundControl sends the altitude as a second command. The cable fixes its order with the service's request.

    PX4 never reports a goal that it gets an instant before that request, so the test leaves it the time to.
    """
    flight, buttons = ready
    height_m, flight.cable.held_mode_requests = -flight.vehicle.truth.down_m, []
    buttons.pause()
    await flight.until(lambda: flight.cable.held_mode_requests and flight.mode is Mode.HOLD, "the service's request")
    if px4_is_in is Mode.HOLD:
        buttons.pause(buttons.altitude_m + 2)
        await flight.rig.sleep(0.3)
        flight.cable.release_mode_requests()
    else:
        flight.cable.release_mode_requests()
        await flight.until(lambda: flight.mode is Mode.OFFBOARD, "offboard mode")
        buttons.pause(buttons.altitude_m + 2)
    await flight.until(
        lambda: -flight.vehicle.truth.down_m > height_m + 1.5 and flight.state is FlightState.HOLDING, "the climb"
    )
    assert flight.mode is Mode.OFFBOARD


@pytest.mark.parametrize("mode", [Mode.HOLD, Mode.RETURN])
async def test_a_switch_on_the_remote_control_is_never_adopted(ready, mode):
    """A switch sends the companion no message. The rig's own command stands in for it, since that sends none either."""
    (flight, buttons), switch_us = ready, 1000
    buttons.hold_remote_control(lambda: switch_us)
    await flight.rig.sleep(2)
    buttons.pause()
    await adopted(flight, buttons, "Pause")
    await flight.until_reports(FlightState.HOLDING)
    await flight.rig.sleep(1)

    switch_us = 2000
    await flight.rig.sleep(0.04)
    flight.vehicle.ground.set_mode(mode)
    await flight.until_told("has the vehicle")
    await flight.stays_out()
    assert flight.mode is mode
