"""Find the header and the rows of a parts list. It is mostly words, so numbers do not show where it starts."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from probfat.errors import InputError
from probfat.formatting import listed
from probfat.io.parts.part_values import period_in
from probfat.io.tables.headers import is_unit, parse_header, plain_words
from probfat.io.tables.layout import COMMENT
from probfat.io.tables.roles import Role
from probfat.io.tables.sheet import Sheet
from probfat.numerics.arrays import Flags

_TOP_ROWS = 100
TOTALS = re.compile(r"(grand |sub ?)?totals?|sum|summe|somme|gesamt|average")


def trimmed(sheet: Sheet, roles: Sequence[Role], named: Collection[str]) -> Sheet:
    """The sheet with its header set and only its parts as rows, and a warning for rows left out that held text.

    A row is a part however many of its cells are missing or wrong, so that no part drops out unseen.
    """
    if sheet.header is not None:
        return sheet
    rows = sheet.rows(slice(None))
    scores = [_fitting(row, roles, named) for row in rows[:_TOP_ROWS]]
    if max(scores, default=0) < 2 and not named:
        raise InputError("no header was found. Name the columns: name, material, stress, frequency, consequence ...")
    top = int(np.argmax(scores))
    # A slash makes it a serial number, and not a curve.
    header = [re.sub(r"(?i)^s/n$", "serial number", re.sub(r"^(#+|//|%) *(?=\w)", "", name)) for name in rows[top]]
    start = top + 1
    if start < len(rows) and _holds_units(rows[start]):
        units = [cell.strip("[]() ") for cell in rows[start]]
        header = [f"{name} [{unit}]" if unit.strip("-–") else name for name, unit in zip(header, units, strict=True)]
        start += 1
    keep, left_out = np.zeros(len(rows), dtype=bool), []
    for i, row in enumerate(rows[start:], start):
        filled = [cell for cell, name in zip(row, header, strict=True) if cell and name]
        if not filled or row == rows[top] or all(re.fullmatch(r"[-=_:]+", cell) for cell in filled):
            continue
        is_comment = re.match(COMMENT, row[0]) is not None
        if is_comment or len(filled) == 1 or TOTALS.fullmatch(plain_words(filled[0])):
            if not is_comment or len(filled) > 2:
                left_out.append(f'{sheet.row_numbers[i]} ("{filled[0][:40]}")')
        else:
            require_no_overflow(row, header, sheet, i)
            keep[i] = True
    return only_parts(sheet, header, keep, left_out)


def only_parts(sheet: Sheet, header: list[str], keep: Flags, left_out: list[str]) -> Sheet:
    if not keep.any():
        raise InputError("no parts were found below the header. Give one row for each part.")
    warnings = [f"Left out as headings, comments, notes or totals: row {listed(left_out, 20)}."] if left_out else []
    columns = [cells.select(keep) for cells in sheet.columns]
    return replace(sheet, columns=columns, row_numbers=sheet.row_numbers[keep], header=header, warnings=warnings)


def _fitting(row: list[str], roles: Sequence[Role], named: Collection[str]) -> int:
    """How many roles the row's cells name."""
    headers = [parse_header(cell) for cell in row if cell and not cell[0].isdigit()]
    chosen = {plain_words(name) for name in named}
    fitting = {next((role.name for role in roles if role.fit(header)), None) for header in headers} - {None}
    return len(fitting) + sum(plain_words(header.text) in chosen or header.words in chosen for header in headers)


def _holds_units(row: list[str]) -> bool:
    cells = [text for cell in row if (text := cell.strip("[]() -–"))]
    units = [is_unit(text) or period_in(text) is not None or text in ("kg", "t", "lb") for text in cells]
    return not any(re.match(r"[-+]?[.,]?\d(?! ?/)", text) for text in cells) and 2 * sum(units) > len(units)


def require_no_overflow(row: list[str], header: list[str], sheet: Sheet, index: int) -> None:
    last = max(i for i, name in enumerate(header) if name)
    if sheet.separator in (",", " ") and len(row) > last + 1 and row[last + 1]:
        raise InputError(
            f"row {sheet.row_numbers[index]} has more cells than the header has names: a name or a number may have "
            "been split. Put such cells in quotes, or name every column."
        )
