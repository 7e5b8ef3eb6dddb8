"""A list of parts, one row each, as the keys that a study would give them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, Problems, located
from probfat.formatting import listed
from probfat.io import limits
from probfat.io.parts.part_values import period_in
from probfat.io.parts.parts_layout import trimmed
from probfat.io.tables import numbers, roles
from probfat.io.tables.headers import multiplier
from probfat.io.tables.reader import ReadOptions, read_table
from probfat.io.tables.roles import Role
from probfat.io.tables.sheet import Cells
from probfat.io.tables.sources import source_name
from probfat.io.tables.table import Column, Reading, Table
from probfat.option_names import naming_keys

_STRESS = r"stress|spannung|contrainte|\bsigma\b|mises"
_NOT_THE_STRESS = (
    r"yield|allow|permiss|admiss|zul|ultimate|strength|proof|concentr|intensity|limit|residual|ratio|verha|rapport"
    r"|factor|cycles|source|\bnotes?\b|\bunits?$"
)
_OTHER_MEASURES = r"ampl|alternat|ausschlag|range|schwingbreite|etendue|delta|\bs?min|\bunter|mean|mittel|moyen"
_NOT_A_RATE = r"inspect|servic|maint|pruf|natural|eigen|reson|allow|growth|da ?dn|crack|hours|\bunits?$"
ROLES = tuple(
    replace(role, numeric=False)  # a column may be blank for most parts, or hold words such as "daily"
    for role in (
        Role("sn", r"(sn|s n)( (curve|library|fit|data))?|(fatigue )?curve|library( entry| name)?|fit|wo?e?hlerlinie"),
        Role(
            "material",
            r"material( name| grade)?|mat ?l?|alloy|metal|werkstoff|legierung|materiau|matiere|alliage",
            r"material|alloy|werkstoff",
            r"yield|thick|strength|tough|cost|cert|suppl|dicke",
        ),
        Role("yield_strength", r"[sf] ?t?y|sigma y|re|rp ?0 2", r"yield|streckgrenze|dehngrenze|elasti", r"\bunits?$"),
        Role("ultimate", r"uts|[sf] ?t?u|rm", r"ultimate|tensile strength|zugfestigkeit", r"load|\bunits?$"),
        Role("toughness", r"k ?[i1]?c", r"toughness|bruchza?e?h|tenacite", r"\bunits?$"),
        Role("geometry_factor", r"(geometry|shape) factor( y)?|y factor"),
        Role(
            "growth_rate",
            r"rate growth",
            r"growth (rate|per)|\bda ?dn|rissfortschritt|risswachstum|vitesse (fissur|propag)",
            r"\bunits?$",
        ),
        Role("growth", r"(crack )?growth( law| library| fit)?"),
        Role(
            "working_load",
            r"load|rated load|capacity|last|charge",
            r"working ?load|\b(wll|swl|cmu)\b|rated (load|capacity)|traglast|tragfa?e?hig|nutzlast|charge (\w+ )?util"
            r"|^load (kg|t|lbs?|n)$",
            r"proof|stress|\bunits?$",
        ),
        Role("thickness", r"t|thk|wall", r"thick|\bthk\b|dicke|wandsta?e?rke|epaisseur", r"coat|\bunits?$"),
        Role(
            "frequency",
            r"(load(ing)? |cycle )?freq(uency)?|frequenz|frequence|ha?e?ufigkeit|usage|how often",
            r"freq|ha?e?ufigkeit|usage|(cycles?|lifts?|loads?|loadings|uses|lastwechsel|lastspiele|zyklen) "
            r"(per |pro |par |a )?(y|a\b|an\b|annum|month|week|day|h|min|jahr|tag|jour)|(annual|yearly|daily) (\w+ )?"
            r"(cycles|lifts|loads|uses)",
            _NOT_A_RATE,
        ),
        Role(
            "consequence",
            r"(failure )?consequences?( failure)?|(fehler|schadens|versagens)?folgen?|auswirkung|konsequenz",
            r"consequence|redundancy|\bimpact\b|criticality",
        ),
        replace(roles.RATIO, kinds=None),
        Role("amplitude", r"(s|sigma) ?a|amplitude", rf"(?=.*({_STRESS}))(?=.*(ampl|alternat|ausschlag))", "ratio"),
        Role("range", r"delta (s|sigma)|range|schwingbreite", rf"(?=.*({_STRESS}))(?=.*(range|schwingbreite|etendue))"),
        Role("mean", r"(s|sigma) ?m(ean)?", rf"(?=.*({_STRESS}))(?=.*(mean|mittel|moyen))", _NOT_THE_STRESS),
        Role("min", r"(s|sigma) ?min", rf"(?=.*({_STRESS}))(?=.*(\bmin|\bunter))", _NOT_THE_STRESS),
        Role("stress", r"(s|sigma)( ?max)?|(max(imum)? )?stress", _STRESS, f"{_NOT_THE_STRESS}|{_OTHER_MEASURES}"),
        Role(
            "name",
            r"name|(component|part)s?( name| description)?|item name|description|bauteil|bezeichnung|benennung|teil"
            r"|piece|composant|designation|nom",
            r"\b(component|part|item|assembly|id|tag|name)\b",
            r"count|quantity|\bqty\b",
        ),
    )
)
_TEXTS = ("name", "material", "sn", "growth", "consequence")
_PLAIN = ("ratio", "geometry_factor")
_SIZES = ("stress", "amplitude", "range")
_EXAMPLE_UNITS = {
    "frequency": "1/year",
    "thickness": "mm",
    "working_load": "kN",
    "growth_rate": "mm/cycle",
    "toughness": "MPa m^0.5",
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NOT_GIVEN = re.compile(r"(?i)[-–—]+|n/?a|n\.a\.?|unknown")
# Units that only these columns have. Not in "1000 kg" or "k N", where the unit would lose its factor.
_SPECIAL_UNITS = {
    "working_load": r"(?:[a-z]{2}[ _,/]+|[\[(])(kg|t|tonnes?|tons?|lbs?|N)[\])]?$",
    "growth_rate": r"[\[(](in) per cycle[\])]$",
}
_CHANGES_THE_ANSWER = r"^k ?[tf]$|concentration|notch|kerb|safety|\bweld|so far|\bage\b|in service|accumul|since"


@dataclass
class PartRow:
    """`problems` holds the cells that could not be read, as pairs of a key and a cause."""

    number: int
    keys: dict[str, Any] = field(default_factory=dict)
    problems: list[tuple[str, str]] = field(default_factory=list)


def read_parts(source: Any, options: ReadOptions) -> tuple[list[PartRow], Reading]:
    """Every row, whether good or bad. Only a fault of the whole table raises."""
    trim = partial(trimmed, roles=ROLES, named=[str(name) for name in options.column.values()])
    with located(source_name(source)), naming_keys("components"):
        table = read_table(source, ROLES, options, lambda table: any(role in table for role in _SIZES), trim)
        limits.require_within(len(table), limits.TESTS, "parts")
        return _rows_of(table), table.reading


def _rows_of(table: Table) -> list[PartRow]:
    _check_columns(table)
    rows, problems = [PartRow(int(number)) for number in table.row_numbers], Problems()
    for role in table.columns:
        texts = table.use(role).cells.text.to_pylist()
        if role not in ("name", "consequence"):
            texts = ["" if _NOT_GIVEN.fullmatch(text) else text for text in texts]
        with problems.collect(f'column "{table.columns[role].name}"'):
            values = texts if role in _TEXTS else _quantities(table, role, texts)
            for row, text, value in zip(rows, texts, values, strict=True):
                if value is None:
                    row.problems.append((role, f'"{text[:40]}" is not a number. Correct it.'))
                elif text:
                    row.keys[role] = " ".join(value.split())
    problems.raise_any()
    by_redundancy = "consequence" in table and "redundan" in table.columns["consequence"].header.words
    for row in rows:
        if by_redundancy and re.fullmatch(r"(?i)none|keine|aucune", row.keys.get("consequence", "")):
            cause = f'"{row.keys.pop("consequence")}" may mean no redundancy, or no harm. Write "single-failure", or'
            row.problems.append(("consequence", f'{cause} "harmless".'))
        _to_maximum_and_ratio(row, table)
    return rows


def _check_columns(table: Table) -> None:
    if "growth" in table and "growth_rate" not in table:
        cells = [text for text in table.columns["growth"].cells.text.to_pylist() if text]
        if cells and all(re.match(r"\d*[.,]\d|\d+[eE]-", text) for text in cells):
            table.columns["growth_rate"] = table.columns.pop("growth")
    if not any(role in table for role in _SIZES):
        raise InputError(
            f"no stress column was found among {table.column_names()}. "
            'Name it: components = { file = "...", column = { stress = "NAME" } }.'
        )
    for role in (role for role in ROLES if role.name in table and role.name not in ("name", *table.chosen)):
        assigned = table.columns[role.name]
        least = 1 if role.name == "stress" else role.fit(assigned.header)
        if rivals := [column for column in table.spare if role.fit(column.header) >= max(least, 1)]:
            raise InputError(
                f'columns "{assigned.name}" and "{rivals[0].name}" could each be the {role.name}. '
                f'Choose one: components = {{ file = "...", column = {{ {role.name} = "{assigned.name}" }} }}.'
            )
    unread = [c for c in table.spare if c.cells.filled().any() and not _is_unit_column(c)]
    if unread:
        table.assume(f"Columns not used: {_names(unread)}.")
    if telling := [column for column in unread if re.search(_CHANGES_THE_ANSWER, column.header.words)]:
        table.warn(
            f"The plan does not allow for {_names(telling)}. The stress must include every notch and factor, "
            "and times count from new."
        )


def _names(columns: list[Column]) -> str:
    return listed([f'"{column.name}"' for column in columns], 12)


def _is_unit_column(column: Column) -> bool:
    return re.search(r"\b(units?|einheit|unite)$", column.header.words) is not None


def _quantities(table: Table, role: str, texts: list[str]) -> list[str | None]:
    """Each cell as text with a plain number and its unit: the cell's own, or else its column's. None if unreadable."""
    column = table.columns[role]
    matches = [numbers.LEADING_NUMBER.fullmatch(text.translate(_FULL_WIDTH)) for text in texts]
    digits = Cells(Cells.of([match[1] if match else "" for match in matches]).text, column.cells.stored)
    counts = role == "frequency" and table.separator != ";" and not digits.matching(r"\.").any()
    values = table.parsed(column, digits, _leading_numbers(table), counts)
    beside = next((c for c in table.spare if c.position == column.position + 1 and _is_unit_column(c)), None)
    row_units = beside.cells.text.to_pylist() if beside else [""] * len(texts)
    common, factor = _column_unit(table, role), multiplier(column.header) if role == "frequency" else 1.0
    found: list[str | None] = []
    for text, match, value, cell_unit in zip(texts, matches, values.tolist(), row_units, strict=True):
        if match is None or np.isnan(value) or re.match(r"[-–±+]", match[2]):
            found.append(text if not text or (role == "frequency" and match is None) else None)
        elif match[2] or cell_unit or role in _PLAIN:
            found.append(f"{value:.15g} {match[2] or cell_unit}")
        elif common is None:
            example = _EXAMPLE_UNITS.get(role, "MPa")
            raise InputError(f'has no unit. Put it in the header, as "{role} [{example}]", or in each cell.')
        else:
            found.append(f"{value * factor:.15g} {common}")
    return found


def _column_unit(table: Table, role: str) -> str | None:
    header = table.columns[role].header
    given = table.given_units.get(role) or (table.given_units.get("") if role in _SIZES else None)
    if role == "frequency":
        return given or period_in(header.text) or header.unit
    if given and header.unit and units.spelling(given) != header.unit:
        table.warn(f'Column "{header.text}" was read in {given}, as asked, though the file says {header.unit}.')
    in_header = re.search(_SPECIAL_UNITS.get(role, "(?!)"), header.text, re.IGNORECASE)
    return given or header.unit or (in_header[1] if in_header else None)


def _leading_numbers(table: Table) -> Iterator[Cells]:
    """The numbers that open the first cells of each column of quantities."""
    for column in (column for role, column in table.columns.items() if role not in _TEXTS):
        matches = map(numbers.LEADING_NUMBER.fullmatch, column.cells.text[:500].to_pylist())
        yield Cells.of([match[1] for match in matches if match])


def _to_maximum_and_ratio(row: PartRow, table: Table) -> None:
    """Replace an amplitude, range, mean or minimum by the maximum stress and the ratio that they imply."""
    texts = {role: row.keys.pop(role) for role in ("amplitude", "range", "mean", "min") if role in row.keys}
    if not texts or row.problems:
        return
    given: dict[str, float] = {}
    for role, text in (texts | {key: row.keys[key] for key in ("stress", "ratio") if key in row.keys}).items():
        try:
            given[role] = units.quantity(text, None if role == "ratio" else "stress")
        except InputError as error:
            row.problems.append((role, str(error)))
            return
    if list(given) == ["amplitude"]:
        table.warn("An amplitude without a mean or ratio was taken as fully reversed: a tensile mean shortens life.")
        given["ratio"] = -1.0
    # Each value is a sum of multiples of the maximum and the minimum.
    terms = {"stress": (1, 0), "min": (0, 1), "mean": (0.5, 0.5), "amplitude": (0.5, -0.5), "range": (1, -1)}
    matrix = np.array([terms.get(role) or (given[role], -1) for role in given], dtype=float)
    values = np.array([0.0 if role == "ratio" else given[role] for role in given])
    (high, low), _, rank, _ = np.linalg.lstsq(matrix, values)
    if rank < 2:
        row.problems.append((next(iter(texts)), "does not fix the maximum stress. Give that, or the ratio or mean."))
    elif high <= 0 or np.abs(matrix @ (high, low) - values).max() > 0.01 * high:
        cause = "gives no tensile stress" if high <= 0 else "disagrees with the row's other stresses"
        row.problems.append((next(iter(texts)), f"{cause}. Check the row."))
    else:
        row.keys |= {"stress": f"{high:.12g} MPa", "ratio": f"{round(low / high, 12):.12g}"}
