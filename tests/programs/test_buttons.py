"""Telling a ground station's buttons from a remote control's switches, by what PX4 sends."""

import pytest

from drivers.data.command import CommandKind
from drivers.data.pose import Pose
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.buttons import ButtonWatch
from tests.programs.wired import ORIGIN, Wired

RETURN = 4 << 16 | 5 << 24


def channels(switch_us):
    return mavlink.MAVLink_rc_channels_message(0, 8, *[1500] * 4, switch_us, *[1500] * 13, 255)


def watching(speed_mps=0.0):
    wired = Wired()
    watch = ButtonWatch(wired.px4)
    wired.px4._state.pose = Pose(wired.now_s, 0.0, 0.0, -3.0, speed_mps)
    wired.from_px4(channels(1000))
    wired.now_s += 1.5
    wired.from_px4(channels(1000))
    wired.beat()
    wired.now_s += 0.2
    return wired, lambda: [(each.kind, bool(each.place), each.height_m) for each in watch.take_commands(400.0)]


def hold(wired, north_m, height_m=3.0):
    wired.beat(Mode.HOLD)
    wired.now_s += 0.05
    place = ORIGIN[0] + round(north_m * 90), ORIGIN[1]
    wired.from_px4(mavlink.MAVLink_position_target_global_int_message(0, 5, 0, *place, 400 + height_m, *[0] * 8))


@pytest.mark.parametrize(
    ("speed_mps", "goal", "command"),
    [
        (0, (0.2,), (CommandKind.HOLD, False, None)),
        (2, (3.7,), (CommandKind.HOLD, False, None)),
        (0, (3.7,), (CommandKind.GOTO, True, None)),
        (2, (-3.7,), (CommandKind.GOTO, True, None)),
        (2, (1, 6), (CommandKind.GOTO, False, 6)),
    ],
)
@pytest.mark.parametrize("switch_us", [1010, 2000])
def test_a_hold_is_a_button_only_once_the_channels_show_that_no_switch_made_it(speed_mps, goal, command, switch_us):
    wired, commands = watching(speed_mps)
    hold(wired, *goal)
    assert commands() == []
    wired.from_px4(channels(switch_us))
    assert commands() == ([command] if switch_us == 1010 else [])
    assert commands() == []


@pytest.mark.parametrize(("system", "ago_s", "adopted"), [(1, 0.1, True), (2, 0.1, False), (1, 1.5, False)])
def test_return_needs_a_message_for_this_vehicle_just_before(system, ago_s, adopted):
    wired, commands = watching()
    wired.from_px4(mavlink.MAVLink_set_mode_message(system, 1, RETURN), system=255, component=190)
    wired.now_s += ago_s
    wired.beat(Mode.RETURN)
    assert commands() == [(CommandKind.RETURN, False, None)] * adopted


@pytest.mark.parametrize(("tick_after_s", "flown"), [(0.05, True), (5.0, False)])
def test_a_second_command_that_comes_just_as_the_vehicle_is_taken_back_is_flown(tick_after_s, flown):
    wired, commands = watching()
    hold(wired, 0.1)
    wired.from_px4(channels(1000))
    assert commands() == [(CommandKind.HOLD, False, None)]
    hold(wired, 0.1, height_m=5.0)
    wired.beat(Mode.OFFBOARD)
    wired.now_s += tick_after_s
    wired.beat(Mode.OFFBOARD)
    assert commands() == [(CommandKind.GOTO, False, 5.0)] * flown
    assert commands() == []
