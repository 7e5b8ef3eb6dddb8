"""Test lives beside their predictions, or beside the studies that predict them."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError
from probfat.formatting import listed, number
from probfat.io import limits
from probfat.io.measurements import require_roles
from probfat.io.sn_tests import OUTCOME_ROLES, read_counts, runout_limit
from probfat.io.tables import roles
from probfat.io.tables.headers import Header, multiplier
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.runouts import LIFE_MARKS, find_runouts
from probfat.io.tables.table import Column, Reading, Table
from probfat.numerics.arrays import Flags, Floats, Integers

# A column named like loading.segments[0].max gives each test's own value of that study key.
_STUDY_KEY = re.compile(r"([a-z_]+(?:\[\d+\])*(?:\.\w+(?:\[\d+\])*)+) *(?:[\[(](.+)[\])])?")
_STUDY_TABLE = re.compile(
    r"(loading|part|material|target|sn|strain_life|notches|notch_sensitivity|cells|roughness|ultrasonic|gradients"
    r"|crack|growth|inspections|failure_diagram|initiation)[.\[]"
)
_PREDICTED = r"pred|calc|\bmodel|estimat|comput|forecast|simulat|analy[st]|berechn|rechn|vorhersa|progno|prevu|expected"
_LIFE = (
    r"cycle|zykl|spiel|\blife|\blives|lebensdauer|\bvie\b|reversal|\bhours|flights|missions|blocks|^n ?f?\b|\bn ?f?$"
)
_OBSERVED = r"observed|actual|experiment\w*|exp|obs|measured|tested|versuch|gemessen|essai|test result"
_NO_LIFE = r"\bratio|factor|verha?e?ltnis|\b(sd|std|sigma|lower|upper|error|k ?fc?|k ?t)\b|stress|run ?out"
_RATIO = roles.Role("ratio", r"(life )?ratio|(\w+ )*pred\w*( \w+)* ratio|(obs|exp)\w* pred\w*", kinds=(None,))
_ROLES = (
    _RATIO,
    roles.Role("predicted", rf".*({_PREDICTED}).*", r"median|\bn ?(p|50)\b", _NO_LIFE),
    roles.Role("test", rf".*({_LIFE}).*|{_OBSERVED}", r"^tests?$", rf"{_NO_LIFE}|{_PREDICTED}|median"),
    roles.Role("log_sd", r"(pred\w* )?(ln|log)( life)? (sd|std|sigma)|(sd|std|sigma) (ln|log)( life)?"),
    roles.Role("study", r"study( file)?|studie|etude", numeric=False),
    roles.Role(
        "name", r"(specimen|sample|coupon|probe|part|case)( (id|no|nr|name))?|name|id|no", "^test$", numeric=False
    ),
    roles.Role("set", "(?!)", numeric=False),
    *OUTCOME_ROLES,
    roles.COUNT,
)
_COUNTED_IN = {
    "cycles": r"cycle|\bk?cyc\b|zykl|spiel|reversal|umkehr",
    "h": r"\b(hours?|hrs?|stunden|heures|fh)\b",
    "flights": r"flight|\bflu?e?ge\b|\bvols\b",
    "missions": "mission",
    "blocks": "block",
}
_STOPPED_FROM = 1e5


class _UnlessStudyKey(roles.Role):
    """loading.segments[0].cycles is no life, and part.count no number of tests."""

    def fit(self, header: Header) -> int:
        return 0 if _STUDY_TABLE.match(header.text) and _STUDY_KEY.fullmatch(header.text) else super().fit(header)


@dataclass(frozen=True, eq=False)
class LifeTests:
    """Lives in `unit`, None if the file states none. `changes` are each test's own values of study keys, as text.

    `conditions` are other columns of loads, which a study would have to know of.
    """

    names: list[str]
    rows: Integers
    life: Floats
    runout: Flags
    unit: str | None
    predicted: Floats | None
    log_sd: Floats | None
    studies: list[str] | None
    sets: list[str] | None
    changes: dict[str, list[str]]
    conditions: dict[str, list[str]]
    reading: Reading

    def __len__(self) -> int:
        return len(self.life)


def read_life_tests(source: Any, options: ReadOptions, runout_at: float | str | None = None) -> LifeTests:
    known = [_UnlessStudyKey(**vars(role)) for role in _ROLES]
    with opened_table(source, known, options, lambda t: "test" in t or "ratio" in t, "tests") as table:
        as_ratios = "ratio" in table and ("ratio" in table.chosen or not {"test", "predicted"} & set(table.columns))
        life, predicted, unit = _ratios(table) if as_ratios else _lives(table)
        table.columns["cycles"] = table.columns["ratio" if as_ratios else "test"]
        runout = find_runouts(table, life, _runout_limit(table, life, runout_at))
        index = np.repeat(np.arange(len(table)), read_counts(table, limits.TESTS))

        def texts(column: Column) -> list[str]:
            cells = column.cells.text.to_pylist()
            return [cells[i] for i in index]

        def filled(role: str) -> list[str] | None:
            if role not in table:
                return None
            table.refuse(role, ~table.use(role).cells.filled(), f"names no {role}", "Fill in every row.")
            return texts(table.columns[role])

        rows = table.row_numbers[index]
        names = texts(table.use("name")) if "name" in table else [""] * len(rows)
        keyed = [(column, found) for column in table.spare if (found := _STUDY_KEY.fullmatch(column.header.text))]
        loads = [
            column for column in table.spare if _is_load(column.header) and not _STUDY_KEY.fullmatch(column.header.text)
        ]
        _note_pooling(table)
        return LifeTests(
            [name or f"row {row}" for name, row in zip(names, rows, strict=True)],
            rows,
            life[index],
            runout[index],
            unit,
            None if predicted is None else predicted[index],
            _log_sd(table)[index] if "log_sd" in table else None,
            filled("study"),
            filled("set"),
            {found[1]: np.array(_values(table, column, found[2]))[index].tolist() for column, found in keyed},
            {load.name: texts(load) for load in loads},
            table.reading,
        )


def _ratios(table: Table) -> tuple[Floats, Floats, None]:
    header = table.columns["ratio"].header.text
    if re.search(rf"(?i)({_PREDICTED}).*(/|\bto\b|\bover\b).*(test|obs|exp)", header):
        raise InputError(
            f'column "{header}" is the prediction over the test. Give both lives, or test over prediction.'
        )
    table.assume(f'Column "{header}" was read as test life over predicted life.')
    return table.positive("ratio", ignore=LIFE_MARKS), np.ones(len(table)), None


def _lives(table: Table) -> tuple[Floats, Floats | None, str | None]:
    require_roles(table, "test", wanted="test lives, with predicted lives or the studies that predict them")
    life, unit = _in_unit(table, "test")
    if "predicted" not in table:
        return life, None, unit
    predicted, predicted_unit = _in_unit(table, "predicted")
    if unit and predicted_unit and unit != predicted_unit:
        kind = units.kind_of(unit)
        if kind is None or units.kind_of(predicted_unit) != kind:
            raise InputError(f"the tests are in {unit} and the predictions in {predicted_unit}. Give both in one unit.")
        predicted = predicted * units.scale(predicted_unit, kind) / units.scale(unit, kind)
    elif bool(unit) != bool(predicted_unit):
        table.assume(f"Only one column of lives has a unit, {unit or predicted_unit}, and it was taken for both.")
    if not 0.01 < (typical := float(np.median(life / predicted))) < 100:
        table.warn(f"The tests last {number(typical, 2)} times their predictions. Check the columns and their units.")
    return life, predicted, unit or predicted_unit


def _in_unit(table: Table, role: str) -> tuple[Floats, str | None]:
    """Thousands and reversals are converted."""
    column, given = table.columns[role], table.given_units.get(role) or table.given_units.get("")
    header = Header(given, given.lower(), given if units.kind_of(given) else None, None) if given else column.header
    factor = multiplier(header) / (2 if re.search(roles.REVERSALS, header.words) else 1)
    marks = LIFE_MARKS + "|" if role == "test" else ""
    values = table.positive(role, whole=factor == 1, ignore=marks + r"\s*cycles$") * factor
    if factor != 1:
        table.assume(f'Lives in column "{column.name}" were multiplied by {number(factor)}.')
    named = next((unit for unit, pattern in _COUNTED_IN.items() if re.search(pattern, header.words)), None)
    unit = header.unit or named or (given if factor == 1 else None)
    if header.unit and units.kind_of(header.unit) not in ("time", "length"):
        raise InputError(
            f'column "{column.name}" is in {unit}, which is no life. Name another: `column={{"{role}": "NAME"}}`.'
        )
    return values, unit and units.spelling(unit)


def _runout_limit(table: Table, life: Floats, given: float | str | None) -> float | None:
    """Rounded lives often tie. Only a tie at a long, round life says that tests were stopped."""
    limit = runout_limit(given)
    is_round = life.max() >= _STOPPED_FROM and 0 <= life.max() / float(f"{life.max():.0e}") - 1 < 0.005
    return math.inf if limit is None and not is_round and not any(r.name in table for r in OUTCOME_ROLES) else limit


def _log_sd(table: Table) -> Floats:
    column = table.columns["log_sd"]  # its name would pass for a column of logarithms
    table.columns["log_sd"] = replace(column, header=replace(column.header, words="sd"))
    table.assume(f'Column "{column.name}" was read as the standard deviation of the natural logarithm of life.')
    return table.positive("log_sd")


def _values(table: Table, column: Column, unit: str | None) -> list[str]:
    """Numbers as a study file writes them, whatever the table's decimal mark. Other cells stay as they are."""
    cells = column.cells.text.to_pylist()
    if all(re.fullmatch(r"[-+−]?[\d.,' ]*(?:[eE][-+]?\d+)?", cell) for cell in cells):
        table.columns[column.name] = column
        cells = ["" if math.isinf(value) else f"{value:.15g}" for value in table.numbers(column.name, blank=math.inf)]
        return [cell and f"{cell} {unit or ''}".strip() for cell in cells]
    return cells


def _is_load(header: Header) -> bool:
    return any(role.fit(header) for role in (roles.LOAD, roles.AMPLITUDE, roles.RANGE, roles.MAX, roles.MEAN))


def _note_pooling(table: Table) -> None:
    for column in table.spare * ("set" not in table):
        values = [value for value in column.cells.text.unique().to_pylist() if value]
        if (roles.SERIES.fit(column.header) or column.header.words == "set") and 1 < len(values) <= len(table) // 2:
            table.assume(
                f'All of column "{column.name}" ({listed(values, 4)}) was judged as one set (`by` judges each apart).'
            )
