"""The console's source when it is on the fleet link: pictures of the present, and commands with their answers."""

import asyncio
import math
import time
from collections import defaultdict, deque
from typing import Any

from companion.client import FleetClient, Vehicle
from companion.client.start import start_of
from companion.config.errors import InputError
from companion.console.picture import (
    EVENTS_SHOWN,
    TRAIL_POINTS,
    Chart,
    Point,
    draw_event,
    draw_last_command,
    extends_trail,
)
from companion.console.plans import Plans, check_plan
from companion.console.requests import Action, FollowRequest, GoToRequest, HoldAll, Order, PlanRequest, RequestError
from drivers.data.command import Command, CommandKind, Mission, Source
from drivers.data.map import VehicleMap
from drivers.data.report import Event, LastCommand, Severity

TRAIL_PERIOD_S = 0.2
OLDEST_PICTURE_S = 5.0  # a command given on an older picture was stuck on the way, or given blind
ECHO_S = 5.0  # a view that is slow on its way makes the command in it seem later
_NO_KEY = "Watching only: start the console with the fleet's key (--key) to command vehicles and see their detail."


class LiveFleet:
    def __init__(self, client: FleetClient) -> None:
        self._client = client
        self._chart = Chart()
        self._trails: dict[int, deque[Point]] = defaultdict(lambda: deque(maxlen=TRAIL_POINTS))
        self._commands: dict[int, tuple[float, dict[str, Any]]] = {}  # our own last, and when it was answered
        self._maps: dict[int, tuple[VehicleMap, str]] = {}  # with a name that changes when it does
        self._plans = Plans()
        self._deliveries: dict[int, asyncio.Task[None]] = {}
        self._own_events: deque[tuple[int, Event]] = deque(maxlen=EVENTS_SHOWN)
        self._lost: set[int] = set()
        self._wall_offset_s = time.time() - time.monotonic()

    async def run(self) -> None:
        """Keeps the trails and notes lost vehicles, whether or not a browser is open."""
        try:
            while True:
                self._follow_vehicles()
                await asyncio.sleep(TRAIL_PERIOD_S)
        finally:
            for delivery in self._deliveries.values():
                delivery.cancel()

    def picture(self) -> dict[str, Any]:
        events = sorted([*self._client.events, *self._own_events], key=lambda told: told[1].time_s)[-EVENTS_SHOWN:]
        return {
            "time_s": time.monotonic(),
            "source": self._client.url,
            "can_command": self._client.can_command,
            "warning": self._client.diagnosis() if self._client.can_command else _NO_KEY,
            "playback": None,
            "vehicles": [self._draw(vehicle) for vehicle in self._client.vehicles.values()],
            "origin": self._chart.origin_deg,
            "events": [draw_event(vehicle_id, event, self._time_of_day(event)) for vehicle_id, event in events],
        }

    def map(self, vehicle_id: int) -> dict[str, Any]:
        vehicle = self._client.vehicles.get(vehicle_id)
        return self._chart.draw_map(vehicle.map if vehicle else VehicleMap())

    async def read_plan(self, raw: bytes, vehicle_id: int | None) -> dict[str, Any]:
        vehicle = self._client.vehicles.get(vehicle_id or 0)
        checked = await asyncio.to_thread(check_plan, raw, start_of(vehicle) if vehicle else None)
        self._plans.keep(checked)
        return checked.told

    def act(self, action: Action) -> None:
        if not self._client.can_command:
            raise RequestError(_NO_KEY)
        if isinstance(action, HoldAll):
            if not self._client.vehicles:
                raise RequestError("No vehicle has been heard, so none was told to hold.")
            for vehicle_id in self._client.vehicles:
                self._command(vehicle_id, CommandKind.HOLD)
            return
        if not isinstance(action, Order | GoToRequest | FollowRequest | PlanRequest):
            raise RequestError("This console is live; it replays nothing.")
        if action.do != "hold" and not 0 <= time.monotonic() - action.seen_s <= OLDEST_PICTURE_S:
            raise RequestError("Not sent: the page was out of date. Look again, and repeat the command.")
        if isinstance(action, Order):
            for vehicle_id in dict.fromkeys(action.vehicles):
                height_m = action.height_m if action.do == "takeoff" else None
                self._command(vehicle_id, CommandKind[action.do.upper()], height_m=height_m)
            return
        if isinstance(action, PlanRequest):
            self._send_plan(action)
            return
        for target in action.targets:
            if isinstance(action, FollowRequest):
                offset_m = (target.north_m, target.east_m)
                self._command(target.vehicle, CommandKind.FOLLOW, leader=action.leader, offset_m=offset_m)
                continue
            goal = self._chart.position(target.north_m, target.east_m)
            if goal is None:
                raise RequestError("Not sent: no vehicle has a position yet, so the map has no place on Earth.")
            self._command(target.vehicle, CommandKind.GOTO, place=goal[:2], height_m=action.height_m)

    def _send_plan(self, request: PlanRequest) -> None:
        if request.do == "fence":
            mission: Mission | None = self._plans.geofence(request.plan) if request.plan else Mission(())
        elif len(request.vehicles) > 1:
            raise RequestError("Not sent: a mission is for one vehicle.")
        else:
            mission = self._plans.mission(request.plan) if request.plan else None
        for vehicle_id in dict.fromkeys(request.vehicles):
            self._command(vehicle_id, CommandKind[request.do.upper()], mission=mission)

    def _command(self, vehicle_id: int, kind: CommandKind, **fields: Any) -> None:
        """A new command ends the retries of the vehicle's previous one."""
        if vehicle_id in self._deliveries:
            self._deliveries[vehicle_id].cancel()
        told = {"kind": kind.name.lower(), "by": "this console", "arguments": Command(0, kind, **fields).arguments}
        self._commands[vehicle_id] = math.inf, told | {"status": "sending", "text": ""}
        self._deliveries[vehicle_id] = asyncio.create_task(self._deliver(vehicle_id, kind, fields, told))

    async def _deliver(self, vehicle_id: int, kind: CommandKind, fields: dict[str, Any], told: dict[str, str]) -> None:
        try:
            outcome = await self._client.send(vehicle_id, kind, **fields)
            status = "accepted" if outcome.accepted else "refused" if outcome.answered else "unanswered"
            text = outcome.describe()
        except InputError as error:
            status, text = "unanswered", f"not sent: {error}"
        self._commands[vehicle_id] = time.monotonic(), told | {"status": status, "text": text}
        named = f"{kind.name} ({told['arguments']})" if told["arguments"] else kind.name
        self._note(vehicle_id, Severity.INFO if text == "accepted" else Severity.WARNING, f"{named} {text}")

    def _draw(self, vehicle: Vehicle) -> dict[str, Any]:
        vehicle_id = vehicle.vehicle_id
        if vehicle_id not in self._maps or self._maps[vehicle_id][0] is not vehicle.map:
            self._maps[vehicle_id] = vehicle.map, str(time.time_ns())
        more = {"command": self._last_command(vehicle), "map_version": self._maps[vehicle_id][1]}
        return self._chart.draw(vehicle, self._trails[vehicle_id]) | more

    def _last_command(self, vehicle: Vehicle) -> dict[str, Any] | None:
        """Our own, until the vehicle tells of a later one. Only we know of one that never reached it."""
        answered_s, own = self._commands.get(vehicle.vehicle_id, (-math.inf, None))
        last = vehicle.view and vehicle.view.last_command
        if own is None or (last and last.time_s > answered_s and not _is_echo(last, own, answered_s)):
            return draw_last_command(vehicle)
        return own | {"uploaded": self._client.upload_share(vehicle.vehicle_id)}

    def _follow_vehicles(self) -> None:
        for vehicle_id, vehicle in self._client.vehicles.items():
            if vehicle.position:
                trail, point = self._trails[vehicle_id], self._chart.place(vehicle.position)
                if extends_trail(trail[-1] if trail else None, point):
                    trail.append(point)
            if vehicle.lost and vehicle_id not in self._lost:
                self._lost.add(vehicle_id)
                self._note(vehicle_id, Severity.ERROR, "Lost: nothing is heard from it")
            elif not vehicle.lost and vehicle_id in self._lost:
                self._lost.remove(vehicle_id)
                self._note(vehicle_id, Severity.INFO, "Heard again")

    def _note(self, vehicle_id: int, severity: Severity, text: str) -> None:
        self._own_events.append((vehicle_id, Event(time.monotonic(), severity, text)))

    def _time_of_day(self, event: Event) -> str:
        return time.strftime("%H:%M:%S", time.localtime(event.time_s + self._wall_offset_s))


def _is_echo(last: LastCommand, own: dict[str, Any], answered_s: float) -> bool:
    same = (last.kind.name.lower(), last.arguments, last.source) == (own["kind"], own["arguments"], Source.OPERATOR)
    return same and last.time_s - answered_s < ECHO_S
