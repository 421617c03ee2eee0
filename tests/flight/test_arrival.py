"""When the operator is told that the vehicle has arrived."""

from tests.flight.bench import Bench


def test_arrived_is_not_said_while_the_vehicle_swings_through_its_goal():
    bench = Bench.cruising(goal=(6, 0))
    bench.until(lambda: bench.here[0] > 5, 5)
    # The plan ends at the goal and PX4 puts the vehicle there, but still at speed.
    bench.edit_pose = lambda pose: pose._replace(ve_mps=0.8)
    bench.until(lambda: bench.output.plan.arrived, 5)
    bench.run(0.5)
    assert abs(complex(*bench.here) - 6) < 0.25
    assert not bench.output.arrived
    assert "Arrived" not in [event.text for event in bench.events]

    bench.edit_pose = lambda pose: pose
    bench.arrive((6, 0), within_s=3)
    assert [event.text for event in bench.events].count("Arrived") == 1


def at_the_end_of_the_plan(past_m):
    """PX4 puts the vehicle this far beyond the goal, and all but still, as at the turning point of an overshoot."""
    bench = Bench.cruising(goal=(6, 0))
    bench.until(lambda: bench.here[0] > 5, 5)
    bench.edit_pose = lambda pose: pose._replace(north_m=6 + past_m, vn_mps=0.0) if pose.north_m > 5.9 else pose
    bench.until(lambda: bench.output.plan.arrived, 5)
    return bench


def test_arrived_is_not_said_at_the_turning_point_of_an_overshoot():
    bench = at_the_end_of_the_plan(past_m=0.4)
    bench.run(1)
    assert not bench.output.arrived

    bench.edit_pose = lambda pose: pose
    bench.arrive((6, 0), within_s=1)


def test_a_vehicle_that_gusts_keep_a_little_off_its_goal_arrives_all_the_same():
    at_the_end_of_the_plan(past_m=0.4).arrive((6, 0), within_s=4)
