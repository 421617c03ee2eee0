import numpy as np
import pytest

from companion.perception.peers import Peer
from companion.perception.world.obstacles import MOST_NEAR
from drivers.data.pose import Pose
from tests.perception.rig import Rig, cruising, hovering, wall


@pytest.mark.parametrize("velocity", [(0, 1.4), (-1.2, 0), (1.0, 0), (0.2, -0.25)])
def test_a_mover_keeps_its_identity_gets_its_velocity_and_leaves_no_trail(velocity):
    views = Rig([{"circle": [6, -2], "radius_m": 0.3, "velocity_mps": velocity}]).run(3)[20:]
    assert {len(around.movers) for around in views} == {1}
    assert len({around.movers[0].track_id for around in views}) == 1
    assert np.mean([around.movers[0].velocity_mps for around in views], axis=0) == pytest.approx(velocity, abs=0.1)
    assert len(views[-1].mapped) == 0


def test_a_walker_who_has_only_just_come_into_view_is_suspected_for_when_no_more_scans_come():
    rig = Rig(
        [{"circle": [10.5, 0], "radius_m": 0.25, "velocity_mps": (-1.3, 0)}, {"circle": [3, 3], "radius_m": 0.25}]
    )
    last = rig.run(0.3)[-1]
    (suspect,) = rig.perception.suspected(last.sweep)
    assert not last.movers and suspect.velocity_mps == pytest.approx((-1.3, 0), abs=0.5)


def test_still_things_do_not_move_as_more_of_them_comes_into_view():
    pillars = [{"circle": [north, 1.6], "radius_m": 0.3} for north in range(2, 22, 3)]
    boxes = [wall((north, -3), (north + 2, -2)) for north in range(2, 22, 4)]
    views = Rig([wall((0, 4), (30, 4)), *pillars, *boxes], cruising(2.0)).run(10)
    assert sum(len(around.movers) for around in views) == 0


def test_a_walker_is_carried_on_behind_a_pillar():
    walker = {"circle": [8, -4], "radius_m": 0.25, "velocity_mps": [0, 1.4]}
    views = Rig([walker, {"circle": [4, 0], "radius_m": 0.4}]).run(4.2)[15:]
    assert max(mover.unseen_s for around in views for mover in around.movers) > 0.5
    for around in views:
        truth = complex(8, -4 + 1.4 * around.time_s)
        assert min(abs(complex(*mover.position_m) - truth) for mover in around.movers) < 0.7


@pytest.mark.parametrize("in_front", [{"radius_m": 0.3}, {"radius_m": 0.3, "velocity_mps": [0.2, 0]}])
@pytest.mark.parametrize("side", [1, -1])
def test_a_walker_who_turns_towards_the_lidar_behind_something_narrow_is_carried_on_down_its_shadow(in_front, side):
    walker = {"track": [[0, 9.5, 2.4 * side], [3, 7, 0], [6, 3.4, 0]], "radius_m": 0.25}
    views = [each for each in Rig([walker, {"circle": [2.8, 0]} | in_front]).run(5.1) if each.time_s > 3]
    assert max(mover.unseen_s for around in views for mover in around.movers) > 2
    for around in views:
        truth = 7 - 1.2 * (around.time_s - 3)
        assert min(abs(complex(*mover.position_m) - truth) for mover in around.movers) < 1


@pytest.mark.parametrize("others, gone_s", [([], 3.6), ([{"circle": [2, 0], "radius_m": 0.3}], 6.1)])
def test_a_walker_who_is_never_seen_again_is_given_up(others, gone_s):
    rig = Rig([{"track": [[0, 9.5, 2.4], [3, 7, 0]], "radius_m": 0.25}, *others])
    assert rig.run(2.5)[-1].movers
    assert not rig.run(gone_s - 2.5)[-1].movers


def test_one_empty_scan_clears_nothing_but_what_is_gone_goes():
    rig = Rig([{"track": [[0, 5, 0], [4, 5, 0]], "radius_m": 0.3}])
    rig.run(4)
    assert len(rig.run(0.2)[-1].mapped) > 0
    assert len(rig.run(1)[-1].mapped) == 0


def test_the_map_stays_bounded_on_a_long_flight():
    rig = Rig([wall((0, 3), (900, 3)), wall((900, -3), (0, -3))], cruising(20.0))
    sizes = [len(rig.step().mapped) for _ in range(200)]
    assert 500 < max(sizes[100:]) < min(MOST_NEAR, 1.2 * max(sizes[:100]))


