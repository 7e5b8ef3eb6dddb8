"""What a sampler's finite draws can say of a low probability, and how many draws it would take."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from probfat.numerics.arrays import Floats, Integers, effective_count
from probfat.uncertainty.draws import Draws

_WORST_SHARE, _FEWEST_FITTED = 0.05, 10
_STEEPER = 1.5
_SCORES = np.linspace(-9, 38, 941)


class Support(NamedTuple):
    """How one posterior's draws bear a probability.

    `error` is relative, and `carrying` is the effective number of draws behind the mean. `unseen` is the most that
    draws not made could add.
    """

    name: str
    size: int
    error: float
    carrying: float
    unseen: float


@dataclass(frozen=True)
class FiniteDraws:
    """Draws that follow a posterior's bulk. `autocorrelation_time` of them are worth one independent draw."""

    name: str
    count: int
    autocorrelation_time: float

    def support(self, index: Integers, weights: Floats, probabilities: Floats) -> Support:
        """From the probabilities of weighted rows, each of which has the draw `index`."""
        mass = np.bincount(index, weights, self.count)
        each = (np.bincount(index, weights * probabilities, self.count) / np.maximum(mass, 1e-300))[mass > 0]
        draws, time = Draws({}, mass[mass > 0]), self.autocorrelation_time
        variance, unseen = _extrapolated(each, draws.weights)
        worth = effective_count(draws.weights) / time
        error = max(draws.error(each) * math.sqrt(time), math.sqrt(variance / worth))
        return Support(self.name, self.count, error, draws.carrying(each) / time, min(unseen, 3 / worth))


def _extrapolated(each: Floats, weights: Floats) -> tuple[float, float]:
    """The squared coefficient of variation of the probability over the posterior, and what may lie beyond the draws.

    Where a few draws carry a mean, their spread understates its error. So the normal score of the probability is
    continued as a straight line in that of the draw's rank, as it is for a normal posterior and normal scatter.
    """
    order = np.argsort(-each)
    share, mean = np.cumsum(weights[order]) - weights[order] / 2, float(weights @ each)
    worst = (share < max(_WORST_SHARE, min(2 * _FEWEST_FITTED / len(each), 0.5))) & (each[order] > 1e-250)
    if worst.sum() < _FEWEST_FITTED or each[order[0]] > 0.9:  # a draw fails or it does not
        return (1 / mean if 0 < mean < 0.5 and worst.sum() < _FEWEST_FITTED else 0.0), 1.0
    ranks, scores = -special.ndtri(np.maximum(share[worst], 1e-16)), special.ndtri(each[order][worst])
    slope, level = np.polyfit(ranks, scores, 1, w=np.sqrt(weights[order][worst]))
    log_density = -(_SCORES**2) / 2 - special.logsumexp(-(_SCORES**2) / 2)
    first, second = (special.logsumexp(log_density + n * special.log_ndtr(level + slope * _SCORES)) for n in (1, 2))
    beyond = ranks[0] < _SCORES
    steeper = max(scores[0], level + slope * ranks[0]) + _STEEPER * slope * (_SCORES[beyond] - ranks[0])
    return math.expm1(min(max(second - 2 * first, 0), 60)), float(np.exp(log_density[beyond]) @ special.ndtr(steeper))
