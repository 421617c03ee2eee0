"""Putting trajectories to the guard, and choosing among them."""

import cmath
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Floats, Points, wrap
from companion.planning.guard.constraints import DODGING_TIE_M, TIE_M, Constraint
from companion.planning.guard.direct import Direct
from companion.planning.guard.fan import STRIDE, Fan, Horizon
from companion.planning.guard.guard import Guard, GuardVerdict
from companion.planning.guard.ranking import least_bad
from companion.planning.guard.stall import Stall
from companion.planning.guide.guidance import Guidance
from companion.planning.manoeuvre import blend, brake
from companion.planning.pursuit import capped
from companion.planning.right_of_way import Lanes, speed_to_drop_behind_mps
from companion.planning.task import Choice, PlanningTask, Source
from companion.planning.trajectory import Trajectory

ABREAST_SHARE = 3.0  # of the distance to keep
BATCHES = (12, 48, 1000)  # the fan is judged best first, and most scans need only the first batch
BUILDS = 4
RETREAT_M = 0.5  # a dodge that ends this much further from the aim is worth telling the operator
# Costs, in metres of progress. They choose among paths that the guard finds equal.
TURN_COST_M = 0.4  # times the root of the turn, so that a choice once made is not left for a slightly better one
LEFT_COST_M = 0.1  # all prefer the right, which breaks the symmetry of a head-on meeting
CRAMPED_COST = 1.5
LANE_COST = 4.0
HASTE_SHARE = 1.1  # speeds that differ by less are as good as equal
HASTE_COST_M = 1e5  # a speed above the governor's cautions is never chosen for the progress that it makes

GIVEN_UP = {
    Constraint.CONTACT: "may be touched",
    Constraint.SEEN: "cannot stay in space that it has seen",
    Constraint.CLEARANCE: "cannot keep the clearance",
    Constraint.GEOFENCE: "leaves the geofence",
}


class _Ranked(NamedTuple):
    """A fan of which no path has passed."""

    fan: Fan
    shortfalls_m: Floats
    costs_m: Floats


