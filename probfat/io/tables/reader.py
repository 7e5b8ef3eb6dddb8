"""The one table reader: from any source to a Table whose columns have roles."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from probfat import units
from probfat.errors import InputError, located, require_choice, suggest
from probfat.io import limits
from probfat.io.tables.body import data_rows
from probfat.io.tables.headers import plain_words
from probfat.io.tables.layout import find_layout
from probfat.io.tables.roles import STRAIN_WORDS, Role
from probfat.io.tables.sheet import Sheet
from probfat.io.tables.sources import read_sheets, source_name
from probfat.io.tables.table import Column, Reading, Table
from probfat.numerics.arrays import Flags
from probfat.option_names import option

_NEVER_DROPPED = (("cycles", 2), ("stress", 2))
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class ReadOptions:
    """The user's word where the reader's guess is wrong. `unit` is one unit, or one for each role."""

    column: Mapping[str, str | int] = field(default_factory=dict)
    unit: str | Mapping[str, str] | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None


@contextmanager
def opened_table(
    source: Any,
    roles: Sequence[Role],
    options: ReadOptions,
    complete: Callable[[Table], bool],
    rows: str = "rows",
    most: int = limits.TESTS,
) -> Iterator[Table]:
    """A table of at `most` so many `rows`. Each input error inside gets the source's name."""
    with located(source_name(source)):
        table = read_table(source, roles, options, complete)
        limits.require_within(len(table), most, rows)
        yield table


def read_table(
    source: Any,
    roles: Sequence[Role],
    options: ReadOptions,
    complete: Callable[[Table], bool],
    trim: Callable[[Sheet], Sheet] = lambda sheet: sheet,
) -> Table:
    """Read `source`. Among several sheets, the one wanted is the one that `complete` accepts.

    `trim` finds the header and rows of a table that is mostly words, where numbers do not show them.
    """
    names = [role.name for role in roles]
    for role in [*options.column, *(options.unit if isinstance(options.unit, Mapping) else [])]:
        if role:
            require_choice("column role", role, names)
    if options.decimal is not None:
        require_choice("decimal mark", options.decimal, _DECIMAL_MARKS)
    sheets = read_sheets(source, options.encoding, _DECIMAL_MARKS.get(options.decimal or ""))
    if options.sheet is not None:
        sheets = [_named_sheet(sheets, str(options.sheet))]
    tables, errors = [], []
    for sheet in sheets:
        try:
            tables.append((sheet, _table_on(trim(sheet), source_name(source), roles, options)))
        except InputError as error:
            errors.append(InputError(f'sheet "{sheet.name}": {error}') if len(sheets) > 1 else error)
    fitting = [(sheet, table) for sheet, table in tables if complete(table)]
    if len(fitting) > 1 or (not fitting and len(tables) > 1):
        listed = ", ".join(f'"{sheet.name}"' for sheet, _ in fitting or tables)
        raise InputError(f"several sheets hold a table: {listed}. Choose one with `sheet`.")
    if not tables or (not fitting and errors):
        raise next((e for e in errors if "`column" in str(e)), errors[0] if errors else _no_numbers())
    sheet, table = (fitting or tables)[0]
    if len(sheets) > 1:
        table.assume(f'Of {len(sheets)} sheets, "{sheet.name}" was read (`sheet` overrides).')
    return table


def _no_numbers() -> InputError:
    return InputError("no rows of numbers were found. Put the data in columns, each under its name.")


def _named_sheet(sheets: list[Sheet], wanted: str) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if names == [""]:
        raise InputError("this is not a spreadsheet, so it has no sheets. Leave out `sheet`.")
    for sheet in sheets:
        if sheet.name.strip().lower() == wanted.strip().lower():
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f'there is no sheet "{wanted}". {suggest(wanted, names)}')


