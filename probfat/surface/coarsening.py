"""A height map as a coarser instrument would see it."""

import numpy as np

from probfat.numerics.arrays import Floats


def coarsened(heights: Floats, rows: int, columns: int) -> Floats:
    """The mean of each block of pixels, NaN where all are missing. Incomplete blocks at the far edges are dropped."""
    down, across = heights.shape[0] // rows, heights.shape[1] // columns
    blocks = heights[: down * rows, : across * columns].reshape(down, rows, across, columns)
    present = ~np.isnan(blocks)
    with np.errstate(invalid="ignore"):
        return (blocks.sum(axis=(1, 3), where=present) / present.sum(axis=(1, 3))).astype(heights.dtype)
