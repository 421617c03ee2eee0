"""A flight log boiled down to what a person asks first, and its picture."""

from dataclasses import dataclass, field
from math import hypot, isfinite, nan
from pathlib import Path

import numpy as np

from companion.config.errors import InputError
from companion.flight.state.frame import turned
from companion.flight.state.vehicle import StateTracker
from companion.service.log.reader import FlightLog
from drivers.data.report import Event, FlightState, Severity

SANE = 1e7  # no logged length, speed or time is larger; one that is would only break the axes
HIT_CELL_M = 0.05
SEVERITY_COLOURS = {Severity.INFO: "#555555", Severity.WARNING: "#b8860b"}
FAULT_COLOUR = "#c0392b"
STATE_COLOURS = {
    FlightState.TAKING_OFF: "#d6eaf8",
    FlightState.LANDING: "#d6eaf8",
    FlightState.BRAKING: "#f5b7b1",
    FlightState.HANDED_OVER: "#fdebd0",
    FlightState.RELEASED: "#e8daef",
}
NUMBERED_EVENTS = 60


@dataclass
class Account:
    """Places are in the steady frame."""

    flown: list[tuple[float, ...]] = field(default_factory=list)  # time, north, east, height, speed, state
    planned: list[tuple[float, ...]] = field(default_factory=list)  # time, north, east, height, speed
    nearest: list[tuple[float, float]] = field(default_factory=list)  # time, distance
    hits: set[tuple[int, int]] = field(default_factory=set)  # cells
    goals: set[tuple[float, float]] = field(default_factory=set)
    fence: list[tuple[float, float]] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def account_of(log: FlightLog) -> Account:
    account, tracker, views = Account(events=log.timeline()), StateTracker(), log.views()
    view = next(views, None)
    for _, tick, output in log.ticks():
        try:
            vehicle = tracker.update(tick, in_control=bool(output.reference))
        except (ValueError, ArithmeticError):
            continue
        pose = vehicle.fresh_pose
        if pose is None or not sum(map(abs, (*pose, vehicle.height_m, vehicle.frame.yaw_rad))) < SANE * len(pose):
            continue
        account.flown.append((tick.now_s, pose.north_m, pose.east_m, vehicle.height_m, vehicle.speed_mps, output.state))
        planned = (nan,) * 4
        if output.reference:
            (north_m, east_m, down_m), velocity, *_ = output.reference[0]
            planned = (north_m, east_m, vehicle.ground_down_m - down_m, hypot(*velocity[:2]))
        account.planned.append((tick.now_s, *planned))
        while view and not view.time_s > tick.now_s:
            if view.time_s == tick.now_s and vehicle.in_air:
                offsets = (*view.returns, *view.fence, *([view.goal] if view.goal else ()))
                steady = [turned(north, east, -vehicle.frame.yaw_rad) for north, east in offsets]
                places = [(pose.north_m + north, pose.east_m + east) for north, east in steady]
                if sum(abs(north) + abs(east) for north, east in places) < SANE * len(places):
                    hits, rest = places[: len(view.returns)], places[len(view.returns) :]
                    account.hits |= {(round(north / HIT_CELL_M), round(east / HIT_CELL_M)) for north, east in hits}
                    account.fence = rest[: len(view.fence)] or account.fence
                    account.goals |= {(round(north, 1), round(east, 1)) for north, east in rest[len(view.fence) :]}
                account.nearest.append((tick.now_s, nan if view.least_clearance_m is None else view.least_clearance_m))
            view = next(views, None)
    return account


def _table(rows: list[tuple[float, ...]] | list[tuple[float, float]], width: int) -> np.ndarray:
    table = np.array(rows, float).reshape(-1, width)
    return np.where(np.abs(table) < SANE, table, nan).T


