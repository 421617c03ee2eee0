"""Devices and wire formats. Imports nothing else of the project."""
