"""Scans and poses to points, tracks and a local map. Pure: no clock, socket or thread."""