class Options:
    """What the vehicle could fly from this scan on. `task.speed_mps` is the governor's cautious speed."""

    def __init__(self, task: PlanningTask, horizon: Horizon, guard: Guard, guidance: Guidance, lanes: Lanes) -> None:
        self.task, self.guidance = task, guidance
        self._horizon, self._guard, self._lanes = horizon, guard, lanes
        self._times_s = task.course.start_s + horizon.ahead_s
        self._direct = Direct(task, horizon, guidance)
        self._limited_by = ""
        self.aim_turn_rad = 0.0

    def stay(self, tolerance_m: float) -> Choice | None:
        """The flying trajectory, where it already ends at the route's end."""
        task, guidance = self.task, self.guidance
        flying = task.flying
        if guidance.blocked or task.speed_mps == 0:
            flying = brake(flying, task.course.start_s, task.envelope)
        elif not (guidance.final and task.ends_at(guidance.aim, tolerance_m + guidance.end_doubt_m)):
            return None
        elif task.course.final_speed_mps > HASTE_SHARE * task.speed_mps:
            return None  # the governor holds on the last metres too
        if not (verdict := self._judge(flying)).passed[0]:
            self._limited_by = verdict.reason(0)
            return None
        return Choice(flying, "rest" if task.course.resting else "kept" if guidance.blocked else "rule")

    def attempt(self, turn_rad: float, source: Source) -> Choice | None:
        """This turn at full speed, if the guard passes it. Its stop comes sooner where less has been seen."""
        direct = self._direct
        for longest_hold_s in dict.fromkeys(direct.holds_s()):
            trajectory = direct.build(turn_rad, self.aim_turn_rad, longest_hold_s)
            if trajectory is None or trajectory.rest_s > self._times_s.item(-1):
                self._limited_by = self._limited_by or "envelope"
                return None
            reason = self._judge(trajectory).reason(0)
            swerves = direct.swerves(trajectory) if reason == "obstacle" else ()
            if swerved := next((each for each in swerves if self._judge(each).passed[0]), None):
                trajectory, reason = swerved, ""
            if not (reason := reason or self._in_a_lane(trajectory)):
                return Choice(trajectory, source)
            self._limited_by = reason
            if reason not in ("unseen", "obstacle"):  # an earlier stop may mend those two
                break
        return None

    def pursue(self, velocity: complex, longest_hold_s: float) -> Choice | None:
        """A blend to this velocity, if the guard passes it. A long hold tells peers where the vehicle is going."""
        task, shortest_s = self.task, self._horizon.holds_s[0]
        velocity = capped(velocity, task.speed_mps)
        self.aim_turn_rad = wrap(cmath.phase(velocity) - task.course.final_heading_rad) if velocity else 0.0
        hold_s = max(min(self._direct.holds_s()[0], longest_hold_s), shortest_s) if velocity else shortest_s
        for each_s in dict.fromkeys((hold_s, min(hold_s, self._horizon.holds_s[1]), shortest_s)):
            if velocity:
                trajectory = blend(task.course, task.envelope, velocity, each_s, top_mps=task.speed_mps)
            else:
                trajectory = brake(task.flying, task.course.start_s, task.envelope)
            if not (reason := self._refusal(trajectory)) and trajectory:
                return Choice(trajectory, "rest" if task.course.resting and not velocity else "pursuit")
            self._limited_by = reason
        return None

    def fan_out(self, limit_mps: float) -> Choice:
        """The best of the fan. Only to get away from traffic may it be faster than the cautions, up to `limit_mps`."""
        speed_mps = self._fan_speed_mps()
        if isinstance(cautious := self._try_fan(speed_mps), Choice):
            return self._told(cautious)
        fans = [cautious]
        if limit_mps > HASTE_SHARE * speed_mps and self._judge(self.task.flying).dodges(0):
            if isinstance(hasty := self._try_fan(limit_mps), Choice):
                return self._told(hasty)
            fans.append(hasty._replace(costs_m=hasty.costs_m + HASTE_COST_M))
        return self._least_bad(limit_mps, fans)

    def fit_for_a_stall(self, choice: Choice) -> Choice:
        """With another ending, if that risks less and is no worse to the guard."""
        # A plan that is only kept, for want of a better one, must come to its stop.
        is_kept = choice.source == "kept" or (choice.source == "evade" and choice.trajectory is self.task.flying)
        stall = Stall(self.task, self._horizon, self._guard, choice.trajectory)
        endings = stall.safer_endings(0.0 if is_kept else self._direct.longest_hold_s())
        safer = next((each for each in endings if not self._in_a_lane(each)), None)
        return choice._replace(trajectory=safer) if safer else choice

    def _refusal(self, trajectory: Trajectory | None) -> str:
        """Why it may not fly, as `limited_by` gives it. Empty if it may."""
        if trajectory is None or trajectory.rest_s > self._times_s.item(-1):
            return "envelope"
        return self._judge(trajectory).reason(0) or self._in_a_lane(trajectory)

    def _try_fan(self, speed_mps: float) -> Choice | _Ranked:
        task = self.task
        fan = Fan(task.course, task.envelope, self._horizon, speed_mps, self.aim_turn_rad)
        costs_m = self._costs_m(fan.paths) + TURN_COST_M * np.sqrt(np.abs(fan.turns_rad))
        costs_m += LEFT_COST_M * (fan.turns_rad < self.aim_turn_rad - 0.05)
        order = costs_m.argsort()
        shortfalls_m, judged = np.zeros((len(order), len(Constraint))), 0
        for size in BATCHES:
            batch = order[judged : judged + size]
            if len(batch) == 0:
                break
            judged += len(batch)
            verdict = self._guard.judge(fan.paths[batch], STRIDE)
            shortfalls_m[batch] = verdict.shortfalls_m
            costs_m[batch] += self._cramped_cost_m(verdict)
            passing = batch[verdict.passed]
            for index in passing[costs_m[passing].argsort()][:BUILDS].tolist():
                if (trajectory := fan.build(index)) is None:
                    shortfalls_m[index] = np.inf
                    continue
                if (closely := self._judge(trajectory)).passed[0]:
                    return Choice(trajectory, "fan", self._limited_by)
                shortfalls_m[index] = closely.shortfalls_m[0]
        return _Ranked(fan, shortfalls_m, costs_m)

    def _fan_speed_mps(self) -> float:
        task = self.task
        if self._limited_by != "peer":
            return task.speed_mps
        others = [(peer.at(task.around.time_s), complex(*peer.peer.velocity_mps)) for peer in task.given_way_to]
        near_m = ABREAST_SHARE * task.margins.keep_m(task.speed_mps)
        return min(task.speed_mps, speed_to_drop_behind_mps(others, task.course.place, self.guidance.aim, near_m))

    def _least_bad(self, limit_mps: float, fans: list[_Ranked]) -> Choice:
        """Ranks the flying trajectory, its soonest stop and the fans by the constraints."""
        course, flying = self.task.course, self.task.flying
        ready = [flying, brake(flying, course.start_s, self.task.envelope)]
        paths = np.array([each.places(self._times_s) for each in ready])
        first = self._guard.judge(paths)
        ready_costs_m = self._costs_m(paths[:, ::STRIDE]) + self._cramped_cost_m(first)
        shortfalls_m = np.concatenate([first.shortfalls_m, *(each.shortfalls_m for each in fans)])
        costs_m = np.concatenate([ready_costs_m, *(each.costs_m for each in fans)])
        if course.final_speed_mps > HASTE_SHARE * limit_mps and not first.passed[0]:
            shortfalls_m[0, Constraint.MARGIN] = np.inf  # no margin is worth flying on above the governor's limit
        tie_m = DODGING_TIE_M if first.dodges(0) else TIE_M
        chosen, broken = least_bad(ready, [each.fan for each in fans], shortfalls_m, costs_m, self._judge, tie_m)
        source: Source = "fan" if chosen is not flying else "rest" if course.resting else "kept"
        if broken is not None and first.dodges(0):
            source = "evade"
        return self._told(Choice(chosen, source, first.dodges(0) or first.reason(0) or self._limited_by), broken)

    def _told(self, choice: Choice, broken: Constraint | None = None) -> Choice:
        """With what the operator should know of a dodge, or of a constraint that is given up."""
        if choice.limited_by not in ("mover", "peer"):
            # Being inside the clearance, or outside the geofence, is a condition of its own.
            evading = f"an obstacle; it {GIVEN_UP[broken]}" if broken is Constraint.CONTACT else ""
            return choice._replace(evading=evading, overruns=broken is Constraint.SEEN)
        aim, what = self.guidance.aim, "a moving obstacle" if choice.limited_by == "mover" else "another vehicle"
        retreat_m = abs(complex(*choice.trajectory.rest_point) - aim) - abs(self.task.course.place - aim)
        if broken in GIVEN_UP:
            return choice._replace(evading=f"{what}; it {GIVEN_UP[broken]}")
        return choice._replace(evading=what if retreat_m > RETREAT_M else "")

    def _costs_m(self, paths: Points) -> Floats:
        """The mean distance still to go, which favours progress that is both early and lasting."""
        samples = paths[:, 4::5]
        costs_m = self.guidance.costs_m(self.task.course.place, samples, self._horizon.ahead_s[::STRIDE][4::5])
        if self._lanes:
            costs_m += LANE_COST * self._lanes.intrusion_m(samples)
        return np.asarray(np.add.reduce(costs_m, axis=1) / samples.shape[1])

    def _in_a_lane(self, trajectory: Trajectory) -> str:
        return "peer" if self._lanes and self._lanes.intrusion_m(trajectory.states[0, -1:])[0] > 0 else ""

    def _cramped_cost_m(self, verdict: GuardVerdict) -> Floats:
        return np.asarray(
            CRAMPED_COST * (self._guard.sight_m - np.add.reduce(verdict.still_m, axis=1) / verdict.still_m.shape[1])
        )

    def _judge(self, trajectory: Trajectory) -> GuardVerdict:
        return self._guard.judge(trajectory.places(self._times_s)[None])
