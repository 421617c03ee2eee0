"""The default planner. The guide aims, the heading rule proposes, and the guard decides.

In order, the first that the guard passes flies: the rule's proposal; a turn straight to the aim; the best of the fan;
the trajectory already flying. If none passes, the one that keeps the most distance flies.
"""

import cmath

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Floats, Indices, Points, wrap
from companion.planning.envelope import Envelope
from companion.planning.fan import STRIDE, Fan, Horizon
from companion.planning.guard import COMFORT_M, Guard, Margins, Verdict, separation_m
from companion.planning.guide import Guidance, Guide
from companion.planning.manoeuvre import brake, steer
from companion.planning.proposal import Proposer, gather, pivot
from companion.planning.right_of_way import Lanes
from companion.planning.task import Choice, Source, Task
from companion.planning.trajectory import Trajectory

PROGRESS_RAD = 0.3  # a proposal further off the aim than this makes too little progress
RULE_MARGIN_M = 0.1  # the rule's tangents graze; the guard would refuse them
REACTION_S = 0.8  # on top of a stop: how far ahead the vehicle with right of way still checks
PARKED_MPS = 0.3
LANE_MARGIN_M = 0.5
BATCHES = (12, 48, 1000)  # the fan is judged best first, and most scans need only the first batch
BUILDS = 4
# Costs, in metres of progress.
TURN_COST_M = 0.15
LEFT_COST_M = 0.1  # all prefer the right, which breaks the symmetry of a head-on meeting
CRAMPED_COST = 1.5
LANE_COST = 4.0
DANGER_COST_M = 200.0

GOAL_BLOCKED = "the goal is inside an obstacle's clearance"


class GuardedPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._proposer = Proposer(config.planner.fast_obstacle_share)
        self._guide = Guide()
        self._horizons: dict[tuple[Envelope, float, float], Horizon] = {}

    def forget(self) -> None:
        self._proposer.forget()
        self._guide.forget()

    def choose(self, task: Task) -> Choice:
        horizon = self._horizon(task)
        config, around, place = self._config, task.around, task.course.place
        margins = Margins(
            config.limits.clearance_m, task.margin_m, config.airframe.radius_m, horizon.stop_s + REACTION_S
        )
        still = np.concatenate((around.mapped, task.fence))
        parked = [
            contact.at(around.time_s)
            for contact in around.contacts
            if not contact.peer.manoeuvres and abs(complex(*contact.peer.velocity_mps)) < PARKED_MPS
        ]
        reach_m = max(task.speed_mps, task.course.top_speed_mps) * float(horizon.ahead_s[-1])
        guard = Guard(around, still, place, task.course.start_s + horizon.ahead_s, reach_m, margins, task.giving_way)
        required_m = margins.clearance_m + margins.margin_m
        guidance = self._guide.advise(around.time_s, place, task.goal, np.append(still, parked), required_m)
        ours = [contact for contact, gives in zip(around.contacts, task.giving_way, strict=True) if gives]
        widths_m = [separation_m(margins, contact) + 2 * margins.margin_m + LANE_MARGIN_M for contact in ours]
        step = _Step(task, horizon, guard, guidance, Lanes(ours, around.time_s, widths_m))

        choice = step.stay(config.planner.goal_tolerance_m) or self._follow_rule(step, required_m) or step.fan_out()
        short_of_goal = guidance.final and abs(guidance.aim - task.goal) > config.planner.goal_tolerance_m
        blocked = guidance.blocked or (GOAL_BLOCKED if short_of_goal and choice.source == "rest" else "")
        return choice._replace(aim=guidance.aim, blocked=blocked)

    def _horizon(self, task: Task) -> Horizon:
        key = (task.envelope, self._config.limits.max_speed_mps, round(max(task.period_s, 0.1), 1))
        if key not in self._horizons:
            self._horizons = {key: Horizon(task.envelope, task.cruise_speed_mps, key[2])}
        return self._horizons[key]

    def _follow_rule(self, step: "_Step", required_m: float) -> Choice | None:
        task, aim = step.task, step.guidance.aim
        if task.speed_mps == 0 or step.guidance.blocked:
            return None
        place, heading_rad = pivot(task, aim)
        step.aim_turn_rad = wrap(cmath.phase(aim - place) - task.course.final_heading_rad)
        clearance_m = required_m + RULE_MARGIN_M
        obstacles = gather(task, place, min(abs(aim - place), self._config.lidar.range_m))
        turn_rad = self._proposer.propose(task, obstacles, place, heading_rad, aim, clearance_m).turn_rad
        off_aim_rad = abs(turn_rad - step.aim_turn_rad)
        if off_aim_rad < PROGRESS_RAD and (choice := step.attempt(turn_rad, "rule")):
            return choice
        self._proposer.forget()  # its sides led nowhere
        return step.attempt(step.aim_turn_rad, "fan") if off_aim_rad > 1e-3 else None


class _Step:
    """The search for one scan's trajectory."""

    def __init__(self, task: Task, horizon: Horizon, guard: Guard, guidance: Guidance, lanes: Lanes) -> None:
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

    def attempt(self, turn_rad: float, source: Source) -> Choice | None:
        task, guidance, holds_s = self.task, self.guidance, self._horizon.holds_s
        distance_m = abs(guidance.aim - task.course.place)
        if guidance.final:
            trajectory = steer(
                task.course, task.envelope, turn_rad, task.speed_for(distance_m), holds_s[-1], guidance.aim
            )
        else:
            hold_s = min(max(distance_m / task.speed_mps - self._horizon.stop_s / 2, holds_s[0]), holds_s[-1])
            trajectory = steer(task.course, task.envelope, turn_rad, task.speed_mps, hold_s)
        if trajectory is None:
            self._limited_by = self._limited_by or "envelope"
            return None
        verdict = self._judge(trajectory)
        if not verdict.passed[0]:
            self._limited_by = verdict.reason(0)
        elif self._lanes.intrusion_m(np.array([complex(*trajectory.rest_point)]))[0] > 0:
            self._limited_by = "peer"
        else:
            return Choice(trajectory, source)
        return None

    def fan_out(self) -> Choice:
        task = self.task
        fan = Fan(task.course, task.envelope, self._horizon, task.speed_mps, self.aim_turn_rad)
        costs_m = self._costs_m(fan.paths) + TURN_COST_M * np.abs(fan.turns_rad)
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

    def _judge(self, trajectory: Trajectory) -> Verdict:
        times_s = self._times_s
        if trajectory.rest_s > times_s[-1]:  # a slow stop outlasts the horizon, and its end must be judged too
            times_s = np.append(times_s[:-1], trajectory.rest_s)
        return self._guard.judge(trajectory.places(times_s)[None])
