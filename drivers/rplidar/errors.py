"""The driver's one error."""


class LidarError(Exception):
    """The lidar cannot be used now. The message is for the operator, and has the remedy."""
