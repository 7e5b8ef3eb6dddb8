"""Lets a command take a group of options as one argument, so that each option is declared once."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

from typer.models import OptionInfo

from probfat.cli.options import Output
from probfat.errors import InputError


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each dataclass among its arguments is replaced by that class's fields.

    A field called `flags` is no option: it receives the names of all the command's options.
    """
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation for parameter in declared if is_dataclass(parameter.annotation)
    }
    flat = [
        each.replace(kind=each.KEYWORD_ONLY)
        for parameter in declared
        for each in (
            inspect.signature(parameter.annotation).parameters.values() if parameter.name in groups else [parameter]
        )
        if each.name != "flags"
    ]
    flags = tuple(each.name for each in flat if isinstance(each.annotation.__metadata__[0], OptionInfo))

    @wraps(command)
    def run(**given: Any) -> None:
        given |= {"flags": flags} if Output in groups.values() else {}
        built = {
            name: kind(**{field.name: given.pop(field.name) for field in fields(kind)}) for name, kind in groups.items()
        }
        try:
            command(**given, **built)
        except InputError as error:
            from probfat.cli.flags import with_flags

            error.problems = tuple(with_flags(problem, flags) for problem in error.problems)
            raise

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
