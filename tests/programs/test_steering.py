"""A program's setpoints, flown by the real pilot on the built-in autopilot. Places are north + east * 1j."""

from cmath import rect
from math import pi, radians
from random import Random

import numpy as np
import pytest

from companion.flight.setpoints.move import Move
from companion.flight.setpoints.slew import AxisLimits, slewed
from companion.planning.pursuit import slid
from drivers.data.command import CommandKind
from drivers.data.report import FlightState
from tests.flight.bench import Bench
from tests.flight.watched import block, walker

WALL = block(6, 6.3, -30, 30)
CUP = [block(8, 8.3, -3, 3), block(4, 8, -3.3, -3), block(4, 8, 3, 3.3)]
STILL_WORLD = {"clearance_m": 1.0, "max_obstacle_speed_mps": 0}


def velocity(bench):
    return complex(*bench.autopilot.truth()[4:6])


def clear_and_smooth(bench):
    assert bench.least_clearance_m() > 1.0
    bench.assert_smooth()


@pytest.mark.parametrize("wanted", [1.5 + 0j, -0.3 + 0.2j, 0.05j])
def test_in_open_air_a_velocity_is_flown_unchanged(wanted):
    bench = Bench.steered(by={"velocity_mps": (wanted.real, wanted.imag)})
    bench.run(3)
    assert velocity(bench) == pytest.approx(wanted, abs=0.02)
    assert abs(complex(*bench.here) / wanted - 3) < 0.75  # in seconds. PX4 alone is 0.6 s behind
    assert bench.output.plan.limited_by == "intent"


def test_a_velocity_above_the_cruise_speed_keeps_its_direction():
    bench = Bench.steered(by={"velocity_mps": (30, 40)})
    bench.run(4)
    assert velocity(bench) == pytest.approx(1.2 + 1.6j, abs=0.03)
    assert bench.output.plan.limited_by == "max_speed"


@pytest.mark.parametrize("angle_deg", [0, 20, 45, -70])
def test_at_a_wall_only_the_part_along_it_is_flown(angle_deg):
    wanted = rect(1.8, radians(angle_deg))
    bench = Bench.steered([WALL], by={"velocity_mps": (wanted.real, wanted.imag)}, start_m=(2.5, 0), origin_m=(0, 0))
    bench.run(10)
    before = complex(*bench.here)
    bench.run(3)
    assert (complex(*bench.here) - before) / 3 == pytest.approx(1j * wanted.imag, abs=0.2)
    assert bench.here[0] > 4.3
    assert bench.output.plan.limited_by == "obstacle"
    clear_and_smooth(bench)


def test_a_velocity_stops_before_a_dead_end_and_backs_out_of_it():
    bench = Bench.steered(CUP, by={"velocity_mps": (2, 0.7)})
    bench.run(12)
    assert bench.speed_mps < 0.1 and bench.here[0] > 6
    bench.steer({"velocity_mps": (-2, 0)})
    bench.until(lambda: bench.here[0] < 2, 8)
    clear_and_smooth(bench)


def test_a_velocity_slides_along_the_geofence():
    fence = {"polygon_m": [[-5, -30], [5, -30], [5, 30], [-5, 30]]}
    bench = Bench.steered(by={"velocity_mps": (1.2, 1.2)}, fence=fence)
    bench.run(9)
    assert max(pose.north_m for pose in bench.track) < 4.1
    assert (bench.output.plan.limited_by, velocity(bench)) == ("geofence", pytest.approx(1.2j, abs=0.25))


@pytest.mark.parametrize("wanted", [(1.5, 0), (0, 0)])
def test_a_walker_is_dodged_whatever_the_program_asks(wanted):
    bench = Bench.steered([walker((14, 0.1), (-1.3, 0))], by={"velocity_mps": wanted})
    bench.run(13)
    clear_and_smooth(bench)


def test_a_position_is_reached_round_a_cup():
    bench = Bench.steered(CUP, by={"position_m": (12, 0), "down_m": -3})
    bench.until(lambda: abs(complex(*bench.here) - 12) < 0.05 and bench.speed_mps < 0.05, 30)
    clear_and_smooth(bench)


