"""The table of transitions. Nothing else changes the state, or makes the pilot ask PX4 for a mode.

For an event, the first row wins that names the present state and whose conditions all hold. With no such row nothing
happens, and a command is accepted. A condition is a property of `AuthorityContext`, with or without "not".

A row that changes the state sends its requests at once. One that does not repeats them once a second. Texts may name
the context as `{c}`. docs/authority.md draws this table, and a test keeps the two alike.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from companion.flight.authority.context import AuthorityContext
from companion.flight.authority.states import (
    ACTIVE,
    ADOPTING,
    DETACHED,
    ENGAGING,
    LANDING,
    PASSIVE,
    PRESTREAMING,
    STREAMING,
    State,
    Trigger,
)
from drivers.data.setpoint import RequestKind


class Row(NamedTuple):
    states: frozenset[State]
    trigger: Trigger
    conditions: tuple[str, ...]
    to: State | None  # None: the state stays
    requests: tuple[RequestKind, ...]
    says: str  # to the operator, as an event
    refuses: str  # the command, for this reason

    def applies(self, context: AuthorityContext) -> bool:
        for each in self.conditions:
            name, wanted = _meaning(each)
            if getattr(context, name) != wanted:
                return False
        return True


@cache
def _meaning(condition: str) -> tuple[str, bool]:
    return condition.removeprefix("not "), not condition.startswith("not ")


def row(
    states: State | Iterable[State],
    trigger: Trigger,
    when: str = "",
    to: State | None = None,
    *requests: RequestKind,
    says: str = "",
    refuses: str = "",
) -> Row:
    named = frozenset([states] if isinstance(states, State) else states)
    return Row(named, trigger, tuple(when.split(", ")) if when else (), to, requests, says, refuses)


S, T, ASK = State, Trigger, RequestKind
ANY = frozenset(State)
GROUNDED = frozenset({S.IDLE, S.ABORTING_TAKEOFF})
FLOWN = ANY - GROUNDED - {S.TAKING_OFF}

NOT_IN_CONTROL = "not in control: PX4 is in {c.mode} mode"
FAILSAFE = "{c.failsafe_text}"
STILL_BRAKING = "PX4's failsafe still moves it at {c.vehicle.speed_mps:.1f} m/s: wait for the hover first"
CANCELLED = "Take-off cancelled"

# fmt: off
TABLE = (
    # Do we still have the vehicle? After these rows a failsafe leaves only states that ask for nothing.
    row({S.OFFBOARD, S.RECLAIMING}, T.CHECK, "taken_over, adoptable", S.LISTENING),
    row(S.LISTENING, T.CHECK, "adoptable, not heard_nothing"),
    row(S.LISTENING, T.CHECK, "", S.RELEASED),
    row(S.RECLAIMING, T.CHECK, "switch_moved, not in_offboard", S.RELEASED),
    row(ACTIVE - {S.LISTENING}, T.CHECK, "taken_over", S.RELEASED),
    row(STREAMING - {S.RECOVERING}, T.CHECK, "failsafe", S.HANDED_OVER),
    row({S.ABORTING_TAKEOFF, S.ABORTING_CLIMB}, T.CHECK, "failsafe", S.RELEASED),
    row(S.REQUESTING_OFFBOARD, T.CHECK, "stream_stopped, offboard_just_asked", S.HANDED_OVER, ASK.HOLD),
    row(S.REQUESTING_LAND, T.CHECK, "stream_stopped", S.LANDING),
    row(STREAMING, T.CHECK, "stream_stopped", S.HANDED_OVER),

    # Giving it up. Hold comes before Land in a take-off, so that PX4 does not disarm into take-off mode.
    row(S.TAKING_OFF, T.HAND_OVER, "not in_air", S.ABORTING_TAKEOFF, ASK.HOLD, says=CANCELLED),
    row(S.TAKING_OFF, T.HAND_OVER, "too_low_to_hover", S.LANDING, ASK.HOLD, says="Landing"),
    row(S.TAKING_OFF, T.HAND_OVER, "", S.ABORTING_CLIMB, ASK.HOLD),
    row(ENGAGING, T.HAND_OVER, "takeoff_expected", S.ABORTING_CLIMB, ASK.HOLD),
    row(S.REQUESTING_HOLD, T.HAND_OVER, "", S.HANDED_OVER, ASK.HOLD),
    row(S.REQUESTING_OFFBOARD, T.HAND_OVER, "offboard_just_asked", S.HANDING_OVER, ASK.HOLD),
    row(S.RECLAIMING, T.HAND_OVER, "", S.HANDING_OVER, ASK.HOLD),
    row(LANDING, T.HAND_OVER, "land_on_its_way"),  # Hold would undo the landing that the operator was promised
    row(S.LANDING, T.HAND_OVER, "", S.HANDED_OVER),
    row(STREAMING - {S.HANDING_OVER}, T.HAND_OVER, "in_offboard", S.HANDING_OVER, ASK.HOLD),
    row(STREAMING - {S.HANDING_OVER}, T.HAND_OVER, "", S.HANDED_OVER),

    # Commands.
    row(S.LISTENING, T.ADOPT, "", S.RECLAIMING, ASK.OFFBOARD),
    row(ANY - ADOPTING - {S.OFFBOARD}, T.ADOPT, refuses="the service was not flying the vehicle"),
    *(row(S.LISTENING, each, refuses=NOT_IN_CONTROL) for each in (T.NEW_TASK, T.HOLD, T.RESUME, T.LAND)),

    # Hold comes first: PX4 does not arm in the mode left over from a flight, and in Mission mode it would fly off.
    row(S.IDLE, T.ARM, "not armed, takeoff_blocked", refuses="{c.health.blocks_takeoff}"),
    row(S.IDLE, T.ARM, "not armed, failsafe", refuses=FAILSAFE),
    row(S.IDLE, T.ARM, "not armed", None, ASK.HOLD, ASK.ARM),

    row(S.TAKING_OFF, T.TAKEOFF, refuses="already taking off"),
    row(FLOWN, T.TAKEOFF, refuses="already in the air"),
    row(GROUNDED, T.TAKEOFF, "in_air", refuses="already in the air"),
    row(S.ABORTING_TAKEOFF, T.TAKEOFF, "armed", refuses="the last take-off is still being cancelled"),
    row(GROUNDED, T.TAKEOFF, "takeoff_blocked", refuses="{c.health.blocks_takeoff}"),
    row(GROUNDED, T.TAKEOFF, "failsafe", refuses=FAILSAFE),
    row(GROUNDED, T.TAKEOFF, "", S.TAKING_OFF, says="Taking off to {c.takeoff.height_m:.1f} m"),

    row(LANDING, T.NEW_TASK, refuses="landing: hold first"),
    row(PASSIVE, T.NEW_TASK, "other_failsafe", refuses=FAILSAFE),
    row(PASSIVE, T.NEW_TASK, "in_air", refuses="not in control: resume first"),
    row(PASSIVE, T.NEW_TASK, refuses="on the ground: take off first"),

    row(PASSIVE, T.HOLD, "failsafe, not own_failsafe", refuses=FAILSAFE),
    row(PASSIVE, T.HOLD, "in_air, not in_hold", refuses=NOT_IN_CONTROL),
    row(PASSIVE, T.HOLD, "in_air, moving", refuses="not in control: PX4 flies it at {c.vehicle.speed_mps:.1f} m/s"),
    row(S.TAKING_OFF, T.HOLD, "not in_air, not link_lost", S.ABORTING_TAKEOFF, ASK.HOLD, says=CANCELLED),
    row(S.TAKING_OFF, T.HOLD, "too_low_to_hover", S.LANDING, ASK.HOLD, says="Landing"),
    row(S.TAKING_OFF, T.HOLD, "climbs_or_lands", S.REQUESTING_HOLD, ASK.HOLD),
    row(S.TAKING_OFF, T.HOLD, "", S.REQUESTING_OFFBOARD),
    row(LANDING, T.HOLD, "too_low_to_stop", refuses="too low to stop the landing"),
    row(LANDING, T.HOLD, "control_blocked", refuses="{c.health.blocks_control}"),
    row(LANDING, T.HOLD, "", S.REQUESTING_HOLD, ASK.HOLD),

    row(LANDING, T.RESUME, refuses="landing: hold first"),
    row(PASSIVE, T.RESUME, "other_failsafe", refuses=FAILSAFE),
    row(PASSIVE, T.RESUME, "control_blocked", refuses="{c.health.blocks_control}"),
    row(PASSIVE, T.RESUME, "not in_air", refuses="on the ground: take off first"),
    row(PASSIVE, T.RESUME, "returns_or_lands, too_low_to_stop", refuses="too low to stop the landing"),
    row(PASSIVE, T.RESUME, "near_the_ground", refuses="too low: climb to flight.min_height_m first, or land"),
    row(PASSIVE, T.RESUME, "failsafe, moving", refuses=STILL_BRAKING),
    row(PASSIVE, T.RESUME, "failsafe", S.RECOVERING),
    row(PASSIVE, T.RESUME, "moving", refuses="moving at {c.vehicle.speed_mps:.1f} m/s: bring it to a hover first"),
    row(PASSIVE, T.RESUME, "climbs_or_lands", S.REQUESTING_HOLD, ASK.HOLD),
    row(PASSIVE, T.RESUME, "", S.REQUESTING_OFFBOARD),

    row(PASSIVE, T.LAND, "link_lost", refuses="no link to PX4"),
    row(PASSIVE, T.LAND, "not in_air", refuses="already on the ground"),
    row(PASSIVE, T.LAND, "other_failsafe", refuses=FAILSAFE),
    row(PASSIVE, T.LAND, "not in_hold", refuses=NOT_IN_CONTROL),
    row(PASSIVE, T.LAND, "failsafe, pose_stale", refuses=FAILSAFE),
    row(PASSIVE, T.LAND, "failsafe, moving", refuses=STILL_BRAKING),
    row(PASSIVE, T.LAND, "failsafe", S.RECOVERING),
    row(S.TAKING_OFF, T.LAND, "not in_air, not link_lost", S.ABORTING_TAKEOFF, ASK.HOLD, says=CANCELLED),
    row(S.TAKING_OFF, T.LAND, "", S.LANDING, ASK.HOLD, says="Landing"),
    row(S.REQUESTING_OFFBOARD, T.LAND, "", S.REQUESTING_LAND, says="Landing"),
    row(PASSIVE | {S.REQUESTING_HOLD}, T.LAND, "", S.LANDING, says="Landing"),
    row(S.OFFBOARD, T.TASK_LANDS, "", S.REQUESTING_LAND, says="Landing"),

    # Has PX4 done as asked? While it is silent we only give up.
    row(FLOWN, T.TICK, "landed, never_lifted", S.IDLE),
    row(FLOWN, T.TICK, "landed", S.IDLE, says="Landed"),
    row(S.ABORTING_TAKEOFF, T.TICK, "out_of_patience", S.IDLE),
    row({S.ABORTING_CLIMB, S.HANDING_OVER}, T.TICK, "out_of_patience", S.HANDED_OVER),
    row(S.RECOVERING, T.TICK, "recovery_overdue, not in_offboard", S.RELEASED),
    row(S.HANDING_OVER, T.TICK, "link_lost", S.HANDED_OVER),
    row(ANY, T.TICK, "link_lost"),

    row(S.TAKING_OFF, T.TICK, "disarmed_again", S.ABORTING_TAKEOFF, ASK.HOLD, says="PX4 disarmed during the take-off"),
    row(S.TAKING_OFF, T.TICK, "at_height, climbs_or_lands", S.REQUESTING_HOLD, ASK.HOLD),
    row(S.TAKING_OFF, T.TICK, "at_height", S.REQUESTING_OFFBOARD),
    row(S.TAKING_OFF, T.TICK, "in_air"),
    row(S.TAKING_OFF, T.TICK, "not takeoff_expected", S.ABORTING_TAKEOFF, ASK.HOLD,
        says=CANCELLED + ": a pilot or ground station chose Hold"),
    row(S.TAKING_OFF, T.TICK, "takeoff_blocked, not armed", S.ABORTING_TAKEOFF, ASK.HOLD,
        says=CANCELLED + ": {c.health.blocks_takeoff}"),
    row(S.TAKING_OFF, T.TICK, "lift_off_overdue", S.ABORTING_TAKEOFF, ASK.HOLD,
        says="Take-off failed: {c.lift_off_refusal}"),
    # Take-off mode comes first: PX4 does not arm in the Land or offboard mode left over from a flight.
    row(S.TAKING_OFF, T.TICK, "has_position, not armed", None, ASK.TAKEOFF, ASK.ARM),
    row(S.TAKING_OFF, T.TICK, "has_position, not takeoff_accepted", None, ASK.TAKEOFF),

    row(S.REQUESTING_HOLD, T.TICK, "in_hold", S.REQUESTING_OFFBOARD),
    row(S.REQUESTING_HOLD, T.TICK, "out_of_patience, not in_offboard", S.REQUESTING_OFFBOARD),
    row(S.REQUESTING_HOLD, T.TICK, "", None, ASK.HOLD),
    row(PRESTREAMING, T.TICK, "in_offboard", S.OFFBOARD, says="In control"),
    row(S.LISTENING, T.TICK, "reclaimed_late", S.RECLAIMING),
    row(S.RECLAIMING, T.TICK, "in_offboard", S.OFFBOARD),
    row(S.RECLAIMING, T.TICK, "reclaim_overdue", S.RELEASED),
    row(S.RECLAIMING, T.TICK, "", None, ASK.OFFBOARD),
    row(S.REQUESTING_OFFBOARD, T.TICK, "ready_for_offboard", None, ASK.OFFBOARD),
    row(S.REQUESTING_LAND, T.TICK, "in_land", S.LANDING),
    row(LANDING, T.TICK, "not in_land", None, ASK.LAND),

    row(S.ABORTING_TAKEOFF, T.TICK, "may_lift_off", None, ASK.LAND),
    row(S.ABORTING_TAKEOFF, T.TICK, "abort_confirmed", S.IDLE),
    row(S.ABORTING_CLIMB, T.TICK, "in_takeoff", None, ASK.HOLD),
    row(S.HANDING_OVER, T.TICK, "in_offboard", None, ASK.HOLD),
    row({S.ABORTING_CLIMB, S.HANDING_OVER}, T.TICK, "", S.HANDED_OVER),
    row(DETACHED, T.TICK, "left_in_takeoff, not failsafe", None, ASK.HOLD),
)
# fmt: on

_ROWS = {(s, t): [each for each in TABLE if s in each.states and each.trigger is t] for s in State for t in Trigger}


def match(trigger: Trigger, context: AuthorityContext) -> Row | None:
    return next((each for each in _ROWS[context.state, trigger] if each.applies(context)), None)
