"""The choices that the simulator's commands offer. Light to import, so that `--help` is quick."""

from enum import StrEnum
from typing import Annotated

import typer


class PlannerChoice(StrEnum):
    GUARDED = "guarded"
    PAPER = "paper"


class ErrorsChoice(StrEnum):
    NONE = "none"
    TYPICAL = "typical"


class WorldKind(StrEnum):
    FIELD = "field"
    TRAPS = "traps"
    CLUTTER = "clutter"
    CROWD = "crowd"
    SWARM = "swarm"
    BUILDINGS = "buildings"
    FORESTS = "forests"
    CORNERS = "corners"
    PEOPLE = "people"
    WEDGES = "wedges"


class BenchPlanner(StrEnum):
    GUARDED = "guarded"
    PAPER = "paper"
    ORCA = "orca"


class BenchPart(StrEnum):
    FLIGHTS = "flights"
    BEAMS = "beams"
    PEERS = "peers"
    RULE = "rule"
    DECODING = "decoding"
    SERVICE = "service"
    ENDURANCE = "endurance"


GATEWAY_PORT = 14540  # where programs that were written for PX4's SITL listen
GatewayPort = Annotated[
    int, typer.Option(min=1024, max=65000, help="With --gateway: the first vehicle's UDP port; the others' follow.")
]