def test_a_small_step_of_the_position_is_flown_and_a_large_one_is_not_overshot():
    bench = Bench.steered(by={"position_m": (0.12, 0)})
    bench.run(4)
    assert bench.here[0] == pytest.approx(0.12, abs=0.03)
    bench.steer({"position_m": (10, 0)})
    bench.run(10)
    assert 9.96 < bench.here[0] <= max(pose.north_m for pose in bench.track) < 10.15


def test_a_circle_of_positions_is_followed_as_px4s_position_loop_would():
    rate = 0.4
    bench = Bench.steered(by=lambda t: {"position_m": (4 * np.sin(rate * t), 4 - 4 * np.cos(rate * t))})
    began_s = bench.now_s
    bench.run(12)
    # The steady answer of gains 0.95 and 1.8, with the velocity loop taken as a lag.
    answer = 1 / (1 + 1j * rate / 0.95 * (1 + 1j * rate / 1.8))
    assert abs(complex(*bench.here) - (4j - 4j * rect(1, rate * (bench.now_s - began_s)) * answer)) < 0.3


def test_a_stream_of_positions_that_runs_through_a_cup_is_caught_up_with():
    bench = Bench.steered(CUP, by=lambda t: {"position_m": (t, 0), "velocity_mps": (1, 0)}, limits=STILL_WORLD)
    began_s = bench.now_s
    bench.run(28)
    assert abs(complex(*bench.here) - (bench.now_s - began_s)) < 0.4
    clear_and_smooth(bench)


def test_a_body_velocity_with_a_yaw_rate_flies_a_circle_while_it_climbs():
    bench = Bench.steered(by={"velocity_mps": (1, 0), "in_body": True, "yaw_rate_radps": 0.5, "vd_mps": -0.3})
    bench.run(2 * pi + 0.3)
    assert abs(bench.sent[-1][1].yaw_rad) == pytest.approx(pi, abs=0.1)
    assert bench.sent[-1][1].yaw_rate_radps == pytest.approx(0.5)
    assert abs(complex(*bench.here)) == pytest.approx(4, abs=0.5)
    assert bench.height_m == pytest.approx(3 + 0.3 * 2 * pi, abs=0.15)
    bench.assert_smooth()


def test_height_and_heading_are_reached_on_the_way_and_then_rest():
    bench = Bench.steered(by={"position_m": (8, 0), "down_m": -5, "yaw_rad": -2.5})
    bench.run(2)
    assert bench.here[0] > 1.5 and bench.height_m > 3.5
    bench.run(8)
    assert (bench.height_m, bench.autopilot.truth().yaw_rad) == pytest.approx((5, -2.5), abs=0.04)
    assert max(bench.output.reference.rest_s, bench.output.reference.yaw.rest_s) < bench.now_s


def test_a_masked_lidar_is_turned_towards_the_way_no_further_than_it_must_be():
    lidar = {"range_m": 12, "masked_deg": [[100, 260]]}
    bench = Bench.steered(by={"position_m": (-15, 0), "yaw_rad": 0.0}, lidar=lidar)
    bench.until(lambda: bench.here[0] < -8, 15)
    assert abs(bench.autopilot.truth().yaw_rad) == pytest.approx(radians(115), abs=0.15)


@pytest.mark.parametrize(
    ("keys", "height_m", "limit"),
    [({"vd_mps": -3}, 4, "max"), ({"down_m": -50}, 4, "max"), ({"vd_mps": 2, "velocity_mps": (1, 0)}, 1, "min")],
)
def test_the_height_limits_hold_and_are_named(keys, height_m, limit):
    bench = Bench.steered(by=keys, flight={"max_height_m": 4})
    bench.run(8)
    heights_m = [-pose.down_m for pose in bench.track]
    assert bench.height_m == pytest.approx(height_m, abs=0.05)
    assert 0.9 < min(heights_m) < max(heights_m) < 4.1
    assert f"flight.{limit}_height_m" in bench.notices["blocked"].text


@pytest.mark.parametrize("keys", [{"velocity_mps": (9, 0)}, {"position_m": (500, 0)}])
def test_the_greatest_distance_holds_and_the_way_back_is_open(keys):
    bench = Bench.steered(by=keys, flight={"max_distance_m": 10})
    bench.run(10)
    assert bench.here[0] < 10 and "max_distance_m" in bench.notices["blocked"].text
    bench.steer({"position_m": (-2, 0)})
    bench.until(lambda: bench.here[0] < -1.5, 10)


