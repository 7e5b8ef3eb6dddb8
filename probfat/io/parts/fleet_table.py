"""A fleet's table: one row for each part, and one column for each study key in which the parts differ."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from probfat.errors import InputError, Problems, located
from probfat.formatting import listed
from probfat.io import limits
from probfat.io.parts.parts_layout import TOTALS, only_parts, require_no_overflow
from probfat.io.tables import numbers
from probfat.io.tables.headers import plain_words
from probfat.io.tables.layout import COMMENT, SPREADSHEET_ERROR
from probfat.io.tables.reader import ReadOptions, read_table
from probfat.io.tables.sheet import Cells, Sheet
from probfat.io.tables.sources import source_name
from probfat.io.tables.table import Column, Reading, Table

_TOP_ROWS = 100
_NAME = re.compile(
    r"((part|component|asset|item|unit|aircraft|tail|serial) ?)?(name|id|no|nr|number|tag)|part|component|asset|item"
    r"|aircraft|tail|serial|s n|registration|title|bauteil|teil|seriennummer|piece|nom"
)
_UNIT = re.compile(r"(.*?)(?:\s*\[(?!\d+\]$)([^\[\]]*)\]|\s*\(([^()]*)\))?")
_DOTTED = re.compile(r"[A-Za-z_]{2,}(\[\d+\])*(\.\w+(\[\d+\])*)+")
_MOST_WORDS_IN_A_NAME = 4


@dataclass(frozen=True)
class FleetColumn:
    """`cells` have plain numbers with their units; an empty one is "", and one that cannot be read is None."""

    key: str
    heading: str
    typed: list[str]
    cells: list[str | None]


@dataclass(frozen=True)
class FleetTable:
    names: list[str]
    rows: list[int]
    columns: list[FleetColumn]
    reading: Reading


def read_fleet(
    source: Any, options: ReadOptions, key_of: Callable[[str], str | None], is_text: Callable[[str], bool]
) -> FleetTable:
    """`key_of` gives the study key that a heading names, if any, and `is_text` the keys that hold no numbers."""
    with located(source_name(source), once=True):
        table = read_table(source, [], options, lambda t: any(_is_dotted(c.header.text) for c in t.spare), _trimmed)
        limits.require_within(len(table), limits.PARTS, "parts")
        naming, keyed = _sorted_columns(table, key_of)
        digits = {key: _digits(column) for key, column in keyed.items() if not is_text(key)}
        columns, problems = [], Problems()
        for key, column in keyed.items():
            typed = column.cells.text.to_pylist()
            with problems.collect(f'column "{column.name}"'):
                cells = _quantities(table, column, digits[key], list(digits.values())) if key in digits else typed
                cells = [None if re.match(SPREADSHEET_ERROR, text) else c for text, c in zip(typed, cells, strict=True)]
                columns.append(FleetColumn(key, column.name, typed, cells))
        problems.raise_any()
        return FleetTable(_names(table, naming), table.row_numbers.tolist(), columns, table.reading)


def _split(heading: str) -> tuple[str, str]:
    """A heading's key, and the unit in brackets behind it."""
    match = _UNIT.fullmatch(" ".join(heading.split()))
    assert match is not None
    return match[1], (match[2] or match[3] or "").strip().strip("-–")


def _is_dotted(heading: str) -> bool:
    return _DOTTED.fullmatch(_split(heading)[0]) is not None and not re.search(r"\.(csv|xlsx?|txt|toml)$", heading)


def _trimmed(sheet: Sheet) -> Sheet:
    """The sheet with its header set. A row is a part however few cells it has, so that none drops out unseen."""
    if sheet.header is not None:
        return sheet
    rows = sheet.rows(slice(None))
    headers = [[re.sub(r"^(#+|//|%) *(?=\w)", "", cell) for cell in row] for row in rows[:_TOP_ROWS]]
    # Of rows with a dotted name the first is the header: file names further down look alike.
    top = next((i for i, row in enumerate(headers) if any(map(_is_dotted, row))), None)
    if top is None:
        top = next((i for i, row in enumerate(headers) if sum(map(bool, row)) > 1), 0)
    header, start = headers[top] if rows else [], top + 1
    if start < len(rows) and _holds_units(rows[start], header):
        units = [cell.strip("[]() -–") for cell in rows[start]]
        pairs = zip(header, units, strict=True)
        header = [f"{name} [{unit}]" if unit and unit != _split(name)[1] else name for name, unit in pairs]
        start += 1
    keep, left_out = np.zeros(len(rows), dtype=bool), []
    full = [i for i in range(start, len(rows)) if sum(map(bool, rows[i])) > 1]
    end = next((i for i in range(max(full, default=len(rows)), len(rows)) if not any(rows[i])), len(rows))
    for i, row in enumerate(rows[start:], start):
        filled = [cell for cell in row if cell]
        if not filled or row == rows[top] or all(re.fullmatch(r"[-=_:]{2,}|```\w*", cell) for cell in filled):
            continue
        is_comment = re.match(COMMENT, row[0]) and not re.match(SPREADSHEET_ERROR, row[0])
        is_note = len(filled) == 1 < sum(map(bool, header)) and (
            i > end or len(filled[0].split()) > _MOST_WORDS_IN_A_NAME or filled[0].endswith(":")
        )
        if is_comment or is_note or TOTALS.fullmatch(plain_words(filled[0])):
            left_out += [f'{sheet.row_numbers[i]} ("{filled[0][:40]}")'] * (not is_comment or len(filled) > 1)
        else:
            require_no_overflow(row, header, sheet, i)
            keep[i] = True
    return only_parts(sheet, header, keep, left_out)


