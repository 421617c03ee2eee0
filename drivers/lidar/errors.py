"""The drivers' errors."""


class LidarError(Exception):
    """The lidar cannot be used now. The message is for the operator, and has the remedy."""


class NotFoundError(LidarError):
    """The port is open, but no lidar of this family is on it."""

    def __init__(self, port: str, bauds: list[int]) -> None:
        tried = ", ".join(map(str, bauds))
        super().__init__(f"no lidar answers on {port} at {tried} baud; check lidar.port, the cable and power")
        self.bauds = bauds
