from dataclasses import replace
from math import dist, hypot, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.flight.setpoints.move import Move, climb
from companion.flight.state.frame import SteadyFrame, frame_after
from companion.perception.frames import wrap
from companion.planning.trajectory import Trajectory
from drivers.data.pose import Pose
from drivers.data.setpoint import Setpoint
from tests.flight.bench import AIRFRAME, Bench, make_config

lengths, angles = st.floats(-50, 50), st.floats(-3, 3)


@given(st.floats(-30, 30), st.floats(0, 12), st.floats(21, 60), st.floats(0.5, 30), st.floats(0.1, 5))
def test_a_climb_stopped_at_any_time_keeps_thrust_speed_and_jerk(to_m, stop_s, thrust_n, jerk_mps3, rate_mps):
    limits = {"clearance_m": 1, "max_jerk_mps3": jerk_mps3, "max_climb_mps": rate_mps}
    config = make_config(airframe=AIRFRAME | {"max_thrust_n": thrust_n}, limits=limits)
    whole = climb(config, 0.0, to_m, 1.0)
    move = whole.stopped(stop_s)
    times_s = np.linspace(0.9, move.rest_s + 0.1, 600)
    down_m, rate, acceleration = np.array([move.sample(time_s) for time_s in times_s]).T
    step_s = times_s[1] - times_s[0]

    assert whole.end == pytest.approx(to_m, abs=1e-9) and move.sample(stop_s) == pytest.approx(whole.sample(stop_s))
    assert np.abs(rate).max() <= rate_mps * 1.000001
    assert np.abs(np.diff(acceleration)).max() / step_s <= jerk_mps3 * 1.001
    assert np.diff(down_m) == pytest.approx((rate[1:] + rate[:-1]) / 2 * step_s, abs=1e-3)
    assert np.diff(rate) == pytest.approx((acceleration[1:] + acceleration[:-1]) / 2 * step_s, abs=2e-3)
    airframe = config.airframe
    lift_n = airframe.weight_n + airframe.mass_kg * np.abs(acceleration) + airframe.drag_kgm * rate**2
    assert hypot(lift_n.max(), airframe.drag_kgm * config.limits.max_wind_mps**2) <= thrust_n


@given(st.lists(st.tuples(lengths, lengths, lengths, angles.filter(lambda a: abs(a) > 0.05)), min_size=1, max_size=5))
def test_a_straight_flight_stays_straight_through_any_resets(jumps):
    frame, pose = SteadyFrame(), Pose(0.0, 0.0, 0.0, -3.0, 2.0, 0.0)
    for north_m, east_m, down_m, yaw_rad in jumps:
        place = (pose.north_m + pose.vn_mps * 0.02 + north_m, pose.east_m + pose.ve_mps * 0.02 + east_m)
        after = Pose(pose.time_s + 0.02, *place, pose.down_m + down_m, pose.vn_mps, pose.ve_mps)
        after = after._replace(yaw_rad=wrap(pose.yaw_rad + yaw_rad), reset_count=pose.reset_count + 1)
        frame, pose = frame_after(frame, pose, after), after
        steady = frame.steady_pose(pose)
        assert steady[1:9] == pytest.approx((2 * pose.time_s, 0, -3, 2, 0, 0, 0, 0), abs=1e-9)
        sent = frame.estimated_setpoint(Setpoint(steady[1:4], steady[4:7], (0.0, 0.0, 0.0), 0.0))
        assert sent.velocity_mps == (2, 0, 0) and wrap(sent.yaw_rad - pose.yaw_rad) == pytest.approx(0, abs=1e-9)
        assert dist(frame.to_estimated(steady[1:4]), pose[1:4]) < 1e-9


@pytest.mark.parametrize(
    "after",
    [
        Pose(0.02, 0.1, 0.0, 0.0, 4.0, yaw_rad=0.05),
        Pose(2.0, 1.5, 1.0, 0.0, 0.0, yaw_rad=1.6),  # it braked and turned during a gap
        Pose(2.0, 1.5, 1.0, 0.0, 0.0, yaw_rad=1.6, reset_count=1),
    ],
)
def test_motion_that_could_be_real_is_no_jump(after):
    assert frame_after(SteadyFrame(), Pose(0.0, 0.0, 0.0, 0.0, 4.0), after) is None


def test_resets_while_disarmed_leave_the_steady_frame_alone():
    bench = Bench(height_m=0)
    bench.autopilot.reset_estimator((30, 0), 1.0)
    bench.run(0.2)
    assert bench.output.scene.frame.is_identity


def test_the_stream_never_sends_what_is_not_finite():
    bench = Bench.hovering()
    bench.planner_stalled = True
    bench.step()
    good, output = bench.stream.reference, bench.output
    broken = replace(good, trajectory=Trajectory.at_rest(0.0, (nan, 0.0)), serial=99, start_s=bench.now_s + 1)
    bench.stream.offer(bench.now_s, replace(output, reference=broken))
    assert bench.stream.reference is good

    class BrokenMidway(Move):
        def sample(self, time_s):
            return (nan, nan, nan) if time_s < self.rest_s else (self.origin, 0.0, 0.0)

    midway = replace(broken, trajectory=good.trajectory, down=BrokenMidway(-3.0, brake_s=99.0))
    bench.stream.offer(bench.now_s, replace(output, reference=midway))
    assert bench.stream.reference is midway
    setpoint, _ = bench.stream.step(bench.now_s + 0.02, bench.autopilot.status())
    assert setpoint == good.setpoint(bench.now_s)


def test_requests_of_a_tick_that_hung_are_dropped():
    bench = Bench.hovering()
    output = replace(bench.output, requests=("any",))
    assert bench.stream.offer(output.time_s + 0.1, output) == ("any",)
    assert bench.stream.offer(output.time_s + 2, output) == ()
