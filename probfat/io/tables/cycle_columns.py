"""Amplitude and mean from whichever of amplitude, range, max, min, mean and ratio a table gives."""

import re
from dataclasses import dataclass

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.formatting import number
from probfat.io.tables import roles
from probfat.io.tables.table import Table
from probfat.numerics.arrays import Floats

SIZE_ROLES = (roles.AMPLITUDE, roles.RANGE, roles.MAX)
CYCLE_ROLES = (*SIZE_ROLES, roles.MIN, roles.MEAN, roles.RATIO)
_STATED_RATIO = re.compile(
    r"(?:\bR[σs]?\s*=|(?:^R|(?i:(?:stress|load|r)[ -]ratio|^ratio|spannungsverhältnis|rapport de charge"
    r"|r-wert)(?:,? \(?R\)?)?)"
    r"(?: ?\[-\])?\s*[=:\s])\s*([-−+]?\s?(?:\d+(?:[.,]\d+)?|\.\d+))(?![\d.,]*\s*mm)"
)
_RADIUS = re.compile(r"(?i)(radius|notch|kerbe?|rayon|fillet|entaille)\W*R\s*=")


@dataclass(frozen=True)
class CycleColumns:
    """In the file's own `unit`, which is None if it states none. `mean` is None if nothing gives it."""

    amplitude: Floats
    mean: Floats | None
    unit: str | None
    is_strain: bool
    is_force: bool


def mean_over_amplitude(ratio: Floats | float) -> Floats:
    return (1 + np.asarray(ratio)) / (1 - np.asarray(ratio))


def size_role(table: Table) -> str | None:
    """The role of the column that says how large a cycle is: the user's choice, or else the most exact."""
    present = [role for role in ("amplitude", "range", "max", "stress", "strain") if role in table]
    if not present:
        return None
    return min(present, key=lambda role: (role not in table.chosen, _is_strain(table, role), _is_force(table, role)))


def read_cycle_columns(table: Table, ratio: float | None) -> CycleColumns:
    """`ratio` is the user's stress ratio, which serves where the table gives none."""
    role = size_role(table)
    assert role is not None
    column = table.columns[role]
    unit = table.unit(role)
    size = table.numbers(role, ignore=r"^(±|\+/?-)\s*")
    meaning = role
    if role in ("stress", "strain"):
        meaning = next((r.name for r in SIZE_ROLES if r.fit(column.header)), "")

    def companion(other: str) -> Floats | None:
        if other not in table or _nature(table, other) != _nature(table, role):
            return None
        other_unit = table.unit(other)
        kind = units.kind_of(unit or "")
        factor = units.scale(other_unit, kind) / units.scale(unit, kind) if other_unit and unit and kind else 1.0
        return table.numbers(other, blank=0.0 if other == "mean" and "ratio" not in table else None) * factor

    mean = companion("mean")
    lowest = companion("min") if mean is None else None
    ratios = _ratios(table, ratio) if mean is None and lowest is None else None
    if meaning == "max":
        if mean is not None:
            amplitude = size - mean
        elif lowest is not None:
            amplitude = (size - lowest) / 2
        elif ratios is not None:
            amplitude = size * (1 - ratios) / 2
        else:
            raise InputError(
                f'column "{column.name}" is a maximum, which gives no amplitude without the stress ratio. '
                "Add a column R, or give `ratio`."
            )
        table.refuse(role, amplitude < 0, "is below the cycle's minimum or mean", "Check for swapped columns.")
        table.assume(f'Column "{column.name}" is the maximum of the cycle, and was converted to amplitude.')
        return CycleColumns(amplitude, size - amplitude, unit, *_nature(table, role))
    table.refuse(role, size < 0, "is negative, which an amplitude or range cannot be", "Correct the row.")
    amplitude = size / 2 if meaning == "range" else size
    if meaning == "range":
        table.assume(f'Column "{column.name}" is a range, and was halved to give the amplitude.')
    if lowest is not None:
        mean = lowest + amplitude
    elif ratios is not None:
        mean = amplitude * mean_over_amplitude(ratios)
    elif mean is None and role != "max" and (highest := companion("max")) is not None:
        mean = highest - amplitude
    if not meaning:
        say = table.warn if mean is not None and mean.any() else table.assume
        say(f'Column "{column.name}" was taken as the amplitude (`column={{"range": "..."}}` or "max" overrides).')
    return CycleColumns(amplitude, mean, unit, *_nature(table, role))


def _is_strain(table: Table, role: str) -> bool:
    header = table.columns[role].header
    by_name = re.search(roles.STRAIN_WORDS, header.words) is not None
    return role == "strain" or by_name or units.kind_of(header.unit or "") == "strain"


def _is_force(table: Table, role: str) -> bool:
    header = table.columns[role].header
    by_name = re.search(roles.FORCE_WORDS, header.words) is not None
    return units.kind_of(header.unit) == "force" if header.unit else by_name


def _nature(table: Table, role: str) -> tuple[bool, bool]:
    return _is_strain(table, role), _is_force(table, role)


def ratios_in_headings(table: Table) -> set[float]:
    texts = [*table.preamble, *table.captions, *(column.header.text for column in table.columns.values())]
    found = {m for text in texts for m in _STATED_RATIO.findall(_RADIUS.sub("", text))}
    return {float(m.replace("−", "-").replace(",", ".").replace(" ", "")) for m in found} - {1.0}


def _ratios(table: Table, given: float | None) -> Floats | None:
    if "ratio" in table:
        ratios = table.numbers("ratio")
        table.refuse("ratio", ratios == 1, "is a steady load, not a cycle", "Correct or remove the row.")
        return ratios
    if "max" in table and "min" in table and _nature(table, "max") == _nature(table, "min"):  # forces beside a stress
        return table.numbers("min") / table.positive("max")
    if given is None and any(
        re.search(r"(?i)mean stress|mittelspannung|contrainte moyenne", text) for text in table.preamble
    ):
        table.warn("The heading names a mean stress, which was not used. Give it as a column.")
    if len({m for text in table.captions for m in _STATED_RATIO.findall(text)}) > 1:
        raise InputError("the rows are grouped under several stress ratios. Give the ratio as a column R.")
    stated = ratios_in_headings(table)
    if given is None and len(stated) > 1:
        raise InputError("the text above the table names several stress ratios. Give `ratio`.")
    if given is None and stated:
        given = stated.pop()
        table.warn(f"The stress ratio R = {number(given)} was read from the heading (`ratio` overrides).")
    elif stated and given not in stated:
        table.warn(f"The stress ratio {number(given)} was used as asked, though the heading names another.")
    return None if given is None else np.full(len(table), given)
