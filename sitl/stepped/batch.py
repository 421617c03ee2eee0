"""Many flights, on any executor. Each depends on its scenario alone, so the workers change no result."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from companion.config.errors import InputError
from companion.config.vehicle import PlannerName
from sitl.output.folder import cannot_write, flight_folder, write_flight
from sitl.output.summary import Summary
from sitl.scenario import Scenario, load_scenario
from sitl.stepped.runner import fly

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 10


def load_scenarios(paths: Iterable[Path]) -> list[Scenario]:
    """Read every file before anything flies. Two scenarios of one name would share a folder, so that is refused."""
    scenarios, path_of_name = [], dict[str, Path]()
    for path in paths:
        scenario = load_scenario(path)
        folded = scenario.name.casefold()  # some file systems ignore case
        if folded in path_of_name:
            raise InputError(
                f"{path}: name: '{scenario.name}' is also the name in {path_of_name[folded]}, and one flight's "
                "output would overwrite the other's; rename one, or give it once"
            )
        path_of_name[folded] = path
        scenarios.append(scenario)
    return scenarios


def fly_into(
    scenario: Scenario,
    out: Path,
    planner: PlannerName | None = None,
    plot: bool = False,
    log: bool = False,
    film: bool = False,
) -> Summary:
    """Fly, and write the flight's folder under `out`."""
    folder = flight_folder(out, scenario.name)
    try:
        flight = fly(scenario, planner, folder if log else None)
    except OSError as error:
        raise cannot_write(folder, error) from error
    return write_flight(
        folder,
        scenario,
        flight.truth,
        plot=plot,
        film=film,
        planner=flight.planner,
        error=flight.error,
        pilots=flight.pilots,
    )


@contextmanager
def open_executor(jobs: int, scheduler: str | None = None) -> Iterator[Executor | None]:
    """A Dask cluster, or `jobs` local processes. For one job it is None, which means "in this process"."""
    if scheduler is not None:
        from distributed import Client

        try:
            client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: {error}; give a running one, as tcp://HOST:PORT") from error
        with client:
            yield client.get_executor(pure=False)
    elif jobs == 1:
        yield None
    else:
        # Ctrl-C ends a worker at once and quietly; the parent reports it.
        context, on_interrupt = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_DFL)
        with ProcessPoolExecutor(jobs, context, initializer=signal.signal, initargs=on_interrupt) as pool:
            yield pool


def run_all(
    function: Callable[[Job], Result],
    jobs: Sequence[Job],
    executor: Executor | None,
    title: str,
    on_result: Callable[[Result], None] = lambda _: None,
) -> list[Result]:
    """Results in the order of `jobs`. `on_result` gets each as it comes; a terminal also shows a progress bar."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=Console().is_terminal,
    ) as progress:
        if executor is None:
            results = []
            for job in progress.track(jobs, description=title):
                results.append(function(job))
                on_result(results[-1])
            return results
        futures = [executor.submit(function, job) for job in jobs]
        try:
            for future in progress.track(as_completed(futures), total=len(futures), description=title):
                on_result(future.result())
        except BrokenExecutor as error:
            raise SystemExit("error: a worker process was killed; if memory ran out, use fewer --jobs") from error
        finally:
            for future in futures:
                future.cancel()
        return [future.result() for future in futures]
