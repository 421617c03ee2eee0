"""The configuration that `check` and `limits` read when none is named, as the service's remedies name none."""

from pathlib import Path

import typer

from companion.config.errors import InputError

INSTALLED = Path("/etc/companion/companion.yaml")
FROM_INIT = Path("companion.yaml")
DEFAULT_HELP = f"Default: {INSTALLED}, or else ./{FROM_INIT}."


def find_config(named: Path | None) -> Path:
    if path := named or default_config():
        return path
    raise InputError(f"there is no {INSTALLED} or ./{FROM_INIT}; name a configuration, or run `companion init`")


def default_config() -> Path | None:
    """The installed one comes first, because it is the one that flies. Says which it took."""
    for path in (INSTALLED, FROM_INIT):
        try:
            path.stat()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(f"cannot look for {path}: {error.strerror}; name a configuration") from None
        typer.echo(f"Reading {path}", err=True)
        return path
    return None
