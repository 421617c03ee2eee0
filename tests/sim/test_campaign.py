"""A campaign is resumed where it stopped, and each failure can be flown again."""

import json
import shlex

import pytest

from companion.config.errors import InputError
from sitl.bench import campaign
from tests.commands import run
from tests.sim.builders import scenario


@pytest.fixture
def generated(monkeypatch):
    """Short worlds in place of the generators', of which the second runs out of time."""
    asked = []

    def generate(kind, seed, number, faults):
        asked.append((kind, number, faults))
        made = scenario(vehicles=[{"id": 1, "start": [0, 0], "goal": [3, 0]}], time_limit_s=1 if number == 1 else 20)
        return made.model_dump(mode="json") | {"name": f"{kind}-{seed}-{number}"}

    monkeypatch.setattr(campaign, "generate", generate)
    return asked


def fly(folder, count):
    return json.loads(
        run("campaign", "--out", folder, "--count", count, "--kind", "field", "--jobs", 1, "--json").stdout
    )


def test_it_goes_on_where_it_was_killed_and_gives_the_command_that_repeats_a_failure(generated, tmp_path):
    assert fly(tmp_path, 2)["passed"] == 1
    with (tmp_path / "flights.jsonl").open("ab") as record:
        record.write(b'{"world":["fie')
    generated.clear()
    report = fly(tmp_path, 3)
    assert (generated, report["flights"], report["passed"]) == ([("field", 2, True)], 3, 2)
    assert fly(tmp_path, 3) == report
    (failure,) = report["failures"]
    assert run(*shlex.split(failure["repeat"])[1:], "--no-plot").exit_code == 1
    summary = json.loads((tmp_path / "runs" / failure["name"] / "summary.json").read_text())
    assert (summary["reason"], summary["errors"]) == (failure["reason"], "typical")


def test_flights_of_other_code_are_not_counted_or_lost(generated, tmp_path, monkeypatch):
    fly(tmp_path, 1)
    kept = (tmp_path / "flights.jsonl").read_bytes()
    monkeypatch.setattr(campaign, "source_digest", lambda: "changed")
    with pytest.raises(InputError, match="other code flew these flights"):
        fly(tmp_path, 2)
    assert (tmp_path / "flights.jsonl").read_bytes() == kept


def test_the_kinds_take_turns():
    assert campaign.worlds_of(["field", "traps"], 7, 3) == [("field", 7, 0), ("traps", 7, 0), ("field", 7, 1)]


def test_a_kind_with_many_vehicles_has_one_turn_in_eight():
    worlds = campaign.worlds_of(["field", "swarm"], 7, 18)
    assert [world for world in worlds if world.kind == "swarm"] == [("swarm", 7, 0), ("swarm", 7, 1)]
    assert campaign.worlds_of(["swarm"], 7, 2) == [("swarm", 7, 0), ("swarm", 7, 1)]


def test_the_bound_is_the_exact_one():
    assert campaign.upper_bound(0, 10_000) == pytest.approx(1 - 0.05 ** (1 / 10_000))
    rate = campaign.upper_bound(1, 20)
    assert (1 - rate) ** 20 + 20 * rate * (1 - rate) ** 19 == pytest.approx(0.05)
    assert campaign.upper_bound(3, 3) == 1
