"""Constant-amplitude fatigue tests."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, located
from probfat.formatting import counted, listed, number
from probfat.io import limits
from probfat.io.measurements import require_roles
from probfat.io.tables import roles
from probfat.io.tables.cycle_columns import CYCLE_ROLES, CycleColumns, read_cycle_columns, size_role
from probfat.io.tables.headers import multiplier
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.runouts import LIFE_MARKS, find_runouts
from probfat.io.tables.table import Reading, Table
from probfat.numerics.arrays import Flags, Floats, Integers

OUTCOME_ROLES = (roles.RUNOUT, roles.FAILED, roles.STATUS)
_ROLES = (
    *CYCLE_ROLES,
    roles.LOAD,
    roles.Role("strain", "(?!)"),
    roles.CYCLES,
    *OUTCOME_ROLES,
    roles.COUNT,
    roles.SERIES,
)
_SAME_RATIO = 0.025  # measured ratios wander this much


@dataclass(frozen=True, eq=False)
class SNTests:
    """Amplitudes in `unit`, lives in cycles, and each test's row in its file.

    The tests share a stress `ratio`; or `ratio` is None and they share the mean stress `mean`.
    """

    amplitude: Floats
    cycles: Floats
    runout: Flags
    rows: Integers
    unit: str
    ratio: float | None
    mean: float
    reading: Reading

    def __len__(self) -> int:
        return len(self.cycles)

    def __repr__(self) -> str:
        return f"SNTests({self.describe()})"

    def describe(self) -> str:
        condition = f"mean {number(self.mean)} {self.unit}" if self.ratio is None else f"R = {number(self.ratio)}"
        return (
            f"{counted(len(self), 'test')}: {counted((~self.runout).sum(), 'failure')} and "
            f"{counted(self.runout.sum(), 'run-out')} at {counted(len(np.unique(self.amplitude)), 'level')}, "
            f"amplitude {number(self.amplitude.min())} to {number(self.amplitude.max())} {self.unit}, {condition}"
        )


def read_sn(
    source: Any,
    *,
    column: Mapping[str, str | int] | None = None,
    unit: str | Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    runout_at: float | str | None = None,
    ratio: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> SNTests:
    """Read constant-amplitude S-N tests. Columns are found by their names, and each option overrides a guess.

    Parameters
    ----------
    source : path, DataFrame, dict of columns or array
        One row for each test: its load, its life, and perhaps whether it ran out. A file is text or a spreadsheet.
    column : dict, optional
        A column's name or number for each role, such as `{"stress": "Sa"}`. The load's role says what it means:
        amplitude, range or max, with mean, min or ratio. The others are cycles, runout or failed, and count.
    unit : str or dict, optional
        The load's unit, or a unit for each role, such as `{"cycles": "thousands"}`. A stress without one is in MPa.
    sheet : str or int, optional
        A sheet's name, or its number from 1.
    runout_at : float or "none", optional
        Lives of this many cycles or more are run-outs.
    ratio : float, optional
        The tests' stress ratio, if the file has none; or the one to keep, if it mixes several.
    decimal : "point" or "comma", optional
        The decimal mark.
    encoding : str, optional
        A text file's encoding, such as "cp1250".

    Returns
    -------
    SNTests
        For the `fit` of an S-N model. Its `reading` lists what was assumed.

    Examples
    --------
    >>> probfat.read_sn({"max stress [MPa]": [800, 700, 600, 500], "cycles": [4e4, 1.3e5, 2.1e5, ">1e7"]}, ratio=0)
    SNTests(4 tests: 3 failures and 1 run-out at 4 levels, amplitude 250 to 400 MPa, R = 0)
    """
    if ratio is not None and (ratio == 1 or not math.isfinite(ratio)):
        raise InputError(f"a stress ratio of {ratio:g} is not a cycle. Give minimum over maximum, such as -1 or 0.1.")
    limit = runout_limit(runout_at)
    options = ReadOptions(column or {}, unit, sheet, decimal, encoding)
    with opened_table(source, _ROLES, options, lambda t: "cycles" in t and size_role(t) is not None, "tests") as table:
        _name_bare_columns(table)
        require_roles(table, size_role(table) or "stress", "cycles")
        load = read_cycle_columns(table, ratio)
        table.refuse(size_role(table) or "", load.amplitude <= 0, "gives no amplitude", "Correct or remove the row.")
        cycles = read_lives(table)
        runout = find_runouts(table, cycles, limit)
        keep, ratio, mean = _test_condition(table, load, ratio)
        index = np.repeat(np.arange(len(table)), read_counts(table, limits.TESTS) * keep)
        _warn_of_pooling(table)
        tests = SNTests(
            load.amplitude[index],
            cycles[index],
            runout[index],
            table.row_numbers[index],
            _load_unit(table, load),
            ratio,
            mean,
            table.reading,
        )
        require_slope(tests)
    return tests


def runout_limit(runout_at: float | str | None) -> float | None:
    if runout_at is None:
        return None
    if str(runout_at).lower() in ("none", "inf"):
        return math.inf
    with located("`runout_at`"):
        limit = units.quantity(re.sub(r"\s*cycles?$", "", str(runout_at)), None)
        if limit <= 0:
            raise InputError('it must be above 0. Give the cycles at which tests were stopped, or "none".')
    return limit


def read_lives(table: Table, from_zero: bool = False) -> Floats:
    """The column of lives in cycles, whether it counts cycles, thousands of them or reversals."""
    header = table.columns["cycles"].header
    given = table.given_units.get("cycles")
    if given:
        header = type(header)(given, given.lower(), None, None)
    in_time = re.search(r"\b(hours?|h|hrs|stunden|heures|minutes|seconds)\b", header.words)
    if in_time or units.kind_of(header.unit or "") == "time":
        raise InputError(f'column "{header.text}" is a time. Multiply it by the test frequency to give cycles.')
    factor = multiplier(header)
    read = table.numbers if from_zero else table.positive
    lives = read("cycles", whole=factor == 1, ignore=LIFE_MARKS + r"|\s*cycles$") * factor
    if factor != 1:
        table.assume(f'Lives in column "{header.text}" were multiplied by {number(factor)}.')
    if re.search(roles.REVERSALS, header.words):
        table.assume(f'Column "{header.text}" counts reversals, and was halved to give cycles.')
        lives = lives / 2
    if np.median(lives) < 100 or (lives.max() < 1e5 and (lives % 0.5 != 0).mean() > 0.3):
        table.warn('The lives are very short or not whole. If they are thousands, give `unit={"cycles": "thousands"}`.')
    return lives


def read_counts(table: Table, most: int) -> Integers:
    """How many times each row stands."""
    if "count" not in table:
        return np.ones(len(table), dtype=int)
    counts = table.numbers("count", whole=True)
    table.refuse("count", (counts < 0) | (counts % 1 != 0), "is not a count", "Give a whole number.")
    limits.require_within(counts.sum(), most, "counted rows")
    if (counts != 1).any():
        table.assume(f'Each row was repeated as often as column "{table.columns["count"].name}" says.')
    return counts.astype(int)


def require_slope(tests: SNTests) -> None:
    """Refuse tests that cannot give an S-N curve."""
    failed = ~tests.runout
    if not failed.any():
        raise InputError("every test is a run-out, and a curve needs failures. Check the run-out column.")
    x, y = np.log(tests.amplitude[failed]), np.log(tests.cycles[failed])
    if np.ptp(x) < 0.005:
        raise InputError(
            f"all failures are at one stress level, {number(tests.amplitude[failed][0])} {tests.unit}, and a "
            "slope needs two levels with failures. Add tests at another level."
        )
    if failed.sum() < 3:
        raise InputError("two failures fix a line but say nothing of scatter. At least three are needed.")
    slope, intercept = np.polyfit(x, y, 1)
    # In a staircase, the run-outs may be all that shows the trend.
    if min(slope, np.polyfit(np.log(tests.amplitude), np.log(tests.cycles), 1)[0]) > -1e-6:
        ends = np.flatnonzero(failed)[[np.argmin(x), np.argmax(x)]]
        raise InputError(
            f"life rises with stress instead of falling (compare rows {tests.rows[ends[0]]} and "
            f"{tests.rows[ends[1]]}). Check that the columns are the right ones and in one unit."
        )
    if np.abs(y - intercept - slope * x).max() < 1e-4:
        raise InputError(
            "the lives lie exactly on a line, so they are points of a curve and not tests: they hold no "
            "scatter. Give the tests, or write the curve's parameters in the study file."
        )


def _name_bare_columns(table: Table) -> None:
    """Without a header, two or three columns are stress, life and flag; the lives spread most."""
    if table.columns or len(table.spare) not in (2, 3) or any(column.header.text for column in table.spare):
        return
    table.columns = dict(zip(("stress", "cycles", "status"), table.spare, strict=False))
    table.spare = []
    first, second = (table.positive(role, ignore=LIFE_MARKS, whole=role == "cycles") for role in ("stress", "cycles"))
    if np.ptp(np.log(first)) > np.ptp(np.log(second)):
        table.columns |= {"stress": table.columns["cycles"], "cycles": table.columns["stress"]}
    table.warn(
        f"The table has no header: column {table.columns['stress'].name} was taken as the stress and column "
        f"{table.columns['cycles'].name} as the life (`column` overrides)."
    )


def _test_condition(table: Table, load: CycleColumns, wanted: float | None) -> tuple[Flags, float | None, float]:
    """The rows to keep, and the stress ratio or else the mean stress that they share."""
    everything = np.ones(len(table), dtype=bool)
    if load.mean is None:
        table.assume("No stress ratio is given, so the tests were taken as fully reversed, R = -1 (`ratio` overrides).")
        return everything, -1.0, 0.0
    ratios = (load.mean - load.amplitude) / np.where(load.mean == -load.amplitude, 1e-300, load.mean + load.amplitude)
    typical = float(np.median(ratios)) if wanted is None else wanted
    near = np.abs(ratios - typical) <= _SAME_RATIO * max(1, abs(typical))
    if near.all():
        return everything, round(typical, 6) + 0.0, 0.0
    found = listed([number(value) for value in np.unique(ratios.round(2))])
    if wanted is not None:
        if not near.any():
            raise InputError(f"no test has the stress ratio {number(wanted)}; the file has {found}. Correct `ratio`.")
        table.warn(f"Only the tests at R = {number(wanted)} were used; {counted((~near).sum(), 'row')} left out.")
        return near, wanted, 0.0
    if np.ptp(load.mean) <= 0.02 * np.abs(load.mean).max():
        return everything, None, float(np.median(load.mean))
    raise InputError(f"the tests mix stress ratios ({found}), and a curve holds for one. Choose it with `ratio`.")


def _load_unit(table: Table, load: CycleColumns) -> str:
    if load.unit is not None:
        if units.kind_of(load.unit) not in ("stress", "strain", "force"):
            raise InputError(f'"{load.unit}" is not a unit of stress, strain or force. Give one with `unit`.')
        return load.unit
    if load.is_strain:
        say = table.warn if load.amplitude.max() > 0.1 else table.assume
        say('The strain has no unit, and was taken as it stands (`unit="%"` overrides).')
        return "strain"
    say = table.warn if load.is_force else table.assume
    say("The stress has no unit, and was taken to be in MPa (`unit` overrides).")
    return "MPa"


def _warn_of_pooling(table: Table) -> None:
    if "series" in table:
        column = table.columns["series"]
        values = [value for value in column.cells.text.unique().to_pylist() if value]
        if 1 < len(values) <= max(len(table) // 2, 2):
            table.warn(f'Column "{column.name}" has several values ({listed(values)}); all were pooled in one curve.')
