"""Other endings of a plan: their sketches, and how a successor takes over from a retreat."""

import numpy as np
import pytest

from companion.config.vehicle import Limits
from companion.planning.envelope import Envelope
from companion.planning.guard.direct import Direct
from companion.planning.guard.endings import Retreats, Stops
from companion.planning.guard.fan import Horizon
from companion.planning.guide.guidance import Guidance
from companion.planning.manoeuvre import blend, brake, steer
from companion.planning.pursuit import Pursuit, capped
from companion.planning.trajectory import Trajectory
from tests.planning.tasks import task
from tests.sim.builders import QUAD_AIRFRAME

ENVELOPE = Envelope.of(QUAD_AIRFRAME, Limits(clearance_m=1), 3.0, brisk=True)
NOW_S, FIRST_S, AHEAD_S = 3.0, 0.35, np.arange(25) * 0.2
CRUISING = steer(Trajectory.at_rest(0.0, (0, 0)).onward(0.0), ENVELOPE, 0.0, 1.5, 6.0).onward(NOW_S)


@pytest.fixture(params=["sigmoid", "blend"])
def plan(request):
    return (
        steer(CRUISING, ENVELOPE, 0.6, 2.0, 1.3) if request.param == "sigmoid" else blend(CRUISING, ENVELOPE, 1j, 1.3)
    )


def retreats(plan):
    return Retreats(plan, NOW_S, ENVELOPE, AHEAD_S, FIRST_S, 2.0)


def assert_same_until(first, second, time_s):
    for each_s in np.linspace(NOW_S, time_s, 9):
        assert first.sample(each_s) == pytest.approx(second.sample(each_s), abs=1e-6)


def test_each_ending_lies_near_its_sketch_and_begins_as_the_plan_does(plan):
    for endings in (Stops(plan, plan.onward(NOW_S), ENVELOPE, AHEAD_S, FIRST_S, 3.0), retreats(plan)):
        assert len(endings.paths) > 5
        for index, sketch in enumerate(endings.paths):
            built = endings.build(index)
            assert np.abs(built.places(NOW_S + AHEAD_S) - sketch).max() < 0.6
            assert np.abs(built.places(NOW_S + FIRST_S) - plan.places(NOW_S + FIRST_S)) < 0.01


@pytest.mark.filterwarnings("error")
def test_a_plan_that_slows_to_a_standstill_has_endings_too_and_a_brake_drops_its_retreat():
    plan = blend(CRUISING, ENVELOPE, 0j, 3.0)
    assert plan.stop_steps == 0
    stops = Stops(plan, plan.onward(NOW_S), ENVELOPE, AHEAD_S, FIRST_S, 3.0)
    assert np.abs(stops.paths[-1] - plan.places(NOW_S + AHEAD_S)).max() < 0.05
    for retreat in map(retreats(plan).build, range(12)):
        assert abs(retreat.states[0, -1] - plan.states[0, -1]) > 1
        assert abs(brake(retreat, NOW_S + 0.1, ENVELOPE).states[0, -1] - plan.states[0, -1]) < 0.2


def test_a_retreat_is_smooth_slow_and_short(plan):
    for retreat in map(retreats(plan).build, range(12)):
        assert_same_until(retreat, plan, NOW_S + FIRST_S)
        places, velocities, accelerations, jerks = retreat.states
        assert np.abs(np.diff(places) / 0.02 - (velocities[1:] + velocities[:-1]) / 2).max() < 0.01
        assert np.abs(np.diff(accelerations) / 0.02).max() <= ENVELOPE.jerk_mps3 >= np.abs(jerks).max()
        assert abs(complex(*retreat.sample(NOW_S + 2.3)[2:4])) == pytest.approx(1.0, abs=0.01)
        assert retreat.rest_s < NOW_S + 3.6


def test_the_next_plan_drops_a_retreat_that_has_not_begun(plan):
    assert retreats(plan).build(6).onward(NOW_S + 0.3).final_velocity == plan.onward(NOW_S + 0.3).final_velocity != 0


@pytest.mark.parametrize("after_s", [0.1, 0.34, 0.38, 0.8, 1.6])
def test_a_brake_cuts_a_retreat_short_without_a_step(plan, after_s):
    retreat = retreats(plan).build(6)
    stop = brake(retreat, NOW_S + after_s, ENVELOPE)
    assert stop.rest_s < retreat.rest_s - 0.3
    assert stop.sample(NOW_S + after_s) == pytest.approx(retreat.sample(NOW_S + after_s), abs=1e-6)
    assert np.abs(np.diff(stop.states[2]) / 0.02).max() <= ENVELOPE.jerk_mps3


@pytest.mark.parametrize("target_m", [0.5, 1.5, 3.0])
def test_a_stop_is_never_put_off_until_a_program_s_target_has_been_passed(target_m):
    near = task(goal=target_m)
    pursuit = Pursuit.of(near.course, near.envelope, near.goal, 0j, near.speed_mps)
    guidance = Guidance(pursuit.goal, final=False, velocity=capped(pursuit.velocity, near.speed_mps))
    direct = Direct(near._replace(pursuit=pursuit), Horizon(near.envelope, near.speed_mps, near.period_s), guidance)
    assert 0 < direct.longest_hold_s() * abs(guidance.velocity) <= target_m + 1e-9
