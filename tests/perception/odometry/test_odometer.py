"""The odometry on a vehicle that is moved along a path, with a PX4 whose velocity and heading are wrong."""

import cmath
from itertools import islice, pairwise
from math import inf, radians

import numpy as np
import pytest

from companion.perception.odometry.odometer import Odometer
from drivers.data.pose import Pose
from drivers.data.status import Accuracy, AutopilotStatus, Estimate, Mode
from sitl.world.geometry import World
from sitl.world.lidar import LidarModel
from tests.indoors import worlds
from tests.perception.odometry import recordings

SMALL = Accuracy(0.1, 0.1)
ALONG_CORRIDOR = 0.8 + 0.6j


def odometer_and_lidar(scenario):
    vehicle = scenario.vehicles[0]
    return Odometer(scenario.config_for(vehicle)), LidarModel(vehicle.lidar, World(scenario.obstacles), 0.3, 1)


def carried(
    scenario,
    velocity,
    for_s,
    *,
    bias_mps=0j,
    skew_rad=0.0,
    satellites_until_s=0.0,
    wander=lambda _: 0j,
    silent=lambda _: False,
):
    """Gives the true place, the odometry and whether it was a measurement, for each scan."""
    odometer, lidar = odometer_and_lidar(scenario)
    rows, truths = [], []
    for time_s in np.arange(0, for_s, 0.05).tolist():
        place, told = velocity * time_s, velocity + bias_mps
        truths = [*truths[-2:], Pose(time_s, place.real, place.imag, -3.0)]
        believed = place + bias_mps * max(time_s - satellites_until_s, 0) + wander(time_s)
        odometer.add_pose(Pose(time_s, believed.real, believed.imag, -3.0, told.real, told.imag, yaw_rad=skew_rad))
        if len(truths) == 3 and round(time_s / 0.05) % 2 == 0 and not silent(time_s):
            estimate = Estimate(True, False, SMALL, SMALL, by_satellites=time_s < satellites_until_s)
            status = AutopilotStatus(time_s, True, Mode.POSITION, True, origin=(47.0, 8.0, 0.0), estimate=estimate)
            rows.append((place, *odometer.measure(lidar.sweep(time_s - 0.1, time_s, truths), status)))
    return rows


def error_m(place, odometry):
    return abs(complex(odometry.fix.north_m, odometry.fix.east_m) - place)


def test_in_a_room_it_measures_the_true_motion_and_not_px4s():
    rows = carried(worlds.room(), 1 - 0.2j, 8, bias_mps=0.15j)
    assert all(measured and not odometry.lost for _, odometry, measured in rows[8:])
    assert max(error_m(place, odometry) for place, odometry, _ in rows) < 0.12  # PX4 ends 1.2 m off
    assert {odometry.fix.reset_count for _, odometry, _ in rows} == {0}


@pytest.mark.parametrize(
    ("scenario", "velocity", "reason"),
    [(worlds.corridor(), 2 * ALONG_CORRIDOR, "bare corridor"), (worlds.open_air(), 2 + 0j, "almost nothing")],
    ids=["corridor", "open air"],
)
def test_where_it_cannot_tell_it_says_so_first_sends_nothing_and_its_error_covers_the_true_one(
    scenario, velocity, reason
):
    rows = carried(scenario, velocity, 20, bias_mps=0.08 * velocity)
    assert all(error_m(place, odometry) < 2 * odometry.fix.error_m for place, odometry, _ in rows)
    assert error_m(*rows[-1][:2]) > 1
    assert not any(measured for place, _, measured in rows if abs(place) > 19)
    assert reason in rows[-1][1].lost
    last_measured = max(abs(place) for place, _, measured in rows if measured)
    assert any(odometry.ahead_m < 3 for place, odometry, _ in rows[10:] if abs(place) < last_measured - 1)


def test_a_crowd_that_walks_one_way_moves_nothing_and_alone_gives_no_position():
    places = [[north, east] for north in range(-8, 5, 2) for east in (-2.5, -1.2, 1.3, 2.6)]
    crowd = [{"circle": at, "radius_m": 0.25, "velocity_mps": [0.8, 0]} for at in places]
    rows = carried(worlds.room(obstacles=[*worlds.walls(-9, -4, 9, 5), *crowd]), 0j, 4)
    assert rows[-1][2] and error_m(*rows[-1][:2]) < 0.05
    rows = carried(worlds.room(obstacles=crowd), 0j, 4)
    assert not any(measured for _, _, measured in rows)
    assert "stands still" in rows[-1][1].lost


def test_with_satellites_it_stays_in_px4s_frame_by_steps_that_each_change_the_reset_counter():
    rows = carried(worlds.room(), 0.5 + 0j, 12, satellites_until_s=8, wander=lambda time_s: 0.08j * time_s)
    fixes = [(place, odometry.fix) for place, odometry, measured in rows if measured]
    assert all(abs(fix.east_m - 0.08 * fix.time_s) < 0.12 for _, fix in fixes if fix.time_s < 8)
    for (place, fix), (next_place, next_fix) in pairwise(fixes):
        step = complex(next_fix.north_m - fix.north_m, next_fix.east_m - fix.east_m)
        assert next_fix.reset_count != fix.reset_count or abs(step - (next_place - place)) < 0.03
    assert all((fix.velocity_mps is None) == (fix.time_s < 8) for _, fix in fixes)
    assert len({fix.reset_count for _, fix in fixes if fix.time_s < 8}) > 3
    assert len({fix.reset_count for _, fix in fixes if fix.time_s >= 8}) == 1


