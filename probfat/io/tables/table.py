"""A table whose columns have roles, and which keeps a record of what was assumed in reading it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow.compute as pc

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import counted
from probfat.io.tables import numbers
from probfat.io.tables.headers import Header, is_unit
from probfat.io.tables.sheet import Cells
from probfat.numerics.arrays import Flags, Floats, Integers

_ROWS_NAMED = 5
_STRESS_NAME = r"stress|spannung|contrainte|sigma|^s ?(a|m|max|min)?$|^(amplitude|mean|range|max|min)$"
_STRESS_UNIT = re.compile(r"(?i)(?<!\d)(?<!\d )\b([MG]Pa|[kp]si|N/mm[²2])(?!\w)")  # not in "Rm = 900 MPa"


@dataclass
class Reading:
    """What was read from a source, for the summary, the JSON and the report."""

    source: str
    columns: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def named(self, sentences: list[str]) -> list[str]:
        """Sentences with the file's name in front, for a result that rests on several files."""
        return [f"{PurePath(self.source).name}: {sentence}" for sentence in sentences]

    def to_dict(self) -> dict[str, Any]:
        return vars(self).copy()


@dataclass(frozen=True)
class Column:
    header: Header
    cells: Cells
    position: int

    @property
    def name(self) -> str:
        return self.header.text or str(self.position + 1)


@dataclass
class Table:
    """The data rows of a sheet. `chosen` holds the roles that the user assigned; `spare` the columns with none."""

    columns: dict[str, Column]
    spare: list[Column]
    row_numbers: Integers
    reading: Reading
    preamble: list[str]
    captions: list[str]
    chosen: set[str]
    given_units: dict[str, str]
    separator: str
    decimal: str | None

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.row_numbers)

    def use(self, role: str) -> Column:
        column = self.columns[role]
        self.reading.columns[role] = column.name
        return column

    def numbers(self, role: str, *, whole: bool = False, ignore: str = "", blank: float | None = None) -> Floats:
        """A column's values. `whole` marks counts, `ignore` is a pattern to drop, `blank` fills empty cells."""
        column = self.use(role)
        if re.search(r"^(log|lg|ln|log10)\b", column.header.words):
            raise InputError(f'column "{column.name}" holds logarithms. Give the values themselves.')
        cells = column.cells
        if suffix := self._unit_in_cells(role):
            ignore = "|".join(filter(None, [ignore, rf"\s*{re.escape(suffix)}$"]))
        if ignore:
            cells = Cells(pc.replace_substring_regex(cells.text, f"(?i){ignore}", ""), cells.stored)
        with located(f'column "{column.name}"'):
            values = self.parsed(column, cells, (other.cells for other in self.columns.values()), whole)
        if blank is not None:
            values[~cells.filled()] = blank
        self.refuse(role, np.isnan(values), "is not a number", "Correct it; no row is skipped unseen.")
        return values

    def parsed(self, column: Column, cells: Cells, others: Iterable[Cells], whole: bool) -> Floats:
        """`cells` as numbers. The decimal mark is the user's, or the one that they or the `others` show, or a guess."""
        mark = self.decimal or numbers.shown_decimal_mark([cells]) or numbers.shown_decimal_mark(others)
        assumed = None
        if mark is None:
            mark, assumed = numbers.presumed_decimal_mark(cells, self.separator, whole)
        if assumed:
            self.assume(f'In column "{column.name}", {assumed}')
        elif mark == "," and self.decimal is None:
            self.assume("The comma was read as the decimal mark.")
        return numbers.parse_numbers(cells, mark)

    def positive(self, role: str, **options: Any) -> Floats:
        values = self.numbers(role, **options)
        self.refuse(role, values <= 0, "must be above 0", "Correct or remove the row.")
        return values

    def labels(self, role: str) -> Integers:
        """A column of names as numbers from 0. An empty cell continues the name above it."""
        cells = self.use(role).cells
        codes = np.unique(cells.text.to_numpy().astype(str), return_inverse=True)[1]
        return np.unique(
            codes[np.maximum.accumulate(np.where(cells.filled(), np.arange(len(self)), 0))], return_inverse=True
        )[1]

    def unit(self, role: str, *, main: bool = True) -> str | None:
        """A column's unit: from the user, its name or its cells. A `main` column takes a unit without a role."""
        column = self.columns[role]
        stated = column.header.unit or self._unit_in_cells(role)
        given = self.given_units.get(role) or (self.given_units.get("") if main else None)
        if given and stated and units.spelling(given) != units.spelling(stated):
            self.warn(f'Column "{column.name}" was read in {given}, as asked, though the file says {stated}.')
        unknown = column.header.unknown_unit
        if (
            unknown
            and not (given or stated)
            and not re.fullmatch(r"[A-Za-zäé ]{6,}|max|min|amp|mean|(?!px).{1,2}", unknown)
        ):
            raise InputError(
                f'column "{column.name}": "{unknown}" is not a known unit. Give one with `unit={{"{role}": "UNIT"}}`.'
            )
        unit = given or stated
        if unit is None and main and re.search(_STRESS_NAME, column.header.words):
            elsewhere = {
                units.spelling(u) for text in self.preamble + self.captions for u in _STRESS_UNIT.findall(text)
            }
            if len(elsewhere) > 1:
                raise InputError(
                    f'column "{column.name}" has no unit, and the sheet names several. Give one with `unit`.'
                )
            if elsewhere:
                unit = elsewhere.pop()
                self.assume(f"The unit {unit} was read from the text round the table (`unit` overrides).")
        return units.spelling(unit) if unit else None

    def refuse(self, role: str, bad: Flags, cause: str, remedy: str) -> None:
        """Raise one error that names the rows where `bad` holds."""
        if not bad.any():
            return
        column, where = self.columns[role], np.flatnonzero(bad)
        cell = column.cells[where[0]]
        shown = f'"{cell[:40]}"' if cell else "an empty cell"
        others = ""
        if len(where) > 1:
            rows = ", ".join(map(str, self.row_numbers[where[1:_ROWS_NAMED]]))
            others = f" Likewise {counted(len(where) - 1, 'more row')}: {rows}{' ...' * (len(where) > _ROWS_NAMED)}."
        raise InputError(f'row {self.row_numbers[where[0]]}, column "{column.name}": {shown} {cause}. {remedy}{others}')

    def assume(self, sentence: str) -> None:
        if sentence not in self.reading.assumptions:
            self.reading.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.reading.warnings:
            self.reading.warnings.append(sentence)

    def column_names(self) -> str:
        named = sorted([*self.columns.values(), *self.spare], key=lambda column: column.position)
        return ", ".join(f'"{column.name[:40]}"' for column in named[:12]) or "none"

    def _unit_in_cells(self, role: str) -> str | None:
        match = re.fullmatch(r"[-+−]?[\d., ]*\d(?:[eE][-+]?\d+)? ?([^\d\s.,+*]\S*)", self.columns[role].cells[0])
        return match[1] if match and is_unit(match[1]) else None
