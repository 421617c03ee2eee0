"""Flights for the log's tests, and ways to damage their files."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from mcap.reader import make_reader
from mcap.writer import Writer

from companion.flight.tick import Fault, FaultKind
from companion.service.log.writer import LogWriter
from drivers.data.command import CommandKind, ItemKind, Mission, MissionItem
from drivers.data.report import FlightState
from tests.flight.bench import Bench, make_config, place

FORMAT_1 = Path(__file__).with_name("format-1.mcap")
SECTIONS = {"fence": {"polygon_m": [(-4, -5), (-4, 5), (14, 5), (14, -5)]}}


class SyncedLog(LogWriter):
    """In many chunks, as the recorder leaves it."""

    def write(self, tick, output, wall_s=None):
        super().write(tick, output, wall_s)
        if self.next_index % 4 == 0:
            self.sync()


def record_flight(path):
    """With every kind of input: a mission, a refused command, a peer, a reset, a stall and faults."""
    with SyncedLog(path, make_config(**SECTIONS)) as log:
        bench = Bench([{"circle": (5, 0.2), "radius_m": 0.5}], height_m=0, log=log, **SECTIONS)
        bench.goto(3, 3)
        items = (MissionItem(1, ItemKind.TAKEOFF, altitude_m=2.0), MissionItem(2, ItemKind.WAYPOINT, place(10, 0)))
        bench.command(CommandKind.MISSION, mission=Mission(items))
        bench.reports = (replace(bench.output.report, vehicle_id=2),)
        bench.until(lambda: bench.speed_mps > 1, 20)
        bench.autopilot.reset_estimator((3, 0))
        bench.planner_stalled = True
        bench.run(1.2)
        bench.planner_stalled, bench.faults = False, (Fault(FaultKind.LIDAR_UNPLUGGED, "gone"),)
        bench.run(1)
        bench.faults = ()
        bench.arrive((10, 0))
        bench.command(CommandKind.LAND)
        bench.until_state(FlightState.IDLE, 15)
    bench.log = None
    return bench


def rewrite(source, target, edit):
    """A sound MCAP file with `edit(topic, payload)` for each message, which None leaves out."""
    with source.open("rb") as old, target.open("wb") as new:
        reader, writer = make_reader(old), Writer(new)
        writer.start(library=reader.get_header().library)
        for _, channel in sorted(reader.get_summary().channels.items()):
            writer.register_channel(channel.topic, "json", 0)
        for _, channel, message in reader.iter_messages(log_time_order=False):
            if (payload := edit(channel.topic, message.data)) is not None:
                writer.add_message(channel.id, message.log_time, payload, message.log_time)
        writer.finish()
    return target


def companion(*arguments):
    command = [sys.executable, "-m", "companion.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
