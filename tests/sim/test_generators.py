import math
import zlib

import numpy as np
import pytest

from sitl.cli.choices import WorldKind
from sitl.generators.route import RouteMap
from sitl.generators.worlds import KINDS, as_yaml, generate
from sitl.scenario import Scenario, load_scenario
from sitl.world.geometry import World

# Published figures name worlds by kind and seed, so these must never change.
FIRST_KINDS = {"field": 4143618358, "traps": 1922082862, "clutter": 2379798716, "crowd": 3041864049, "swarm": 962574901}


def test_the_shortest_route_round_a_disc_is_two_tangents_and_an_arc():
    routes = RouteMap([{"circle": [10, 0], "radius_m": 4}], [-5j, 20 + 5j], border_m=3)
    exact_m = 2 * math.sqrt(10**2 - 5**2) + 5 * 2 * math.asin(5 / 10)
    assert routes.shortest_m(0, 20, clearance_m=1) == pytest.approx(exact_m, rel=0.01)


@pytest.mark.parametrize(("gap_m", "roomy", "open_"), [(1.6, False, False), (2.5, False, True), (3.3, True, True)])
def test_a_door_counts_only_with_room_to_spare(gap_m, roomy, open_):
    walls = [
        {"polygon": [[5, side * gap_m / 2], [6, side * gap_m / 2], [6, side * 50], [5, side * 50]]} for side in (1, -1)
    ]
    routes = RouteMap(walls, [0, 10], border_m=4)
    assert routes.has_roomy_route(0, 10, clearance_m=1) == roomy
    assert math.isfinite(routes.shortest_m(0, 10, clearance_m=1)) == open_


@pytest.mark.parametrize(
    ("kind", "index"), [(kind, index) for kind in KINDS for index in range(5 if kind in FIRST_KINDS else 1)]
)
def test_worlds_load_and_nothing_comes_near_a_start_or_a_goal(tmp_path, kind, index):
    (tmp_path / "world.yaml").write_text(as_yaml(generate(kind, 11, index, faults=True)))
    case = load_scenario(tmp_path / "world.yaml")
    world, times_s = World(case.obstacles), np.arange(-2, case.time_limit_s, 0.25)
    for vehicle in case.vehicles:
        for place in (vehicle.start, vehicle.goal):
            assert world.clearance_m(times_s, [place] * len(times_s)).min() > vehicle.limits.clearance_m + 0.3
    assert all(each.track[0][0] < -2 and each.track[-1][0] > case.time_limit_s for each in case.obstacles if each.track)
    straight_m = np.mean([math.dist(vehicle.start, vehicle.goal) for vehicle in case.vehicles])
    assert straight_m - 0.1 <= float(case.notes["shortest_m"]) < 2 * straight_m
    assert case.faults
    assert case.obstacles or len(case.vehicles) > 1


@pytest.mark.parametrize(("kind", "checksum"), FIRST_KINDS.items())
def test_a_seed_gives_the_world_that_it_always_gave(kind, checksum):
    assert zlib.crc32(as_yaml(generate(kind, 4, 1, faults=True)).encode()) == checksum


def test_the_command_offers_every_kind():
    assert set(WorldKind) == set(KINDS)


def test_the_seed_alone_decides_the_world():
    plain, changed = generate("field", 1, 2), generate("field", 1, 2, faults=True, max_speed_mps=4)
    assert plain == generate("field", 1, 2)
    assert (plain["obstacles"], plain["wind"]) == (changed["obstacles"], changed["wind"])
    assert changed["defaults"]["limits"]["max_speed_mps"] == 4
    assert plain["obstacles"] != generate("field", 2, 2)["obstacles"]


@pytest.mark.parametrize("index", range(4))
def test_a_hundred_vehicles_start_and_end_apart(index):
    vehicles = Scenario.model_validate(generate("swarm", 0, index, vehicles=100)).vehicles
    assert len(vehicles) == 100
    for places in ([complex(*each.start) for each in vehicles], [complex(*each.goal) for each in vehicles]):
        assert np.sort(np.abs(np.subtract.outer(places, places)))[:, 1].min() > 2 * vehicles[0].limits.clearance_m