def draw(account: Account, title: str, clearance_m: float | None, path: Path) -> None:
    """Events carry the numbers that they have in `account.events`, counted from one."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 7), layout="constrained")
    axes = figure.subplot_mosaic([["map", name] for name in ("speed", "height", "nearest", "error")])
    times_s, north_m, east_m, height_m, speed_mps, states = _table(account.flown, 6)
    _, plan_north_m, plan_east_m, plan_height_m, plan_speed_mps = _table(account.planned, 5)
    figure.suptitle(title, parse_math=False)

    ground = axes["map"]
    hits_m = np.array(sorted(account.hits), float).reshape(-1, 2) * HIT_CELL_M
    ground.plot(hits_m[:, 1], hits_m[:, 0], ".", color="#7f8c8d", markersize=2, label="lidar hits")
    ground.plot(plan_east_m, plan_north_m, "--", color="#e67e22", label="planned")
    ground.plot(east_m, north_m, color="#1f618d", label="estimated")
    if account.goals:
        ground.plot(*np.array(sorted(account.goals)).T[::-1], "x", color="#1e8449", markersize=9, label="goal")
    if account.fence:
        ground.plot(*np.array([*account.fence, account.fence[0]]).T[::-1], ":", color=FAULT_COLOUR, label="fence")
    ground.set(xlabel="east (m)", ylabel="north (m)")
    ground.set_aspect("equal", adjustable="datalim")
    ground.legend(loc="best", fontsize=8)

    for name, estimated, planned in (("speed", speed_mps, plan_speed_mps), ("height", height_m, plan_height_m)):
        axes[name].plot(times_s, planned, "--", color="#e67e22")
        axes[name].plot(times_s, estimated, color="#1f618d")
    axes["nearest"].plot(*_table(account.nearest, 2), color="#1f618d")
    if clearance_m:
        axes["nearest"].axhline(clearance_m, color=FAULT_COLOUR, linestyle=":", label="clearance")
        axes["nearest"].legend(loc="upper right", fontsize=8)
    axes["error"].plot(times_s, np.hypot(north_m - plan_north_m, east_m - plan_east_m), color="#1f618d")
    labels = {"speed": "speed (m/s)", "height": "height (m)", "nearest": "nearest hit (m)", "error": "off plan (m)"}
    for name, label in labels.items():
        axes[name].set_ylabel(label)
        axes[name].set_ylim(0, 1.1 * max(axes[name].get_ylim()[1], 0.5))
        if name != "speed":
            axes[name].sharex(axes["speed"])
        for state, colour in STATE_COLOURS.items():
            if (states == state).any():
                band = {"transform": axes[name].get_xaxis_transform(), "label": state.name.lower().replace("_", " ")}
                axes[name].fill_between(times_s, 0, 1, where=states == state, color=colour, zorder=0, **band)  # type: ignore[arg-type]
    axes["error"].set_xlabel("time on the autopilot's clock (s)")
    if axes["height"].get_legend_handles_labels()[0]:
        axes["height"].legend(loc="lower center", ncols=5, fontsize=8)

    for number, event in enumerate(account.events[:NUMBERED_EVENTS], 1):
        if len(times_s) == 0 or not (isfinite(event.time_s) and abs(event.time_s) < SANE):
            continue
        colour = SEVERITY_COLOURS.get(event.severity, FAULT_COLOUR)
        speed = axes["speed"]
        speed.axvline(event.time_s, color=colour, linewidth=0.6)
        level = 1.02 + 0.1 * (number % 3)
        speed.text(
            event.time_s,
            level,
            str(number),
            color=colour,
            fontsize=7,
            ha="center",
            transform=speed.get_xaxis_transform(),
        )
        if event.severity < Severity.INFO:
            at = min(int(np.searchsorted(times_s, event.time_s)), len(times_s) - 1)
            ground.plot(east_m[at], north_m[at], "o", color=colour, markersize=5)
            ground.annotate(str(number), (east_m[at], north_m[at]), (5, 5), textcoords="offset points", color=colour)
    try:
        figure.savefig(path, dpi=110, format="png")
    except OSError as error:
        raise InputError(f"{path}: cannot write the picture: {error.strerror}; choose another --out") from None
