"""Tables of one quantity against another: geometry factors, growth rates, detection curves, anomalies."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import number
from probfat.io import limits
from probfat.io.measurements import require_roles
from probfat.io.tables.cycle_columns import ratios_in_headings
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.roles import RATIO, Role
from probfat.io.tables.table import Reading, Table
from probfat.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class CurveTable:
    """`x` rises. The units are as the file or the options state them."""

    x: Floats
    y: Floats
    x_unit: str | None
    y_unit: str | None
    reading: Reading
    ratio: float | None = None

    def sizes(self) -> Floats:
        """`x` in mm."""
        if self.x_unit is None:
            raise InputError(f'{self.reading.source}: the sizes have no unit. Give one, such as unit = "mm".')
        with located(self.reading.source):
            return self.x * units.scale(self.x_unit, "length")


def half_lengths(table: Table, sizes: Floats) -> Floats:
    """The size column's values as a, where its name says that they are 2a."""
    column = table.columns["size"]
    if re.search(r"\b2 ?[ac]\b|tip tip", column.header.words):
        table.assume("The size is a whole length, 2a, and was halved.")
        return sizes / 2
    if re.search(r"total|whole|full|gesamt", column.name.lower()):
        table.warn(f'Column "{column.name}" was read as a. If it runs from tip to tip, name it 2a to have it halved.')
    return sizes


def one_ratio(table: Table) -> float | None:
    if "ratio" not in table:
        stated = sorted(ratios_in_headings(table))
        if len(stated) > 1:
            table.warn("The text round the table names several stress ratios, and none was used. Give one ratio.")
        elif stated:
            table.assume(f"The heading gives the stress ratio R = {number(stated[0])}.")
        return stated[0] if len(stated) == 1 else None
    ratios = table.numbers("ratio")
    table.refuse(
        "ratio", np.abs(ratios - ratios[0]) > 0.03, "differs from the first row's", "Give one ratio at a time."
    )
    return float(np.median(ratios))


def read_curve(
    source: Any,
    x: Role,
    y: Role,
    options: ReadOptions,
    *,
    halve: bool = False,
    with_ratio: bool = False,
    with_y_unit: bool = True,
) -> CurveTable:
    """With `halve`, sizes named as whole lengths become half-lengths. `with_ratio` also reads a column of R."""
    wanted = (y, x, RATIO) if with_ratio else (y, x)
    with opened_table(source, wanted, options, lambda t: x.name in t and y.name in t, most=limits.ROWS) as table:
        require_roles(table, x.name, y.name)
        xs, ys = table.numbers(x.name), table.numbers(y.name)
        order = np.argsort(xs, kind="stable")
        table.refuse(
            x.name,
            (xs < 0) | np.isin(xs, xs[order][1:][np.diff(xs[order]) == 0]),
            "is negative or repeated",
            "Give each once.",
        )
        table.refuse(y.name, ys < 0, "is negative", "Correct the row.")
        if len(xs) < 2:
            raise InputError("a curve needs at least two rows.")
        xs = half_lengths(table, xs) if halve else xs
        y_unit = table.unit(y.name, main=False) if with_y_unit else None
        return CurveTable(xs[order], ys[order], table.unit(x.name), y_unit, table.reading, one_ratio(table))
