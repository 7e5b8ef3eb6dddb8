"""Tables of inputs, checked alike whether they come from a study file or from Python."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from inspect import Parameter, Signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, PrivateAttr, ValidationError

from probfat import units
from probfat.errors import InputError, located, require_choice, suggest
from probfat.inference.posterior import Posterior, posterior_in
from probfat.uncertainty.distributions import Distribution

Number = float | Distribution

# A key that holds a T once it is checked, and may be given otherwise: as "1 mm", or as a dict for a table. Type
# checkers take a constructor's keywords from the fields, and would refuse those. They still check each use as a T.
_T = TypeVar("_T")
if TYPE_CHECKING:
    Converted: TypeAlias = _T | Any
else:
    Converted = Annotated[_T, "converted"]

_folder: ContextVar[Path] = ContextVar("folder", default=Path())
_UNCERTAIN_KEYS = frozenset(["distribution", "posterior", "variable"])
_ONE_VALUE = "cannot be a distribution. Give one value."
_TYPE_REMEDIES = {
    "missing": "is missing. Add it.",
    "model_type": "must be a table of keys.",
    "dict_type": "must be a table of keys.",
    "list_type": "must be a list. Write it in square brackets.",
    "too_short": "is empty. Add an entry.",
    "string_type": "must be text. Put it in quotes.",
    "bool_type": "must be true or false.",
}


class KeyedError(InputError):
    """Problems by key, which enclosing tables extend into full paths such as loading.segments[0].mean."""

    def __init__(self, *entries: tuple[str, str]) -> None:
        self.entries = entries
        super().__init__(*(f"{key}: {cause}" if key else cause for key, cause in entries))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.entries


def keyed(key: str, error: Exception) -> list[tuple[str, str]]:
    """An error's problems, with `key` put in front of their own keys."""
    if isinstance(error, KeyedError):
        return [(".".join(filter(None, [key, inner])), cause) for inner, cause in error.entries]
    return [(key, problem) for problem in (error.problems if isinstance(error, InputError) else [str(error)])]


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Input errors raised inside are problems of this key."""
    try:
        yield
    except InputError as error:
        raise KeyedError(*keyed(key, error)) from None


class Settings(BaseModel):
    """An immutable table that reports all of its errors at once, as one InputError."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True, allow_inf_nan=False)

    # Other spellings of keys.
    aliases: ClassVar[dict[str, str]] = {}

    _stated: dict[str, Any] = PrivateAttr(default_factory=dict)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """Notebooks complete keywords from the signature, which pydantic writes only at a table's first use."""
        defaults = {
            name: Parameter.empty if key.is_required() else key.default for name, key in cls.model_fields.items()
        }
        cls.__signature__ = Signature(
            [Parameter(name, Parameter.KEYWORD_ONLY, default=v) for name, v in defaults.items()]
        )

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        if unnamed:
            raise InputError(f"{type(self).__name__} takes only keywords. Name each argument, as key=value.")
        values = {self.aliases.get(key, key): as_in_a_file(value) for key, value in values.items()}
        known = self.known_keys(values)
        entries = [(key, f"is not a known key. {suggest(key, known)}") for key in values if key not in known]
        try:
            stated = {key: value for key, value in values.items() if key in known and value is not None}
            super().__init__(**stated)
            self._stated = stated
            self.prepare()
        except ValidationError as error:
            entries += _entries(error)
        except InputError as error:
            entries += keyed("", error)
        if entries:
            raise KeyedError(*entries)

    @classmethod
    def known_keys(cls, values: Mapping[str, Any]) -> Collection[str]:
        """A table that adds to its fields must allow extra ones, and check them in `prepare`."""
        return cls.model_fields

    def prepare(self) -> None:
        """Check the keys against each other, and read the files that they name."""

    @property
    def stated(self) -> dict[str, Any]:
        """The keys as they were given, with their units."""
        return self._stated

    def __repr_args__(self) -> Any:
        return self.stated.items() or super().__repr_args__()

    def refuse(self, cause: str, *keys: str) -> None:
        """Any of these keys that is given is an error."""
        if stray := self.given(*keys):
            raise KeyedError(*((key, cause) for key in stray))

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if key in self.model_fields_set]

    def uncertain(self, prefix: str) -> dict[str, Distribution]:
        """Every distribution in this table and those inside it, by study key."""
        found, extra = {}, self.model_extra or {}
        for name in [*type(self).model_fields, *extra]:
            value, key = extra[name] if name in extra else getattr(self, name), f"{prefix}.{name}"
            items = {f"{key}[{i}]": item for i, item in enumerate(value)} if isinstance(value, list) else {key: value}
            for path, item in items.items():
                if isinstance(item, Distribution):
                    found[path] = item
                elif isinstance(item, Settings):
                    found |= item.uncertain(path)
        return found


@dataclass(frozen=True)
class Takes:
    """For the manual, where a key's type does not show it: what the key takes, and the table that checks that."""

    text: str
    table: type[Settings] | None = None


def as_in_a_file(value: Any) -> Any:
    """NumPy's numbers become Python's, and tuples become lists. Inner tables are copied: the caller's may change."""
    if type(value) is dict:
        return {key: as_in_a_file(inner) for key, inner in value.items()}
    if type(value) in (list, tuple, range):
        return [as_in_a_file(item) for item in value] if value and type(value[0]) is dict else list(value)
    return value.item() if isinstance(value, np.generic) else value