def _table_on(sheet: Sheet, source: str, roles: Sequence[Role], options: ReadOptions) -> Table:
    if not sheet.columns:
        raise _no_numbers()
    layout = find_layout(sheet, roles, [str(name) for name in options.column.values()])
    below = slice(layout.start, None)
    columns = [
        Column(header, cells.select(below), position)
        for position, (header, cells) in enumerate(zip(layout.headers, sheet.columns, strict=True))
    ]
    columns = [column for column in columns if column.header.text or column.cells.filled().any()]
    if not columns or layout.start >= len(sheet.row_numbers):
        raise _no_numbers()
    assigned = _assign(columns, roles, options.column)
    reading = Reading(source, assumptions=list(sheet.assumptions), warnings=list(sheet.warnings))
    names = {column.header.words for column in assigned.values()} - {""}
    if twins := [
        c for c in columns if c.header.words in names and all(c is not column for column in assigned.values())
    ]:
        reading.warnings.append(
            f'A second "{twins[0].name}" stands in column {twins[0].position + 1}, and was ignored.'
        )
    numeric = [assigned[role.name] for role in roles if role.numeric and role.name in assigned]
    # A trial without a size is a fault, not a blank row.
    outcomes = [assigned[role] for role in ("hit", "miss") if role in assigned]
    keep = data_rows(columns, numeric, outcomes, sheet.row_numbers[below], sheet, reading)
    if not keep.any():
        raise _no_numbers()

    def kept(column: Column) -> Column:
        return column if keep.all() else Column(column.header, column.cells.select(keep), column.position)

    taken = {column.position for column in assigned.values()}
    return Table(
        columns={role: kept(column) for role, column in assigned.items()},
        spare=[kept(column) for column in columns if column.position not in taken],
        row_numbers=sheet.row_numbers[below][keep],
        reading=reading,
        preamble=layout.preamble,
        captions=_captions(columns, assigned, keep),
        chosen=set(options.column),
        given_units={"": options.unit} if isinstance(options.unit, str) else dict(options.unit or {}),
        separator=sheet.separator,
        decimal=_DECIMAL_MARKS.get(options.decimal or ""),
    )


def _captions(columns: list[Column], assigned: dict[str, Column], keep: Flags) -> list[str]:
    """Text among the data that may state a condition: in the first column, and in a column of units."""
    wordy = [c for c in columns if c.header.words in ("unit", "units", "einheit", "unite")]
    if len(keep) <= limits.TESTS and all(
        columns[0] is not column for role, column in assigned.items() if role != "series"
    ):
        wordy.append(columns[0])
    return [text for column in wordy for text in column.cells.text.unique().to_pylist()[:500]]


def _assign(columns: list[Column], roles: Sequence[Role], chosen: Mapping[str, str | int]) -> dict[str, Column]:
    assigned = {role: _named_column(columns, str(name)) for role, name in chosen.items()}
    for fit in (2, 1):
        for role in roles:
            taken = {column.position for column in assigned.values()}
            free = [c for c in columns if c.position not in taken and role.fit(c.header) == fit]
            if role.numeric and (role.name, fit) not in _NEVER_DROPPED:  # an empty or wordy namesake is a note
                free = [column for column in free if column.cells.select(slice(50)).matching(r"\p{N}").any()]
            if free and role.name not in assigned:
                if role.name == "cycles" and all(len(column.header.words) < 3 for column in free):
                    free += [
                        c for c in columns if c.position not in taken and role.fit(c.header) == 1
                    ]  # N may be a life
                assigned[role.name] = _best_of(free, role, columns, chosen)
    return assigned


def _best_of(rivals: list[Column], role: Role, columns: list[Column], chosen: Mapping[str, Any]) -> Column:
    """Stress beats force and strain; a second table to the right loses; other ties are the user's to settle."""
    named = {column.position for column in columns if column.header.text}
    rivals = [c for c in rivals if named.issuperset(range(rivals[0].position, c.position))]
    for preferred in (
        lambda c: not re.search(STRAIN_WORDS, c.header.words),
        lambda c: units.kind_of(c.header.unit or "MPa") == "stress" or role.name == "size",
        lambda c: c.header.unit is not None or role.name != "size",
    ):
        rivals = [column for column in rivals if preferred(column)] or rivals
    settled = role.name != "cycles" and chosen.keys() & {"stress", "strain", "signal", "amplitude", "range", "max"}
    if len(rivals) > 1 and role.numeric and role.name not in ("index", "time") and not settled:
        names = " and ".join(f'"{column.name}"' for column in rivals[:4])
        raise InputError(
            f"columns {names} could each be the {role.name}. Choose one: "
            f"{option('column', {role.name: rivals[0].name})}."
        )
    return rivals[0]


def _named_column(columns: list[Column], name: str) -> Column:
    for same in (
        lambda c: c.header.text == name,
        lambda c: plain_words(c.header.text) == plain_words(name) != "",
        lambda c: c.header.words == plain_words(name) != "",
        lambda c: str(c.position + 1) == name,
    ):
        matches = [column for column in columns if same(column)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            places = " or ".join(str(column.position + 1) for column in matches)
            raise InputError(f'several columns are called "{name}". Give `column` its number instead: {places}.')
    known = suggest(name, [column.name for column in columns[:30]])
    raise InputError(f'there is no column "{name}", which `column` names. {known}')
