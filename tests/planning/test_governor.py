"""Each of the governor's bounds, by the name that the operator sees."""

import numpy as np
import pytest

from companion.planning.governor.governor import HELD_S, Governor
from companion.planning.governor.shadows import ShadowBound
from companion.planning.guide.guidance import Guidance
from tests.perception.rig import Rig, wall
from tests.planning.guard.scenes import mover
from tests.planning.guide.maps import searched
from tests.planning.tasks import CONFIG, ENVELOPE, task

AHEAD = Guidance(30 + 0j, final=True)


def governed(asked, guidance=AHEAD, governor=None):
    shadows = ShadowBound(ENVELOPE, asked.cruise_speed_mps, 0.15, 0.35, CONFIG.limits.max_obstacle_speed_mps)
    return (governor or Governor(CONFIG)).speeds(asked, guidance, shadows)


def points(*places):
    return np.array(places, complex)


def assert_rising(bounds, name, below_mps=2.0):
    speeds_mps = [bound.speed_mps for bound in bounds]
    assert {bound.name for bound in bounds} == {name}
    assert np.diff([0, *speeds_mps, below_mps]).min() > 0, speeds_mps


def test_in_open_air_the_speed_is_the_one_asked_for():
    assert governed(task()) == ((2.0, ""), (2.0, ""))


def test_no_bound_raises_a_speed_cap_but_a_dodge_may_be_faster():
    capped = task(mapped=points(0.8j), hiding=points(2 + 1j), movers=(mover(3j),))._replace(speed_mps=0.15)
    assert governed(capped).cautious == (0.15, "")
    assert governed(task()._replace(speed_mps=0.15)) == ((2.0, ""), (0.15, ""))
    assert governed(task()._replace(speed_mps=0.0)) == ((0.0, ""), (0.0, ""))


def test_inside_the_clearance_the_limit_falls_with_the_room_but_never_to_zero():
    assert_rising([governed(task(mapped=points(1j * room_m))).limit for room_m in (0.3, 0.6, 0.9)], "room")
    assert governed(task(mapped=points(1.05j))).limit.name == ""


def test_a_doubtful_heading_limits_the_speed_beside_a_wall_and_not_in_the_open():
    def limit(doubt_rad, wall_m):
        return governed(task(heading_doubt_rad=doubt_rad, mapped=points(1j * wall_m))).cautious

    assert_rising([limit(0.45, 1.5), limit(0.2, 1.5), limit(0.2, 3.0)], "heading")
    assert limit(0.2, 12.0).name == ""


def test_a_doubtful_heading_holds_back_a_dodge_beside_a_wall_but_not_beside_people():
    def limit(obstacle):
        seen = Rig([obstacle]).step()
        return governed(task(heading_doubt_rad=0.45, mapped=seen.mapped, world=seen.world)).limit.name

    assert limit(wall((-6, 1.5), (6, 1.5))) == "heading"
    assert limit({"circle": [0, 1.8], "radius_m": 0.3}) == ""


def test_scans_that_may_be_skewed_keep_a_fast_vehicle_slow_near_things_and_not_in_the_open():
    def speeds(doubt_rad, post_m):
        return governed(task(cruise_mps=6.0, skew_doubt_rad=doubt_rad, mapped=points(1j * post_m)))

    assert_rising([speeds(*each).cautious for each in ((0.16, 5), (0.08, 5), (0.08, 11))], "heading", below_mps=6.0)
    assert speeds(0.16, 5).limit.name == speeds(0.02, 5).cautious.name == speeds(0.08, 20).cautious.name == ""


def test_a_narrow_way_ahead_is_a_caution_and_no_limit():
    speeds = [governed(task(), AHEAD._replace(room_ahead_m=room_m)) for room_m in (1.11, 1.18, 2.0)]
    assert_rising([each.cautious for each in speeds[:2]], "narrow")
    assert speeds[2].cautious.name == ""
    assert {each.limit for each in speeds} == {(2.0, "")}


def test_it_slows_for_a_goal_that_is_near_but_not_yet_in_line():
    def cautious(goal, final=False):
        return governed(task(goal, cruise_mps=4.0), Guidance(2j, final, searched(0, goal, points(-9)))).cautious

    assert_rising([cautious(1.5), cautious(4)], "goal", below_mps=4.0)
    assert cautious(25).name == cautious(1.5, final=True).name == ""


def test_a_hiding_place_slows_it_only_when_near_and_ahead():
    def speeds(hiding):
        return governed(task(flying_mps=2.0, hiding=points(hiding)))

    assert_rising([speeds(2 + 1.3j).cautious], "shadow")
    assert speeds(2 + 1.3j).limit.name == ""
    assert {speeds(place).cautious.name for place in (-1 + 1.3j, 2 + 8j, 20 + 1.3j)} == {""}


def test_near_a_mover_it_slows_but_can_still_outrun_it():
    speeds = [governed(task(cruise_mps=6.0, movers=(mover(1j * apart_m),))) for apart_m in (2, 10, 14)]
    assert_rising([each.cautious for each in speeds], "mover", below_mps=6.0)
    assert speeds[0].cautious.speed_mps > CONFIG.limits.max_obstacle_speed_mps
    assert {each.limit.name for each in speeds} == {""}


def test_near_a_peer_that_cannot_hear_us_the_speed_is_limited():
    limits = [governed(task(movers=(mover(1j * apart_m),), silent_peers=1)).limit for apart_m in (2, 6)]
    assert_rising(limits, "mover")


def test_the_least_bound_decides_and_the_caution_is_never_above_the_limit():
    speeds = governed(task(flying_mps=1.0, mapped=points(0.45j), hiding=points(2 + 1.3j)))
    assert speeds.cautious == speeds.limit
    assert speeds.limit.name == "room"


def test_a_bound_moves_in_steps_so_that_range_noise_does_not_change_it_on_each_scan():
    speeds_mps = [governed(task(mapped=points(1j * room_m))).limit.speed_mps for room_m in np.linspace(0.7, 0.72, 20)]
    assert len(set(speeds_mps)) <= 2
    assert speeds_mps[0] == pytest.approx(1.05, abs=0.3)


def test_a_caution_is_held_for_a_moment_after_its_cause_has_gone():
    governor, narrow = Governor(CONFIG), AHEAD._replace(room_ahead_m=1.11)
    scans = [(0.0, narrow), (HELD_S / 2, AHEAD), (2 * HELD_S, AHEAD)]
    names = [governed(task(time_s=time_s), guidance, governor).cautious.name for time_s, guidance in scans]
    assert names == ["narrow", "narrow", ""]
