"""Strain-controlled fatigue tests."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import counted, number
from probfat.io import limits
from probfat.io.measurements import Measurements, require_roles
from probfat.io.sn_tests import OUTCOME_ROLES, SNTests, read_counts, read_lives, require_slope, runout_limit
from probfat.io.tables import roles
from probfat.io.tables.cycle_columns import ratios_in_headings
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.runouts import find_runouts
from probfat.io.tables.table import Table
from probfat.numerics.arrays import Floats

_OTHER_PARTS = r"plast|(?<!pl)elast|mean|\bmin|\brate\b|ratio|mittel|\b(eps|e) ?(pa?|ea|el|pl)\b"
_STRAIN = roles.Role("strain", r"(strain|eps|epsilon|e) ?(a|amp|amplitude)?", roles.STRAIN_WORDS, _OTHER_PARTS)
_STRESS = roles.Role(
    "stress", r"(stress|sigma|s) ?(a|amp|amplitude)?", r"stress|spannung|contrainte|\bsigma\b", rf"{_OTHER_PARTS}|yield"
)
_MODULUS = roles.Role("modulus", r"e|(young s |youngs |elastic )?modulus( e| elasticity)?|e modul", kinds=("stress",))
_ROLES = (_MODULUS, _STRAIN, _STRESS, roles.CYCLES, roles.RATIO, *OUTCOME_ROLES, roles.COUNT)
_LARGEST_STRAIN = 0.1


def read_strain_life(
    source: Any,
    *,
    modulus: str | None = None,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    runout_at: float | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Measurements:
    """Read fully reversed, strain-controlled tests.

    Parameters
    ----------
    source : path, DataFrame or dict of columns
        One row for each test: the strain amplitude, the cycles, and perhaps the stable stress amplitude.
    modulus : stress, optional
        Young's modulus, such as "205 GPa". Without it or a column of it, the stresses give it, or else steel's is
        assumed.
    runout_at : float or "none", optional
        Lives of this many cycles or more are run-outs.
    column, unit, sheet, decimal, encoding : optional
        As in `read_sn`. The roles are strain, cycles, stress and modulus. `unit` is the strain's, such as "%".

    Returns
    -------
    Measurements
        For `StrainLife.fit`.

    Examples
    --------
    >>> tests = {"strain [%]": [1.0, 0.6, 0.4, 0.25], "cycles": [900, 4200, 21000, 260000]}
    >>> probfat.read_strain_life(tests, modulus="205 GPa")
    Measurements(4 tests, 0 run-outs; strain amplitude 0.25% to 1%)
    """
    options = ReadOptions(column or {}, unit, sheet, decimal, encoding)
    with opened_table(source, _ROLES, options, lambda t: "strain" in t and "cycles" in t, "tests") as table:
        require_roles(table, "strain", "cycles")
        cycles = read_lives(table)
        runout = find_runouts(table, cycles, runout_limit(runout_at))
        columns = {"row": table.row_numbers, "strain": _strains(table), "cycles": cycles, "runout": runout}
        stress_unit = _add_stresses(table, columns)
        _require_reversed(table)
        index = np.repeat(np.arange(len(table)), read_counts(table, limits.TESTS))
        columns = {name: values[index] for name, values in columns.items()}
        strain, cycles, runout = (columns[name] for name in ("strain", "cycles", "runout"))
        try:
            require_slope(SNTests(strain, cycles, runout, columns["row"], "strain", -1.0, 0.0, table.reading))
        except InputError as error:
            raise InputError(str(error).replace("stress", "strain")) from None
        summary = (
            f"{counted(len(strain), 'test')}, {counted(runout.sum(), 'run-out')}; strain amplitude "
            f"{number(100 * strain.min())}% to {number(100 * strain.max())}%"
        )
        known = _modulus(table, modulus, "stress" in columns)
        facts = {"summary": summary, "modulus": known and known / units.scale(stress_unit, "stress")}
        return Measurements(columns, {"stress": stress_unit, "life": "cycles"}, facts, table.reading)


def _require_reversed(table: Table) -> None:
    ratios = table.numbers("ratio") if "ratio" in table else np.array([*ratios_in_headings(table)])
    if not len(ratios):
        table.assume("No strain ratio is given, so the tests were taken as fully reversed, R = -1.")
    elif np.abs(ratios + 1).max() > 0.05:
        remedy = "Keep only those rows." if "ratio" in table else "The heading names another; a column R overrides it."
        raise InputError(f"a strain-life curve is for fully reversed tests, R = -1. {remedy}")


def _amplitudes(table: Table, role: str, **options: Any) -> Floats:
    values, column = table.positive(role, ignore=r"^(±|\+/?-)\s*", **options), table.columns[role]
    if replace(roles.RANGE, kinds=None).fit(column.header):
        table.assume(f'Column "{column.name}" is a range, and was halved to give the amplitude.')
        return values / 2
    return values


def _strains(table: Table) -> Floats:
    strain, unit = _amplitudes(table, "strain"), table.unit("strain")
    if unit is None and _LARGEST_STRAIN < np.median(strain) < 100 * _LARGEST_STRAIN:
        table.warn("The strains have no unit, and are too large to be plain: they were read in % (`unit` overrides).")
        unit = "%"
    strain = strain * units.scale(unit or "strain", "strain")
    table.refuse("strain", strain > _LARGEST_STRAIN, "is over 10%", 'Give the unit, such as `unit="microstrain"`.')
    table.refuse("strain", strain < 1e-4, "is under 0.01%", "Check the column's unit.")
    return strain


def _add_stresses(table: Table, columns: dict[str, Floats]) -> str:
    """Returns their unit. A test without one gets infinity."""
    if "stress" not in table:
        return "MPa"
    stress, unit = _amplitudes(table, "stress", blank=np.inf), table.unit("stress", main=False)
    if unit is None:
        table.warn('The stress has no unit, and was taken to be in MPa (`unit={"stress": "UNIT"}` overrides).')
    stiffness = stress * units.scale(unit or "MPa", "stress") / columns["strain"]
    table.refuse(
        "stress", np.isfinite(stress) & (stiffness > 8e5), "is too high for its strain", "Check the units of both."
    )
    if np.isfinite(stress).sum() >= 3:
        columns["stress"] = stress
    return unit or "MPa"


def _modulus(table: Table, given: str | None, has_stresses: bool) -> float | None:
    """In MPa; None if the stresses are to give it."""
    if given is not None:
        with located("modulus"):
            modulus = units.quantity(given, "stress")
    elif "modulus" in table and (unit := table.unit("modulus", main=False)):
        modulus = float(np.median(table.positive("modulus"))) * units.scale(unit, "stress")
    elif has_stresses:
        return None
    else:
        table.warn(
            "Neither stresses nor a modulus are given, so 200 GPa, steel's, was assumed. sigma_f and every life under "
            "a stress depend on it (`modulus` overrides)."
        )
        return 2e5
    if not 5e3 <= modulus <= 8e5:
        raise InputError(f'a modulus of {number(modulus)} MPa is no metal\'s. Give, say, "205 GPa".')
    return modulus
