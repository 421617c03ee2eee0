import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from companion.config.vehicle import Limits
from companion.planning.envelope import Envelope
from companion.planning.guard.fan import STRIDE, Fan, Horizon
from companion.planning.manoeuvre import brake, steer
from companion.planning.sigmoid import C3, STEP_S, curve
from companion.planning.trajectory import Trajectory
from tests.sim.builders import PAPER_AIRFRAME, QUAD_AIRFRAME

ENVELOPES = [
    Envelope.of(PAPER_AIRFRAME, Limits(clearance_m=2, max_tilt_deg=60), 3.0),
    Envelope.of(PAPER_AIRFRAME, Limits(clearance_m=2, max_tilt_deg=45, max_jerk_mps3=60), 2.5),  # force decides
    Envelope.of(QUAD_AIRFRAME, Limits(clearance_m=1, max_jerk_mps3=2), 3.0),
]
WISHES = st.lists(
    st.tuples(st.floats(0.02, 2), st.floats(-math.pi, math.pi), st.floats(0, 2), st.floats(0, 3), st.booleans()),
    min_size=1,
    max_size=12,
)
FINE_S = 0.005


def flown(envelope, wishes):
    """Samples of what a vehicle is told, as each new trajectory takes over from the last."""
    flying, changes, now_s = Trajectory.at_rest(0.0, (5.0, -3.0)), [], 0.0
    for wait_s, turn_rad, speed_mps, hold_s, braking in wishes:
        course = flying.onward(now_s + 0.03)
        if braking and turn_rad > 0:
            flying = brake(flying, now_s + 0.03, envelope)
        else:
            flying = steer(course, envelope, turn_rad, speed_mps, hold_s) or flying
        changes.append((now_s, flying))
        now_s += wait_s
    times_s = np.arange(0, max(now_s, flying.rest_s) + 0.2, FINE_S)
    current = np.searchsorted([time_s for time_s, _ in changes], times_s, side="right") - 1
    return np.array([changes[index][1].sample(t) for index, t in zip(current, times_s, strict=True)]).view(complex).T


@given(st.sampled_from(ENVELOPES), WISHES)
@example(  # a quick speed-up overlaps a slow slow-down, under an early stop that the last wish drops
    ENVELOPES[2], [(2, 0, 2, 3, False), (0.1, 3, 0.2, 3, False), (0.1, 0, 2, 0.3, False), (2, 0, 2, 3, False)]
)
def test_any_sequence_of_changes_keeps_the_limits_has_no_step_and_ends_at_rest(envelope, wishes):
    position, velocity, acceleration = flown(envelope, wishes)
    force_n = envelope.mass_kg * np.abs(acceleration) + envelope.drag_kgm * (np.abs(velocity) + envelope.wind_mps) ** 2
    jerk = np.diff(acceleration) / FINE_S
    assert force_n.max() <= envelope.force_n * 1.005
    assert np.abs(jerk).max() <= envelope.jerk_mps3 * 1.02
    assert np.abs(velocity).max() <= 2 * 1.011
    # Each derivative is the slope of the one before, so none of them steps; nor does jerk.
    assert np.abs(np.diff(position) / FINE_S - (velocity[1:] + velocity[:-1]) / 2).max() < 1e-3
    assert np.abs(np.diff(velocity) / FINE_S - (acceleration[1:] + acceleration[:-1]) / 2).max() < 0.02
    assert np.abs(np.diff(jerk)).max() < 0.2 * envelope.jerk_mps3
    assert velocity[-1] == acceleration[-1] == 0


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_sigmoid_has_no_step_in_any_derivative(order):
    def largest_jump(count):
        shares = np.linspace(-0.1, 1.1, count)
        derivative = np.diff(curve(shares)[min(order, 2)], max(order - 2, 0)) / (1.2 / count) ** max(order - 2, 0)
        return np.abs(np.diff(derivative)).max()

    assert largest_jump(16_000) < 0.3 * largest_jump(4000)  # a step would not shrink with the spacing


