"""A probability at every draw, guessed from its values at a few.

Its normal score is nearly a polynomial in the draws' coordinates. The guess only steers the sampling, or serves as a
control variate, so a poor one costs time and no accuracy.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers
from probfat.uncertainty.resampling import thinned

_DRAWS_FOR_EACH_TERM, _MOST_NUMBERS = 4, 2e7
_LOWEST_SCORE, _HIGHEST_SCORE = -12.0, 8.0
_BULK_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Surrogate:
    """`terms` is [draw, term] for all draws, and `few` indexes those with values, which have `few_weights`."""

    terms: Floats
    few: Integers
    few_weights: Floats

    @classmethod
    def of(cls, coordinates: Floats, weights: Floats, few: Integers, few_weights: Floats) -> "Surrogate":
        x = whitened(coordinates, weights).T
        most = min(len(few) / _DRAWS_FOR_EACH_TERM, _MOST_NUMBERS / len(weights))
        degree = max(d for d in range(5) if d < 2 or math.comb(len(x) + d, d) <= most)
        terms: dict[tuple[int, ...], Floats] = {(): np.ones(len(weights))}
        for order in range(1, degree + 1):
            for powers in itertools.combinations_with_replacement(range(len(x)), order):
                terms[powers] = terms[powers[:-1]] * x[powers[-1]]
        columns = list(terms.values()) + (list(x**2) if degree == 1 else [])
        return cls(np.array(columns).T, few, few_weights)

    def guess(self, probabilities: Floats) -> Floats:
        mean = float(self.few_weights @ probabilities)
        if mean == 0:
            return np.zeros(len(self.terms))
        z = np.clip(
            special.ndtri(np.minimum(probabilities, 1)), min(_LOWEST_SCORE, special.ndtri(mean) - 3), _HIGHEST_SCORE
        )
        # The fit must be best where an error in the score would move the mean most.
        pull = np.sqrt(self.few_weights * np.exp(((z * z).min() - z * z) / 2))
        pull = pull / pull.sum() + 0.003 / len(z)
        known = self.terms[self.few]
        normal = (known.T * pull) @ known
        coefficients = np.linalg.solve(normal + 1e-9 * np.diag(np.diag(normal)), (known.T * pull) @ z)
        return special.ndtr(np.clip(self.terms @ coefficients, z.min(), z.max() + 0.3))

    def mean(self, probabilities: Floats, weights: Floats) -> tuple[float, float]:
        """The mean over all draws, which have these `weights`, and its relative error.

        The guess is averaged over all; the few then only have to tell how far the truth departs from it.
        """
        plain, guess = float(self.few_weights @ probabilities), self.guess(probabilities)
        if not (guessed := float(self.few_weights @ guess[self.few])):
            return plain, 0.0
        departures = self.few_weights * (probabilities / plain - guess[self.few] / guessed)
        mean = min(plain / guessed * float(weights @ guess), 1.0)
        # Twice over, because the few cannot show where the polynomial fails between them.
        return mean, 2 * float(np.linalg.norm(departures)) + 0.1 * abs(1 - plain / mean)


def spread_choice(coordinates: Floats, weights: Floats, count: int) -> tuple[Integers, Floats]:
    """About `count` draws, from the bulk and the tail and spread in every direction, and each one's chance of that."""
    order = tree_order(whitened(coordinates, weights))
    kept, inclusion = thinned((_BULK_SHARE * weights + (1 - _BULK_SHARE) / len(weights))[order], count)
    return order[kept], inclusion


def tree_order(coordinates: Floats) -> Integers:
    """An order in which neighbours lie close."""
    from scipy.spatial import KDTree

    return KDTree(coordinates, leafsize=4).indices if coordinates.shape[1] else np.arange(len(coordinates))


def whitened(coordinates: Floats, weights: Floats) -> Floats:
    """Along uncorrelated axes of unit variance, less any without spread."""
    centred = (coordinates - weights @ coordinates) / np.maximum(coordinates.std(axis=0), 1e-300)
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    real = variances > 1e-12 * variances.max()
    return centred @ axes[:, real] / np.sqrt(variances[real])
