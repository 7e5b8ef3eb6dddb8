"""Every command with its arguments and options, read from the command line's own declarations."""

from collections.abc import Iterator
from typing import Any

import typer

from probfat.cli.app import app


def commands() -> dict[str, Any]:
    """Typer's commands by their full names, such as "probfat fit sn"."""
    return dict(_walk("probfat", typer.main.get_command(app)))


def spellings(parameter: Any) -> list[str]:
    """An option's flags, or an argument's name in capitals."""
    return [word if word.startswith("-") else word.upper() for word in (*parameter.opts, *parameter.secondary_opts)]


def _walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from _walk(f"{name} {word}", inner)