def test_the_sigmoid_has_the_papers_rate_and_true_derivatives():
    shares = np.linspace(0, 1, 4001)
    value, slope, curvature = curve(shares)
    assert (value[0], value[-1]) == (0, 1)
    assert slope[2000] == pytest.approx(C3 / 2)  # c_1 c_2 for a unit change over half of tau_f
    assert np.gradient(value, shares) == pytest.approx(slope, abs=1e-3)
    assert np.gradient(slope, shares) == pytest.approx(curvature, abs=1e-2)


@given(st.floats(0.05, 3), st.floats(0, 2), st.floats(0, 2))
def test_the_timespan_is_theorem_ones(turn_rad, old_mps, new_mps):
    envelope = ENVELOPES[0]
    c1, d1, d4 = turn_rad / 2, (new_mps - old_mps) / 2, (new_mps + old_mps) / 2
    cubic = [-3 * c1**2 * d1**2, -5 * c1**2 * d1 * d4, -2 * c1**2 * d4**2 + d1**2 * c1**2 - 2 * d1**2, d1 * d4 * c1**2]
    roots = [root.real for root in np.roots(np.round(cubic, 12)) if abs(root) < 0.999] or [0.0]
    s_traj = max((c1 * (d1 * h + d4) * (1 - h * h)) ** 2 + (d1 * (1 - h * h)) ** 2 for h in roots)
    a_max = (8.7165 - 0.20825 * (max(old_mps, new_mps) + 3) ** 2) / 0.54
    expected_s = 2 * 3.8 * math.sqrt(s_traj) / a_max
    assert envelope.timespan_s(turn_rad, old_mps, new_mps) == pytest.approx(expected_s, rel=3e-3, abs=1e-4)


def test_a_hop_ends_at_its_target():
    course = Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0)
    for distance_m in (0.3, 1.0, 3.0):
        speed_mps = min(2.0, ENVELOPES[0].hop_speed_mps(distance_m))
        hop = steer(course, ENVELOPES[0], math.pi / 2, speed_mps, 3.0, distance_m * 1j)
        assert hop.rest_point == pytest.approx((0, distance_m), abs=0.05)


def test_braking_stops_sooner_and_braking_again_changes_nothing():
    cruising = steer(Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0), ENVELOPES[0], 0.0, 1.8, 6.0)
    stopping = brake(cruising, 2.0, ENVELOPES[0])
    assert stopping.rest_s < 3.6 < cruising.rest_s
    assert brake(stopping, 2.1, ENVELOPES[0]) is stopping


@pytest.mark.parametrize("envelope", ENVELOPES)
@pytest.mark.parametrize("start_s", [0.0, 0.7, 30.0])
def test_the_fan_foretells_the_trajectories_that_it_builds(envelope, start_s):
    course = steer(Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0), envelope, 1.0, 1.5, 3.0).onward(start_s)
    horizon = Horizon(envelope, 1.8, 0.1)
    fan = Fan(course, envelope, horizon, 1.8, 0.4)
    built = {index: trajectory for index in range(0, len(fan.paths), 3) if (trajectory := fan.build(index))}
    assert len(built) > 10
    for index, trajectory in built.items():
        assert trajectory.rest_s <= course.start_s + horizon.ahead_s[-1] + 0.2 + STEP_S
        assert np.abs(trajectory.places(course.start_s + horizon.ahead_s[::STRIDE]) - fan.paths[index]).max() < 0.1


def test_the_fan_offers_nothing_that_is_too_fast_once_its_stop_is_dropped():
    envelope = ENVELOPES[0]
    cruising = steer(Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0), envelope, 0.0, 1.6, 6.0)
    course = cruising.onward(3.5).changed(0.0, 1, 1.0, 200)
    fan = Fan(course, envelope, Horizon(envelope, 1.8, 0.1), 1.8, 0.0)
    built = [fan.build(index) for index in range(len(fan.paths))]
    assert sum(map(bool, built)) > 0.9 * len(built) > 20
    assert max(each.speed[0].max() for each in built if each) <= 1.8 * 1.01
