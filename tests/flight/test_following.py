"""Keeping an offset from another vehicle."""

from math import nan

import numpy as np
import pytest
from pydantic import ValidationError

from drivers.data.command import Command, CommandKind
from drivers.fleet.codec.commands import decode_command, split_command
from drivers.fleet.codec.packing import MalformedError
from sitl.stepped.runner import fly
from tests.flight.bench import Bench
from tests.flight.watched import Watched, block
from tests.sim.builders import scenario


def pair_of(obstacles=(), length_m=36, **world):
    """The follower is the first, 3 m behind and 5 m to the right."""
    follower = {"id": 2, "start": [-3, 5], "goal": [length_m - 3, 5], "follow": {"vehicle": 1, "offset_m": [-3, 5]}}
    leader = {"id": 1, "start": [0, 0], "goal": [length_m, 0], "limits": {"max_speed_mps": 1.2}}
    return scenario(vehicles=[follower, leader], obstacles=list(obstacles), time_limit_s=90, **world)


def errors_m(made):
    flight = fly(made)
    assert flight.summary.passed, flight.summary.line()
    own, leader = (rows["north_m"] + 1j * rows["east_m"] for rows in map(flight.truth.of, (2, 1)))
    return leader.real, np.abs(own - leader - (-3 + 5j))


def test_in_open_air_the_offset_is_kept_from_start_to_stop():
    assert errors_m(pair_of(length_m=12))[1].max() < 0.5


def test_it_breaks_formation_for_a_cup_and_forms_again():
    led_m, off_m = errors_m(pair_of([block(9, 9.3, 3, 8), block(6, 9, 2.7, 3), block(6, 9, 8, 8.3)], length_m=48))
    assert off_m.max() > 2 and off_m[led_m > 44].max() < 0.5


def test_with_its_leader_lost_it_holds_and_says_so_until_the_leader_is_heard_again():
    flight = Watched(
        pair_of(length_m=20, faults=[{"at_s": 4, "vehicle": 1, "kind": "fleet_silent", "for_s": 7}])
    ).passed()
    assert flight.speeds_mps[(flight.times_s > 8.5) & (flight.times_s < 11)].max() < 0.1
    assert 5.5 < flight.told_s("its leader, vehicle 1, is not heard")[0] < 6.5


@pytest.mark.parametrize(
    ("leader", "offset_m", "words"),
    [
        (1, (5, 0), "itself"),
        (3, (5, 0), "not heard"),
        (2, (1, 1), "1.6 m"),
        (2, (nan, 0), "offset"),
        (None, (5, 0), "no leader"),
    ],
)
def test_a_leader_or_an_offset_that_will_not_do_is_refused(leader, offset_m, words):
    bench, other = Bench.hovering(), Bench.hovering(start_m=(9, 0), id=2)
    bench.reports = (other.output.report,)
    assert words in bench.command(CommandKind.FOLLOW, leader=leader, offset_m=offset_m).reason


def test_follow_travels_on_the_fleet_link_and_a_programs_commands_do_not():
    sent = Command(7, CommandKind.FOLLOW, height_m=4.0, leader=250, offset_m=(-2.5, 8.0))
    assert decode_command(b"".join(split_command(sent)), 7) == sent
    with pytest.raises(ValueError, match="leader"):
        split_command(Command(0, CommandKind.FOLLOW, leader=251))
    with pytest.raises(MalformedError):
        decode_command(b"".join(split_command(Command(0, CommandKind.ARM))), 0)


@pytest.mark.parametrize(
    ("leaders", "words"),
    [((2, 1), "follow each other"), ((1, 1), "follow each other"), ((9, 1), "no vehicle has id 9")],
)
def test_a_scenario_needs_a_leader_with_a_goal(leaders, words):
    vehicles = [
        {"id": number, "start": [5 * number, 0], "goal": [9, 9], "follow": {"vehicle": leader, "offset_m": [4, 0]}}
        for number, leader in enumerate(leaders, start=1)
    ]
    with pytest.raises(ValidationError, match=words):
        scenario(vehicles=vehicles)