def _holds_units(row: list[str], header: list[str]) -> bool:
    """Units stand in brackets, or in a row that names no part and has no number."""
    cells = [cell for cell in row if cell.strip("-–")]
    if cells and all(re.fullmatch(r"\[[^\]\d]*\d?\]|\([^)]*\)", cell) for cell in cells):
        return True
    unnamed = all(_is_dotted(name) or not cell.strip("-–") for name, cell in zip(header, row, strict=True))
    has_names = not all(map(_is_dotted, filter(None, header)))
    return any(row) and has_names and unnamed and all(re.fullmatch(r"[^\d.,]{1,12}\d?", cell) for cell in cells)


def _sorted_columns(table: Table, key_of: Callable[[str], str | None]) -> tuple[Column | None, dict[str, Column]]:
    """The column of names, and those of study keys."""
    naming = next(
        (c for c in table.spare if _NAME.fullmatch(plain_words(c.header.text)) and "." not in c.name[:-1]), None
    )
    keyed: dict[str, Column] = {}
    unused, problems = [], Problems()
    for column in table.spare:
        with problems.collect(f'column "{column.name}"'):
            key = None if column is naming else key_of(_split(column.header.text)[0])
            if key is None:
                unused += [column] * (column is not naming and bool(column.cells.filled().any()))
            elif keyed.setdefault(key, column) is not column:
                raise InputError(f"sets {key}, as an earlier column does. Keep one.")
    problems.raise_any()
    if not keyed:
        raise InputError(
            f"no column is named by a study key: found {table.column_names()}. "
            'Name each by the key that it sets, such as "loading.factor" or "part.survived [h]".'
        )
    if naming is None and unused and unused[0] is table.spare[0]:
        if len(set(unused[0].cells.text.to_pylist())) == len(table):
            naming = unused.pop(0)
            table.assume(f'Column "{naming.name}" was taken to name the parts.')
    if unused:
        table.warn(
            "These columns are no study keys, and change no result: "
            + listed([f'"{c.name}"' for c in unused], 12)
            + "."
        )
    table.reading.columns = {key: column.name for key, column in keyed.items()}
    return naming, keyed


def _names(table: Table, column: Column | None) -> list[str]:
    texts = column.cells.text.to_pylist() if column else [""] * len(table)
    names = [" ".join(text.split()) or f"row {row}" for text, row in zip(texts, table.row_numbers, strict=True)]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        rows = listed(
            [str(row) for row, listed_name in zip(table.row_numbers, names, strict=True) if listed_name == name]
        )
        raise InputError(f'rows {rows} are each the part "{name}". Give each part one row, and a name of its own.')
    return names


def _number_and_unit(text: str) -> tuple[str, str] | None:
    match = numbers.LEADING_NUMBER.fullmatch(text)
    return (match[1], match[2]) if match and re.match(r"$|[^\W\d]|[%°/]|1 ?/", match[2]) else None


def _digits(column: Column) -> Cells:
    parts = map(_number_and_unit, column.cells.text.to_pylist())
    return Cells(Cells.of([part[0] if part else "" for part in parts]).text, column.cells.stored)


def _quantities(table: Table, column: Column, digits: Cells, all_digits: list[Cells]) -> list[str | None]:
    """Cells that hold no number stay as they are. A number takes its cell's unit, or else its column's."""
    unit = _split(column.header.text)[1]
    if re.match(r"[\d×*]|x ?\d|(?i:thousand|million)", unit) and not re.match(r"1 ?/", unit):
        raise InputError(f'"{unit}" is a factor, or holds one. Give the values themselves, with a plain unit.')
    values = table.parsed(column, digits, all_digits, unit.lower() == "cycles")
    found: list[str | None] = []
    for text, value in zip(column.cells.text.to_pylist(), values, strict=True):
        if (parts := _number_and_unit(text)) is None:
            found.append(text.lower() if text.lower() in ("true", "false") else text)
        else:
            found.append(None if np.isnan(value) else f"{value:.15g} {parts[1] or unit}".strip())
    return found
