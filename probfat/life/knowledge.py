"""What is not known, as weighted draws: every posterior and every `kind = "knowledge"` input, together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from probfat.distributions import Distribution
from probfat.life.inputs import Inputs, Point
from probfat.numerics.arrays import Floats, Integers, normalised, stratified_choice
from probfat.numerics.quasi_random import sobol_points

_DRAWS_OF_DISTRIBUTIONS = 8192
_JOINT_DRAWS = 16384
_WIDENINGS = np.array([1.0, 2.0, 3.0, 3.0])


@dataclass(frozen=True)
class Knowledge:
    """`point` has one value for each draw. `inclusion` is the chance that each had of surviving the thinning."""

    point: Point
    weights: Floats
    inclusion: Floats

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def of(cls, inputs: Inputs, rng: np.random.Generator, with_scores: bool = False) -> "Knowledge":
        """`with_scores` keeps all that a fit knows of each draw, and not its parameters alone."""
        sources = [
            (Point({fit: (with_scores and fit.groups.get("weighted_draws")) or fit.draws.values}), fit.draws.weights)
            for fit in inputs.fits.values()
            if fit.is_posterior
        ]
        if unknown := inputs.of_kind("knowledge"):
            sources.append(_wide_scores(unknown, rng))
        point, weights = _paired(sources, rng) if len(sources) > 1 else (sources or [(Point(), np.ones(1))])[0]
        return cls(point, weights, np.ones(len(weights)))

    def take(self, index: Integers) -> "Knowledge":
        return Knowledge(self.point.indexed(index), self.weights[index], self.inclusion[index])

    def thinned(self, count: int, importance: Floats, order: Integers) -> "Knowledge":
        """About `count` draws, kept in proportion to `importance` and evenly along `order`, and reweighted."""
        inclusion = importance[order] / importance.sum() * count
        for _ in range(20):
            inclusion = np.minimum(inclusion * count / inclusion.sum(), 1)
        passed = np.floor(np.cumsum(inclusion) + 0.5)
        kept = np.diff(passed, prepend=0) > 0
        weights = self.weights[order][kept] / inclusion[kept]
        return Knowledge(self.point.indexed(order[kept]), weights / weights.sum(), inclusion[kept])

    def relative_error(self, probabilities: Floats, weights: Floats) -> float:
        """The standard error that finite draws leave in the mean of `probabilities`, over that mean."""
        return float(np.sqrt(sum(self.relative_variances(probabilities, weights))))

    def relative_variances(self, probabilities: Floats, weights: Floats) -> tuple[float, float]:
        """The square of that error in two parts: from drawing, and from thinning."""
        mean = weights @ probabilities
        if len(self) == 1 or mean == 0:
            return 0.0, 0.0
        terms = weights * (probabilities / mean - 1)
        return float(self.inclusion @ terms**2), float((np.diff(terms[self.inclusion < 1]) ** 2).sum() / 2)


def _wide_scores(unknown: list[Distribution], rng: np.random.Generator) -> tuple[Point, Floats]:
    size, each = len(unknown), _DRAWS_OF_DISTRIBUTIONS // len(_WIDENINGS)
    widths = np.sqrt(1 + (_WIDENINGS**2 - 1) * min(3 / size, 1))  # with many inputs, a little each reaches as far
    scores = np.concatenate([width * special.ndtri(sobol_points(each, size, rng)) for width in widths])
    scores = scores[np.abs(scores).max(axis=1) < 9]
    squares = (scores**2).sum(axis=1)
    proposal = special.logsumexp(-squares[:, None] / (2 * widths**2) - size * np.log(widths), axis=1)
    return Point().with_scores(dict(zip(unknown, scores.T, strict=True))), normalised(-squares / 2 - proposal)


def _paired(sources: list[tuple[Point, Floats]], rng: np.random.Generator) -> tuple[Point, Floats]:
    """Independent sources, shuffled and paired.

    Multiplying several wide weights would leave few draws that count. So in each block of draws one source is
    wide and the others follow their weights; in the last block all are wide.
    """
    each = _JOINT_DRAWS // (len(sources) + 1)
    values: dict[Any, Any] = {}
    wideness = []
    for i, (point, weights) in enumerate(sources):
        chances = [
            np.ones(len(weights)) if block in (i, len(sources)) else weights for block in range(len(sources) + 1)
        ]
        index = np.concatenate([rng.permutation(stratified_choice(chance, each)) for chance in chances])
        values |= point.indexed(index).values
        wideness.append(-np.log(len(weights) * np.maximum(weights[index], 1e-300)))
    return Point(values), normalised(-special.logsumexp([*wideness, np.sum(wideness, axis=0)], axis=0))