def test_another_altitude_is_another_map():
    rig = Rig([{"track": [[0, 5, 0], [1, 5, 0]], "radius_m": 0.3}])
    assert len(rig.run(1)[-1].mapped) > 0
    rig.motion = hovering(down_m=-8.0)
    assert len(rig.run(0.2)[-1].mapped) == 0


def peer_at(time_s, north_m, east_m, ve_mps=0.0, down_m=-3.0):
    return Peer(2, time_s, (north_m, east_m), down_m, (0.0, ve_mps), 2.0, 1.0, 0.35, manoeuvres=True)


def crossing(rig, seconds, heard_until_s=np.inf, visible=True):
    """A peer flies east along north = 6, and reports itself 0.5 m off."""
    for _ in range(round(seconds * 10)):
        now_s, said_s = rig.time_s, min(rig.time_s, heard_until_s)
        body = (Pose(now_s, 6.0, now_s - 3, -3.0, 0.0, 1.0), 0.35)
        around = rig.step([peer_at(said_s, 6.5, said_s - 3, 1.0)], [body] if visible else [])
    return around


def test_a_peer_that_is_heard_and_seen_is_one_object_at_the_place_seen():
    around = crossing(Rig(), 2)
    assert (len(around.contacts), len(around.movers), len(around.mapped)) == (1, 0, 0)
    assert around.contacts[0].at(around.time_s) == pytest.approx(complex(6, around.time_s - 3), abs=0.2)


def test_a_silent_peer_is_followed_by_the_lidar():
    around = crossing(Rig(), 6, heard_until_s=1.5)
    assert around.contacts == ()
    assert around.movers[0].position_m == pytest.approx((6, around.time_s - 3), abs=0.2)


def test_doubt_grows_about_a_peer_neither_heard_nor_seen():
    rig = Rig()
    doubts_m = [crossing(rig, 1.5, heard_until_s=1.5, visible=False).contacts[0].doubt_m for _ in range(3)]
    assert doubts_m[0] + 1 < doubts_m[1] + 0.5 < doubts_m[2]


def test_a_pole_beside_a_passing_peer_stays_in_the_map():
    around = crossing(Rig([{"circle": [6, -1], "radius_m": 0.2}]), 2, visible=False)
    assert len(around.mapped) > 0


def test_a_peer_far_above_is_no_obstacle():
    assert Rig().step([peer_at(0, 3, 0, down_m=-9.0)]).contacts == ()


def test_a_walker_is_not_lost_in_one_who_passes_the_other_way():
    walkers = [{"circle": [4, -3], "radius_m": 0.25, "velocity_mps": [0, 1.0]}]
    walkers.append({"circle": [4.2, 3], "radius_m": 0.25, "velocity_mps": [0, -1.0]})
    for around in Rig(walkers).run(4.5)[15:]:
        eastward_mps = [mover.velocity_mps[1] for mover in around.movers]
        assert min(eastward_mps) < -0.4 < 0.4 < max(eastward_mps)


def test_a_neighbour_who_comes_into_view_in_a_walkers_place_is_no_swerve():
    walker, neighbour = [[0, 5, -3], [2.1, 5, -0.06]], [[2.1, 5.45, -0.06], [4, 5.45, 2.6]]
    views = Rig([{"track": track, "radius_m": 0.25} for track in (walker, neighbour)]).run(3)[18:]
    assert max(abs(mover.velocity_mps[0]) for around in views for mover in around.movers) < 0.2


def test_a_walker_who_turns_on_the_spot_is_soon_known_to():
    views = Rig([{"track": [[0, 5, -3], [2, 5, 0], [4, 5, -3]], "radius_m": 0.25}]).run(2.8)
    assert views[-1].movers[0].velocity_mps == pytest.approx((0, -1.5), abs=0.3)


@pytest.mark.parametrize("pace_mps", [0.6, 1.0, 1.4])
def test_someone_who_slows_down_to_turn_round_is_a_mover_throughout(pace_mps):
    times_s = np.arange(0, 6, 0.1)
    easts_m = -2 + 0.1 * np.cumsum(pace_mps * np.clip((3 - times_s) / 0.6, -1, 1))
    track = [[time_s, 4, east_m] for time_s, east_m in zip(times_s.tolist(), easts_m.tolist(), strict=True)]
    assert all(len(around.movers) == 1 for around in Rig([{"track": track, "radius_m": 0.25}]).run(5)[15:])