@pytest.mark.parametrize("keys", [{"vd_mps": 0.7}, {"position_m": (2, 0), "down_m": 0.0}])
def test_a_program_that_steers_into_the_ground_lands(keys):
    bench = Bench.steered(by=keys)
    bench.until_state(FlightState.LANDING, 20)
    assert bench.ask(CommandKind.HOLD).accepted  # as MAVSDK stops offboard mode
    bench.until_state(FlightState.IDLE, 10)
    assert bench.height_m < 0.05 and FlightState.LANDING in bench.states


def test_a_program_that_falls_silent_leaves_it_holding_until_it_asks_again():
    bench = Bench.steered(by={"velocity_mps": (2, 0), "vd_mps": -0.5, "yaw_rate_radps": 0.5})
    bench.run(3)
    bench.steer(None)
    bench.run(3)
    assert (bench.state, bench.speed_mps < 0.05) == (FlightState.HOLDING, True)
    assert "The program's setpoints stopped: holding" in [event.text for event in bench.events]
    assert "no setpoints" in bench.ask(CommandKind.STEER).reason
    rested = bench.autopilot.truth()
    bench.steer({"velocity_mps": (2, 0)})
    bench.run(2)
    assert bench.autopilot.truth()[1:] == pytest.approx(rested[1:], abs=0.05)


def test_a_stalled_planner_leaves_every_axis_at_rest():
    bench = Bench.steered(by={"velocity_mps": (2, 0), "vd_mps": -1, "yaw_rate_radps": 1})
    bench.run(3)
    bench.planner_stalled = True
    bench.run(6)
    setpoint = bench.sent[-1][1]
    assert (*setpoint.velocity_mps, setpoint.yaw_rate_radps) == (0, 0, 0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_program_that_asks_for_anything_among_pillars_keeps_the_clearance_and_the_limits(seed):
    random = Random(seed)
    pillars = [
        {"circle": [n + random.random(), e + random.random()], "radius_m": 0.3}
        for n in (-7, -3, 3, 7)
        for e in (-7, -3, 3, 7)
    ]
    bench = Bench.steered(pillars, by={})
    for _ in range(25):
        keys = {"velocity_mps": (random.gauss(0, 2), random.gauss(0, 2)), "in_body": random.random() < 0.3}
        if random.random() < 0.4:
            keys = {"position_m": (random.gauss(0, 5), random.gauss(0, 5))}
        bench.steer(keys | {"yaw_rate_radps": random.gauss(0, 1), "down_m": random.uniform(-5, -2)})
        bench.run(random.choice((0.1, 0.3, 1, 2)))
    clear_and_smooth(bench)


def test_a_slide_is_the_part_along_a_wall_and_nothing_in_a_corner():
    wall = 1.08 + 1j * np.linspace(-9, 9, 361)
    assert slid(1 + 1j, wall, 1.0, 1.5) == pytest.approx(1j, abs=0.04)
    assert slid(1 + 1j, wall + 0.75, 1.0, 1.5) == pytest.approx(0.5 + 1j, abs=0.04)
    assert slid(-1 + 1j, wall, 1.0, 1.5) == -1 + 1j
    assert slid(1 + 1j, np.concatenate((wall, 1j * wall.conjugate())), 1.0, 1.5) == 0


def test_a_slew_joins_what_was_flying_keeps_its_limits_and_stays_small():
    random, limits, axis = Random(1), AxisLimits(1.5, 2.0, 8.0, 1.0, 0.01), Move(3.0)
    for start_s in np.arange(0, 30, 0.1):
        before, axis = axis, slewed(axis, start_s, random.choice((0, -9, 9, random.gauss(0, 1))), limits)
        for time_s in (start_s - 0.9, start_s - 0.05, start_s):
            assert axis.sample(time_s) == pytest.approx(before.sample(time_s))
        _, rates, pulls = np.array([axis.sample(start_s + step / 50) for step in range(200)]).T
        assert np.abs(np.diff(pulls)).max() * 50 <= 8.001 and np.abs(rates).max() < 1.7
        assert axis.sample(axis.rest_s + 1)[1:] == (0, 0)
    assert len(axis.parts) < 25
