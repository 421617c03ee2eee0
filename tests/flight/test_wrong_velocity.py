"""PX4's estimate of the velocity disagrees with that of the position."""

from tests.flight.bench import Bench


def kept_from_a_wall_m(error_mps):
    """The goal is too near the wall, so the margin alone decides where the vehicle stops."""
    bench = Bench.hovering([{"polygon": [[6, -20], [7, -20], [7, 20], [6, 20]]}])
    bench.edit_pose = lambda pose: pose._replace(ve_mps=pose.ve_mps + error_mps)
    assert bench.goto(5.5, 0).accepted
    bench.run(10)
    return bench.least_clearance_m()


def test_it_stops_further_from_a_wall():
    assert kept_from_a_wall_m(0.45) > kept_from_a_wall_m(0.0) + 0.15
