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
