"""Inspection trials: for each flaw its size, and a hit or miss or the size of the signal."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.formatting import counted, number
from probfat.io.tables import roles
from probfat.io.tables.headers import plain_words
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.runouts import NO, YES
from probfat.io.tables.table import Reading, Table
from probfat.numerics.arrays import Floats, Integers

_FOUND = r"hits?|found|detected|detection|detecte|gefunden|erkannt|treffer|trouve"
_MISSED = r"miss(ed)?|not (found|detected)|nicht (gefunden|erkannt)|non detecte|verfehlt"
_HIT = roles.Role(
    "hit", rf"{_FOUND}|hit miss|result|outcome|call|indication", rf"\b({_FOUND})\b", "^not ", numeric=False
)
_MISS = roles.Role("miss", _MISSED, numeric=False)
_SIGNAL = roles.Role("signal", r"a ?hat|signal|response|amplitude", r"\ba ?hat|signal|response|amplitude|echo")
_FLAW = roles.Role("flaw", r"(flaw|crack|defect|target|riss|fehler)( (id|no|nr|number))?|id|specimen", numeric=False)
_ROLES = (roles.SIZE, _HIT, _MISS, _SIGNAL, _FLAW)


@dataclass(frozen=True, eq=False)
class DetectionTests:
    """Sizes in `unit` (None if the file states none). `response` is a signal, or 1 for a hit and 0 for a miss.

    `flaw` numbers the flaws from 0; rows of one flaw are repeated inspections of it.
    """

    size: Floats
    response: Floats
    is_signal: bool
    flaw: Integers
    unit: str | None
    reading: Reading

    def __len__(self) -> int:
        return len(self.size)

    @property
    def repeats(self) -> float:
        return len(self) / (self.flaw.max() + 1)

    def describe(self) -> str:
        outcome = "signals" if self.is_signal else counted(int(self.response.sum()), "hit")
        sizes = f"{number(self.size.min())} to {number(self.size.max())} {self.unit or ''}".strip()
        return f"{counted(len(self), 'inspection')} of {counted(self.flaw.max() + 1, 'flaw')}, {outcome}; sizes {sizes}"


def read_pod(
    source: Any,
    *,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> DetectionTests:
    """Read inspection trials, for a probability of detection (POD) curve.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each trial: the flaw's size, and a hit or miss or the signal.
    column, unit, sheet, decimal, encoding : optional
        As in `read_sn`. The roles are size, and hit, miss or signal; flaw marks repeated inspections of one flaw.
        `unit` is the size's, and sizes stay in it.

    Returns
    -------
    DetectionTests
        For `DetectionCurve.fit`.

    Examples
    --------
    >>> trials = probfat.read_pod({"size [mm]": [0.5, 1, 1.5, 2, 3, 4], "hit": [0, 0, 1, 0, 1, 1]})
    >>> trials.describe()
    '6 inspections of 6 flaws, 3 hits; sizes 0.5 to 4 mm'
    """
    options = ReadOptions(column or {}, unit, sheet, decimal, encoding)
    with opened_table(source, _ROLES, options, _has_trials, "trials") as table:
        if not _has_trials(table):
            raise InputError(
                f"among {table.column_names()}, no size with a hit or signal was found. "
                'If they have other names, give `column={"size": "NAME"}` and `column={"hit": "NAME"}`.'
            )
        size, size_unit = table.positive("size"), table.unit("size")
        if size_unit:
            units.scale(size_unit, "length")
        role = min((role for role in ("hit", "miss", "signal") if role in table), key=lambda r: r not in table.chosen)
        response = table.numbers("signal") if role == "signal" else _hits(table, role)
        if len(size) < 4 or np.ptp(size) == 0:
            raise InputError("a detection curve needs at least four trials, of more than one size. Add trials.")
        if np.ptp(response) == 0:
            raise InputError(
                "every trial has the same outcome, so no size marks the change. Add smaller or larger flaws."
            )
        if np.corrcoef(np.log(size), response)[0, 1] <= 0:
            raise InputError(
                "small flaws are found more readily than large ones. Check the columns and which value is a hit."
            )
        return DetectionTests(size, response, role == "signal", _flaws(table, size), size_unit, table.reading)


def _has_trials(table: Table) -> bool:
    return "size" in table and any(role in table for role in ("hit", "miss", "signal"))


def _hits(table: Table, role: str) -> Floats:
    def meaning(cell: str) -> float:
        word = re.sub(r"^([01]) 0+$", r"\1", plain_words(cell))
        if word in YES | NO | {""}:
            return float((word in YES) == (role == "hit"))
        return 0.0 if re.fullmatch(f"{_MISSED}|m", word) else 1.0 if re.fullmatch(f"{_FOUND}|h", word) else np.nan

    cells = table.use(role).cells
    hits = np.array([meaning(cell) for cell in cells.text.to_pylist()])
    blank_counts = len(set(hits[cells.filled()])) == 1
    table.refuse(
        role, np.isnan(hits) | (~cells.filled() & (not blank_counts)), "is neither hit nor miss", "Use 1 and 0."
    )
    return hits


def _flaws(table: Table, size: Floats) -> Integers:
    if "flaw" not in table:
        return np.arange(len(size))
    # A label that comes with several sizes names a specimen, and each size is a flaw of its own.
    flaws = np.unique(np.column_stack([table.labels("flaw"), size]), axis=0, return_inverse=True)[1].ravel()
    if flaws.max() + 1 < len(size):
        table.assume(f'Rows with one size and one "{table.columns["flaw"].name}" are repeated inspections of one flaw.')
    return flaws
