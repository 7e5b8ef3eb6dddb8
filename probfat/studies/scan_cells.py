"""A scan's roughness cell by cell, and the study of what blurring does to it."""

from collections.abc import Sequence

import numpy as np

from probfat.errors import InputError
from probfat.formatting import number
from probfat.numerics.arrays import Flags, Floats
from probfat.surface.cells import FEWEST_PIXELS_ACROSS, blurred, cell_roughness

_BLURS = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2])  # of a cell


def cells_of(heights: Floats, missing: Flags, pixel: tuple[float, float], size: float) -> dict[str, Floats]:
    spans = [count * step for count, step in zip(heights.shape, pixel[::-1], strict=True)]
    if size < FEWEST_PIXELS_ACROSS * max(pixel) * (1 - 1e-9) or size > 1.2 * min(spans):
        raise InputError(
            f"a cell of {number(size)} mm does not suit this scan. Give one from "
            f"{number(FEWEST_PIXELS_ACROSS * max(pixel))} to {number(min(spans))} mm."
        )
    cells = cell_roughness(heights, missing, pixel, size)
    if not len(cells["rq"]):
        raise InputError("over half of every cell is missing. Scan again, or crop to the measured area.")
    return cells


def blur_study(
    heights: Floats, missing: Flags, pixel: tuple[float, float], size: float, widths: Sequence[float]
) -> dict[str, Floats]:
    """For no blur and each width: the scan's Sq, and the cells' mean Ra and Rq and their largest Rq, in mm."""
    chosen = sorted(widths or size * _BLURS)

    def measures(blurred: Floats) -> list[float]:
        cells = cell_roughness(blurred, missing, pixel, size)
        return [
            float(blurred.std(where=~missing, dtype=float)),
            cells["ra"].mean(),
            cells["rq"].mean(),
            cells["rq"].max(),
        ]

    table = np.array([measures(heights), *map(measures, blurred(heights, pixel, chosen))])
    return {"width": np.r_[0.0, chosen]} | dict(zip(("sq", "ra", "rq", "rq_max"), table.T, strict=True))
