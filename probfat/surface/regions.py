"""Regions of high stress concentration, measured as notches."""

import math
from typing import NamedTuple

import numpy as np

from probfat.numerics.arrays import Flags, Floats, Integers
from probfat.numerics.compiled import inner_kernel, kernel


class Regions(NamedTuple):
    """One entry a region. Lengths are in mm, and `direction` is the major axis's, in radians from x.

    The ellipse has the region's area and second moments. `row` and `column` place its lowest measured pixel.
    """

    pixels: Floats
    measured: Floats
    row: Integers
    column: Integers
    lowest: Floats
    next_lowest: Floats
    kt: Floats
    major: Floats
    minor: Floats
    direction: Floats

    def select(self, keep: Flags | Integers) -> "Regions":
        return Regions(*(values[keep] for values in self))

    def chord(self, angle: float) -> Floats:
        """The ellipse's diameter in a direction."""
        turn = angle - self.direction
        return self.major * self.minor / np.hypot(self.minor * np.cos(turn), self.major * np.sin(turn))


def find_regions(chosen: Flags, heights: Floats, kt: Floats, missing: Flags, pixel: tuple[float, float]) -> Regions:
    """Measure each group of chosen pixels that touch, at a corner too."""
    from scipy import ndimage

    labels, count = ndimage.label(chosen, np.ones((3, 3)))
    totals = np.zeros((count, 12))
    totals[:, 4:6] = np.inf
    _add_up(labels, heights, kt, missing, totals)
    n, measured, row, column, lowest, next_lowest, peak, x, y, xx, xy, yy = totals.T
    xx, yy = (
        (squares / n - (sums / n) ** 2 + 1 / 12) * step**2
        for squares, sums, step in zip((xx, yy), (x, y), pixel, strict=True)
    )
    xy = (xy / n - x * y / n**2) * pixel[0] * pixel[1]
    spread = np.hypot((xx - yy) / 2, xy)
    aspect = np.sqrt(((xx + yy) / 2 + spread) / ((xx + yy) / 2 - spread))
    minor = np.sqrt(4 * n * pixel[0] * pixel[1] / (np.pi * aspect))
    direction = np.arctan2(2 * xy, xx - yy) / 2
    return Regions(
        n, measured, row.astype(int), column.astype(int), lowest, next_lowest, peak, aspect * minor, minor, direction
    )


def corner_plane(heights: Floats, rows: Integers, columns: Integers) -> Floats:
    """The height, at some pixels, of the plane through patches at the scan's four corners."""
    patch_rows, patch_columns = (max(size // 20, 1) for size in heights.shape)
    ends = [[slice(None, size), slice(-size, None)] for size in (patch_rows, patch_columns)]
    corners = np.array([[np.median(heights[down, across]) for across in ends[1]] for down in ends[0]], dtype=float)
    down = (rows - (heights.shape[0] - 1) / 2) / (heights.shape[0] - patch_rows)
    across = (columns - (heights.shape[1] - 1) / 2) / (heights.shape[1] - patch_columns)
    return corners.mean() + down * np.diff(corners, axis=0).mean() + across * np.diff(corners, axis=1).mean()


@kernel
def rim_heights(
    heights: Floats, rows: Integers, columns: Integers, lengths: Floats, pixel: tuple[float, float], angle: float
) -> Floats:
    """For each notch: the height of its rim carried to above its root, and its steepest slope along the load.

    From the root, each side is climbed until it levels out. What slope is left there belongs to a wider hollow,
    whose share of the rise is taken away as a parabola's.
    """
    result = np.zeros((len(rows), 2))
    for i in range(len(rows)):
        stride = max(lengths[i] / 4, math.hypot(pixel[0] * math.cos(angle), pixel[1] * math.sin(angle)))
        for sign in (-1, 1):
            down, across = sign * stride * math.sin(angle) / pixel[1], sign * stride * math.cos(angle) / pixel[0]
            top, steepest, slope, climbed = float(heights[rows[i], columns[i]]), 0.0, 0.0, 0
            for step in range(1, 60):
                ahead = _height_at(heights, rows[i] + step * down, columns[i] + step * across)
                rise = (ahead - top) / stride
                if (step - 1) * stride >= lengths[i] / 2 and (rise < 0.03 * steepest or slope <= rise < 0.4 * steepest):
                    slope = max(min(slope, rise), 0.0)
                    break
                top, slope, steepest, climbed = ahead, rise, max(steepest, rise), step
            result[i, 0] += (top - min(slope, 0.4 * steepest) * climbed * stride / 2) / 2
            result[i, 1] = max(result[i, 1], steepest)
    return result


@inner_kernel
def _height_at(heights: Floats, row: float, column: float) -> float:
    row, column = min(max(row, 0.0), heights.shape[0] - 1.001), min(max(column, 0.0), heights.shape[1] - 1.001)
    i, j = int(row), int(column)
    near = heights[i, j] + (column - j) * (heights[i, j + 1] - heights[i, j])
    far = heights[i + 1, j] + (column - j) * (heights[i + 1, j + 1] - heights[i + 1, j])
    return near + (row - i) * (far - near)


@inner_kernel
def _add_up(labels: Integers, heights: Floats, kt: Floats, missing: Flags, totals: Floats) -> None:
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            if labels[i, j]:
                row, height = totals[labels[i, j] - 1], heights[i, j]
                row[0], row[7], row[8] = row[0] + 1, row[7] + j, row[8] + i
                row[9], row[10], row[11] = row[9] + j * j, row[10] + i * j, row[11] + i * i
                if not missing[i, j]:
                    row[1], row[6] = row[1] + 1, max(row[6], kt[i, j])
                    row[5] = min(row[5], max(row[4], height))
                    if height < row[4]:
                        row[2], row[3], row[4] = i, j, height
