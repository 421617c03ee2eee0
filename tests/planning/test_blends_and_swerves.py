"""Blends and the stop that turns: both must join what flies without a step, and stay within the envelope."""

import numpy as np
import pytest

from companion.planning.guard.fan import STRIDE, Fan, Horizon
from companion.planning.manoeuvre import blend, brake, steer, swerving
from companion.planning.trajectory import Trajectory
from tests.planning.tasks import ENVELOPE

SPEED_MPS = 2.0
HORIZON = Horizon(ENVELOPE, SPEED_MPS, 0.1)
FINE_S = 0.005
CRUISING_S = 3.0


def cruising():
    """North, at full speed by CRUISING_S, with its stop a second later."""
    return steer(Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0), ENVELOPE, 0.0, SPEED_MPS, CRUISING_S + 1)


def fan_at(flying, time_s):
    return Fan(flying.onward(time_s), ENVELOPE, HORIZON, SPEED_MPS, 0.0)


def straight_back(fan):
    """The candidates that turn right round, those that end furthest south first."""
    backs = np.flatnonzero(fan.turns_rad == np.pi)
    return backs[fan.paths[backs, -1].real.argsort()].tolist()


def reversed_at(flying, time_s):
    fan = fan_at(flying, time_s)
    return next(filter(None, map(fan.build, straight_back(fan))))


def assert_flyable(changes):
    """`changes` are the times at which trajectories take over, each with its trajectory."""
    times_s = np.arange(changes[0][0], max(changes[-1][0], changes[-1][1].rest_s) + 0.1, FINE_S)
    current = np.searchsorted([time_s for time_s, _ in changes], times_s, side="right") - 1
    samples = [changes[index][1].sample(time_s) for index, time_s in zip(current, times_s, strict=True)]
    position, velocity, acceleration = np.array(samples).view(complex).T
    assert np.abs(np.diff(position) / FINE_S - (velocity[1:] + velocity[:-1]) / 2).max() < 2e-3
    assert np.abs(np.diff(velocity) / FINE_S - (acceleration[1:] + acceleration[:-1]) / 2).max() < 0.03
    assert np.abs(np.diff(acceleration)).max() / FINE_S < 1.03 * ENVELOPE.jerk_mps3
    drag_n = ENVELOPE.drag_kgm * (np.abs(velocity) + ENVELOPE.wind_mps) ** 2
    assert (ENVELOPE.mass_kg * np.abs(acceleration) + drag_n).max() < 1.01 * ENVELOPE.force_n
    assert np.abs(velocity).max() < 1.02 * SPEED_MPS
    assert velocity[-1] == acceleration[-1] == 0
    return velocity


def test_a_blend_stops_within_1_4_times_the_least_way_that_the_jerk_limit_allows():
    least_m = SPEED_MPS * np.sqrt(SPEED_MPS / ENVELOPE.jerk_mps3)
    flying = cruising()
    stopped_m = brake(flying, CRUISING_S, ENVELOPE).rest_point[0] - flying.sample(CRUISING_S).north_m
    assert least_m < stopped_m < 1.4 * least_m


def test_a_blend_takes_back_a_turn_that_is_under_way():
    turning = steer(cruising().onward(CRUISING_S), ENVELOPE, 0.8, SPEED_MPS, 3.0)
    back = blend(turning.onward(CRUISING_S + 0.3), ENVELOPE, SPEED_MPS, 3.0)
    assert_flyable([(2.0, cruising()), (CRUISING_S, turning), (CRUISING_S + 0.3, back)])
    assert abs(back.rest_point[1]) < 0.1 * turning.rest_point[1]


def test_a_blend_that_is_renewed_on_every_scan_ends_and_sigmoids_follow_it():
    flying, blending = cruising(), []
    for now_s in CRUISING_S + np.arange(20) / 10:
        flying = blend(flying.onward(now_s), ENVELOPE, 1j, 0.35)
        blending.append(flying.onward(now_s + 0.1).blending)
        if not blending[-1]:
            break
    assert blending[0] > blending[-1]
    assert flying.onward(now_s + 0.1).velocity == pytest.approx(1j)
    assert not steer(flying.onward(now_s + 0.1), ENVELOPE, 0.3, 1.0, 2.0).blended


