"""Crack-growth tests: crack size against cycles, or growth rate against the range of K."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.io import limits
from probfat.io.curve_tables import half_lengths, one_ratio
from probfat.io.sn_tests import read_lives
from probfat.io.tables import roles
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.table import Reading, Table
from probfat.numerics.arrays import Floats, Integers

_ROLES = (roles.DELTA_K, roles.RATE, roles.SIZE, roles.CYCLES, roles.SPECIMEN, roles.RANGE, roles.RATIO)
_MOST_ROWS = 10 * limits.TESTS


@dataclass(frozen=True, eq=False)
class GrowthRecords:
    """Either `size` in mm with `cycles`, or `delta_k` with `rate` in the file's units.

    `specimen` numbers the specimens from 0. `stress_range`, in MPa, and `ratio` are there if the file gives them.
    """

    specimen: Integers
    columns: dict[str, Floats]
    length_unit: str | None
    k_unit: str | None
    ratio: float | None
    reading: Reading


def read_growth_records(source: Any, options: ReadOptions) -> GrowthRecords:
    with opened_table(
        source, _ROLES, options, lambda t: "size" in t or ("rate" in t and "delta_k" in t), most=_MOST_ROWS
    ) as table:
        ratio = one_ratio(table)
        if "rate" in table and "delta_k" in table and "size" not in table.chosen:
            columns = {role: table.positive(role) for role in ("delta_k", "rate")}
            rate_unit, k_unit = table.unit("rate"), table.unit("delta_k", main=False)
            for unit, kind in ((rate_unit, "length"), (k_unit, "stress intensity")):
                if unit:
                    units.scale(unit, kind)
            return GrowthRecords(_specimens(table), columns, rate_unit, k_unit, ratio, table.reading)
        if "size" not in table or not ("cycles" in table or table.spare):
            raise InputError(
                f"among {table.column_names()}, no size and cycles, or delta_k and rate, were found. "
                'If they have other names, give, say, `column={"size": "NAME"}`.'
            )
        unit = table.unit("size")
        if unit is None:
            table.warn("The crack size has no unit, and was taken to be in mm (`unit` overrides).")
        size = half_lengths(table, table.positive("size")) * units.scale(unit or "mm", "length")
        specimen, columns = _long_form(table, size) if "cycles" in table else _wide_form(table, size)
        return GrowthRecords(specimen, columns, unit or "mm", "MPa m^0.5", ratio, table.reading)


def _specimens(table: Table) -> Integers:
    if "specimen" in table:
        return table.labels("specimen")
    table.assume("No column names the specimens, so all rows were taken as one specimen.")
    return np.zeros(len(table), dtype=int)


def _long_form(table: Table, size: Floats) -> tuple[Integers, dict[str, Floats]]:
    columns = {"size": size, "cycles": read_lives(table, from_zero=True)}
    if "range" in table:
        columns["stress_range"] = table.positive("range") * units.scale(
            table.unit("range", main=False) or "MPa", "stress"
        )
    if "specimen" not in table and (restarts := np.diff(columns["cycles"], prepend=0) < 0).any():
        table.warn("No column names the specimens; a new one was taken to start wherever the cycles fall.")
        return np.cumsum(restarts), columns
    return _specimens(table), columns


def _wide_form(table: Table, size: Floats) -> tuple[Integers, dict[str, Floats]]:
    """One column of cycles for each specimen."""
    records = []
    for column in table.spare:
        table.columns["cycles"] = column
        cycles = table.numbers("cycles", whole=True, blank=-1.0)
        records.append((size[cycles >= 0], cycles[cycles >= 0]))
    table.reading.columns["cycles"] = f"{table.spare[0].name} to {table.spare[-1].name}"
    table.assume(f"Each of the {len(records)} other columns was taken as one specimen's cycles.")
    specimen = np.repeat(np.arange(len(records)), [len(cycles) for _, cycles in records])
    return specimen, dict(zip(("size", "cycles"), map(np.concatenate, zip(*records, strict=True)), strict=True))
