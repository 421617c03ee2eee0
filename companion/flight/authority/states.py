"""The states and events of authority: who flies the vehicle, and what can change that.

Three parties can fly it: this service, through offboard mode; PX4, in a mode that we asked for or in a failsafe; and a
pilot or ground station. In an *active* state we answer for the vehicle. In a *passive* one we do not, or are just
giving it up. Only a command leads from a passive state to an active one.

We learn PX4's mode from its heartbeat alone, never from an acknowledgement. A request can be lost, and the heartbeat
lags behind it, so most changes of mode have a state in which we ask and wait.
"""

from enum import Enum, auto

from drivers.data.report import FlightState


class State(Enum):
    IDLE = auto()  # never took control, or landed
    TAKING_OFF = auto()  # PX4 arms and climbs in its take-off mode
    REQUESTING_HOLD = auto()  # PX4 climbs or lands; Hold stops that before we take over
    REQUESTING_OFFBOARD = auto()  # we stream the present place, which PX4 needs before it enters offboard mode
    RECOVERING = auto()  # we stream the present place, to see whether that ends PX4's failsafe; see `failsafe`
    OFFBOARD = auto()  # we fly
    LISTENING = auto()  # PX4 has just left offboard mode; we ask for nothing, and wait to hear whether a station did it
    RECLAIMING = auto()  # a station's button did: we stream a stop along the last plan, and ask for offboard mode again
    REQUESTING_LAND = auto()  # we stream on until PX4 is in Land, so that a lost request starts no failsafe
    LANDING = auto()
    ABORTING_TAKEOFF = auto()  # on the ground; we see to it that PX4 does not lift off after all
    ABORTING_CLIMB = auto()  # in the air; we see to it that PX4 does not climb on
    HANDING_OVER = auto()  # we stream on until PX4 is in Hold, so that it does not return to offboard mode by itself
    HANDED_OVER = auto()  # we gave the vehicle to PX4
    RELEASED = auto()  # a pilot, a ground station or a failsafe took it


class Trigger(Enum):
    """The events, in the order in which a tick brings them."""

    CHECK = auto()  # every tick: do we still have the vehicle?
    HAND_OVER = auto()  # a fault or a time-out ends our flying; in offboard mode it comes once we are at rest
    TAKEOFF = auto()  # this and the next six are commands
    NEW_TASK = auto()  # a goal, a mission or a return
    HOLD = auto()
    RESUME = auto()
    LAND = auto()
    ARM = auto()  # a program's
    ADOPT = auto()  # a ground station's button, before the task that it means
    TICK = auto()  # every tick: has PX4 done as asked?
    TASK_LANDS = auto()  # the task wants to land, and we are at rest


COMMANDS = frozenset(
    {Trigger.TAKEOFF, Trigger.NEW_TASK, Trigger.HOLD, Trigger.RESUME, Trigger.LAND, Trigger.ARM, Trigger.ADOPT}
)

DETACHED = frozenset({State.IDLE, State.HANDED_OVER, State.RELEASED})  # nothing depends on this process
PASSIVE = DETACHED | {State.ABORTING_TAKEOFF, State.ABORTING_CLIMB, State.HANDING_OVER}
ACTIVE = frozenset(State) - PASSIVE
ENGAGING = frozenset({State.REQUESTING_HOLD, State.REQUESTING_OFFBOARD})
LANDING = frozenset({State.REQUESTING_LAND, State.LANDING})
PRESTREAMING = frozenset({State.REQUESTING_OFFBOARD, State.RECOVERING})  # the setpoint follows the vehicle
ADOPTING = frozenset({State.LISTENING, State.RECLAIMING})
STREAMING = PRESTREAMING | ADOPTING | frozenset({State.OFFBOARD, State.REQUESTING_LAND, State.HANDING_OVER})

# What the fleet is told. In offboard mode the pilot tells holding, flying and braking apart.
REPORTED = {
    State.IDLE: FlightState.IDLE,
    State.TAKING_OFF: FlightState.TAKING_OFF,
    State.REQUESTING_HOLD: FlightState.ENGAGING,
    State.REQUESTING_OFFBOARD: FlightState.ENGAGING,
    State.RECOVERING: FlightState.ENGAGING,
    State.OFFBOARD: FlightState.HOLDING,
    State.LISTENING: FlightState.BRAKING,
    State.RECLAIMING: FlightState.ENGAGING,
    State.REQUESTING_LAND: FlightState.LANDING,
    State.LANDING: FlightState.LANDING,
    State.ABORTING_TAKEOFF: FlightState.IDLE,
    State.ABORTING_CLIMB: FlightState.HANDED_OVER,
    State.HANDING_OVER: FlightState.HANDED_OVER,
    State.HANDED_OVER: FlightState.HANDED_OVER,
    State.RELEASED: FlightState.RELEASED,
}
PASSIVE_REPORTS = frozenset(REPORTED[state] for state in PASSIVE)
