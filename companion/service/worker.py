"""The thread that the pilot ticks on."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Generic, TypeVar

Argument = TypeVar("Argument")
Result = TypeVar("Result")


class Worker(Generic[Argument, Result]):
    """Calls one function on one thread, in order.

    The standard thread pool joins its threads at exit, so one hung call would keep the process alive.
    """

    def __init__(self, function: Callable[[Argument], Result], name: str) -> None:
        self._function = function
        self._jobs: SimpleQueue[tuple[Argument, Future[Result]]] = SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, argument: Argument) -> asyncio.Future[Result]:
        """The function's result or exception, on the running event loop."""
        future: Future[Result] = Future()
        self._jobs.put((argument, future))
        return asyncio.wrap_future(future)

    def _serve(self) -> None:
        while True:
            argument, future = self._jobs.get()
            if not future.set_running_or_notify_cancel():
                continue
            try:
                future.set_result(self._function(argument))
            except Exception as error:
                future.set_exception(error)
