"""Lets a command take a group of options as one argument, so that each option is declared once."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each dataclass among its arguments is replaced by that class's fields."""
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {own.name: own.annotation for own in declared if is_dataclass(own.annotation)}
    flat = [
        each.replace(kind=each.KEYWORD_ONLY)
        for own in declared
        for each in (inspect.signature(own.annotation).parameters.values() if own.name in groups else [own])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        built = {name: kind(**{own.name: given.pop(own.name) for own in fields(kind)}) for name, kind in groups.items()}
        command(**given, **built)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {own.name: own.annotation for own in flat}
    return run
