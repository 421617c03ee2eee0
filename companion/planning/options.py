"""Building trajectories for one scan and putting them to the guard."""

import numpy as np

from companion.perception.frames import Floats, Indices, Points
from companion.planning.fan import STRIDE, Fan, Horizon
from companion.planning.guard import COMFORT_M, Guard, GuardVerdict
from companion.planning.guide import Guidance
from companion.planning.manoeuvre import brake, steer
from companion.planning.right_of_way import Lanes, speed_to_drop_behind_mps
from companion.planning.task import Choice, PlanningTask, Source
from companion.planning.trajectory import Trajectory

ABREAST_SHARE = 3.0  # of the required distance
STEADY_RAD = 0.025  # a smaller turn is noise in the aim: the trajectory flies on, and is judged again
RENEW_S = 0.5  # while its stop is within this of the one wanted
LONGEST_SHARE = 1.5  # of a stop: a curve cannot be taken back, so a longer one must win its place in the fan
BATCHES = (12, 48, 1000)  # the fan is judged best first, and most scans need only the first batch
BUILDS = 4
# Costs, in metres of progress.
TURN_COST_M = 0.15
COMMITMENT_COST_MPS = 0.7  # long turns pile up and make the vehicle slow to answer
LEFT_COST_M = 0.1  # all prefer the right, which breaks the symmetry of a head-on meeting
CRAMPED_COST = 1.5
LANE_COST = 4.0
DANGER_COST_M = 200.0


class Options:
    """What the vehicle could fly from this scan on."""

    def __init__(self, task: PlanningTask, horizon: Horizon, guard: Guard, guidance: Guidance, lanes: Lanes) -> None:
        self.task, self.guidance = task, guidance
        self._horizon, self._guard, self._lanes = horizon, guard, lanes
        self._times_s = task.course.start_s + horizon.ahead_s
        self._limited_by = ""
        self.aim_turn_rad = 0.0

    def stay(self, tolerance_m: float) -> Choice | None:
        """The flying trajectory, where it already ends at the route's end."""
        task = self.task
        flying = task.flying
        if self.guidance.blocked or task.speed_mps == 0:
            flying = brake(flying, task.course.start_s, task.envelope)
        elif not (self.guidance.final and task.ends_at(self.guidance.aim, self._end_tolerance_m(tolerance_m))):
            return None
        if not self._judge(flying).passed[0]:
            return None
        return Choice(flying, "rest" if task.course.resting else "kept" if self.guidance.blocked else "rule")

    def _end_tolerance_m(self, tolerance_m: float) -> float:
        """The open place nearest to a blocked goal shifts by a cell from search to search: do not chase it."""
        field = self.guidance.field
        return tolerance_m if field is None or field.end == field.goal else tolerance_m + 3 * field.grid.cell_m

    def _towards_aim(self, turn_rad: float) -> Trajectory | None:
        task, guidance, holds_s = self.task, self.guidance, self._horizon.holds_s
        course, distance_m = task.course, abs(guidance.aim - task.course.place)
        hold_s = distance_m / task.speed_mps - self._horizon.stop_s / 2
        longest_s = LONGEST_SHARE * self._horizon.stop_s
        if guidance.final and hold_s < holds_s[-1] + self._horizon.stop_s:
            return steer(
                course, task.envelope, turn_rad, task.speed_for(distance_m), holds_s[-1], guidance.aim, longest_s
            )
        hold_s = min(max(hold_s, holds_s[0]), holds_s[-1])
        unchanged = abs(turn_rad) < STEADY_RAD and abs(course.final_speed_mps - task.speed_mps) < 1e-6
        if unchanged and max(hold_s - RENEW_S, holds_s[0]) <= task.flying.stop_s - course.start_s <= hold_s + RENEW_S:
            return task.flying
        return steer(course, task.envelope, turn_rad, task.speed_mps, hold_s, None, longest_s)

    def attempt(self, turn_rad: float, source: Source) -> Choice | None:
        """This turn at full speed, if the guard passes it."""
        trajectory = self._towards_aim(turn_rad)
        if trajectory is None:
            self._limited_by = self._limited_by or "envelope"
            return None
        verdict = self._judge(trajectory)
        if not verdict.passed[0]:
            self._limited_by = verdict.reason(0)
        elif self._lanes.intrusion_m(trajectory.states[0, -1:])[0] > 0:
            self._limited_by = "peer"
        else:
            return Choice(trajectory, source)
        return None

    def fan_out(self) -> Choice:
        task = self.task
        fan = Fan(task.course, task.envelope, self._horizon, self._fan_speed_mps(), self.aim_turn_rad)
        costs_m = self._costs_m(fan.paths) + TURN_COST_M * np.abs(fan.turns_rad) + COMMITMENT_COST_MPS * fan.durations_s
        costs_m += LEFT_COST_M * (fan.turns_rad < self.aim_turn_rad - 0.05)
        order = np.argsort(costs_m)
        dangers, judged = np.zeros(len(order)), 0
        for size in BATCHES:
            batch = order[judged : judged + size]
            if len(batch) == 0:
                break
            judged += len(batch)
            verdict = self._guard.judge(fan.paths[batch], STRIDE)
            dangers[batch] = verdict.danger
            costs_m[batch] += CRAMPED_COST * (self._guard.required_m + COMFORT_M - verdict.still_m).mean(axis=1)
            passing = batch[verdict.passed]
            for index in passing[np.argsort(costs_m[passing])][:BUILDS].tolist():
                trajectory = fan.build(index)
                if trajectory is not None and self._judge(trajectory).passed[0]:
                    return Choice(trajectory, "fan", self._limited_by)
        return self._last_resort(
            fan, np.argsort(DANGER_COST_M * dangers + np.minimum(costs_m - costs_m.min(initial=0), 30))
        )

    def _fan_speed_mps(self) -> float:
        task = self.task
        if self._limited_by != "peer":
            return task.speed_mps
        others = [(peer.at(task.around.time_s), complex(*peer.peer.velocity_mps)) for peer in task.given_way_to]
        near_m = ABREAST_SHARE * self._guard.required_m
        return min(task.speed_mps, speed_to_drop_behind_mps(others, task.course.place, self.guidance.aim, near_m))

    def _last_resort(self, fan: Fan, order: Indices) -> Choice:
        flying = self.task.flying
        kept = self._judge(flying)
        if kept.passed[0]:
            return Choice(flying, "kept", self._limited_by)
        for index in order[: 2 * BUILDS].tolist():
            trajectory = fan.build(index)
            if trajectory is not None and self._judge(trajectory).danger[0] <= kept.danger[0] + 0.01:
                return Choice(trajectory, "evade", kept.reason(0))
        return Choice(flying, "evade", kept.reason(0))

    def _costs_m(self, paths: Points) -> Floats:
        """The mean distance still to go, which favours progress that is both early and lasting."""
        samples = paths[:, 4::5]
        costs_m = self.guidance.costs_m(self.task.course.place, samples) + LANE_COST * self._lanes.intrusion_m(samples)
        return np.asarray(costs_m.mean(axis=1))

    def _judge(self, trajectory: Trajectory) -> GuardVerdict:
        times_s = self._times_s
        if trajectory.rest_s > times_s[-1]:  # a slow stop outlasts the horizon, and its end must be judged too
            times_s = np.append(times_s[:-1], trajectory.rest_s)
        return self._guard.judge(trajectory.places(times_s)[None])
