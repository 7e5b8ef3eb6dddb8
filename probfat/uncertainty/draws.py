"""Weighted draws of named values, and what is asked of them: a mean, its error, a band, a predictive quantile."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy import special

from probfat.numerics.arrays import CREDIBLE_ENDS, Floats, Integers, effective_count, normalised, weighted_quantile
from probfat.numerics.quasi_random import sobol_points
from probfat.numerics.roots import solve_increasing
from probfat.uncertainty.resampling import stratified_choice

Values = Mapping[str, Floats]

_IMPORTANCE_DRAWS, _PAIRED_DRAWS, _MOST_IN_BLOCK = 8192, 16384, 2**17
_WIDTHS = np.array([1.0, 2.0, 3.0, 3.0])


class Draws:
    """Values by name, and weights that sum to 1."""

    def __init__(self, values: Values, weights: Floats) -> None:
        self.values, self.weights = values, weights

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def certain(cls) -> "Draws":
        return cls({}, np.ones(1))

    def at(self, index: Integers) -> dict[str, Floats]:
        return {name: draws[index] for name, draws in self.values.items()}

    def evenly_weighted(self, most: int) -> "Draws":
        """At most `most` draws that stand for the bulk; they do not reach the tail."""
        if len(self) == 1:
            return self
        index, repeats = np.unique(stratified_choice(self.weights, most), return_counts=True)
        return Draws(self.at(index), repeats / most)

    def quantile(self, each: Floats, probability: float) -> float:
        return float(weighted_quantile(np.broadcast_to(each, len(self)), self.weights, probability))

    def band(self, each: Floats) -> list[float]:
        """The ends of the 90% interval."""
        return [self.quantile(each, end) for end in CREDIBLE_ENDS]

    def error(self, each: Floats) -> float:
        """The standard error that having only these draws leaves in the mean of `each`, over that mean."""
        mean = self.weights @ each
        return float(np.linalg.norm(self.weights * (each / mean - 1))) if mean > 0 else 0.0

    def carrying(self, each: Floats) -> float:
        """The effective number of draws behind the mean of `each`."""
        return effective_count(self.weights * each) if len(self) > 1 else np.inf

    def solve(self, log_chances: Callable[[Floats], Floats], probability: float, lower: float, upper: float) -> float:
        """Where the mean of the draws' rising probabilities reaches `probability`; infinite outside the bounds."""

        def excess(x: Floats) -> Floats:
            log_mean = special.logsumexp(np.broadcast_to(log_chances(x), len(self)), b=self.weights)
            return special.ndtri_exp(min(log_mean, 0.0)) - special.ndtri(probability)

        return float(solve_increasing(excess, lower, upper, 1e-6))


def paired(sources: Sequence[Floats], rng: np.random.Generator) -> tuple[list[Integers], Floats]:
    """From the weights of independent sets of draws: shuffled indices into each, and the weights of those rows.

    Multiplying several uneven weights would leave few draws that count. So in each block of draws one source reaches
    into its tail and the others follow their weights; in the last block all reach into their tails.
    """
    if len(sources) < 2:
        return [np.arange(len(weights)) for weights in sources], sources[0] if sources else np.ones(1)
    blocks, longest = len(sources) + 1, max(map(len, sources))
    each = min(longest, _MOST_IN_BLOCK) if longest > _PAIRED_DRAWS else _PAIRED_DRAWS // blocks
    indices, log_ratios = [], []
    for i, weights in enumerate(sources):
        even = np.ones(len(weights))
        if np.ptp(weights):
            chances = [even if block in (i, len(sources)) else weights for block in range(blocks)]
            index = np.concatenate([rng.permutation(stratified_choice(chance, each)) for chance in chances])
        else:  # each draw in turn, so that all count alike
            turns = [rng.permutation(len(weights)) for _ in range(blocks * each // len(weights) + 1)]
            index = np.concatenate(turns)[: blocks * each]
        indices.append(index)
        log_ratios.append(-np.log(len(weights) * np.maximum(weights[index], 1e-300)))
    return indices, normalised(-special.logsumexp([*log_ratios, np.sum(log_ratios, axis=0)], axis=0))


def importance_scores(size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Rows of standard normal scores that reach the tail in every direction, and their weights."""
    widths = np.sqrt(1 + (_WIDTHS**2 - 1) * min(3 / size, 1))  # with many inputs, a little each reaches as far
    each = _IMPORTANCE_DRAWS // len(widths)
    scores = np.concatenate([width * special.ndtri(sobol_points(each, size, rng)) for width in widths])
    scores = scores[np.abs(scores).max(axis=1) < 9]
    squares = (scores**2).sum(axis=1)
    proposal = special.logsumexp(-squares[:, None] / (2 * widths**2) - size * np.log(widths), axis=1)
    return scores, normalised(-squares / 2 - proposal)
