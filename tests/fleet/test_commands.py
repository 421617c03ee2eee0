"""A command acts once, only when signed and fresh, and never after a later one."""

import pytest

from drivers.data.command import Command, CommandKind
from drivers.fleet.codec.commands import Chunk, ReplyKind, split_command
from drivers.fleet.codec.wire import CONSOLE_SYSTEM, Kind, Wire
from drivers.fleet.session import command_queue
from tests.fleet.air import KEY, OTHER_KEY, Air, mission

TAKEOFF, HOLD, LAND = (Command(0, kind) for kind in (CommandKind.TAKEOFF, CommandKind.HOLD, CommandKind.LAND))


def joined(**medium):
    air = Air(**medium)
    vehicle, console = air.vehicle(1), air.console(watch=False)
    air.run(2)
    return air, vehicle, console


def kinds(air, vehicle):
    return [command.kind for command in air.obeyed[vehicle]]


def withheld(air, console, command):
    """The frames of a command that nobody has heard."""
    delivery = air.command(console, 1, command)
    frames = console.poll(air.now_s)
    console.withdraw(delivery)
    return frames


def forged(air, vehicle, key, session=77, data=None):
    now_ms = vehicle.clock_ms(air.now_s)
    chunk = Chunk(1, vehicle.setup.session, 1, now_ms, now_ms, 0, 1, data or split_command(TAKEOFF)[0])
    return Wire(CONSOLE_SYSTEM, key, set(), stream=False, signing_time=0).pack(Kind.COMMAND, session, 0, chunk.encode())


def test_each_command_acts_once_on_a_link_that_loses_half_and_reorders():
    air, vehicle, console = joined(loss=0.5, delay_s=0.5)
    other = air.vehicle(2)
    for number in range(20):
        delivery = air.command(console, 1, Command(0, CommandKind.GOTO, (47.0, 8.0), float(number)))
        while delivery.reply is None and air.now_s < 200:
            air.run(0.1)
        assert delivery.reply.verdict is ReplyKind.ACCEPTED
    assert [command.height_m for command in air.obeyed[vehicle]] == list(range(20))
    assert (air.obeyed[other], +other.dropped) == ([], {})
    assert len(air.frames_of(console)) > 40


@pytest.mark.parametrize("wait_s", [0.2, 10.0, 400.0])
def test_a_replayed_command_does_not_act_again(wait_s):
    air, vehicle, console = joined()
    air.command(console, 1, TAKEOFF)
    air.run(wait_s)
    air.play(air.frames_of(console), 0.2)
    air.run(0.2)
    assert kinds(air, vehicle) == [CommandKind.TAKEOFF]


@pytest.mark.parametrize(("wait_s", "obeyed"), [(2.5, 1), (3.5, 0)])
def test_a_command_that_was_held_back_goes_stale(wait_s, obeyed):
    air, vehicle, console = joined()
    frames = withheld(air, console, TAKEOFF)
    air.run(wait_s)
    air.inject(*frames)
    air.run(0.2)
    assert (len(air.obeyed[vehicle]), vehicle.dropped["stale"]) == (obeyed, 1 - obeyed)


def test_a_command_from_before_a_reboot_is_refused_when_the_clock_reads_the_same_again():
    air, vehicle, console = joined()
    frames = withheld(air, console, TAKEOFF)
    air.stations.remove(vehicle)
    rebooted = air.vehicle(1)
    air.play(frames * 40, 4.0)
    assert (air.obeyed[rebooted], rebooted.dropped["stale"]) == ([], 40)
    air.command(console, 1, LAND)
    air.run(0.5)
    assert kinds(air, rebooted) == [CommandKind.LAND]


