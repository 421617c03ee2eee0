"""Small scenarios and airframes for the simulator's tests."""

from companion.config.vehicle import Airframe
from sitl.generators.aircraft import PAPER, QUAD
from sitl.scenario import Scenario

QUAD_AIRFRAME = Airframe(**QUAD["airframe"])
PAPER_AIRFRAME = Airframe(**PAPER["airframe"])


def document(**keys):
    vehicles = [{"id": 1, "start": [0, 0], "goal": [8, 0]}]
    return {"format": 1, "name": "case", "seed": 3, "time_limit_s": 40, "defaults": QUAD, "vehicles": vehicles} | keys


def scenario(**keys):
    return Scenario.model_validate(document(**keys))