def test_someone_who_stops_for_good_becomes_a_still_obstacle():
    around = Rig([{"track": [[0, 4, -2], [2, 4, 0], [9, 4, 0]], "radius_m": 0.25}]).run(6)[-1]
    assert not around.movers
    assert np.abs(around.mapped - 4).min() < 0.3


@pytest.mark.parametrize("gap_s", [1.6, 4.0])
def test_after_a_gap_in_the_scans_a_walker_is_known_by_the_second_scan(gap_s):
    post = {"circle": [-3, 2], "radius_m": 0.3}
    rig = Rig([post, {"circle": [3, -4], "radius_m": 0.25, "velocity_mps": [0, 0.8]}])
    rig.run(1.5)
    rig.time_s += gap_s
    (mover,) = rig.run(0.2)[-1].movers
    assert mover.velocity_mps == pytest.approx((0, 0.8), abs=0.35)


@pytest.mark.parametrize("jump_rad", [-0.5, 0.5])
def test_a_walker_stays_known_when_the_heading_jumps(jump_rad):
    rig = Rig([{"circle": [4, -2], "radius_m": 0.25, "velocity_mps": [0, 1.0]}])
    (before,) = rig.run(2)[-1].movers
    rig.perception.note_heading_jump(rig.time_s, jump_rad)
    add_pose = rig.perception.add_pose
    rig.perception.add_pose = lambda pose: add_pose(pose._replace(yaw_rad=jump_rad))
    rig.time_s += 0.1  # the scan that spans a jump is dropped
    (after,) = rig.step().movers
    assert after.track_id == before.track_id
    assert complex(*after.velocity_mps) == pytest.approx(1j * np.exp(1j * jump_rad), abs=0.2)


def test_someone_who_walks_from_a_wall_into_the_middle_of_a_hall_may_still_turn():
    walker = {"circle": [4, 3], "radius_m": 0.25, "velocity_mps": [-0.8, 0]}
    views = Rig([walker, wall((5, 8), (5, -4))]).run(13)
    assert all(around.movers[0].among_walls for around in views[20:80])
    assert not views[-1].movers[0].among_walls


def test_someone_among_walls_may_still_turn_while_the_walls_are_mapped_again_after_a_heading_jump():
    rig = Rig([{"circle": [3, -3], "radius_m": 0.25, "velocity_mps": [0, 1.0]}, wall((5, 8), (5, -8))])
    rig.run(2.5)
    rig.perception.note_heading_jump(rig.time_s, 0.02)
    assert all(around.movers[0].among_walls for around in rig.run(2))


@pytest.mark.parametrize(("north_mps", "may_be_a_wall"), [(-1.0, False), (1.0, True)])
def test_a_wide_mover_may_be_a_wall_unless_it_has_come_into_free_space(north_mps, may_be_a_wall):
    cart = wall((6, -0.8), (6.3, 0.8)) | {"velocity_mps": [north_mps, 0]}
    walker = {"circle": [-4, 0], "radius_m": 0.25, "velocity_mps": [-1.0, 0]}
    around = Rig([cart, walker]).run(2)[-1]
    assert len(around.movers) == 2
    assert (len(around.possible) > 10) == may_be_a_wall
    assert (around.possible.real > 0).all()


@pytest.mark.parametrize("jump_rad", [-0.5, 0.5])
@pytest.mark.parametrize(("speed_mps", "doubted"), [(5.0, True), (1.5, False)])
def test_after_a_heading_jump_a_fast_vehicle_also_minds_where_things_stood(jump_rad, speed_mps, doubted):
    rig = Rig([{"circle": [0.7 * speed_mps + 6, 0], "radius_m": 0.25}], cruising(speed_mps))
    assert len(rig.run(0.5)[-1].possible) == 0
    rig.perception.note_heading_jump(rig.time_s, jump_rad)
    add_pose = rig.perception.add_pose
    rig.perception.add_pose = lambda pose: add_pose(pose._replace(yaw_rad=jump_rad))
    around = rig.run(0.2)[-1]
    assert rig.errors_m(around.hits).min() > 2
    assert (len(around.possible) > 0 and rig.errors_m(around.possible).min() < 0.3) == doubted
