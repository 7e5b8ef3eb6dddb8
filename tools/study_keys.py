"""Every key of a study file, read from the schema."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from probfat import settings
from probfat.settings import Settings, Takes
from probfat.studies.methods.maintenance import MaintenanceKeys
from probfat.studies.methods.registry import METHODS, method_of

_WORDS = {bool: "true or false", int: "whole number", float: "number", str: "text", dict: "table", list: "list"}


@dataclass(frozen=True)
class Key:
    """`table` is the path of the table that holds it, such as "loading.segments[]"."""

    table: str
    name: str
    field: FieldInfo
    aliases: tuple[str, ...]

    @property
    def path(self) -> str:
        return f"{self.table}.{self.name}".lstrip(".")

    @property
    def inner(self) -> type[Settings] | None:
        """The table that this key opens, if it opens one."""
        if stated := self._stated:
            return stated.table
        return next((part for part in self._parts if isinstance(part, type) and issubclass(part, Settings)), None)

    @property
    def inner_path(self) -> str:
        return self.path + "[]" * self.takes.startswith("list")

    @property
    def takes(self) -> str:
        if stated := self._stated:
            return stated.text
        is_list = get_origin(self.field.annotation) is list
        if self.inner:
            return "list of tables" if is_list else "table"
        for part in self._parts:
            if isinstance(part, PlainValidator) and isinstance(part.func, partial) and (text := _checked(part.func)):
                return f"list: {text}" if is_list else text
            if get_origin(part) is Literal:
                return ", ".join(f"`{value}`" for value in get_args(part))
        words = [
            _WORDS[kind]
            for part in self._parts
            if isinstance(kind := get_origin(part) or part, type) and kind in _WORDS
        ]
        if not words:
            raise ValueError(f"{self.path}: say what it takes with Takes(...).")
        return words[0] if words[0] in ("list", "table") else " or ".join(dict.fromkeys(words))

    @property
    def _parts(self) -> list[Any]:
        return [*self.field.metadata, *_unfolded(self.field.annotation)]

    @property
    def _stated(self) -> Takes | None:
        return next((part for part in reversed(self._parts) if isinstance(part, Takes)), None)


def keys_of(method: str) -> Iterator[Key]:
    """Each table's keys, and then those of the tables inside it."""
    return _walk(MaintenanceKeys if method == "maintenance" else method_of({"method": method}), "")


def all_keys() -> dict[str, list[Key]]:
    return {method: list(keys_of(method)) for method in METHODS}


def _walk(table: type[Settings], path: str) -> Iterator[Key]:
    keys = [
        Key(path, name, field, tuple(alias for alias, meant in table.aliases.items() if meant == name))
        for name, field in table.model_fields.items()
    ]
    yield from keys
    for key in keys:
        if key.inner:
            yield from _walk(key.inner, key.inner_path)


def _unfolded(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is not Annotated:
        yield annotation
    for inner in get_args(annotation):
        yield from _unfolded(inner)


def _checked(check: partial[Any]) -> str | None:
    if check.func is settings._choice:
        return ", ".join(f"`{word}`" for word in check.args[1])
    if check.func in (settings.as_number, settings._fixed):
        return (check.args[0] or "number") + " ~" * (check.func is settings.as_number)
    return None
