"""A table that names a geometry or a growth law, whose own parameters are then among its keys."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import ConfigDict, PrivateAttr

from probfat.errors import InputError, require_choice
from probfat.io.tables.table import Reading
from probfat.life.inputs import Point
from probfat.mechanics.formula import Formula
from probfat.numerics.arrays import Floats
from probfat.read_settings import ReadSettings
from probfat.registry import HOW_TO_ADD
from probfat.settings import MaybeUnit, as_number, keyed, plain_or

_QUANTITIES = ("length", "stress", "stress intensity")


@dataclass(frozen=True)
class Finder:
    """Gives the class in a `family` that a name, a function or the class itself stands for."""

    family: Any
    noun: str
    of_function: Callable[[Any], Any]

    @property
    def names(self) -> str:
        return ", ".join(f"`{name}`" for name in self.family.registered)

    def __call__(self, value: Any) -> Any:
        if isinstance(value, type | Formula):
            is_whole = isinstance(value, type) and issubclass(value, self.family) and not inspect.isabstract(value)
            if not (is_whole and hasattr(value, "name")):
                raise InputError(
                    f"is no complete class of {self.noun}. Pass one to probfat.register, and give its name."
                )
            return value
        if callable(value):
            return self.of_function(value)
        word, members = str(value).strip().lower(), self.family.registered
        name = next((name for name, member in members.items() if word in (name.lower(), *member.spellings)), word)
        if isinstance(value, int | float):
            raise InputError(f"is a number. Give the name of a {self.noun}; or in Python a function, even a constant.")
        require_choice(self.noun, name, members, HOW_TO_ADD)
        return members[name]

    def checked(self, value: Any) -> Any:
        """A name in its usual spelling; a function or class as it is."""
        found = self(value)
        return found.name if isinstance(value, str) else value


class FormulaTable(ReadSettings):
    """`formula_key` names the formula, and `find` gives its class. `formula_keys` are the fields that one may take."""

    model_config = ConfigDict(extra="allow")

    formula_key: ClassVar[str]
    formula_keys: ClassVar[tuple[str, ...]]
    find: ClassVar[Finder]

    _readings: list[Reading] = PrivateAttr(default_factory=list)
    _table: dict[str, Floats] = PrivateAttr(default_factory=dict)  # the key `table`, once it is read
    _in_mpa: set[str] = PrivateAttr(default_factory=set)  # the stress intensities that came with a unit

    @property
    def readings(self) -> list[Reading]:
        return self._readings

    @classmethod
    def known_keys(cls, values: Mapping[str, Any]) -> Collection[str]:
        """With the parameters of the formula that the values name, or else of all that are registered."""
        try:
            formulas = [cls.find(values.get(cls.formula_key))]
        except InputError:  # the key's own check reports it
            formulas = cls.find.family.registered.values()
        further = [key for formula in formulas for key in (*formula.parameters, *formula.optional)]
        return dict.fromkeys([*super().known_keys(values), *further])

    def key_problems(self, formula: type[Formula], *options: str) -> list[tuple[str, str]]:
        """Of the keys that a formula needs or refuses. Those that only it knows are converted to numbers."""
        keys, name, further = (*formula.parameters, *formula.optional), formula.name, self.model_extra or {}
        taken = set(type(self).model_fields) - set(self.formula_keys)
        if clashes := [
            key
            for key in (*formula.parameters, *self.given(*formula.optional))
            if key in taken or inspect.isroutine(getattr(formula, key, None))
        ]:
            return [(self.formula_key, f'has a parameter "{clashes[0]}", and that name has another use. Rename it.')]
        given = self.given(*self.formula_keys, *further)
        entries = [(key, f"is missing, and {name} needs it.") for key in formula.parameters if key not in given]
        entries += [(key, f"is not part of {name}. Leave it out.") for key in given if key not in keys + options]
        for key, value in further.items():
            try:
                if (kind := formula.quantities.get(key)) is not None:
                    require_choice("quantity", kind, _QUANTITIES)
                read = plain_or(kind, value) if kind == "stress intensity" else as_number(kind, False, value)
                further[key] = read.value if isinstance(read, MaybeUnit) else read
                self._in_mpa |= {key} if isinstance(read, MaybeUnit) and read.has_unit else set()
            except InputError as error:
                entries += keyed(key, error)
        return entries

    def numbers(self, formula: type[Formula], point: Point, k_scale: float = 1.0) -> dict[str, Any]:
        """The formula's parameters but its threshold, with stress intensities in units of `k_scale`."""
        values = vars(self) | (self.model_extra or {})
        return self._table | {
            key: point[values[key]] / (k_scale if key in self._in_mpa else 1)
            for key in self.given(*formula.parameters, *formula.optional)
            if key not in ("table", "threshold")
        }
