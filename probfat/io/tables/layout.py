"""Find the table on a sheet: its header, its units row, and where its rows start."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from probfat.io.tables.headers import Header, is_unit, parse_header, plain_words
from probfat.io.tables.numbers import looks_numeric
from probfat.io.tables.roles import Role
from probfat.io.tables.sheet import Sheet

COMMENT = r"^(#($|[^\d#]|#+($|[^#]))|//|% )"
SPREADSHEET_ERROR = r"^#(N/A|NV|DIV/0|VALUE|WERT|VALEUR|REF|BEZUG|NUM|ZAHL|NAME|NULL|###)"
_TOP_ROWS = 300
_MOST_HEADER_ROWS = 3
_QUALIFIER = re.compile(r"(max|min|mean)(imum)?|stress|strain|spannung|contrainte|(thousands|millions|number) of")
_NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|n/?a|null|none|#.*[!?]|#n/a|#nv", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """`start` indexes the first data row; `preamble` is the text above the header."""

    headers: list[Header]
    start: int
    preamble: list[str]


def find_layout(sheet: Sheet, roles: Sequence[Role], named: Collection[str]) -> Layout:
    """The header is the text row, just above numbers, whose names fit most roles or are `named` by the user."""
    if sheet.header is not None:
        return Layout([parse_header(name) for name in sheet.header], 0, [])
    rows = [_without_comment_sign(row) for row in sheet.rows(slice(_TOP_ROWS))]
    used = [i for i, row in enumerate(rows) if any(row)]
    comments = {i for i in used if re.match(COMMENT, sheet.columns[0][i]) and not _is_value(rows[i][0])}
    numeric = [i for i in used if i not in comments and any(map(_is_value, rows[i]))]
    best: tuple[tuple[int, ...], int, int] | None = None
    for i in used:
        if i in numeric and _is_value(next(cell for cell in rows[i] if cell)):
            continue
        start = next((row for row in numeric if row > i), None)
        if start is None or sum(i < row < start and row not in comments for row in used) >= _MOST_HEADER_ROWS:
            continue
        fitting = _fitting_roles(rows[i], roles, named)
        if i in numeric and fitting < 2:
            continue
        # Below a title, "strain" and "min" are names, not units.
        below_names = i - 1 in used and i - 1 not in numeric and (fitting < 2 or sum(map(bool, rows[i - 1])) > 1)
        if (i in comments and not fitting) or (below_names and _is_units_row(rows[i])):
            continue
        above_numbers = sum(bool(name) and _is_value(cell) for name, cell in zip(rows[i], rows[start], strict=True))
        if not above_numbers and i not in comments and fitting < 2:
            continue
        # Text between rows of numbers is a bad cell, not a header, unless what is above looks like settings.
        if any(row < i and all(_is_value(cell) for cell in rows[row] if cell) for row in numeric) and fitting < 2:
            continue
        rank = (fitting, above_numbers, i not in comments, i if not fitting else -start)
        if best is None or rank > best[0]:
            best = rank, i, start
    if best is None or _is_title(rows[best[1]], rows[best[2]]):
        start = best[2] if best else min(numeric, default=len(rows))
        return Layout([parse_header("")] * len(sheet.columns), start, _lines(rows[:start]))
    _, header, start = best
    stacked = [header] + [i for i in used if header < i < start and i not in comments]
    if header - 1 in used and all(_QUALIFIER.fullmatch(plain_words(c)) for c in rows[header - 1] if c):
        stacked.insert(0, header - 1)
    names = [_stack([rows[i][column] for i in stacked]) for column in range(len(sheet.columns))]
    return Layout([parse_header(name) for name in names], start, _lines(rows[:header]))


def _without_comment_sign(row: list[str]) -> list[str]:
    return [re.sub(r"^(#+|//|%) *(?=\D)", "", row[0]) if not _is_value(row[0]) else row[0], *row[1:]]


def _is_value(cell: str) -> bool:
    if looks_numeric(cell) or _NOT_A_NUMBER.fullmatch(cell):
        return True
    with_unit = re.fullmatch(r"([-+−]?[\d.,]+) ?([^\d\s]\S{0,8})", cell)
    return with_unit is not None and with_unit[2] != "N" and is_unit(with_unit[2])


def _fitting_roles(row: list[str], roles: Sequence[Role], named: Collection[str]) -> int:
    headers = [parse_header(cell) for cell in row if cell and not _is_value(cell)]
    chosen = {plain_words(name) for name in named}
    fitting = sum(any(role.fit(header) for role in roles) for header in headers)
    return fitting + 2 * sum(plain_words(header.text) in chosen or header.words in chosen for header in headers)


def _is_units_row(row: list[str]) -> bool:
    cells = [cell.strip("[]() ") for cell in row if cell]
    bracketed = all(cell[0] in "[(" for cell in row if cell)
    return bracketed or any(cell == "-" or (cell not in ("N", "s", "t") and is_unit(cell)) for cell in cells)


def _is_title(row: list[str], first_data: list[str]) -> bool:
    return sum(map(bool, row)) == 1 and sum(map(_is_value, first_data)) > 1 and len(max(row).split()) > 3


def _stack(cells: list[str]) -> str:
    """One name from the rows of a header; a bare unit below the name goes in brackets."""
    filled = [cell for cell in cells if cell and not re.fullmatch(r"[-=_:]{2,}", cell)]
    return " ".join(
        f"[{cell}]" if i and (is_unit(cell) or not re.search(r"^[\[(]|^[A-Za-zäé ]{3,}$", cell)) else cell
        for i, cell in enumerate(filled)
    )


def _lines(rows: list[list[str]]) -> list[str]:
    return [" ".join(cell for cell in row if cell) for row in rows if any(row)]
