"""Runs a log's inputs through the pilot again, and compares what comes out."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from math import isclose, isnan
from pathlib import Path

from companion.config.errors import InputError
from companion.flight.pilot import Pilot
from companion.service.log.reader import FlightLog
from companion.service.log.records import LoggedOutput
from companion.service.log.timeline import Timeline
from drivers.data.report import Event

TOLERANCE = 1e-6  # another processor may round the last bits otherwise
DEGREE_TOLERANCE = 1e-10


@dataclass
class ReplayResult:
    ticks: int = 0
    differing: int = 0
    first_difference: str = ""
    stopped: str = ""  # why the rest of the log could not be replayed
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def replay(path: Path) -> ReplayResult:
    """The pilot remembers, so a file that continues a run is replayed from that run's first file."""
    logs = FlightLog(path).run
    pilot, timeline = Pilot(logs[0].config), Timeline()
    result = ReplayResult(events=timeline.events)
    for tick in logs[-1].run_ticks():
        if tick.number != result.ticks:
            if result.ticks == 0:
                raise InputError(f"{path}: the run's first ticks are missing, so it cannot be replayed")
            result.stopped = f"ticks are missing from tick {result.ticks} on"
            break
        try:
            output = LoggedOutput.of(pilot.tick(tick.input))
        except Exception as error:  # the logged pilot came through this tick, so it is a finding
            result.stopped = f"the pilot raised {error!r} on tick {tick.number}"
            break
        result.ticks += 1
        timeline.add(tick.input.now_s, tick.input.commands, output)
        if found := difference(_comparable(tick.output), _comparable(output), "output"):
            result.differing += 1
            where = f"tick {tick.number}, {tick.input.now_s:.2f} s"
            result.first_difference = result.first_difference or f"{where}: {found}"
    result.warnings = [f"{log.path}: {warning}" for log in logs for warning in log.warnings]
    if result.ticks == 0 and not result.stopped:
        raise InputError(f"{path}: the log holds no ticks")
    return result


def _comparable(output: LoggedOutput) -> LoggedOutput:
    """A traceback names files, which lie elsewhere on another machine. `limited_by` only explains the plan."""
    return replace(output, error=output.error.strip().rpartition("\n")[2], limited_by="")


def difference(logged: object, replayed: object, name: str) -> str:
    """The first place where the two differ, or ""."""
    if is_dataclass(logged) and type(logged) is type(replayed):
        parts = [(f".{f.name}", getattr(logged, f.name), getattr(replayed, f.name)) for f in fields(logged)]
    elif isinstance(logged, tuple) and isinstance(replayed, tuple) and len(logged) == len(replayed):
        names = [f".{each}" for each in getattr(logged, "_fields", ())] or [f"[{i}]" for i in range(len(logged))]
        parts = list(zip(names, logged, replayed, strict=True))
    else:
        same = logged == replayed
        if isinstance(logged, float) and isinstance(replayed, float):
            tolerance = DEGREE_TOLERANCE if name.endswith("_deg") else TOLERANCE
            same = isclose(logged, replayed, rel_tol=0, abs_tol=tolerance) or (isnan(logged) and isnan(replayed))
        return "" if same else f"{name} was {logged!r:.200} and is now {replayed!r:.200}"
    return next(filter(None, (difference(old, new, name + part) for part, old, new in parts)), "")
