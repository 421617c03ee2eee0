"""Watch and command a fleet from Python. These names are the public surface."""

from companion.client.client import FleetClient
from companion.client.model import Outcome, Vehicle
from companion.config.errors import InputError
from companion.config.links import load_key
from companion.config.missions import load_geofence, load_mission
from drivers.data.report import FlightState

__all__ = [
    "FleetClient",
    "FlightState",
    "InputError",
    "Outcome",
    "Vehicle",
    "load_geofence",
    "load_key",
    "load_mission",
]
