"""The choices that the simulator's commands offer. Light to import, so that `--help` is quick."""

from enum import StrEnum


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
