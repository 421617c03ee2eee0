"""The manual names only pages, files, commands, options and keys that exist."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer
from pydantic import BaseModel

from companion.cli.main import build_app
from companion.config.schema import Config

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED_NAMES = Path(__file__).with_name("released-names.txt").read_text().split()
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code(page):
    """Each line of a block, and each span in the prose."""
    text = page.read_text()
    lines = [line.partition(" # ")[0] for block in FENCED.findall(text) for line in block.splitlines()]
    return lines + re.findall(r"`([^`]+)`", FENCED.sub("", text))


@every_page
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@every_page
def test_commands_and_their_options_exist(page):
    commands = typer.main.get_command(build_app()).commands
    for line in code(page):
        if found := re.match(r"(?:sudo -u companion |\.venv/bin/)?companion (\w+) ?(\w*)", line):
            assert found[1] in commands, line
            command = getattr(commands[found[1]], "commands", {}).get(found[2], commands[found[1]])
            options = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
            assert set(re.findall(r"--[a-z][\w-]*", line)) <= options, line


@every_page
def test_paths_and_configuration_keys_exist(page):
    sections = {name: field.annotation for name, field in Config.model_fields.items()}
    for span in code(page):
        if re.fullmatch(r"(companion|drivers|sitl|tests|configs|systemd)/[\w./-]*", span):
            assert (ROOT / span).exists(), span
        elif found := re.fullmatch(r"(\w+)\.(\w+)", span):
            section = sections.get(found[1])
            is_file_or_function = span in {"flight.png", "limits.thrust_bound_mps", "limits.speed_bounds"}
            if isinstance(section, type) and issubclass(section, BaseModel) and not is_file_or_function:
                assert found[2] in section.model_fields, span


@every_page
def test_python_examples_import_only_names_that_are_kept(page):
    for module, names in re.findall(
        r"^from ((?:companion|drivers|sitl)\S*) import (.*)", page.read_text(), re.MULTILINE
    ):
        assert {f"{module}:{name}" for name in names.split(", ")} <= set(RELEASED_NAMES)


@pytest.mark.parametrize("name", RELEASED_NAMES)
def test_a_name_that_the_manual_has_shown_still_imports(name):
    assert resolve_name(name)


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[2:]} <= set(re.findall(r"docs/[\w-]+\.md", PAGES[0].read_text()))
