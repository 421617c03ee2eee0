"""Other vehicles' reports in our frame, and our own report in theirs."""

from collections.abc import Iterable
from math import cos, dist, hypot, isfinite, radians

import numpy as np

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState
from companion.flight.view import offsets, offsets_of
from companion.perception.peers import PEER_MEMORY_S, Peer
from companion.planning.limits import rank_speed_mps
from companion.planning.trajectory import Trajectory
from drivers.data.geodesy import EARTH_RADIUS_M
from drivers.data.pose import Vector
from drivers.data.report import PLAN_POINTS, PLAN_STEP_S, FlightState, VehicleReport
from drivers.data.status import Accuracy

METRES_PER_DEGREE = radians(EARTH_RADIUS_M)
GROUNDED_BELOW_M = 0.5
OVERFLY_ABOVE_M = 1.5
CLIMB_MARGIN_M = 0.5
PLAIN_RECEIVER = Accuracy(1.5, 2.5)  # assumed of a vehicle that does not state its own
UNSHARED = Accuracy(25.5, 25.5)  # the most that a report can state: of a vehicle indoors with a frame of its own
DEVIATIONS = 2.0  # of the difference between two positions, that we allow for
MOST_POSITION_DOUBT_M = 5.0  # more would only close the whole sky, and the lidar has to do
STALE_REPORT_S = 1.0  # receivers take a report as new, so an old pose is better not sent
PLAN_TIMES_S = PLAN_STEP_S * np.arange(1, PLAN_POINTS + 1, dtype=np.float64)


class Traffic:
    def __init__(self, config: Config, range_m: float) -> None:
        self._config = config
        self._range_deg = range_m / METRES_PER_DEGREE
        self._rank_speed_mps = rank_speed_mps(config)
        self._reports: dict[int, VehicleReport] = {}

    def hear(self, reports: Iterable[VehicleReport]) -> None:
        for report in reports:
            known = self._reports.get(report.vehicle_id)
            usable = report.vehicle_id != self._config.id and isfinite(sum(report.position) + sum(report.velocity_mps))
            if usable and (known is None or report.time_s >= known.time_s):
                self._reports[report.vehicle_id] = report

    def peers(self, vehicle: VehicleState) -> list[Peer]:
        """Those in range, less any that stand on the ground below us. Only these pay for the exact projection."""
        here = vehicle.position if self._reports else None
        if here is None:
            return []
        oldest_s, east_scale = vehicle.now_s - PEER_MEMORY_S, cos(radians(here.latitude_deg))
        peers = []
        for report in self._reports.values():
            latitude_deg, longitude_deg, altitude_m = report.position
            north_deg = latitude_deg - here.latitude_deg
            east_deg = ((longitude_deg - here.longitude_deg + 180) % 360 - 180) * east_scale
            if report.time_s < oldest_s or north_deg * north_deg + east_deg * east_deg > self._range_deg**2:
                continue
            peer = _peer(report, vehicle)
            if not _is_parked_below(report, here.altitude_m - altitude_m, peer.height_doubt_m, vehicle.height_m):
                peers.append(peer)
        return peers

    def unplaced(self, vehicle: VehicleState) -> int:
        """How many vehicles are in the air whose places we cannot compare with our own. Only the lidar finds those."""
        shared = self._config.indoors.shares_frame
        return sum(
            report.state is not FlightState.IDLE and not (shared and _shares_frame(report))
            for report in self._reports.values()
            if vehicle.now_s - report.time_s < PEER_MEMORY_S
        )

    def peer(self, vehicle_id: int, vehicle: VehicleState) -> Peer | None:
        """By its last report, however old or far."""
        report = self._reports.get(vehicle_id)
        return _peer(report, vehicle) if report and vehicle.georeference else None

    def own_report(
        self, vehicle: VehicleState, state: FlightState, trajectory: Trajectory | None, aim: Point | None
    ) -> VehicleReport | None:
        pose, position = vehicle.pose, vehicle.position
        if pose is None or position is None or vehicle.pose_age_s > STALE_REPORT_S:
            return None
        plan = offsets_of(trajectory.places(pose.time_s + PLAN_TIMES_S), pose) if trajectory else ()
        accuracy = vehicle.estimate.global_accuracy if vehicle.estimate else None
        return VehicleReport(
            vehicle_id=self._config.id,
            time_s=pose.time_s,
            position=position,
            velocity_mps=(pose.vn_mps, pose.ve_mps, pose.vd_mps),
            yaw_rad=pose.yaw_rad,
            height_m=vehicle.height_m,
            state=state,
            rank_speed_mps=self._rank_speed_mps,
            clearance_m=self._config.limits.clearance_m,
            radius_m=self._config.airframe.radius_m,
            plan=plan,
            aim=offsets([aim], pose)[0] if aim else None,
            accuracy=accuracy if self._config.indoors.shares_frame else UNSHARED,
        )


def _shares_frame(report: VehicleReport) -> bool:
    return report.accuracy is None or min(report.accuracy) < min(UNSHARED)


def _is_parked_below(report: VehicleReport, below_m: float, doubt_m: float, own_height_m: float) -> bool:
    """The altitudes must be sure of it, or agree with our own height above the ground."""
    parked = report.state is FlightState.IDLE and report.height_m < GROUNDED_BELOW_M
    return parked and max(below_m - doubt_m, min(below_m, own_height_m)) > OVERFLY_ABOVE_M


def _peer(report: VehicleReport, vehicle: VehicleState) -> Peer:
    north_m, east_m, down_m = vehicle.to_steady(report.position)
    own = vehicle.estimate.global_accuracy if vehicle.estimate else PLAIN_RECEIVER
    position_doubt_m, height_doubt_m = (
        DEVIATIONS * each for each in map(hypot, own, report.accuracy or PLAIN_RECEIVER)
    )

    def places(relative: Iterable[Point]) -> tuple[Point, ...]:
        return tuple([(north_m + north, east_m + east) for north, east in relative])

    return Peer(
        vehicle_id=report.vehicle_id,
        time_s=report.time_s,
        position_m=(north_m, east_m),
        down_m=down_m,
        velocity_mps=report.velocity_mps[:2],
        rank_speed_mps=report.rank_speed_mps,
        clearance_m=report.clearance_m,
        radius_m=report.radius_m,
        manoeuvres=report.state is FlightState.FLYING and bool(report.plan),  # a climbing vehicle sends no plan
        plan_m=places(report.plan),
        aim_m=places([report.aim])[0] if report.aim else None,
        position_doubt_m=min(position_doubt_m, MOST_POSITION_DOUBT_M),
        height_doubt_m=height_doubt_m,
    )


def peer_in_the_way(config: Config, peers: Iterable[Peer], here: Vector, wanted_down_m: float) -> str:
    """Which vehicle a change of height would come near, or "". The planner ignores those far above and below."""
    sign = 1 if wanted_down_m > here[2] else -1
    reach_m = abs(wanted_down_m - here[2]) + config.planner.vertical_separation_m
    for peer in peers:
        close_m = max(peer.clearance_m, config.limits.clearance_m) + CLIMB_MARGIN_M + peer.position_doubt_m
        near = any(dist(place, here[:2]) < close_m for place in (peer.position_m, *peer.plan_m))
        ahead_m = sign * (peer.down_m - here[2])
        if near and CLIMB_MARGIN_M < ahead_m < reach_m + peer.height_doubt_m:
            return f"vehicle {peer.vehicle_id} is {'below' if sign > 0 else 'above'}"
    return ""
