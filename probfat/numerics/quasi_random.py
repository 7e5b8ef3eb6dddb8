"""Scrambled Sobol points, which fill space more evenly than random ones."""

import numpy as np

from probfat.numerics.arrays import Floats


def sobol_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """`count` points strictly inside the unit cube."""
    from scipy.stats import qmc  # a second to import, and many runs never need it

    # A power of 2 is drawn, since SciPy warns of any other number.
    return qmc.Sobol(dimensions, rng=rng).random_base2((count - 1).bit_length())[:count] + 2.0**-31
