"""`errors: typical`: each error has its stated size, and reaches the pilot."""

import math

import numpy as np
import pytest

from companion.config.errors import InputError
from companion.flight.setpoints.stream import SetpointStream
from sitl.autopilot.model import STEP_S
from sitl.errors import Drift, Errors
from sitl.stepped.aircraft import ZERO_S
from sitl.stepped.runner import Simulation, fly
from tests.sim.builders import QUAD_AIRFRAME, document, scenario

DEVIATIONS = [0.3, 0.3, 0.4, math.radians(3)]


def test_the_drift_has_its_deviation_and_correlation_time_and_is_smooth():
    drift, rows = Drift([1]), []
    for _ in range(60_000):
        drift.step(0.5)
        rows.append(list(drift.values))
    shares = np.array(rows) / DEVIATIONS
    assert shares.std(axis=0) == pytest.approx(1, abs=0.1)
    assert np.mean(shares[60:] * shares[:-60]) / shares.var() == pytest.approx(1 / math.e, abs=0.05)
    assert np.diff(shares, axis=0).std() < 0.05  # a first-order process would step by 0.18
    assert abs(np.corrcoef(shares.T) - np.eye(4)).max() < 0.15


def test_only_the_heading_starts_wrong():
    starts = np.array([Drift([seed]).values for seed in range(400)])
    assert not starts[:, :3].any()
    assert starts[:, 3].std() == pytest.approx(DEVIATIONS[3], rel=0.15)


def test_signs_are_drawn_each_by_itself():
    drawn = [Errors.typical([seed]) for seed in range(150)]
    signs = {(each.scan_stamp_error_s, each.mounting_error_rad, each.mass_factor, each.drag_factor) for each in drawn}
    assert len(signs) == 16


def test_the_seed_and_the_vehicle_decide_the_errors():
    vehicles = [{"id": 1, "start": [0, 0], "goal": [8, 0]}, {"id": 2, "start": [0, 40], "goal": [8, 40]}]
    case = scenario(vehicles=vehicles, time_limit_s=0.2)
    first, again, other = (fly(case.model_copy(update={"seed": seed}), errors="typical").truth for seed in (1, 1, 2))
    assert np.array_equal(first.of(1), again.of(1))
    assert abs(first.of(1)["north_m"][0] - other.of(1)["north_m"][0]) > 1e-3
    assert abs(first.of(1)["north_m"][0] - first.of(2)["north_m"][0]) > 1e-3
    with pytest.raises(InputError, match="'some' is not one of none, typical"):
        fly(case, errors="some")


def hover(seed, seconds, **keys):
    """The aircraft, its ticks, and its true pose at each step."""
    vehicles = [{"id": 1, "start": [0, 0], "goal": [0, 0]}]
    simulation, ticks, truths = Simulation(scenario(errors="typical", seed=seed, vehicles=vehicles, **keys)), [], {}
    (aircraft,) = simulation.fleet
    aircraft.on_tick = lambda tick, _: ticks.append(tick)
    while simulation.time_s < seconds:
        truths[aircraft.autopilot.time_s] = aircraft.autopilot.truth()
        simulation.step()
    return aircraft, ticks, truths


def test_the_estimate_holds_still_while_the_true_vehicle_wanders():
    aircraft, ticks, truths = hover(seed=3, seconds=15)
    poses = [pose for tick in ticks for pose in tick.poses]
    estimated, true = np.array(poses), np.array([truths[pose.time_s] for pose in poses])
    assert np.ptp(estimated[:, 1:4], axis=0).max() < 0.05 < 0.15 < np.ptp(true[:, 1:4], axis=0).max()
    assert np.hypot(*(estimated - true)[:, 7:9].T) == pytest.approx(math.radians(1))
    assert abs(true[:, 7:9]).max() < math.radians(0.3)  # the integral has taken up the bias
    assert ticks[-1].status.estimate.global_accuracy == pytest.approx((math.hypot(0.3, 0.3), 0.4))
    assert aircraft.config.airframe == QUAD_AIRFRAME
    assert abs(aircraft.autopilot.body.mass_kg / QUAD_AIRFRAME.mass_kg - 1) == pytest.approx(0.1)
    assert abs(aircraft.autopilot.body.drag_kgm / QUAD_AIRFRAME.drag_kgm - 1) == pytest.approx(0.3)


def test_a_strong_wind_has_been_trimmed_out_before_time_0():
    aircraft, _, _ = hover(seed=3, seconds=0, wind={"mean_mps": [8, 0]})
    north_m, east_m = aircraft.autopilot.estimator.to_world(*aircraft.autopilot.pose()[1:3])
    assert math.hypot(north_m, east_m) < 0.05


def test_poses_and_outputs_come_late_by_their_delays_rounded_up(monkeypatch):
    offered_after_s, offer = [], SetpointStream.offer

    def timed_offer(stream, now_s, output):
        offered_after_s.append(now_s - output.time_s)
        return offer(stream, now_s, output)

    monkeypatch.setattr(SetpointStream, "offer", timed_offer)
    _, ticks, _ = hover(seed=3, seconds=0)
    assert min(tick.now_s - tick.poses[-1].time_s for tick in ticks) == pytest.approx(2 * STEP_S)
    assert offered_after_s == pytest.approx([STEP_S] * len(offered_after_s))
    assert len(offered_after_s) >= len(ticks) - 1
    assert {tick.lead_s for tick in ticks} == {1.5 * 0.015}


def test_scans_are_turned_and_stamped_wrongly_both_ways_but_never_in_the_future():
    """A wall that closes at a known speed tells when each beam was really measured."""
    wall = {"polygon": [[8, -30], [9, -30], [9, 30], [8, 30]], "velocity_mps": [-5, 0]}
    defaults = document()["defaults"] | {"lidar": {"range_m": 30, "stabilised": True}}
    turns_deg, lates_ms = set(), set()
    for seed in range(5):
        _, ticks, truths = hover(seed, seconds=-1, obstacles=[wall], defaults=defaults)
        assert all(tick.scan.end_s <= tick.now_s for tick in ticks if tick.scan)
        scan = ticks[-1].scan
        truth, hit = truths[ticks[-1].now_s], scan.ranges_m > 0
        ahead = scan.ranges_m[hit] * np.exp(1j * (scan.angles_rad[hit] + truth.yaw_rad))
        stamped_m = 8 - 5 * (scan.times_s[hit] - ZERO_S) - truth.north_m
        # Turning by the mounting error, and moving the wall back by the stamp's error, must make the two agree.
        (slope, late_s), *_ = np.linalg.lstsq(
            np.c_[ahead.imag, np.full(hit.sum(), 5)], ahead.real * math.cos(math.radians(2)) - stamped_m
        )
        turns_deg.add(round(math.degrees(slope)))
        lates_ms.add(round(1000 * late_s, -1))
    assert (turns_deg, lates_ms) == ({-2, 2}, {-20, 20})
