"""Families of interchangeable physics, such as S-N shapes, whose members are found by name."""

from typing import Any, ClassVar, TypeVar

from probfat.errors import InputError


class Registered:
    """The base class of a family derives from this, and sets `registered = {}`: its own table of classes by `name`."""

    name: ClassVar[str]
    registered: ClassVar[dict[str, Any]]


Member = TypeVar("Member", bound=type[Registered])


def register(member: Member) -> Member:
    """Make your own S-N shape, crack geometry or growth law known by its `name`, wherever a built-in one is.

    Registering a name again replaces the earlier class, as when a notebook's cell is run twice. The built-in names
    cannot be replaced.

    Parameters
    ----------
    member : type
        A subclass of one of probfat's base classes, such as `SNShape`, with a `name` of its own.

    Returns
    -------
    type
        The same class, so that `register` also serves as a decorator.
    """
    if not (isinstance(member, type) and issubclass(member, Registered) and hasattr(member, "registered")):
        raise InputError(
            f"register takes a subclass of a base class such as probfat.SNShape, and got {member!r}. "
            "Pass the class itself, not an instance."
        )
    name = vars(member).get("name")
    if not (isinstance(name, str) and name):
        raise InputError(f'{member.__name__} has no name of its own. Add a line to the class: name = "my-name"')
    if missing := sorted(getattr(member, "__abstractmethods__", ())):
        raise InputError(f"{member.__name__} is not complete. Give it: {', '.join(missing)}.")
    earlier = member.registered.get(name, member)
    if earlier is not member and earlier.__module__.startswith("probfat."):
        raise InputError(f'The name "{name}" is built in. Give {member.__name__} another name.')
    member.registered[name] = member
    return member
