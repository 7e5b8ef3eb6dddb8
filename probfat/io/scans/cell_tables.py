"""Roughness cell by cell: readings of one part, and optical and ultrasonic readings in pairs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import counted, number
from probfat.io import limits
from probfat.io.measurements import Measurements, length_unit, lengths, require_roles
from probfat.io.scans.notch_lists import read_names, read_places, read_site_columns
from probfat.io.tables import roles
from probfat.io.tables import surface_roles as named
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.table import Table

METRICS = ("rq", "ra")
_PAIR_ROLES = (named.OPTICAL, named.ULTRASONIC, named.SPECIMEN, named.CELL_SIZE)
_CELL_ROLES = (named.RQ, named.RA, named.X, named.Y, named.KG, named.CELL_SIZE, roles.COUNT, named.NAME)
_FEWEST_PAIRS = 10


def read_ultrasonic(
    source: Any,
    *,
    cell_size: str | None = None,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Measurements:
    """Read the roughness of cells that both an optical and an ultrasonic instrument measured.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each of at least ten cells.
    cell_size : length, optional
        The side of a cell, such as "2 mm", if the table has none.
    column, unit, sheet, decimal, encoding : optional
        As in `read_sn`. The roles are optical_rq, ultrasonic_rq and specimen. Roughness without a unit is in µm.

    Returns
    -------
    Measurements
        For `UltrasonicRoughness.fit`.

    Examples
    --------
    >>> optical, ultrasonic = [1, 2, 3, 4, 5, 6, 8, 10, 12, 15], [3.1, 2.9, 3.8, 4.4, 5.6, 6.1, 7.7, 9.1, 12.2, 13.5]
    >>> probfat.read_ultrasonic({"optical_rq [um]": optical, "ultrasonic_rq [um]": ultrasonic})
    Measurements(10 cells of 1 specimen; optical Rq 1 to 15 um)
    """
    pair = "optical_rq", "ultrasonic_rq"
    options = ReadOptions(column or {}, unit, sheet, decimal, encoding)
    with opened_table(source, _PAIR_ROLES, options, lambda t: all(role in t for role in pair), "cells") as table:
        require_roles(table, *pair)
        rq_unit = length_unit(table, pair[0], "um", pair[1])
        optical, ultrasonic = (lengths(table, role, rq_unit, *pair) for role in pair)
        if len(table) < _FEWEST_PAIRS or np.ptp(optical) == 0 or np.ptp(ultrasonic) == 0:
            raise InputError(f"a calibration needs at least {_FEWEST_PAIRS} cells of differing roughness. Add cells.")
        if np.corrcoef(np.log(optical), np.log(ultrasonic))[0, 1] <= 0:
            raise InputError("the ultrasonic reading does not rise with the optical one. Check that the rows pair up.")
        names = read_names(table, "specimen") if "specimen" in table else np.zeros(len(table))
        specimen = np.unique(names, return_inverse=True)[1]
        summary = (
            f"{counted(len(table), 'cell')} of {counted(specimen.max() + 1, 'specimen')}; optical Rq "
            f"{number(optical.min(), 3)} to {number(optical.max(), 3)} {rq_unit}"
        )
        facts = {"summary": summary, "cell_size_mm": read_cell_size(table, cell_size)}
        columns = {"row": table.row_numbers, "optical": optical, "ultrasonic": ultrasonic, "specimen": specimen}
        return Measurements(columns, {"roughness": rq_unit}, facts, table.reading)


def read_cell_table(source: Any, options: ReadOptions) -> Table:
    with opened_table(
        source, _CELL_ROLES, options, lambda t: any(metric in t for metric in METRICS), "cells", 10 * limits.TESTS
    ) as table:
        return table


def read_cells(table: Table, metric: str) -> dict[str, np.ndarray]:
    """The roughness and any places in mm, with each row's name, count and any kg."""
    require_roles(table, metric)
    columns: dict[str, np.ndarray] = read_places(table)
    columns["roughness"] = lengths(table, metric, "um", *METRICS) / 1000
    return columns | read_site_columns(table)


def read_cell_size(table: Table, given: str | None) -> float | None:
    """In mm, if the user or the table says."""
    if given is not None:
        with located("cell size"):
            size = units.quantity(given, "length")
            if size <= 0:
                raise InputError("must be above 0.")
        return size
    if "cell_size" not in table:
        return None
    sizes = table.positive("cell_size") * units.scale(table.unit("cell_size", main=False) or "mm", "length")
    table.refuse("cell_size", np.abs(sizes / sizes[0] - 1) > 0.1, "differs from the first row's", "Use one size.")
    return float(np.median(sizes))