@pytest.mark.parametrize(
    ("own_key", "senders_key", "obeyed"),
    [(KEY, KEY, 1), (KEY, OTHER_KEY, 0), (KEY, None, 0), (None, None, 0), (None, KEY, 0)],
)
def test_only_the_fleets_key_commands(own_key, senders_key, obeyed):
    air = Air()
    vehicle = air.vehicle(1, own_key)
    air.inject(forged(air, vehicle, senders_key))
    air.run(0.2)
    assert (len(air.obeyed[vehicle]), vehicle.dropped.total()) == (obeyed, 1 - obeyed)


@pytest.mark.parametrize("same_console", [True, False])
def test_a_delayed_command_never_undoes_a_later_hold(same_console):
    air, vehicle, console = joined()
    holder = console if same_console else air.console()
    air.run(0.2)
    frames = withheld(air, console, TAKEOFF)
    air.run(0.2)
    air.command(holder, 1, HOLD)
    air.run(0.2)
    air.inject(*frames)
    air.command(console, 1, LAND)
    air.run(0.4)
    assert kinds(air, vehicle) == [CommandKind.HOLD, CommandKind.LAND]


def test_a_program_that_feeds_goals_cannot_undo_an_operators_hold():
    air, vehicle, planner = joined()
    operator, goto = air.console(), Command(0, CommandKind.GOTO, (47.0, 8.0))
    air.run(0.2)
    resume = Command(0, CommandKind.RESUME)
    script = [(planner, goto), (operator, HOLD), (planner, goto), (operator, goto), (planner, goto), (operator, resume)]
    deliveries = []
    for console, command in [*script, (planner, goto)]:
        deliveries.append(air.command(console, 1, command))
        air.run(0.4)
    assert [index for index, each in enumerate(deliveries) if "resume first" in each.reply.reason] == [2, 4]
    assert len(air.obeyed[vehicle]) == 5


def test_a_vehicle_that_is_not_heard_can_still_be_told_to_hold():
    air, vehicle, console = joined()
    air.stations.remove(console)
    air.run(60)
    air.inject(*withheld(air, console, HOLD))
    air.run(0.2)
    assert kinds(air, vehicle) == [CommandKind.HOLD]


def test_a_command_does_not_wait_for_a_stalled_planner_to_wake():
    air, vehicle, console = joined()
    air.stalled.add(vehicle)
    delivery = air.command(console, 1, TAKEOFF)
    air.run(4)
    air.stalled.clear()
    air.run(1)
    assert air.obeyed[vehicle] == []
    assert "not responding" in delivery.reply.reason


def test_an_unreadable_command_is_refused():
    air, vehicle, _ = joined()
    air.inject(forged(air, vehicle, KEY, data=b"\x63\x00"))
    assert b"no such CommandKind" in vehicle.take_frames()[0]
    assert vehicle.take_commands(air.now_s) == ()


def test_a_full_memory_refuses_new_consoles_and_forgets_no_recent_one(monkeypatch):
    monkeypatch.setattr(command_queue, "MAX_CONSOLES", 8)
    air, vehicle, _ = joined()
    frames = [forged(air, vehicle, KEY, session) for session in range(20)]
    air.play(frames * 2, 1.0)
    assert len(air.obeyed[vehicle]) == 8
    air.run(302)
    air.inject(forged(air, vehicle, KEY, 99))
    assert len(vehicle.take_commands(air.now_s)) == 1


def test_a_long_mission_crosses_a_lossy_radio_and_a_hold_does_not_queue_behind_it():
    air, vehicle, console = joined(loss=0.3, delay_s=0.2, capacity_bytes_per_s=4032)
    other = air.vehicle(2)
    air.run(2)
    delivery = air.command(console, 1, Command(0, CommandKind.MISSION, mission=mission(200)))
    air.run(1)
    air.command(console, 2, HOLD)
    air.run(1.5)
    assert (kinds(air, other), delivery.reply) == ([CommandKind.HOLD], None)
    air.run(40)
    assert [command.mission for command in air.obeyed[vehicle]] == [mission(200)]
    assert delivery.reply.verdict is ReplyKind.ACCEPTED
