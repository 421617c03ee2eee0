"""The thread that the pilot ticks on."""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

Argument = TypeVar("Argument")
Result = TypeVar("Result")


class Worker(Generic[Argument, Result]):
    """Calls one function on one thread, in order.

    The standard thread pool joins its threads at exit, so one hung call would keep the process alive.
    """

    def __init__(self, function: Callable[[Argument], Result], name: str) -> None:
        self._function = function
        self._jobs: SimpleQueue[tuple[Argument, asyncio.Future[Result]]] = SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, argument: Argument) -> asyncio.Future[Result]:
        """The function's result or exception, on the running event loop."""
        future: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._jobs.put((argument, future))
        return future

    def _serve(self) -> None:
        while True:
            argument, future = self._jobs.get()
            try:
                _settle(future, future.set_result, self._function(argument))
            except Exception as error:
                _settle(future, future.set_exception, error)


def _settle(future: asyncio.Future[Result], setter: Callable[[Any], None], outcome: object) -> None:
    with suppress(RuntimeError):  # the loop has closed, and nobody waits any more
        future.get_loop().call_soon_threadsafe(lambda: None if future.done() else setter(outcome))
