"""Many fresh flights with typical errors and random faults, kept in a folder so that a run can stop and go on."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from fcntl import LOCK_EX, LOCK_NB, flock
from importlib.resources import files
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pydantic import BaseModel
from scipy.special import betaincinv

from companion.config.errors import InputError
from sitl.generators.aircraft import Document
from sitl.generators.worlds import SOLO_KINDS, as_yaml, generate
from sitl.output.folder import cannot_write, make_folder
from sitl.scenario import Scenario
from sitl.stepped.batch import run_all
from sitl.stepped.runner import fly

CONFIDENCE = 0.95
FLEET_ROUNDS = 8  # a kind with many vehicles has one turn in this many, so that each kind flies about as many


class World(NamedTuple):
    kind: str
    seed: int
    number: int


class Flown(BaseModel):
    """One line of flights.jsonl."""

    world: World
    code: str  # a digest of the source that flew it
    name: str
    passed: bool
    collided: bool
    reason: str


def worlds_of(kinds: Sequence[str], seed: int, count: int) -> list[World]:
    """The kinds take turns, so that a run which is stopped early is still a fair sample."""
    rounds = {kind: 1 if kind in SOLO_KINDS else FLEET_ROUNDS for kind in kinds}
    turns = ((kind, divmod(turn, rounds[kind])) for turn in itertools.count() for kind in kinds)
    return list(itertools.islice((World(kind, seed, number) for kind, (number, rest) in turns if not rest), count))


def upper_bound(events: int, flights: int) -> float:
    """The rate that the true one is below, with CONFIDENCE: Clopper and Pearson's exact bound, on one side."""
    return 1.0 if events == flights else float(betaincinv(events + 1, flights - events, CONFIDENCE))


def failure_path(folder: Path, name: str) -> Path:
    return folder / "failures" / f"{name}.yaml"


def fly_campaign(
    worlds: Sequence[World], folder: Path, executor: Executor | None, on_flown: Callable[[Flown], None]
) -> list[Flown]:
    """Flies those of `worlds` that the folder has no result of. Gives the results of all. Raises InputError."""
    with _opened(folder) as record:
        done = _read(record, folder)

        def keep(flown: Flown) -> None:
            if not flown.passed:
                failure_path(folder, flown.name).write_text(as_yaml(_document(flown.world)), encoding="utf-8")
            record.write(flown.model_dump_json().encode() + b"\n")
            done[flown.world] = flown
            on_flown(flown)

        code = source_digest()
        run_all(_fly, [(world, code) for world in worlds if world not in done], executor, "Flights", keep)
    return [done[world] for world in worlds]


def source_digest() -> str:
    digest = hashlib.sha256()
    for package in ("companion", "drivers", "sitl"):
        for path in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


@contextmanager
def _opened(folder: Path) -> Iterator[BinaryIO]:
    make_folder(folder / "failures")
    try:
        with (folder / "flights.jsonl").open("a+b", buffering=0) as record:
            flock(record, LOCK_EX | LOCK_NB)
            yield record
    except BlockingIOError:
        raise InputError(f"{folder}: another campaign is flying there; wait for it, or choose another --out") from None
    except OSError as error:
        raise cannot_write(folder, error) from error


def _read(record: BinaryIO, folder: Path) -> dict[World, Flown]:
    record.seek(0)
    *lines, unfinished = record.read().split(b"\n")
    try:
        results = [Flown.model_validate(json.loads(line)) for line in lines]
    except ValueError:
        raise InputError(f"{folder}: its flights.jsonl is damaged, or is no campaign's; choose another --out") from None
    if {each.code for each in results} - {source_digest()}:
        raise InputError(f"{folder}: other code flew these flights, and the rates would mix; choose another --out")
    if unfinished:  # the last run was killed while it wrote
        with suppress(OSError):
            record.truncate(record.tell() - len(unfinished))
    return {each.world: each for each in results}


def _document(world: World) -> Document:
    return generate(*world, faults=True) | {"errors": "typical"}


def _fly(job: tuple[World, str]) -> Flown:
    world, code = job
    summary = fly(Scenario.model_validate(_document(world))).summary
    collided = "collided" in summary.problems
    return Flown(
        world=world, code=code, name=summary.name, passed=summary.passed, collided=collided, reason=summary.reason
    )
