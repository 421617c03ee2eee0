"""The table of authority by itself: random events never break its invariants, and the manual shows it as it is."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from companion.flight.authority.context import AuthorityContext
from companion.flight.authority.machine import Authority
from companion.flight.authority.states import (
    ACTIVE,
    ADOPTING,
    COMMANDS,
    DETACHED,
    PASSIVE,
    REPORTED,
    STREAMING,
    State,
    Trigger,
)
from companion.flight.authority.table import TABLE, match
from companion.flight.health.verdict import Action, Health
from companion.flight.state.frame import SteadyFrame
from companion.flight.state.georeference import Georeference
from companion.flight.state.vehicle import VehicleState
from companion.flight.tick import Silence, StreamReport
from drivers.data.pose import GeoPoint, Pose
from drivers.data.setpoint import RequestKind
from drivers.data.status import AutopilotStatus, Mode

PAGE = Path(__file__).parents[2] / "docs" / "authority.md"
EARTH = Georeference(GeoPoint(47.0, 8.0), SteadyFrame())
MODES = [Mode.HOLD, Mode.HOLD, Mode.OFFBOARD, Mode.TAKEOFF, Mode.LAND, Mode.RETURN, Mode.POSITION]
MODE_OF = {RequestKind.HOLD: Mode.HOLD, RequestKind.LAND: Mode.LAND, RequestKind.OFFBOARD: Mode.OFFBOARD}
MODE_OF[RequestKind.TAKEOFF] = Mode.TAKEOFF
TAKES_CONTROL = {RequestKind.ARM, RequestKind.TAKEOFF, RequestKind.OFFBOARD}
HEALTHS = [
    Health(Action.BRAKE, (), "a fault", "a fault"),
    Health(Action.HAND_OVER, (), "stopping", "stopping"),
    Health(Action.WARN, (), "a warning", ""),
]


class Walk:
    """PX4 mostly does as asked, and anything else may change at any time."""

    def __init__(self, seed):
        self.random, self.authority = Random(seed), Authority(AuthorityContext(1.0, adopts=seed % 2 == 1))
        self.now_s = self.heard_s = 0.0
        self.mode, self.armed, self.failsafe, self.height_m, self.speed_mps = Mode.HOLD, False, False, 0.0, 0.0
        self.health, self.silence, self.linked, self.deaf = Health(), None, True, False

    def chance(self, share):
        return self.random.random() < share

    def upset(self):
        random, state = self.random, self.authority.state
        self.now_s += random.choice([0.1, 0.1, 0.1, 0.6, 0.6, 1.1, 4, 20] if self.chance(0.3) else [0.1])
        self.linked ^= self.chance(0.02 if self.linked else 0.3)
        self.deaf ^= self.chance(0.03 if not self.deaf else 0.1)
        self.heard_s = self.now_s if self.linked else self.heard_s
        if self.chance(0.1 if state is State.OFFBOARD else 0.02):
            self.mode = random.choice(MODES)
        if self.chance(0.1 if self.failsafe else 0.02):
            self.failsafe = not self.failsafe
            self.mode = random.choice([Mode.HOLD] * 5 + MODES if self.failsafe else [self.mode, Mode.OFFBOARD])
        if self.armed and self.mode is Mode.TAKEOFF and self.chance(0.2):
            self.height_m += 1.4
            self.mode = Mode.HOLD if self.height_m > 2.5 and self.chance(0.5) else self.mode
        if self.chance(0.2 if self.mode is Mode.LAND else 0.01):
            self.height_m = random.choice([0.0, 0.0, 0.3, 0.8, 3.0])
            self.armed = self.height_m > 0
        self.speed_mps = 2.0 * self.chance(0.1)
        self.health = random.choice(HEALTHS) if self.chance(0.06) else Health()
        self.silence = random.choice(list(Silence)) if state in STREAMING and self.chance(0.03) else None
        if state is State.RECLAIMING and self.mode is Mode.OFFBOARD and self.chance(0.2):  # a second button came first
            self.silence = Silence.MODE

    def vehicle(self):
        status = AutopilotStatus(self.heard_s, self.armed, self.mode, self.height_m > 0, self.failsafe)
        status = replace(status, switched_s=self.now_s if self.chance(0.05) else None)
        pose = Pose(self.heard_s - self.chance(0.05), 0.0, 0.0, -self.height_m, self.speed_mps)
        return VehicleState(self.now_s, pose=pose, status=status, home=(0.0, 0.0, 0.0), georeference=EARTH)

    def tick(self):
        """In the pilot's order. Gives the accepted commands and the requests."""
        authority, vehicle, accepted = self.authority, self.vehicle(), []
        authority.observe(vehicle, StreamReport(engagement=authority.engagement, silence=self.silence))
        authority.check(self.health)
        if authority.state is State.LISTENING and self.chance(0.5):
            accepted.append(Trigger.ADOPT)
            authority.fire(Trigger.ADOPT)
        while self.chance(0.4 if authority.state is State.LISTENING else 0.15):
            command = self.random.choice(sorted(COMMANDS, key=lambda each: each.value))
            if refused := authority.refusal(command):
                before = authority.context
                authority.fire(command)
                assert authority.context == before and "{" not in refused
                continue
            accepted.append(command)
            authority.take_off(3.0, vehicle) if command is Trigger.TAKEOFF else authority.fire(command)
        authority.advance()
        if authority.state is State.OFFBOARD and self.chance(0.1):
            authority.fire(self.random.choice([Trigger.HAND_OVER, Trigger.TASK_LANDS]))
        kinds = [request.kind for request in authority.take_output().requests]
        for kind in [] if self.deaf else kinds:
            self.mode, self.armed = MODE_OF.get(kind, self.mode), self.armed or kind is RequestKind.ARM
        return vehicle, accepted, kinds


