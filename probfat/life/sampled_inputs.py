"""Scatter and knowledge drawn together, for quantiles as mild as 2%."""

import numpy as np
from scipy import special

from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats
from probfat.numerics.quasi_random import sobol_points

_DRAWS = 8192


def predictive_draws(inputs: Inputs, seed: int) -> tuple[Point, Floats]:
    """Values of all the inputs along one axis, and their weights. If nothing is uncertain there is one draw."""
    fits, distributions = list(inputs.fits.values()), list(inputs.distributions.values())
    if not distributions and len(fits) < 2:
        return Point({fit: fit.draws.values for fit in fits}), fits[0].draws.weights if fits else np.ones(1)
    shares = sobol_points(_DRAWS, len(distributions) + len(fits), np.random.default_rng(seed)).T
    values = {}
    for fit, own in zip(fits, shares[len(distributions) :], strict=True):
        index = np.minimum(np.searchsorted(np.cumsum(fit.draws.weights), own), len(fit.draws) - 1)
        values[fit] = {name: draws[index] for name, draws in fit.draws.values.items()}
    scores = dict(zip(distributions, special.ndtri(shares), strict=False))
    return Point(values).with_scores(scores), np.full(_DRAWS, 1 / _DRAWS)
