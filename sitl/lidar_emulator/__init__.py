"""Emulated lidars: their sample bytes, their answers to requests, and their pseudo-terminal."""

from sitl.lidar_emulator.device import LidarEmulator

__all__ = ["LidarEmulator"]