def test_random_events_keep_the_invariants_and_reach_every_row(monkeypatch):
    used = set()

    def noting(trigger, context):
        used.add(row := match(trigger, context))
        return row

    monkeypatch.setattr("companion.flight.authority.machine.match", noting)
    for seed in range(1000):
        if seed >= 120 and all(row in used for row in TABLE):  # the rarest rows may need more walks
            break
        walk, asked_since_active, reclaimed_s = Walk(seed), set(), -1.0
        for _ in range(1000):
            walk.upset()
            before, asked_before = walk.authority.state, set(walk.authority.context.asked_s)
            vehicle, accepted, requests = walk.tick()
            state, status, where = (
                walk.authority.state,
                vehicle.status,
                f"seed {seed}: {before} to {walk.authority.state}, {accepted}, {vehicle.status}",
            )

            # Never in control, and never offboard, without a command.
            if before in PASSIVE and not set(accepted) - {Trigger.HOLD, Trigger.NEW_TASK}:
                assert state in PASSIVE and not TAKES_CONTROL & set(requests), where
            if state is State.OFFBOARD and walk.silence is None:
                assert status.mode is Mode.OFFBOARD or vehicle.fresh_status is None, where

            # Offboard mode is taken back only from a station's button, and only with the setting.
            came_late = status.mode is Mode.OFFBOARD and vehicle.now_s - 1.0 < reclaimed_s and not status.switched_s
            if RequestKind.OFFBOARD in requests and (state is State.RECLAIMING or Trigger.ADOPT in accepted):
                reclaimed_s = vehicle.now_s
            if before is State.LISTENING and Trigger.ADOPT not in accepted and not came_late:
                assert state in {State.LISTENING} | PASSIVE or Trigger.RESUME in accepted or Trigger.LAND in accepted, (
                    where
                )
            assert state not in ADOPTING or walk.authority.context.adopts, where

            # Never a request in a failsafe, or to a PX4 that is silent.
            if status.failsafe or vehicle.fresh_status is None:
                assert requests == [], where
            if status.failsafe:
                assert state in DETACHED or state is State.RECOVERING, where

            # Never armed with nobody in charge: we leave PX4 in a mode that needs us only once we have asked it
            # for another, or when we cannot, or when somebody else chose that mode.
            if before in ACTIVE:
                asked_since_active = asked_before if before is State.LANDING else set()
            asked_since_active |= set(requests)
            needs_us = status.armed and status.mode in (Mode.OFFBOARD, Mode.TAKEOFF)
            if before not in DETACHED and state in DETACHED - {State.RELEASED} and needs_us:
                cannot = status.failsafe or walk.silence or vehicle.fresh_status is None
                others = status.mode not in walk.authority.context.expected.modes
                assert cannot or others or asked_since_active & {RequestKind.HOLD, RequestKind.LAND}, where
    assert [row for row in TABLE if row not in used] == []


@pytest.mark.parametrize("row", TABLE, ids=lambda row: f"{row.trigger.name} {', '.join(row.conditions)}")
def test_only_a_command_leads_from_a_passive_state_to_an_active_one(row):
    if row.states & PASSIVE and row.to in ACTIVE:
        assert row.trigger in COMMANDS
    assert not (row.refuses and (row.to or row.requests or row.trigger not in COMMANDS))
    assert all(isinstance(getattr(AuthorityContext(1.0), each.removeprefix("not ")), bool) for each in row.conditions)


GROUPS = {"any": frozenset(State), "active": ACTIVE, "passive": PASSIVE, "streaming": STREAMING, "detached": DETACHED}


def names(states):
    """By a group's name, less some states, where that is shorter."""
    plain = ", ".join(state.name for state in State if state in states)
    by_group = (
        name + "".join(f", not {state.name}" for state in State if state in group - states)
        for name, group in GROUPS.items()
        if states <= group
    )
    return min(plain, *by_group, key=len)


def words(name):
    return name.lower().replace("_", " ")


def table_lines():
    for row in TABLE:
        then = "refused" if row.refuses else row.to.name if row.to else ""
        cells = names(row.states), words(row.trigger.name), words(", ".join(row.conditions)), then
        yield f"| {' | '.join(cells)} | {', '.join(row.requests)} |"


def diagram_lines():
    """The table, with the states joined as the fleet is told of them."""

    def shown(state):
        return "OFFBOARD" if state is State.OFFBOARD else REPORTED[state].name

    edges = defaultdict(dict)
    for state in State:
        for row in TABLE:
            if state in row.states and row.to and shown(row.to) != shown(state):
                edges[shown(state), shown(row.to)][words(row.trigger.name)] = None
    return [f"    {source} --> {to}: {', '.join(triggers)}" for (source, to), triggers in edges.items()]


def test_the_manual_draws_the_table():
    assert "    [*] --> IDLE\n" + "\n".join(diagram_lines()) + "\n```" in PAGE.read_text()
    assert all(f"| {state.name} |" in PAGE.read_text() for state in State)


if __name__ == "__main__":
    print("\n".join([*diagram_lines(), "", *table_lines()]))
