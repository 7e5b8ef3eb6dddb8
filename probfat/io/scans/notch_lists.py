"""Lists of notches: each by its width, height and depth, or by its own Kt and root radius."""

from typing import Any

import numpy as np

from probfat import units
from probfat.errors import InputError, require_choice
from probfat.io import limits
from probfat.io.measurements import length_unit, lengths, require_roles
from probfat.io.sn_tests import read_counts
from probfat.io.tables import roles
from probfat.io.tables import surface_roles as named
from probfat.io.tables.reader import ReadOptions, opened_table
from probfat.io.tables.table import Table
from probfat.numerics.arrays import Floats

SIZES = ("width", "height", "depth")
DEPTH_RULES = ("plane", "rim")
SHAPE_ROLES = (named.KT, named.RADIUS, named.WIDTH, named.HEIGHT, named.DEPTH, named.DEPTH_RULE)
_LIST_ROLES = (
    *SHAPE_ROLES,
    named.DIAMETER,
    named.INCLINATION,
    named.X,
    named.Y,
    named.KG,
    roles.COUNT,
    named.SPECIMEN,
    named.NAME,
)


def has_shapes(table: Table) -> bool:
    return all(role in table for role in SIZES) or ("kt" in table and "radius" in table)


def _is_of_round_pits(table: Table) -> bool:
    return "diameter" in table and "depth" in table and not any(role in table for role in ("width", "height", "kt"))


def read_notch_table(source: Any, options: ReadOptions) -> Table:
    def complete(table: Table) -> bool:
        return has_shapes(table) or _is_of_round_pits(table)

    with opened_table(source, _LIST_ROLES, options, complete, "notches", 20 * limits.TESTS) as table:
        if _is_of_round_pits(table):
            table.columns |= dict.fromkeys(("width", "height"), table.columns.pop("diameter"))
            table.assume("The pits were taken as round: the diameter is both their width and their height.")
        return table


def read_shapes(table: Table, unit: str, optional: bool = False) -> dict[str, Floats]:
    """kt, and radius and any sizes in `unit`. A cell of kt or radius that the sizes can fill is infinite if empty.

    With `optional`, any row may be empty.
    """
    if not has_shapes(table):
        wanted = SIZES if any(role in table for role in SIZES) else ("kt", "radius")
        require_roles(table, *wanted, wanted="width, height and depth, or kt and radius")
    sized = all(role in table for role in SIZES)
    blank = {"blank": np.inf} if optional else {}
    columns = {role: lengths(table, role, unit, *SIZES, "radius", **blank) for role in SIZES if sized}
    blank = {"blank": np.inf} if sized or optional else {}
    columns["radius"] = columns["kt"] = np.full(len(table), np.inf)
    if "radius" in table:
        columns["radius"] = lengths(table, "radius", unit, *SIZES, **blank)
    if "kt" in table:
        columns["kt"] = table.numbers("kt", **blank)  # type: ignore[arg-type]
        table.refuse("kt", columns["kt"] < 1, "is below 1, the Kt of a flat surface", "Correct or remove the row.")
    if sized and "inclination" in table and "kt" not in table:
        table.warn("The inclination was not used: width is taken across the load, and height along it.")
    return columns


def shape_unit(table: Table) -> str:
    """The unit of the root radius, or else of the sizes."""
    present = [role for role in ("radius", *SIZES) if role in table]
    return length_unit(table, present[0], "mm", *present[1:]) if present else "mm"


def read_depth_rule(table: Table, given: str | None = None) -> str | None:
    """The rule by which depths were measured, if the table or the user says."""
    found = {text.lower() for text in _texts(table, "depth_rule") if text} if "depth_rule" in table else set()
    for rule in found | {given} - {None}:
        require_choice("depth rule", rule or "", DEPTH_RULES)
    if len(found | {given} - {None}) > 1:
        raise InputError("the depths were measured by more than one rule. Scan all with `depth_rule` the same.")
    return found.pop() if found else given


def read_places(table: Table) -> dict[str, Floats]:
    """x and y in mm, as far as the table has them."""
    axes = [axis for axis in "xy" if axis in table]
    return {axis: table.numbers(axis) * units.scale(_place_unit(table, axis), "length") for axis in axes}


def read_notch_list(table: Table) -> dict[str, np.ndarray]:
    """Shapes and places in mm, with each row's name, count and any kg."""
    columns: dict[str, np.ndarray] = read_shapes(table, "mm") | read_places(table)
    if "specimen" in table and len(set(read_names(table, "specimen"))) > 1:
        raise InputError("the list holds several specimens, and a study is of one part. Keep that part's rows.")
    return columns | read_site_columns(table)


def read_site_columns(table: Table) -> dict[str, np.ndarray]:
    """Any kg, with each row's name and count. A row without a name goes by its number."""
    columns = {"kg": table.positive("kg")} if "kg" in table else {}
    rows = np.char.add("row ", table.row_numbers.astype(str))
    texts = np.array(_texts(table, "name")) if "name" in table else rows
    return columns | {"name": np.where(texts == "", rows, texts), "count": read_counts(table, 10**12)}


def read_names(table: Table, role: str) -> np.ndarray:
    """A column of names in one spelling. An empty cell continues the name above it."""
    texts = np.array([" ".join(text.lower().removesuffix(".0").split()) for text in _texts(table, role)])
    table.refuse(role, (texts == "") & (np.arange(len(texts)) == 0), "names nothing", "Fill it in.")
    return texts[np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))]


def _texts(table: Table, role: str) -> list[str]:
    return table.use(role).cells.text.to_pylist()


def _place_unit(table: Table, axis: str) -> str:
    stated = [table.unit(role, main=False) for role in (axis, "x", "y") if role in table]
    if not any(stated):
        table.assume('The positions have no unit, and were taken to be in mm (`unit={"x": "UNIT"}` overrides).')
    return next(filter(None, stated), "mm")
