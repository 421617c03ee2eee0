"""Delays on board a simulated aircraft."""

from collections import deque
from typing import Generic, TypeVar

EPSILON_S = 1e-6  # times that are sums of steps differ by rounding

Item = TypeVar("Item")


class DelayLine(Generic[Item]):
    """Gives each item back at the first step that is at least `delay_s` later, so a delay is rounded up."""

    def __init__(self, delay_s: float) -> None:
        self._delay_s = delay_s
        self._waiting: deque[tuple[float, Item]] = deque()

    def put(self, now_s: float, item: Item) -> None:
        self._waiting.append((now_s + self._delay_s - EPSILON_S, item))

    def take(self, now_s: float) -> list[Item]:
        due = []
        while self._waiting and self._waiting[0][0] <= now_s:
            due.append(self._waiting.popleft()[1])
        return due
