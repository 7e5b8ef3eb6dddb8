"""A study's table from what Python gives for it: the table itself, its keys, or a fit, scan, file or function."""

import os
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, TypeVar

import probfat
from probfat.errors import InputError
from probfat.inference.fit import Fit
from probfat.life.stress_life.sn_curve import SNCurve
from probfat.settings import KeyedError, Settings, under_key

_TEST_FILES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".xlsb", ".xlsm", ".ods")

Table = TypeVar("Table", bound=Settings)


def table_from(kind: type[Table], value: Any, key: str = "", takes_names: bool = False) -> Table:
    """A table that is given is copied, so that what one study fits in it does not reach the next."""
    with under_key(key):
        if isinstance(value, str) and not takes_names:
            raise InputError("must be a table of keys.")
        return _copy(value) if isinstance(value, kind) else kind(**keys_for(kind, value))


def tables_from(kind: type[Table], values: Any, key: str, takes_names: bool) -> list[Table]:
    if not isinstance(values, list | tuple):
        raise KeyedError((key, "must be a list. Write it in square brackets."))
    tables = []
    entries: list[tuple[str, str]] = []
    for i, value in enumerate(values):
        try:
            tables.append(table_from(kind, value, f"{key}[{i}]", takes_names))
        except KeyedError as error:
            entries += error.entries
    if entries:
        raise KeyedError(*entries)
    return tables


def keys_for(kind: type[Settings], value: Any) -> dict[str, Any]:
    """The keys of this kind of table that `value` stands for."""
    is_sn = "quantiles" in kind.model_fields
    if isinstance(value, kind) or (is_sn and isinstance(value, SNCurve)):
        return dict(value.stated)
    if isinstance(value, Mapping):
        return {str(key): inner for key, inner in value.items()}
    if key := next((key for key in _keys_that_take(value) if key in kind.model_fields), None):
        return {key: os.fspath(value) if key == "library" else value}
    if isinstance(value, int | float | list):
        raise InputError("must be a table of keys.")
    name = "SNCurve" if is_sn else kind.__name__
    forms = [f"a probfat.{name}"] * hasattr(probfat, name) + ["a fit"] * ("fit" in kind.model_fields)
    given = (
        "text"
        if isinstance(value, str)
        else "a class"
        if isinstance(value, type)
        else f"of type {type(value).__name__}"
    )
    raise InputError(f"cannot be {given}. Give {', '.join(forms)}{' or ' * bool(forms)}a dict of its keys.")


def _keys_that_take(value: Any) -> tuple[str, ...]:
    if isinstance(value, Settings | type):
        return ()
    if isinstance(value, Fit):
        return ("fit",)
    if isinstance(value, str | os.PathLike):
        suffix = PurePath(value).suffix.lower()
        return "fit" if suffix == ".nc" else "data" if suffix in _TEST_FILES else "library", "file"
    if hasattr(value, "kt_max"):  # a Scan, whose module most studies never load
        return ("scan",)
    return ("data", "file") if hasattr(value, "iloc") else ("law", "function") if callable(value) else ()


def _copy(table: Table) -> Table:
    """Its distributions stay the same objects, and so the same inputs."""
    return table.model_copy(update={key: _copy(inner) for key, inner in table if isinstance(inner, Settings)})
