"""Tests of notched or corroded specimens, as the calibrations take them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from probfat.errors import InputError, located
from probfat.formatting import counted, listed, number
from probfat.io.measurements import Measurements, lengths, require_roles
from probfat.io.notch_factor_tests import FEWEST_TESTS, read_outcomes, read_test_table
from probfat.io.scans.notch_lists import (
    SHAPE_ROLES,
    has_shapes,
    read_depth_rule,
    read_names,
    read_notch_table,
    read_shapes,
    shape_unit,
)
from probfat.io.sn_tests import read_counts
from probfat.io.tables import surface_roles as named
from probfat.io.tables.reader import ReadOptions
from probfat.io.tables.sources import source_name
from probfat.io.tables.table import Table
from probfat.numerics.arrays import Flags, Floats
from probfat.surface.notch_metric import completed_shapes

# From a table to the columns of `read_outcomes`.
Outcomes = Callable[[Table], dict[str, Floats]]


def plain_outcomes(table: Table) -> dict[str, Floats]:
    return read_outcomes(table, False, None, None)


def read_cracked_notches(
    source: Any, options: ReadOptions, outcomes: Outcomes = plain_outcomes, depth_rule: str | None = None
) -> Measurements:
    """One row for each test, with the notch that cracked."""
    with located(source_name(source)):
        table = read_test_table(source, (named.Q, *SHAPE_ROLES), options)
        unit, given_units, columns = shape_unit(table), table.given_units, outcomes(table)
        table.given_units = given_units
        if "q" in columns and not has_shapes(table):
            require_roles(table, "radius")
            columns["radius"] = lengths(table, "radius", unit)
        else:
            shapes = completed_shapes(read_shapes(table, unit, optional=True))
            unknown, role = np.isinf(shapes["radius"] + shapes["kt"]), "radius" if "radius" in table else "depth"
            table.refuse(role, unknown & ~columns["runout"], "leaves the notch unknown", "Fill in the row.")
            table.refuse("kt", shapes["kt"] == 1, "is no notch", "Remove the row.")
            if unknown.any():
                table.assume(f"Without a notch that cracked, {counted(unknown.sum(), 'run-out')} could not be used.")
            columns = {name: column[~unknown] for name, column in (columns | shapes).items()}
        _require_cracks(columns["runout"])
        summary = f"{_counts(columns['runout'])}; root radius {_span(columns['radius'])} {unit}"
        facts = {"summary": summary, "depth_rule": read_depth_rule(table, depth_rule)}
        return Measurements(columns, {"radius": unit}, facts, table.reading)


def read_all_notches(
    notches: Any, specimens: Any, options: ReadOptions, outcomes: Outcomes = plain_outcomes, rule: str | None = None
) -> Measurements:
    """Every notch of every specimen, and one row for each specimen."""
    notch_options, specimen_options = _split(options)
    listing = read_notch_table(notches, notch_options)
    with located(source_name(notches)):
        require_roles(listing, "specimen")
        unit, owners, rule = shape_unit(listing), read_names(listing, "specimen"), read_depth_rule(listing, rule)
        shapes = completed_shapes(read_shapes(listing, unit)) | {"count": read_counts(listing, 10**12)}
    with located(source_name(specimens)):
        table = read_test_table(specimens, (replace(named.SPECIMEN, part=r"^(id|name)$"),), specimen_options)
        require_roles(table, "specimen")
        names, columns = read_names(table, "specimen"), outcomes(table)
        repeated = ~np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1])
        table.refuse("specimen", repeated, "stands twice", "Give each specimen one row.")
        real = (shapes["kt"] > 1) & (shapes["count"] > 0)
        table.refuse("specimen", ~np.isin(names, owners[real]), "has no notches in the list", "Check its name.")
        _require_cracks(columns["runout"])
    used, order = real & np.isin(owners, names), np.argsort(names)
    if strays := sorted(set(owners) - set(names)):
        table.warn(f"The notches of {listed(strays)} were not used: no test has that name.")
    table.reading.assumptions += listing.reading.named(listing.reading.assumptions)
    table.reading.warnings += listing.reading.named(listing.reading.warnings)
    found = {name: shapes[name][used] for name in ("kt", "radius", "count")}
    found["test"] = order[np.searchsorted(names[order], owners[used])]
    summary = (
        f"{_counts(columns['runout'])}; {found['count'].sum():,} notches, root radius {_span(found['radius'])} {unit}"
    )
    facts = {"summary": summary, "depth_rule": rule, "notches": found["count"].sum()}
    return Measurements(columns, {"radius": unit}, facts, table.reading, found)


def require_notch_factors(tests: Measurements) -> None:
    if "kf" not in tests and "q" not in tests:
        raise InputError(
            f"{tests.reading.source}: these tests give lives, and working back to Kf needs the plain material's "
            "curve. Give `curve`: a saved fit, a library entry or a study file."
        )


def require_notch_effect(tests: Measurements) -> None:
    """A logarithm of Kf - 1 is taken, so it must be above 0."""
    if "kf" in tests and (weak := np.flatnonzero(tests["kf"] <= 1)).size:
        raise InputError(
            f"{tests.reading.source}: row {tests['row'][weak[0]]} has a Kf of {number(tests['kf'][weak[0]])}, and the "
            "model needs one above 1. Correct it, or give lives instead of Kf."
        )


def _require_cracks(runout: Flags) -> None:
    if (~runout).sum() < FEWEST_TESTS:
        raise InputError(f"a calibration needs at least {FEWEST_TESTS} specimens that cracked. Add tests.")


def _counts(runout: Flags) -> str:
    return f"{counted(len(runout), 'test')}, {counted(runout.sum(), 'run-out')}"


def _span(values: Floats) -> str:
    return f"{number(values.min(), 3)} to {number(values.max(), 3)}"


def _split(options: ReadOptions) -> tuple[ReadOptions, ReadOptions]:
    """The options for the list of notches, and those for the specimens."""
    notch_roles = {"", "count", *(role.name for role in SHAPE_ROLES)}
    unit = {"": options.unit} if isinstance(options.unit, str) else dict(options.unit or {})

    def part(of_notches: bool) -> ReadOptions:
        columns, units = (
            {role: name for role, name in given.items() if role == "specimen" or (role in notch_roles) == of_notches}
            for given in (options.column, unit)
        )
        return replace(options, column=columns, unit=units)  # type: ignore[arg-type]

    return part(True), part(False)