def _entries(error: ValidationError) -> list[tuple[str, str]]:
    entries = []
    for problem in error.errors():
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]).lstrip(".")
        if cause := problem.get("ctx", {}).get("error"):
            entries += keyed(key, cause) if isinstance(cause, Exception) else [(key, str(cause))]
        elif problem["type"] != "missing" and is_uncertain(problem["input"]):
            entries.append((key, _ONE_VALUE))
        else:
            general = f"{problem['msg'].replace('Input should', 'must')}, and is {problem['input']!r:.40}."
            entries.append((key, _TYPE_REMEDIES.get(problem["type"], general)))
    return entries


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Inside, paths in settings are relative to `folder`."""
    token = _folder.set(folder)
    try:
        yield
    finally:
        _folder.reset(token)


def source_path(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return _folder.get() / os.path.expanduser(os.fspath(value).replace("\\", "/"))  # noqa: PTH111 (never raises)
    if isinstance(value, int | float):
        raise InputError("must be a file name. Put it in quotes.")
    return value


def _fixed(kind: str | None, positive: bool, value: Any) -> float:
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise InputError("is an array. Give one number; draws go in a probfat.Posterior.")
    if isinstance(value, Posterior):
        raise InputError(f'is a whole posterior. Name one of its variables, such as posterior["{next(iter(value))}"].')
    if isinstance(value, Mapping | Distribution):
        raise InputError(_ONE_VALUE)
    amount = units.quantity(value, kind)
    if positive and amount <= 0:
        raise InputError(f"must be above 0, and is {value}.")
    return amount


def is_uncertain(value: Any) -> bool:
    """Whether a value is a distribution or a posterior's variable, as an object or as a table of keys."""
    return isinstance(value, Distribution) or (isinstance(value, Mapping) and not _UNCERTAIN_KEYS.isdisjoint(value))


def as_uncertain(table: Mapping[str, Any]) -> Distribution:
    """From `{ distribution = ... }` or `{ posterior = ... }`."""
    if "distribution" not in table and is_uncertain(table):
        return _PosteriorKeys(**table).uncertain_number()
    if not isinstance(table.get("distribution"), str) or not isinstance(table.get("kind", ""), str):
        raise InputError('a table here is a distribution, and needs a key such as distribution = "normal".')
    parameters = dict(table)
    for key, value in table.items():
        with located(key):
            parameters[key] = as_uncertain(value) if isinstance(value, Mapping) else value
    return Distribution(**parameters)


def as_number(kind: str | None, positive: bool, value: Any) -> Number:
    if type(value).__module__.partition(".")[0] in ("scipy", "pytensor"):
        raise InputError(
            'belongs to another library. Give a probfat.Distribution, such as Distribution("normal", mean=1, sd=0.1), '
            "or draws in a probfat.Posterior."
        )
    value = as_uncertain(value) if isinstance(value, Mapping) else value
    return value.in_units(kind, positive) if isinstance(value, Distribution) else _fixed(kind, positive, value)


def number_in(kind: str | None, *, positive: bool = False) -> PlainValidator:
    """A value in a unit of this kind, or a distribution of such values."""
    return PlainValidator(partial(as_number, kind, positive))


def fixed_in(kind: str | None, *, positive: bool = False) -> PlainValidator:
    return PlainValidator(partial(_fixed, kind, positive))


def _choice(what: str, known: Any, value: Any) -> str:
    word = str(value).strip().lower()
    require_choice(what, word, known)
    return word


def one_of(what: str, known: Any) -> PlainValidator:
    return PlainValidator(partial(_choice, what, known))


def plain_or(kind: str, value: Any) -> "MaybeUnit":
    """A positive value or distribution that has a unit of this kind, or has none and takes another key's."""
    value = as_uncertain(value) if isinstance(value, Mapping) else value
    has_unit = bool(stated_units(value))
    return MaybeUnit(value=as_number(kind if has_unit else None, True, value), has_unit=has_unit)


class MaybeUnit(Settings):
    value: Any
    has_unit: bool


def stated_units(value: Any) -> list[str]:
    """Those that a number or a distribution was written with."""
    if isinstance(value, Distribution):
        return value.stated_units
    return [unit] if isinstance(value, str) and (unit := units.split(value)[1]) else []


def median_of(value: Number) -> float:
    return value.median if isinstance(value, Distribution) else value


Source = Annotated[Any, PlainValidator(source_path), Takes("file")]
Life = Annotated[str | float | None, Takes("life")]
RunoutAt = Annotated[
    str | float | None, Takes('cycles, or `"none"`'), Field(description="Tests that lasted this long are run-outs.")
]
Real = Annotated[Converted[Number], number_in(None)]
Positive = Annotated[Converted[Number], number_in(None, positive=True)]
Stress = Annotated[Converted[Number], number_in("stress")]
PositiveStress = Annotated[Converted[Number], number_in("stress", positive=True)]
Length = Annotated[Converted[Number], number_in("length", positive=True)]
Toughness = Annotated[Converted[Number], number_in("stress intensity", positive=True)]
FixedReal = Annotated[Converted[float], fixed_in(None)]
FixedPositive = Annotated[Converted[float], fixed_in(None, positive=True)]


class _PosteriorKeys(Settings):
    posterior: Source
    variable: str
    unit: str | None = None

    def uncertain_number(self) -> Distribution:
        source = self.posterior
        if not isinstance(source, Path | Posterior):
            raise KeyedError(("posterior", "must be a file name, or in Python a probfat.Posterior."))
        return (posterior_in(source) if isinstance(source, Path) else source).quantity(self.variable, self.unit)
