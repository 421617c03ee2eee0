"""The flight core's answers to the odometry, to a ceiling at take-off, and to vehicles in other frames."""

from dataclasses import replace
from math import dist, inf

import pytest

from companion.flight.state.traffic import UNSHARED
from companion.perception.surfaces import SurfaceGauge
from companion.service.indoors import start_place
from drivers.data.command import CommandKind
from drivers.data.geodesy import to_local
from drivers.data.pose import Pose
from drivers.data.report import FlightState
from drivers.data.status import AutopilotStatus, Mode, Range
from tests.flight.bench import Bench, make_config


def with_rangefinders(bench, ceiling_m=inf, floor_m=lambda: 0.0, range_m=8.0):
    """From now on. The readings differ a little, as real ones do."""

    def read(pose):
        noise_m = 0.002 * (round(bench.now_s * 50) % 3)
        apart_m = (bench.height_m - floor_m() + 0.05, ceiling_m - bench.height_m)
        bench.autopilot.ranges = tuple(
            Range(bench.now_s, m + noise_m if m < range_m else inf, range_m) for m in apart_m
        )
        return pose

    bench.edit_pose = read
    bench.run(0.6)
    return bench


@pytest.mark.parametrize(("ceiling_m", "range_m"), [(2.8, 8), (4.0, 2.5)], ids=["seen at once", "seen in the climb"])
def test_a_take_off_ends_below_the_ceiling(ceiling_m, range_m):
    bench, heights_m = with_rangefinders(Bench(height_m=0.0), ceiling_m, range_m=range_m), []
    assert bench.command(CommandKind.TAKEOFF, height_m=6).accepted
    bench.until(lambda: heights_m.append(bench.height_m) or bench.state is FlightState.HOLDING, 25)
    bench.run(2)
    assert max(heights_m) < ceiling_m - 0.5
    assert bench.height_m == pytest.approx(ceiling_m - 0.7, abs=0.15)


def test_a_take_off_with_no_room_is_refused():
    answer = with_rangefinders(Bench(height_m=0.0), 2.0).command(CommandKind.TAKEOFF)
    assert not answer.accepted and "the ceiling is 2.0 m up" in answer.reason


def test_a_program_cannot_climb_into_the_ceiling():
    bench = with_rangefinders(Bench.hovering(height_m=2.0), 4.0)
    bench.steer({"vd_mps": -2.0})
    assert bench.ask(CommandKind.STEER).accepted
    bench.run(6)
    assert bench.height_m == pytest.approx(3.3, abs=0.1)


def test_over_a_table_that_stays_it_rises_gently_and_comes_down_again_after():
    table = [0.0]
    bench, rates_mps = with_rangefinders(Bench.hovering(height_m=1.3), floor_m=lambda: table[0]), []
    for table[0], height_m in ((0.75, 1.7), (0.0, 1.3)):
        end_s = bench.now_s + 6
        bench.until(lambda: rates_mps.append(abs(bench.autopilot.truth().vd_mps)) or bench.now_s > end_s, 7)  # noqa: B023
        assert bench.height_m == pytest.approx(height_m, abs=0.1)
    assert max(rates_mps) < 0.5


def test_with_no_satellites_and_no_odometry_it_brakes_and_says_why():
    bench = Bench.cruising(odometry={"enabled": True})
    bench.autopilot.estimator.has_fix = False
    bench.run(0.3)
    assert bench.state is FlightState.BRAKING
    assert any("the lidar gives no position" in notice.text for notice in bench.output.notices)


def test_vehicles_without_a_start_place_are_far_apart_on_the_map_and_know_it():
    configs = [make_config(id=each, indoors={"no_satellites": True}) for each in (1, 2, 17)]
    places_m = [to_local(start_place(configs[0]), start_place(each)) for each in configs]
    assert min(dist(places_m[0], each) for each in places_m[1:]) > 900

    alone, placed = Bench.hovering(indoors={"no_satellites": True}), Bench.hovering(id=2, start_m=(900, 0))
    assert alone.output.report.accuracy == UNSHARED
    for bench, other in ((alone, placed), (placed, alone)):
        bench.reports = (replace(other.output.report, time_s=bench.now_s),)
        bench.run(0.3)
        assert "frame_not_shared" in [notice.name for notice in bench.output.notices]
        assert bench.output.surroundings.silent_peers == 1


def test_a_rangefinder_counts_as_sound_again_under_the_open_sky_and_while_it_stands_on_the_ground():
    gauge, standing = SurfaceGauge(), AutopilotStatus(0.0, False, Mode.HOLD, False)

    def trouble(time_s, read_s):
        status = replace(standing, below=Range(read_s, 0.12, 8), above=Range(read_s, inf, 8))
        return gauge.update(time_s, Pose(time_s, 0.0, 0.0, 0.01 * time_s), status).trouble

    assert trouble(0, 0) == ""
    assert "silent" in trouble(2, 0)
    assert trouble(3, 3) == trouble(100, 100) == ""  # by then the barometer has drifted by a metre


def test_a_ceiling_that_stops_returning_still_holds_the_vehicle_down_until_another_height_is_given():
    bench = with_rangefinders(Bench.hovering(height_m=3.0), 3.3)
    bench.run(4)
    assert bench.height_m == pytest.approx(2.6, abs=0.1)
    with_rangefinders(bench, inf).run(5)
    assert bench.height_m == pytest.approx(2.6, abs=0.1)
    assert bench.command(CommandKind.GOTO, height_m=4).accepted
    bench.run(6)
    assert bench.height_m == pytest.approx(4, abs=0.1)
