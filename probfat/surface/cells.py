"""Roughness on a grid of cells, and how a blurring instrument changes it. Lengths are in mm."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.compiled import core_count, kernel

FEWEST_PIXELS_ACROSS = 3
_FWHM = math.sqrt(8 * math.log(2))


def cell_roughness(heights: Floats, missing: Flags, pixel: tuple[float, float], size: float) -> dict[str, Floats]:
    """Each cell's centre x and y, and ra and rq about its own least-squares plane.

    A strip at the far edges counts if it is at least half a cell wide, and a cell if half of it was measured.
    """
    edges = [
        np.minimum(np.round(np.arange(max(round(count * step / size + 1e-9), 1) + 1) * size / step), count).astype(int)
        for count, step in zip(heights.shape, pixel[::-1], strict=True)
    ]
    ra, rq = _each_cell(heights, missing, *edges).reshape(-1, 2).T
    y, x = np.meshgrid(*((edge[1:] + edge[:-1] - 1) / 2 for edge in edges), indexing="ij")
    cells = {"x": x.ravel() * pixel[0], "y": y.ravel() * pixel[1], "ra": ra, "rq": rq}
    return {name: column[np.isfinite(rq)] for name, column in cells.items()}


def blurred(heights: Floats, pixel: tuple[float, float], widths: Sequence[float]) -> Iterator[Floats]:
    """The heights under a Gaussian blur of each full width at half maximum, mirrored at the edges."""
    spectrum = fft.dctn(heights, workers=core_count())
    waves = [np.pi * np.arange(count) / (count * step) for count, step in zip(heights.shape, pixel[::-1], strict=True)]
    for width in widths:
        down, across = (np.exp(-0.5 * (k * width / _FWHM) ** 2).astype(heights.dtype) for k in waves)
        yield fft.idctn(spectrum * down[:, None] * across, workers=core_count(), overwrite_x=True)


@kernel
def _each_cell(heights: Floats, missing: Flags, rows: Integers, columns: Integers) -> Floats:
    found = np.full((len(rows) - 1, len(columns) - 1, 2), np.nan)
    for row in range(len(rows) - 1):
        for column in range(len(columns) - 1):
            cell = heights[rows[row] : rows[row + 1], columns[column] : columns[column + 1]]
            gaps = missing[rows[row] : rows[row + 1], columns[column] : columns[column + 1]]
            n = x = y = z = xx = xy = yy = xz = yz = 0.0
            for i in range(cell.shape[0]):
                for j in range(cell.shape[1]):
                    if not gaps[i, j]:
                        height = float(cell[i, j])
                        n, x, y, z, xz, yz = n + 1, x + j, y + i, z + height, xz + j * height, yz + i * height
                        xx, xy, yy = xx + j * j, xy + i * j, yy + i * i
            if n < max(cell.size / 2, 4):
                continue
            xx, xy, yy, xz, yz = xx - x * x / n, xy - x * y / n, yy - y * y / n, xz - x * z / n, yz - y * z / n
            across, down = (xz * yy - yz * xy) / (xx * yy - xy * xy), (yz * xx - xz * xy) / (xx * yy - xy * xy)
            absolute = squares = 0.0
            for i in range(cell.shape[0]):
                for j in range(cell.shape[1]):
                    if not gaps[i, j]:
                        left = cell[i, j] - z / n - across * (j - x / n) - down * (i - y / n)
                        absolute, squares = absolute + abs(left), squares + left * left
            found[row, column, 0], found[row, column, 1] = absolute / n, math.sqrt(squares / n)
    return found
