"""Columns of numbers that calibrate a model, with their units and where they came from."""

from dataclasses import dataclass, field
from typing import Any

from probfat import units
from probfat.errors import InputError
from probfat.io.tables.table import Reading, Table
from probfat.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Measurements:
    """`columns` have one value for each test, and `notches` one for each notch of a test, if any.

    `facts` are what a prediction must know of the tests, such as the rule by which depths were measured.
    """

    columns: dict[str, Floats]
    units: dict[str, str]
    facts: dict[str, Any]
    reading: Reading
    notches: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns["row"])

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __repr__(self) -> str:
        return f"Measurements({self.describe()})"

    def describe(self) -> str:
        return self.facts["summary"]


def require_roles(table: Table, *names: str, wanted: str = "") -> None:
    """`wanted` says what would serve, where that is more than these roles."""
    if missing := [name for name in names if name not in table]:
        raise InputError(
            f"no {' column and no '.join(missing)} column was found among {table.column_names()}. "
            f"{wanted and f'The table needs {wanted}. '}"
            f'If one has another name, give `column={{"{missing[0]}": "NAME"}}`.'
        )


def length_unit(table: Table, role: str, default: str, *others: str) -> str:
    """A column's unit of length. Without one it takes that of the first of the `others`, or else `default`."""
    for name in (role, *others):
        if name in table and (unit := table.unit(name)):
            units.scale(unit, "length")
            if name != role:
                table.assume(f'Column "{table.columns[role].name}" has no unit, and was taken to be in {unit} too.')
            return unit
    table.warn(f"The lengths have no unit, and were taken to be in {default} (`unit` overrides).")
    return default


def lengths(table: Table, role: str, unit: str, *others: str, **options: Any) -> Floats:
    """A column above 0, converted to `unit`, which is also what it is taken to be in if nothing says."""
    column_unit = length_unit(table, role, unit, *others)
    return table.positive(role, **options) * (units.scale(column_unit, "length") / units.scale(unit, "length"))
