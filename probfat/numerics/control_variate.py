"""The mean of a probability over many draws, from its values at a few of them.

The probability's normal score is nearly a polynomial in the draws' coordinates. That polynomial is fitted to the few
and averaged over all; the few then only have to tell how far the truth departs from it.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers

_DRAWS_FOR_EACH_TERM = 6
_LOWEST_SCORE, _HIGHEST_SCORE = -12.0, 8.0


@dataclass(frozen=True)
class ControlVariate:
    """`terms` is [draw, term] for all draws, and `few` indexes those with values, which have `few_weights`."""

    terms: Floats
    weights: Floats
    few: Integers
    few_weights: Floats

    @classmethod
    def of(cls, coordinates: Floats, weights: Floats, few: Integers, few_weights: Floats) -> "ControlVariate":
        x = whitened(coordinates, weights)
        size = x.shape[1]
        degree = max(d for d in range(4) if d == 0 or math.comb(size + d, d) * _DRAWS_FOR_EACH_TERM <= len(few))
        powers = [own for d in range(degree + 1) for own in itertools.combinations_with_replacement(range(size), d)]
        return cls(np.column_stack([x[:, list(own)].prod(axis=1) for own in powers]), weights, few, few_weights)

    def mean(self, probabilities: Floats) -> tuple[float, float]:
        """The mean over all draws, and the standard error that having only the few leaves in it."""
        plain = float(self.few_weights @ probabilities)
        if plain > 0.5:
            rest, error = self.mean(np.maximum(1 - probabilities, 0) * (1 - 1e-12))
            return 1 - rest, error
        if plain == 0:
            return 0.0, 0.0
        z = np.clip(special.ndtri(probabilities), _LOWEST_SCORE, _HIGHEST_SCORE)
        # The fit must be best where an error in the score would move the mean most.
        pull = self.few_weights * np.exp(-z * z / 2)
        pull = pull / pull.sum() + 0.01 / len(z)
        own = self.terms[self.few]
        normal = (own.T * pull) @ own
        solved = np.linalg.inv(normal + 1e-10 * np.diag(np.diag(normal))) @ (own.T * pull)
        fitted = np.clip(self.terms @ (solved @ z), z.min(), z.max())
        everywhere = special.ndtr(fitted)
        ratio = plain / (self.few_weights @ everywhere[self.few])
        # Each draw is judged by the fit that the others alone would give.
        leverage = np.minimum(np.einsum("ij,ji->i", own, solved), 0.999)
        left_out = special.ndtr(z - (z - fitted[self.few]) / (1 - leverage))
        mean = ratio * float(self.weights @ everywhere)
        error = np.linalg.norm(self.few_weights * (probabilities - ratio * left_out)) / plain * mean
        # Twice over, because the few cannot show where the polynomial fails between them.
        return min(mean, 1.0), 2 * float(error) + 0.1 * abs(mean - plain)


def whitened(coordinates: Floats, weights: Floats) -> Floats:
    """Along uncorrelated axes of unit variance, less any without spread."""
    centred = coordinates - weights @ coordinates
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred)
    real = variances > 1e-12 * variances.max()
    return centred @ axes[:, real] / np.sqrt(variances[real])
