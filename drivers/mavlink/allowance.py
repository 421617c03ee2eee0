"""A bound on how much of something is done in a second."""


class Allowance:
    """A token bucket that may be overdrawn once, so that one large message still goes and is paid off after."""

    def __init__(self, rate_per_s: float, burst_s: float) -> None:
        self.rate_per_s = rate_per_s
        self._burst_s = burst_s
        self._free_from_s = float("-inf")

    def has_room(self, now_s: float) -> bool:
        return now_s >= self._free_from_s

    def spend(self, now_s: float, amount: float) -> None:
        self._free_from_s = max(self._free_from_s, now_s - self._burst_s) + amount / self.rate_per_s
