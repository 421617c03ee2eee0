"""A flight's folder: truth.csv, summary.json and, on request, flight.png and flight.gif."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile

from companion.config.errors import InputError
from sitl.output.measures import measure
from sitl.output.summary import LIVE, PilotRecord, Spread, Summary, summarise
from sitl.output.truth import TruthLog
from sitl.scenario import Scenario

OWN_FILES = ("truth.csv", "summary.json", "flight.png", "flight.gif", "vehicle-*.mcap")


def make_folder(folder: Path) -> Path:
    """One that is there but takes no files is refused now, and not after a flight."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder


def flight_folder(out: Path, name: str) -> Path:
    """Make `out/name`. What an earlier flight wrote there is removed, so that it is not taken for this one's."""
    folder = make_folder(out / name)
    try:
        if (folder / "truth.csv").exists():
            for path in [path for pattern in OWN_FILES for path in folder.glob(pattern)]:
                path.unlink()
    except OSError as error:
        raise cannot_write(folder, error) from error
    return folder


def write_flight(
    folder: Path,
    scenario: Scenario,
    truth: TruthLog,
    *,
    live: bool = False,
    plot: bool = False,
    film: bool = False,
    planner: str = "guarded",
    error: str = "",
    pilots: Mapping[int, PilotRecord] | None = None,
    step_ms: Spread | None = None,
) -> Summary:
    """Judge a flight and write its files, also when it failed or never began. `step_ms` is for real services."""
    measures = measure(scenario, truth)
    summary = summarise(scenario, measures, pilots or {}, planner, LIVE if live else None, error)
    summary.step_ms = step_ms or summary.step_ms
    try:
        truth.write(folder / "truth.csv")
        (folder / "summary.json").write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
        if plot and measures:
            from sitl.output.picture import draw_flight  # matplotlib is an extra, and slow to import

            draw_flight(scenario, measures, summary).savefig(folder / "flight.png")
        if film and measures:
            from sitl.output.film import write_film

            write_film(folder / "flight.gif", scenario, measures)
    except OSError as failure:
        raise cannot_write(folder, failure) from failure
    return summary


def cannot_write(folder: Path, error: OSError) -> InputError:
    return InputError(f"{folder}: cannot write there ({error.strerror}); choose another --out")
