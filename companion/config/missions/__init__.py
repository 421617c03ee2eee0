"""Missions from QGroundControl's files or from the autopilot, in the terms that the vehicle flies."""

from companion.config.missions.assembly import mission_from_items
from companion.config.missions.files import load_geofence, load_mission
from companion.config.missions.raw import RawItem

__all__ = ["RawItem", "load_geofence", "load_mission", "mission_from_items"]
