"""Height maps as text: a matrix, or a list of x, y and z."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from probfat import units
from probfat.errors import InputError
from probfat.io import limits
from probfat.io.scans.binary import RawScan
from probfat.io.tables.delimited import WHITESPACE, find_separator, split_line
from probfat.io.tables.encoding import to_utf8
from probfat.io.tables.numbers import looks_numeric, parse_numbers
from probfat.io.tables.reader import ReadOptions, read_table
from probfat.io.tables.roles import Role
from probfat.io.tables.sheet import Cells
from probfat.io.tables.table import Reading
from probfat.numerics.arrays import Floats, Integers

_DROPOUT = r"(?i)^(|[-+]?(nan|inf)|bad|n/?a|no ?data|\*+|-+|#.*)$"
_ROLES = (Role("x", r"x|x pos\w*"), Role("y", r"y|y pos\w*"), Role("z", r"z|h|height|ho?e?he|hauteur"))
_ROWS_AT_ONCE = 256


def read_scan_text(path: Path, reading: Reading) -> RawScan:
    lines = to_utf8(path.read_bytes())[0].decode().rstrip("\n ").split("\n")
    separator = find_separator([line[:5000] for line in lines[:400]], None)
    width = len(split_line(lines[-1], separator))
    if width <= 4:
        return _from_list(path, reading)

    def is_heights(line: str) -> bool:
        cells = split_line(line[:2000], separator)
        return (
            len(cells) > 4
            and all(looks_numeric(cell) or re.match(_DROPOUT, cell) for cell in cells[:-1])
            and any(cells)
        )

    start = next((i for i, line in enumerate(lines[:400]) if not line.startswith("#") and is_heights(line)), 0)
    blocks = [
        _matrix_rows(lines[i : i + _ROWS_AT_ONCE], i, separator, width) for i in range(start, len(lines), _ROWS_AT_ONCE)
    ]
    heights = np.concatenate(blocks)
    heights = heights[:, :-1] if np.isnan(heights[:, -1]).all() else heights  # a separator ends each line
    if np.isnan(heights[0, 0]) and all((np.diff(edge) > 0).all() for edge in (heights[0, 1:], heights[1:, 0])):
        reading.assumptions.append("The first row and column rise steadily, and were taken as coordinates.")
        heights = heights[1:, 1:]
    return RawScan(heights, *_stated("\n".join(lines[:start]), heights.shape))


def _matrix_rows(lines: list[str], first: int, separator: str, width: int) -> Floats:
    text = pa.array(lines)
    rows = (
        pc.utf8_split_whitespace(pc.utf8_trim_whitespace(text))
        if separator == WHITESPACE
        else pc.split_pattern(text, separator)
    )
    if len(uneven := np.flatnonzero(pc.list_value_length(rows).to_numpy() != width)):
        raise InputError(
            f"row {first + uneven[0] + 1} differs in length from the last row ({width} cells). Export it again."
        )
    cells = Cells(pa.chunked_array([pc.utf8_trim_whitespace(rows.values)]))
    heights = parse_numbers(cells, "," if separator != "," and any("," in line for line in lines) else ".")
    _require_dropouts(cells, heights, np.repeat(np.arange(len(lines)) + first + 1, width))
    return heights.reshape(len(lines), width)


def _require_dropouts(cells: Cells, values: Floats, row_numbers: Integers) -> None:
    unread = np.isnan(values)
    if unread.any() and (strange := ~cells.select(unread).matching(_DROPOUT)).any():
        at = np.flatnonzero(unread)[strange][0]
        raise InputError(f'row {row_numbers[at]}: "{cells[at][:40]}" is not a height. Write a missing one as NaN.')


def _stated(header: str, shape: tuple[int, ...]) -> tuple[tuple[float, float] | None, str | None]:
    """The size and unit that Gwyddion writes above a matrix."""
    sides = [re.search(rf"(?m)^# {name}: (.+)$", header) for name in ("Width", "Height")]
    unit = re.search(r"(?m)^# Value units: (.+)$", header)
    lengths = [units.quantity(side[1], "length") for side in sides if side]
    return (lengths[0] / shape[1], lengths[1] / shape[0]) if len(lengths) == 2 else None, unit and unit[1].strip()


def _from_list(path: Path, reading: Reading) -> RawScan:
    table = read_table(path, _ROLES, ReadOptions(), lambda _: True)
    if not table.columns and len(table.spare) == 3:
        table.columns = dict(zip("xyz", table.spare, strict=True))
    if len(table.columns) < 3:
        raise InputError(f"a list of points needs the columns x, y and z, and has {table.column_names()}.")
    cells = table.use("z").cells
    heights = parse_numbers(cells, "," if cells.matching(",").any() else ".")
    _require_dropouts(cells, heights, table.row_numbers)
    (columns, across), (rows, down) = (_grid_places(table.numbers(axis), axis) for axis in "xy")
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    limits.require_within(shape[0] * shape[1], min(limits.PIXELS, 100 * len(heights)), "pixels")
    if np.bincount(rows * shape[1] + columns).max() > 1:
        raise InputError("several points fall on one pixel. Export one scan, on a regular grid.")
    grid = np.full(shape, np.nan)
    grid[rows, columns] = heights
    reading.columns = table.reading.columns
    x_unit, y_unit, z_unit = (
        table.columns[axis].header.unit or table.columns[axis].header.unknown_unit for axis in "xyz"
    )
    pixel = (
        (across * units.scale(x_unit, "length"), down * units.scale(y_unit, "length")) if x_unit and y_unit else None
    )
    return RawScan(grid, pixel, z_unit)


def _grid_places(coordinates: Floats, axis: str) -> tuple[Integers, float]:
    """Each point's index along an axis, and the spacing. Coordinates may be rounded, and whole lines absent."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    if len(distinct) > 1:
        places = np.r_[0, np.cumsum(np.round(np.diff(distinct) / np.median(np.diff(distinct))))]
        step = np.ptp(distinct) / places[-1]
        if places[-1] < limits.PIXELS and np.abs(distinct - distinct[0] - step * places).max() < 0.25 * step:
            return places.astype(int)[which], float(step)
    raise InputError(f"the points are not evenly spaced in {axis}. Resample them onto a regular grid.")
