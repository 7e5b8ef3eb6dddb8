"""Tell a table's data rows from the blank rows, comments, repeated headers and footers among them."""

import re
from typing import Any

import numpy as np

from probfat.errors import InputError
from probfat.formatting import counted, listed
from probfat.io.tables.headers import plain_words
from probfat.io.tables.layout import COMMENT, SPREADSHEET_ERROR
from probfat.io.tables.numbers import looks_numeric, parse_numbers, shown_decimal_mark
from probfat.io.tables.sheet import Sheet
from probfat.io.tables.table import Column, Reading
from probfat.numerics.arrays import Flags, Integers

_MOST_FOOTER_ROWS = 50
_STATISTIC = re.compile(
    r"(grand )?total|sum|summe|somme|gesamt|average|avg|std( dev)?|stdev|sd"
    r"|standard deviation|standardabweichung|ecart type|count"
)
# Load cases go by these names too, so such a row is a footer only if its numbers bear that out.
_CHECKED: dict[str, Any] = {
    "min": np.min,
    "max": np.max,
    "mean": np.mean,
    "mittelwert": np.mean,
    "moyenne": np.mean,
    "median": np.median,
}


def data_rows(
    columns: list[Column],
    numeric: list[Column],
    outcomes: list[Column],
    numbers: Integers,
    sheet: Sheet,
    reading: Reading,
) -> Flags:
    """Which rows hold data: those with a cell in the caller's `numeric` columns or its `outcomes`."""
    if sheet.header is not None:  # every row of a DataFrame was put there on purpose
        return np.ones(len(numbers), dtype=bool)
    named = [column for column in columns if column.header.text] or columns
    numeric = numeric or named
    first = columns[0].cells
    # "#12" is a specimen's name in a column of names, and a row put out of use in a column of numbers.
    comment_pattern = COMMENT + (r"|^#\d" if any(column is columns[0] for column in numeric) else "")
    comments = first.starting_with("#", "//", "%")
    if comments.any():
        comments &= first.matching(comment_pattern) & ~first.matching(SPREADSHEET_ERROR)
        if (with_digits := comments & first.matching(r"^#\s*\d")).any():
            reading.assumptions.append(f"Skipped as comments: {_rows(numbers[with_digits])}.")
    keep = np.logical_or.reduce([column.cells.filled() for column in numeric + outcomes]) & ~comments
    if keep.any() and (repeated := _repeated_headers(numeric, keep)).any():
        reading.warnings.append(f"The header stands again in {_rows(numbers[repeated])}; all rows were pooled.")
        keep &= ~repeated
    if footer := _footer(columns, numeric, keep):
        reading.warnings.append(f"Notes or totals below the table were ignored: {_rows(numbers[footer])}.")
        keep[footer] = False
    extra = [column for column in columns if column.position > named[-1].position]
    if extra and (used := np.logical_or.reduce([column.cells.filled() for column in extra]) & ~comments).any():
        if sheet.separator == ",":
            _require_no_split_numbers(columns, numeric, named[-1], used & keep, numbers)
        reading.warnings.append(f"Extra cells to the right of the table were ignored, in {_rows(numbers[used])}.")
    return keep


def _rows(numbers: Integers) -> str:
    if len(numbers) > 6:
        return f"{counted(len(numbers), 'row')} from row {numbers[0]}"
    return f"row{'s' * (len(numbers) > 1)} {listed([str(number) for number in numbers])}"


def _repeated_headers(numeric: list[Column], keep: Flags) -> Flags:
    repeated = keep.copy()
    for column in numeric:
        if not column.header.text or not repeated.any():
            return np.zeros_like(keep)
        repeated &= column.cells.equal_to(column.header.text)
    return repeated


def _footer(columns: list[Column], numeric: list[Column], keep: Flags) -> list[int]:
    """The last rows, if they are prose or statistics. A lone word such as NaN is a bad cell, not a footer."""
    footer: list[int] = []
    candidates = np.flatnonzero(keep)[-_MOST_FOOTER_ROWS:]
    for row in candidates[:0:-1]:
        cells = [column.cells[row] for column in numeric]
        label = next(cell for column in columns if (cell := column.cells[row]))
        prose = len(label.split()) > 1 or re.match(r"(?i)end|notes?\b|[-=_*]{3}|.*:$", label) or len(numeric) > 1
        is_note = prose and not any(map(looks_numeric, cells)) and not re.match(r"[-+>]?[\d.,]+ ?\S*$", label)
        word = plain_words(label).removesuffix("imum")
        if not (
            is_note or _STATISTIC.fullmatch(word) or (word in _CHECKED and _sums_up(columns, numeric, keep, row, word))
        ):
            break
        footer.insert(0, int(row))
    return footer


def _sums_up(columns: list[Column], numeric: list[Column], keep: Flags, row: int, word: str) -> bool:
    above = (
        keep
        & (np.arange(len(keep)) < row)
        & ~columns[0].cells.matching(rf"^({'|'.join(_CHECKED)}|{_STATISTIC.pattern})(imum)?\W*$")
    )
    for column in (column for column in numeric if column.cells[row]):
        values = parse_numbers(column.cells, shown_decimal_mark([column.cells]) or ".")
        if above.sum() < 2 or not np.isclose(values[row], _CHECKED[word](values[above]), rtol=0.01, equal_nan=True):
            return False
    return True


def _require_no_split_numbers(
    columns: list[Column], numeric: list[Column], last: Column, too_long: Flags, numbers: Integers
) -> None:
    """In a comma-separated file, 34,200 or 284,5 without quotes shifts every cell after it."""
    by_position = {column.position: column for column in columns}
    for column in numeric:
        if (following := by_position.get(column.position + 1)) is None:
            continue
        tail = r"^\d+$" if column is last else r"^\d{3}$"
        head = r"^-?\d+$" if column is last else r"^-?\d{1,3}$"
        split = too_long & column.cells.matching(head) & following.cells.matching(tail)
        if split.any():
            raise InputError(
                f"row {numbers[split][0]} has more cells than the header has names: a comma inside a number "
                "may have split it. Remove such commas, or leave an empty column before notes."
            )
