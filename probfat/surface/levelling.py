"""Take a scan's tilt away, and fill its missing pixels."""

import math

import numpy as np

from probfat.numerics.arrays import Flags, Floats
from probfat.numerics.compiled import inner_kernel, kernel

_SWEEPS = 30


def level(heights: Floats) -> float:
    """Subtract the least-squares plane through the pixels that are not NaN, in place. Returns their Sq."""
    _row_sums(heights, row_sums := np.empty((len(heights), 5)))
    (n, x, xx, z, xz), y = row_sums.T, np.arange(len(heights)) / len(heights) - 0.5
    by_row = [[n, x, y * n, z], [x, xx, y * x, xz], [y * n, y * x, y * y * n, y * z]]
    sums = np.sum(by_row, axis=-1)
    return _subtract_plane(heights, np.linalg.lstsq(sums[:, :3], sums[:, 3])[0])


def fill(heights: Floats, missing: Flags) -> None:
    """Span the missing pixels as a soap film would, in place, working from coarse grids to the finest."""
    if not missing.any():
        return
    coarse = _halved(heights, missing)
    if coarse.size > 1:
        fill(coarse, np.isnan(coarse))
    rows, columns = np.nonzero(missing)
    heights[rows, columns] = coarse[rows // 2, columns // 2]
    _relax(heights, rows, columns)


@inner_kernel
def _row_sums(heights: Floats, sums: Floats) -> None:
    rows, columns = heights.shape
    for i in range(rows):
        n = x = xx = z = xz = 0.0
        for j in range(columns):
            if not math.isnan(heights[i, j]):
                at = j / columns - 0.5
                n, x, xx, z, xz = n + 1, x + at, xx + at * at, z + heights[i, j], xz + at * heights[i, j]
        sums[i, 0], sums[i, 1], sums[i, 2], sums[i, 3], sums[i, 4] = n, x, xx, z, xz


@inner_kernel
def _subtract_plane(heights: Floats, plane: Floats) -> float:
    count, squares, (rows, columns) = 0, 0.0, heights.shape
    for i in range(rows):
        start = plane[0] - 0.5 * plane[1] + plane[2] * (i / rows - 0.5)
        for j in range(columns):
            heights[i, j] = left = heights[i, j] - (start + j * (plane[1] / columns))
            if not math.isnan(left):
                count, squares = count + 1, squares + left * left
    return math.sqrt(squares / count)


@kernel
def _halved(heights: Floats, missing: Flags) -> Floats:
    coarse = np.empty(((heights.shape[0] + 1) // 2, (heights.shape[1] + 1) // 2), heights.dtype)
    for i in range(coarse.shape[0]):
        for j in range(coarse.shape[1]):
            total = count = 0.0
            for row in range(2 * i, min(2 * i + 2, heights.shape[0])):
                for column in range(2 * j, min(2 * j + 2, heights.shape[1])):
                    if not missing[row, column]:
                        total, count = total + heights[row, column], count + 1
            coarse[i, j] = total / count
    return coarse


@inner_kernel
def _relax(heights: Floats, rows: np.ndarray, columns: np.ndarray) -> None:
    last_row, last_column = heights.shape[0] - 1, heights.shape[1] - 1
    for _ in range(_SWEEPS):
        for k in range(len(rows)):
            i, j = rows[k], columns[k]
            beside = heights[i, max(j - 1, 0)] + heights[i, min(j + 1, last_column)]
            heights[i, j] = (beside + heights[max(i - 1, 0), j] + heights[min(i + 1, last_row), j]) / 4