@pytest.mark.parametrize("ahead_m", [2.0, 3.5, 6.0])
def test_a_blend_can_come_to_rest_at_a_target(ahead_m):
    course = cruising().onward(CRUISING_S)
    target = course.place + ahead_m
    assert abs(complex(*blend(course, ENVELOPE, 1.5, 5.0, target).rest_point) - target) < 0.1


def test_backing_away_keeps_to_the_line_and_is_what_the_fan_foretold():
    fan = fan_at(cruising(), CRUISING_S)
    index = next(index for index in straight_back(fan) if fan.build(index))
    backing = fan.build(index)
    velocity = assert_flyable([(0.0, cruising()), (CRUISING_S, backing)])
    assert velocity.real.min() < -SPEED_MPS / 2
    assert np.abs(velocity.imag).max() < 1e-6
    assert np.abs(backing.places(CRUISING_S + HORIZON.ahead_s[::STRIDE]) - fan.paths[index]).max() < 0.1


@pytest.mark.parametrize("after_s", [0.1, 0.6, 1.1, 1.6, 2.5, 3.6])
def test_backing_away_can_be_braked_or_steered_at_any_moment(after_s):
    backing, now_s = reversed_at(cruising(), CRUISING_S), CRUISING_S + after_s
    steered = steer(backing.onward(now_s), ENVELOPE, 0.4, 1.2, 1.0)
    for following in (brake(backing, now_s, ENVELOPE), steered or backing):
        assert_flyable([(2.0, cruising()), (CRUISING_S, backing), (now_s, following)])


@pytest.mark.parametrize("turn_rad", [-0.9, 0.4])
def test_a_swerving_stop_is_the_same_until_it_begins_and_then_ends_to_that_side(turn_rad):
    straight = cruising()
    swerved = swerving(straight, CRUISING_S, ENVELOPE, turn_rad)
    before_s = np.linspace(CRUISING_S, straight.stop_s, 10)
    assert swerved.places(before_s) == pytest.approx(straight.places(before_s), abs=1e-4)
    assert swerved.rest_point[1] * np.sign(turn_rad) > 0.05
    assert_flyable([(0.0, straight), (CRUISING_S, swerved)])


def test_a_swerve_is_dropped_with_its_stop_until_that_begins_and_is_kept_after():
    swerved = swerving(cruising(), CRUISING_S, ENVELOPE, 0.6)
    assert swerved.onward(swerved.stop_s - 0.1).final_heading_rad == pytest.approx(0)
    assert swerved.onward(swerved.stop_s + 0.1).final_heading_rad == pytest.approx(0.6)


def test_any_run_of_fan_choices_swerves_and_brakes_is_flyable():
    reversals = swerves = 0
    for seed in range(25):
        random, changes, now_s = np.random.default_rng(seed), [(2.0, cruising())], CRUISING_S
        for _ in range(10):
            flying = changes[-1][1]
            fan = fan_at(flying, now_s)
            backs = straight_back(fan) if random.random() < 0.4 else []
            if len(fan.paths) == 0 or random.random() < 0.1:
                flying = brake(flying, now_s, ENVELOPE)
            elif built := fan.build(int(random.choice(backs or len(fan.paths)))):
                flying, reversals = built, reversals + bool(backs)
            if random.random() < 0.4 and (steered := steer(changes[-1][1].onward(now_s), ENVELOPE, 0.3, 1.5, 2.0)):
                swerved = swerving(steered, now_s, ENVELOPE, random.uniform(-1, 1))
                flying, swerves = swerved or steered, swerves + bool(swerved)
            changes.append((now_s, flying))
            now_s += random.uniform(0.05, 1.6)
        assert_flyable(changes)
    assert min(reversals, swerves) >= 5


@pytest.mark.parametrize("after_s", [0.0, 0.3])
def test_a_change_that_drops_a_brake_at_its_very_start_keeps_the_acceleration(after_s):
    turning = blend(cruising().onward(CRUISING_S), ENVELOPE, 2j, 3.0)
    braking, now_s = brake(turning, CRUISING_S + 0.4, ENVELOPE, after_s), CRUISING_S + 0.4 + after_s
    onward = steer(braking.onward(now_s), ENVELOPE, 0.2, 1.5, 2.0)
    assert np.hypot(*turning.sample(now_s)[4:]) > 1
    assert onward.sample(now_s + 0.001) == pytest.approx(turning.sample(now_s + 0.001), abs=0.02)
