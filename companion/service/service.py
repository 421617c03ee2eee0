"""The on-board process: starts its parts, and ends them in an order that leaves the vehicle in PX4's Hold."""

import asyncio
import gc
import json
import signal
import sys
import time
from contextlib import closing

from companion.config.links import load_key
from companion.config.schema import Config
from companion.flight.authority.states import State
from companion.flight.setpoints.stream import SetpointStream
from companion.service.control import ControlLoop
from companion.service.devices import Devices
from companion.service.inbox import Inbox
from companion.service.indoors import IndoorLoop
from companion.service.journal import logger
from companion.service.last_resort import hand_over
from companion.service.log.recorder import Recorder
from companion.service.preflight import Preflight
from companion.service.requests import RequestGate
from companion.service.sources import opened_gateway
from companion.service.statistics import Statistics, write_statistics
from companion.service.streamer import Streamer
from companion.service.systemd import Notifier
from drivers.data.pose import Pose
from drivers.data.scan import Scan

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
STOP_WITHIN_S = 15.0  # less than systemd waits
POLL_S = 0.05
# The stream waits this long for a busy planner thread after each system call; the default is 5 ms.
SWITCH_INTERVAL_S = 0.001


async def serve(config: Config) -> bool:
    """Runs until a signal asks it to stop. False if a fault of its own ended it. Raises InputError at the start."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    # Not the loop's own handlers: it restores the defaults as it closes, and a second signal would then kill us.
    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number, handler in before.items():
        if number != signal.SIGHUP or handler != signal.SIG_IGN:  # nohup must outlive its terminal
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    try:
        return await _serve_until(stop, config)
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if stop.is_set() else handler)


async def _serve_until(stop: asyncio.Event, config: Config) -> bool:
    stream, inbox, indoor_inbox, statistics = SetpointStream(config), Inbox(), Inbox(), Statistics()

    def take_pose(pose: Pose) -> None:
        stream.add_pose(pose)
        indoor_inbox.add_pose(pose)
        inbox.add_pose(pose)

    def take_scan(scan: Scan) -> None:
        indoor_inbox.add_scan(scan)  # first, since PX4 waits for the position
        inbox.add_scan(scan)

    async with Devices(config, load_key(config.fleet.key_file), take_pose, take_scan) as devices:
        with opened_gateway(devices) as gateway, closing(Notifier()) as notifier, closing(Recorder(config)) as recorder:
            preflight, gate = Preflight(devices, stream), RequestGate(devices.px4)
            streamer = Streamer(stream, devices.px4, gate, statistics)
            control = ControlLoop(
                devices, inbox, stream, streamer, gate, preflight, recorder, statistics, notifier, gateway
            )
            tasks = [
                asyncio.create_task(streamer.run(), name="setpoint stream"),
                asyncio.create_task(control.run(), name="control loop"),
                asyncio.create_task(preflight.follow_parameters(), name="preflight check"),
            ]
            if config.odometry.enabled or config.indoors.no_satellites:
                control.indoors = IndoorLoop(devices, indoor_inbox, notifier)
                tasks.append(asyncio.create_task(control.indoors.run(), name="lidar odometry"))
            for task in tasks:
                task.add_done_callback(lambda _: stop.set())
            _favour_the_stream()
            links = config.px4.url, config.lidar.port, config.fleet.url or "none"
            logger.info("Vehicle %d: PX4 on %s, lidar on %s, fleet link %s", config.id, *links)
            notifier.ready()
            await stop.wait()
            notifier.stopping()
            sound = await _wind_down(control, stream, tasks)
            if control.in_control:
                await hand_over(control.context, devices.px4, gate)
            await gate.drain()
    _leave_statistics(config, statistics)
    return sound


def _favour_the_stream() -> None:
    """Keeps the interpreter's own pauses short: a full collection would otherwise visit every imported module."""
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()


async def _wind_down(control: ControlLoop, stream: SetpointStream, tasks: list[asyncio.Task[None]]) -> bool:
    """Lets whichever parts still run brake and hand over. True if all of them were sound."""
    logger.info("Stopping")
    control.stop()
    streaming, deadline_s = tasks[0], time.monotonic() + STOP_WITHIN_S
    while not (control.has_let_go or streaming.done()) and time.monotonic() < deadline_s:  # noqa: ASYNC110
        await asyncio.sleep(POLL_S)
    failed = [task for task in tasks if task.done()]
    for task in failed:
        logger.critical("The %s failed", task.get_name(), exc_info=task.exception())
    for task in tasks:
        task.cancel()
    climbs = control.context.state is State.TAKING_OFF
    if climbs:
        logger.critical("The pilot could not stop the take-off: asking PX4 directly")
    elif stream.reference is not None:
        logger.critical("Could not stop along the plan: asking PX4 for Hold")
    return not failed and not climbs and stream.reference is None


def _leave_statistics(config: Config, statistics: Statistics) -> None:
    summary = statistics.summary()
    if not summary["streamed_s"]:
        logger.info("Stopped")
        return
    logger.info("Stopped. Statistics: %s", json.dumps(summary))
    if config.log.directory:
        try:
            write_statistics(config, summary)
        except OSError as error:
            logger.warning("Cannot keep the statistics in %s: %s", config.log.directory, error.strerror)
