"""The probability of failure by any life, for each draw and over all of them, with its errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from probfat.numerics.arrays import Floats
from probfat.uncertainty.accuracy import FEWEST_DRAWS, MOST_DRAWS_ERROR, NEGLIGIBLE, SPAN, Accuracy
from probfat.uncertainty.draws import Values
from probfat.uncertainty.finite_draws import Support
from probfat.uncertainty.goal import Goal
from probfat.uncertainty.integrator.by_draw import NestedSample, first_failure, updated
from probfat.uncertainty.integrator.lines import Lines
from probfat.uncertainty.integrator.proposal import Proposal
from probfat.uncertainty.integrator.sample import Sample, jackknife_error
from probfat.uncertainty.integrator.search import Search
from probfat.uncertainty.integrator.sketch import Sketch
from probfat.uncertainty.model import FINEST_LEVEL, Chances, Model
from probfat.uncertainty.resampling import stratified_choice
from probfat.uncertainty.space import Space

_CHECKED_LINES = 12
# Where changes of opposite sign cancel between two levels, their difference alone would promise too much.
_LEAST_ERRORS = (0.02, 0.002, 0.001, 0.0003, 0.0002, 0.0002)
_DISAGREEMENT, _MOST_ERROR = 10, 9.99
_ROUGH_LEVEL = 0.2  # the most by which the nested lines differ for being coarser
_REMEMBERED_NUMBERS = 2_000_000


@dataclass(frozen=True, eq=False)
class Integral:
    """`sample` runs through scatter and knowledge together, and gives one feature's predictive probability.

    `nest` makes the sample with lines for each draw, when that is first needed. It is None where the lines of `sample`
    are draws already. `factors` reweight the space's draws.
    """

    model: Model
    goal: Goal
    proposal: Proposal
    sample: Sample
    sketch: Sketch | None
    seed: int
    nest: Callable[[], NestedSample] | None = None
    factors: Floats | None = None
    _known: dict[Lines, Chances] = field(default_factory=dict, repr=False)

    @property
    def space(self) -> Space:
        return self.proposal.space

    def under(self, model: Model) -> "Integral":
        """The same parts, for a model that differs only in its chances."""
        return replace(self, model=model, _known={})

    def reweighted(self, factors: Floats) -> "Integral":
        """With a factor on the weight of each of the space's draws."""
        return replace(self, factors=factors)

    def thinned(self, log_life: float, others: "list[Integral]", count: int) -> "Integral":
        """A quick stand-in near this life, for one feature of this model and of models like the `others`."""
        carried = [integral.carried(log_life) for integral in (self, *others)]
        sample = self.sample.thinned([*carried, 0.5 * self.sample.weights[0]], count)
        return replace(self, sample=sample, goal=replace(self.goal, count=1), nest=None, _known={})

    def chances(self, lines: Lines) -> Chances:
        """Remembered, with their values at recent lives."""
        if lines not in self._known:
            failing, lasting = self.model.chances(lines)
            self._known[lines] = Chances(lru_cache(min(_REMEMBERED_NUMBERS // len(lines) + 8, 500))(failing), lasting)
        return self._known[lines]

    def finely_carried(self, log_life: float) -> Floats:
        """As `carried`, for the finest lines."""
        return self.sample.finest.weights[0] * self.chances(self.sample.finest.lines).failing(log_life)

    def carried(self, log_life: float) -> Floats:
        """Each line's part in one feature's probability."""
        return self._weights[0] * self.chances(self.sample.lines).failing(log_life)

    def of_one(self, log_life: float) -> Floats:
        """One feature's predictive probability, for each row of the sample's weights."""
        found = self._mean_on(self.sample, self._weights, log_life)
        if self.sample.finer:
            rough, fine = (self._mean_on(few, few.weights, log_life) for few in self.sample.finer)
            found = found * np.where(rough > 0, np.clip(fine / np.maximum(rough, 1e-300), 0.2, 5), 1)
        return np.minimum(found, 1)

    def _mean_on(self, sample: Sample, weights: Floats, log_life: float) -> Floats:
        failing, lasting = self.chances(sample.lines)
        return weights @ failing(log_life) / (np.maximum(weights @ lasting, 1e-300) if self.goal.survived else 1)

    def probability(self, log_life: float) -> float:
        """Posterior-predictive: the mean over draws."""
        return float(self._estimates(log_life, slice(1))[0][0])

    def accuracy(self, log_life: float, searches_again: bool = False) -> Accuracy:
        """A second search is made where the probability is negligible, or `searches_again`."""
        probability, space = self.probability(log_life), self.space
        from_draws, carrying, supports = self._draws_error(log_life)
        errors = [*self.sampling_errors(log_life), self._level_error(log_life)] if probability else []
        floor = _LEAST_ERRORS[self.sample.finest.lines.level] * (0 < probability < 1) * (1 - probability)
        found, bound = self._second_opinion(log_life) if searches_again or probability < NEGLIGIBLE else (0.0, 0.0)
        is_contradicted = found > max(_DISAGREEMENT * probability, NEGLIGIBLE / _DISAGREEMENT)
        bounds = [bound, _DISAGREEMENT * found * (is_contradicted or probability < NEGLIGIBLE)]
        if len(space.draws) > 1 and (carrying < FEWEST_DRAWS or probability < NEGLIGIBLE):
            # The risk may lie in draws that were not made.
            unseen = sum(support.unseen for support in supports) if supports else 3 * float(space.draws.weights.min())
            bounds += [_DISAGREEMENT * probability + unseen, NEGLIGIBLE]
        error = math.hypot(*errors, floor)
        return Accuracy(
            probability,
            from_draws,
            error,
            carrying=carrying,
            bound=max(bounds),
            is_contradicted=is_contradicted,
            support=max(supports, key=lambda support: support.error, default=None),
        )

    def sampling_errors(self, log_life: float) -> list[float]:
        """Relative: that of `sample`; then, if they count, those of the nested draws and of their lines."""
        return [jackknife_error(estimates) for estimates in self._estimates(log_life, slice(None))]

    def at_other_level(self, few: Sample) -> Lines:
        """The same lines with finer nodes, steps and tables; or with coarser ones, at the finest levels."""
        level = few.lines.level
        return few.lines.at_level(self.model, level + 1 if level < FINEST_LEVEL - 1 else level - 1)

    def change(self, few: Sample, other: Lines, log_life: float) -> float:
        """The relative change of the probability from some of the lines to the `other` version of them."""
        first, second = (few.weights[0] * self.chances(lines).failing(log_life) for lines in (few.lines, other))
        change, total = second - first, max(first.sum(), second.sum(), 1e-300)
        spread = np.linalg.norm(change - first * change.sum() / total) * (len(other) < len(self.sample.lines))
        return math.hypot(change.sum(), spread) / total

    def _level_error(self, log_life: float) -> float:
        few = self.sample.finest.thinned([self.finely_carried(log_life)], _CHECKED_LINES)
        return self.change(few, self.at_other_level(few), log_life)

    def has_enough_draws(self, log_life: float) -> bool:
        """Whether the user's own draws, if there are any, resolve the probability at this life."""
        return not self.space.finite or self._draws_error(log_life)[0] <= MOST_DRAWS_ERROR

    def _draws_error(self, log_life: float) -> tuple[float, float, list[Support]]:
        """The relative error that finite draws leave, the effective number behind the answer, and each set's part."""
        if self._sketch is None:
            return 0.0, np.inf, []
        pool, each = self.space.draws, self._sketch.probabilities(0, log_life)
        each = first_failure(
            each * (self.of_one(log_life)[0] / max(pool.weights @ each, 1e-300)), np.ones(1), self.goal.count
        )
        supports = [draws.support(index, pool.weights, each) for draws, index in self.space.finite]
        error = max(pool.error(each), math.hypot(*(support.error for support in supports)))
        carrying = min([pool.carrying(each), *(support.carrying for support in supports)])
        return min(error, _MOST_ERROR), carrying or np.inf, supports

    def _second_opinion(self, log_life: float) -> tuple[float, float]:
        """By an independent search: its rough probability, and the bound below which it may have missed a region."""
        if not self.space.size:
            return 0.0, 0.0
        goal = self.goal.at_life(math.exp(log_life))
        search = Search([self.model], self.space, goal, np.random.default_rng([self.seed, 2]))
        search.explored(thoroughness=16)
        return min(self.goal.count * search.probability(log_life), 1.0), min(self.goal.count * search.bound, 1.0)

    @cached_property
    def weights(self) -> Floats:
        """Of the draws of `by_draw`, given the service so far."""
        return (
            updated(self._draw_weights[0], self._lasting[0], self.goal.count)
            if self.space.has_knowledge
            else np.ones(1)
        )

    @cached_property
    def log_evidence(self) -> Floats:
        """For each of those draws, ln of the probability of the service so far."""
        if not self.space.has_knowledge:
            return self.goal.count * np.log(self._weights[:1] @ self.chances(self.sample.lines).lasting)
        return self.goal.count * np.log(self._lasting[0])

    @property
    def chance_of_service(self) -> float:
        if self.goal.count == 1 or not self.space.has_knowledge:
            return float(self._weights[0] @ self.chances(self.sample.lines).lasting) ** self.goal.count
        return float(self._draw_weights[0] @ np.exp(self.log_evidence))

    def by_draw(self, log_life: float) -> Floats:
        """The nested draws' probabilities, with all their hazards scaled alike to the more accurate mean."""
        if not self.space.has_knowledge:
            return np.array([self.probability(log_life)])
        each = first_failure(self._failing(log_life, slice(1))[0], self._lasting[0], self.goal.count)
        if self.nest is None and self.sample.finer is None:
            return each
        return scaled_to(each, self.weights, self.probability(log_life))

    def failing_parts(self, log_life: float, lines: int, each: int) -> tuple[Values, Floats]:
        """The inputs of `each` typical failing parts on each of a few lines, and their weights."""
        index, repeats = np.unique(stratified_choice(self.carried(log_life) + 1e-320, lines), return_counts=True)
        few = self.sample.lines.take(index)
        points = few.as_points()
        carried = self.model.chances(points).failing(log_life) * np.add(*few.cells) + 1e-320
        nodes = [a + stratified_choice(carried[a:b], each) for a, b in zip(few.starts, few.starts[1:], strict=False)]
        kept, where = np.unique(nodes, return_inverse=True)
        return self.space.values(points.offsets[kept], points.draw[kept]), np.bincount(
            where.ravel(), np.repeat(repeats, each)
        )

    @cached_property
    def nested(self) -> NestedSample:
        return self.nest() if self.nest else NestedSample.of_sample(self.sample)

    @cached_property
    def _sketch(self) -> Sketch | None:
        return self.sketch and self.sketch.under(self.model)

    @cached_property
    def _weights(self) -> Floats:
        return self._with_factors(self.sample.weights, self.sample.lines.draw)

    @cached_property
    def _draw_weights(self) -> Floats:
        return self._with_factors(self.nested.draw_weights, self.nested.origin)

    @cached_property
    def _lasting(self) -> Floats:
        return self.nested.per_draw(self.chances(self.nested.lines).lasting)

    def _failing(self, log_life: float, rows: slice) -> Floats:
        return self.nested.per_draw(self.chances(self.nested.lines).failing(log_life), rows)

    def _with_factors(self, weights: Floats, draw: Floats) -> Floats:
        if self.factors is None:
            return weights
        return weights * self.factors[draw] / (weights @ self.factors[draw])[:, None]

    def _estimates(self, log_life: float, rows: slice) -> list[Floats]:
        """The predictive probability for these rows of the weights, of each sample that it rests on."""
        count = self.goal.count
        if count == 1:
            return [self.of_one(log_life)]
        if not self.space.has_knowledge:
            return [first_failure(self.of_one(log_life), np.ones(1), count)]
        weights, failing, lasting = self._draw_weights[rows], self._failing(log_life, rows), self._lasting[rows]

        def nested(weights: Floats, failing: Floats, lasting: Floats) -> tuple[Floats, Floats]:
            """The predictive probabilities of the first failure, and of one feature."""
            first = (updated(weights, lasting, count) * first_failure(failing, lasting, count)).sum(axis=-1)
            return np.minimum(first, 1), (weights * failing).sum(axis=-1) / (weights * lasting).sum(axis=-1)

        by_draws, by_lines = nested(weights, failing[0], lasting[0]), nested(weights[0], failing, lasting)
        if self.nest is None:
            return [by_draws[0]]
        one = self.of_one(log_life)[rows]
        if by_draws[0][0] == 0:  # the draws missed what the lines found, so all that is known is a bound
            return [first_failure(one, np.ones(1), count), np.arange(1.0, len(one) + 1)]
        # One feature's probability is known well, so it serves as a control variate, as far as the same draws carry it.
        ours = self.weights * first_failure(failing[0], lasting[0], count) / by_draws[0][0]
        theirs = weights[0] * failing[0] / (weights[0] @ failing[0])
        power = float(np.clip(ours @ theirs / (theirs @ theirs), 0, 1))

        def corrected(first: Floats, rough: Floats, accurate: Floats) -> Floats:
            return -np.expm1(-_hazard(first) * (_hazard(accurate) / np.maximum(_hazard(rough), 1e-300)) ** power)

        # What the lines found and the draws did not, beyond their noise, may count fully or hardly at all.
        noise = SPAN * math.hypot(jackknife_error(by_draws[1]), jackknife_error(by_lines[1])) if len(one) > 1 else 1.0
        unseen = max(1 - by_draws[1][0] / max(one[0], 1e-300) - noise - _ROUGH_LEVEL, 0)
        swing = 1 + unseen / SPAN * np.r_[0, (-1.0) ** np.arange(len(one) - 1)] / 2
        return [
            corrected(by_draws[0][0], by_draws[1][0], one),
            corrected(*by_draws, one[0]) * swing,
            corrected(*by_lines, one[0]),
        ]


def scaled_to(each: Floats, weights: Floats, mean: float, reach: float = 3.4) -> Floats:
    """Probabilities whose hazards are multiplied by the one factor, at most e^`reach`, that gives them this mean."""
    hazards, log_factor = _hazard(each), 0.0
    for _ in range(3 + round(reach)):
        scaled = hazards * math.exp(log_factor)
        found, slope = -float(weights @ np.expm1(-scaled)), float(weights @ (scaled * np.exp(-scaled)))
        if not (mean > 0 and slope > 0.01 * found * (1 - found) > 0) or abs(found / mean - 1) < 1e-9:
            break
        log_factor = float(np.clip(log_factor + np.clip(math.log(mean / found) * found / slope, -2, 2), -reach, reach))
    return np.where(each < 1, -np.expm1(-hazards * math.exp(log_factor)), 1.0)


def _hazard(probability: Floats) -> Floats:
    return -np.log1p(-np.minimum(probability, 1 - 1e-16))
