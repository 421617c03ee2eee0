"""Only a console that kept in touch during this flight can be lost."""

from types import SimpleNamespace

import pytest

from companion.cli.fleet_options import ROLL_CALL_S
from companion.client import FleetClient
from companion.flight.tick import FaultKind
from companion.service.faults import FaultWatch
from drivers.data.command import Command, CommandKind
from drivers.fleet.session.roster import CONSOLE_SESSIONS
from tests.fleet.air import Air, mission

LONGEST_STATUS_S = ROLL_CALL_S + FleetClient.__init__.__kwdefaults__["timeout_s"]
HOLD = Command(0, CommandKind.HOLD)


class Field:
    def __init__(self, **medium):
        self.air = Air(**medium)
        self.vehicle = self.air.vehicle(1)
        fleet = SimpleNamespace(health=lambda: self.vehicle.health(self.air.now_s))
        fine = SimpleNamespace(problem="")
        self._watch = FaultWatch(SimpleNamespace(lidar=fine, fleet=fleet), fine)

    def warns(self, duration_s, in_control=True):
        """Whether it does at any tick in this time."""
        kinds = set()
        for _ in range(round(duration_s / 0.1)):
            self.air.run(0.1)
            kinds |= {fault.kind for fault in self._watch.faults(in_control)}
        return FaultKind.CONSOLE_LOST in kinds

    def leave(self, console):
        self.air.stations.remove(console)


@pytest.fixture
def field():
    return Field()


def test_status_is_not_missed_however_often_it_runs(field):
    for _ in range(3):
        status = field.air.console()
        assert not field.warns(LONGEST_STATUS_S)
        field.leave(status)
    assert not field.warns(20)


@pytest.mark.parametrize("command", [HOLD, Command(0, CommandKind.MISSION, mission=mission(900))], ids=["hold", "long"])
def test_one_command_is_not_missed_however_long_it_takes(command):
    field = Field(capacity_bytes_per_s=4032.0)
    terminal = field.air.console(watch=False)
    field.warns(1)
    field.air.command(terminal, 1, command)
    assert not field.warns(70)
    assert len(field.air.obeyed[field.vehicle]) == 1


def test_a_script_that_commands_now_and_then_is_not_missed(field):
    script = field.air.console(watch=False)
    for _ in range(4):
        assert not field.warns(8)
        field.air.command(script, 1, HOLD)


@pytest.mark.parametrize("flew_before", [False, True])
def test_a_console_closed_before_the_flight_is_not_missed(field, flew_before):
    console = field.air.console()
    field.warns(20, in_control=flew_before)
    field.leave(console)
    field.warns(2, in_control=False)
    assert not field.warns(20)


@pytest.mark.parametrize("flown_s", [0, 20])
def test_a_lost_console_warns_until_it_is_back(field, flown_s):
    console = field.air.console()
    field.warns(20, in_control=False)
    assert not field.warns(flown_s)
    field.leave(console)
    assert not field.warns(4)
    assert field.warns(2)
    field.air.stations.append(console)
    field.warns(1)
    assert not field.warns(20)


def test_a_script_that_stops_streaming_goals_is_missed(field):
    script = field.air.console(watch=False)
    for _ in range(15):
        assert not field.warns(1)
        field.air.command(script, 1, Command(0, CommandKind.GOTO, (47.0, 8.0)))
    assert field.warns(6)


def test_visitors_do_not_hide_a_lost_console_and_a_new_console_replaces_it(field):
    console = field.air.console()
    field.warns(20)
    field.leave(console)
    field.warns(6)
    for _ in range(CONSOLE_SESSIONS + 2):
        status = field.air.console()
        field.warns(1)
        assert field.warns(0.1)
        field.leave(status)
    field.air.console()
    field.warns(12)
    assert not field.warns(20)
