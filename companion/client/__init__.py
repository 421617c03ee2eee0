"""Watch and command a fleet from Python. These three names are the public surface."""

from companion.client.client import FleetClient
from companion.client.model import Outcome, Vehicle

__all__ = ["FleetClient", "Outcome", "Vehicle"]
