"""Scans that another program sends: over a local socket, or as MAVLink OBSTACLE_DISTANCE."""
