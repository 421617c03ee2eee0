"""What goes into one tick of the pilot and what comes out. Flight, simulation and replay all use these."""

from dataclasses import dataclass
from enum import StrEnum

from companion.flight.setpoints.reference import Reference
from companion.flight.state.frame import SteadyFrame
from companion.flight.view import Scene, view_of
from companion.perception.surroundings import Surroundings
from companion.planning.plan import Plan
from drivers.data.command import Answer, Command, CommandKind
from drivers.data.odometry import Odometry
from drivers.data.payload import PayloadCommand
from drivers.data.pose import Pose
from drivers.data.report import Event, FlightState, Notice, VehicleReport, VehicleView
from drivers.data.scan import Scan
from drivers.data.setpoint import Request, Setpoint
from drivers.data.status import AutopilotStatus
from drivers.data.target import Target


class FaultKind(StrEnum):
    LIDAR_UNPLUGGED = "lidar_unplugged"
    LOG_FAILED = "log_failed"
    SHUTDOWN = "shutdown"
    DUPLICATE_ID = "duplicate_id"
    STARTING = "starting"
    PREFLIGHT_FAILED = "preflight_failed"
    PREFLIGHT_WARNING = "preflight_warning"
    FLEET_LINK_LOST = "fleet_link_lost"
    GATEWAY_DOWN = "gateway_down"
    CONSOLE_LOST = "console_lost"


@dataclass(frozen=True)
class Fault:
    """Something that only the shell round the pilot can know. It is passed on every tick while it holds."""

    kind: FaultKind
    detail: str = ""
    remedy: str = ""


def merged_faults(faults: tuple[Fault, ...]) -> dict[str, Fault]:
    """One fault of each kind, with the details and remedies of all."""
    merged: dict[str, Fault] = {}
    for fault in faults:
        if first := merged.get(fault.kind):
            detail = "; ".join(filter(None, (first.detail, fault.detail)))
            fault = Fault(fault.kind, detail, "; ".join(filter(None, (first.remedy, fault.remedy))))
        merged[fault.kind] = fault
    return merged


class Silence(StrEnum):
    """Why the stream stopped by itself."""

    MODE = "PX4 left offboard mode"
    GAP = "the service was held up for as long as PX4 waits for setpoints"
    STALL = "the planner stayed dead"
    LINK = "nothing came from PX4"
    CUT = "the link was down for as long as PX4 waits for setpoints"


@dataclass(frozen=True)
class StreamReport:
    serial: int = 0  # of the reference that flies, or flew last
    engagement: int = 0
    silence: Silence | None = None  # holds until the next engagement
    frames: tuple[SteadyFrame, ...] = ()  # the latest estimator resets, oldest first
    sent: tuple[tuple[float, Setpoint], ...] = ()  # since the last report, in the steady frame; for the log


@dataclass(frozen=True)
class TickInput:
    """All that arrived since the last tick. A tick runs on every scan, and at 10 Hz when none comes."""

    now_s: float
    scan: Scan | None = None
    poses: tuple[Pose, ...] = ()  # oldest first, as the autopilot sent them
    status: AutopilotStatus | None = None
    reports: tuple[VehicleReport, ...] = ()
    commands: tuple[Command, ...] = ()
    stream: StreamReport = StreamReport()
    faults: tuple[Fault, ...] = ()
    lead_s: float = 0.02  # how long the shell needs to hand this tick's plan to the stream
    target: Target | None = None  # an outside program's newest setpoint
    odometry: Odometry | None = None  # the lidar odometry's newest


@dataclass(frozen=True, eq=False)
class TickOutput:
    time_s: float
    state: FlightState
    reference: Reference | None  # None: stream nothing
    requests: tuple[Request, ...]
    answers: tuple[Answer, ...]
    events: tuple[Event, ...]
    notices: tuple[Notice, ...]
    report: VehicleReport | None
    plan: Plan | None  # only if this tick planned
    ready: bool  # no condition blocks a take-off or, in the air, taking control
    arrived: bool  # at rest at the end of the last goal or mission
    in_control: bool  # False: the process may exit
    error: str  # the traceback, if the planner raised
    scene: Scene
    doing: CommandKind | None = None  # the command whose task is being flown
    program_refusal: str = ""  # why an outside program may not command the vehicle
    payload: tuple[PayloadCommand, ...] = ()

    @property
    def surroundings(self) -> Surroundings | None:
        return self.scene.surroundings

    def view(self) -> VehicleView:
        return view_of(self.scene, self.time_s, self.state, self.reference, self.notices)
