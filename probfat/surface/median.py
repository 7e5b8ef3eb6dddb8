"""The median filter that removes single bad pixels."""

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.numerics.compiled import inner_kernel


def median_filter(heights: Floats, size: int) -> Floats:
    """Over `size` by `size` pixels, with the edge pixels repeated. A size of 1 or less gives the array itself."""
    if size <= 1:
        return heights
    if size == 3:  # twenty times faster than SciPy's
        (low, middle, high), result = np.empty((3, heights.shape[1] + 2), heights.dtype), np.empty_like(heights)
        _three_by_three(heights, low, middle, high, result)
        return result
    from scipy import ndimage

    return ndimage.median_filter(heights, size, mode="nearest")


@inner_kernel
def _middle(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inner_kernel
def _three_by_three(heights: Floats, low: Floats, middle: Floats, high: Floats, result: Floats) -> None:
    """With each column of three sorted, the median is the middle of: highest low, middle middle and lowest high."""
    rows, columns = heights.shape
    for i in range(rows):
        above, here, below = heights[max(i - 1, 0)], heights[i], heights[min(i + 1, rows - 1)]
        for j in range(columns):
            a, b, c = above[j], here[j], below[j]
            low[j + 1], middle[j + 1], high[j + 1] = min(min(a, b), c), _middle(a, b, c), max(max(a, b), c)
        for line in (low, middle, high):
            line[0], line[-1] = line[1], line[-2]
        for j in range(columns):
            result[i, j] = _middle(
                max(max(low[j], low[j + 1]), low[j + 2]),
                _middle(middle[j], middle[j + 1], middle[j + 2]),
                min(min(high[j], high[j + 1]), high[j + 2]),
            )
