"""This program's speed beside that of another checkout. They take turns, so that both meet the same machine."""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from companion.config.errors import InputError
from sitl.bench.flights import Row
from sitl.bench.service import measure_service
from sitl.generators.worlds import as_yaml, generate

BEAMS = 800
TRAPS = 24
HERE = Path(__file__).resolve().parents[2]


def compare(other: Path, scenarios: Sequence[Path], service_s: int, rounds: int, seed: int) -> list[Row]:
    """The median of each figure over the rounds. Without `scenarios`, `sim` flies generated traps."""
    if not (other / "companion/cli/__main__.py").is_file():
        raise InputError(f"--beside {other}: that is no checkout of this program; make one with `git worktree add`")
    pairs: dict[str, list[list[float]]] = {}
    with TemporaryDirectory() as scratch:
        paths = [each.resolve() for each in scenarios] or _traps(Path(scratch), seed)
        for _ in range(rounds):
            sources = HERE, other.resolve()
            services = [measure_service(service_s, seed=seed, source=each) for each in sources]
            loaded = measure_service(service_s, seed=seed, loaded=True)
            figures = {
                "scan_to_setpoint_median_ms": [each["scan_to_setpoint_ms"]["median"] for each in services],
                "step_p99_ms": [_step_p99_ms(each, seed) for each in sources],
                "sim_ms_per_second_flown": [_sim_ms(each, paths, Path(scratch) / "out") for each in sources],
                "service_processor_share": [each["processor_share"] for each in services],
                "with_odometry_and_gateway": [loaded["processor_share"], services[1]["processor_share"]],
                "service_peak_memory_mb": [each["peak_memory_mb"] for each in services],
            }
            for name, pair in figures.items():
                pairs.setdefault(name, []).append(pair)
    return [
        {
            "figure": name,
            "this": round(median(this for this, _ in values), 4),
            "other": round(median(theirs for _, theirs in values), 4),
            "ratio": round(median(this / theirs for this, theirs in values), 2),
        }
        for name, values in pairs.items()
    ]


def _traps(folder: Path, seed: int) -> list[Path]:
    paths = [folder / f"{index}.yaml" for index in range(TRAPS)]
    for index, path in enumerate(paths):
        path.write_text(as_yaml(generate("traps", seed, index)), encoding="utf-8")
    return paths


def _step_p99_ms(source: Path, seed: int) -> float:
    said = _companion(source, "bench", "--json", "--part", "beams", "--beams", BEAMS, "--seed", seed)
    return float(json.loads(said)["steps_by_beams"][0]["p99_ms"])


def _sim_ms(source: Path, scenarios: Sequence[Path], out: Path) -> float:
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _companion(source, "sim", *scenarios, "--out", out, "--jobs", 1, "--no-plot")
    used_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s
    return 1000 * used_s / sum(float(json.loads(path.read_text())["duration_s"]) for path in out.glob("*/summary.json"))


def _companion(source: Path, *words: object) -> str:
    command = [sys.executable, "-m", "companion.cli", *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout:  # a flight that fails has still been timed
        raise InputError(f"`companion {words[0]}` failed in {source}: {done.stderr.strip()}")
    return done.stdout
