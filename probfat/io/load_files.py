"""Load histories: a signal, blocks of cycles, or amplitude and mean against time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.formatting import counted, number
from probfat.io import limits
from probfat.io.tables import roles
from probfat.io.tables.cycle_columns import CYCLE_ROLES, read_cycle_columns, size_role
from probfat.io.tables.headers import multiplier
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.table import Column, Reading, Table
from probfat.numerics.arrays import Floats
from probfat.option_names import option

_ROLES = (
    *CYCLE_ROLES,
    roles.LOAD,
    roles.Role("signal", "(?!)"),
    roles.Role(
        "cycles",
        f"{roles.CYCLES.whole}|{roles.COUNT.whole}|n ?i",
        roles.CYCLES.part,
        rf"{roles.CYCLES.never}|life|allow|failure|ertrag|bruch|^n ?f$",
        kinds=(None,),
    ),
    roles.TIME,
    roles.FREQUENCY,
    roles.INDEX,
)
_GAP_STEPS = 20
_DROPOUT_CODES = (9999, 99999, 999999, 32767, 32768)


@dataclass(frozen=True, eq=False)
class Signal:
    """Load against time, not yet counted, in the file's `unit` (None if it states none)."""

    values: Floats
    unit: str | None
    reading: Reading


@dataclass(frozen=True, eq=False)
class Blocks:
    """Counted cycles, in the file's `unit`. `seconds` is the time that they span, if the file tells."""

    amplitude: Floats
    mean: Floats
    cycles: Floats
    unit: str | None
    reading: Reading
    seconds: float | None = None


def read_loads(
    source: Any, options: ReadOptions, frequency: float | None = None, ratio: float | None = None
) -> Signal | Blocks:
    """Read a load file. `frequency`, in Hz, turns amplitude against time into cycles."""
    with opened_table(source, _ROLES, options, _has_loads, most=limits.ROWS) as table:
        if _is_signal(table):
            if frequency is not None or ratio is not None:
                raise InputError(
                    "this is a signal, whose cycles are counted, so frequency and ratio do not apply. "
                    'Leave them out; or, if it holds amplitudes, give `column={"amplitude": "NAME"}`.'
                )
            return _read_signal(table)
        return _read_blocks(table, _has_counts(table), frequency, ratio)


def read_signal(source: Any, options: ReadOptions) -> Signal:
    """Read a load file that must be a signal."""
    with opened_table(source, _ROLES, options, _has_loads, most=limits.ROWS) as table:
        if "stress" in table.chosen or _is_signal(table):
            return _read_signal(table)
        name = table.columns[size_role(table) or ""].name
        raise InputError(
            f'by its names, this table holds cycles that are already counted. If column "{name}" is a signal, '
            f"give {option('column', {'signal': name})}."
        )


def _has_loads(table: Table) -> bool:
    return size_role(table) is not None or "signal" in table


def _is_signal(table: Table) -> bool:
    role = size_role(table)
    if "signal" in table or role is None:
        return True
    by_name = any(cycle_role.fit(table.columns[role].header) for cycle_role in CYCLE_ROLES)
    return role == "stress" and not (by_name or "mean" in table or ("time" not in table and _has_counts(table)))


def _has_counts(table: Table) -> bool:
    """A column called "cycle" or "n" may only number the rows."""
    if "cycles" not in table or len(table) < 4 or "cycles" in table.chosen:
        return "cycles" in table
    values = table.numbers("cycles")
    del table.reading.columns["cycles"]
    return not (values[0] in (0, 1) and (np.diff(values) == 1).all())


def _read_signal(table: Table) -> Signal:
    if "signal" not in table:
        table.columns["signal"] = table.columns.pop("stress") if "stress" in table else _only_candidate(table)
    values = table.numbers("signal")
    size = np.abs(values)
    if (suspect := (size > 1e30) | np.isin(size, _DROPOUT_CODES)).any() and not suspect.all():
        dropouts = suspect & (size > 5 * size[~suspect].max())
        table.refuse("signal", dropouts, "looks like a logger's code for a missing sample", "Repair the gap.")
    if "time" in table and table.columns["time"].cells.select(slice(5)).matching(r"^[-+\d.,eE]+$").all():
        steps = _time_steps(table)
        usual = np.median(steps[:10_000]) if len(steps) else 0.0
        gaps = steps > _GAP_STEPS * usual
        if usual > 0 and gaps.any() and steps[~gaps].std() < 0.1 * usual:  # peaks and valleys come unevenly
            row = table.row_numbers[np.argmax(gaps) + 1]
            table.warn(f"Time jumps at row {row}: cycles in {counted(gaps.sum(), 'gap')} of the record are missing.")
    elif len(skipped := np.flatnonzero(np.diff(table.row_numbers) > 1)):
        table.warn(
            f"Row {table.row_numbers[skipped[0]] + 1} has no value and was skipped "
            f"({counted(len(skipped), 'such place')}). If samples are missing there, so are their cycles."
        )
    return Signal(values, _unit(table, "signal"), table.reading)


