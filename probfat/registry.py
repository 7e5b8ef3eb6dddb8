"""Families of interchangeable physics, such as S-N shapes, whose members are found by name."""

import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from probfat.errors import InputError

PLUGINS_VARIABLE = "PROBFAT_PLUGINS"
HOW_TO_ADD = f"For your own, register its class; on the command line, in a file that {PLUGINS_VARIABLE} names."
_PLUGIN = "probfat_plugin_"


class Registered:
    """The base class of a family derives from this, and sets `registered = {}`: its own table of classes by `name`."""

    name: ClassVar[str]
    registered: ClassVar[dict[str, Any]]


Member = TypeVar("Member", bound=type[Registered])


def register(member: Member) -> Member:
    """Make your own S-N shape, crack geometry or growth law known by its `name`, wherever a built-in one is.

    Registering a name again replaces the earlier class, as when a notebook's cell is run twice. The built-in names
    cannot be replaced. For the command line, name the file that registers your classes in `PROBFAT_PLUGINS`.

    Parameters
    ----------
    member : type
        A subclass of one of probfat's base classes, such as `SNShape`, with a `name` of its own.

    Returns
    -------
    type
        The same class, so that `register` also serves as a decorator.

    Examples
    --------
    >>> class Cubic(probfat.SNShape):
    ...     name = "cubic"
    ...
    ...     def log_life(self, stress, level):
    ...         return level - (stress / 200) ** 3
    >>> probfat.SNCurve(model=probfat.register(Cubic).name, unit="MPa", level=15, sigma=0.2).model
    'cubic'
    """
    if not (isinstance(member, type) and issubclass(member, Registered) and hasattr(member, "registered")):
        raise InputError(
            f"register takes a subclass of a base class such as probfat.SNShape, and got {member!r}. "
            "Pass the class itself, not an instance."
        )
    name = vars(member).get("name")
    if not (isinstance(name, str) and name):
        raise InputError(f'{member.__name__} has no name of its own. Add a line to the class: name = "my-name"')
    if name != name.lower().strip():
        raise InputError(f'The name "{name}" must be in lower case, as the keys of a study are read. Change it.')
    if missing := sorted(getattr(member, "__abstractmethods__", ())):
        raise InputError(f"{member.__name__} is not complete. Give it: {', '.join(missing)}.")
    earlier = member.registered.get(name, member)
    if earlier is not member and earlier.__module__.startswith("probfat."):
        raise InputError(f'The name "{name}" is built in. Give {member.__name__} another name.')
    member.registered[name] = member
    return member


def plugin_files() -> list[Path]:
    return [Path(name).expanduser() for name in os.environ.get(PLUGINS_VARIABLE, "").split(os.pathsep) if name]


def load_plugins() -> None:
    """Run the user's files that register classes, once in each process. Their own errors pass unchanged."""
    for path in plugin_files():
        _load(path)


def is_only_here() -> bool:
    """Whether a script has registered a class, which other processes therefore do not know."""
    members = [member for family in Registered.__subclasses__() for member in family.registered.values()]
    return any(not member.__module__.startswith(("probfat.", _PLUGIN)) for member in members)


@cache
def _load(path: Path) -> None:
    spec = importlib.util.spec_from_file_location(_PLUGIN + path.stem, path)
    if not (spec and spec.loader and path.is_file()):
        raise InputError(f"{PLUGINS_VARIABLE}: {path} is no Python file. Check the path, which must end in .py.")
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
