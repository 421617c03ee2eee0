"""An emulated RPLIDAR: its sample bytes, its answers to requests, and its pseudo-terminal."""

from sitl.lidar_emulator.device import LidarEmulator

__all__ = ["LidarEmulator"]