def _only_candidate(table: Table) -> Column:
    """The signal, where no column is named like one: the only column of numbers that is not a clock."""
    candidates = [column for column in table.spare if column.cells.select(slice(5)).matching(r"\d|nan").any()]
    if len(candidates) == 2 and "time" not in table and len(table) > 3:
        table.columns["time"] = candidates[0]
        steps = np.diff(table.numbers("time"))
        if steps.min() > 0 and steps.max() < 1.5 * steps.min():
            table.assume(f'Column "{candidates.pop(0).name}" rises steadily, and was taken as time.')
    if len(candidates) != 1:
        hint = ' For one column with decimal commas, give `decimal="comma"`.' if table.separator == "," else ""
        raise InputError(
            f"no load column was recognised among {table.column_names()}. Give "
            f'`column={{"signal": "NAME"}}` for a signal, or `column={{"amplitude": "NAME"}}` for blocks.{hint}'
        )
    return candidates[0]


def _time_steps(table: Table) -> Floats:
    steps = np.diff(table.numbers("time"))
    table.refuse("time", np.r_[False, steps < 0], "goes back in time", "Sort the rows, or split the file.")
    return steps


def _unit(table: Table, role: str) -> str | None:
    unit = table.unit(role)
    return "strain" if unit is None and "strain" in table.columns[role].header.words else unit


def _read_blocks(table: Table, counts: bool, frequency: float | None, ratio: float | None) -> Blocks:
    role = size_role(table) or ""
    remedy = f"If this is a signal, give {option('column', {'signal': table.columns[role].name})}."
    if role == "max" and ratio is None and not counts and not any(other in table for other in ("min", "mean", "ratio")):
        raise InputError(f"a maximum alone gives no cycle. Add its minimum or ratio. {remedy}")
    if "time" in table and not counts and role != "max":
        table.refuse(role, table.numbers(role) < 0, "is negative, which an amplitude cannot be", remedy)
    load = read_cycle_columns(table, ratio)
    if load.mean is None:
        table.assume("No mean stress is given, so the cycles were taken as fully reversed.")
    mean = np.zeros(len(table)) if load.mean is None else load.mean
    seconds = None
    if "time" in table and not counts:
        cycles, seconds = _cycles_over_time(table, frequency)
    elif frequency is not None:
        raise InputError("frequency applies only to amplitude against time, and this table is not that. Leave it out.")
    elif counts:
        factor = multiplier(table.columns["cycles"].header)
        cycles = table.numbers("cycles") * factor
        table.refuse("cycles", cycles < 0, "is negative", "Give the number of cycles in the block.")
        if factor != 1:
            table.assume(f'Counts in column "{table.columns["cycles"].name}" were multiplied by {number(factor)}.')
        if any(word in table.columns["cycles"].header.words for word in ("cumul", "exceed", "summen", "kumul")):
            raise InputError("the counts are cumulative. Give the cycles of each block: the differences between rows.")
        if re.search(r"\b(per|pro|par) \d", table.columns["cycles"].header.words):
            table.warn(
                f'The whole of column "{table.columns["cycles"].name}" is one mission: set the duration to match.'
            )
        if re.search(roles.REVERSALS, table.columns["cycles"].header.words):
            table.assume("The counts are reversals, and were halved to give cycles.")
            cycles = cycles / 2
    else:
        table.warn(f"No column counts cycles, so each of the {counted(len(table), 'row')} was taken as one cycle.")
        cycles = np.ones(len(table))
    return Blocks(load.amplitude, mean, cycles, load.unit or _unit(table, role), table.reading, seconds)


def _cycles_over_time(table: Table, frequency: float | None) -> tuple[Floats, float]:
    if frequency is None and "frequency" not in table:
        raise InputError(
            'amplitude against time needs the rate of cycles. Give a frequency, such as "15 Hz"; '
            'or, if this is a signal, `column={"signal": "NAME"}`.'
        )
    if len(table) < 2:
        raise InputError("one row spans no time. Give at least two.")
    unit = table.unit("time", main=False)
    if unit is None:
        table.assume('Time has no unit, and was taken to be in seconds (`unit={"time": "..."}` overrides).')
    if re.search(r"level|duration|dauer|duree|spent|anteil", table.columns["time"].name.lower().replace("é", "e")):
        steps = table.positive("time")
    else:
        steps = _time_steps(table)
        steps = np.r_[steps, steps[-1]]
        table.assume("Each row holds until the next, and the last for one more step.")
    steps = steps * units.scale(unit or "s", "time")
    rate = frequency or table.positive("frequency") * units.scale(
        table.unit("frequency", main=False) or "Hz", "frequency"
    )
    return steps * rate, float(steps.sum())
