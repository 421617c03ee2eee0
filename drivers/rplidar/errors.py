"""Where programs written for the first release import `LidarError` from."""

from drivers.lidar.errors import LidarError

__all__ = ["LidarError"]