def test_the_track_by_satellites_corrects_a_compass_that_is_off():
    trees = [{"circle": [north, east], "radius_m": 0.1} for north in range(-8, 60, 5) for east in (-4, 3.3)]
    rows = carried(worlds.room(obstacles=trees), 3 + 0j, 16, skew_rad=radians(4), satellites_until_s=9)
    assert error_m(*rows[-1][:2]) < 0.3  # 4 degrees over these 21 m are 1.5 m


def test_one_thick_tree_beside_the_way_is_enough_to_correct_the_compass():
    tree = worlds.room(obstacles=[{"circle": [5, 4], "radius_m": 0.9}])
    rows = carried(tree, 1.8 + 0j, 6, skew_rad=radians(4), satellites_until_s=6)
    assert abs(rows[-1][1].fix.yaw_rad) < radians(1.2)


def test_a_wrong_heading_that_px4_undoes_in_open_air_is_not_carried_on():
    odometer, lidar = odometer_and_lidar(worlds.open_air())
    estimate = Estimate(True, False, SMALL, SMALL, by_satellites=True)
    for step in range(1, 200):
        time_s, jumped = step / 10, step > 100  # by then nothing is in range
        truths = [Pose(each_s, 3 * each_s, 0.0, -3.0, 3.0) for each_s in (time_s - 0.1, time_s)]
        wrong_rad = jumped * radians(25) * np.exp((10 - time_s) / 2)
        odometer.add_pose(truths[1]._replace(yaw_rad=wrong_rad, reset_count=int(jumped)))
        status = AutopilotStatus(time_s, True, Mode.POSITION, True, estimate=estimate)
        odometry, _ = odometer.measure(lidar.sweep(time_s - 0.1, time_s, truths), status)
    assert abs(odometry.fix.yaw_rad) < radians(1)


def test_the_heading_holds_in_a_doorway_where_little_is_in_view():
    def turned_rad(start):
        building = worlds.demo(1)
        walls = building.obstacles[0]
        moved = walls.model_copy(update={"polygon": [(n - start.real, e - start.imag) for n, e in walls.polygon]})
        to_door = 1 + 18j - start
        rows = carried(building.model_copy(update={"obstacles": [moved]}), 1.8 * to_door / abs(to_door), 9)
        return rows[-1][1].fix.yaw_rad

    turns_rad = [turned_rad(complex(7 - 0.3 * step, 9 + 0.07 * step)) for step in range(10)]
    assert np.sqrt(np.mean(np.square(turns_rad))) < radians(0.25)  # 0.1 m after 25 m


def test_a_jump_of_px4s_position_and_heading_moves_nothing():
    odometer, lidar = odometer_and_lidar(worlds.room())
    for step in range(1, 30):
        time_s, jumps = step / 10, int(step > 15)
        odometer.add_pose(Pose(time_s, 5.0 * jumps, 0.0, -3.0, yaw_rad=0.6 * jumps, reset_count=jumps))
        scan = lidar.sweep(time_s - 0.1, time_s, [Pose(0.0, 0.0, 0.0, -3.0)])
        odometry, measured = odometer.measure(scan, AutopilotStatus(time_s, True, Mode.HOLD, True))
    assert measured and odometry.ahead_m == inf
    assert error_m(0j, odometry) < 0.03
    assert abs(cmath.phase(cmath.rect(1, odometry.fix.yaw_rad))) < 0.01


def test_it_also_warns_a_vehicle_that_only_creeps_towards_the_edge():
    corridor = worlds.corridor()
    ends = [
        each.model_copy(update={"polygon": [(n - 6.4, e - 4.8) for n, e in each.polygon]})
        for each in corridor.obstacles
    ]
    rows = carried(corridor.model_copy(update={"obstacles": ends}), 0.1 * ALONG_CORRIDOR, 6)
    assert all(odometry.fading and measured for _, odometry, measured in rows[-10:])


def test_finding_the_same_walls_after_a_gap_adds_nothing_to_its_error():
    rows = carried(worlds.room(), 0.2 + 0j, 7, silent=lambda time_s: 2 < time_s < 6)
    assert rows[-1][2] and error_m(*rows[-1][:2]) < rows[-1][1].fix.error_m < 0.1


@pytest.mark.external
def test_on_real_recordings(shared):
    building = list(islice(recordings.freiburg(shared / "data"), 1200))
    median, p95 = np.percentile(
        recordings.error_shares(building, *recordings.track(recordings.ours, building)[:2]), [50, 95]
    )
    assert median < 0.005 and p95 < 0.015
    room = list(islice(recordings.walkers(shared / "data"), 400))
    assert np.abs(recordings.track(recordings.ours, room)[0]).max() < 0.05
